"""Simulated annealing over the batches of all stages at once."""

import time

import numpy as np

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.anneal import anneal, load
from batchshop.methods.search.plans import plan_of, schedule_from, twt
from batchshop.methods.search.start import dispatchers
from batchshop.methods.search.state import new_state
from batchshop.problem.instance import Instance

ITERATIONS = 400_000
SHARES = (5, 5, 30, 5, 1, 10, 10, 5, 3, 3, 5, 5, 10, 5)


def search(instance: Instance, settings: Settings) -> Outcome:
    deadline = time.perf_counter() + (settings.time_limit or np.inf)
    iterations = settings.iterations
    if iterations is None:
        iterations = 2**62 if settings.time_limit else ITERATIONS
    start, cost = None, np.inf
    for method, options in dispatchers(instance):
        schedule = method(instance, options).schedule
        start = min(start or schedule, schedule, key=twt)
        cost = twt(start)
        if cost == 0 or time.perf_counter() > deadline:
            return Outcome(start)
    shop, best = instance.arrays, plan_of(start)
    state = new_state(shop, settings.seed)
    load(state, best)
    menu = np.array(
        [(k, s) for s in range(len(best)) for k, n in enumerate(SHARES) for _ in range(n)]
    )
    scale = shop.weight.mean() * shop.processing[:, shop.family].mean()
    began, done, step = time.perf_counter(), 0, min(iterations // 50 + 1, 2000)
    stats = np.zeros((20, 6))
    while (now := time.perf_counter()) < deadline and done < iterations and cost > 0:
        progress = max(done / iterations, (now - began) / (deadline - began))
        heat = 0.1**progress if progress < 0.9 else 0.125 * (1 - progress) * 10
        anneal(state, menu, scale * heat, step, best, stats)
        done, cost = done + step, state.run["best"][0]
        if settings.watch and settings.watch(min(cost, twt(start)), None):
            break
    return Outcome(min(start, schedule_from(instance, best), key=twt))
