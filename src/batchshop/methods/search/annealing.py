"""Simulated annealing at one temperature (Kirkpatrick, Gelatt and Vecchi, 1983).

This is the loop of the general search. `cooling.py` sets its temperatures.
"""

import numpy as np

from batchshop.arrays import Floats, Ints, Table
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.search import costs, edits
from batchshop.methods.search.moves.follow import follow, restore_precedence
from batchshop.methods.search.moves.picking import critical_operation, fits, next_operation
from batchshop.methods.search.moves.selection import Operator, propose
from batchshop.methods.search.random_numbers import acceptance_limit, below, uniform, uphill_share
from batchshop.methods.search.retiming import retime, time_on
from batchshop.methods.search.state import State
from batchshop.problem.shop import NONE

# Work is counted in small units, such as passing one batch, so that an iteration takes about as
# long in any shop. These are the units in an iteration, in a proposal, and in judging a trial.
ITERATION, PROPOSAL, TRIAL = 120, 25, 30
# Costs that differ by this share are equal.
SAME = 1e-11


@inner
def _anneal(
    state: State, operators: Table[Operator], wheel: Ints, temperature: float, work: int
) -> None:
    run = state.run[0]
    until = run.work + work
    while run.work < until and (run.best_cost > 0 or run.best_violation > 0 or run.tidying):
        operator, began = operators[wheel[below(state, len(wheel))]], run.work
        limit = acceptance_limit(state, temperature)
        change = _try(state, operator, limit)
        # Only moves of batches count for the uphill rate. Those of single operations are still
        # accepted long after the order of the batches has frozen, and would hide that.
        resequenced = run.rotations > 0
        run.tried += resequenced
        if change <= limit:
            edits.commit(state)
            run.uphill += resequenced * uphill_share(change, temperature, run.slight)
            operator.reward += min(abs(change), 3 * temperature) if temperature else abs(change)
            # Saving visits every operation, so it waits until as much other work has been done.
            if _is_best(state) and run.work >= run.best_saved_at + 4 * len(state.members):
                _save_if_best(state)
        else:
            edits.undo(state)
        operator.work += run.work - began
    _save_if_best(state)


@inner
def _try(state: State, operator: Operator, limit: float) -> float:
    """Make one trial. Return its change in what is annealed, or ∞ if it is of no use."""
    run = state.run[0]
    edits.begin_trial(state)
    run.work += PROPOSAL
    run.follow = operator.follow
    run.any_machine, run.hold_own = below(state, 3) == 0, below(state, 2) == 0
    run.reassign = uniform(state) < run.reassign_share
    run.stretch = max(2 * uniform(state), 1.0)
    operation = critical_operation(state) if operator.critical else next_operation(state)
    propose(state, operator.move, operation, 0.0 if run.tidying else limit)
    if run.failed or not run.saved:
        return np.inf
    run.work += TRIAL
    if run.follow:
        follow(state)
    horizon = restore_precedence(state)
    if run.failed or not retime(state, limit, horizon):
        return np.inf
    if run.tidying and (run.violation_change > 0 or run.cost_change > SAME * run.cost):
        return np.inf
    return costs.change(state)


@inner
def _is_best(state: State) -> bool:
    """Rank by violation, then by cost, then by the number of batches, and then by the guide."""
    run = state.run[0]
    for own, best in ((run.violation, run.best_violation), (run.cost, run.best_cost)):
        if best == np.inf or abs(own - best) > SAME * best:
            return own < best
    if run.count != run.best_count:
        return run.count < run.best_count
    return run.tidying and run.guide < run.best_guide * (1 - SAME)


@inner
def _save_if_best(state: State) -> None:
    run = state.run[0]
    costs.add_up(state)
    run.best_saved_at = run.work
    if _is_best(state):
        run.best_violation, run.best_cost = run.violation, run.cost
        run.best_count, run.best_guide = run.count, run.guide
        for operation in range(len(state.members)):
            batch = state.batches[state.members[operation].batch]
            state.best_start[operation], state.best_machine[operation] = batch.start, batch.machine


@inner
def _load(state: State, listed: Ints, start: Floats, machine: Ints, hold: bool) -> None:
    """Make a timetable the current schedule. `listed` has its operations by start and machine.

    With `hold`, no batch starts sooner than planned if that bears on a limit of the next steps.
    """
    run, shop = state.run[0], state.shop
    run.count = run.cursor = run.focus = 0
    run.cost = run.guide = run.violation = run.latest_end = 0.0
    for m in range(run.nowhere):
        state.machines[m].last = m
    edits.begin_trial(state)
    run.any_machine = run.reassign = run.hold_own = False
    b = NONE
    for operation in listed:
        batch = state.batches[max(b, 0)]
        together = b != NONE and batch.start == start[operation]
        together &= batch.machine == machine[operation] and machine[operation] != NONE
        together &= batch.recipe == state.members[operation].recipe
        if not (together and fits(state, operation, b, NONE) and _can_run(state, operation, b)):
            b = state.order[run.count]
            batch = state.batches[b]
            run.count += 1
            edits.blank(state, b, operation, start[operation])
            edits.edit(state, b)
            batch.placed = True
            if machine[operation] != NONE:
                batch.machine, batch.unassigned = machine[operation], False
        edits.link(state, operation, b)
        following = state.members[operation].next
        if hold and following != NONE:
            row = shop.operations[following]
            if min(row.max_wait, shop.stages[row.stage].buffer) < np.inf:
                batch.hold = start[operation]
    run.loading = True
    retime(state, np.inf, np.inf)
    edits.commit(state)
    run.loading = False
    _save_if_best(state)


@inner
def _can_run(state: State, operation: int, b: int) -> bool:
    """Tell whether batch b, with one more operation, can run on its machine."""
    batch = state.batches[b]
    first = batch.first
    state.members[operation].sibling, batch.first = first, operation
    time = time_on(state, b, batch.machine)
    batch.first = first
    return time < np.inf


@kernel
def anneal(
    state: State,
    operators: Table[Operator],
    wheel: Ints,
    temperature: float,
    work: int,
    timetable: tuple[Ints, Floats, Ints, bool],
) -> None:
    """Load the timetable unless it is empty, and then try moves for a given amount of work.

    Both are one kernel, since two would have all that they share compiled twice.
    """
    listed, start, machine, hold = timetable
    if len(listed):
        _load(by_reference(state), listed, start, machine, hold)
    _anneal(by_reference(state), operators, wheel, temperature, work)
