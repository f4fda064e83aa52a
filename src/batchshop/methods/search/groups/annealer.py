"""The group search, as the schedule of heats drives it."""

import numpy as np

from batchshop.arrays import Ints
from batchshop.methods.search.cooling import SLIGHT, Cooling, heat_unit
from batchshop.methods.search.groups import moves
from batchshop.methods.search.groups.anneal import ITERATION, anneal, write_out
from batchshop.methods.search.groups.state import VISIT, WIDTH, new_state
from batchshop.methods.search.plans import Plan, listed
from batchshop.methods.search.structure import can_batch
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

SHARES = {
    moves.SHIFT: 6,
    moves.SWAP: 3,
    moves.SWAP_JOBS: 6,
    moves.MOVE_JOB: 4,
    moves.RECUT: 4,
    moves.SPLIT: 3,
    moves.SHIFT_AND_FILL: 6,
    moves.SWAP_AND_FILL: 6,
    moves.RETIME: 4,
    moves.OPEN: 4,
    moves.CLOSE: 2,
}
# The most stages whose batches, or whose capacities, make a start.
STARTS = 5
# Iterations for each pair of jobs.
SATURATED = 200
# What a machine's time counts for, beside the same delay to an average job.
LEAN = 0.1
WITHOUT_BATCHING = (moves.SHIFT, moves.SWAP)


class GroupAnnealer:
    """`best` is the best plan that it has held."""

    def __init__(self, shop: Arrays, objective: Objective, seed: int) -> None:
        self.state = new_state(shop, objective, seed)
        self.run = self.state.run[0]
        self.cooling = Cooling(1.2, 0.2, 0.02, 0.3, SATURATED * len(shop.family) ** 2)
        kinds = list(SHARES if can_batch(shop) else WITHOUT_BATCHING)
        self._menu = np.repeat(kinds, [SHARES[kind] for kind in kinds])
        self._unit, times = heat_unit(shop, objective), times_of(shop)
        time = times[times > 0].mean()
        level = 0.5 / shop.machines.sum() if objective.makespan or objective.late_jobs else 0.0
        self.run["slight"], self.run["nudge"] = SLIGHT * self._unit, time / 2
        self.run["unit"] = self._unit
        self.run["lean"] = (LEAN + level) * self._unit / time

    @property
    def cost(self) -> float:
        return float(self.run["cost"])

    @property
    def best_cost(self) -> float:
        return float(self.run["best"])

    @property
    def best(self) -> Plan:
        self.restart()
        visits = np.zeros(times_of(self.state.shop).shape, VISIT)
        write_out(self.state, visits)
        return listed(visits["start"], visits["machine"], visits["end"])

    def begin(self, plan: Plan) -> bool:
        """Start from the best of several ways to form groups. Single jobs keep every limit."""
        state = self.state
        rooms = np.where(state.rooms > 0, state.rooms, np.inf)
        stages = np.unique(np.linspace(0, len(rooms) - 1, STARTS).astype(int))
        arrival = np.argsort(state.jobs["release"], kind="stable")
        for room in np.unique([*rooms[stages], rooms.min(axis=0)], axis=0):
            for jobs in (np.argsort(state.jobs["rank"]), arrival):
                self._load(self._filled(jobs, room.tolist()))
        for position in plan.position[stages]:
            if position.min() >= 0 and np.bincount(position).max() <= WIDTH:
                self._load(position)
        return self._load(
            state.best_place.copy() if self.best_cost < np.inf else state.jobs["rank"]
        )

    def restart(self) -> None:
        self._load(self.state.best_place.copy())

    def anneal(self, heat: float, iterations: int) -> None:
        if not anneal(self.state, self._menu, heat * self._unit, iterations * ITERATION):
            self.restart()

    def _filled(self, jobs: Ints, room: list[float]) -> Ints:
        """Each job's group, if in this order they fill up the latest group of their family."""
        families, sizes = (self.state.jobs[name].tolist() for name in ("family", "size"))
        place, count = np.empty(len(jobs), np.int64), 0
        filling: dict[int, list[float]] = {}
        for job in jobs.tolist():
            group = filling.get(family := families[job])
            if not group or group[1] + sizes[job] > room[family] or group[2] == WIDTH:
                group = filling[family] = [count, 0.0, 0]
                count += 1
            place[job], group[1], group[2] = group[0], group[1] + sizes[job], group[2] + 1
        return place

    def _load(self, place: Ints) -> bool:
        """Each job's group is given by its position, which becomes its number."""
        state, count = self.state, int(place.max()) + 1
        jobs = np.lexsort((state.jobs["rank"], place))
        sizes = np.bincount(place)
        state.members[place[jobs], np.arange(len(jobs)) - (sizes.cumsum() - sizes)[place[jobs]]] = (
            jobs
        )
        state.groups["size"][:count], state.groups["family"][place] = sizes, state.jobs["family"]
        state.groups["special"][:count] = np.bincount(place, state.jobs["special"])
        state.groups["load"][:count] = np.bincount(place, state.jobs["size"])
        state.order[:] = state.trial[:] = np.arange(len(state.order))
        state.spare[:] = state.order[::-1]
        self.run["count"], self.run["spares"], self.run["cost"] = (
            count,
            len(state.spare) - count,
            np.inf,
        )
        return anneal(state, self._menu, 0.0, 0)
