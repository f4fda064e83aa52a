"""The moves. Each changes the state through `edits`, or leaves it alone if it cannot apply.

Throughout, b and c are batches of one stage, and o and p operations. A move over `stages`, a range,
does the same to the same jobs at each of them.
"""

from batchshop.jit import inline, inner
from batchshop.methods.search.batches.edits import open_batch, shift, touch, transfer
from batchshop.methods.search.batches.members import job_cost, ready_time
from batchshop.methods.search.batches.picks import (
    fits,
    nearby,
    relative,
    room_of,
    some_member,
    some_relative,
)
from batchshop.methods.search.batches.refill import refill
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.chance import below, uniform
from batchshop.methods.search.plans import ANY

Stages = tuple[int, int]

SHIFT, SWAP, SWAP_JOBS, MOVE_JOB, SPLIT, MERGE = range(6)
SHIFT_AND_FILL, SWAP_AND_FILL, RETIME, OPEN, CLOSE = range(6, 11)
SHIFT_RUN, JOIN_RUN, PIN, REGROUP = range(11, 15)


@inner
def propose(state: State, kind: int, s: int, stages: Stages, limit: float) -> int:
    """Apply a move to a random batch of stage s. Gives the first stage that is to be followed."""
    run, count = state.run[0], state.stages[s].count
    position = min(int((run.focus + run.breadth * uniform(state)) * count), count - 1)
    b = state.order[s, position]
    if kind in (SWAP_JOBS, MOVE_JOB, MERGE, JOIN_RUN):
        c = some_relative(state, b)
        if c == NONE:
            return s
        if kind == SWAP_JOBS:
            swap_jobs(state, b, c, stages, limit)
        elif kind == MOVE_JOB:
            move_job(state, b, c, stages)
        elif kind == MERGE:
            merge(state, b, c, stages)
        else:
            join_run(state, b, c)
    elif kind == RETIME:
        retime(state, b)
    elif kind == CLOSE:
        close(state, b)
    elif kind == PIN:
        pin(state, b)
    elif kind == REGROUP:
        return regroup(state, b)
    else:
        c = state.order[s, nearby(state, s, position)]
        if kind == SPLIT:
            split(state, b, c, stages)
        elif kind == OPEN:
            open_and_fill(state, b, c)
        elif kind == SHIFT_RUN:
            shift_run(state, b, c)
        elif kind in (SHIFT_AND_FILL, SWAP_AND_FILL):
            reorder_and_fill(state, b, c, kind == SWAP_AND_FILL)
        else:
            reorder(state, b, c, stages, kind == SWAP)
    return s


@inline
def _at(state: State, o: int, s: int) -> int:
    """The same job's operation at stage s. Its batch is NONE if the job does not visit."""
    return 1 + s * state.run[0].jobs + state.operations[o].job


@inner
def _exchange(state: State, b: int, c: int, swap: bool) -> None:
    """Put b in the place of c, and in a swap c in that of b. Either may take the other's machine."""
    one, two = state.batches[b], state.batches[c]
    source = one.position
    shift(state, b, two.position)
    if swap:
        shift(state, c, source)
    choice = 0 if state.ALIKE else below(state, state.run[0].pinning)
    if choice:
        one.pin = two.machine if choice == 1 else ANY
        if swap:
            two.pin = one.machine if choice == 1 else ANY


@inner
def reorder(state: State, b: int, c: int, stages: Stages, swap: bool) -> None:
    o, p = some_member(state, b), some_member(state, c)
    for s in range(stages[0], stages[1]):
        b, c = state.operations[_at(state, o, s)].batch, state.operations[_at(state, p, s)].batch
        if b != c and b != NONE and c != NONE:
            _exchange(state, b, c, swap)


@inner
def swap_jobs(state: State, b: int, c: int, stages: Stages, limit: float) -> None:
    """Exchange a job of b with one of c. Where sizes differ, it may take two for one."""
    first, second = some_member(state, b), some_member(state, c)
    if stages[1] == len(state.stages) and _is_hopeless_swap(state, first, second, stages, limit):
        return
    for s in range(stages[0], stages[1]):
        o, p = _at(state, first, s), _at(state, second, s)
        if state.operations[o].size > state.operations[p].size:
            o, p = p, o
        b, c = state.operations[o].batch, state.operations[p].batch
        if b == c or b == NONE or c == NONE:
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
    o, p = _at(state, o, stages[0]), _at(state, p, stages[0])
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
    job = state.operations[_at(state, o, stages[1] - 1)]
    other = state.operations[_at(state, p, stages[1] - 1)]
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
        spare = room_of(state, state.batches[b]) - state.batches[b].load + state.operations[other].size
        if stages[1] > stages[0] + 1 or state.operations[job].size > spare or below(state, 2):
            return
        transfer(state, other, _other_home(state, other))
        transfer(state, job, b)
        return
    for s in range(stages[0], stages[1]):
        o, target = _at(state, job, s), state.operations[_at(state, companion, s)].batch
        source = state.operations[o].batch
        if source == target or source == NONE or target == NONE:
            continue
        if fits(state, o, target):
            transfer(state, o, target)
        elif state.batches[source].size == 1:
            _exchange(state, source, target, False)
        else:
            transfer(state, o, open_batch(state, state.batches[target].position + 1, o, 0.0))


@inner
def merge(state: State, b: int, c: int, stages: Stages) -> None:
    """Give b all the jobs of c."""
    first, second = state.batches[b].head, state.batches[c].head
    if state.batches[b].load + state.batches[c].load > state.batches[b].room:
        return
    for s in range(stages[0], stages[1]):
        b = state.operations[_at(state, first, s)].batch
        c = state.operations[_at(state, second, s)].batch
        one, two = state.batches[b], state.batches[c]
        if b == c or b == NONE or c == NONE:
            continue
        if one.load + two.load > one.room:
            _exchange(state, c, b, False)
        while two.size and one.load + two.load <= one.room:
            transfer(state, two.head, b)


@inner
def split(state: State, b: int, c: int, stages: Stages) -> None:
    """Give one job of b a batch of its own, next to c."""
    if state.batches[b].size == 1:
        return
    job, neighbour, side = some_member(state, b), some_member(state, c), below(state, 2)
    for s in range(stages[0], stages[1]):
        o, c = _at(state, job, s), state.operations[_at(state, neighbour, s)].batch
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
        p = _at(state, o, s)
        if state.operations[p].batch != NONE:
            if not fits(state, p, target):
                target = open_batch(state, state.batches[target].position + 1, p, 0.0)
            transfer(state, p, target)
        o = state.operations[o].next
    return s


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
    _exchange(state, b, c, swap)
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
    """The start of b if it takes the machine of c, and half of the time waits for one of its jobs."""
    start = state.batches[c].end - state.batches[c].span
    return max(start, ready_time(state, some_member(state, b))) if below(state, 2) else start
