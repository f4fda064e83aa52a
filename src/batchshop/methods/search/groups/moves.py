"""The moves. Each writes a changed list to `trial`, and says whether it could.

Throughout, p and q are positions in the list, and g and h groups.
"""

from batchshop.jit import inline, inner
from batchshop.methods.search.chance import below
from batchshop.methods.search.groups.state import WIDTH, State

SHIFT, SWAP, SWAP_JOBS, MOVE_JOB, RECUT, SPLIT = range(6)
# A family's next group is looked for among this many.
FAR = 200


@inner
def propose(state: State, kind: int) -> bool:
    run = state.run[0]
    p = run.low + below(state, _high(state) - run.low)
    run.first, run.stop, run.trial_count, run.taken = p, p + 1, run.count, 0
    q = _nearby(state, p) if kind in (SHIFT, SWAP, SPLIT) else _relative(state, p)
    if kind == SPLIT:
        return _split(state, p, q)
    if p == q:
        return False
    run.first, run.stop = min(p, q), max(p, q) + 1
    if kind == SHIFT:
        _shift(state, p, q)
    elif kind == SWAP:
        state.trial[p], state.trial[q] = state.order[q], state.order[p]
    elif not _share_out(state, min(p, q), max(p, q), kind):
        return False
    return True


@inline
def _high(state: State) -> int:
    """Moves stay before this position."""
    return state.run[0].count - state.run[0].after


@inline
def _nearby(state: State, p: int) -> int:
    reach = 3 << below(state, 1 + below(state, 4))
    low, high = max(p - reach, state.run[0].low - 4, 0), min(p + reach, _high(state) - 1)
    return low + below(state, high - low + 1)


@inner
def _relative(state: State, p: int) -> int:
    """Another group of the family, most often the one just before or after, or else p."""
    step, family, found = 2 * below(state, 2) - 1, state.groups[state.order[p]].family, p
    for q in range(p + step, min(p + FAR, _high(state)) if step > 0 else max(p - FAR, -1), step):
        if state.groups[state.order[q]].family == family:
            found = q
            if below(state, 4):
                break
    return found


@inner
def _new_group(state: State, family: int) -> int:
    run = state.run[0]
    run.taken += 1
    g = state.spare[run.spares - run.taken]
    state.groups[g].family, state.groups[g].size = family, 0
    return g


@inner
def _shift(state: State, p: int, q: int) -> None:
    step = 1 if q > p else -1
    for position in range(p, q, step):
        state.trial[position] = state.trial[position + step]
    state.trial[q] = state.order[p]


@inner
def _split(state: State, p: int, q: int) -> bool:
    """Give one job, or those due after some job, a group of their own at q."""
    run, group = state.run[0], state.groups[state.order[p]]
    size, family = group.size, group.family
    if size == 1:
        return False
    g, h = _new_group(state, family), _new_group(state, family)
    cut, alone = 1 + below(state, size - 1), below(state, 2)
    first = below(state, size) if alone else cut
    for k in range(size):
        _add(
            state,
            h if k == first or (k > first and not alone) else g,
            state.members[state.order[p], k],
        )
    state.trial[p] = g
    q += q >= p
    for position in range(run.count, q, -1):
        state.trial[position] = state.trial[position - 1]
    state.trial[q] = h
    run.first, run.stop, run.trial_count = min(p, q), max(p + 1, q) + 1, run.count + 1
    return True


@inner
def _share_out(state: State, p: int, q: int, kind: int) -> bool:
    """Trade jobs between two groups of a family. One that is left empty goes."""
    run, early, late = state.run[0], state.order[p], state.order[q]
    cut, count = state.groups[early].size, state.groups[early].size + state.groups[late].size
    pool = state.pool
    for k in range(count):
        pool[k] = state.members[early, k] if k < cut else state.members[late, k - cut]
    one, two = below(state, cut), cut + below(state, count - cut)
    if kind == RECUT:
        _sort(state, count, below(state, 4) == 0)
        way = below(state, 5)
        cut = (
            (count * way if way < 2 else below(state, count + 1))
            if way < 3
            else cut + below(state, 3) - 1
        )
    else:
        if kind == SWAP_JOBS:
            pool[one], pool[two] = pool[two], pool[one]
        if kind == MOVE_JOB or below(state, 4) == 0:
            later = below(state, 2)
            k, edge = (
                (below(state, cut), cut - 1) if later else (cut + below(state, count - cut), cut)
            )
            pool[k], pool[edge] = pool[edge], pool[k]
            cut += 1 - 2 * later
    # A group may be larger than some stage holds, but mostly it does better if not.
    family = state.groups[early].family
    room = state.rooms[below(state, len(state.stages)), family]
    room = max(room, state.rooms[below(state, len(state.stages)), family])
    if (
        max(cut, count - cut) > WIDTH
        or _load(state, 0, cut) > room
        or _load(state, cut, count) > room
    ):
        return False
    g, h = _new_group(state, family), _new_group(state, family)
    for k in range(count):
        _add(state, g if k < cut else h, pool[k])
    same = cut == state.groups[early].size
    for k in range(cut if same else 0):
        same &= state.members[g, k] == state.members[early, k]
    if same:
        return False
    state.trial[p], state.trial[q] = g, h
    if cut in (0, count):
        for position in range(q if cut else p, run.count - 1):
            state.trial[position] = state.trial[position + 1]
        run.stop, run.trial_count = q, run.count - 1
    return True


@inner
def _load(state: State, first: int, stop: int) -> float:
    load = 0.0
    for k in range(first, stop if stop - first > 1 else first):
        load += state.jobs[state.pool[k]].size
    return load


@inner
def _sort(state: State, count: int, by_release: bool) -> None:
    for index in range(1, count):
        job = state.pool[index]
        while index and _precedes(state, job, state.pool[index - 1], by_release):
            state.pool[index] = state.pool[index - 1]
            index -= 1
        state.pool[index] = job


@inline
def _precedes(state: State, one: int, two: int, by_release: bool) -> bool:
    job, other = state.jobs[one], state.jobs[two]
    return bool(job.release < other.release if by_release else job.rank < other.rank)


@inner
def _add(state: State, g: int, job: int) -> None:
    group = state.groups[g]
    k = group.size
    group.special = state.jobs[job].special | (group.special if k else 0)
    while k and _precedes(state, job, state.members[g, k - 1], False):
        state.members[g, k] = state.members[g, k - 1]
        k -= 1
    state.members[g, k] = job
    group.size += 1
