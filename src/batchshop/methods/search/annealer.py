"""The general search as `cooling.py` drives it: its state, its guide and its penalty."""

from typing import Any, cast

import numpy as np

from batchshop.arrays import Table
from batchshop.methods.search.annealing import ITERATION, anneal
from batchshop.methods.search.cooling import SLIGHT, Cooling, temperature_unit
from batchshop.methods.search.moves.selection import Operator, operators_for, roulette_wheel
from batchshop.methods.search.state import new_state
from batchshop.methods.search.timetable import Timetable
from batchshop.problem.objective import Objective
from batchshop.problem.shop import NONE, Shop

# A cycle cools from HOT to COLD temperature units. At its start, feedback steers the uphill
# acceptance rate to between LEAST_RATE and MOST_RATE.
HOT, COLD, LEAST_RATE, MOST_RATE = 3.0, 0.1, 0.02, 0.5
# A cycle starts cooler if it has fewer than THOROUGH iterations for each operation. A large budget
# is split into cycles of about SATURATED × operations² iterations.
THOROUGH, SATURATED = 6000, 200
# The iterations between two updates of the operators' shares.
UPDATE = 8000
# The guide's weight on the jobs' ends, in temperature units for a mean time; see `costs.py`.
END_GUIDE = 0.1
# Its weight on lateness at an earlier step, as a share of that at the last.
LATE_GUIDE = 0.5
# The bounds of the penalty, in multiples of the cost of delaying an average job. After each
# temperature it is multiplied by RAISE if the schedule is infeasible, and otherwise by LOWER (as in
# Vidal et al., 2012).
LEAST_PENALTY, MOST_PENALTY, RAISE, LOWER = 3.0, 1e6, 1.5, 0.9
# In this share of the trials, every batch that is timed again chooses its machine again.
REASSIGN = 0.1
# What repacking takes a machine's time to be worth, beside the same delay to an average job.
DELAY_PRICE = 2.0

_NOTHING = (np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), False)


class GeneralAnnealer:
    """Simulated annealing of the batches of any shop, for any objective."""

    def __init__(self, shop: Shop, objective: Objective, seed: int) -> None:
        self.state = new_state(shop, objective, seed)
        self.size = len(shop.operations)
        self.unit = temperature_unit(shop, objective)
        self.cooling = Cooling(HOT, COLD, LEAST_RATE, MOST_RATE, SATURATED * self.size**2)
        self.use(operators_for(self.state))
        self._run = run = cast(Any, self.state.run[0])
        self._rate = self.unit / run["mean_time"]  # the cost of delaying an average job
        run["delay_price"] = DELAY_PRICE * self._rate
        run["slight"] = SLIGHT * self.unit
        run["penalty"] = 10 * LEAST_PENALTY * self._rate
        run["reassign_share"] = REASSIGN
        if objective.makespan or objective.late_jobs:
            level = Objective(makespan=objective.makespan, late_jobs=objective.late_jobs)
            rate = temperature_unit(shop, level) / run["mean_time"]
            run["end_guide"] = END_GUIDE * rate / len(shop.jobs) ** 0.5
        if not shop.machines["always_open"].all():
            run["late_guide"] = LATE_GUIDE * objective.twt

    @property
    def is_limited(self) -> bool:
        """Whether the shop has limits for which batches may have to be held back."""
        return bool(self._run["limited"])

    @property
    def cost(self) -> float:
        """The cost of the current schedule, or ∞ if it is infeasible."""
        return np.inf if self._run["violation"] else float(self._run["cost"])

    @property
    def best_cost(self) -> float:
        """The cost of the best schedule, or ∞ if none was feasible."""
        return np.inf if self._run["best_violation"] else float(self._run["best_cost"])

    @property
    def rank(self) -> tuple[float, ...]:
        """The order of merit among the best schedules of several annealers; lower is better."""
        fields = ("best_violation", "best_cost", "best_count", "best_guide")
        return tuple(float(self._run[field]) for field in fields)

    @property
    def best(self) -> Timetable:
        """The best schedule that it has held."""
        return Timetable(self.state.best_start.copy(), self.state.best_machine.copy())

    def use(self, operators: Table[Operator]) -> None:
        """Make the trials with these operators."""
        self.operators, self._wheel, self._next_update = operators, np.zeros(1, np.int64), 0

    def load(self, timetable: Timetable, hold: bool = False) -> None:
        """Time a timetable and go on from it. With `hold`, keep the delays that serve a limit."""
        start, machine = timetable.start.astype(float), timetable.machine.astype(np.int64)
        listed = np.lexsort((self.state.members["recipe"], machine, start))
        anneal(self.state, self.operators, self._wheel, 0.0, 0, (listed, start, machine, hold))

    def restart(self) -> None:
        """Go back to the best schedule."""
        self.load(self.best, hold=True)

    def anneal(self, temperature: float, iterations: int) -> tuple[int, float]:
        """Anneal at one temperature. Return how many trials moved a batch, and went uphill."""
        run = self._run
        if run["work"] >= self._next_update:
            self._next_update = int(run["work"]) + UPDATE * ITERATION
            self._wheel = roulette_wheel(self.operators)
        run["tried"] = run["uphill"] = 0
        work = iterations * ITERATION
        anneal(self.state, self.operators, self._wheel, temperature * self.unit, work, _NOTHING)
        penalty = run["penalty"] / self._rate * (RAISE if run["violation"] else LOWER)
        run["penalty"] = min(max(penalty, LEAST_PENALTY), MOST_PENALTY) * self._rate
        return int(run["tried"]), float(run["uphill"])

    def keep_steady(self, plan: Timetable, change_cost: float) -> None:
        """Charge for each operation that leaves its place in an earlier plan.

        Call this before any schedule is loaded.
        """
        known = np.flatnonzero(np.isfinite(plan.start) & (plan.machine != NONE))
        places = plan.start[known] + 1j * plan.machine[known]  # sorts by start, then by machine
        _, first, home, count = np.unique(places, True, True, True)
        homes = self.state.homes[: len(first)]
        homes["machine"], homes["first"] = plan.machine[known[first]], known[first]
        homes["count"], self.state.members["home"][known] = count, home
        self.keep_machines()
        self.use(operators_for(self.state))
        self._run["change_cost"], self._run["reassign_share"] = change_cost, 0.0
        self.limit_temperature(2 * change_cost / self.unit)

    def keep_machines(self) -> None:
        """Leave each batch on its machine, even if an identical one is free sooner."""
        self.state.stages["identical"] = False

    def fit_to(self, iterations: float) -> None:
        """Start cooler if there are few iterations, which could not recover from much disorder."""
        share = min(iterations / (THOROUGH * self.size), 1)
        hot, cold, least_rate, *rest = self.cooling
        self.cooling = Cooling(hot * share, cold * share**0.5, least_rate * share, *rest)

    def limit_temperature(self, hot: float) -> None:
        """Stay near the best schedule, which a high temperature would only spoil."""
        if hot < self.cooling.hot:
            self.cooling = self.cooling._replace(hot=hot, cold=hot / 5, least_rate=0.0)

    def begin_tidying(self) -> None:
        """From now on keep the cost, and lower the number of batches and then the jobs' ends."""
        run = self._run
        self.cooling = self.cooling._replace(hot=0.02, cold=0.001, least_rate=0.0, most_rate=1.0)
        run["tidying"], run["best_guide"] = True, np.inf
        run["batch_guide"], run["end_guide"], run["late_guide"] = self.unit, 0.005 * self._rate, 0.0
