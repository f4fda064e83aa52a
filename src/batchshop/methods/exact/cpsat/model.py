"""The whole model: the stages linked along the routes, the objective, and the way to a schedule."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from batchshop.methods.exact.bounds import grace
from batchshop.methods.exact.cpsat.overlap import Span, limit_overlap
from batchshop.methods.exact.cpsat.scale import fit_scale
from batchshop.methods.exact.cpsat.stage import StageModel
from batchshop.methods.exact.cpsat.ticks import Ticks
from batchshop.methods.proving import EPSILON
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Objective
from batchshop.problem.schedule import Schedule
from batchshop.problem.shifting import buffer_gates, left_shifted
from batchshop.problem.shop import NONE, PAUSE

# The unit of cost is chosen so that the largest possible objective is at most MOST_COST units, and
# the smallest coefficient at most FINEST_COST units.
MOST_COST = 2**60
FINEST_COST = 2**30


class Term(NamedTuple):
    """One summand of the objective."""

    rate: float
    variable: Any
    most: int = 1  # the variable's upper limit


class Model:
    """The constraint model of a shop. A schedule's value is at least `offset` + `unit` × `cost`."""

    def __init__(self, ticks: Ticks, objective: Objective) -> None:
        self.ticks, self.model = ticks, CpModel()
        heads, jobs = ticks.heads().tolist(), ticks.shop.jobs
        self.start = [self.model.new_int_var(head, ticks.last, "") for head in heads]
        self.end = [self.model.new_int_var(head, ticks.last, "") for head in heads]
        self.stages = [
            StageModel(self.model, ticks, objective, stage, self.start, self.end)
            for stage in ticks.stages
        ]
        self._grace = grace(ticks.shop, ticks.alone)
        self._sharp = ticks.scale.exact and self._grace < ticks.scale.step / 2
        self._follow_routes()
        for stage in ticks.stages:
            self._limit_buffer(stage)

        terms = [*self._job_terms(objective), *self._batch_terms(objective)]
        terms = [term for term in terms if term.rate > 0]
        rates = np.array([term.rate for term in terms])
        most = rates @ np.array([term.most for term in terms], float)
        finest = max(most / MOST_COST, rates.min(initial=1.0) / FINEST_COST)
        units = fit_scale(rates, 4 * EPSILON * rates, finest)
        variables = [self.model.new_constant(0), *(term.variable for term in terms)]
        self.cost = LinearExpr.weighted_sum(variables, [1, *units.below(rates).tolist()])
        self.model.minimize(self.cost)
        self.unit = units.step
        overdue = jobs["weight"] @ np.maximum(jobs["release"] - jobs["due"], 0)
        self.offset = float(objective.twt * overdue + objective.makespan * ticks.horizon.origin)
        # If nothing was rounded or relaxed, a solution before the cutoff is worth just that value.
        self.exact = (
            all(scale.exact for scale in (ticks.scale, units, *(s.sizes for s in self.stages)))
            and (self._sharp or not objective.late_jobs)
            and PAUSE not in ticks.shop.machines["at_close"]
        )

    def schedule(self, instance: Instance, values: Sequence[int]) -> Schedule:
        """Time a solution's batches, in its order, with the instance's own numbers."""
        ticks = self.ticks
        start, end = (np.array([values[v.index] for v in each]) for each in (self.start, self.end))
        machine = np.full(len(start), NONE)
        for stage in self.stages:
            operations = stage.tables.operations
            leaders = [o for o in stage.operations if values[stage.leads[o].index]]
            spans = {o: (start[operations[o]], end[operations[o]]) for o in leaders}
            for leader, shared in _share_machines(spans).items():
                batch = [o for o, joins in stage.joins[leader].items() if values[joins.index]]
                chosen = next(m for m, on in stage.on[leader].items() if values[on.index])
                on = shared if stage.identical else chosen
                machine[operations[[leader, *batch]]] = stage.machines[on]
        begins, ends = ticks.horizon.origin + ticks.scale.step * np.array([start, end])
        gate = buffer_gates(ticks.shop, begins, ends)
        return left_shifted(instance, start.astype(float), machine, gate)

    def passes_cutoff(self, values: Sequence[int]) -> bool:
        """Tell whether a solution runs on where the model ignores the calendars."""
        last_end = max(values[end.index] for end in self.end)
        return bool(last_end >= self.ticks.at(self.ticks.horizon.cutoff))

    def _follow_routes(self) -> None:
        """Start each operation within its waiting limits, and by its latest start."""
        model, ticks, operations = self.model, self.ticks, self.ticks.shop.operations
        least = ticks.scale.below(operations["min_wait"]).tolist()
        no_limit = (ticks.last + 1) * ticks.scale.step
        most = ticks.scale.above(np.minimum(operations["max_wait"], no_limit)).tolist()
        latest = (ticks.at(operations["latest_start"]) + ticks.play).tolist()
        for o, previous in enumerate(operations["previous"].tolist()):
            if previous != NONE:
                model.add_linear_constraint(self.start[o] - self.end[previous], least[o], most[o])
            if latest[o] < ticks.last:
                model.add(self.start[o] <= latest[o])

    def _limit_buffer(self, stage: int) -> None:
        """Let no more jobs wait in front of a stage than its buffer holds."""
        model, ticks, shop = self.model, self.ticks, self.ticks.shop
        places, waits = shop.stages["buffer"][stage], []
        for o in ticks.stages[stage].operations.tolist() if places < len(shop.jobs) else ():
            if (arrival := self._arrival(o)) is None:
                continue
            is_waiting = model.new_bool_var("") if places else False
            model.add(self.start[o] <= arrival).only_enforce_if([~is_waiting] if places else [])
            length = model.new_int_var(1, ticks.last + 1, "")
            waits.append(Span(arrival, length, self.start[o], is_waiting))
        if places and waits:
            limit_overlap(model, waits, int(places))

    def _arrival(self, operation: int) -> Any:
        """Return the tick at which an operation enters its buffer, or None if it takes no place."""
        ticks, operations = self.ticks, self.ticks.shop.operations
        previous, min_wait = operations["previous"][operation], operations["min_wait"][operation]
        if previous == NONE:
            since = ticks.shop.jobs["queued_from"][operations["job"][operation]]
            return None if since == np.inf else max(int(ticks.at(since)), -1)
        return self.end[previous] + int(ticks.scale.above(min_wait))

    def _job_terms(self, objective: Objective) -> Iterator[Term]:
        """Yield the terms of TWT, flow time, late jobs and makespan."""
        model, ticks, jobs = self.model, self.ticks, self.ticks.shop.jobs
        ends = [self.end[last] for last in jobs["last"]]
        due = np.maximum(jobs["due"], jobs["release"])
        for factor, since in ((objective.twt, due), (objective.flow_time, jobs["release"])):
            for job in np.flatnonzero((factor * jobs["weight"] > 0) & (since < ticks.horizon.last)):
                tick = int(ticks.scale.above(since[job] - ticks.horizon.origin))
                yield self._delay(factor * jobs["weight"][job], [ends[job] - tick])
        if objective.late_jobs:
            due = jobs["due"]
            on_time = ticks.at(due) if self._sharp else ticks.at(due + self._grace) + 1
            for end, tick in zip(ends, on_time.tolist(), strict=True):
                late = model.new_bool_var("")
                model.add(end <= tick).only_enforce_if(~late)
                yield Term(objective.late_jobs, late)
        if objective.makespan:
            yield self._delay(objective.makespan, ends)

    def _delay(self, rate: float, lengths: list[Any]) -> Term:
        """Charge `rate` for each unit of time in the longest of `lengths`, by whole steps."""
        ticks, steps = self.ticks, self.model.new_int_var(0, self.ticks.last, "")
        for length in lengths:
            self.model.add(ticks.split * (steps + 1) > length)
        return Term(rate * ticks.scale.step * ticks.split, steps, ticks.last)

    def _batch_terms(self, objective: Objective) -> Iterator[Term]:
        """Yield the terms of batches, short batches, run time, setup time and setup cost."""
        model, ticks = self.model, self.ticks
        for stage in self.stages:
            tables, longest = stage.tables, int(ticks.scale.below(stage.time.max()))
            for leader in stage.operations:
                yield Term(objective.batches, stage.leads[leader])
                if objective.short_batches and tables.min_load.any():
                    yield Term(objective.short_batches, stage.short(leader))
                if objective.run_time:
                    paid = model.new_int_var(0, longest, "")
                    for machine, on in stage.on[leader].items():
                        model.add(paid >= stage.run_time[leader][machine]).only_enforce_if(on)
                    yield Term(objective.run_time * ticks.scale.step, paid, longest)
            rates = objective.setup_time * tables.setup + objective.setup_cost * tables.setup_cost
            for row, family, happens in stage.changeovers:
                yield Term(rates[row, family], happens)


def _share_machines(spans: dict[int, tuple[int, int]]) -> dict[int, int]:
    """Put batches with these starts and ends on as few identical machines as possible."""
    machine: dict[int, int] = {}
    busy: list[tuple[int, int]] = []
    for batch, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        machine[batch] = heapq.heappop(busy)[1] if busy and busy[0][0] <= start else len(busy)
        heapq.heappush(busy, (end, machine[batch]))
    return machine
