"""The moves."""

from batchshop.jit import inner
from batchshop.methods.search.edits import open_batch, shift, touch, transfer
from batchshop.methods.search.picks import below, nearby, relative, some_member, some_relative
from batchshop.methods.search.refill import refill
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import ready_time, tardiness

(
    SHIFT,
    SWAP,
    SWAP_JOBS,
    MOVE_JOB,
    SPLIT,
    SHIFT_FILL,
    SWAP_FILL,
    RETIME,
    OPEN,
    CLOSE,
    SHIFT_ALL,
    SWAP_ALL,
    SWAP_JOBS_ALL,
    MOVE_JOB_ALL,
) = range(14)


@inner
def propose(state: State, kind: int, s: int, limit: float) -> None:
    stages = len(state.stages)
    position = below(state, state.stages[s].count)
    b = state.order[s, position]
    low, high = (0, stages) if kind >= SHIFT_ALL else (s, s + 1)
    if kind == SWAP_JOBS or kind == SWAP_JOBS_ALL:
        swap_jobs(state, s, b, low, high, limit)
    elif kind == MOVE_JOB or kind == MOVE_JOB_ALL:
        move_job(state, s, b, low, high)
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
        elif kind == SHIFT_FILL:
            shift_and_fill(state, s, b, c)
        elif kind == SWAP_FILL:
            swap_and_fill(state, s, b, c)
        else:
            reorder(state, s, b, c, low, high, kind == SWAP or kind == SWAP_ALL)


@inner
def reorder(state, s, b, c, low, high, both):
    jobs = state.run[0].jobs
    o, p = state.batches[b].head, state.batches[c].head
    for u in range(low, high):
        source = state.batches[state.operations[o + (u - s) * jobs].batch].position
        target = state.batches[state.operations[p + (u - s) * jobs].batch].position
        if source != target:
            shift(state, u, source, target)
            if both:
                shift(state, u, target + (1 if source > target else -1), source)


@inner
def swap_jobs(state, s, b, low, high, limit):
    c = some_relative(state, s, b)
    if c == NONE:
        return
    jobs = state.run[0].jobs
    o, p = some_member(state, b) + (low - s) * jobs, some_member(state, c) + (low - s) * jobs
    if high == len(state.stages):
        one, two = state.operations[o], state.operations[p]
        x, y = state.batches[one.batch], state.batches[two.batch]
        ro, rp = ready_time(state, o), ready_time(state, p)
        if ro > y.end or rp > x.end:
            return
        if ro < x.end - x.time and rp < y.end - y.time:
            k = (high - 1 - low) * jobs
            e, f = (
                state.batches[state.operations[o + k].batch].end,
                state.batches[state.operations[p + k].batch].end,
            )
            change = tardiness(one, f) + tardiness(two, e) - tardiness(one, e) - tardiness(two, f)
            if change > limit * state.tune[6]:
                return
    for u in range(low, high):
        b, c = state.operations[o].batch, state.operations[p].batch
        transfer(state, o, c)
        transfer(state, p, b)
        touch(state, u, b)
        touch(state, u, c)
        o, p = o + jobs, p + jobs


@inner
def move_job(state, s, b, low, high):
    if state.batches[b].size == state.stages[s].capacity:
        return
    c = some_relative(state, s, b)
    if c == NONE:
        return
    jobs = state.run[0].jobs
    o, p = some_member(state, c) + (low - s) * jobs, state.batches[b].head + (low - s) * jobs
    for u in range(low, high):
        source, target = state.operations[o].batch, state.operations[p].batch
        if state.batches[target].size < state.stages[u].capacity:
            transfer(state, o, target)
            touch(state, u, source)
            touch(state, u, target)
        elif state.batches[source].size == 1:
            shift(state, u, state.batches[source].position, state.batches[target].position)
        o, p = o + jobs, p + jobs


@inner
def split(state, s, b, c):
    if state.batches[b].size > 1:
        new = open_batch(state, s, state.batches[c].position + below(state, 2), b, 0.0)
        transfer(state, some_member(state, b), new)
        touch(state, s, b)


@inner
def _plan(state, b, c):
    """The end of b if it takes the place of c."""
    batch, other = state.batches[b], state.batches[c]
    start = other.end - other.span
    if below(state, 100) < state.tune[7]:
        start = max(start, ready_time(state, some_member(state, b)))
    return start + batch.time


@inner
def shift_and_fill(state, s, b, c):
    batch = state.batches[b]
    source, target = batch.position, state.batches[c].position
    batch.new_end = _plan(state, b, c)
    shift(state, s, source, target)
    refill(state, s, batch.family, min(source, target), max(source, target))


@inner
def swap_and_fill(state, s, b, c):
    one, two = state.batches[b], state.batches[c]
    if one.family == two.family:
        return
    first, last = min(one.position, two.position), max(one.position, two.position)
    one.new_end, two.new_end = _plan(state, b, c), _plan(state, c, b)
    shift(state, s, first, last)
    shift(state, s, last - 1, first)
    refill(state, s, one.family, first, last)
    refill(state, s, two.family, first, last)


@inner
def retime(state, s, b):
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
def open_and_fill(state, s, b, c):
    position = state.batches[c].position
    open_batch(state, s, position, b, _plan(state, b, c))
    refill(state, s, state.batches[b].family, position, position)


@inner
def close(state, s, b):
    batch = state.batches[b]
    if batch.size == state.stages[s].capacity and below(state, 100) < state.tune[8]:
        return
    batch.new_end = -1.0
    touch(state, s, b)
    refill(state, s, batch.family, batch.position, batch.position)
