"""Start from the best dispatched schedule, find the heat that suits the shop, and anneal at it."""

from itertools import cycle, islice

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.cooling import Annealer
from batchshop.methods.search.plans import plan_of, schedule_from, twt
from batchshop.methods.search.start import best_dispatched
from batchshop.problem.instance import Instance

# Shares of the budget: each trial, and the main legs together. The rest polishes the best plan.
TRIAL, MAIN = 0.04, 0.7
# The best heat differs thirtyfold from shop to shop, so each of these gets a trial.
HEATS = (2.0, 0.5, 0.125, 0.03)
# Times the winning heat. A main leg has the time to recover from more disorder than a trial.
MAIN_FACTOR, POLISH_FACTOR = 2.0, 0.25
# Past this many iterations for each pair of operations, more legs do better than a longer one.
SATURATED = 50
# Every other leg is this hot, to leave a local optimum of a small shop.
WARM, HOT = 1.0, 4.0


def search(instance: Instance, settings: Settings) -> Outcome:
    budget = Budget(settings)
    start = best_dispatched(instance, budget)
    if budget.over(twt(start)):
        return Outcome(start)
    plan = plan_of(start)
    annealer = Annealer(instance.arrays, plan, budget, settings.seed)
    winner = min(HEATS, key=lambda heat: annealer.leg(plan, heat, TRIAL))
    legs = max(int(MAIN * budget.iterations() / (SATURATED * plan.size**2)), 1)
    for heat in islice(cycle([winner * MAIN_FACTOR, WARM, winner * MAIN_FACTOR, HOT]), legs):
        if budget.over(annealer.twt) or budget.used >= 1:
            break
        annealer.leg(annealer.best, heat, MAIN / legs)
    annealer.leg(annealer.best, winner * POLISH_FACTOR, 1.0)
    return Outcome(min(start, schedule_from(instance, annealer.best), key=twt))
