"""Moves of whole batches, b and c: their order, their machines, their starts and their number."""

from batchshop.jit import inner
from batchshop.methods.search.batches.edits import open_batch, shift, touch
from batchshop.methods.search.batches.members import ready_time
from batchshop.methods.search.batches.moves.picks import (
    Stages,
    are_two,
    at_stage,
    fits,
    relative,
    some_member,
)
from batchshop.methods.search.batches.moves.refill import refill
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.chance import below
from batchshop.methods.search.plans import ANY


@inner
def exchange(state: State, b: int, c: int, swap: bool) -> None:
    """Put b in the place of c, and in a swap c in that of b. At times the machine goes with it."""
    one, two = state.batches[b], state.batches[c]
    source = one.position
    shift(state, b, two.position)
    if swap:
        shift(state, c, source)
    choice = 0 if state.ALIKE else below(state, 4)
    if choice:
        one.pin = two.machine if choice == 1 else ANY
        if swap:
            two.pin = one.machine if choice == 1 else ANY


@inner
def reorder(state: State, b: int, c: int, stages: Stages, swap: bool) -> None:
    o, p = some_member(state, b), some_member(state, c)
    for s in range(stages[0], stages[1]):
        b, c = (
            state.operations[at_stage(state, o, s)].batch,
            state.operations[at_stage(state, p, s)].batch,
        )
        if are_two(b, c):
            exchange(state, b, c, swap)


@inner
def shift_run(state: State, b: int, c: int) -> None:
    """Put b and the next batches of its machine, or its whole run of one family, before c."""
    s, machine, family = state.batches[b].stage, state.batches[b].machine, state.batches[b].family
    position, target = state.batches[b].position, state.batches[c].position
    left, whole = 2 + below(state, 2 + below(state, 6)), below(state, 2)
    pinned = state.batches[c].machine if below(state, 2) else ANY
    later = target > position
    if later:
        target = min(target + left - 1, state.stages[s].count - 1)
    stop = target if later else state.stages[s].count
    while left and position < stop:
        b = state.order[s, position]
        batch = state.batches[b]
        if batch.machine != machine:
            position += 1
            continue
        if whole and batch.family != family:
            return
        shift(state, b, target)
        batch.pin = pinned
        left -= 1
        if later:
            stop -= 1
        else:
            position, target = position + 1, target + 1


@inner
def join_run(state: State, b: int, c: int) -> None:
    """Run b just before or after c, of its family, which saves a setup."""
    one, two = state.batches[b], state.batches[c]
    shift(state, b, two.position + below(state, 2) - (one.position < two.position))
    touch(state, c)
    one.pin = two.pin = two.machine


@inner
def pin(state: State, b: int) -> None:
    """Tie b to a machine or let it go; or have it trade machines with the next batch there."""
    batch = state.batches[b]
    stage = state.stages[batch.stage]
    machine = below(state, stage.machines)
    touch(state, b)
    batch.pin = ANY if machine == batch.machine else machine
    if batch.pin != ANY and below(state, 2):
        for position in range(
            batch.position + 1, min(batch.position + 2 * stage.machines, stage.count)
        ):
            c = state.order[batch.stage, position]
            if state.batches[c].machine == machine:
                touch(state, c)
                state.batches[c].pin = batch.machine
                return


@inner
def reorder_and_fill(state: State, b: int, c: int, swap: bool) -> None:
    """Put b in the place of c, or swap two of different families, and share out the jobs again."""
    one, two = state.batches[b], state.batches[c]
    if b == c or (swap and one.family == two.family):
        return
    first, last = min(one.position, two.position), max(one.position, two.position)
    start, other_start = _planned_start(state, b, c), _planned_start(state, c, b)
    exchange(state, b, c, swap)
    one.end = start + one.time
    if swap:
        two.end = other_start + two.time
    refill(state, one.stage, one.family, first, last)
    if swap:
        refill(state, one.stage, two.family, first, last)


@inner
def retime(state: State, b: int) -> None:
    """Start b when one of its jobs is ready, or let it wait for one of the family's next batch."""
    batch = state.batches[b]
    s = batch.stage
    c = relative(state, s, batch.family, batch.position, 1)
    if c == NONE or (batch.ready == batch.end - batch.time and below(state, 2)):
        c = b
    start = ready_time(state, some_member(state, c))
    if start <= batch.end - batch.span and c != b:
        return
    source = target = batch.position
    while target + 1 < state.stages[s].count:
        other = state.batches[state.order[s, target + 1]]
        if other.end - other.time >= start:
            break
        target += 1
    shift(state, b, target)
    batch.end = max(start, batch.end - batch.span) + batch.time
    refill(state, s, batch.family, source, target)


@inner
def open_and_fill(state: State, b: int, c: int) -> None:
    """Open one more batch of b's family, before c."""
    batch, position = state.batches[b], state.batches[c].position
    open_batch(state, position, some_member(state, b), _planned_start(state, b, c))
    refill(state, batch.stage, batch.family, position, position)


@inner
def close(state: State, b: int) -> None:
    """Hand b's jobs on to the family's other batches. That seldom pays if b is full."""
    batch = state.batches[b]
    if not fits(state, batch.head, b) and below(state, 2):
        return
    touch(state, b)
    batch.end = -1.0  # no job is ready by then
    refill(state, batch.stage, batch.family, batch.position, batch.position)


@inner
def _planned_start(state: State, b: int, c: int) -> float:
    """The start of b if it takes the machine of c, and at times waits for one of its jobs."""
    start = state.batches[c].end - state.batches[c].span
    return max(start, ready_time(state, some_member(state, b))) if below(state, 2) else start
