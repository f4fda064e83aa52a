"""Waiting limits and buffers, which are kept by holding back a job's previous batch.

The timing then goes back to the batch that is held. A hold stays from trial to trial, until the
batch that needed it could start sooner. What no hold can mend is a violation, and is penalised.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.costs import penalise
from batchshop.methods.search.edits import step_back, wake
from batchshop.methods.search.state import State
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# Batches can hold each other back in a circle for ever. So a trial holds one batch at most this
# often, and loading a schedule holds it at most that often.
PATIENCE, LOADING_PATIENCE = 3, 30
# The columns of `State.waits`.
FROM, UNTIL, JOBS, OPERATION = range(4)


@inner
def keep(state: State, b: int, violation: float, changed: bool, sooner: bool) -> bool:
    """Hold back whatever would break a limit in front of batch b, which has just been timed.

    `changed` tells that its waits may differ, and `sooner` that it might start earlier if it let go
    of its holds. Return False if the holds run in a circle in a schedule that was feasible.
    """
    run, shop, batch = state.run[0], state.shop, state.batches[b]
    if sooner and not run.loading and _release(state, b):
        return True
    cursor, tolerance = run.cursor, timing.rounding(shop, batch.stage) + 4e-16 * batch.start
    batch.arrival, operation = np.inf, batch.first
    while operation != NONE:
        previous_end = _previous_end(state, operation)
        late = batch.start - timing.latest_start(shop, operation, previous_end)
        if late > tolerance:
            needed = timing.required_previous_end(shop, operation, batch.start, 0.0)
            locked = batch.start > shop.operations[operation].latest_start + tolerance
            if locked or not _hold(state, operation, needed):
                violation += run.mean_time + late
        arrival = timing.queued_from(shop, operation, previous_end)
        if arrival < batch.start - tolerance:
            batch.arrival = min(batch.arrival, arrival)
        operation = state.members[operation].sibling
    if batch.arrival < np.inf and shop.stages[batch.stage].buffer < np.inf:
        if run.cursor == cursor:
            violation += _keep_buffer(state, b, tolerance)
        if changed or violation != batch.violation:
            stage, run.buffer_changed = state.stages[batch.stage], True
            stage.buffer_changed_until = max(stage.buffer_changed_until, batch.start)
    if run.cursor < cursor:
        wake(state, b)
    else:
        penalise(state, b, violation)
    return not run.failed


@inline
def _previous_end(state: State, operation: int) -> float:
    previous = state.members[operation].previous
    return 0.0 if previous == NONE else state.batches[state.members[previous].batch].end


@inner
def _release(state: State, b: int) -> bool:
    """Let go of the older holds on the batches that feed batch b. Tell whether there were any."""
    released, operation = False, state.batches[b].first
    while operation != NONE:
        member = state.members[operation]
        if member.previous != NONE:
            a = state.members[member.previous].batch
            source = state.batches[a]
            if source.hold > 0 and not source.holds:
                _go_back_to(state, a)
                source.hold, source.unheld_start, released = 0.0, np.inf, True
        operation = member.sibling
    if released:
        wake(state, b)
    return released


@inner
def _hold(state: State, operation: int, end: float) -> bool:
    """Hold back the batch of a job's previous operation until it ends at `end`, if that can be."""
    run, previous = state.run[0], state.members[operation].previous
    if previous == NONE:
        return False
    a = state.members[previous].batch
    source = state.batches[a]
    start = timing.start_to_end_at(state.shop, source.machine, end, source.time)
    if not source.pending:
        if source.holds >= (LOADING_PATIENCE if run.loading else PATIENCE) or start == np.inf:
            run.failed |= not (run.loading or run.violation > 0)
            return False
        _go_back_to(state, a)
        source.holds += 1
    source.hold = max(source.hold, start)
    return True


@inner
def _go_back_to(state: State, a: int) -> None:
    """Have batch a timed again, and take the cursor back to it unless it is already there."""
    run = state.run[0]
    if not state.batches[a].pending:
        wake(state, a)
        run.settles_from = max(run.settles_from, run.cursor)
        position = run.settles_from - 1
        while state.order[position] != a:
            position -= 1
        run.work += run.settles_from - position
        while run.cursor > position:
            step_back(state)
        run.lowest = min(run.lowest, position)


@inner
def _keep_buffer(state: State, b: int, tolerance: float) -> float:
    """Hold back a job if the buffer overflows while batch b waits. Return the violation."""
    run, batch, waits = state.run[0], state.batches[b], state.waits
    stage = state.shop.stages[batch.stage]
    rows, jobs = _list_waits(state, b, tolerance)
    if jobs <= stage.buffer:
        return 0.0
    # The number of waiting jobs peaks at an arrival. Find the last arrival at which it is too high.
    moment, excess = -np.inf, 0.0
    run.work += (rows * rows) >> 1
    for row in range(rows):
        arrival = waits[row, FROM]
        if arrival >= batch.arrival and arrival > moment:
            waiting = _waiting_at(state, rows, arrival, arrival + tolerance)
            if waiting > stage.buffer:
                moment, excess = arrival, waiting - stage.buffer
    if not excess:
        return 0.0
    # The job that came last is held back until enough of those present have left.
    place_from, held, latest = batch.start, NONE, -np.inf
    for row in range(rows):
        arrival, until = waits[row, FROM], waits[row, UNTIL]
        if arrival <= moment + tolerance < until:
            if until < place_from and _waiting_at(state, rows, moment, until) <= stage.buffer:
                place_from = until
            operation = int(waits[row, OPERATION])
            own = run.hold_own and state.members[operation].batch == b
            rank = arrival + own * (batch.start - batch.arrival) + own * moment
            if state.members[operation].previous != NONE and rank > latest:
                held, latest = operation, rank
    if held != NONE:
        start = state.batches[state.members[held].batch].start
        if _hold(state, held, timing.required_previous_end(state.shop, held, start, place_from)):
            return 0.0
    return run.mean_time * excess


@inline
def _list_waits(state: State, b: int, tolerance: float) -> tuple[int, float]:
    """List the waits of the timed batches that overlap those of batch b. Count rows and jobs."""
    batch, waits, rows, jobs = state.batches[b], state.waits, 0, 0.0
    stage = state.shop.stages[batch.stage]
    for machine in range(stage.first_machine, stage.first_machine + stage.machine_count):
        other = state.batches[state.machines[machine].last]
        while other.start > batch.arrival + tolerance:
            operation, first_row = other.first if other.arrival < batch.start else NONE, rows
            while operation != NONE:
                arrival = timing.queued_from(state.shop, operation, _previous_end(state, operation))
                if arrival < min(other.start, batch.start) - tolerance:
                    if rows == first_row or waits[rows - 1, FROM] != arrival:
                        waits[rows, FROM], waits[rows, UNTIL] = arrival, other.start
                        waits[rows, JOBS], waits[rows, OPERATION] = 0, operation
                        rows += 1
                    waits[rows - 1, JOBS] += 1
                    jobs += 1
                operation = state.members[operation].sibling
            state.run[0].work += 2 + other.count
            other = state.batches[other.before]
    return rows, jobs


@inner
def _waiting_at(state: State, rows: int, arrived_by: float, staying_past: float) -> float:
    """Count the listed jobs that have come by one moment and are still there after another."""
    waits, jobs = state.waits, 0.0
    for row in range(rows):
        there = (waits[row, FROM] <= arrived_by) & (waits[row, UNTIL] > staying_past)
        jobs += waits[row, JOBS] * there
    return jobs
