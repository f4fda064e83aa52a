"""Share a route's jobs out again among its groups, once a move has planned new times for one."""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.groups.edits import add, editable, take
from batchshop.methods.search.groups.placing import job_cost
from batchshop.methods.search.groups.state import MOST_COPIES, WIDTH, State
from batchshop.methods.search.random_numbers import below

# A route's next group is looked for among this many.
FAR = 200


@inner
def relative(state: State, route: int, position: int, step: int) -> int:
    """Return the position of the route's next group (step 1) or previous one (−1), or else −1."""
    stop = min(position + FAR, state.run[0].trial_count) if step > 0 else max(position - FAR, -1)
    for other in range(position + step, stop, step):
        if state.groups[state.trial[other]].route == route:
            state.run[0].work += abs(other - position) >> 3
            return other
    return -1


@inner
def some_capacity(state: State, route: int) -> float:
    """Draw the capacity to fill a group to: the larger of those at two random steps of its route.

    A step with less capacity splits the group into several batches.
    """
    one, two = below(state, state.routes[route].steps), below(state, state.routes[route].steps)
    return max(state.capacities[route, one], state.capacities[route, two])


@inner
def refill(state: State, route: int, first: int, last: int) -> bool:
    """Sweep from the group before `first` past `last`, until nothing changes. Tell if all fits."""
    run, capacity = state.run[0], some_capacity(state, route)
    p = relative(state, route, first, -1) if below(state, 2) else -1
    p = p if p >= 0 else relative(state, route, first - 1, 1)
    while True:
        q = relative(state, route, p, 1)
        if q < 0:
            group = state.groups[state.trial[p]]
            return bool(group.size <= 1 or group.load <= capacity)
        if run.taken + 2 > MOST_COPIES or not _trade(state, p, q, capacity):
            return False
        if p >= last and state.groups[state.trial[q]].copied_in != run.trial:
            return True
        p = q


@inner
def _trade(state: State, p: int, q: int, capacity: float) -> bool:
    """Give the group at p the ready jobs that gain most from it, and that at q the others."""
    start, end = state.groups[state.trial[p]].start, state.groups[state.trial[p]].end
    later = max(state.groups[state.trial[q]].end, end)
    for _ in range(4 * WIDTH):  # rounded loads might let one job go to and fro
        g, h = state.trial[p], state.trial[q]
        early, late = state.groups[g], state.groups[h]
        state.run[0].work += 1 + ((early.size + late.size) >> 2)
        if max(early.size, late.size) >= WIDTH:
            return False
        worst, least, spare = -1, np.inf, capacity - early.load
        for k in range(early.size):
            gain = _gain(state, state.members[g, k], start, end, later)
            if gain < least:
                worst, least = k, gain
        if least == -np.inf or (spare < 0 and early.size > 1):
            add(state, editable(state, q), take(state, editable(state, p), worst))
            continue
        best, most = -1, -np.inf
        freed = state.jobs[state.members[g, worst]].size if early.size else 0.0
        for k in range(late.size):
            other = state.members[h, k]
            gain, size = _gain(state, other, start, end, later), state.jobs[other].size
            swaps = size <= spare + freed and gain * size > least * freed and gain > least
            if gain > most and (size <= spare or swaps):
                best, most = k, gain
        if best < 0:
            return True
        g, h = editable(state, p), editable(state, q)
        job = take(state, h, best)
        if state.jobs[job].size > spare:
            add(state, h, take(state, g, worst))
        add(state, g, job)
    return False


@inline
def _gain(state: State, job: int, start: float, early: float, late: float) -> float:
    """Return what a job saves for its size by ending early, or −∞ if it would delay the group."""
    if state.jobs[job].release > start:
        return -np.inf
    return (job_cost(state, job, late) - job_cost(state, job, early)) / state.jobs[job].size
