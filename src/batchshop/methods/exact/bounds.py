"""Bounds that are cheap at any size, for any shop and objective.

The fluid bound takes one stage as a single fast machine that may interrupt jobs. A job fills a
share of one of the stage's m machines for the time of its batch, and its work is the least product
of the two, over m. So the fast machine can copy any schedule, with each job busy on average at the
middle of its batch. On that machine, always running the job of the highest weight per work gives
the least weighted sum of such mean busy times. Setups and waiting limits are left out.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import by_reference, kernel
from batchshop.methods import machines
from batchshop.methods.proving import rounding
from batchshop.problem.inspection import TOLERANCE
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

ROUNDS = 12


class Alone(NamedTuple):
    """The least that each [stage, job] takes in an empty shop; 0 where it does not visit."""

    head: Floats  # the start, counted from the first release; a last row holds the job's end
    time: Floats
    work: Floats
    share: Floats  # of a batch

    def tail(self, stage: int) -> Floats:
        return self.time[stage + 1 :].sum(axis=0)


def alone_in(shop: Arrays) -> Alone:
    stages, jobs = len(shop.machines), len(shop.family)
    alone = Alone(np.zeros((stages + 1, jobs)), *np.zeros((3, stages, jobs)))
    _run_alone(shop, *alone)
    alone.head[:] -= shop.release.min()
    return alone


def quick_bounds(shop: Arrays, objective: Objective) -> Iterator[float]:
    """Rising bounds, one by one so that the caller can stop. Each measure is bounded by itself."""
    alone, origin = alone_in(shop), shop.release.min()
    late = alone.head[-1] > shop.due - origin + grace(shop) + rounding(shop) * alone.head[-1]
    least = {
        "twt": 0.0,
        "makespan": origin + _makespan(alone) * (1 - rounding(shop)),
        "flow_time": 0.0,
        "late_jobs": float(late.sum()),
        "batches": float(fewest_batches(shop, alone).sum()),
    }
    yield objective.value(list(least.values()))
    for name, due in (("twt", shop.due), ("flow_time", shop.release)):
        if name in objective.weights():
            for bound in _tardiness(alone, due - origin, shop.weight, rounding(shop)):
                least[name] = max(least[name], bound)
                yield objective.value(list(least.values()))


def grace(shop: Arrays) -> float:
    """The most by which a job can pass its due date and not be late for the checker."""
    times = times_of(shop)
    own = shop.unit_times[shop.unit_times < np.inf].max(initial=0)
    due = abs(shop.due[shop.due < np.inf]).max(initial=0)
    return float(TOLERANCE * max(times[times > 0].min(), own) + 2e-15 * due)


def fewest_batches(shop: Arrays, alone: Alone) -> Floats:
    """By [stage, family]."""
    loads = np.array([np.bincount(shop.family, share) for share in alone.share])
    return np.ceil(loads * (1 - 1e-8))


@kernel
def _run_alone(shop: Arrays, head: Floats, time: Floats, work: Floats, share: Floats) -> None:
    shop = by_reference(shop)
    for job in range(len(shop.family)):
        ready = shop.release[job]
        for s in range(len(shop.machines)):
            head[s, job] = ready
            if machines.visit_time(shop, s, job) == 0:
                continue
            head[s, job] = time[s, job] = work[s, job] = share[s, job] = end = np.inf
            for m in range(shop.machines[s] if len(shop.units) else 1):
                own = machines.job_time(shop, s, m, job)
                part = machines.job_size(shop, job) / machines.capacity(
                    shop, s, m, shop.family[job]
                )
                if own < np.inf and part <= 1:
                    free = machines.first_state(shop, s, m)[0]
                    start = machines.earliest_start(shop, s, m, free, 0.0, ready, own)
                    head[s, job], end = min(head[s, job], start), min(end, start + own)
                    time[s, job], share[s, job] = min(time[s, job], own), min(share[s, job], part)
                    work[s, job] = min(work[s, job], own * part / shop.machines[s])
            ready = end
        head[-1, job] = ready


def _makespan(alone: Alone) -> float:
    """The jobs that reach a stage from some time on must pass through it, and then leave."""
    bound = alone.head[-1].max()
    for stage, work in enumerate(alone.work):
        jobs = np.flatnonzero(work)
        jobs = jobs[np.argsort(-alone.head[stage, jobs])]
        tails = np.minimum.accumulate(alone.tail(stage)[jobs])
        bound = np.max(alone.head[stage, jobs] + work[jobs].cumsum() + tails, initial=bound)
    return float(bound)


def _tardiness(alone: Alone, due: Floats, weight: Floats, blur: float) -> Iterator[float]:
    """Each job alone, then the fluid bound of each stage, the busiest first.

    Tardiness is at least a job's own in an empty shop, and at least its lateness; so it is at least
    any mix of the two. Each round shifts a job's mix toward the one that was larger.
    """
    own = np.maximum(alone.head[-1] - due, 0)
    certain = float(weight @ own)
    yield certain
    for stage in np.argsort(-alone.work.sum(axis=1)):
        jobs = np.flatnonzero((alone.work[stage] > 0) & (weight > 0) & (due < np.inf))
        head, work = alone.head[stage, jobs], alone.work[stage, jobs]
        rest = (alone.time[stage] / 2 + alone.tail(stage))[jobs]
        mix = np.ones(len(jobs))
        for turn in range(ROUNDS if len(jobs) else 0):
            busy = _mean_busy_times(head, work, mix * weight[jobs] / work)
            excess = (busy + rest) * (1 - blur) - (due + own)[jobs]
            yield certain + float((mix * weight[jobs]) @ excess)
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
