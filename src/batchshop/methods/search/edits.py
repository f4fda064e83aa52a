"""The few changes that all moves are made of. Each is logged, so that a move can be undone."""

from batchshop.jit import inner
from batchshop.methods.search.state import NONE, State


@inner
def touch(state: State, s: int, b: int) -> None:
    """Have batch b of stage s timed again."""
    batch, stage = state.batches[b], state.stages[s]
    stage.first = min(stage.first, batch.position)
    stage.pending += batch.stamp != state.run[0].move
    batch.stamp = state.run[0].move


@inner
def transfer(state: State, o: int, b: int) -> None:
    """Put operation o in batch b. The caller touches both batches."""
    operation, run = state.operations[o], state.run[0]
    if operation.origin == NONE:
        operation.origin = operation.batch
        state.moved[run.moved] = o
        run.moved += 1
    unlink(state, o)
    link(state, o, b)


@inner
def shift(state: State, s: int, source: int, target: int) -> None:
    """Move a batch to another position."""
    _logged_rotate(state, s, source, target)
    touch(state, s, state.order[s, source])
    touch(state, s, state.order[s, target])


@inner
def open_batch(state: State, s: int, position: int, like: int, end: float) -> int:
    """A new empty batch for the family of batch `like`, which is expected to finish at `end`."""
    stage = state.stages[s]
    b = state.order[s, stage.count]
    batch = state.batches[b]
    batch.family, batch.time = state.batches[like].family, state.batches[like].time
    batch.end, batch.span, batch.cost, batch.new_end = 0.0, 0.0, 0.0, end
    _logged_rotate(state, s, stage.count, position)
    stage.count += 1
    touch(state, s, b)
    return b


@inner
def undo(state: State) -> None:
    """Take back the move under trial."""
    run = state.run[0]
    for s in range(len(state.stages)):
        stage = state.stages[s]
        for position in range(stage.first, stage.stop):
            batch = state.batches[state.order[s, position]]
            batch.new_end = batch.end
        stage.count = stage.old_count
    for index in range(run.shifted - 1, -1, -1):
        done = state.shifts[index]
        _rotate(state, done.stage, done.target, done.source)
    for index in range(run.moved):
        o = state.moved[index]
        unlink(state, o)
        link(state, o, state.operations[o].origin)
    forget(state)


@inner
def forget(state: State) -> None:
    """Clear the log for the next move."""
    run = state.run[0]
    for index in range(run.moved):
        state.operations[state.moved[index]].origin = NONE
    for s in range(len(state.stages)):
        stage = state.stages[s]
        stage.first, stage.stop, stage.pending, stage.old_count = stage.count, 0, 0, stage.count
    run.moved, run.shifted = 0, 0
    run.move += 1


@inner
def link(state: State, o: int, b: int) -> None:
    operation, batch = state.operations[o], state.batches[b]
    operation.batch, operation.previous, operation.next = b, NONE, batch.head
    state.operations[batch.head].previous = o
    batch.head = o
    batch.size += 1


@inner
def unlink(state: State, o: int) -> None:
    operation = state.operations[o]
    batch = state.batches[operation.batch]
    state.operations[operation.next].previous = operation.previous
    state.operations[operation.previous].next = operation.next
    batch.head = operation.next if batch.head == o else batch.head
    batch.size -= 1


@inner
def _logged_rotate(state: State, s: int, source: int, target: int) -> None:
    entry = state.shifts[state.run[0].shifted]
    entry.stage, entry.source, entry.target = s, source, target
    state.run[0].shifted += 1
    _rotate(state, s, source, target)


@inner
def _rotate(state: State, s: int, source: int, target: int) -> None:
    b = state.order[s, source]
    step = 1 if target > source else -1
    while source != target:
        other = state.order[s, source + step]
        state.order[s, source], state.batches[other].position = other, source
        source += step
    state.order[s, target], state.batches[b].position = b, target
