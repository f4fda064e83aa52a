"""The stages in line, the objective, and the way from a solution to a schedule."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from batchshop.methods.exact.cpsat.overlap import Span, limit_overlap
from batchshop.methods.exact.cpsat.stage import StageModel
from batchshop.methods.exact.cpsat.ticks import Ticks
from batchshop.methods.shifting import NO_GATE, left_shifted
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule


class Model:
    def __init__(self, ticks: Ticks) -> None:
        self.ticks, self.model = ticks, CpModel()
        self.stages: dict[int, StageModel] = {}
        # For each stage with a buffer that can fill: when each job that counts for it arrives.
        self.arrivals: dict[int, dict[int, Any]] = {}
        self.end: dict[int, Any] = {}  # by job, at the last stage so far
        for s, stage in enumerate(ticks.stages):
            if len(stage.jobs):
                self.stages[s] = StageModel(self.model, stage, ticks.horizon, ticks.play)
                self._link(s)
        self.cost = self._cost()
        self.model.minimize(self.cost)

    def _link(self, s: int) -> None:
        """Jobs come from their previous stage, within the waiting limit and the buffer."""
        model, stage, ticks, arrivals = self.model, self.stages[s], self.ticks.stages[s], {}
        for place, job in enumerate(ticks.jobs.tolist()):
            start = stage.start[place]
            if job in self.end:
                arrivals[place] = self.end[job]
                wait = int(ticks.wait[place]) if ticks.buffer else 0
                model.add_linear_constraint(start - self.end[job], 0, wait)
            elif self.ticks.waits[job]:
                arrivals[place] = model.new_constant(max(int(ticks.since[place]), -1))
                model.add(start <= int((ticks.latest if ticks.buffer else ticks.since)[place]))
            self.end[job] = stage.end[place]
        if ticks.buffer < len(arrivals):
            self.arrivals[s] = arrivals
        if 0 < ticks.buffer < len(arrivals):
            waits = [self._wait(arrival, stage.start[j]) for j, arrival in arrivals.items()]
            limit_overlap(model, waits, int(ticks.buffer))

    def _wait(self, arrival: Any, start: Any) -> Span:
        waits = self.model.new_bool_var("")
        self.model.add(start == arrival).only_enforce_if(~waits)
        return Span(arrival, self.model.new_int_var(1, self.ticks.horizon + 1, ""), start, waits)

    def _cost(self) -> Any:
        model, costs, horizon, terms = self.model, self.ticks.costs, self.ticks.horizon, []
        for job, since, weight in costs.delays:
            delay = model.new_int_var(0, horizon, "")
            model.add_max_equality(delay, [self.end[job] - since, 0])
            terms.append(weight * delay)
        for job, last in costs.deadlines:
            late = model.new_bool_var("")
            model.add(self.end[job] <= last).only_enforce_if(~late)
            terms.append(costs.late_jobs * late)
        if costs.makespan:
            makespan = model.new_int_var(0, horizon, "")
            model.add_max_equality(makespan, list(self.end.values()))
            terms.append(costs.makespan * makespan)
        if costs.batches:
            terms += [costs.batches * lead for s in self.stages.values() for lead in s.leads]
        return LinearExpr.sum([model.new_constant(0), *terms])

    def schedule(self, instance: Instance, values: Sequence[int]) -> Schedule:
        """A solution's batches and their order, timed with the instance's own numbers."""
        order = np.full((len(self.ticks.stages), len(self.end)), np.nan)
        machine, gate = np.zeros(order.shape, np.int64), np.full(order.shape, NO_GATE)
        for s, stage in self.stages.items():
            jobs, start = stage.ticks.jobs, [values[each.index] for each in stage.start]
            order[s, jobs] = start
            leaders = [job for job in stage.jobs if values[stage.leads[job].index]]
            places = _places({j: (start[j], values[stage.end[j].index]) for j in leaders})
            for leader in leaders:
                batch = [j for j, joins in stage.follows[leader].items() if values[joins.index]]
                chosen = next(m for m, on in stage.on[leader].items() if values[on.index])
                machine[s, jobs[[leader, *batch]]] = 1 + (places[leader] if stage.alike else chosen)
            waits = {j: (values[at.index], start[j]) for j, at in self.arrivals.get(s, {}).items()}
            gate[s, jobs[list(waits)]] = jobs[list(waits)]
            holder: dict[int, int] = {}
            for job, place in _places({j: w for j, w in waits.items() if w[0] < w[1]}).items():
                gate[s, jobs[job]], holder[place] = holder.get(place, NO_GATE), jobs[job]
        return left_shifted(instance, order, machine, gate)


def _places(spans: dict[int, tuple[int, int]]) -> dict[int, int]:
    """Share as few places as possible among spans that overlap in none. In order of beginning."""
    found: dict[int, int] = {}
    taken: list[tuple[int, int]] = []
    for key, (begin, end) in sorted(spans.items(), key=lambda item: item[1]):
        found[key] = heapq.heappop(taken)[1] if taken and taken[0][0] <= begin else len(taken)
        heapq.heappush(taken, (end, found[key]))
    return found
