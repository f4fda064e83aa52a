"""The few changes that all moves are made of. Each is logged, so that a move can be undone."""

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.plans import ANY


@inline
def wake(state: State, batch: Record) -> None:
    """Have a batch timed again."""
    stage = state.stages[batch.stage]
    batch.stamp = state.run[0].move
    stage.first, stage.cursor = min(stage.first, batch.position), min(stage.cursor, batch.position)
    stage.until = max(stage.until, batch.position + 1)


@inner
def touch(state: State, b: int) -> None:
    """Note that batch b has other jobs, another place or another machine."""
    batch = state.batches[b]
    stage = state.stages[batch.stage]
    wake(state, batch)
    batch.edited = state.run[0].move
    stage.edited = max(stage.edited, batch.position + 1)


@inner
def transfer(state: State, o: int, b: int) -> None:
    """Put operation o in batch b."""
    operation, run = state.operations[o], state.run[0]
    if operation.origin == NONE:
        operation.origin = operation.batch
        state.moved[run.moved] = o
        run.moved += 1
    touch(state, operation.batch)
    touch(state, b)
    _unlink(state, o)
    link(state, o, b)


@inner
def shift(state: State, b: int, target: int) -> None:
    """Move batch b to another position."""
    s, source = state.batches[b].stage, state.batches[b].position
    stage = state.stages[s]
    _logged_rotate(state, s, source, target)
    touch(state, b)
    wake(state, state.batches[state.order[s, source]])
    stage.edited = max(stage.edited, source + 1)


@inner
def open_batch(state: State, position: int, like: int, start: float) -> int:
    """A new empty batch for the stage and family of operation `like`, planned for `start`."""
    operation = state.operations[like]
    s = operation.stage
    stage = state.stages[s]
    b = state.order[s, stage.count]
    batch = state.batches[b]
    clear(batch)
    batch.family, batch.room, batch.time = operation.family, operation.room, operation.time
    batch.ready, batch.end = start, start + operation.time
    _logged_rotate(state, s, stage.count, position)
    stage.count += 1
    stage.until += stage.until > position
    stage.edited += stage.edited > position
    touch(state, b)
    return b


@inner
def clear(batch: Record) -> None:
    batch.head = batch.size = batch.special = 0
    batch.load = batch.end = batch.span = batch.cost = batch.ends = batch.hold = 0.0
    batch.breach = 0.0
    batch.machine = batch.pin = ANY
    _keep(batch)


@inner
def undo(state: State) -> None:
    """Take back the move under trial."""
    run = state.run[0]
    for s in range(len(state.stages)):
        stage = state.stages[s]
        for position in range(stage.first, stage.until):
            batch = state.batches[state.order[s, position]]
            batch.end, batch.time, batch.ready = batch.old_end, batch.old_time, batch.old_ready
            batch.span, batch.cost, batch.ends = batch.old_span, batch.old_cost, batch.old_ends
            if not state.ALIKE:
                batch.hold, batch.machine = batch.old_hold, batch.old_machine
                batch.arrival, batch.latest = batch.old_arrival, batch.old_latest
                batch.pin, batch.breach = batch.old_pin, batch.old_breach
        stage.count, stage.makespan = stage.old_count, stage.old_makespan
    for index in range(run.shifted - 1, -1, -1):
        done = state.shifts[index]
        _rotate(state, done.stage, done.target, done.source)
    for index in range(run.moved):
        o = state.moved[index]
        _unlink(state, o)
        link(state, o, state.operations[o].origin)
    forget(state)


@inner
def keep_stage(state: State, s: int) -> None:
    """Make the times under trial the stage's own, and close the batches that were emptied."""
    stage = state.stages[s]
    kept = position = stage.first
    while position < (stage.until if kept == position else stage.count):
        b = state.order[s, position]
        batch = state.batches[b]
        if position < stage.until:
            _keep(batch)
        if batch.size:
            state.order[s, position], state.order[s, kept] = state.order[s, kept], b
            batch.position = kept
            kept += 1
        position += 1
    stage.count -= position - kept
    stage.until = kept if stage.count == stage.old_count else stage.count
    state.run[0].work += (position - stage.first) >> 1


@inner
def forget(state: State) -> None:
    """Clear the log for the next move."""
    run = state.run[0]
    for index in range(run.moved):
        state.operations[state.moved[index]].origin = NONE
    for s in range(len(state.stages)):
        stage = state.stages[s]
        stage.first = stage.cursor = stage.old_count = stage.count
        stage.until = stage.edited = stage.ahead = stage.dirty = 0
        stage.placed = stage.wanted = -1
        stage.old_makespan, stage.reach, stage.clock = stage.makespan, 0.0, 0.0
    run.moved = run.shifted = 0
    run.change = run.ends_change = 0.0
    run.old_used = run.used
    run.move += 1


@inner
def link(state: State, o: int, b: int) -> None:
    operation, batch = state.operations[o], state.batches[b]
    operation.batch, operation.previous, operation.next = b, NONE, batch.head
    state.operations[batch.head].previous = o
    state.run[0].used += batch.size == 0
    batch.head = o
    batch.size += 1
    batch.load += operation.size
    batch.special += operation.special


@inline
def _unlink(state: State, o: int) -> None:
    operation = state.operations[o]
    batch = state.batches[operation.batch]
    state.operations[operation.next].previous = operation.previous
    state.operations[operation.previous].next = operation.next
    batch.head = operation.next if batch.head == o else batch.head
    batch.size -= 1
    batch.special -= operation.special
    batch.load = batch.load - operation.size if batch.size else 0.0
    state.run[0].used -= batch.size == 0


@inline
def _keep(batch: Record) -> None:
    batch.old_end, batch.old_time, batch.old_ready = batch.end, batch.time, batch.ready
    batch.old_span, batch.old_cost, batch.old_ends = batch.span, batch.cost, batch.ends
    batch.old_hold, batch.old_machine, batch.old_pin = batch.hold, batch.machine, batch.pin
    batch.old_arrival, batch.old_latest, batch.old_breach = (
        batch.arrival,
        batch.latest,
        batch.breach,
    )


@inline
def _logged_rotate(state: State, s: int, source: int, target: int) -> None:
    entry = state.shifts[state.run[0].shifted]
    entry.stage, entry.source, entry.target = s, source, target
    state.run[0].shifted += 1
    state.run[0].work += abs(target - source) >> 2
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
