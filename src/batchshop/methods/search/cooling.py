"""Legs of annealing, each from a heat down to none, and how a budget is spent on them."""

import time
from itertools import cycle
from typing import Protocol

from batchshop.methods.search.budget import Budget
from batchshop.methods.search.tune import P
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

# A leg cools geometrically to this share of its heat.
COOLING = 0.03
# In its last two shares, the heat fades to nothing and then stays there.
FADE, QUENCH = 0.1, 0.05
# Shares of the budget: each trial of a heat, and the main legs together. The rest polishes.
TRIAL, MAIN = 0.04, 0.76
# Times the winning heat. A main leg has the time to recover from more disorder than a trial.
MAIN_FACTOR, POLISH_FACTOR = 2.0, 0.25
# Past this many iterations for each pair of operations, more legs do better than a longer one.
SATURATED = 50
# Every other leg is this hot, to leave a local optimum of a small shop.
WARM, HOT = 1.0, 4.0
# A search has converged when this many legs have found its best cost again.
CONVERGED = 12


class Annealer(Protocol):
    heats: tuple[float, ...]  # to be tried: the best differs thirtyfold from shop to shop
    size: int  # of what it arranges

    @property
    def cost(self) -> float: ...

    @property
    def best_cost(self) -> float: ...

    def restart(self, best: bool) -> None:
        """Go back to the best schedule, or else to the first."""

    def anneal(self, heat: float, iterations: int) -> None:
        """At a heat in multiples of `heat_unit`."""


def heat_unit(shop: Arrays, objective: Objective) -> float:
    """About what it costs when an average job slips by one operation."""
    times = times_of(shop)
    time, weight = float(times[times > 0].mean()), float(shop.weight.mean())
    timed = (objective.twt + objective.flow_time) * weight + 0.2 * objective.makespan
    return (time * timed + 0.5 * objective.late_jobs + 0.5 * objective.batches) or 1.0


def cool(annealers: list[Annealer], budget: Budget, share: float) -> None:
    """Spend a share of the budget, on the annealer that does best in a trial."""
    end = min(budget.used + share, 1.0)
    annealer = annealers[0]
    key = "a" if hasattr(annealer, "menu") else "ga" if hasattr(annealer, "begin") else "oa"
    level = P(key, annealer.agitation)
    if len(annealers) > 1:
        annealer = min(annealers, key=lambda each: leg(each, level, budget, share * TRIAL))
    main = end - budget.used
    legs = max(int(main * budget.iterations() / (P("sat", SATURATED) * annealer.size**2)), 1)
    legs = int(P("legs", legs))
    factors, again = cycle([1.0, P("hot", 3), 1.0, P("warm", 0.3)]), 0
    for _ in range(legs):
        before = annealer.best_cost
        if budget.over(before) or budget.used >= end or (budget.open and again >= CONVERGED):
            break
        cost = leg(annealer, level * next(factors), budget, main / legs)
        again = 0 if cost < before else again + (cost <= before * (1 + 1e-9))
    P.note = (
        P.note
        or f"{annealer.heat:.2g}x{legs}~{budget._done / (time.perf_counter() - budget._began) / 1e6:.1f}k{annealer.run['tried'] / (budget.step(1) / 1e3):.0f}"
    )


def leg(annealer: Annealer, level: float, budget: Budget, share: float) -> float:
    """Spend a share of the budget, or what is left of it. Gives the cost at the end."""
    first, run, heat = budget.used, annealer.run, annealer.heat
    last = min(first + share, 1.0)
    step = budget.step(last - first)
    if first < last and not budget.over(annealer.best_cost):
        annealer.restart(True)
    while (used := budget.used) < last and not budget.over(annealer.best_cost):
        progress = (used - first) / (last - first)
        run["tried"] = run["raised"] = 0
        annealer.anneal(heat * (progress < 1 - P("quench", 0.03)), budget.take(step))
        wanted = level * P("cool", COOLING) ** progress * run["tried"]
        heat = min(heat * min((wanted + 3) / (run["raised"] + 3), 4) ** P("gain", 0.2), 100)
        if progress < 0.15:
            annealer.heat = heat
    return annealer.cost
