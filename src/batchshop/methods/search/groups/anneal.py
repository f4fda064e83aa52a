"""Simulated annealing of the groups at one temperature.

Groups choose their machines afresh, so a move changes the whole rest of the list, mostly by chance.
It is therefore judged on the next few groups, and on a price for the machines' time after them.
"""

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.search.chance import agitation, allowance, below
from batchshop.methods.search.groups.moves import propose
from batchshop.methods.search.groups.placing import first_row, place
from batchshop.methods.search.groups.state import ADVANCE, COST, LATEST, MARGIN, WINDOW, State

# Work is counted in about the machines looked at, and this much is an iteration.
ITERATION = 64
# How much of a price's record is kept at each sweep, and the share of it that is charged: those
# who follow can make up for some of a delay.
MEMORY, TRUST = 0.9, 0.5


@kernel
def anneal(state: State, menu: Ints, heat: float, work: int) -> bool:
    """Try moves from the menu in the next window, then time the list. False if it breaks a rule."""
    return _anneal(by_reference(state), menu, heat, work)


@inner
def _anneal(state: State, menu: Ints, heat: float, work: int) -> bool:
    run = state.run[0]
    first_row(state)
    if not work:
        run.low = 0
        return _time_all(state)
    _look_only_at(state, run.low if run.after and run.low < run.count else 0)
    until = run.work + work
    while run.work < until and run.best > 0:
        run.work += 8
        if run.count - run.after > run.low and propose(state, menu[below(state, len(menu))]):
            run.tried += 1
            before = run.guide
            if _is_within(state, allowance(state, heat)):
                _commit(state)
                run.raised += agitation(run.guide - before, heat, run.slight)
            else:
                for position in range(
                    run.first, run.stop if run.trial_count == run.count else run.count
                ):
                    state.trial[position] = state.order[position]
    run.low += ADVANCE
    return _time_all(state) if run.unseen else True


@inner
def _is_within(state: State, limit: float) -> bool:
    """Whether the trial is worse by no more than `limit`. It ends once that looks out of reach."""
    run, old, new = state.run[0], state.rows, state.trial_rows
    for column in range(old.shape[1]):
        new[run.first, column] = old[run.first, column]
    for position in range(run.first, run.trial_count - run.unseen):
        if not place(state, state.trial[position], position):
            return False
        same = position + 1 + run.count - run.trial_count  # the old row after the same jobs
        if position + 1 >= run.stop:
            # Machines that are free sooner may yet make up for something.
            worse = new[position + 1, COST] - old[same, COST]
            if (
                worse > limit
                and _guide(state, new, position + 1) - _guide(state, old, same) > limit
            ):
                return False
    return bool(_guide(state, state.trial_rows, run.trial_count - run.unseen) <= run.guide + limit)


@inner
def _guide(state: State, rows: Floats, position: int) -> float:
    """The cost so far, and what the machines' times are expected to cost those who follow."""
    run = state.run[0]
    guide = rows[position, COST] + run.makespan * rows[position, LATEST]
    for s in range(len(state.stages)):
        stage = state.stages[s]
        for m in range(stage.machines):
            guide += (run.lean + stage.price) * rows[position, stage.first + 2 * m]
    return guide


@inner
def _commit(state: State) -> None:
    run, count = state.run[0], state.run[0].trial_count
    seen = count - run.unseen
    for position in range(run.first + 1, seen + 1):
        for column in range(state.rows.shape[1]):
            state.rows[position, column] = state.trial_rows[position, column]
    run.work += (seen - run.first) * state.rows.shape[1] >> 4
    if run.taken:
        _recycle(state)
    for position in range(run.first, run.stop if count == run.count else count):
        state.order[position] = state.trial[position]
    run.count, run.guide = count, _guide(state, state.rows, seen)
    if run.unseen:
        return
    run.cost = state.rows[count, COST] + run.makespan * state.rows[count, LATEST]
    if run.cost < run.best:
        run.best = run.cost
        for position in range(count):
            _keep(state, position)
        run.work += count


@inner
def _time_all(state: State) -> bool:
    run = state.run[0]
    run.first, run.stop, run.trial_count, run.taken, run.unseen = 0, run.count, run.count, 0, 0
    for s in range(len(state.stages)):
        state.stages[s].price = 0.0
    if not _is_within(state, np.inf):
        return False
    _commit(state)
    return True


@inner
def _look_only_at(state: State, low: int) -> None:
    """Move the window of moves to `low`, and price the machines by how the groups past it fare."""
    run = state.run[0]
    run.low, run.after = low, max(run.count - low - WINDOW, 0)
    run.unseen = max(run.after - MARGIN, 0)
    horizon = run.count - run.unseen
    for s in range(len(state.stages) if run.unseen else 0):
        # One estimate is mostly chance, so those of several sweeps are averaged.
        price = state.prices[run.unseen // (2 * ADVANCE), s]
        worse = _cost_if_later(state, s, horizon, run.nudge)
        better = _cost_if_later(state, s, horizon, -run.nudge)
        price.sum = MEMORY * price.sum + (worse - better) / (2 * run.nudge)
        price.count = MEMORY * price.count + 1
        stage = state.stages[s]
        stage.price = TRUST * max(price.sum, 0.0) / (price.count * stage.machines)
    run.guide = _guide(state, state.rows, horizon)


@inner
def _cost_if_later(state: State, s: int, first: int, delay: float) -> float:
    """The list's cost if, at position `first`, the machines of stage s were free so much later."""
    run, stage, rows = state.run[0], state.stages[s], state.trial_rows
    for column in range(rows.shape[1]):
        rows[first, column] = state.rows[first, column]
    for m in range(stage.machines):
        rows[first, stage.first + 2 * m] += delay
    position = first
    while position < run.count and place(state, state.order[position], position):
        position += 1
    if position < run.count:  # a limit is broken, and so nothing is learned
        return run.cost
    return rows[position, COST] + run.makespan * rows[position, LATEST]


@inner
def _recycle(state: State) -> None:
    """The groups that the move took or changed, and that are not in the new list, become spare."""
    run = state.run[0]
    for position in range(run.first, run.stop):
        state.groups[state.trial[position]].listed = 1
    taken, run.spares = run.spares, run.spares - run.taken
    for index in range(run.spares, taken):
        _spare_unless_listed(state, state.spare[index])
    for position in range(run.first, run.stop + run.count - run.trial_count):
        _spare_unless_listed(state, state.order[position])
    for position in range(run.first, run.stop):
        state.groups[state.trial[position]].listed = 0


@inner
def _spare_unless_listed(state: State, g: int) -> None:
    if not state.groups[g].listed:
        state.spare[state.run[0].spares] = g
        state.run[0].spares += 1


@inner
def _keep(state: State, position: int) -> None:
    g = state.order[position]
    for k in range(state.groups[g].size):
        state.best_place[state.members[g, k]] = position


@kernel
def write_out(state: State, visits: np.ndarray) -> None:
    """Put the current list's times in `visits`, by [stage, job]."""
    _write_out(by_reference(state), visits)


@inner
def _write_out(state: State, visits: np.ndarray) -> None:
    for position in range(state.run[0].count):
        g = state.order[position]
        place(state, g, position)
        for s in range(len(state.stages)):
            for k in range(state.groups[g].size):
                visit, written = state.visits[s, k], visits[s, state.members[g, k]]
                written.start, written.end, written.machine = visit.start, visit.end, visit.machine
