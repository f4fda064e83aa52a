"""Let the other stages follow a move. A change at one stage alone breaks up their batches.

TOGETHER gives the jobs of each changed batch batches to themselves further on, as many as they
need. JOIN first looks for room in a batch that starts at about the right time, which serves a stage
of larger capacity. BACK also reorders the earlier stages, to deliver in the new order.
"""

import numpy as np

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods.search.batches.edits import open_batch, shift, touch, transfer
from batchshop.methods.search.batches.moves.picks import room_of
from batchshop.methods.search.batches.state import NONE, State

TOGETHER, JOIN, BACK = 1, 2, 4


@inner
def carry(state: State, s: int) -> None:
    """Place anew, at their next stages, the jobs of the changed batches of stage s."""
    stage, move = state.stages[s], state.run[0].move
    for position in range(stage.first, stage.edited):
        batch = state.batches[state.order[s, position]]
        if batch.edited == move:
            batch.leaving = move
    for position in range(stage.first, stage.edited):
        batch = state.batches[state.order[s, position]]
        target, o = NONE, batch.head if batch.leaving == move else NONE
        while o != NONE:
            onward = state.operations[o].after
            if onward != NONE:
                if target == NONE or not _has_room(state, target, onward):
                    target = _onward_batch(state, o, batch.end)
                state.batches[target].booked += state.operations[onward].size
                if state.operations[onward].batch != target:
                    transfer(state, onward, target)
            o = state.operations[o].next


@inner
def _onward_batch(state: State, o: int, ready: float) -> int:
    """A batch for the job of operation o at its next stage, put in its turn."""
    onward = state.operations[o].after
    operation = state.operations[onward]
    b = _joinable(state, onward, ready) if state.run[0].follow & JOIN else NONE
    if b != NONE:
        batch = state.batches[b]
        if ready <= batch.end - batch.time:
            return b
    while o != NONE and b == NONE:  # a batch that these jobs had, and that no other job keeps
        after = state.operations[state.operations[o].after]
        if (
            after.batch != NONE
            and after.stage == operation.stage
            and not _booked(state, after.batch)
        ):
            b = after.batch
        o = state.operations[o].next
    if b == NONE:
        b = open_batch(state, state.batches[operation.batch].position, onward, ready)
        _booked(state, b)
    batch = state.batches[b]
    if ready != batch.ready:
        touch(state, b)
        batch.ready, batch.end = ready, ready + batch.time
    position = _turn(state, batch.stage, batch.position, ready, state.run[0].jump)
    if position != batch.position:
        shift(state, b, position)
    return b


@inner
def _joinable(state: State, o: int, ready: float) -> int:
    """A batch with jobs and with room that starts soon after `ready`, or else shortly before."""
    operation, run = state.operations[o], state.run[0]
    s, own = operation.stage, state.batches[operation.batch].position
    low, high = ready - run.sooner * operation.time, ready + run.later * operation.time
    first = _turn(state, s, own, low, 1)
    found = NONE
    for position in range(min(first, own) if first >= own - 1 else first, state.stages[s].count):
        b = state.order[s, position]
        batch = state.batches[b]
        start = batch.end - batch.time
        run.work += 1
        if start > high + operation.time:
            break
        if batch.family != operation.family or not low <= start <= high:
            continue
        if _booked(state, b) and _has_room(state, b, o):
            found = b
            if start >= ready:
                break
    return found


@inner
def _booked(state: State, b: int) -> float:
    """The load of the jobs that are to stay in batch b."""
    batch, move = state.batches[b], state.run[0].move
    if batch.claimed != move:
        batch.claimed, batch.booked, o = move, 0.0, batch.head
        while o != NONE:
            operation = state.operations[o]
            if state.batches[state.operations[operation.before].batch].leaving != move:
                batch.booked += operation.size
            o = operation.next
    return batch.booked


@inline
def _has_room(state: State, b: int, o: int) -> bool:
    batch, operation = state.batches[b], state.operations[o]
    return bool(
        batch.stage == operation.stage and batch.booked + operation.size <= room_of(state, batch)
    )


@inner
def _turn(state: State, s: int, source: int, ready: float, jump: int) -> int:
    """Where a batch belongs: among the others by when they are ready, or to `jump`, by start."""
    target = source
    for step in (-1, 1):
        position = source + step
        while 0 <= position < state.stages[s].count:
            other = state.batches[state.order[s, position]]
            if other.size:
                if ((other.end - other.time if jump else other.ready) - ready) * step >= 0:
                    break
                target = position
            position += step
    state.run[0].work += 1 + (abs(target - source) >> 1)
    return target


@inner
def lead(state: State, s: int) -> None:
    """Put the batches that deliver to the changed ones of stage s in the order of that stage."""
    stage, move = state.stages[s], state.run[0].move
    for position in range(stage.first, stage.edited):
        batch = state.batches[state.order[s, position]]
        o = batch.head if batch.edited == move else NONE
        while o != NONE:
            b = state.operations[state.operations[o].before].batch
            if b != NONE and state.batches[b].led != move:
                state.batches[b].led = move
                _deliver_in_turn(state, b, s)
            o = state.operations[o].next


@inner
def _deliver_in_turn(state: State, b: int, s: int) -> None:
    batch = state.batches[b]
    source = target = batch.position
    own = _first_needed(state, batch, s)
    for step in (-1, 1):
        position = source + step
        while 0 <= position < state.stages[batch.stage].count:
            other = _first_needed(state, state.batches[state.order[batch.stage, position]], s)
            if other < np.inf:
                if (other - own) * step >= 0:
                    break
                target = position
            position += step
    if target != source:
        shift(state, b, target)


@inner
def _first_needed(state: State, batch: Record, s: int) -> float:
    """The first position at stage s of a job that comes straight from this batch, or ∞."""
    first, o = np.inf, batch.head
    while o != NONE:
        onward = state.operations[state.operations[o].after]
        if onward.batch != NONE and onward.stage == s:
            first = min(first, state.batches[onward.batch].position)
        o = state.operations[o].next
    state.run[0].work += 1
    return first
