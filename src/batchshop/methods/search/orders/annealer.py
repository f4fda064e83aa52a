"""The order search, as the schedule of heats drives it. The shop's structure picks the decoder."""

import math
from types import ModuleType
from typing import Any

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.methods.search.cooling import SLIGHT, Cooling, heat_unit
from batchshop.methods.search.orders import chain, line, parallel
from batchshop.methods.search.orders.state import JOB, RUN, State
from batchshop.methods.search.plans import ANY, Plan
from batchshop.methods.search.structure import Coarse
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays, times_of

# Work is counted in about a processor's cycles, and this much is an iteration.
ITERATION = 1500
# Iterations for each triple of jobs.
SATURATED = 30
# The share of the makespan's weight that guides by the machines' mean end instead.
LEAN = 0.7
# Below this cost, in multiples of the heat's unit, few of a chain's jobs are late.
FEW_LATE = 100


def order_annealers(
    kind: Coarse, shop: Arrays, objective: Objective, plan: Plan, seed: int
) -> list["OrderAnnealer"]:
    """Those worth a trial, each starting from the order of a plan."""
    order = np.argsort(plan.position[0], kind="stable")
    if kind != Coarse.PARALLEL:
        return [(_Chain if kind == Coarse.CHAIN else _Line)(shop, objective, order, seed)]
    found: list[OrderAnnealer] = [_Parallel(shop, objective, order, seed)]
    if _is_reversible(shop, objective) and len(shop.machines) > 1:
        last = np.argsort(-plan.position[-1], kind="stable")
        found.append(_Parallel(shop, objective, last, seed, backward=True))
    return found


def _is_reversible(shop: Arrays, objective: Objective) -> bool:
    """Whether only the makespan counts, and it is the same with time running backward."""
    others = objective.twt or objective.flow_time or objective.late_jobs
    return not others and not np.ptp(shop.release)


class OrderAnnealer:
    """`ticks` is the number of its time steps in one of the shop's."""

    heats: tuple[float, float, float, float]
    decoder: ModuleType

    def __init__(
        self, shop: Arrays, objective: Objective, order: Ints, seed: int, ticks: float, tables: Any
    ) -> None:
        jobs, run = np.zeros(len(order), JOB), np.zeros(1, RUN)
        jobs["release"] = shop.release * ticks
        jobs["due"] = np.maximum(shop.due, shop.release.min()) * ticks
        jobs["twt"] = objective.twt * shop.weight / ticks
        jobs["flow_time"] = objective.flow_time * shop.weight / ticks
        jobs["late"] = objective.late_jobs
        run["makespan"], run["random"], run["best"] = objective.makespan / ticks, seed, np.inf
        self.state = State(jobs, order.copy(), order.copy(), run, tables)
        self.run, self.cooling = run[0], Cooling(*self.heats, SATURATED * len(order) ** 3)
        self._stages, self._unit = len(shop.machines), heat_unit(shop, objective)
        self.run["slight"] = SLIGHT * self._unit
        self._batches = objective.batches * self._stages * len(order)

    @property
    def cost(self) -> float:
        return float(self.run["cost"]) + self._batches

    @property
    def best_cost(self) -> float:
        return float(self.run["best"]) + self._batches

    @property
    def best(self) -> Plan:
        return _plan(np.tile(np.argsort(self.state.best), (self._stages, 1)))

    def restart(self) -> None:
        self.state.order[:] = self.state.best
        self.run["cost"] = np.inf  # which has the kernel time the order afresh
        self.anneal(0.0, 0)

    def anneal(self, heat: float, iterations: int) -> None:
        self.decoder.anneal(self.state, heat * self._unit, iterations * ITERATION)


class _Chain(OrderAnnealer):
    heats, decoder = (10.0, 0.7, 0.0, 0.06), chain

    def __init__(self, shop: Arrays, objective: Objective, order: Ints, seed: int) -> None:
        tables = chain.new_chain(shop)
        super().__init__(shop, objective, order, seed, 1.0, tables)
        self.state.jobs["release"] += tables.lengths  # a chain counts from end to end
        early = (self.state.jobs["release"] <= tables.gaps[-1, :-1]).all()
        if _is_reversible(shop, objective) and early:
            self.run["tour"], self.cooling = 1, self.cooling._replace(hot=1.5, cold=0.4)

    def anneal(self, heat: float, iterations: int) -> None:
        """The fewer jobs are late, the less a delay costs, and the less heat is needed."""
        share = 1.0 if self.run["tour"] else min(self.best_cost / (FEW_LATE * self._unit), 1.0)
        super().anneal(heat * max(share, 0.005) ** 0.8, iterations)


class _Line(OrderAnnealer):
    heats, decoder = (5.0, 0.3, 0.3, 0.6), line

    def __init__(self, shop: Arrays, objective: Objective, order: Ints, seed: int) -> None:
        ticks = _ticks(shop, 30)
        tables = line.new_line(_whole(times_of(shop), ticks))
        super().__init__(shop, objective, order, seed, ticks, tables)


class _Parallel(OrderAnnealer):
    heats, decoder = (0.3, 0.08, 0.05, 0.5), parallel

    def __init__(
        self, shop: Arrays, objective: Objective, order: Ints, seed: int, backward: bool = False
    ) -> None:
        self._bits, self._backward = len(order).bit_length(), backward
        ticks, way = _ticks(shop, 30 - self._bits), -1 if backward else 1
        machines = np.minimum(shop.machines, len(order))[::way].copy()
        times, releases = _whole(times_of(shop)[::way], ticks).clip(1), _whole(shop.release, ticks)
        tables = parallel.new_parallel(machines, times, releases, self._bits)
        super().__init__(shop, objective, order, seed, ticks, tables)
        self.run["bits"], self.run["lean"] = self._bits, LEAN * self.run["makespan"]
        self.run["by_job"] = bool(objective.twt or objective.flow_time or objective.late_jobs)

    @property
    def best(self) -> Plan:
        self.run["work"] = 0
        self.restart()
        turns = self.state.tables.turns & ((1 << self._bits) - 1)
        return _plan(np.argsort(turns[:0:-1, ::-1] if self._backward else turns[:-1], axis=1))


def _plan(position: Ints) -> Plan:
    return Plan(
        np.ascontiguousarray(position), np.full(position.shape, ANY), np.zeros(position.shape)
    )


def _ticks(shop: Arrays, bits: int) -> float:
    """A power of two, at which no schedule that starts jobs in turn outlasts `bits` bits."""
    times = times_of(shop)
    horizon = shop.release.max() + (times.sum(axis=1) / shop.machines + times.max(axis=1)).sum()
    return 2.0 ** (bits - math.frexp(horizon)[1])


def _whole(values: Floats, ticks: float) -> Any:
    return np.ascontiguousarray(np.round(values * ticks), np.int32)
