"""Changes to the list under trial, and a guess at what they cost from the times that it has now.

A move changes fresh copies of groups, never those in `order`. Most moves are hopeless, and the
guess tells so in a small part of the time that timing them takes.
"""

from batchshop.jit import inline, inner
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.groups.state import State

# What a group that waits for a job is guessed to cost others, in units of heat for each `nudge`.
DELAY = 0.25


@inner
def guess(state: State, g: int, later: float) -> float:
    """The cost of g's jobs at its planned times, if its machines were free so much later."""
    run, group, ready, cost = state.run[0], state.groups[g], 0.0, 0.0
    for k in range(group.size):
        ready = max(ready, state.jobs[state.members[g, k]].release)
    delay = max(ready - group.start, later - group.idle)
    end = group.end + (max(delay - group.slack, later) if delay > later else delay)
    for k in range(group.size):
        job = state.jobs[state.members[g, k]]
        cost += job_cost(state, job, end, job.due)
    run.work += 1 + (group.size >> 2)
    return cost + DELAY * max(delay - max(later, 0.0), 0.0) * run.unit / run.nudge


@inner
def guess_all(state: State) -> float:
    """What the fresh groups change in all. Each is left with its own part as `owed`."""
    run, change = state.run[0], 0.0
    for index in range(run.spares - run.taken, run.spares):
        g = state.spare[index]
        state.groups[g].owed += guess(state, g, 0.0)
        change += state.groups[g].owed
    return change


@inner
def empty_like(state: State, g: int) -> int:
    """A fresh group of the family and the times of g."""
    run = state.run[0]
    run.taken += 1
    h = state.spare[run.spares - run.taken]
    new, old = state.groups[h], state.groups[g]
    new.family, new.size, new.special, new.load = old.family, 0, 0, 0.0
    new.start, new.idle, new.end, new.slack = old.start, old.idle, old.end, old.slack
    new.fresh, new.owed = run.move, 0.0
    return h


@inner
def own(state: State, position: int) -> int:
    """The group at a position of the trial, as one that may be changed."""
    run, g = state.run[0], state.trial[position]
    if state.groups[g].fresh == run.move:
        return g
    h = state.trial[position] = empty_like(state, g)
    new, old = state.groups[h], state.groups[g]
    new.size, new.special, new.load, new.owed = old.size, old.special, old.load, -old.guess
    for k in range(old.size):
        state.members[h, k] = state.members[g, k]
    run.first, run.last = min(run.first, position), max(run.last, position)
    return h


@inner
def add(state: State, g: int, job: int) -> None:
    group, k = state.groups[g], state.groups[g].size
    while k and state.jobs[job].rank < state.jobs[state.members[g, k - 1]].rank:
        state.members[g, k] = state.members[g, k - 1]
        k -= 1
    state.members[g, k] = job
    group.size, group.load = group.size + 1, group.load + state.jobs[job].size
    group.special += state.jobs[job].special


@inner
def take(state: State, g: int, k: int) -> int:
    """Remove the k-th job of g, and give it."""
    group, job = state.groups[g], state.members[g, k]
    group.size -= 1
    group.load = group.load - state.jobs[job].size if group.size else 0.0
    group.special -= state.jobs[job].special
    for index in range(k, group.size):
        state.members[g, index] = state.members[g, index + 1]
    return job


@inner
def shift(state: State, p: int, q: int) -> None:
    run, g, step = state.run[0], state.trial[p], 1 if q > p else -1
    for position in range(p, q, step):
        state.trial[position] = state.trial[position + step]
    state.trial[q] = g
    reordered(state, p, q)
    run.work += abs(q - p) >> 3


@inner
def insert(state: State, g: int, q: int) -> None:
    run = state.run[0]
    for position in range(run.count, q, -1):
        state.trial[position] = state.trial[position - 1]
    state.trial[q] = g
    reordered(state, q, q)
    run.last, run.trial_count = run.count, run.count + 1
    run.work += (run.count - q) >> 4


@inline
def reordered(state: State, p: int, q: int) -> None:
    run = state.run[0]
    run.first, run.last = min(run.first, min(p, q)), max(run.last, max(p, q))
    run.stop = max(run.stop, max(p, q) + 1)
