"""Moves of jobs between batches. Throughout, b and c are batches, and o and p operations."""

from batchshop.jit import inner
from batchshop.methods.search.batches.edits import open_batch, transfer
from batchshop.methods.search.batches.members import ready_time
from batchshop.methods.search.batches.moves.of_batches import exchange
from batchshop.methods.search.batches.moves.picks import (
    Stages,
    are_two,
    at_stage,
    fits,
    nearby,
    room_of,
    some_member,
    some_relative,
)
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.chance import below
from batchshop.methods.search.costs import job_cost


@inner
def swap_jobs(state: State, b: int, c: int, stages: Stages, limit: float) -> None:
    """Exchange a job of b with one of c. Where sizes differ, it may take two for one."""
    first, second = some_member(state, b), some_member(state, c)
    if stages[1] == len(state.stages) and _is_hopeless_swap(state, first, second, stages, limit):
        return
    for s in range(stages[0], stages[1]):
        o, p = at_stage(state, first, s), at_stage(state, second, s)
        if state.operations[o].size > state.operations[p].size:
            o, p = p, o
        b, c = state.operations[o].batch, state.operations[p].batch
        if not are_two(b, c):
            continue
        more, third = state.operations[p].size - state.operations[o].size, o
        excess = state.batches[b].load + more - room_of(state, state.batches[b])
        if excess > 0:
            third = some_member(state, b)
            size = state.operations[third].size
            if third == o or size < excess:
                return
            if state.batches[c].load - more + size > room_of(state, state.batches[c]):
                c = _other_home(state, third)
            transfer(state, third, c)
        transfer(state, o, state.operations[p].batch)
        transfer(state, p, b)


@inner
def _other_home(state: State, o: int) -> int:
    """Another batch for a job that must make room: one nearby that it fits, or a new one."""
    batch = state.batches[state.operations[o].batch]
    for _ in range(4):
        c = some_relative(state, state.operations[o].batch)
        if c != NONE and fits(state, o, c) and ready_time(state, o) < state.batches[c].end:
            return c
    return open_batch(state, nearby(state, batch.stage, batch.position) + below(state, 2), o, 0.0)


@inner
def _is_hopeless_swap(state: State, o: int, p: int, stages: Stages, limit: float) -> bool:
    """A job comes a whole batch too late, or no batch moves and the two jobs lose too much."""
    o, p = at_stage(state, o, stages[0]), at_stage(state, p, stages[0])
    job, other = state.operations[o], state.operations[p]
    if job.batch == NONE or other.batch == NONE:
        return False
    one, two = state.batches[job.batch], state.batches[other.batch]
    ready, other_ready = ready_time(state, o), ready_time(state, p)
    if ready > two.end or other_ready > one.end:
        return True
    if ready >= one.end - one.time or other_ready >= two.end - two.time:
        return False
    if state.run[0].limited or job.special or other.special:
        return False
    job = state.operations[at_stage(state, o, stages[1] - 1)]
    other = state.operations[at_stage(state, p, stages[1] - 1)]
    end, other_end = state.batches[job.batch].end, state.batches[other.batch].end
    before = job_cost(state, job, end, job.due) + job_cost(state, other, other_end, other.due)
    after = job_cost(state, job, other_end, job.due) + job_cost(state, other, end, other.due)
    return after - before > limit


@inner
def move_job(state: State, b: int, c: int, stages: Stages) -> None:
    """Give b a job of c. Where its new companion's batch is full, it runs next to that one."""
    job, companion = some_member(state, c), some_member(state, b)
    if stages[1] == stages[0] + 1 and ready_time(state, job) > state.batches[b].end:
        return
    if not fits(state, job, b):
        other = some_member(state, b)
        spare = (
            room_of(state, state.batches[b]) - state.batches[b].load + state.operations[other].size
        )
        if stages[1] > stages[0] + 1 or state.operations[job].size > spare or below(state, 2):
            return
        transfer(state, other, _other_home(state, other))
        transfer(state, job, b)
        return
    for s in range(stages[0], stages[1]):
        o, target = at_stage(state, job, s), state.operations[at_stage(state, companion, s)].batch
        source = state.operations[o].batch
        if not are_two(source, target):
            continue
        if fits(state, o, target):
            transfer(state, o, target)
        elif state.batches[source].size == 1:
            exchange(state, source, target, False)
        else:
            transfer(state, o, open_batch(state, state.batches[target].position + 1, o, 0.0))


@inner
def merge(state: State, b: int, c: int, stages: Stages) -> None:
    """Give b all the jobs of c."""
    first, second = state.batches[b].head, state.batches[c].head
    if state.batches[b].load + state.batches[c].load > state.batches[b].room:
        return
    for s in range(stages[0], stages[1]):
        b = state.operations[at_stage(state, first, s)].batch
        c = state.operations[at_stage(state, second, s)].batch
        one, two = state.batches[b], state.batches[c]
        if not are_two(b, c):
            continue
        if one.load + two.load > one.room:
            exchange(state, c, b, False)
        while two.size and one.load + two.load <= one.room:
            transfer(state, two.head, b)


@inner
def split(state: State, b: int, c: int, stages: Stages) -> None:
    """Give one job of b a batch of its own, next to c."""
    if state.batches[b].size == 1:
        return
    job, neighbour, side = some_member(state, b), some_member(state, c), below(state, 2)
    for s in range(stages[0], stages[1]):
        o, c = at_stage(state, job, s), state.operations[at_stage(state, neighbour, s)].batch
        if state.operations[o].batch != NONE and c != NONE:
            transfer(state, o, open_batch(state, state.batches[c].position + side, o, 0.0))


@inner
def regroup(state: State, b: int) -> int:
    """Let the jobs of b enter the shop together, somewhere near. Gives the stage at which."""
    first = some_member(state, b)
    while state.operations[first].before != NONE:
        first = state.operations[first].before
    s, source = state.operations[first].stage, state.operations[first].batch
    if source == b:
        return s
    position = state.batches[source].position
    target = open_batch(
        state, nearby(state, s, position) if below(state, 2) else position, first, 0.0
    )
    o = state.batches[b].head
    while o != NONE:
        p = at_stage(state, o, s)
        if state.operations[p].batch != NONE:
            if not fits(state, p, target):
                target = open_batch(state, state.batches[target].position + 1, p, 0.0)
            transfer(state, p, target)
        o = state.operations[o].next
    return s
