"""The annealer of groups as `cooling.py` drives it, and the phase of the search that uses it."""

from typing import Any, cast

import numpy as np

from batchshop.arrays import Ints
from batchshop.methods.search.annealer import GeneralAnnealer
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.cooling import SLIGHT, Cooling, cool, cooling_cycle
from batchshop.methods.search.groups import moves
from batchshop.methods.search.groups.annealing import ITERATION, anneal
from batchshop.methods.search.groups.state import WIDTH, new_state
from batchshop.methods.search.state import has_identical_machines
from batchshop.methods.search.timetable import Timetable
from batchshop.problem.shop import NONE, Shop

# How often each move is tried.
SHARES = {
    moves.SHIFT: 6,
    moves.SWAP: 3,
    moves.SWAP_JOBS: 6,
    moves.MOVE_JOB: 4,
    moves.RECUT: 4,
    moves.SPLIT: 3,
    moves.SHIFT_AND_REFILL: 6,
    moves.SWAP_AND_REFILL: 6,
    moves.RETIME: 4,
    moves.OPEN: 4,
    moves.CLOSE: 2,
}
HOT, COLD, LEAST_RATE, MOST_RATE = 1.2, 0.2, 0.02, 0.3
# Cycles end at very different costs, so several short ones do better than a long one. Each has so
# many iterations for each job, and all together at most so many for each pair of jobs.
CYCLE, ENOUGH = 2500, 400
# The least price of a machine's time, beside the same delay to an average job.
BASE_PRICE = 0.1
# The groups get this share of the budget as a pilot run, and that share more if they win it.
# The general search then stays below the temperature POLISHING.
PILOT, SHARE, POLISHING = 0.06, 0.7, 0.1
# An order of more than MOST_JOBS takes too long to time. A flow shop of at most FEW_STAGES, with
# identical machines and no limits, does better under the general search.
MOST_JOBS, FEW_STAGES = 2000, 4


def suits_groups(shop: Shop) -> bool:
    """Tell whether this is a flow shop with limits, unrelated machines, setups or many stages."""
    operations = shop.operations
    later = operations[operations["previous"] != NONE]
    if not len(later) or (later["stage"] <= operations["stage"][later["previous"]]).any():
        return False
    if (later["size"] != operations["size"][later["previous"]]).any():  # as in a locked batch
        return False
    if len(shop.jobs) < 3 or max(len(shop.jobs), len(shop.machines)) > MOST_JOBS:
        return False
    limited = np.isfinite(later["max_wait"]).any() or np.isfinite(shop.stages["buffer"]).any()
    identical = all(has_identical_machines(shop, stage) for stage in range(len(shop.stages)))
    return bool(limited or not identical or len(shop.stages) > FEW_STAGES)


def anneal_groups(general: GeneralAnnealer, seed: int, budget: Budget) -> None:
    """Anneal an order of groups if it beats the general search in a pilot run, and hand it over."""
    if budget.over(general.best_cost) or budget.used >= 1:
        return
    groups, before = GroupAnnealer(general, seed), general.best_cost
    if groups.best_cost == np.inf:
        return
    enough = ENOUGH * len(groups.state.jobs) ** 2 / budget.iterations()
    cooling_cycle(groups, budget, min(PILOT, enough))
    if groups.best_cost < before:
        cool([groups], budget, min(SHARE, enough))
        general.load(groups.best, hold=True)
        if enough > SHARE and general.best_cost < before:
            general.limit_temperature(POLISHING)


class GroupAnnealer:
    """Anneals an order of groups. It starts from the best of several ways to form them."""

    def __init__(self, general: GeneralAnnealer, seed: int) -> None:
        self.state = state = new_state(general.state, seed)
        self._run = run = cast(Any, state.run[0])
        self.cooling = Cooling(HOT, COLD, LEAST_RATE, MOST_RATE, CYCLE * len(state.jobs))
        batching = general.state.recipes["batching"].any()
        kinds = list(SHARES) if batching else [moves.SHIFT, moves.SWAP]
        self._wheel = np.repeat(kinds, [SHARES[kind] for kind in kinds])
        mean_time, objective = general.state.run["mean_time"][0], state.objective
        # A makespan or a count of late jobs is level over many orders, and needs a stronger guide.
        level = 0.5 / len(state.shop.machines) if objective.makespan or objective.late_jobs else 0.0
        run["unit"], run["slight"] = general.unit, SLIGHT * general.unit
        run["delay"] = mean_time / 2
        run["base_price"] = (BASE_PRICE + level) * general.unit / mean_time
        self._load_starts(general.best)

    @property
    def cost(self) -> float:
        """The cost of the current order, or ∞ if it cannot be timed."""
        return float(self._run["cost"])

    @property
    def best_cost(self) -> float:
        """The cost of the best order so far."""
        return float(self._run["best"])

    @property
    def best(self) -> Timetable:
        """The schedule of the best order."""
        self.restart()
        return Timetable(self.state.start.copy(), self.state.machine.copy())

    def restart(self) -> None:
        """Go back to the best order."""
        self._load(self.state.best_position.copy())

    def anneal(self, temperature: float, iterations: int) -> tuple[int, float]:
        """Anneal at one temperature. Return the number of trials, and how many went uphill."""
        run = self._run
        run["tried"] = run["uphill"] = 0
        if not anneal(self.state, self._wheel, temperature * run["unit"], iterations * ITERATION):
            self.restart()
        return int(run["tried"]), float(run["uphill"])

    def _load_starts(self, schedule: Timetable) -> None:
        """Try groups that fill each step's machines, a schedule's batches, and single jobs."""
        jobs, steps = self.state.jobs, self.state.routes["steps"]
        capacities = np.where(self.state.capacities > 0, self.state.capacities, np.inf)
        tried = np.unique(np.linspace(0, steps.max() - 1, 5).astype(int))
        for capacity in np.unique([*capacities.T[tried], capacities.min(axis=1)], axis=0):
            for key in ("rank", "release"):
                self._load(self._filled(np.argsort(jobs[key], kind="stable"), capacity.tolist()))
        for step in tried:
            operation = jobs["first"] + np.minimum(step, steps[jobs["route"]] - 1)
            keys = np.c_[schedule.start[operation], schedule.machine[operation], jobs["route"]]
            position = np.unique(keys, return_inverse=True, axis=0)[1].ravel()
            if np.bincount(position).max() <= WIDTH:
                self._load(position)
        if self.best_cost == np.inf:
            self._load(jobs["rank"].astype(np.int64))

    def _filled(self, jobs: Ints, capacity: list[float]) -> Ints:
        """Return each job's group, if in this order they fill up their route's latest group."""
        routes, sizes = (self.state.jobs[name].tolist() for name in ("route", "size"))
        position, count = np.empty(len(jobs), np.int64), 0
        filling: dict[int, tuple[int, float, int]] = {}  # the group, its load and its jobs
        for job in jobs.tolist():
            group, load, size = filling.get(routes[job], (0, 0.0, WIDTH))
            if size == WIDTH or load + sizes[job] > capacity[routes[job]]:
                group, load, size, count = count, 0.0, 0, count + 1
            position[job], filling[routes[job]] = group, (group, load + sizes[job], size + 1)
        return position

    def _load(self, position: Ints) -> None:
        """Time an order that is given by each job's position, which becomes its group's number."""
        state, run, sizes = self.state, self._run, np.bincount(position)
        jobs, count = np.lexsort((state.jobs["rank"], position)), len(sizes)
        groups = position[jobs]
        state.members[groups, np.arange(len(jobs)) - (sizes.cumsum() - sizes)[groups]] = jobs
        state.groups["size"][:count], state.groups["route"][position] = sizes, state.jobs["route"]
        state.groups["load"][:count] = np.bincount(position, state.jobs["size"])
        state.order[:] = state.trial[:] = np.arange(len(state.order))
        state.spare[:] = state.order[::-1]
        run["count"], run["spares"], run["cost"] = count, len(state.spare) - count, np.inf
        anneal(state, self._wheel, 0.0, 0)
