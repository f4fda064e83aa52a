"""What a move costs: only the batches that it can have changed are timed again."""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.search.edits import forget, touch
from batchshop.methods.search.state import NONE, Record, State


@inner
def ready_time(state: State, o: int) -> float:
    jobs = state.run[0].jobs
    if o <= jobs:
        return state.operations[o].release
    return state.batches[state.operations[o - jobs].batch].new_end


@inner
def tardiness(operation: Record, end: float) -> float:
    return operation.weight * max(end - operation.due, 0.0)


@inner
def evaluate(state: State, limit: float) -> float:
    """The change in TWT, or ∞ once it looks certain to end above `limit`."""
    change = 0.0
    for s in range(len(state.stages)):
        if state.stages[s].pending:
            change += time_stage(state, s, limit)
    return change


@inner
def time_stage(state: State, s: int, limit: float) -> float:
    """Set the `new_` fields of stage s, and touch the batches that wait for it at the next."""
    stage, run, free = state.stages[s], state.run[0], state.free
    last, machines, pending = s == len(state.stages) - 1, stage.machines, stage.pending
    position = stage.first = _restore_row(state, s)
    # `delay` is how much later the machines are free, in sum; `reach`, the latest changed end.
    change, delay, reach = 0.0, 0.0, -1.0
    while position < stage.count:
        batch = state.batches[state.order[s, position]]
        position += 1
        touched = batch.stamp == run.move
        batch.new_ready = _latest_ready(state, batch) if touched else batch.ready
        pending -= touched
        end = 0.0
        if batch.size:
            end = max(free[0], batch.new_ready) + batch.time
            delay += end - free[0]
            _occupy(state, machines, end)
        delay -= batch.span
        batch.new_end, batch.new_cost = end, batch.cost
        if touched or end != batch.end:
            if end != batch.end:
                reach = max(reach, max(end, batch.end))
            if last:
                batch.new_cost = _cost(state, batch)
                change += batch.new_cost - batch.cost
            else:
                _touch_next_stage(state, s, batch)
        if pending == 0:
            if free[0] > reach:
                break
            if change > limit and delay >= 0 and last:
                change = np.inf
                break
    stage.stop = position
    run.work += position - stage.first
    return change


@inner
def commit(state: State) -> None:
    """Make the move that has just been evaluated the current schedule."""
    for s in range(len(state.stages)):
        if state.stages[s].pending:
            _commit_stage(state, s)
    forget(state)


@inner
def _commit_stage(state: State, s: int) -> None:
    """Close the emptied batches, and store the new times."""
    stage, free = state.stages[s], state.free
    kept = position = _restore_row(state, s)
    shifted = stage.count != stage.old_count
    while position < (stage.count if shifted else stage.stop):
        b = state.order[s, position]
        batch = state.batches[b]
        if position < stage.stop:
            batch.ready, batch.end, batch.cost = batch.new_ready, batch.new_end, batch.new_cost
        if batch.size:
            state.order[s, position], state.order[s, kept] = state.order[s, kept], b
            batch.position, batch.span = kept, batch.end - free[0]
            _occupy(state, stage.machines, batch.end)
            kept += 1
            _store_row(state, s, kept)
        else:
            shifted = True
        position += 1
    stage.count -= position - kept
    state.run[0].work += position - stage.first


@inner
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


@inner
def _restore_row(state: State, s: int) -> int:
    """Go back to the last stored position that the move has not changed."""
    stage = state.stages[s]
    row = stage.first >> stage.stride
    for k in range(stage.machines):
        state.free[k] = state.rows[s, row * stage.machines + k]
    return row << stage.stride


@inner
def _store_row(state: State, s: int, position: int) -> None:
    stage = state.stages[s]
    row = position >> stage.stride
    if row << stage.stride == position:
        for k in range(stage.machines):
            state.rows[s, row * stage.machines + k] = state.free[k]


@inner
def _latest_ready(state: State, batch: Record) -> float:
    latest, o = 0.0, batch.head
    while o != NONE:
        latest = max(latest, ready_time(state, o))
        o = state.operations[o].next
    return latest


@inner
def _cost(state: State, batch: Record) -> float:
    cost, o = 0.0, batch.head
    while o != NONE:
        cost += tardiness(state.operations[o], batch.new_end)
        o = state.operations[o].next
    return cost


@inner
def _touch_next_stage(state: State, s: int, batch: Record) -> None:
    o = batch.head
    while o != NONE:
        touch(state, s + 1, state.operations[o + state.run[0].jobs].batch)
        o = state.operations[o].next
