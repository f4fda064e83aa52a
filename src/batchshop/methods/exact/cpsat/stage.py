"""One stage of the model: its batches, and their machines, setups and calendars.

Operations are sorted by family and then by falling time, and the first operation of a batch leads
it. So each way to form batches is one solution, and the leader's variables are the batch's.
Operations, machines and families count within the stage, as in `StageTables`.
"""

from itertools import combinations, permutations
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from batchshop.methods.exact.bounds import fewest_batches
from batchshop.methods.exact.cpsat.horizon import downtime_within
from batchshop.methods.exact.cpsat.overlap import Span, limit_overlap
from batchshop.methods.exact.cpsat.scale import fit_scale
from batchshop.methods.exact.cpsat.shifts import Shifts
from batchshop.methods.exact.cpsat.ticks import Ticks
from batchshop.methods.proving import EPSILON
from batchshop.problem.feasibility import SIZE_TOLERANCE
from batchshop.problem.objective import Objective
from batchshop.problem.shop import PAUSE

MOST_SIZE = 2**30  # a capacity is cut into at most so many steps


class StageModel:
    """The variables and constraints of one stage. One of its identical machines stands for all.

    `start` and `end` hold the variables of all the shop's operations.
    """

    def __init__(
        self,
        model: CpModel,
        ticks: Ticks,
        objective: Objective,
        stage: int,
        start: list[Any],
        end: list[Any],
    ) -> None:
        self.model, self.ticks, self.tables = model, ticks, ticks.stages[stage]
        tables, shop = self.tables, ticks.shop
        self.rows, self.head = shop.operations[tables.operations], ticks.heads()[tables.operations]
        self.operations = range(len(tables.operations))
        self.family = np.searchsorted(tables.families, self.rows["family"])
        self.start, self.end = ([each[o] for o in tables.operations] for each in (start, end))

        self.machines = np.flatnonzero(shop.machines["stage"] == stage)
        self.free = ticks.at(shop.machines["free_at"][self.machines]).tolist()
        self.down = [downtime_within(shop, on, ticks.horizon) for on in self.machines.tolist()]
        self.shifts = {
            m: Shifts(model, ticks, int(on))
            for m, on in enumerate(self.machines)
            if shop.machines["stop_shift"][on] > shop.machines["first_shift"][on]
        }
        self.sequenced = tables.setup.any() or (objective.setup_cost and tables.setup_cost.any())
        self.identical = not self.sequenced and self._machines_are_identical()
        self.time = tables.time[:1] if self.identical else tables.time
        self.setup = ticks.scale.below(tables.setup)

        size = self.rows["size"]
        capacity = np.minimum(tables.capacity * (1 + SIZE_TOLERANCE), 2 * size.sum())
        self.sizes = fit_scale(size, 2 * EPSILON * size, capacity.max() / MOST_SIZE)
        self.size = self.sizes.below(size)
        self.capacity = np.floor(capacity / self.sizes.step).astype(np.int64)

        self.leads = [model.new_bool_var("") for _ in self.operations]
        # For each leader: whether its batch runs on a machine, and whether an operation joins it.
        self.on = [self._choose_machine(leader) for leader in self.operations]
        self.joins = [self._choose_followers(leader) for leader in self.operations]
        self._form_batches()
        # For each leader: its batch's time on each machine, and its length with any pauses.
        self.run_time = [self._run_times(leader) for leader in self.operations]
        self.length = [self._length(leader) for leader in self.operations]
        self.with_setup = [self._with_setup(leader) for leader in self.operations]
        # Each possible changeover: its row and column in `tables.setup`, and whether it happens.
        self.changeovers: list[tuple[int, int, Any]] = []
        self._share_machines()

    def short(self, leader: int) -> Any:
        """Return a variable that must be true if this leader's batch is below its minimum load."""
        size, joins = self.sizes.above(self.rows["size"]), self.joins[leader]
        load = LinearExpr.weighted_sum([*joins.values()], size[list(joins)].tolist())
        short = self.model.new_bool_var("")
        for machine, on in self.on[leader].items():
            least = self.tables.min_load[machine, self.family[leader]] * (1 - SIZE_TOLERANCE)
            missing = min(np.ceil(least / self.sizes.step), size.sum() + 1) - size[leader]
            self.model.add(load >= int(missing)).only_enforce_if([on, ~short])
        return short

    def _machines_are_identical(self) -> bool:
        tables, shifts = self.tables, [self.shifts.get(m) for m in range(len(self.machines))]
        calendars = {each and (each.at_close, each.spans.tobytes()) for each in shifts}
        by_machine = tables.time, tables.capacity, tables.min_load, np.array(self.free)
        equal = len(calendars) == 1 and all((table == table[0]).all() for table in by_machine)
        return equal and not any(map(len, self.down))

    def _choose_machine(self, leader: int) -> dict[int, Any]:
        eligible = np.flatnonzero(self.time[:, leader]).tolist()
        if len(eligible) == 1:
            return {eligible[0]: self.leads[leader]}
        on = {machine: self.model.new_bool_var("") for machine in eligible}
        self.model.add_exactly_one([~self.leads[leader], *on.values()])
        return on

    def _choose_followers(self, leader: int) -> dict[int, Any]:
        """Let each later operation join the leader, on the machines where they can share."""
        model, time, max_time, joins = self.model, self.time, self.rows["max_time"], {}
        spare = self.capacity[: len(time), [self.family[leader]]] - self.size[leader]
        fits = (time > 0) & (time[:, [leader]] > 0) & (self.size <= spare)
        fits &= (time[:, [leader]] <= max_time) & (time <= max_time[leader])
        fits &= (self.family == self.family[leader]) & (
            self.rows["job"] != self.rows["job"][leader]
        )
        for other in (leader + np.flatnonzero(fits[:, leader:].any(axis=0))).tolist():
            joins[other] = model.new_bool_var("")
            places = [on for machine, on in self.on[leader].items() if fits[machine, other]]
            everywhere = len(places) == len(self.on[leader])
            model.add_bool_or([~joins[other], *([self.leads[leader]] if everywhere else places)])
            model.add(self.start[other] == self.start[leader]).only_enforce_if(joins[other])
            model.add(self.end[other] == self.end[leader]).only_enforce_if(joins[other])
        return joins

    def _form_batches(self) -> None:
        """Put each operation in exactly one batch, and keep each batch within its capacity."""
        model = self.model
        for operation, joins, on in zip(self.operations, self.joins, self.on, strict=True):
            follows = [each[operation] for each in self.joins[:operation] if operation in each]
            model.add_exactly_one([self.leads[operation], *follows])
            if joins:
                spare = self.capacity[list(on), self.family[operation]] - self.size[operation]
                load = LinearExpr.weighted_sum([*joins.values()], self.size[list(joins)].tolist())
                model.add(load <= LinearExpr.weighted_sum([*on.values()], spare.tolist()))
        # This follows from the capacities, but CP-SAT would take long to learn it.
        share = self.ticks.alone.share[self.tables.operations]
        for family, fewest in enumerate(fewest_batches(self.family, share).tolist()):
            model.add(sum(self.leads[o] for o in np.flatnonzero(self.family == family)) >= fewest)

    def _run_times(self, leader: int) -> dict[int, Any]:
        """A batch runs for the time of its longest operation, which all the others must stand."""
        model, joins, max_time = self.model, self.joins[leader], self.rows["max_time"]
        run_time: dict[int, Any] = {}
        for machine, on in self.on[leader].items():
            time, ticks = self.time[machine], self.ticks.scale.below(self.time[machine]).tolist()
            run_time[machine] = ticks[leader]
            # Only machines with times of their own can make a follower the longer one.
            if longer := [ticks[o] * joins[o] for o in joins if time[o] > time[leader]]:
                run_time[machine] = model.new_int_var(ticks[leader], max(ticks), "")
                model.add_max_equality(run_time[machine], [ticks[leader], *longer])
                for one, other in combinations(joins, 2):
                    if time[one] > max_time[other] or time[other] > max_time[one]:
                        model.add_bool_or([~on, ~joins[one], ~joins[other]])
        return run_time

    def _length(self, leader: int) -> Any:
        """A batch lasts just its run time and pauses: longer would get round a waiting limit."""
        model, ticks, own = self.model, self.ticks, self.time[:, leader]
        pausing = [m for m, shifts in self.shifts.items() if shifts.at_close == PAUSE]
        longest = self.time[:, self.family == self.family[leader]].max()
        least, most = ticks.scale.below([own[own > 0].min(), longest]).tolist()
        length = model.new_int_var(least, ticks.last if pausing else most + ticks.play, "")
        model.add(self.start[leader] + length == self.end[leader])
        for machine, on in self.on[leader].items():
            extra = ticks.last if machine in pausing else ticks.play
            run_time = self.run_time[leader][machine]
            model.add_linear_constraint(length - run_time, 0, extra).only_enforce_if(on)
            if self.free[machine] > self.head[leader]:
                model.add(self.start[leader] >= self.free[machine]).only_enforce_if(on)
        return length

    def _batch(self, leader: int, present: Any) -> Span:
        return Span(self.start[leader], self.length[leader], self.end[leader], present)

    def _with_setup(self, leader: int) -> Span:
        """Return the span from the beginning of a batch's setup to the end of the batch."""
        model, last, batch = self.model, self.ticks.last, self._batch(leader, self.leads[leader])
        most = int(self.setup[:, self.family[leader]].max())
        if most == 0:
            return batch
        begin = model.new_int_var(int(self.head[leader]) - most, last, "")
        length = model.new_int_var(0, last + most, "")
        model.add_linear_constraint(batch.begin - begin, 0, most)
        model.add_linear_constraint(length - batch.length, 0, most)
        return batch._replace(begin=begin, length=length)

    def _share_machines(self) -> None:
        """Run one batch at a time on each machine, within its shifts and clear of its downtime."""
        model, count = self.model, len(self.machines)
        if self.identical or count > 1:
            limit_overlap(model, [self._batch(o, self.leads[o]) for o in self.operations], count)
        for machine in range(len(self.time)):
            on = {o: self.on[o][machine] for o in self.operations if machine in self.on[o]}
            for o in on if machine in self.shifts else ():
                batch, begin = self._batch(o, on[o]), self.with_setup[o].begin
                self.shifts[machine].keep(batch, begin, self.run_time[o][machine], self.head[o])
            if not self.identical:
                down = self.ticks.at(self.down[machine]).tolist()
                busy = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in down]
                busy += [
                    model.new_optional_interval_var(*self.with_setup[o][:3], on[o], "") for o in on
                ]
                model.add_no_overlap(busy)
            if self.sequenced:
                self._sequence(machine, on)

    def _sequence(self, machine: int, on: dict[int, Any]) -> None:
        """Find each batch's setup from a tour through the machine's batches and a depot, node 0."""
        model, node = self.model, {leader: number for number, leader in enumerate(on, 1)}
        unused = model.new_bool_var("")
        arcs = [(0, 0, unused)]
        for leader, present in on.items():
            first = self._changeover(len(self.tables.families) + machine, leader)
            arcs += [(0, node[leader], first), (node[leader], 0, model.new_bool_var(""))]
            arcs.append((node[leader], node[leader], ~present))
            model.add_implication(unused, ~present)
            model.add(self.with_setup[leader].begin >= self.free[machine]).only_enforce_if(present)
        for before, leader in permutations(on, 2):
            directly = self._changeover(self.family[before], leader)
            arcs.append((node[before], node[leader], directly))
            model.add(self.with_setup[leader].begin >= self.end[before]).only_enforce_if(directly)
        model.add_circuit(arcs)

    def _changeover(self, row: int, leader: int) -> Any:
        """Return a variable that is true if a batch's setup is the one in this row of the table."""
        happens, family = self.model.new_bool_var(""), self.family[leader]
        setup_end = self.with_setup[leader].begin + int(self.setup[row, family])
        self.model.add(setup_end == self.start[leader]).only_enforce_if(happens)
        self.changeovers.append((row, family, happens))
        return happens
