"""Simulated annealing of the batches at one temperature."""

import numpy as np

from batchshop.arrays import Ints, Record, Records
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.search.batches import alike, sweep
from batchshop.methods.search.batches.edits import clear, forget, keep_stage, link, touch, undo
from batchshop.methods.search.batches.members import makespan_change, total_change
from batchshop.methods.search.batches.moves.follow import BACK, JOIN, TOGETHER, carry, lead
from batchshop.methods.search.batches.moves.kinds import propose
from batchshop.methods.search.batches.moves.menu import ALL, ONWARD, UP_TO
from batchshop.methods.search.batches.state import NONE, Best, State
from batchshop.methods.search.chance import agitation, allowance, below, uniform
from batchshop.methods.search.plans import ANY, Plan

# Work is counted in batches timed, so that an iteration takes about as long in any shop.
ITERATION, PROPOSAL, TRIAL = 32, 6, 12
# Costs that differ by this share are equal.
SAME = 1e-12


@kernel
def anneal(
    state: State, menu: Records, draws: Ints, heat: float, work: int, best: Best, plan: Plan
) -> bool:
    """Try moves from the menu. `best` gets any schedule that beats all before it.

    If the state is `loading`, make the plan its schedule instead. False, and no schedule, if that
    breaks a rule. Two kernels would have all that they share compiled twice.
    """
    if state.run[0].loading:
        return _load(by_reference(state), by_reference(plan), by_reference(best))
    _anneal(by_reference(state), menu, draws, heat, work, by_reference(best))
    return True


@inner
def _anneal(state: State, menu: Records, draws: Ints, heat: float, work: int, best: Best) -> None:
    run = state.run[0]
    until = run.work + work
    while run.work < until and (run.best > 0 or run.strict):
        move, began = menu[draws[below(state, len(draws))]], run.work
        limit = allowance(state, heat)
        if _try(state, move, limit):
            change = _judge(state, limit)
            # Jobs go on trading places long after the order of the batches has frozen.
            run.tried += run.shifted > 0
            if change < np.inf:
                run.raised += agitation(change, heat, run.slight) * (run.shifted > 0)
                move.yield_ += min(abs(change), 3 * heat) if heat else abs(change)
                _commit(state)
                # Saving visits every job, so it waits until as much other work has been done.
                if _is_best(state) and run.work >= run.saved_at + run.jobs:
                    _keep_if_best(state, best)
            else:
                undo(state)
        move.work += run.work - began
    _keep_if_best(state, best)


@inner
def _try(state: State, move: Record, limit: float) -> bool:
    """Apply a move, and let the other stages follow. False if nothing is left to judge."""
    run, count = state.run[0], len(state.stages)
    run.work += PROPOSAL
    s = move.stage + below(state, move.stages)
    if not state.stages[s].count:
        return False
    run.follow, run.wide = move.follow, below(state, 3) == 0
    run.stretch = 1.0 if below(state, 2) else 1 + uniform(state)
    low = 0 if move.extent in (ALL, UP_TO) else s
    high = count if move.extent in (ALL, ONWARD) else s + 1
    s = propose(state, move.kind, s, (low, high), np.inf if run.strict else limit)
    edited = 0
    for u in range(count):
        edited += state.stages[u].edited
    if not edited:
        return False
    run.work += TRIAL + count + 2 * run.moved
    if run.follow & BACK:
        for u in range(s, 0, -1):
            lead(state, u)
    if run.follow & (TOGETHER | JOIN):
        run.jump = below(state, 2)
        run.sooner, run.later = uniform(state) * below(state, 2), 1.5 * uniform(state)
        for u in range(s, count - 1):
            if state.stages[u].edited:
                if not _estimate(state, u):
                    undo(state)
                    return False
                carry(state, u)
    return True


@inner
def _estimate(state: State, s: int) -> bool:
    """Time the edited batches of one stage, whatever the limits on waiting."""
    stage = state.stages[s]
    if state.ALIKE:
        return alike.time_stage(state, s, np.inf)
    while stage.cursor < stage.edited:
        if not sweep.time_next(state, s, False):
            return False
    stage.cursor = stage.first
    return True


@inner
def _evaluate(state: State, limit: float) -> bool:
    """Time the move. False if it breaks a rule or is hopeless."""
    run = state.run[0]
    if state.ALIKE:
        for s in range(len(state.stages)):
            stage = state.stages[s]
            if stage.cursor < stage.count and not alike.time_stage(state, s, limit):
                return False
    elif not sweep.sweep(state, limit):
        return False
    if run.makespan:
        run.change += run.makespan * makespan_change(state)
    return True


@inner
def _judge(state: State, limit: float) -> float:
    """The change that the move makes, or ∞ if it is refused.

    A `strict` search never lets the cost rise, and anneals only the batches and the ends.
    """
    run = state.run[0]
    if not _evaluate(state, limit):
        return np.inf
    change = total_change(state)
    cost = run.change + run.batches * (run.used - run.old_used)
    if run.strict and abs(cost) > SAME * run.cost:
        return np.inf if cost > 0 else 0.0
    return change if change <= limit else np.inf


@inner
def _commit(state: State) -> None:
    run = state.run[0]
    for s in range(len(state.stages)):
        if state.stages[s].until:
            keep_stage(state, s)
            if state.ALIKE:
                alike.store_rows(state, s)
    run.cost += run.change + run.batches * (run.used - run.old_used)
    run.ends += run.ends_change
    forget(state)


@inner
def _is_best(state: State) -> bool:
    """By cost, then by the number of batches, then by the sum of the jobs' ends."""
    run = state.run[0]
    if run.best == np.inf or abs(run.cost - run.best) > SAME * run.best:
        return bool(run.cost < run.best)
    if run.used != run.best_used:
        return bool(run.used < run.best_used)
    return bool(run.ends < run.best_ends * (1 - SAME))


@inner
def _keep_if_best(state: State, best: Best) -> None:
    """The values are summed afresh, so that rounding in the changes does not build up."""
    run = state.run[0]
    cost, ends, makespan = run.batches * run.used, 0.0, 0.0
    for s in range(len(state.stages)):
        for position in range(state.stages[s].count):
            batch = state.batches[state.order[s, position]]
            cost += batch.cost + run.breach * batch.breach
            ends, makespan = ends + batch.ends, max(makespan, batch.end)
    run.cost, run.ends, run.saved_at = cost + run.makespan * makespan, ends, run.work
    if not _is_best(state):
        return
    run.best, run.best_used, run.best_ends = run.cost, run.used, run.ends
    for o in range(1, len(state.operations)):
        operation = state.operations[o]
        if operation.batch != NONE:
            batch, s, job = state.batches[operation.batch], operation.stage, operation.job
            best.position[s, job], best.machine[s, job] = batch.position, batch.machine
            best.end[s, job], best.start[s, job] = batch.end, batch.end - batch.time


@inner
def _load(state: State, plan: Plan, best: Best) -> bool:
    run = state.run[0]
    run.used = 0
    for s in range(len(state.stages)):
        state.stages[s].count, state.stages[s].makespan = 0, 0.0
    forget(state)
    for o in range(1, len(state.operations)):
        operation = state.operations[o]
        s, job = operation.stage, operation.job
        stage, position = state.stages[s], plan.position[s, job]
        if position < 0:
            continue
        while stage.count <= position:
            clear(state.batches[state.order[s, stage.count]])
            stage.count += 1
        b = state.order[s, position]
        batch = state.batches[b]
        batch.position, batch.family, batch.room = position, operation.family, operation.room
        batch.pin = ANY if state.ALIKE else plan.machine[s, job]
        if run.limited and operation.after != NONE:
            batch.hold = plan.end[s, job]
        link(state, o, b)
        touch(state, b)
    feasible = _evaluate(state, np.inf)
    run.loading = 0
    if feasible:
        _commit(state)
        _keep_if_best(state, best)
    run.work += 2 * len(state.operations)
    return feasible
