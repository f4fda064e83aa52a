"""The form in which schedules pass into, between and out of the annealers."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.problem.shop import NONE, Shop
from batchshop.problem.tabulate import least_times


class Timetable(NamedTuple):
    """A start and a machine for each operation of a `Shop`.

    Operations that start together on one machine are a batch. An annealer times a timetable afresh
    when it loads it, so the starts need only give the order, and the rules need not be kept. An
    operation whose machine is NONE gets a batch of its own, and the timing chooses its machine.
    """

    start: Floats
    machine: Ints


def completed(shop: Shop, timetable: Timetable) -> Timetable:
    """Give a place to each operation that has none, or that does not follow its job's previous one.

    It is planned alone, for the moment at which its job could be there.
    """
    operations, times = shop.operations, least_times(shop)
    start, machine = timetable.start.copy(), timetable.machine.copy()
    stage = shop.machines["stage"][machine.clip(0, len(shop.machines) - 1)]
    machine[(stage != operations["stage"]) | (machine >= len(shop.machines))] = NONE
    step = shop.jobs["first"]
    while len(step):
        previous = operations["previous"][step]
        after = np.where(previous == NONE, -np.inf, start[previous])
        lost = ~(np.isfinite(start[step]) & (start[step] > after))
        arrival = np.maximum(after + times[previous], operations["earliest_start"][step])
        start[step[lost]] = np.maximum(arrival, np.nextafter(after, np.inf))[lost]
        machine[step[lost]] = NONE
        step = operations["next"][step]
        step = step[step != NONE]
    return Timetable(start, machine)


def one_job_at_a_time(shop: Shop) -> Timetable:
    """List whole jobs one after another, by release and then due date, without any batching.

    In this order, holding back a job's own operations is enough to keep its waiting limits.
    """
    rank = np.argsort(np.lexsort((shop.jobs["due"], shop.jobs["release"])))
    order = np.argsort(rank[shop.operations["job"]], kind="stable")
    return Timetable(np.argsort(order).astype(float), np.full(len(order), NONE))
