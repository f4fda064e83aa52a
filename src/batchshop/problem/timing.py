"""The rules of the shop, as the methods, rescheduling and the writers apply them.

This is their only home: which machine can take an operation and for how long, what a batch holds,
which setup it needs, and when it can run. The checker states them again in `feasibility.py`, and
calls nothing here.

These functions are called from kernels. `shop` is best passed `by_reference`. Operations, machines
and families are positions in its tables.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.problem.shop import FIT, NONE, PAUSE, Shop

# Sizes such as 0.1 do not add up exactly, so a load may be off by this share. Likewise a time may
# pass a limit by this share of the stage's shortest time. The checker forgives more than both.
LOAD_ROUNDING = 1e-10
TIME_ROUNDING = 1e-7
# A batch that is held back into a pause leaves this share of its stage's shortest time undone.
LEAST_LEFT = 0.01


@inline
def rounding(shop: Shop, stage: int) -> float:
    """Return by how much a time may pass a limit at this stage, as 0.1 + 0.2 passes 0.3."""
    return TIME_ROUNDING * shop.stages[stage].shortest_time


@inline
def processing_time(shop: Shop, operation: int, machine: int) -> float:
    """Return an operation's time on a machine of its stage, or ∞ if the machine cannot take it.

    That covers every reason: the family, the lists of machines, the size and the `max_time`. A
    batch lasts as long as the longest of its operations.
    """
    row = shop.operations[operation]
    own = shop.machine_times[row.machine_times + machine - shop.stages[row.stage].first_machine]
    time = own if own > 0 else row.time
    too_large = row.size > capacity(shop, machine, row.family)
    return np.inf if too_large or time > row.max_time else time


@inline
def capacity(shop: Shop, machine: int, family: int) -> float:
    """Return the largest sum of sizes that a batch of the family may have on the machine."""
    row = shop.machines[machine]
    return min(row.capacity, shop.recipes[row.stage, family].capacity) * (1 + LOAD_ROUNDING)


@inline
def min_load(shop: Shop, machine: int, family: int) -> float:
    """Return the sum of sizes below which a batch of the family is short on the machine."""
    row = shop.machines[machine]
    return max(row.min_load, shop.recipes[row.stage, family].min_load) * (1 - LOAD_ROUNDING)


@inline
def can_share(time: float, max_time: float, other_time: float, other_max_time: float) -> bool:
    """Tell whether two operations or batches of one family can stand each other's time.

    A batch's time is the longest of its operations' times, and its `max_time` the shortest.
    """
    return time <= other_max_time and other_time <= max_time


@inline
def setup_time(shop: Shop, stage: int, held: int, family: int) -> float:
    """Return the setup for a family on a machine that is set up for the family `held`, or NONE."""
    table = shop.stages[stage].changeover_times
    if table != NONE and held != NONE:
        return shop.changeover_times[table, held, family]
    return shop.recipes[stage, family].setup if held != family else 0.0


@inline
def setup_cost(shop: Shop, stage: int, held: int, family: int) -> float:
    """Return the cost of the change that `setup_time` times."""
    table = shop.stages[stage].changeover_costs
    return shop.changeover_costs[table, held, family] if table != NONE and held != NONE else 0.0


@inline
def ready_time(shop: Shop, operation: int, previous_end: float) -> float:
    """Return an operation's earliest start. Give 0 as `previous_end` for a job's first one."""
    row = shop.operations[operation]
    return max(row.earliest_start, previous_end + row.min_wait)


@inline
def latest_start(shop: Shop, operation: int, previous_end: float) -> float:
    """Return an operation's latest start. Give 0 as `previous_end` for a job's first one."""
    row = shop.operations[operation]
    return min(row.latest_start, previous_end + row.max_wait)


@inline
def queued_from(shop: Shop, operation: int, previous_end: float) -> float:
    """Return when an operation takes a place in its stage's buffer, which it holds until it starts.

    A job that comes from outside the shop takes none, and then this is ∞.
    """
    row = shop.operations[operation]
    return shop.jobs[row.job].queued_from if row.previous == NONE else previous_end + row.min_wait


@inline
def required_previous_end(shop: Shop, operation: int, start: float, place_from: float) -> float:
    """Return how late the previous operation must end if this one is to start at `start`.

    `place_from` is when the buffer has a place for the job; give 0 if it always has. A finished
    batch cannot stay on its machine, so the previous one is held back: see `start_to_end_at`.
    """
    row = shop.operations[operation]
    return max(start - row.max_wait, min(place_from, start) - row.min_wait)


@inline
def earliest_slot(
    shop: Shop, machine: int, free: float, setup: float, ready: float, time: float
) -> tuple[float, float]:
    """Return the start and the end of a batch that runs as early as it can on a machine.

    The machine is free from `free`, the batch is ready at `ready`, and the setup comes directly
    before the start. Both values are ∞ if no shift is left that can take the batch.
    """
    start = max(free + setup, ready)
    if shop.machines[machine].always_open:
        return start, start + time
    return _earliest_open_slot(shop, machine, setup, start, time)


@inline
def start_to_end_at(shop: Shop, machine: int, end: float, time: float) -> float:
    """Return the earliest start from which a batch ends no sooner than `end`.

    Pass the result to `earliest_slot` as the moment at which the batch is ready.
    """
    if shop.machines[machine].at_close != PAUSE:
        return end - time
    return _paused_start(shop, machine, end, time)


@inline
def last_close(shop: Shop, machine: int) -> float:
    """Return when a machine's last shift closes, or ∞ if it is always open or its shifts repeat."""
    row = shop.machines[machine]
    ends = row.stop_shift > row.first_shift and row.period == np.inf
    return shop.shifts[row.stop_shift - 1, 1] if ends else np.inf


@inner
def shift_after(shop: Shop, machine: int, moment: float) -> tuple[float, float]:
    """Return the opening and the close of the machine's first shift that closes after `moment`.

    A machine without shifts has one from −∞ to ∞. After the last shift, both values are ∞.
    """
    row = shop.machines[machine]
    first, stop = row.first_shift, row.stop_shift
    if first == stop:
        return -np.inf, np.inf
    if row.period == np.inf or moment == np.inf:
        span = _first_above(shop.shifts[:], 1, first, stop, moment)
        return (shop.shifts[span, 0], shop.shifts[span, 1]) if span < stop else (np.inf, np.inf)
    reading = _clock_reading(shop, moment) if row.on_clock else moment
    cycle = np.floor(reading / row.period)
    if shop.shifts[stop - 1, 1] + (cycle - 1) * row.period > reading:
        cycle -= 1  # the last shift of the previous period is still open
    span = _first_above(shop.shifts[:], 1, first, stop, reading - cycle * row.period)
    while True:
        if span == stop:
            span, cycle = first, cycle + 1
        opens = shop.shifts[span, 0] + cycle * row.period
        closes = shop.shifts[span, 1] + cycle * row.period
        if row.on_clock:
            opens, closes = _moment_of_reading(shop, opens), _moment_of_reading(shop, closes)
        if (closes > moment and closes > opens) or cycle + 1 == cycle:
            return opens, closes
        span += 1


@inner
def _earliest_open_slot(
    shop: Shop, machine: int, setup: float, start: float, time: float
) -> tuple[float, float]:
    """Put a batch off from `start` until it lies in a shift and clear of downtime."""
    row = shop.machines[machine]
    tolerance = rounding(shop, row.stage)
    # A batch that misses each repeating shift twice in a row will never fit. Once is not enough,
    # as the first shift may be under way, and a change of the clocks may shorten another.
    missed, most_missed = 0, 2 * (row.stop_shift - row.first_shift) + 1
    down = _first_above(
        shop.downtime[:], 1, row.first_down, row.stop_down, start - setup - tolerance
    )
    while missed <= most_missed:
        opens, closes = shift_after(shop, machine, start)
        if opens == np.inf:
            break
        start = max(start, opens + setup)
        end = start + time
        if start > closes - tolerance or (row.at_close == FIT and end > closes + tolerance):
            start, missed = closes, missed + 1
            continue
        if row.at_close == PAUSE and end > closes + tolerance:
            end = _paused_end(shop, machine, closes, end - closes)
        while down < row.stop_down and shop.downtime[down, 1] + setup <= start:
            down += 1
        if down == row.stop_down or shop.downtime[down, 0] >= end - tolerance:
            return (start, end) if end < np.inf else (np.inf, np.inf)
        start, missed = shop.downtime[down, 1] + setup, 0
    return np.inf, np.inf


@inner
def _paused_end(shop: Shop, machine: int, closes: float, remaining: float) -> float:
    """Return the end of a batch that pauses at `closes` with some time remaining, or ∞."""
    tolerance = rounding(shop, shop.machines[machine].stage)
    while True:
        opens, closes = shift_after(shop, machine, closes)
        if opens == np.inf or opens + remaining <= closes + tolerance:
            return opens + remaining
        remaining -= closes - opens


@inner
def _paused_start(shop: Shop, machine: int, end: float, time: float) -> float:
    """Return the first start from which a batch that pauses ends at `end` or later."""
    tolerance = rounding(shop, shop.machines[machine].stage)
    # Go back until more than the batch's time is open before `end`, and then forward again.
    back = time
    while end - back > 0 and _open_time(shop, machine, end - back, end) <= time:
        back *= 2
    moment = end - back
    spare = _open_time(shop, machine, moment, end) - time
    opens, _ = shift_after(shop, machine, end - tolerance)
    if opens >= end - tolerance:
        # The machine is closed at `end`. The batch ends later only if some of it is left for the
        # next shift, and that must be enough to show in a printed plan.
        spare += LEAST_LEFT * shop.stages[shop.machines[machine].stage].shortest_time
    while spare > 0:
        opens, closes = shift_after(shop, machine, moment)
        moment = max(moment, opens)
        if moment + spare < closes or opens == np.inf:
            return moment + spare
        spare, moment = spare - (closes - moment), closes
    return moment


@inner
def _open_time(shop: Shop, machine: int, begin: float, end: float) -> float:
    """Return for how long the machine's shifts are open between two moments."""
    total = 0.0
    while begin < end:
        opens, closes = shift_after(shop, machine, begin)
        total += max(min(closes, end) - max(opens, begin), 0.0)
        begin = closes
    return total


@inner
def _clock_reading(shop: Shop, moment: float) -> float:
    """Return what the shop's clock shows at a moment."""
    change = _first_above(shop.clock_changes[:], 0, 0, len(shop.clock_changes), moment) - 1
    return moment + shop.clock_changes[change, 1] if change >= 0 else moment


@inner
def _moment_of_reading(shop: Shop, reading: float) -> float:
    """Return the first moment at which the shop's clock shows `reading` or later."""
    changes = shop.clock_changes
    # Changes are months apart and offsets hours long, so only the nearest changes can matter.
    change = max(_first_above(changes[:], 0, 0, len(changes), reading) - 1, 0)
    offset = changes[change - 1, 1] if change > 0 else 0.0
    moment = reading - offset
    while change < len(changes) and moment >= changes[change, 0]:
        moment = max(reading - changes[change, 1], changes[change, 0])
        change += 1
    return moment


@inner
def _first_above(table: np.ndarray, column: int, low: int, high: int, value: float) -> int:
    """Return the first row from `low` whose sorted column is above `value`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if table[middle, column] > value:
            high = middle
        else:
            low = middle + 1
    return low
