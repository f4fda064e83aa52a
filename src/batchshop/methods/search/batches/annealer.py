"""The batch search, as the schedule of heats drives it."""

import heapq
from copy import deepcopy

import numpy as np

from batchshop.methods.search.batches.anneal import ITERATION, anneal
from batchshop.methods.search.batches.moves.menu import draws, menu_for
from batchshop.methods.search.batches.state import NONE, Best, State, new_state
from batchshop.methods.search.cooling import SLIGHT, Cooling, heat_unit
from batchshop.methods.search.plans import ANY, Plan
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Objective
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import Arrays, times_of

# Iterations between two looks at what the moves achieve.
LOOK = 8000
# What the jobs' ends count for where the objective is level over most moves.
LEAN = 0.1
HOT, COLD, CALM, WILD = 3.0, 0.1, 0.02, 0.5
# Iterations for each operation, and for each pair of them.
THOROUGH, SATURATED = 6000, 50


class BatchAnnealer:
    """`best` is the best plan that it has held, by cost, then batches, then ends."""

    def __init__(self, shop: Arrays, objective: Objective, seed: int) -> None:
        self.state = new_state(shop, objective, seed)
        self.menu = menu_for(self.state)
        self.run = self.state.run[0]
        times = times_of(shop)
        self._best = Best(*np.full((2, *times.shape), ANY), *np.zeros((2, *times.shape)))
        self._saved, self._draws = Plan(*self._best[:3]), np.zeros(1, np.int64)
        self._time = float(times[times > 0].mean())
        self.unit = heat_unit(shop, objective)
        self.run["slight"] = SLIGHT * self.unit
        self.size = int(np.count_nonzero(times))
        self.cooling = Cooling(HOT, COLD, CALM, WILD, SATURATED * self.size**2)
        self._looked = -LOOK * ITERATION
        if objective.makespan or objective.late_jobs:
            self.run["lean_end"] = LEAN * self.unit / self._time / len(shop.family) ** 0.5

    @property
    def best(self) -> Plan:
        return deepcopy(self._saved).in_order(self._best.start)

    @property
    def best_cost(self) -> float:
        return float(self.run["best"])

    @property
    def cost(self) -> float:
        return float(self.run["cost"])

    @property
    def rank(self) -> tuple[float, ...]:
        return self.best_cost, float(self.run["best_used"]), float(self.run["best_ends"])

    def restart(self) -> None:
        if not self.load(self.best):
            # Listed by start, the batches can meet a full buffer in another order than they did.
            self.load(self._saved)

    def heat_for(self, iterations: float) -> None:
        """A short run could not recover from much disorder."""
        hot = HOT * min(iterations / (THOROUGH * self.size), 1)
        self.cooling = self.cooling._replace(
            hot=hot, cold=COLD * (hot / HOT) ** 0.5, calm=CALM * hot / HOT
        )

    def focus(self, middle: float, breadth: float) -> None:
        """Start moves only in a part of each list, given in shares of its length."""
        self.run["focus"], self.run["breadth"] = (
            min(max(middle - breadth / 2, 0), 1 - breadth),
            breadth,
        )

    def polish(self) -> None:
        """The best plan comes from another search, and heat would only spoil it."""
        self.cooling = self.cooling._replace(hot=0.1, cold=0.02, calm=0.0, wild=0.01)

    def load(self, plan: Plan) -> bool:
        self.run["loading"] = 1
        return anneal(self.state, self.menu, self._draws, 0.0, 0, self._best, plan)

    def anneal(self, heat: float, iterations: int) -> None:
        if self.run["work"] >= self._looked + LOOK * ITERATION:
            self._looked, self._draws = int(self.run["work"]), draws(self.menu)
        work = iterations * ITERATION
        anneal(self.state, self.menu, self._draws, heat * self.unit, work, self._best, self._saved)

    def tidy(self) -> None:
        """From now on keep the cost, and lower the number of batches and then the jobs' ends."""
        self.cooling = self.cooling._replace(hot=0.2, cold=0.01, calm=0.0, wild=1.0)
        self.run["strict"], self.run["lean_batch"] = 1, self.unit
        self.run["lean_end"] = 0.05 * self.unit / self._time


def timed(instance: Instance, plan: Plan) -> Schedule | None:
    """The schedule of a plan, in the instance's own numbers. None if it breaks a rule."""
    annealer = BatchAnnealer(instance.arrays, Objective(), 0)
    if not annealer.load(plan):
        return None
    state = annealer.state
    where = state.operations["batch"][1:].reshape(plan.position.shape)
    if state.ALIKE:
        _number_machines(state)
    start, machine = state.batches["start"][where], state.batches["machine"][where] + 1
    return Schedule(instance, np.where(where == NONE, np.nan, start), machine * (where != NONE))


def _number_machines(state: State) -> None:
    """Like machines are timed without names. Each batch took the one that was free first."""
    for stage, order in zip(state.stages, state.order, strict=True):
        listed, free = order[: stage["count"]], [(0.0, m) for m in range(stage["machines"])]
        ends = state.batches["end"][listed].tolist()
        state.batches["machine"][listed] = [
            heapq.heapreplace(free, (e, free[0][1]))[1] for e in ends
        ]
