"""Timing on like machines, stage by stage, from a move's first change until the old times return.

A batch takes the machine that is free first, so a stage's state is its sorted free times.
"""

from batchshop.jit import inline, inner
from batchshop.methods.search.batches.members import pass_on, survey, total_change
from batchshop.methods.search.batches.state import State


@inner
def time_stage(state: State, s: int, limit: float) -> bool:
    """False if a batch is overfull, or once the change looks certain to end above `limit`."""
    stage, run, free = state.stages[s], state.run[0], state.free
    last, machines, until = s == len(state.stages) - 1, stage.machines, stage.until
    position = stage.first = _restore_row(state, s)
    # `delay` is how much later the machines are free, in sum; `reach`, the latest changed end.
    delay, reach, good = 0.0, -1.0, True
    while position < stage.count:
        batch = state.batches[state.order[s, position]]
        position += 1
        touched = batch.stamp == run.move
        if touched:
            batch.time = survey(state, batch)
            if batch.load > batch.room:
                good = False
                break
        end = span = 0.0
        if batch.size:
            batch.start = max(free[0], batch.ready)
            end = batch.start + batch.time
            span = end - free[0]
            _occupy(state, machines, end)
        delay += span - batch.old_span
        changed = end != batch.end
        batch.end, batch.span = end, span
        if end != batch.old_end:
            reach = max(reach, max(end, batch.old_end))
        if changed or batch.edited == run.move:
            pass_on(state, batch, False)
        if position >= until:
            if free[0] > reach:
                break
            if last and delay >= 0 and total_change(state) > limit:
                good = False
                break
    stage.makespan = free[machines - 1] if position == stage.count else stage.old_makespan
    stage.until, stage.cursor = max(until, position), stage.count
    run.work += position - stage.first
    return good


@inner
def store_rows(state: State, s: int) -> None:
    """After a move is kept, store the free times at the positions that it has changed."""
    stage = state.stages[s]
    for position in range(_restore_row(state, s), stage.until):
        _occupy(state, stage.machines, state.batches[state.order[s, position]].end)
        row = (position + 1) >> stage.stride
        if row << stage.stride == position + 1:
            for k in range(stage.machines):
                state.rows[s, row * stage.machines + k] = state.free[k]
    state.run[0].work += stage.until - stage.first


@inline
def _occupy(state: State, machines: int, end: float) -> None:
    """Replace the earliest free time by `end`, keeping them sorted without a branch."""
    free, k = state.free, 0
    low = end
    while k + 1 < machines:
        following = free[k + 1]
        free[k] = min(following, low)
        low = max(following, end)
        k += 1
    free[k] = low


@inline
def _restore_row(state: State, s: int) -> int:
    """Go back to the last stored position that the move has not changed."""
    stage = state.stages[s]
    row = stage.first >> stage.stride
    for k in range(stage.machines):
        state.free[k] = state.rows[s, row * stage.machines + k]
    return row << stage.stride
