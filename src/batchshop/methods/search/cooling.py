"""Legs of annealing, each from a heat down to none, and how a budget is spent on them."""

from itertools import cycle
from typing import NamedTuple, Protocol

from batchshop.arrays import Record
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.plans import Plan
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

# In the last share of a leg, the heat fades to nothing.
FADE = 0.12
# The agitation that is allowed falls to this share in a leg, and pulls on the heat with this power.
CALMING, PULL = 0.03, 0.1
# A change of less than this many of the heat's units counts for less as agitation.
SLIGHT = 0.05
# The share of the budget for the trial of each annealer, where there is a choice.
TRIAL = 0.06
# Of a small shop's many legs, every other one is hotter or cooler.
FACTORS = (1.0, 3.0, 1.0, 0.3)
# A search has converged when this many legs have found its best cost again.
CONVERGED = 12


class Cooling(NamedTuple):
    """A leg cools geometrically from `hot` to `cold`, in multiples of `heat_unit`.

    The right heats differ a hundredfold between shops. So the heat is raised while the agitation,
    the share of trials that go uphill, is below `calm`, and lowered while it is above `wild`. A
    leg of more than `saturated` iterations does no better than several shorter ones.
    """

    hot: float
    cold: float
    calm: float
    wild: float
    saturated: float


class Annealer(Protocol):
    cooling: Cooling
    run: Record  # counts what was `tried`, and how much of that `raised` the cost

    @property
    def cost(self) -> float: ...

    @property
    def best_cost(self) -> float: ...

    @property
    def best(self) -> Plan: ...

    def restart(self) -> None:
        """Go back to the best schedule."""

    def anneal(self, heat: float, iterations: int) -> None: ...


def heat_unit(shop: Arrays, objective: Objective) -> float:
    """About what it costs when an average job slips by one operation."""
    times = times_of(shop)
    time, weight = float(times[times > 0].mean()), float(shop.weight.mean())
    timed = (objective.twt + objective.flow_time) * weight + 0.1 * objective.makespan
    return (time * timed + 0.2 * objective.late_jobs + 0.2 * objective.batches) or 1.0


def cool(annealers: list[Annealer], budget: Budget, share: float) -> None:
    """Spend a share of the budget, on the annealer that does best in a trial."""
    end, annealer = min(budget.used + share, 1.0), annealers[0]
    if len(annealers) > 1:
        annealer = min(annealers, key=lambda each: leg(each, budget, share * TRIAL))
    rest = end - budget.used
    legs = max(int(rest * budget.iterations() / annealer.cooling.saturated), 1)
    again = 0
    for _, factor in zip(range(legs), cycle(FACTORS)):
        before = annealer.best_cost
        if budget.over(before) or budget.used >= end or (budget.open and again >= CONVERGED):
            break
        cost = leg(annealer, budget, rest / legs, factor)
        again = 0 if cost < before else again + (cost <= before * (1 + 1e-9))


def leg(annealer: Annealer, budget: Budget, share: float, factor: float = 1.0) -> float:
    """Spend a share of the budget, or what is left of it. Gives the cost at the end."""
    first, run, (hot, cold, calm, wild, _) = budget.used, annealer.run, annealer.cooling
    last = min(first + share, 1.0)
    step, correction = budget.step(last - first), 1.0
    if first < last and not budget.over(annealer.best_cost):
        annealer.restart()
    while (used := budget.used) < last and not budget.over(annealer.best_cost):
        progress = (used - first) / (last - first)
        cooled, fade = min(progress / (1 - FADE), 1), max(progress - 1 + FADE, 0) / FADE
        heat = correction * (hot * factor) ** (1 - cooled) * cold**cooled
        run["tried"] = run["raised"] = 0
        annealer.anneal(heat * 0.02**fade * (fade < 0.85), budget.take(step))
        if not fade:
            scale = factor * CALMING**cooled * run["tried"]
            wanted = min(max(run["raised"], calm * scale), wild * scale)
            correction = min(correction * ((wanted + 3) / (run["raised"] + 3)) ** PULL, 100)
    return annealer.cost
