"""The cooling schedule, and how a budget is spent on cooling cycles.

The temperature falls geometrically, and is corrected by feedback from the rate of accepted uphill
moves, after Lam and Delosme (1988).
"""

from itertools import cycle
from typing import NamedTuple, Protocol

from batchshop.methods.search.budget import Budget
from batchshop.methods.search.timetable import Timetable
from batchshop.problem.objective import Objective
from batchshop.problem.shop import Shop
from batchshop.problem.tabulate import least_times

# In this last share of a cycle, the temperature fades to 0.
FADE = 0.12
# Over one cycle, the target rate of accepted uphill moves falls to FINAL_RATE of its start. The
# temperature is corrected by (target ÷ observed rate) ** GAIN.
FINAL_RATE, GAIN = 0.03, 0.1
# A change of less than this many temperature units counts for less in the uphill rate.
SLIGHT = 0.05
# A cycle that is at so many times the best cost at one of these shares of its length has gone
# astray, as it can when few jobs are late. It goes on from the best schedule instead.
ASTRAY, CHECKPOINTS = 2.0, (0.3, 0.45, 0.6)
# Where there is a choice of annealers, each gets a pilot run on this share of the budget.
PILOT = 0.06
# Of a small shop's many cycles, every other one is hotter or cooler by such a factor.
FACTORS = (1.0, 3.0, 1.0, 0.3)
# A search has converged when this many cycles have found its best cost again.
CONVERGED = 12


class Cooling(NamedTuple):
    """A cycle cools from `hot` to `cold`, in multiples of `temperature_unit`.

    The right temperatures differ a hundredfold between shops. So the temperature is raised while
    the share of trials that go uphill is below `least_rate`, and lowered while it is above
    `most_rate`. A cycle of more than `saturated` iterations does no better than several short ones.
    """

    hot: float
    cold: float
    least_rate: float
    most_rate: float
    saturated: float


class Annealer(Protocol):
    """What the cooling schedule drives. Costs are ∞ for a schedule that is infeasible."""

    cooling: Cooling

    @property
    def cost(self) -> float:
        """The cost of the current schedule."""

    @property
    def best_cost(self) -> float:
        """The cost of the best schedule so far."""

    @property
    def best(self) -> Timetable:
        """The best schedule so far."""

    def restart(self) -> None:
        """Go back to the best schedule."""

    def anneal(self, temperature: float, iterations: int) -> tuple[int, float]:
        """Anneal at one temperature. Return the trials counted, and the uphill moves accepted.

        Their ratio is the uphill rate. The general search counts only trials that move a batch.
        """


def temperature_unit(shop: Shop, objective: Objective) -> float:
    """Return about what it costs when an average job slips by one operation."""
    time, weight = float(least_times(shop).mean()), float(shop.jobs["weight"].mean())
    by_time = (objective.twt + objective.flow_time) * weight + 0.1 * objective.makespan
    by_count = objective.late_jobs + objective.batches + objective.short_batches
    unit = time * (by_time + 0.1 * objective.run_time) + 0.2 * by_count
    if objective.setup_time:
        setups = max(
            shop.recipes["setup"].mean(),
            shop.changeover_times.sum() / max(shop.changeover_times.size, 1),
        )
        unit += 0.2 * objective.setup_time * setups
    if objective.setup_cost and shop.changeover_costs.size:
        unit += 0.2 * objective.setup_cost * shop.changeover_costs.mean()
    return float(unit) or 1.0


def cool(annealers: list[Annealer], budget: Budget, share: float) -> None:
    """Spend a share of the budget on cooling cycles of the annealer that wins a pilot run."""
    end, annealer = min(budget.used + share, 1.0), annealers[0]
    if len(annealers) > 1:
        annealer = min(annealers, key=lambda each: cooling_cycle(each, budget, share * PILOT))
    rest = end - budget.used
    cycles = max(int(rest * budget.iterations() / annealer.cooling.saturated), 1)
    repeats = 0
    for _, factor in zip(range(cycles), cycle(FACTORS)):
        before = annealer.best_cost
        if budget.over(before) or budget.used >= end or (budget.open and repeats >= CONVERGED):
            break
        cost = cooling_cycle(annealer, budget, rest / cycles, factor)
        repeats = 0 if cost < before else repeats + (cost <= before * (1 + 1e-9) < float("inf"))


def cooling_cycle(annealer: Annealer, budget: Budget, share: float, factor: float = 1.0) -> float:
    """Cool once from the best schedule, on a share of the budget. Return the cost at the end."""
    first, (hot, cold, least_rate, most_rate, _) = budget.used, annealer.cooling
    last = min(first + share, 1.0)
    step, correction, passed = budget.step(last - first), 1.0, 0
    if first < last and not budget.over(annealer.best_cost):
        annealer.restart()
    while (used := budget.used) < last and not budget.over(annealer.best_cost):
        progress = (used - first) / (last - first)
        if passed < len(CHECKPOINTS) and progress >= CHECKPOINTS[passed]:
            passed += 1
            if annealer.cost > ASTRAY * annealer.best_cost:
                annealer.restart()
        cooled, fade = min(progress / (1 - FADE), 1), max(progress - 1 + FADE, 0) / FADE
        temperature = correction * (hot * factor) ** (1 - cooled) * cold**cooled
        temperature *= 0.02**fade * (fade < 0.85)
        tried, uphill = annealer.anneal(temperature, budget.take(step))
        if not fade:
            scale = factor * FINAL_RATE**cooled * tried
            target = min(max(uphill, least_rate * scale), most_rate * scale)
            correction = min(correction * ((target + 3) / (uphill + 3)) ** GAIN, 100)
    return annealer.cost
