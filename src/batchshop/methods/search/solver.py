"""Start from the best dispatched schedule, find the heat that suits the shop, and anneal at it."""

import numpy as np

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.cooling import Annealer
from batchshop.methods.search.plans import plan_of, schedule_from, twt
from batchshop.methods.search.start import best_dispatched
from batchshop.problem.instance import Instance

# The best heat differs thirtyfold from shop to shop, so each of these gets a short trial.
HEATS = (0.03, 0.125, 0.5, 2.0)
TRIAL = 0.04
# A longer leg recovers from more disorder than a trial does.
MAIN_HEAT, MAIN = 2.0, 0.7
POLISH_HEAT = 0.25


def search(instance: Instance, settings: Settings) -> Outcome:
    budget = Budget(settings)
    start = best_dispatched(instance, budget)
    if budget.over(twt(start)):
        return Outcome(start)
    plan = plan_of(start)
    annealer = Annealer(instance.arrays, plan, budget, settings.seed)
    heat = HEATS[np.argmin([annealer.leg(plan, heat, TRIAL) for heat in HEATS])]
    annealer.leg(annealer.best, heat * MAIN_HEAT, MAIN)
    annealer.leg(annealer.best, heat * POLISH_HEAT, 1.0)
    return Outcome(min(start, schedule_from(instance, annealer.best), key=twt))
