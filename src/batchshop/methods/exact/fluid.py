"""A bound that is cheap at any size: one stage as a single fast machine that may interrupt jobs.

A stage runs at most m·B jobs at once. So a machine on which each job takes p / (m·B) can copy any
schedule, with each job busy on average at the middle of its batch. On that machine, always running
the job of the highest weight per time gives the least weighted sum of such mean busy times.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from batchshop.arrays import Floats
from batchshop.methods.exact.shop import Shop, heads

ROUNDS = 12
# The share of each time that is given up to cover rounding in sums over all jobs.
ROUNDING = 1e-10


def fluid_bounds(shop: Shop) -> Iterator[float]:
    """Bounds, one by one so that the caller can stop: each job alone, then the busiest stage first.

    Tardiness is at least a job's own in an empty shop, and at least its lateness; so it is at least
    any mix of the two. Each round shifts a job's mix toward the one that was larger.
    """
    reach = heads(shop)
    alone = np.maximum(reach[-1] - shop.due, 0)
    yield float(shop.weight @ alone)
    times = shop.processing[:, shop.family]
    work = times / (shop.machines * shop.batch_size)[:, None]
    for stage in np.argsort(-work.sum(axis=1)):
        rest = times[stage] / 2 + times[stage + 1 :].sum(axis=0)
        mix = np.ones(len(alone))
        for turn in range(ROUNDS):
            busy = _mean_busy_times(reach[stage], work[stage], mix * shop.weight / work[stage])
            excess = (busy + rest) * (1 - ROUNDING) - shop.due - alone
            counted = (mix > 0) & (shop.weight > 0)
            yield float(shop.weight @ alone + (mix * shop.weight)[counted] @ excess[counted])
            mix = np.clip(mix + np.sign(excess) / (turn + 2), 0, 1)


def _mean_busy_times(release: Floats, work: Floats, priority: Floats) -> Floats:
    order = np.argsort(release).tolist()
    arrivals = [*release[order].tolist(), np.inf]
    left, rank = work.tolist(), (-priority).tolist()
    moment = [0.0] * len(order)
    queue: list[tuple[float, int]] = []
    for index, arrival in enumerate(order):
        heapq.heappush(queue, (rank[arrival], arrival))
        now, until = arrivals[index], arrivals[index + 1]
        while queue and now < until:
            job = queue[0][1]
            run = min(left[job], until - now)
            moment[job] += run * (now + run / 2)
            left[job] -= run
            if left[job] > 0:
                break
            now += run
            heapq.heappop(queue)
    return np.array(moment) / work
