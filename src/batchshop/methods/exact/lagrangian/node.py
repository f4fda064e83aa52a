"""A node: the first batches of a schedule, in order of start, as one row of numbers."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.shop import Shop

# The row begins with: a lower bound on the TWT of its completions, the TWT of the finished jobs,
# the sum of all starts so far, the last batch's start, its stage and family as one number, and the
# count of unfinished jobs. The four functions below give the parts that follow.
BOUND, COST, STARTS, NOW, TURN, LEFT, HEADER = range(7)


@inner
def free_times(shop: Shop, stage: int) -> slice:
    """When the stage's machines fall free, in rising order."""
    begin = HEADER + 2 * len(shop.family)
    for before in range(stage):
        begin += shop.machines[before]
    return slice(begin, begin + shop.machines[stage])


@inner
def next_stages(shop: Shop) -> slice:
    """For each job, the count of stages that it has started."""
    return slice(HEADER, HEADER + len(shop.family))


@inner
def ready_times(shop: Shop) -> slice:
    """For each job, when it is ready for its next stage."""
    return slice(HEADER + len(shop.family), HEADER + 2 * len(shop.family))


@inner
def starts(shop: Shop, stage: int) -> slice:
    begin = free_times(shop, len(shop.machines) - 1).stop + stage * len(shop.family)
    return slice(begin, begin + len(shop.family))


def state_size(shop: Shop) -> int:
    """The length of a row without its starts, on which the future does not depend."""
    return HEADER + 2 * len(shop.family) + int(shop.machines.sum())


def root(shop: Shop) -> Floats:
    jobs = len(shop.family)
    node = np.zeros(state_size(shop) + len(shop.machines) * jobs)
    node[LEFT] = jobs
    node[HEADER + jobs : HEADER + 2 * jobs] = shop.release
    return node


def batch_order(shop: Shop, leaf: Floats) -> Floats:
    """For each [stage, job of the instance], the place of its batch in a complete node."""
    order = np.empty((len(shop.machines), len(shop.family)))
    for stage, start in enumerate(leaf[state_size(shop) :].reshape(order.shape)):
        jobs = np.lexsort((shop.family, start))
        together: dict[tuple[float, int], int] = {}
        for place, job in enumerate(jobs):
            first = together.setdefault((start[job], shop.family[job]), place)
            order[stage, shop.number[job]] = place - (place - first) % shop.batch_size[stage]
    return order


class Outlook(NamedTuple):
    """Times before which nothing more starts in any completion of a node."""

    opening: Floats  # [stage]
    earliest: Floats  # [stage, job], infinite once started; a last row holds the earliest ends


def make_outlook(shop: Shop) -> Outlook:
    stages = len(shop.machines)
    return Outlook(np.empty(stages), np.empty((stages + 1, len(shop.family))))


@kernel
def look_ahead(shop: Shop, node: Floats, outlook: Outlook) -> float:
    """Fill the outlook, and give the TWT if every job kept to it: infinite at a dead end."""
    at, ready = node[next_stages(shop)], node[ready_times(shop)]
    earliest, stages = outlook.earliest, len(shop.machines)
    for job in range(len(at)):
        earliest[0, job] = ready[job] if at[job] == 0 else np.inf
    for stage in range(stages):
        # A batch starts as its machine falls free or as a job arrives, and never in the past.
        free = node[free_times(shop, stage)][0]
        opening, waiting = np.inf, False
        for job in range(len(at)):
            chance = max(earliest[stage, job], free)
            opening = min(opening, chance if chance >= node[NOW] else np.inf)
            waiting |= at[job] <= stage
        if waiting and opening == np.inf:
            return np.inf
        outlook.opening[stage] = opening
        for job in range(len(at)):
            earliest[stage, job] = max(earliest[stage, job], opening)
            end = earliest[stage, job] + shop.processing[stage, shop.family[job]]
            earliest[stage + 1, job] = ready[job] if at[job] == stage + 1 else end
    twt = 0.0
    for job in range(len(at)):
        twt += shop.weight[job] * max(earliest[stages, job] - shop.due[job], 0.0)
    return twt
