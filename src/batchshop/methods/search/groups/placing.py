"""Take one group through the shop, after everything that is already on the machines.

At each stage it is one batch, or as few as it needs, each on the machine that serves it soonest. If
a job would wait too long or find the buffer full, its previous batch is held back, and the group
goes again from there.
"""

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inline, inner
from batchshop.methods import machines
from batchshop.methods.search.groups.state import COST, LATEST, State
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
    cost, latest = rows[position, COST], rows[position, LATEST]
    for k in range(size):
        job, end = state.jobs[state.members[g, k]], state.visits[stages - 1, k].end
        late = end - job.due
        cost += job.weight * (run.twt * max(late, 0.0) + run.flow_time * end)
        cost += run.late_jobs if late > run.on_time else 0.0
        latest = max(latest, end)
    for s in range(stages):
        cost += run.batches * state.stages[s].batches
    rows[position + 1, COST], rows[position + 1, LATEST] = cost, latest
    return True


@inline
def _place_at(state: State, s: int, g: int, position: int) -> bool:
    """Batch the group at one stage. A job that skips it is carried through as it came."""
    shop, stage, group, rows = state.shop, state.stages[s], state.groups[g], state.trial_rows
    for place in range(stage.first, stage.stop):
        rows[position + 1, place] = rows[position, place]
    count, load, ready, hold = 0, 0.0, 0.0, 0.0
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
            count, load = count + 1, load + state.jobs[job].size
            ready, hold = max(ready, visit.ready), max(hold, visit.hold)
    stage.batches = 0
    done = 0
    while done < count:
        best, least, taken, begin, end = ANY, np.inf, 0, 0.0, 0.0
        for m in range(stage.machines):
            free = rows[position + 1, stage.first + 2 * m]
            room = machines.capacity(shop, s, m, group.family)
            if free >= least or not room:
                continue
            stop, there, held, left = count, ready, hold, 0.0
            if done or load > room or group.special:
                stop, time, there, held, left = _fill(state, s, g, m, done, count, room)
                if stop == done:
                    continue
            else:
                time = machines.job_time(shop, s, m, state.members[g, state.pool[0]])
            if max(free, there) + 1.5 * time >= least:
                continue
            family = int(rows[position + 1, stage.first + 2 * m + 1])
            setup = machines.setup_time(shop, s, family, group.family)
            start = machines.earliest_start(shop, s, m, free, setup, max(there, held - time), time)
            # The machine's time, and a batch for jobs left over, are lost to those who follow.
            score = start + time + 0.5 * (time + setup) + 0.001 * (start - free)
            if left:
                score += time * (3 + left / room)
            if score < least:
                best, least, taken, begin, end = m, score, stop, start, start + time
        state.run[0].work += 3 + stage.machines + (count >> 1)
        if best == ANY:
            return False
        stage.batches += 1
        rows[position + 1, stage.first + 2 * best] = end
        rows[position + 1, stage.first + 2 * best + 1] = group.family
        for index in range(done, taken):
            visit = state.visits[s, state.pool[index]]
            visit.start, visit.end, visit.machine = begin, end, best
        done = taken
    return True


@inner
def _fill(
    state: State, s: int, g: int, m: int, first: int, count: int, room: float
) -> tuple[int, float, float, float, float]:
    """Where the jobs that fit a machine stop; their time, readiness and hold; the load left."""
    stop, time, ready, hold, left = first, 0.0, 0.0, 0.0, 0.0
    for index in range(first, count):
        visit, job = state.visits[s, state.pool[index]], state.members[g, state.pool[index]]
        own, size = machines.job_time(state.shop, s, m, job), state.jobs[job].size
        if left or size > room or own == np.inf:
            left += size
        else:
            stop, room, time = stop + 1, room - size, max(time, own)
            ready, hold = max(ready, visit.ready), max(hold, visit.hold)
    state.run[0].work += (count - first) >> 1
    return stop, time, ready, hold, left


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
