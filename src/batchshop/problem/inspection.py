"""The checker's kernels. They read the instance's tables themselves, and call no method's code."""

import numpy as np

from batchshop.arrays import Floats, Ints, Records, record
from batchshop.jit import by_reference, inner, kernel
from batchshop.problem.tables import Arrays

# Times may be off by this share of the shortest processing time, as after saving to a file.
TOLERANCE = 1e-6
# Sizes such as 0.1 do not add up exactly.
SIZE_TOLERANCE = 1e-9

MISSING, UNVISITED, NO_MACHINE, EARLY, BARRED, TIED, MIXED, OVERFULL = (1 << k for k in range(8))
OVERLAP, NOT_FREE, NO_SETUP, DOWN, WAITED, CROWDED = (1 << k for k in range(8, 14))

# One job at one stage. It was `ready` for the stage then, and `since` is when it began to wait, or
# ∞ if that does not count. `first` is the first job of its batch, whose row holds the batch's
# `time`, `load` and `setup`, and the job that ran `before` it. `queue` counts those who wait once
# it has joined them.
ROW = record("ready since end time load setup", "faults first before queue")


@kernel
def inspect(
    shop: Arrays, start: Floats, machine: Ints
) -> tuple[Records, int, tuple[float, float, float, int, int]]:
    """The rows of each [stage, job], how many of them have faults, and the five measures."""
    stages, jobs = start.shape
    most = jobs
    for s in range(stages):
        most = max(most, shop.machines[s])
    rows, lists, times = (
        np.empty((stages, jobs), ROW),
        np.empty((4, most), np.int64),
        np.empty((2, jobs)),
    )
    faulty, measures = _inspect(by_reference(shop), start, machine, rows, lists, times)
    return rows, faulty, measures


@inner
def _inspect(
    shop: Arrays, start: Floats, machine: Ints, rows: Records, lists: Ints, times: Floats
) -> tuple[int, tuple[float, float, float, int, int]]:
    stages, jobs = start.shape
    ready, since, order, arrivals = times[0], times[1], lists[0, :jobs], lists[1, :jobs]
    for job in range(jobs):
        ready[job], since[job] = shop.release[job], shop.since[job] if len(shop.since) else np.inf
    faulty, batches, least = 0, 0, np.inf
    for s in range(stages):
        row, shortest = rows[s], np.inf
        for job in range(jobs):
            row[job]["ready"], row[job]["since"] = ready[job], since[job]
            _begin_row(shop, s, job, start[s, job], machine[s, job], row)
            if row[job]["time"] > 0:
                shortest = min(shortest, row[job]["time"])
        slack, least = TOLERANCE * shortest, min(least, shortest)
        _sort(start[s], order, lists[2])
        for m in range(shop.machines[s]):
            lists[2, m] = lists[3, m] = -1
        batches += _group(shop, s, order, start[s], machine[s], slack, lists[2], row)
        _sequence(shop, s, order, start[s], machine[s], slack, lists[3], row)
        if len(shop.units) and shop.line[s]["buffer"] < jobs:
            _sort(since, arrivals, lists[2])
            _count_queue(order, arrivals, start[s], slack, shop.line[s]["buffer"], row)
        for job in range(jobs):
            faulty += row[job]["faults"] != 0
            if row[job]["time"] > 0 and not row[job]["faults"] & MISSING:
                ready[job] = since[job] = row[job]["end"]
    twt, makespan, flow_time, late = 0.0, 0.0, 0.0, 0
    for job in range(jobs):
        twt += shop.weight[job] * max(ready[job] - shop.due[job], 0.0)
        makespan = max(makespan, ready[job])
        flow_time += shop.weight[job] * (ready[job] - shop.release[job])
        late += before(shop.due[job], ready[job], TOLERANCE * least)
    return faulty, (twt, makespan, flow_time, late, batches)


@inner
def _begin_row(shop: Arrays, s: int, job: int, start: float, machine: int, row: Records) -> None:
    """Rule 1, and the job's time."""
    own, real = row[job], len(shop.units) > 0
    own["time"] = shop.visits[s, job] if real else shop.processing[s, shop.family[job]]
    own["end"] = own["load"] = own["setup"] = 0.0
    own["faults"] = own["queue"] = 0
    own["first"] = own["before"] = -1
    if own["time"] == 0:
        own["faults"] = UNVISITED if start == start else 0
    elif not abs(start) < np.inf:
        own["faults"] = MISSING
    elif not 1 <= machine <= shop.machines[s]:
        own["faults"] = NO_MACHINE
    elif real:
        _on_its_machine(shop, s, job, machine, row)


@inner
def _sort(times: Floats, order: Ints, spare: Ints) -> None:
    """A stable merge sort, with NaN last. NumPy's takes seconds to compile."""
    count, width = len(times), 1
    for job in range(count):
        order[job] = job
    while width < count:
        for low in range(0, count, 2 * width):
            middle, high = min(low + width, count), min(low + 2 * width, count)
            left, right, place = low, middle, low
            while left < middle and right < high:
                one, two = times[order[left]], times[order[right]]
                later = (two < one) | ((one != one) & (two == two))
                spare[place] = order[right] if later else order[left]
                left, right, place = left + 1 - later, right + later, place + 1
            for rest in range(place, high):
                spare[rest] = order[(left if left < middle else right) + rest - place]
        for place in range(count):
            order[place] = spare[place]
        width *= 2


@inner
def before(time: float, bound: float, slack: float) -> bool:
    """Whether `time` precedes `bound` by more than the slack and the rounding of a double."""
    return time < bound - slack - 1e-15 * abs(bound)


@inner
def _on_its_machine(shop: Arrays, s: int, job: int, machine: int, row: Records) -> None:
    """Rule 2, and whether the machine is open to the job."""
    unit, lot = shop.line[s]["first"] + machine - 1, shop.lots[job]
    own = shop.unit_times[shop.units[unit]["row"], shop.family[job]]
    if own == np.inf:
        row[job]["faults"] |= BARRED
    elif own > 0 and not lot["own_times"]:
        row[job]["time"] = own
    if not shop.allowed[lot["row"], unit]:
        row[job]["faults"] |= TIED


@inner
def _group(
    shop: Arrays,
    s: int,
    order: Ints,
    start: Floats,
    machine: Ints,
    slack: float,
    latest: Ints,
    row: Records,
) -> int:
    """Rules 3 and 4: jobs that start together on a machine are a batch. Gives their count."""
    count = 0
    for job in order:
        if row[job]["time"] == 0 or row[job]["faults"] & (MISSING | NO_MACHINE):
            continue
        on = machine[job] - 1
        if latest[on] < 0 or before(start[latest[on]], start[job], slack):
            latest[on] = job
            count += 1
        first = row[job]["first"] = latest[on]
        size, room = 1.0, float(shop.batch_size[s])
        if len(shop.units):
            size, room = shop.lots[job]["size"], shop.units[shop.line[s]["first"] + on]["capacity"]
            room = min(room, shop.recipes[s, shop.family[job]]["capacity"])
        if shop.family[job] != shop.family[first]:
            row[job]["faults"] |= MIXED
            continue
        row[first]["load"] += size
        row[first]["time"] = max(row[first]["time"], row[job]["time"])
        if row[first]["load"] > room * (1 + SIZE_TOLERANCE):
            row[job]["faults"] |= OVERFULL
    return count


@inner
def _sequence(
    shop: Arrays,
    s: int,
    order: Ints,
    start: Floats,
    machine: Ints,
    slack: float,
    latest: Ints,
    row: Records,
) -> None:
    """Each job against its arrival, and each batch against the last to end on its machine."""
    for job in order:
        own, first = row[job], row[job]["first"]
        if own["time"] == 0 or own["faults"] & MISSING:
            continue
        together = first >= 0 and not own["faults"] & MIXED
        own["end"] = start[job] + (row[first]["time"] if together else own["time"])
        if before(start[job], own["ready"], slack):
            own["faults"] |= EARLY
        if len(shop.units):
            limit = shop.recipes[s, shop.family[job]]["max_wait"]
            if before(own["since"] + limit, start[job], slack):
                own["faults"] |= WAITED
        if first < 0:
            continue
        last = latest[machine[job] - 1]
        if first == job:
            own["before"] = last
            if last >= 0 and before(start[job], row[last]["end"], slack):
                own["faults"] |= OVERLAP
            if len(shop.units):
                _make_ready(shop, s, job, machine[job], start[job], slack, row)
        if last < 0 or own["end"] > row[last]["end"]:
            latest[machine[job] - 1] = job


@inner
def _make_ready(
    shop: Arrays, s: int, job: int, machine: int, start: float, slack: float, row: Records
) -> None:
    """Rules 5 and 6, for the batch whose first job this is."""
    own, unit, family = row[job], shop.units[shop.line[s]["first"] + machine - 1], shop.family[job]
    free, held = unit["free_at"], unit["family"]
    if own["before"] >= 0:
        free, held = max(free, row[own["before"]]["end"]), shop.family[own["before"]]
    if held >= 0 and shop.line[s]["changeovers"] >= 0:
        own["setup"] = shop.changeovers[shop.line[s]["changeovers"], held, family]
    elif held != family:
        own["setup"] = shop.recipes[s, family]["setup"]
    if unit["free_at"] > 0 and before(start, unit["free_at"], slack):
        own["faults"] |= NOT_FREE
    elif own["setup"] and not own["faults"] & OVERLAP and before(start, free + own["setup"], slack):
        own["faults"] |= NO_SETUP
    low, high = unit["first_down"], unit["last_down"]
    while low < high:
        middle = (low + high) // 2
        if before(start, shop.down[middle, 1] + own["setup"], slack):
            high = middle
        else:
            low = middle + 1
    if low < unit["last_down"] and before(shop.down[low, 0], own["end"], slack):
        own["faults"] |= DOWN


@inner
def _count_queue(
    order: Ints, arrivals: Ints, start: Floats, slack: float, buffer: float, row: Records
) -> None:
    """Rule 7: at each arrival, count the jobs that have arrived and have yet to start."""
    queue, position = 0, 0
    for job in arrivals:
        now = row[job]["since"]
        if row[job]["time"] == 0 or not before(now, start[job], slack):
            continue
        while position < len(order) and not before(now, start[order[position]], slack):
            queue -= row[order[position]]["queue"] > 0
            position += 1
        queue += 1
        row[job]["queue"] = queue
        if queue > buffer:
            row[job]["faults"] |= CROWDED
