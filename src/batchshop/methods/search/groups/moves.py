"""The moves. Each changes the order under trial, and makes an optimistic estimate of its cost.

Throughout, p and q are positions in the order, and g and h groups.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.groups.edits import (
    add,
    editable,
    empty_like,
    estimate,
    estimate_copies,
    insert,
    reordered,
    shift,
    take,
)
from batchshop.methods.search.groups.refill import refill, relative, some_capacity
from batchshop.methods.search.groups.state import WIDTH, State
from batchshop.methods.search.random_numbers import below

SHIFT, SWAP, SWAP_JOBS, MOVE_JOB, RECUT, SPLIT = range(6)
SHIFT_AND_REFILL, SWAP_AND_REFILL, RETIME, OPEN, CLOSE = range(6, 11)
# How much better than its estimate a move is hoped to be, in temperature units. A new group takes
# machines' time that the estimate does not count, and an emptied one frees it.
HOPE_SAME_SIZE, HOPE_REFILL, HOPE_ORDER, HOPE_OPEN, HOPE_EMPTIED = 0.2, 0.5, 1.0, -1.0, 2.0


@inner
def propose(state: State, kind: int) -> float:
    """Make a move in the window, and return an optimistic estimate of its change in cost.

    The result is ∞ if the move cannot be made.
    """
    run = state.run[0]
    p = run.low + below(state, _high(state) - run.low)
    others, hope = 0.0, HOPE_SAME_SIZE
    if kind in (SWAP_JOBS, MOVE_JOB, RECUT):
        q = _some_relative(state, p)
        if q < 0 or not _share_out(state, min(p, q), max(p, q), kind):
            return np.inf
        if state.groups[state.trial[p]].size != state.groups[state.order[p]].size:
            hope = HOPE_REFILL
    elif kind in (RETIME, CLOSE):
        if not _retime(state, p, kind == CLOSE):
            return np.inf
        hope = HOPE_REFILL
    elif kind in (SPLIT, OPEN):
        if not _open(state, p, _nearby(state, p), kind == OPEN):
            return np.inf
        hope = HOPE_OPEN
    else:
        q, swap = _nearby(state, p), kind in (SWAP, SWAP_AND_REFILL)
        if p == q:
            return np.inf
        refills = kind in (SHIFT_AND_REFILL, SWAP_AND_REFILL)
        others, hope = _reorder(state, p, q, swap, refills), HOPE_REFILL if refills else HOPE_ORDER
    run.emptied = 0
    for index in range(run.spares - run.taken, run.spares):
        run.emptied += state.groups[state.spare[index]].size == 0
    run.gap = estimate_copies(state)
    return run.gap + others - (hope + HOPE_EMPTIED * run.emptied) * run.unit


@inline
def _high(state: State) -> int:
    """Return the position at which the window ends."""
    return state.run[0].count - state.run[0].after


@inline
def _nearby(state: State, p: int) -> int:
    reach = 3 << below(state, 1 + below(state, 4))
    low, high = max(p - reach, state.run[0].low - 4, 0), min(p + reach, _high(state) - 1)
    return low + below(state, high - low + 1)


@inner
def _some_relative(state: State, p: int) -> int:
    """Pick another group of the route, most often the one just before or after it, or −1."""
    step, route = 1 if below(state, 4) else -1, state.groups[state.order[p]].route
    q = relative(state, route, p, step)
    while q >= 0 and below(state, 4) == 0:
        q = relative(state, route, q, step)
    return q


@inner
def _reorder(state: State, p: int, q: int, swap: bool, refills: bool) -> float:
    """Put p's group in the place of q's. Return what that costs beside any refilling."""
    g, h = state.order[p], state.order[q]
    one, two, steps = state.groups[g], state.groups[h], 1 if swap else abs(q - p)
    later = two.start - one.start
    if swap:
        state.trial[p], state.trial[q] = h, g
        reordered(state, p, q)
    else:
        shift(state, p, q)
    if not refills:
        change = estimate(state, g, later) - one.estimate
        return change + (estimate(state, h, -later / steps) - two.estimate) * steps
    if one.route == two.route:
        return np.inf
    later = later if below(state, 2) else two.end - one.end
    _plan(state, q, later)
    if swap:
        _plan(state, p, -later)
    for each in range(1 + swap):
        if not refill(state, two.route if each else one.route, min(p, q), max(p, q)):
            return np.inf
    if state.run[0].taken == 1 + swap:
        return np.inf
    return 0.0 if swap else (estimate(state, h, -later / steps) - two.estimate) * steps


@inline
def _plan(state: State, p: int, later: float) -> None:
    """Plan the group at p for so much later."""
    group = state.groups[editable(state, p)]
    group.start, group.end, group.idle = group.start + later, group.end + later, 0.0


@inner
def _retime(state: State, p: int, close: bool) -> bool:
    """Plan the group at p to start at a release in it or in its route's next group, and refill.

    With `close`, all its jobs go to that next group.
    """
    g = state.order[p]
    group = state.groups[g]
    q = relative(state, group.route, p, 1)
    if q < 0:
        return False
    if close:
        state.groups[editable(state, p)].start = -1.0  # no job is ready by then
    else:
        h = g if below(state, 2) else state.order[q]
        ready = state.jobs[state.members[h, below(state, state.groups[h].size)]].release
        later = max(ready - group.start, -group.idle)
        new = state.groups[editable(state, p)]
        new.start, new.idle = new.start + later, new.idle + later
        new.end += max(later - group.waited, 0.0) if later > 0 else later * (group.waited == 0)
    if not refill(state, group.route, p, p):
        return False
    if close:
        state.groups[state.trial[p]].start = group.start
    return bool(state.run[0].taken > 1)


@inner
def _open(state: State, p: int, q: int, refills: bool) -> bool:
    """Insert a new group at q, with one random job of the group at p or its last jobs by due date.

    With `refills` it starts empty instead, and `refill` fills it.
    """
    old, size = state.groups[state.order[p]], state.groups[state.order[p]].size
    if size == 1 and not refills:
        return False
    h = empty_like(state, state.order[p])
    later = state.groups[state.order[q]].start - old.start
    if not refills:
        g, alone = editable(state, p), below(state, 2)
        k = below(state, size) if alone else 1 + below(state, size - 1)
        for _ in range(1 if alone else size - k):
            add(state, h, take(state, g, k))
    q += q >= p
    insert(state, h, q)
    state.run[0].stop = max(state.run[0].stop, p + 1 + (q <= p))
    _plan(state, q, later)
    return not refills or (refill(state, old.route, q, q) and state.groups[h].size > 0)


@inner
def _share_out(state: State, p: int, q: int, kind: int) -> bool:
    """Trade jobs between two groups of a route."""
    g, h = editable(state, p), editable(state, q)
    early, late = state.groups[g], state.groups[h]
    if kind == RECUT:
        if not _recut(state, g, h):
            return False
    else:
        if max(early.size, late.size) + 1 >= WIDTH:
            return False
        if kind == SWAP_JOBS:
            one, two = (
                take(state, g, below(state, early.size)),
                take(state, h, below(state, late.size)),
            )
            add(state, h, one)
            add(state, g, two)
        if kind == MOVE_JOB or below(state, 4) == 0:
            source, target = (g, h) if below(state, 2) else (h, g)
            add(state, target, take(state, source, below(state, state.groups[source].size)))
    capacity = some_capacity(state, early.route)
    if (early.size > 1 and early.load > capacity) or (late.size > 1 and late.load > capacity):
        return False
    old = state.order[p]
    same = early.size == state.groups[old].size
    for k in range(early.size if same else 0):
        same &= state.members[g, k] == state.members[old, k]
    return not same


@inner
def _recut(state: State, g: int, h: int) -> bool:
    """Sort the jobs of both by due date or by release, and cut anew."""
    cut, count = state.groups[g].size, state.groups[g].size + state.groups[h].size
    pool, by_release, way = state.pool, below(state, 4) == 0, below(state, 5)
    for index in range(count):
        source = g if index < cut else h
        job, k = take(state, source, state.groups[source].size - 1), index
        while k and _precedes(state, job, pool[k - 1], by_release):
            pool[k] = pool[k - 1]
            k -= 1
        pool[k] = job
    if way < 2:  # all in one of the two
        cut = count * way
    elif way == 2:
        cut = below(state, count + 1)
    else:
        cut += below(state, 3) - 1
    if max(cut, count - cut) > WIDTH:
        return False
    for k in range(count):
        add(state, g if k < cut else h, pool[k])
    state.run[0].work += count
    return True


@inline
def _precedes(state: State, one: int, two: int, by_release: bool) -> bool:
    job, other = state.jobs[one], state.jobs[two]
    return bool(job.release < other.release if by_release else job.rank < other.rank)
