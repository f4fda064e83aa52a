"""Take one group through the shop, after everything that is already on the machines.

At each step it is one batch, or as few as it needs, each on the machine that serves it best. If a
job would wait too long or find the buffer full, its previous batch is held back, and the group goes
again from there.
"""

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inline, inner
from batchshop.methods.search import costs
from batchshop.methods.search.groups.state import COST, END, IDLE, LATEST, START, WAITED, State
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# A group that has been held back this often for each step is given up.
PATIENCE = 4
# A machine is chosen by the batch's end, plus this share of its time and setup, which are lost to
# the groups that follow. Jobs that do not fit add so many batch times, and idle time breaks ties.
BUSY_SHARE, LEFT_OVER, IDLE_SHARE = 0.5, 3.0, 0.001


@inline
def job_cost(state: State, job: int, end: float) -> float:
    """Return a job's part of the objective, if it ends at `end`."""
    row = state.jobs[job]
    return costs.of_job(state.objective, row.weight, end, row.due, state.run[0].on_time)


@inner
def place(state: State, g: int, position: int) -> bool:
    """Make the trial's row after `position` from the one before. Tell whether that can be done."""
    size, steps = state.groups[g].size, state.routes[state.groups[g].route].steps
    before, row = state.trial_rows[position], state.trial_rows[position + 1]
    steps *= size > 0  # a move may have emptied the group
    for column in range(len(row) if steps < len(state.stages) else 0):
        row[column] = before[column]
    for step in range(steps):
        for k in range(size):
            state.visits[step, k].hold = 0.0
    step, patience, cost = 0, PATIENCE * steps, before[COST]
    while step < steps:
        state.step_costs[step] = _place_at(state, step, g, before, row)
        if state.step_costs[step] == np.inf or patience < 0:
            return False
        held = step > 0 and _keep_limits(state, step, g, row)
        step, patience = (step - 1, patience - 1) if held else (step + 1, patience)
    latest, start, idle, waited = 0.0, 0.0, 0.0, np.inf
    for k in range(size):
        job, first, end = state.members[g, k], state.visits[0, k], state.visits[steps - 1, k].end
        cost, latest = cost + job_cost(state, job, end), max(latest, end)
        if first.start >= start:
            start, idle, waited = first.start, first.idle, end - first.start - state.jobs[job].time
    for step in range(steps):
        cost += state.step_costs[step]
    row[COST], row[LATEST], row[END] = cost, max(latest, before[LATEST]), latest
    row[START], row[IDLE], row[WAITED] = start, idle, max(waited, 0.0)
    return True


@inline
def _operation(state: State, g: int, k: int, step: int) -> int:
    return state.jobs[state.members[g, k]].first + step


@inline
def _place_at(state: State, step: int, g: int, before: Floats, row: Floats) -> float:
    """Batch a group at one step. Return the batches' own cost, or ∞ if no machine takes a job."""
    shop, group = state.shop, state.groups[g]
    operation = shop.operations[_operation(state, g, 0, step)]
    number, family, uniform = operation.stage, operation.family, state.routes[group.route].uniform
    stage, machines = state.stages[number], shop.stages[number]
    for column in range(stage.first, stage.stop):
        row[column] = before[column]
    for k in range(group.size):
        previous_end = state.visits[step - 1, k].end if step else 0.0
        ready = timing.ready_time(shop, _operation(state, g, k, step), previous_end)
        state.visits[step, k].ready = ready
    done, cost = 0, 0.0
    while done < group.size:
        best, least, taken, begin, end, its_cost = NONE, np.inf, 0, 0.0, 0.0, 0.0
        known, stop, ready, hold, load, left, time = -1.0, done, 0.0, 0.0, 0.0, 0.0, 0.0
        for m in range(machines.machine_count):
            machine, column = machines.first_machine + m, stage.first + 2 * m
            own = timing.processing_time(shop, _operation(state, g, done, step), machine)
            if own == np.inf:
                continue
            capacity = timing.capacity(shop, machine, family)
            if capacity != known or not uniform:  # else it takes the same jobs as the last one
                stop, ready, hold, load, left, time = _fill(state, step, g, machine, done, capacity)
            known, time = capacity, own if uniform else time
            free, held = row[column], int(row[column + 1])
            setup = timing.setup_time(shop, number, held, family)
            start = max(ready, timing.start_to_end_at(shop, machine, hold, time) if hold else 0.0)
            score = BUSY_SHARE * (time + setup) - IDLE_SHARE * free
            score += time * (LEFT_OVER + left / capacity) if left else 0.0
            if score + time + (1 + IDLE_SHARE) * max(start, free + setup) < least:
                start, ends = timing.earliest_slot(shop, machine, free, setup, start, time)
                score += ends + IDLE_SHARE * start
                if score < least:
                    best, least, taken, begin, end = m, score, stop, start, ends
                    its_cost = costs.of_batch(
                        shop, state.objective, machine, held, family, time, setup, load
                    )
        state.run[0].work += 3 + machines.machine_count + (group.size >> 1)
        if best == NONE:
            return np.inf
        column = stage.first + 2 * best
        idle, row[column], row[column + 1] = begin - row[column], end, family
        for k in range(done, taken):
            visit = state.visits[step, k]
            visit.start, visit.end, visit.idle = begin, end, idle
            visit.machine = machines.first_machine + best
        done, cost = taken, cost + its_cost
    return cost


@inline
def _fill(
    state: State, step: int, g: int, machine: int, first: int, capacity: float
) -> tuple[int, float, float, float, float, float]:
    """Fill a machine with a group's jobs from place `first` on, until one does not fit.

    Return that job's place, the batch's ready time, hold and load, the load left, and its time.
    """
    shop, group = state.shop, state.groups[g]
    stop, ready, hold, load, left, time, max_time = first, 0.0, 0.0, 0.0, 0.0, 0.0, np.inf
    for k in range(first, group.size):
        size, visit = state.jobs[state.members[g, k]].size, state.visits[step, k]
        fits = not left and load + size <= capacity
        if fits and not state.routes[group.route].uniform:
            operation = _operation(state, g, k, step)
            own = timing.processing_time(shop, operation, machine)
            own_max = shop.operations[operation].max_time
            fits = own < np.inf and timing.can_share(time, max_time, own, own_max)
            if fits:
                time, max_time = max(time, own), min(max_time, own_max)
        if fits:
            stop, load = stop + 1, load + size
            ready, hold = max(ready, visit.ready), max(hold, visit.hold)
        else:
            left += size
    state.run[0].work += (group.size - first) >> 1
    return stop, ready, hold, load, left, time


@inner
def _keep_limits(state: State, step: int, g: int, row: Floats) -> bool:
    """Hold back what would break a limit in front of a step. Tell whether anything was held."""
    number = state.shop.operations[_operation(state, g, 0, step)].stage
    stage, tolerance, held, waiting = (
        state.stages[number],
        timing.rounding(state.shop, number),
        False,
        0,
    )
    for k in range(state.groups[g].size if stage.limited else 0):
        visit, previous, place_from = state.visits[step, k], state.visits[step - 1, k], 0.0
        if visit.ready >= visit.start - tolerance:
            continue
        if stage.buffered:
            column = stage.places + waiting
            place_from = row[column] if column < stage.stop else visit.start
            state.leaving[waiting] = visit.start
            waiting += 1
        operation = _operation(state, g, k, step)
        needed = timing.required_previous_end(state.shop, operation, visit.start, place_from)
        if previous.end < needed - tolerance:
            previous.hold, held = needed, True
    if waiting and not held:
        count = min(waiting, stage.stop - stage.places)
        _take_places(row, stage.places, stage.stop, state.leaving[:], count)
        state.run[0].work += (stage.stop - stage.places) >> 2
    return held


@inline
def _take_places(row: Floats, first: int, stop: int, leaving: Floats, count: int) -> None:
    """Give the places that are free first to jobs that leave at these times, in sorted order."""
    kept = first + count
    for index in range(count):
        leaving[index] = max(leaving[index], leaving[max(index - 1, 0)], row[first + count - 1])
    for index in range(count):
        while kept < stop and row[kept] < leaving[index]:
            row[first] = row[kept]
            first, kept = first + 1, kept + 1
        row[first] = leaving[index]
        first += 1
