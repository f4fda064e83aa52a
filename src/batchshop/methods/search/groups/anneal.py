"""Simulated annealing of the groups at one temperature.

Groups choose their machines afresh, so a move changes the whole rest of the list, mostly by chance.
It is therefore judged on the next few groups, and on a price for the machines' time after them.
"""

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.search.chance import agitation, allowance, below
from batchshop.methods.search.groups.edits import guess
from batchshop.methods.search.groups.moves import propose
from batchshop.methods.search.groups.placing import first_row, place
from batchshop.methods.search.groups.state import (
    ADVANCE,
    COST,
    END,
    IDLE,
    LATEST,
    MACHINES,
    MARGIN,
    SLACK,
    START,
    WINDOW,
    State,
)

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
    until, windowed = run.work + work, run.unseen > 0
    while run.work < until and run.best > 0 and run.count - run.after > run.low:
        run.work += 4
        run.first, run.stop, run.last, run.trial_count = run.count, 0, -1, run.count
        run.taken, run.move = 0, run.move + 1
        limit = allowance(state, heat)
        if propose(state, menu[below(state, len(menu))]) <= limit:
            run.tried += 1
            change = _change(state, limit)
            if change <= limit:
                _commit(state)
                run.raised += agitation(change, heat, run.slight)
                continue
        for position in range(run.first, run.last + 1):
            state.trial[position] = state.order[position]
    run.low += ADVANCE
    return _time_all(state) if windowed else True


@inner
def _change(state: State, limit: float) -> float:
    """What the trial changes, or ∞ once a change within `limit` looks out of reach."""
    run, old, new = state.run[0], state.rows, state.trial_rows
    for column in range(old.shape[1]):
        new[run.first, column] = old[run.first, column]
    settled, owed = False, run.owed
    for position in range(run.first, run.trial_count - run.unseen):
        g = state.trial[position]
        same = position + 1 + run.count - run.trial_count  # the old row after the same groups
        if settled and g == state.order[same - 1]:
            for column in range(old.shape[1]):
                new[position + 1, column] = old[same, column]
            new[position + 1, COST] += new[position, COST] - old[same - 1, COST]
            new[position + 1, LATEST] = max(new[position, LATEST], old[same, END])
            run.work += 1 + (old.shape[1] >> 5)
        elif place(state, g, position):
            settled = limit < np.inf and same > 0
            for column in range(MACHINES, old.shape[1]):
                settled &= new[position + 1, column] == old[same, column]
        else:
            return np.inf
        owed -= state.groups[g].owed if state.groups[g].fresh == run.move else 0.0
        # Machines that are free sooner may yet make up for something.
        if (
            position + 1 >= run.stop
            and new[position + 1, COST] - old[same, COST] + owed > limit
            and _guide(state, new, position + 1) - _guide(state, old, same) + owed > limit
        ):
            return np.inf
    return _guide(state, new, run.trial_count - run.unseen) + owed - run.guide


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
    for position in range(run.first, max(run.last + 1, seen)):
        g = state.order[position] = state.trial[position]
        group, row = state.groups[g], state.rows[position + 1]
        if position < seen:
            group.start, group.idle, group.end, group.slack = (
                row[START],
                row[IDLE],
                row[END],
                row[SLACK],
            )
        group.guess = guess(state, g, 0.0)
    run.count = count
    if run.emptied:
        _close_empty(state)
    count = run.count
    run.guide = _guide(state, state.rows, count - run.unseen)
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
    run.first, run.stop, run.last, run.trial_count = 0, run.count, run.count - 1, run.count
    run.taken, run.unseen, run.emptied, run.owed, run.guide = 0, 0, 0, 0.0, 0.0
    run.move += 1
    for s in range(len(state.stages)):
        state.stages[s].price = 0.0
    if _change(state, np.inf) == np.inf:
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
    """The groups that fresh ones have replaced become spare."""
    run = state.run[0]
    run.spares -= run.taken
    for position in range(run.first, run.last + 1):
        state.groups[state.trial[position]].listed = run.move
    for position in range(run.first, min(run.last + 1, run.count)):
        if state.groups[state.order[position]].listed != run.move:
            state.spare[run.spares] = state.order[position]
            run.spares += 1


@inner
def _close_empty(state: State) -> None:
    run, kept = state.run[0], state.run[0].first
    high, horizon = run.count - run.after, run.count - run.unseen
    for position in range(run.first, run.count):
        g = state.order[position]
        if state.groups[g].size:
            state.order[kept] = state.trial[kept] = g
            kept += 1
            for column in range(state.rows.shape[1] if position < horizon else 0):
                state.rows[kept, column] = state.rows[position + 1, column]
        else:
            state.spare[run.spares] = g
            run.spares += 1
            run.after, run.unseen = (
                run.after - (position >= high),
                run.unseen - (position >= horizon),
            )
    run.count = kept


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
