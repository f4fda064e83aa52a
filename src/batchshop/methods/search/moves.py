"""The moves. Each changes the state through `edits`, or leaves it alone if it cannot apply.

Throughout, b and c are batches of stage s, and o and p operations. A move over `stages`, a range,
does the same to the same jobs at each of them.
"""

import numpy as np

from batchshop.arrays import Ints
from batchshop.jit import inner
from batchshop.methods.search.edits import open_batch, shift, touch, transfer
from batchshop.methods.search.picks import below, nearby, relative, some_member, some_relative
from batchshop.methods.search.refill import refill
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import ready_time, tardiness

Stages = tuple[int, int]

SHIFT, SWAP, SWAP_JOBS, MOVE_JOB, SPLIT = range(5)
SHIFT_AND_FILL, SWAP_AND_FILL, RETIME, OPEN, CLOSE = range(5, 10)
# These act at every stage.
SHIFT_ALL, SWAP_ALL, SWAP_JOBS_ALL, MOVE_JOB_ALL = range(10, 14)

SHARES = {
    SHIFT: 5,
    SWAP: 5,
    SWAP_JOBS: 30,
    MOVE_JOB: 5,
    SPLIT: 1,
    SHIFT_AND_FILL: 10,
    SWAP_AND_FILL: 10,
    RETIME: 5,
    OPEN: 3,
    CLOSE: 3,
    SHIFT_ALL: 5,
    SWAP_ALL: 5,
    SWAP_JOBS_ALL: 10,
    MOVE_JOB_ALL: 5,
}


# The shares of moves that the next stage follows, where it has the same batch size.
FOLLOWED_SHARES = {
    SHIFT: 5,
    SWAP: 5,
    SPLIT: 2,
    SHIFT_AND_FILL: 20,
    SWAP_AND_FILL: 20,
    RETIME: 15,
    OPEN: 8,
    CLOSE: 8,
}


def menu(capacity: Ints) -> Ints:
    """Rows of (move, stage, followed), each as often as its share."""
    shares = {(kind, s, 0): n for s in range(len(capacity)) for kind, n in SHARES.items()}
    for s in np.flatnonzero(np.diff(capacity) == 0).tolist():
        shares |= {(kind, s, 1): n for kind, n in FOLLOWED_SHARES.items()}
    return np.repeat(list(shares), list(shares.values()), axis=0)


@inner
def propose(state: State, kind: int, s: int, limit: float) -> None:
    """Apply a move to a random batch of stage s."""
    position = below(state, state.stages[s].count)
    b = state.order[s, position]
    stages = (0, len(state.stages)) if kind >= SHIFT_ALL else (s, s + 1)
    if kind in (SWAP_JOBS, SWAP_JOBS_ALL):
        swap_jobs(state, s, b, stages, limit)
    elif kind in (MOVE_JOB, MOVE_JOB_ALL):
        move_job(state, s, b, stages)
    elif kind == RETIME:
        retime(state, s, b)
    elif kind == CLOSE:
        close(state, s, b)
    else:
        c = state.order[s, nearby(state, s, position)]
        if kind == SPLIT:
            split(state, s, b, c)
        elif kind == OPEN:
            open_and_fill(state, s, b, c)
        elif kind == SHIFT_AND_FILL:
            shift_and_fill(state, s, b, c)
        elif kind == SWAP_AND_FILL:
            swap_and_fill(state, s, b, c)
        else:
            reorder(state, s, b, c, stages, kind in (SWAP, SWAP_ALL))


@inner
def reorder(state: State, s: int, b: int, c: int, stages: Stages, swap: bool) -> None:
    """Put b in the place of c, and in a swap c in that of b."""
    jobs = state.run[0].jobs
    o, p = state.batches[b].head, state.batches[c].head
    for u in range(stages[0], stages[1]):
        source = state.batches[state.operations[o + (u - s) * jobs].batch].position
        target = state.batches[state.operations[p + (u - s) * jobs].batch].position
        if source != target:
            shift(state, u, source, target)
            if swap:
                shift(state, u, target + (1 if source > target else -1), source)


@inner
def swap_jobs(state: State, s: int, b: int, stages: Stages, limit: float) -> None:
    """Exchange a job of b with one of another batch of its family."""
    c = some_relative(state, s, b)
    if c == NONE:
        return
    jobs = state.run[0].jobs
    o = some_member(state, b) + (stages[0] - s) * jobs
    p = some_member(state, c) + (stages[0] - s) * jobs
    if stages[1] == len(state.stages) and _hopeless_swap(state, o, p, stages, limit):
        return
    for u in range(stages[0], stages[1]):
        b, c = state.operations[o].batch, state.operations[p].batch
        transfer(state, o, c)
        transfer(state, p, b)
        touch(state, u, b)
        touch(state, u, c)
        o, p = o + jobs, p + jobs


@inner
def _hopeless_swap(state: State, o: int, p: int, stages: Stages, limit: float) -> bool:
    """A job comes a whole batch too late, or no batch moves and the two jobs lose too much."""
    one, two = state.batches[state.operations[o].batch], state.batches[state.operations[p].batch]
    ready, other_ready = ready_time(state, o), ready_time(state, p)
    if ready > two.end or other_ready > one.end:
        return True
    if ready >= one.end - one.time or other_ready >= two.end - two.time:
        return False
    onward = (stages[1] - 1 - stages[0]) * state.run[0].jobs
    job, other = state.operations[o + onward], state.operations[p + onward]
    end, other_end = state.batches[job.batch].end, state.batches[other.batch].end
    before = tardiness(job, end) + tardiness(other, other_end)
    return tardiness(job, other_end) + tardiness(other, end) - before > limit


@inner
def move_job(state: State, s: int, b: int, stages: Stages) -> None:
    """Give b a job from another batch of its family. That batch goes if it is left empty."""
    if state.batches[b].size == state.stages[s].capacity:
        return
    c = some_relative(state, s, b)
    if c == NONE:
        return
    jobs = state.run[0].jobs
    o = some_member(state, c) + (stages[0] - s) * jobs
    p = state.batches[b].head + (stages[0] - s) * jobs
    for u in range(stages[0], stages[1]):
        source, target = state.operations[o].batch, state.operations[p].batch
        if state.batches[target].size < state.stages[u].capacity:
            transfer(state, o, target)
            touch(state, u, source)
            touch(state, u, target)
        elif state.batches[source].size == 1:
            shift(state, u, state.batches[source].position, state.batches[target].position)
        o, p = o + jobs, p + jobs


@inner
def split(state: State, s: int, b: int, c: int) -> None:
    """Give one job of b a batch of its own, next to c."""
    if state.batches[b].size > 1:
        new = open_batch(state, s, state.batches[c].position + below(state, 2), b, 0.0)
        transfer(state, some_member(state, b), new)
        touch(state, s, b)


@inner
def shift_and_fill(state: State, s: int, b: int, c: int) -> None:
    """Put b in the place of c, and share out its family's jobs again."""
    batch = state.batches[b]
    source, target = batch.position, state.batches[c].position
    batch.new_end = _planned_end(state, b, c)
    shift(state, s, source, target)
    refill(state, s, batch.family, min(source, target), max(source, target))


@inner
def swap_and_fill(state: State, s: int, b: int, c: int) -> None:
    """Swap batches of two families, and share out the jobs of both again."""
    one, two = state.batches[b], state.batches[c]
    if one.family == two.family:
        return
    first, last = min(one.position, two.position), max(one.position, two.position)
    one.new_end, two.new_end = _planned_end(state, b, c), _planned_end(state, c, b)
    shift(state, s, first, last)
    shift(state, s, last - 1, first)
    refill(state, s, one.family, first, last)
    refill(state, s, two.family, first, last)


@inner
def retime(state: State, s: int, b: int) -> None:
    """Start b when one of its jobs is ready, or let it wait for one of the family's next batch."""
    batch = state.batches[b]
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
    batch.new_end = max(start, batch.end - batch.span) + batch.time
    shift(state, s, source, target)
    refill(state, s, batch.family, source, target)


@inner
def open_and_fill(state: State, s: int, b: int, c: int) -> None:
    """Open one more batch of b's family, before c."""
    position = state.batches[c].position
    open_batch(state, s, position, b, _planned_end(state, b, c))
    refill(state, s, state.batches[b].family, position, position)


@inner
def close(state: State, s: int, b: int) -> None:
    """Hand b's jobs on to the family's other batches. That seldom pays if b is full."""
    batch = state.batches[b]
    if batch.size == state.stages[s].capacity and below(state, 2):
        return
    batch.new_end = -1.0  # no job is ready by then
    touch(state, s, b)
    refill(state, s, batch.family, batch.position, batch.position)


@inner
def _planned_end(state: State, b: int, c: int) -> float:
    """The end of b if it takes the machine of c, and half of the time waits for one of its jobs."""
    batch, other = state.batches[b], state.batches[c]
    start = other.end - other.span
    if below(state, 2):
        start = max(start, ready_time(state, some_member(state, b)))
    return start + batch.time
