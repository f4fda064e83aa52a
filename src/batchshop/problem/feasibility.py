"""The checker's kernel: which rules each operation of a schedule breaks, and the nine measures.

It reads the instance's tables itself. It calls neither `timing.py` nor any method's code, so that
a mistake there cannot hide itself here. The rules are numbered as in docs/shops.md.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from batchshop.arrays import Floats, Index, Ints, Table, dtype_of
from batchshop.jit import by_reference, inner, kernel
from batchshop.problem.shop import FIT, NONE, PAUSE, Shop

# Times may be off by this share of a stage's shortest processing time, as after saving to a file.
TOLERANCE = 1e-6
# Sizes such as 0.1 do not add up exactly.
SIZE_TOLERANCE = 1e-9

MeasureValues = tuple[float, float, float, int, int, float, float, float, int]


class Breach(IntEnum):
    """A way to break the rules. Each is one bit of `Finding.breaches`."""

    MISSING = 1 << 0  # the operation is not scheduled
    NO_MACHINE = 1 << 1  # its stage has no such machine
    INELIGIBLE = 1 << 2  # it may not use the machine
    EARLY = 1 << 3  # it starts before its release, or too soon after its previous operation
    LATE = 1 << 4  # it starts after its `latest_start`
    MAX_WAIT = 1 << 5  # it waits too long after its previous operation
    MIXED = 1 << 6  # its batch is of another family
    OVERFULL = 1 << 7  # it takes its batch past the capacity
    MAX_TIME = 1 << 8  # its batch lasts longer than it can stand
    OVERLAP = 1 << 9  # its batch starts before the previous one on the machine has ended
    NOT_FREE = 1 << 10  # its batch starts before the machine is first free
    NO_SETUP = 1 << 11  # its batch leaves no time for the setup
    DOWN = 1 << 12  # its batch or the setup overlaps downtime
    CLOSED = 1 << 13  # its batch's setup and start do not lie in one shift
    PAST_CLOSE = 1 << 14  # its batch cannot end in its shift, or in any if it pauses
    BUFFER = 1 << 15  # it finds the buffer full
    NOT_ON_ROUTE = 1 << 16  # a row for a step that the job lacks; only `checker.py` finds this


class Finding:
    """What the checker finds of one operation."""

    end: float  # NaN if it is not scheduled
    ready: float  # when its previous operation ends, or its release if there is none
    queued_from: float  # when it takes a place in the buffer, or ∞ if it takes none
    time: float  # how long its batch runs, without pauses
    load: float  # the sum of the sizes in its batch
    setup: float  # the length of the setup that ends when its batch starts
    setup_cost: float
    breaches: Index  # bits of Breach; a whole batch's are recorded on its first operation
    first: Index  # the first operation of its batch, or NONE if it is on no machine
    before: Index  # an operation of the batch that ended last on its machine before it, or NONE
    queue: Index  # how many jobs wait in the buffer once it has joined them; 0 if it never waits
    short: bool  # its batch is below the minimum load


FINDING = dtype_of(Finding)


@kernel
def examine(
    shop: Shop, start: Floats, machine: Ints, recorded_end: Floats
) -> tuple[Table[Finding], int, MeasureValues]:
    """Return a finding for each operation, how many of them break a rule, and the measures.

    The three arrays are by operation. `machine` counts through all stages, and `start` is NaN for
    an operation that is not scheduled. `recorded_end` may be empty. Where it has a number, that is
    when the operation really ended, whatever the shop says of its time.
    """
    count, machines = len(start), len(shop.machines)
    found: Any = np.empty(count, FINDING)
    lists, times = np.empty((3, max(count, machines)), np.int64), np.empty(count)
    tolerance = np.empty(len(shop.stages))
    broken, measures = _examine(
        by_reference(shop), start, machine, recorded_end, found, lists, times, tolerance
    )
    return found, broken, measures


@inner
def _examine(
    shop: Shop,
    start: Floats,
    machine: Ints,
    recorded_end: Floats,
    found: Table[Finding],
    lists: Ints,
    times: Floats,
    tolerance: Floats,
) -> tuple[int, MeasureValues]:
    order, arrivals, spare = lists[0, : len(start)], lists[1, : len(start)], lists[2]
    _check_machines(shop, start, machine, found, tolerance)
    _sort(start, order, spare)
    _form_batches(shop, order, start, machine, tolerance, spare, found)
    _check_batches(shop, order, start, machine, recorded_end, tolerance, spare, found)
    _check_routes(shop, start, tolerance, found)
    limited = False
    for stage in shop.stages:
        limited |= stage.buffer < len(shop.jobs)
    if limited:
        for operation in range(len(start)):
            times[operation] = found[operation].queued_from
        _sort(times, arrivals, spare)
        _check_buffers(shop, order, arrivals, start, tolerance, spare, found)
    broken = 0
    for operation in range(len(start)):
        broken += found[operation].breaches != 0
    return broken, _measure(shop, tolerance, found)


@inner
def before(time: float, bound: float, tolerance: float) -> bool:
    """Tell whether `time` precedes `bound` by more than the tolerance and rounding."""
    return time < bound - tolerance - 1e-15 * abs(bound)


@inner
def _check_machines(
    shop: Shop, start: Floats, machine: Ints, found: Table[Finding], tolerance: Floats
) -> None:
    """Rule 2: find each operation's time on its machine, and from those each stage's tolerance."""
    for stage in range(len(tolerance)):
        tolerance[stage] = np.inf
    for operation in range(len(start)):
        row, own = shop.operations[operation], found[operation]
        own.end = np.nan
        own.load = own.setup = own.setup_cost = 0.0
        own.breaches = own.queue = 0
        own.first = own.before = NONE
        own.short = False
        own.time = row.time if row.time < np.inf else shop.stages[row.stage].shortest_time
        number = machine[operation] - shop.stages[row.stage].first_machine
        if not abs(start[operation]) < np.inf:
            own.breaches = Breach.MISSING.value
        elif not 0 <= number < shop.stages[row.stage].machine_count:
            own.breaches = Breach.NO_MACHINE.value
        else:
            time = shop.machine_times[row.machine_times + number]
            if time == np.inf or (time == 0 and row.time == np.inf):
                own.breaches = Breach.INELIGIBLE.value
            elif time > 0:
                own.time = time
        tolerance[row.stage] = min(tolerance[row.stage], TOLERANCE * own.time)


@inner
def _form_batches(
    shop: Shop,
    order: Ints,
    start: Floats,
    machine: Ints,
    tolerance: Floats,
    latest: Ints,
    found: Table[Finding],
) -> None:
    """Rules 3 and 4: operations that start together on a machine are a batch of one family."""
    for on in range(len(shop.machines)):
        latest[on] = NONE
    for operation in order:
        row, own, on = shop.operations[operation], found[operation], machine[operation]
        if own.breaches & (Breach.MISSING.value | Breach.NO_MACHINE.value):
            continue
        if latest[on] == NONE or before(start[latest[on]], start[operation], tolerance[row.stage]):
            latest[on] = operation
        own.first = latest[on]
        if row.family != shop.operations[own.first].family:
            own.breaches |= Breach.MIXED.value
            continue
        batch = found[own.first]
        batch.load += row.size
        batch.time = max(batch.time, own.time)
        capacity = min(shop.machines[on].capacity, shop.recipes[row.stage, row.family].capacity)
        if batch.load > capacity * (1 + SIZE_TOLERANCE):
            own.breaches |= Breach.OVERFULL.value


@inner
def _check_batches(
    shop: Shop,
    order: Ints,
    start: Floats,
    machine: Ints,
    recorded_end: Floats,
    tolerance: Floats,
    latest: Ints,
    found: Table[Finding],
) -> None:
    """Time each batch, and check it against the one that ended last on its machine."""
    for on in range(len(shop.machines)):
        latest[on] = NONE
    for operation in order:
        row, own, on = shop.operations[operation], found[operation], machine[operation]
        if own.breaches & Breach.MISSING.value:
            continue
        recorded = recorded_end[operation] if len(recorded_end) else np.nan
        own.end = start[operation] + own.time
        if own.first == operation:
            own.before = latest[on]
            _check_batch(
                shop, operation, on, start[operation], recorded, tolerance[row.stage], found
            )
        elif own.first != NONE and not own.breaches & Breach.MIXED.value:
            batch = found[own.first]
            own.time, own.load, own.short = batch.time, batch.load, batch.short
            own.setup, own.setup_cost, own.before = batch.setup, batch.setup_cost, batch.before
            same_start = start[operation] == start[own.first]
            own.end = batch.end if same_start else batch.end + (start[operation] - start[own.first])
        if recorded == recorded:
            own.end = recorded
        if before(row.max_time, own.time, tolerance[row.stage]):
            own.breaches |= Breach.MAX_TIME.value
        if own.first != NONE and (latest[on] == NONE or own.end > found[latest[on]].end):
            latest[on] = operation


@inner
def _check_batch(
    shop: Shop,
    first: int,
    on: int,
    start: float,
    recorded_end: float,
    tolerance: float,
    found: Table[Finding],
) -> None:
    """Rules 5, 6, 8 and 9, for the batch whose first operation is `first`."""
    own, machine, family = found[first], shop.machines[on], shop.operations[first].family
    stage, recipe = shop.stages[machine.stage], shop.recipes[machine.stage, family]
    own.short = own.load < max(machine.min_load, recipe.min_load) * (1 - SIZE_TOLERANCE)
    free, held = machine.free_at, machine.family
    if own.before != NONE:
        free, held = max(free, found[own.before].end), shop.operations[own.before].family
        if before(start, found[own.before].end, tolerance):
            own.breaches |= Breach.OVERLAP.value
    if held != NONE and stage.changeover_times != NONE:
        own.setup = shop.changeover_times[stage.changeover_times, held, family]
    elif held != family:
        own.setup = recipe.setup
    if held != NONE and stage.changeover_costs != NONE:
        own.setup_cost = shop.changeover_costs[stage.changeover_costs, held, family]
    if machine.free_at > 0 and before(start, machine.free_at, tolerance):
        own.breaches |= Breach.NOT_FREE.value
    elif own.setup and before(start, free + own.setup, tolerance):
        own.breaches |= 0 if own.breaches & Breach.OVERLAP.value else Breach.NO_SETUP.value
    if machine.stop_shift > machine.first_shift:
        _check_shift(shop, on, start, tolerance, own)
    if recorded_end == recorded_end:
        own.end = recorded_end
    low, high = machine.first_down, machine.stop_down
    while low < high:
        middle = (low + high) // 2
        if before(start, shop.downtime[middle, 1] + own.setup, tolerance):
            high = middle
        else:
            low = middle + 1
    if low < machine.stop_down and before(shop.downtime[low, 0], own.end, tolerance):
        own.breaches |= Breach.DOWN.value


@inner
def _check_shift(shop: Shop, on: int, start: float, tolerance: float, own: Finding) -> None:
    """Rule 8: check a batch against its machine's shifts, and add its pauses to its end."""
    machine = shop.machines[on]
    count = machine.stop_shift - machine.first_shift
    # Shifts are numbered from the first that is listed. Find the first that closes after the start.
    low, high = 0, count
    if machine.period < np.inf:
        cycle = int(max(min(start / machine.period, 1e15 / count), -1e15 / count))
        low, high = (cycle - 3) * count, (cycle + 3) * count
    while low < high:
        middle = (low + high) // 2
        if _shift(shop, on, middle)[1] > start:
            high = middle
        else:
            low = middle + 1
    opens, closes = _shift(shop, on, low)
    if opens == np.inf or before(start - own.setup, opens, tolerance):
        own.breaches |= Breach.CLOSED.value
    elif machine.at_close == FIT and before(closes, own.end, tolerance):
        own.breaches |= Breach.PAST_CLOSE.value
    elif machine.at_close == PAUSE:
        while before(closes, own.end, tolerance):
            low += 1
            opens, next_closes = _shift(shop, on, low)
            if opens == np.inf:
                own.breaches |= Breach.PAST_CLOSE.value
                break
            own.end, closes = opens + (own.end - closes), next_closes


@inner
def _shift(shop: Shop, on: int, number: int) -> tuple[float, float]:
    """Return the opening and the close of a machine's shift of this number; ∞ after the last."""
    machine = shop.machines[on]
    cycle, span = divmod(number, machine.stop_shift - machine.first_shift)
    if cycle > 0 and machine.period == np.inf:
        return np.inf, np.inf
    base = cycle * machine.period if cycle else 0.0
    opens = shop.shifts[machine.first_shift + span, 0] + base
    closes = shop.shifts[machine.first_shift + span, 1] + base
    if machine.on_clock:
        return _when_clock_shows(shop, opens), _when_clock_shows(shop, closes)
    return opens, closes


@inner
def _when_clock_shows(shop: Shop, reading: float) -> float:
    """Return the first moment at which the shop's clock shows `reading`, or has jumped past it."""
    moment = reading
    for change in range(len(shop.clock_changes)):
        if moment < shop.clock_changes[change, 0]:
            break
        moment = max(shop.clock_changes[change, 0], reading - shop.clock_changes[change, 1])
    return moment


@inner
def _check_routes(shop: Shop, start: Floats, tolerance: Floats, found: Table[Finding]) -> None:
    """Rules 1 and 7: check each operation against its release and its job's previous one."""
    for operation in range(len(start)):
        row, own = shop.operations[operation], found[operation]
        job = shop.jobs[row.job]
        if row.previous == NONE:
            own.ready, own.queued_from, follows = job.release, job.queued_from, False
        else:
            previous = found[row.previous]
            follows = previous.end == previous.end
            own.ready = previous.end if follows else previous.ready
            own.queued_from = own.ready + row.min_wait if follows else np.inf
        if own.breaches & Breach.MISSING.value:
            continue
        begin, margin = start[operation], tolerance[row.stage]
        if before(begin, max(own.ready + row.min_wait, row.earliest_start), margin):
            own.breaches |= Breach.EARLY.value
        if follows and before(own.ready + row.max_wait, begin, margin):
            own.breaches |= Breach.MAX_WAIT.value
        if before(row.latest_start, begin, margin):
            own.breaches |= Breach.LATE.value


@inner
def _check_buffers(
    shop: Shop,
    order: Ints,
    arrivals: Ints,
    start: Floats,
    tolerance: Floats,
    spare: Ints,
    found: Table[Finding],
) -> None:
    """Rule 7: at each arrival, count the jobs that have arrived and have yet to start."""
    for stage in range(len(shop.stages)):
        if shop.stages[stage].buffer >= len(shop.jobs):
            continue
        count = 0
        for operation in order:
            if shop.operations[operation].stage == stage:
                spare[count] = operation
                count += 1
        queue, started = 0, 0
        for operation in arrivals:
            own = found[operation]
            here = shop.operations[operation].stage == stage
            if not here or not before(own.queued_from, start[operation], tolerance[stage]):
                continue
            while started < count and not before(
                own.queued_from, start[spare[started]], tolerance[stage]
            ):
                queue -= found[spare[started]].queue > 0
                started += 1
            queue += 1
            own.queue = queue
            if queue > shop.stages[stage].buffer:
                own.breaches |= Breach.BUFFER.value


@inner
def _measure(shop: Shop, tolerance: Floats, found: Table[Finding]) -> MeasureValues:
    """Return the measures, in the order of `objective.Measures`."""
    least_tolerance = np.inf
    for stage in range(len(tolerance)):
        least_tolerance = min(least_tolerance, tolerance[stage])
    twt, makespan, flow_time, late_jobs = 0.0, 0.0, 0.0, 0
    for job in shop.jobs:
        last = found[job.last]
        completion = last.end if last.end == last.end else last.ready
        twt += job.weight * max(completion - job.due, 0.0)
        makespan = max(makespan, completion)
        flow_time += job.weight * (completion - job.release)
        late_jobs += before(job.due, completion, least_tolerance)
    batches, run_time, setup_time, setup_cost, short = 0, 0.0, 0.0, 0.0, 0
    for operation in range(len(found)):
        own = found[operation]
        if own.first == operation:
            batches += 1
            run_time += own.time
            setup_time += own.setup
            setup_cost += own.setup_cost
            short += own.short
    return twt, makespan, flow_time, late_jobs, batches, run_time, setup_time, setup_cost, short


@inner
def _sort(times: Floats, order: Ints, spare: Ints) -> None:
    """Fill `order` by a stable merge sort, with NaN last. NumPy's sort takes seconds to compile."""
    count, width = len(times), 1
    for position in range(count):
        order[position] = position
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
