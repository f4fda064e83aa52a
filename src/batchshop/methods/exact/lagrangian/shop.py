"""An instance in the order and on the clock that the kernels of this package work with."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.problem.tables import Arrays


class Shop(NamedTuple):
    """Time counts from the first release. Jobs go by family, then falling weight, then due date."""

    machines: Ints  # [stage], at most one for each job
    batch_size: Ints  # [stage], at most the largest family
    processing: Floats  # [stage, family], for the families that have jobs
    family: Ints  # [job]
    release: Floats  # [job]
    due: Floats  # [job], infinite for a job without weight
    weight: Floats  # [job]
    border: Ints  # [family + 1]: family f is the jobs from border[f] up to border[f + 1]
    number: Ints  # [job]: its position in the instance


def make_shop(arrays: Arrays) -> Shop:
    number = np.lexsort((arrays.due, -arrays.weight, arrays.family))
    used, family, sizes = np.unique(arrays.family[number], return_inverse=True, return_counts=True)
    origin, weight = arrays.release.min(), arrays.weight[number]
    return Shop(
        np.minimum(arrays.machines, len(number)),
        np.minimum(arrays.batch_size, sizes.max()),
        np.ascontiguousarray(arrays.processing[:, used]),
        family,
        arrays.release[number] - origin,
        np.where(weight > 0, arrays.due[number] - origin, np.inf),
        weight,
        np.append(0, sizes.cumsum()),
        number,
    )


def heads(shop: Shop) -> Floats:
    """When each job could reach each stage in an empty shop, and then leave."""
    return np.cumsum(np.vstack([shop.release, shop.processing[:, shop.family]]), axis=0)
