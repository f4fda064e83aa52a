"""Time a list of batches: each as early as its machine, its jobs and the shop's limits allow."""

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods import machines
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import Arrays

NO_GATE = -1


def left_shifted(
    instance: Instance, order: Floats, machine: Ints | None = None, gate: Ints | None = None
) -> Schedule:
    """Run each stage's batches in the given order. All three arrays are by [stage, job].

    Jobs with the same `order` and `machine` are a batch, and NaN is no visit. Without `machine`,
    each batch takes the one that is free first. A job reaches a stage no sooner than its `gate`
    starts there: that job makes room for it in the buffer. A job that is its own never waits.

    If `order` holds the starts of a feasible schedule, none comes later than it did there.
    Otherwise the waiting limits may be impossible to keep, and the result breaks them.
    """
    on = np.zeros(order.shape, np.int64) if machine is None else np.array(machine, np.int64)
    gate = np.full(order.shape, NO_GATE) if gate is None else gate
    stage, job = np.nonzero(~np.isnan(order))
    keys = np.array([on[stage, job], order[stage, job], stage])
    sort = np.lexsort(keys)
    border = np.flatnonzero(np.r_[True, np.diff(keys[:, sort]).any(axis=0), True])
    start = _shift(instance.arrays, stage[sort], job[sort], border, on, gate)
    return Schedule(instance, start, on)


@kernel
def _shift(shop: Arrays, stage: Ints, job: Ints, border: Ints, machine: Ints, gate: Ints) -> Floats:
    """Batch b is the visits from border[b] up to border[b + 1]. Fills in machines that are 0."""
    shop = by_reference(shop)
    batches, most = len(border) - 1, 0
    for count in shop.machines:
        most = max(most, count)
    start = np.full(machine.shape, np.nan)
    not_before, length = np.full(batches, 0.0), np.full(batches, 0.0)
    ready, source = np.full(len(shop.family), 0.0), np.full(len(shop.family), -1)
    free, held = np.full(most, 0.0), np.full(most, -1)
    # Each pass carries a delay one batch further back. Limits that can be kept settle in time.
    for _ in range(batches * (1 + len(shop.down)) + 1):
        settled = True
        for j in range(len(ready)):
            ready[j], source[j] = shop.release[j], -1
        first = 0
        for s in range(len(shop.machines)):
            for m in range(shop.machines[s]):
                free[m], held[m] = machines.first_state(shop, s, m)
            last = first
            while last < batches and stage[border[last]] == s:
                jobs = job[border[last] : border[last + 1]]
                length[last] = _run(
                    shop, s, jobs, not_before[last], ready, free, held, machine[s], start[s]
                )
                last += 1
            for b in range(first, last):
                for j in job[border[b] : border[b + 1]]:
                    arrival = start[s, j] - machines.max_wait(shop, s, shop.family[j])
                    if gate[s, j] != NO_GATE:
                        arrival = max(arrival, start[s, gate[s, j]])
                    slack = machines.rounding(shop, s) + 5e-16 * ready[j]
                    if source[j] >= 0 and arrival > ready[j] + slack:
                        wanted = arrival - length[source[j]]
                        not_before[source[j]], settled = max(not_before[source[j]], wanted), False
                    ready[j], source[j] = start[s, j] + length[b], b
            first = last
        if settled:
            break
    return start


@inner
def _run(
    shop: Arrays,
    s: int,
    jobs: Ints,
    not_before: float,
    ready: Floats,
    free: Floats,
    held: Ints,
    machine: Ints,
    start: Floats,
) -> float:
    """Start one batch, and give its length."""
    m, family, time = machine[jobs[0]] - 1, shop.family[jobs[0]], 0.0
    if m < 0:
        m = 0
        for other in range(shop.machines[s]):
            m = other if free[other] < free[m] else m
    for j in jobs:
        not_before, time = max(not_before, ready[j]), max(time, machines.job_time(shop, s, m, j))
    setup = machines.setup_time(shop, s, held[m], family)
    begin = machines.earliest_start(shop, s, m, free[m], setup, not_before, time)
    for j in jobs:
        start[j], machine[j] = begin, m + 1
    free[m], held[m] = begin + time, family
    return time
