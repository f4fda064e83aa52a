"""Which shops are classic flow shops, whose schedules follow from an order of the jobs."""

from enum import Enum, auto

import numpy as np

from batchshop.problem.objective import Objective
from batchshop.problem.shop import Shop
from batchshop.problem.timing import LOAD_ROUNDING

# Past this, a no-wait shop's table of gaps is too large, and a hybrid shop's events leave too few
# bits for the time.
MOST_JOBS = 2000


class FlowShop(Enum):
    """The kinds of flow shop without batching that have an annealer of their own."""

    NO_WAIT = auto()  # single machines with no waiting between them, or one machine with setups
    PERMUTATION = auto()  # single machines
    HYBRID = auto()  # identical parallel machines


def flow_shop_of(shop: Shop, objective: Objective) -> FlowShop | None:
    """Return the kind of a shop, or None if it is for the general search alone."""
    jobs = len(shop.jobs)
    if jobs < 3 or not _is_flow_shop(shop) or _can_batch(shop):
        return None
    if objective.setup_time or objective.setup_cost or objective.short_batches:
        return None
    single = len(shop.machines) == len(shop.stages)
    if single and jobs <= MOST_JOBS and _requires_no_wait(shop):
        return FlowShop.NO_WAIT
    if not _has_only_times(shop):
        return None
    return FlowShop.PERMUTATION if single else FlowShop.HYBRID if jobs <= MOST_JOBS else None


def _is_flow_shop(shop: Shop) -> bool:
    """Tell whether every job takes every stage in order, at any moment after its release."""
    operations, stages = shop.operations, len(shop.stages)
    if len(operations) != stages * len(shop.jobs):
        return False
    return bool(
        (operations["stage"] == np.arange(len(operations)) % stages).all()
        and (operations["job"] == np.arange(len(operations)) // stages).all()
        and (operations["earliest_start"] == shop.jobs["release"].repeat(stages)).all()
        and np.isinf(operations["latest_start"]).all()
        and np.isinf(shop.jobs["queued_from"]).all()
        and not operations["min_wait"].any()
        and shop.machines["always_open"].all()
    )


def _can_batch(shop: Shop) -> bool:
    """Tell whether any batch might hold two jobs."""
    operations = shop.operations
    counts = np.zeros((len(shop.stages), shop.recipes["capacity"].shape[1]), np.int64)
    np.add.at(counts, (operations["stage"], operations["family"]), 1)
    largest = np.maximum.reduceat(shop.machines["capacity"], shop.stages["first_machine"])
    capacity = np.minimum(largest[:, None], shop.recipes["capacity"]) * (1 + LOAD_ROUNDING)
    return bool((capacity[counts > 1] >= 2 * operations["size"].min()).any())


def _requires_no_wait(shop: Shop) -> bool:
    """Tell whether each job must go straight on from each stage to the next."""
    max_wait = shop.operations["max_wait"].reshape(len(shop.jobs), -1)
    return bool(((max_wait == 0).all(axis=0) | (shop.stages["buffer"] == 0))[1:].all())


def _has_only_times(shop: Shop) -> bool:
    """Tell whether a stage's machines are identical, with no setup and no limit on waiting."""
    rules = (
        shop.machine_times,
        shop.machines["capacity"] < shop.operations["size"].max(),
        shop.machines["free_at"] > shop.jobs["release"].min(),
        shop.recipes["setup"],
        shop.changeover_times,
        np.isfinite(shop.operations["max_wait"]),
        np.isfinite(shop.stages["buffer"]),
    )
    return not any(map(np.any, rules))
