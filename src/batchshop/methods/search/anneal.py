"""Simulated annealing at one temperature."""

import math

import numpy as np

from batchshop.arrays import Ints
from batchshop.jit import inner, kernel
from batchshop.methods.search.edits import forget, link, touch, undo
from batchshop.methods.search.moves import propose
from batchshop.methods.search.picks import below, uniform
from batchshop.methods.search.reference import by_reference
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import commit, evaluate

WORK = 16


@kernel
def anneal(
    state: State, menu: Ints, temperature: float, iterations: int, best: Ints, stats
) -> None:
    _anneal(by_reference(state), menu, temperature, iterations, best, stats)


@inner
def _anneal(state, menu, temperature, iterations, best, stats):
    run = state.run[0]
    until = run.work + iterations * WORK
    while run.work < until and run.best > 0:
        w = run.work
        run.work += 4
        limit = -temperature * math.log(uniform(state))
        pick = below(state, len(menu))
        propose(state, menu[pick, 0], menu[pick, 1], limit)
        k = menu[pick, 0]
        stats[k, 0] += 1
        if run.moved or run.shifted or state.stages[menu[pick, 1]].pending:
            run.work += 8
            stats[k, 1] += 1
            change = evaluate(state, limit)
            if change <= limit:
                stats[k, 2] += 1
                stats[k, 3] += change < -1e-9
                stats[k, 4] += abs(change)
                commit(state)
                run.cost += change
                if run.cost < run.best * (1 - 1e-12) and run.work >= run.saved_at + run.jobs:
                    _keep(state, best)
            else:
                undo(state)
        stats[k, 5] += run.work - w
    _keep(state, best)


@inner
def _keep(state, best):
    run, last = state.run[0], len(state.stages) - 1
    run.cost, run.saved_at = 0.0, run.work
    for position in range(state.stages[last].count):
        run.cost += state.batches[state.order[last, position]].cost
    if run.cost < run.best:
        run.best = run.cost
        for s in range(last + 1):
            for job in range(run.jobs):
                best[s, job] = state.batches[
                    state.operations[1 + s * run.jobs + job].batch
                ].position


@kernel
def load(state: State, plan: Ints) -> None:
    _load(by_reference(state), plan)


@inner
def _load(state, plan):
    run = state.run[0]
    forget(state)
    for b in range(len(state.batches)):
        batch = state.batches[b]
        batch.head, batch.size, batch.end, batch.span, batch.cost = NONE, 0, 0.0, 0.0, 0.0
    for s in range(len(state.stages)):
        state.stages[s].count, state.stages[s].old_count = 0, 0
        for job in range(run.jobs):
            o, b = 1 + s * run.jobs + job, state.order[s, plan[s, job]]
            batch, operation = state.batches[b], state.operations[o]
            batch.position, batch.family, batch.time = (
                plan[s, job],
                operation.family,
                operation.time,
            )
            link(state, o, b)
            touch(state, s, b)
            state.stages[s].count = max(state.stages[s].count, plan[s, job] + 1)
    run.cost = evaluate(state, np.inf)
    commit(state)
