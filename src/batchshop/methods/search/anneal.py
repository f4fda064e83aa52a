"""Simulated annealing at one temperature."""

import math

import numpy as np

from batchshop.arrays import Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.search.edits import forget, link, touch, undo
from batchshop.methods.search.follow import follow
from batchshop.methods.search.moves import propose
from batchshop.methods.search.picks import below, uniform
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import commit, evaluate

# Work is counted in batches timed, so that an iteration takes about as long in any shop.
ITERATION, PROPOSAL, TRIAL = 16, 4, 8


@kernel
def anneal(state: State, menu: Ints, temperature: float, iterations: int, best: Ints) -> None:
    """Try moves from the menu. `best` gets the plan of any schedule that beats all before it."""
    _anneal(by_reference(state), menu, temperature, iterations, best)


@kernel
def load(state: State, plan: Ints, best: Ints) -> None:
    """Make a plan the current schedule."""
    _load(by_reference(state), plan, best)


@inner
def _anneal(state: State, menu: Ints, temperature: float, iterations: int, best: Ints) -> None:
    run = state.run[0]
    until = run.work + iterations * ITERATION
    while run.work < until and run.best > 0:
        run.work += PROPOSAL
        # Metropolis's rule, drawn first so that a hopeless move can be dropped half-way.
        limit = -temperature * math.log(uniform(state))
        pick = below(state, len(menu))
        kind, s = menu[pick, 0], menu[pick, 1]
        run.followed = menu[pick, 2]
        propose(state, kind, s, limit)
        if run.followed:
            follow(state, s)
        if not (run.moved or run.shifted or state.stages[s].pending):
            continue
        run.work += TRIAL
        change = evaluate(state, limit)
        if change > limit:
            undo(state)
            continue
        commit(state)
        run.cost += change
        # Saving visits every job, so it waits until as much other work has been done.
        if run.cost < run.best * (1 - 1e-12) and run.work >= run.saved_at + run.jobs:
            _keep_if_best(state, best)
    _keep_if_best(state, best)


@inner
def _keep_if_best(state: State, best: Ints) -> None:
    """The cost is summed afresh, so that rounding in the changes does not build up."""
    run, last = state.run[0], len(state.stages) - 1
    run.cost, run.saved_at = 0.0, run.work
    for position in range(state.stages[last].count):
        run.cost += state.batches[state.order[last, position]].cost
    if run.cost < run.best:
        run.best = run.cost
        for s in range(last + 1):
            for job in range(run.jobs):
                operation = state.operations[1 + s * run.jobs + job]
                best[s, job] = state.batches[operation.batch].position


@inner
def _load(state: State, plan: Ints, best: Ints) -> None:
    jobs = state.run[0].jobs
    forget(state)
    for b in range(len(state.batches)):
        batch = state.batches[b]
        batch.head, batch.size, batch.end, batch.span, batch.cost = NONE, 0, 0.0, 0.0, 0.0
    for s in range(len(state.stages)):
        stage = state.stages[s]
        stage.count, stage.old_count = 0, 0
        for job in range(jobs):
            position = plan[s, job]
            o, b = 1 + s * jobs + job, state.order[s, position]
            batch, operation = state.batches[b], state.operations[o]
            batch.position, batch.family, batch.time = position, operation.family, operation.time
            link(state, o, b)
            touch(state, s, b)
            stage.count = max(stage.count, position + 1)
    evaluate(state, np.inf)
    commit(state)
    _keep_if_best(state, best)
