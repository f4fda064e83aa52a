"""What a shop's structure allows, which decides the searches that it gets."""

from enum import Enum, auto

import numpy as np

from batchshop.arrays import Floats
from batchshop.methods.machines import ROOM
from batchshop.methods.trials import Kind
from batchshop.problem.instance import Instance
from batchshop.problem.tables import Arrays, times_of

# Past this, a chain's table is too large, a key leaves too few bits for the time, and a list of
# groups takes too long to place.
MOST_JOBS = 2000
# On like machines, the batch search does better by itself up to this many stages.
SHORT_LINE = 4


class Coarse(Enum):
    """The search that finds the broad order, before that of the batches."""

    CHAIN = auto()
    LINE = auto()
    PARALLEL = auto()
    GROUPS = auto()
    NONE = auto()


def coarse_search(shop: Arrays) -> Coarse:
    times, jobs = times_of(shop), len(shop.family)
    if jobs < 3:
        return Coarse.NONE
    if times.all() and not can_batch(shop):
        single, alike = (shop.machines == 1).all(), is_alike(shop)
        if single and jobs <= MOST_JOBS and _is_chain(shop):
            return Coarse.CHAIN
        if alike and (single or jobs <= MOST_JOBS):
            return Coarse.LINE if single else Coarse.PARALLEL
    small = jobs <= MOST_JOBS and shop.machines.sum() <= MOST_JOBS
    tangled = len(times) > (SHORT_LINE if is_alike(shop) else 1)
    return Coarse.GROUPS if tangled and small else Coarse.NONE


def kind_of(instance: Instance) -> Kind:
    """A kind of shop that needs the same kernels."""
    shapes = {
        Coarse.CHAIN: (1, 1, 1),
        Coarse.LINE: (2, 1, 1),
        Coarse.PARALLEL: (2, 2, 1),
        Coarse.GROUPS: (SHORT_LINE + 1, 1, 2),
        Coarse.NONE: (1, 1, 2),
    }
    shop = instance.arrays
    return Kind(bool(instance.features), is_alike(shop), *shapes[coarse_search(shop)])


def is_alike(shop: Arrays) -> bool:
    """Whether all that matters of a stage's machines is when they are free."""
    if not len(shop.units):
        return True
    units, recipes = shop.units, shop.recipes
    first = units["capacity"][shop.line["first"]].repeat(shop.machines)
    unlike = (
        units["capacity"] != first, units["free_at"] > shop.release.min(), units["row"],
        shop.lots["row"], recipes["setup"], shop.changeovers, len(shop.down),
        np.isfinite(recipes["max_wait"]), np.isfinite(shop.line["buffer"]),
    )  # fmt: skip
    return not any(map(np.any, unlike))


def can_batch(shop: Arrays) -> bool:
    """Whether any batch might hold two jobs."""
    size = shop.lots["size"].min() if len(shop.units) else 1
    shared = np.bincount(shop.family, minlength=shop.processing.shape[1]) > 1
    return bool((rooms(shop)[:, shared] >= 2 * size).any())


def rooms(shop: Arrays) -> Floats:
    """By [stage, family], the most that any machine holds."""
    if not len(shop.units):
        return np.broadcast_to(shop.batch_size[:, None].astype(float), shop.processing.shape)
    most = np.zeros(shop.processing.shape)
    for s, units in enumerate(np.split(shop.units, shop.line["first"][1:])):
        for row, capacity in set(units[["row", "capacity"]].tolist()):
            most[s] = np.maximum(most[s], capacity * np.isfinite(shop.unit_times[row]))
    return np.minimum(most, shop.recipes["capacity"]) * ROOM


def _is_chain(shop: Arrays) -> bool:
    if not len(shop.units):
        return len(shop.machines) == 1
    direct = (shop.recipes["max_wait"][:, shop.family] == 0).all(axis=1) | (
        shop.line["buffer"] == 0
    )
    return bool(direct[1:].all() and not len(shop.down) and np.isinf(shop.since).all())
