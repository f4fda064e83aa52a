"""Share a family's jobs out again among its groups, once a move has planned new times for one."""

import numpy as np

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods.search.chance import below
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.groups.edits import add, own, take
from batchshop.methods.search.groups.state import FRESH, WIDTH, State

# A family's next group is looked for among this many.
FAR = 200


@inner
def relative(state: State, family: int, position: int, step: int) -> int:
    """The position of the family's next group (step 1) or its previous one (−1), or −1."""
    stop = min(position + FAR, state.run[0].trial_count) if step > 0 else max(position - FAR, -1)
    for other in range(position + step, stop, step):
        if state.groups[state.trial[other]].family == family:
            state.run[0].work += abs(other - position) >> 3
            return other
    return -1


@inner
def some_room(state: State, family: int) -> float:
    """A group may be larger than some stage holds, but mostly it does better if not."""
    one, two = below(state, len(state.stages)), below(state, len(state.stages))
    return max(state.rooms[one, family], state.rooms[two, family])


@inner
def refill(state: State, family: int, first: int, last: int) -> bool:
    """Sweep from the group before `first`, past `last`, until nothing changes. False if stuck."""
    run, room = state.run[0], some_room(state, family)
    p = relative(state, family, first, -1) if below(state, 2) else -1
    p = p if p >= 0 else relative(state, family, first - 1, 1)
    while True:
        q = relative(state, family, p, 1)
        if q < 0:
            group = state.groups[state.trial[p]]
            return bool(group.size <= 1 or group.load <= room)
        if run.taken + 2 > FRESH or not _trade(state, p, q, room):
            return False
        if p >= last and state.groups[state.trial[q]].fresh != run.move:
            return True
        p = q


@inner
def _trade(state: State, p: int, q: int, room: float) -> bool:
    """Give the group at p the ready jobs that gain most from it, and that at q the others."""
    start, end = state.groups[state.trial[p]].start, state.groups[state.trial[p]].end
    later = max(state.groups[state.trial[q]].end, end)
    for _ in range(4 * WIDTH):  # rounded loads might let one job go to and fro
        g, h = state.trial[p], state.trial[q]
        early, late = state.groups[g], state.groups[h]
        state.run[0].work += 1 + ((early.size + late.size) >> 2)
        if max(early.size, late.size) >= WIDTH:
            return False
        worst, least, spare = -1, np.inf, room - early.load
        for k in range(early.size):
            gain = _gain(state, state.jobs[state.members[g, k]], start, end, later)
            if gain < least:
                worst, least = k, gain
        if least == -np.inf or (spare < 0 and early.size > 1):
            add(state, own(state, q), take(state, own(state, p), worst))
            continue
        best, most = -1, -np.inf
        freed = state.jobs[state.members[g, worst]].size if early.size else 0.0
        for k in range(late.size):
            other = state.jobs[state.members[h, k]]
            gain, size = _gain(state, other, start, end, later), other.size
            swaps = size <= spare + freed and gain * size > least * freed and gain > least
            if gain > most and (size <= spare or swaps):
                best, most = k, gain
        if best < 0:
            return True
        g, h = own(state, p), own(state, q)
        job = take(state, h, best)
        if state.jobs[job].size > spare:
            add(state, h, take(state, g, worst))
        add(state, g, job)
    return False


@inline
def _gain(state: State, job: Record, start: float, early: float, late: float) -> float:
    """What a job saves for its size by ending early; −∞ if it would delay the group."""
    if job.release > start:
        return -np.inf
    return (job_cost(state, job, late, job.due) - job_cost(state, job, early, job.due)) / job.size
