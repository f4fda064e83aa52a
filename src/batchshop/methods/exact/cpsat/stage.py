"""One stage of the model: its batches, and their machines, setups and downtime.

Jobs go by family and then by falling time, and the first job of a batch leads it. So each way to
form batches is one solution, and the leader's variables are the batch's.
"""

from itertools import permutations
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from batchshop.methods.exact.cpsat.overlap import Span, limit_overlap
from batchshop.methods.exact.cpsat.ticks import StageTicks


class StageModel:
    """Jobs count by their place in `ticks.jobs`. Of machines `alike`, one stands for all."""

    def __init__(self, model: CpModel, ticks: StageTicks, horizon: int, play: int) -> None:
        self.model, self.ticks, self.horizon, self.play = model, ticks, horizon, play
        self.jobs = range(len(ticks.jobs))
        self.has_setups = ticks.setup.any() or ticks.first_setup.any()
        self.alike = not (self.has_setups or any(map(len, ticks.down))) and all(
            (table == table[0]).all() for table in (ticks.time, ticks.capacity, ticks.free)
        )
        self.time = ticks.time[:1] if self.alike else ticks.time
        self.start = [model.new_int_var(head, horizon, "") for head in ticks.head.tolist()]
        self.end = [model.new_int_var(head, horizon, "") for head in ticks.head.tolist()]
        self.leads = [model.new_bool_var("") for _ in self.jobs]
        # For each leader: whether its batch runs on a machine, and whether a job follows it.
        self.on = [self._machines(job) for job in self.jobs]
        self.follows = [self._followers(job) for job in self.jobs]
        for job in self.jobs:
            joins = [follows[job] for follows in self.follows[:job] if job in follows]
            model.add_exactly_one([self.leads[job], *joins])
            self._fill(job)
        self.length = [self._length(job) for job in self.jobs]
        self._share_machines()
        for family, fewest in enumerate(ticks.fewest.tolist()):
            members = np.flatnonzero(ticks.family == family)
            model.add(sum(self.leads[job] for job in members) >= fewest)

    def _machines(self, job: int) -> dict[int, Any]:
        able = np.flatnonzero(self.time[:, job]).tolist()
        if len(able) == 1:
            return {able[0]: self.leads[job]}
        on = {machine: self.model.new_bool_var("") for machine in able}
        self.model.add_exactly_one([~self.leads[job], *on.values()])
        return on

    def _followers(self, leader: int) -> dict[int, Any]:
        model, ticks, follows = self.model, self.ticks, {}
        room = ticks.capacity[: len(self.time), ticks.family[leader]] - ticks.size[leader]
        fits = (self.time > 0) & (self.time[:, [leader]] > 0) & (ticks.size <= room[:, None])
        for job in np.flatnonzero(fits.any(axis=0) & (ticks.family == ticks.family[leader])):
            if job > leader:
                follows[int(job)] = joins = model.new_bool_var("")
                places = [on for machine, on in self.on[leader].items() if fits[machine, job]]
                everywhere = len(places) == len(self.on[leader])
                model.add_bool_or([~joins, *([self.leads[leader]] if everywhere else places)])
                model.add(self.start[job] == self.start[leader]).only_enforce_if(joins)
                model.add(self.end[job] == self.end[leader]).only_enforce_if(joins)
        return follows

    def _fill(self, leader: int) -> None:
        size, follows, on = self.ticks.size, self.follows[leader], self.on[leader]
        if follows:
            room = self.ticks.capacity[list(on), self.ticks.family[leader]] - size[leader]
            load = LinearExpr.weighted_sum([*follows.values()], size[list(follows)].tolist())
            self.model.add(load <= LinearExpr.weighted_sum([*on.values()], room.tolist()))

    def _length(self, leader: int) -> Any:
        """A batch lasts just as long as its longest job: longer would get round a waiting limit."""
        model, own = self.model, self.time[:, leader]
        family = self.time[:, self.ticks.family == self.ticks.family[leader]]
        least, most = int(own[own > 0].min()), int(family.max()) + self.play
        length = model.new_int_var(least, most, "")
        model.add(self.start[leader] + length == self.end[leader])
        for machine, on in self.on[leader].items():
            times, time = self.time[machine].tolist(), int(own[machine])
            # Only a machine's own time for the family can make a follower the longer one.
            longer = [
                times[j] * joins for j, joins in self.follows[leader].items() if times[j] > time
            ]
            longest: Any = time
            if longer:
                longest = model.new_int_var(time, most, "")
                model.add_max_equality(longest, [time, *longer])
            model.add_linear_constraint(length - longest, 0, self.play).only_enforce_if(on)
            if self.ticks.free[machine] > self.ticks.head[leader]:
                model.add(self.start[leader] >= int(self.ticks.free[machine])).only_enforce_if(on)
        return length

    def _share_machines(self) -> None:
        model, count = self.model, len(self.ticks.time)
        if self.alike or count > 1:
            limit_overlap(model, [self._batch(job, self.leads[job]) for job in self.jobs], count)
        if self.alike:
            return
        spans = [self._span(job) for job in self.jobs] if self.has_setups else []
        for machine, down in enumerate(self.ticks.down):
            on = {job: self.on[job][machine] for job in self.jobs if machine in self.on[job]}
            busy = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in down.tolist()]
            if self.has_setups:
                busy += [model.new_optional_interval_var(*spans[j], on[j], "") for j in on]
                self._sequence(machine, on, [span[0] for span in spans])
            else:
                busy += [model.new_optional_interval_var(*self._batch(j, on[j]), "") for j in on]
            model.add_no_overlap(busy)

    def _batch(self, job: int, present: Any) -> Span:
        return Span(self.start[job], self.length[job], self.end[job], present)

    def _span(self, job: int) -> tuple[Any, Any, Any]:
        """The beginning, length and end of a setup and its batch."""
        ticks, family = self.ticks, self.ticks.family[job]
        most = int(max(ticks.setup[:, family].max(), ticks.first_setup[:, family].max()))
        begin = self.model.new_int_var(int(ticks.head[job]) - most, self.horizon, "")
        length = self.model.new_int_var(0, most + int(self.time.max()) + self.play, "")
        self.model.add_linear_constraint(self.start[job] - begin, 0, most)
        self.model.add_linear_constraint(length - self.length[job], 0, most)
        return begin, length, self.end[job]

    def _sequence(self, machine: int, on: dict[int, Any], begin: list[Any]) -> None:
        """A tour through the machine's batches gives each its setup. Node 0 is the idle machine."""
        model, family = self.model, self.ticks.family
        node = {job: number for number, job in enumerate(on, 1)}
        arcs = [(0, 0, model.new_bool_var(""))]
        for job in on:
            first, setup = model.new_bool_var(""), self.ticks.first_setup[machine, family[job]]
            arcs += [(0, node[job], first), (node[job], 0, model.new_bool_var(""))]
            arcs.append((node[job], node[job], ~on[job]))
            model.add_implication(arcs[0][2], ~on[job])
            model.add(begin[job] + int(setup) == self.start[job]).only_enforce_if(first)
            model.add(begin[job] >= int(self.ticks.free[machine])).only_enforce_if(on[job])
        for before, job in permutations(on, 2):
            directly, setup = model.new_bool_var(""), self.ticks.setup[family[before], family[job]]
            arcs.append((node[before], node[job], directly))
            model.add(begin[job] + int(setup) == self.start[job]).only_enforce_if(directly)
            model.add(begin[job] >= self.end[before]).only_enforce_if(directly)
        model.add_circuit(arcs)
