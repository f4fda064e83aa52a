"""Take one group through the shop, after everything that is already on the machines.

At each stage it is one batch, or as few as it needs, each on the machine that serves it soonest. If
a job would wait too long or find the buffer full, its previous batch is held back, and the group
goes again from there.
"""

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inline, inner
from batchshop.methods import machines
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.groups.state import COST, END, IDLE, LATEST, SLACK, START, State
from batchshop.methods.search.plans import ANY

# A group that has been held back this often for each stage is given up.
PATIENCE = 4


@inner
def first_row(state: State) -> None:
    for s in range(len(state.stages)):
        for m in range(state.stages[s].machines):
            place = state.stages[s].first + 2 * m
            state.rows[0, place], state.rows[0, place + 1] = machines.first_state(state.shop, s, m)


@inner
def place(state: State, g: int, position: int) -> bool:
    """Make the trial's row after `position` from the one before it. False if a limit is broken."""
    run, size, stages = state.run[0], state.groups[g].size, len(state.stages)
    for s in range(stages):
        for k in range(size):
            state.visits[s, k].hold = 0.0
    s, patience = 0, PATIENCE * stages
    while s < stages:
        if not _place_at(state, s, g, position):
            return False
        held = _keep_limits(state, s, g, position) if state.stages[s].limited else s
        s, patience = (s + 1, patience) if held == s else (held, patience - 1)
        if patience < 0:
            return False
    rows = state.trial_rows
    cost, latest, start, idle, slack = rows[position, COST], 0.0, 0.0, 0.0, np.inf
    for k in range(size):
        job, end = state.jobs[state.members[g, k]], state.visits[stages - 1, k].end
        cost, latest = cost + job_cost(state, job, end, job.due), max(latest, end)
        first = state.visits[job.entry, k]
        if first.start >= start:
            start, idle, slack = first.start, first.idle, end - first.start - job.time
    for s in range(stages):
        cost += run.batches * state.stages[s].batches
    row = rows[position + 1]
    row[COST], row[LATEST], row[END] = cost, max(latest, rows[position, LATEST]), latest
    row[START], row[IDLE], row[SLACK] = start, idle, max(slack, 0.0)
    return True


@inline
def _place_at(state: State, s: int, g: int, position: int) -> bool:
    """Batch the group at one stage. A job that skips it is carried through as it came."""
    shop, stage, group, rows = state.shop, state.stages[s], state.groups[g], state.trial_rows
    row = rows[position + 1, stage.first : stage.stop]
    old = rows[position, stage.first : stage.stop]
    for place in range(len(row)):
        row[place] = old[place]
    family, special, machine_count = group.family, group.special, stage.machines
    visitor, count, load, ready, hold = 0, 0, 0.0, 0.0, 0.0
    for k in range(group.size):
        visit, job = state.visits[s, k], state.members[g, k]
        visit.ready, visit.source, visit.machine = state.jobs[job].release, -1, ANY
        if s:
            before = state.visits[s - 1, k]
            visit.ready, visit.source = (
                before.end,
                before.source if before.machine == ANY else s - 1,
            )
        visit.end = visit.ready
        if machines.visit_time(shop, s, job):
            state.pool[count] = k
            visitor, count, load = job, count + 1, load + state.jobs[job].size
            ready, hold = max(ready, visit.ready), max(hold, visit.hold)
    stage.batches = 0
    done = 0
    while done < count:
        best, least, taken, begin, end = ANY, np.inf, 0, 0.0, 0.0
        # Machines of the same room take the same jobs, unless these are special.
        known, stop, there, held, left = -1.0, count, ready, hold, 0.0
        for m in range(machine_count):
            free, room = row[2 * m], machines.capacity(shop, s, m, family)
            if not room:
                continue
            if special:
                stop, there, held, left = _fill(state, s, g, m, done, count, room)
                if stop == done:
                    continue
                time = _longest(state, s, g, m, done, stop)
            else:
                if room != known:
                    known, stop, there, held, left = room, count, ready, hold, 0.0
                    if done or load > room:
                        stop, there, held, left = _fill(state, s, g, ANY, done, count, room)
                if stop == done:
                    continue
                time = machines.job_time(shop, s, m, visitor)
            setup = machines.setup_time(shop, s, int(row[2 * m + 1]), family)
            start = max(free + setup, max(there, held - time))
            # The machine's time, and a batch for jobs left over, are lost to those who follow.
            score = 1.5 * time + 0.5 * setup - 0.001 * free
            if left:
                score += time * (3 + left / room)
            if score + 1.001 * start < least:
                start = machines.earliest_start(shop, s, m, free, setup, start, time)
                score += 1.001 * start
                if score < least:
                    best, least, taken, begin, end = m, score, stop, start, start + time
        state.run[0].work += 3 + machine_count + (count >> 1)
        if best == ANY:
            return False
        stage.batches += 1
        idle, row[2 * best], row[2 * best + 1] = begin - row[2 * best], end, family
        for index in range(done, taken):
            visit = state.visits[s, state.pool[index]]
            visit.start, visit.end, visit.machine, visit.idle = begin, end, best, idle
        done = taken
    return True


@inline
def _fill(
    state: State, s: int, g: int, m: int, first: int, count: int, room: float
) -> tuple[int, float, float, float]:
    """Where the jobs that fit a machine stop; their readiness and hold; the load left."""
    stop, ready, hold, left = first, 0.0, 0.0, 0.0
    for index in range(first, count):
        visit, job = state.visits[s, state.pool[index]], state.members[g, state.pool[index]]
        size = state.jobs[job].size
        if left or size > room or (m != ANY and machines.job_time(state.shop, s, m, job) == np.inf):
            left += size
        else:
            stop, room = stop + 1, room - size
            ready, hold = max(ready, visit.ready), max(hold, visit.hold)
    state.run[0].work += (count - first) >> 1
    return stop, ready, hold, left


@inner
def _longest(state: State, s: int, g: int, m: int, first: int, stop: int) -> float:
    time = 0.0
    for index in range(first, stop):
        time = max(time, machines.job_time(state.shop, s, m, state.members[g, state.pool[index]]))
    return time


@inner
def _keep_limits(state: State, s: int, g: int, position: int) -> int:
    """Hold back what would break a limit of stage s. Gives the stage to go again from, or s."""
    stage, row = state.stages[s], state.trial_rows[position + 1]
    wait = machines.max_wait(state.shop, s, state.groups[g].family)
    slack, again, waiting = machines.rounding(state.shop, s), s, 0
    for k in range(state.groups[g].size):
        visit = state.visits[s, k]
        if visit.machine == ANY or visit.source < 0 or visit.ready >= visit.start - slack:
            continue
        earliest = visit.start - wait
        if stage.buffered:
            slot = stage.slots + waiting
            earliest = max(
                earliest, min(visit.start, row[slot]) if slot < stage.stop else visit.start
            )
            state.waits[waiting] = visit.start
            waiting += 1
        if visit.ready < earliest - slack:
            state.visits[visit.source, k].hold, again = earliest, min(again, visit.source)
    if again == s and waiting:
        _take_places(
            row, stage.slots, stage.stop, state.waits[:], min(waiting, stage.stop - stage.slots)
        )
        state.run[0].work += (stage.stop - stage.slots) >> 2
    return again


@inline
def _take_places(row: Floats, first: int, stop: int, starts: Floats, count: int) -> None:
    """Give the places that are free first to jobs that leave at `starts`, and keep the order."""
    kept = first + count
    for index in range(count):
        leaves = max(starts[index], starts[max(index - 1, 0)], row[first + count - 1])
        starts[index] = leaves
    for index in range(count):
        while kept < stop and row[kept] < starts[index]:
            row[first] = row[kept]
            first, kept = first + 1, kept + 1
        row[first] = starts[index]
        first += 1
