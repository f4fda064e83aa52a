"""Many dispatching runs in one compiled loop, each timed and checked.

Making a small shop's tables and calling a kernel from Python would cost as much as the run itself.
So basic shops of one shape share one set of tables, into which the loop copies each in turn.
"""

import ctypes
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints, Table
from batchshop.jit import by_reference, first_call, inner, kernel
from batchshop.methods.base import Settings
from batchshop.methods.batc import run_passes
from batchshop.methods.dispatch.state import Policy, State, new_state
from batchshop.methods.dispatch.survey import survey
from batchshop.methods.formulas import Rule
from batchshop.methods.rules import (
    DISPATCHING,
    ITERATIVE,
    NO_PARAMETERS,
    policy_of,
    random_priorities,
)
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.feasibility import examine
from batchshop.problem.objective import MEASURES
from batchshop.problem.shop import NONE, BasicShop, JobRow, MachineRow, OperationRow, Shop, StageRow
from batchshop.problem.tabulate import of_basic_shop, read_only_shop

__all__ = ["DISPATCHING", "Rejected", "Runs", "run_many", "warm_up"]

# The columns of the kernel's results. The measures begin at MEASURED.
SECONDS, CPU_SECONDS, BEST_PASS, FAULTY, MEASURED = range(5)
_CLOCKS = [ctypes.CFUNCTYPE(ctypes.c_double)(f) for f in (time.perf_counter, time.process_time)]


class Runs(NamedTuple):
    """One method's runs, by shop."""

    objective: Floats
    measures: Floats  # by [shop, measure]
    seconds: Floats
    cpu_seconds: Floats
    best_pass: Ints  # 0 for a method of one pass


class Rejected(Exception):
    """A schedule is not feasible, or a formula gave a bad value. `runner.run` names the cause."""

    def __init__(self, method: str, index: int) -> None:
        super().__init__(f"the schedule of {method} for shop {index} is not feasible")
        self.method, self.index = method, index


class _Shops(NamedTuple):
    """Basic shops of one shape, and the shared tables through which the loop may write."""

    stacked: BasicShop  # each array has a further first axis, by shop
    operations: Table[OperationRow]
    jobs: Table[JobRow]
    stages: Table[StageRow]
    machines: Table[MachineRow]


def run_many(
    methods: Sequence[str | Rule],
    shops: Sequence[Shop | BasicShop],
    settings: Settings | Sequence[Settings],
) -> list[Runs]:
    """Time and check a method on each shop, with one setting for all or one for each.

    `methods` is one name or rule, or batc and then iterative_batc, which goes on from batc's pass
    and counts its time too. Give a basic shop as a `BasicShop`, which is several times faster.
    """
    if len(methods) != 1 and tuple(methods) != ("batc", "iterative_batc"):
        raise ValueError(f"these methods do not go on from each other: {methods}")
    each = [settings] * len(shops) if isinstance(settings, Settings) else settings
    groups: dict[object, list[int]] = defaultdict(list)
    before = None
    for index, (shop, given) in enumerate(zip(shops, each, strict=True)):
        if given is not before:
            before, aim = given, (_policy(methods[-1], given), given.objective)
        if isinstance(shop, BasicShop):
            shape = shop.machines.tobytes(), shop.processing.shape, len(shop.family)
            groups[aim, shape].append(index)
        else:
            groups[index].append(index)
    table = np.empty((len(methods), len(shops), MEASURED + len(MEASURES)))
    for rows in groups.values():
        table[:, rows] = _run_group(methods, [shops[k] for k in rows], [each[k] for k in rows])
    for which, index in np.argwhere(table[:, :, FAULTY]).tolist():
        raise Rejected(str(methods[which]), index)
    runs = []
    for method, found in zip(methods, table, strict=True):
        measures, objective = found[:, MEASURED:], np.zeros(len(shops))
        for rows in groups.values():
            for weight, measure in zip(each[rows[0]].objective, measures[rows].T, strict=True):
                objective[rows] += weight * measure
        iterative = method.iterative if isinstance(method, Rule) else method in ITERATIVE
        best_pass = found[:, BEST_PASS].astype(np.int64) * iterative
        runs.append(Runs(objective, measures, found[:, SECONDS], found[:, CPU_SECONDS], best_pass))
    return runs


def warm_up(extended: bool) -> None:
    """Compile the loop for basic shops, or for extended ones."""
    trial = trial_shop(Kind(extended))
    run_many(["batc"], [trial.basic or trial.shop], Settings())


def _policy(method: str | Rule, settings: Settings) -> Policy:
    """Return the policy of one of our methods or of a user's rule."""
    return method.policy(settings) if isinstance(method, Rule) else policy_of(method, settings)


def _run_group(
    methods: Sequence[str | Rule], shops: Sequence[Shop | BasicShop], settings: Sequence[Settings]
) -> Floats:
    """Run basic shops of one shape, or one other shop. The result is by [method, shop, column]."""
    shop, shared = shops[0], None
    if isinstance(shop, BasicShop):
        shop = of_basic_shop(shop)
        tables: list[Any] = [table.copy() for table in shop[:4]]
        shared = _Shops(BasicShop(*map(np.array, zip(*shops, strict=True))), *tables)
        shop = read_only_shop(*(table[:] for table in tables), *shop[4:])
    began, cpu_began = time.perf_counter(), time.process_time()
    priorities = np.zeros((len(shops), 0))
    if methods[0] == "random":
        priorities = np.array([random_priorities(own.seed, len(shop.jobs)) for own in settings])
    drawing = np.array([time.perf_counter() - began, time.process_time() - cpu_began])
    parameters = methods[0].values() if isinstance(methods[0], Rule) else NO_PARAMETERS
    policies = [_policy(method, settings[0]) for method in methods]
    state = new_state(shop, shared is not None, settings[0].objective, parameters)
    state.policy[0] = policies[0]
    passes = np.array([policy.passes for policy in policies])
    table = np.zeros((len(methods), len(shops), MEASURED + len(MEASURES)))
    with methods[0].blamed() if isinstance(methods[0], Rule) else nullcontext(), first_call():
        _run_shops(state, shared, priorities, passes, table, *_CLOCKS)
    table[:, :, :BEST_PASS] += drawing / len(shops)
    return table


@kernel
def _run_shops(
    given: State,
    shared: _Shops | None,
    priorities: Floats,
    passes: Ints,
    table: Floats,
    clock: Callable[[], float],
    cpu_clock: Callable[[], float],
) -> None:
    """Fill `table` for each shop. Each method goes on from the one before, up to its `passes`."""
    state, no_ends = by_reference(given), np.empty(0)
    for row in range(len(priorities)):
        if shared is not None:
            _copy_shop(by_reference(shared), row)
        for job in range(priorities.shape[1]):
            state.priorities[job] = priorities[row, job]
        first, seconds, cpu_seconds = 1, 0.0, 0.0
        for method in range(len(passes)):
            state.policy[0].passes = passes[method]
            cpu_began, began = cpu_clock(), clock()
            if first == 1:
                survey(state)
            best_pass = run_passes(state, first)
            seconds += clock() - began
            cpu_seconds += cpu_clock() - cpu_began
            result = table[method, row]
            result[SECONDS], result[CPU_SECONDS], result[BEST_PASS] = (
                seconds,
                cpu_seconds,
                best_pass,
            )
            if best_pass >= first:
                _, faulty, found = examine(
                    given.shop, given.best_start, given.best_machine, no_ends
                )
                faulty += state.run[0].bad_operation != NONE
                twt, makespan, flow_time, late, batches, run_time, setups, cost, short = found
                measures = twt, makespan, flow_time, 1.0 * late, 1.0 * batches, run_time
                for place, value in enumerate((1.0 * faulty, *measures, setups, cost, 1.0 * short)):
                    result[FAULTY + place] = value
            else:  # it is the schedule that has just been checked
                for column in range(FAULTY, len(result)):
                    result[column] = table[method - 1, row, column]
            first = passes[method] + 1


@inner
def _copy_shop(shared: _Shops, row: int) -> None:
    """Write one of the stacked shops into the tables, as `of_basic_shop` would have made them."""
    stacked = shared.stacked
    for stage in shared.stages:
        stage.shortest_time = np.inf
    for number in range(len(shared.jobs)):
        job = shared.jobs[number]
        job.release, job.due = stacked.release[row, number], stacked.due[row, number]
        job.weight = stacked.weight[row, number]
    for operation in shared.operations:
        operation.family = stacked.family[row, operation.job]
        operation.time = stacked.processing[row, operation.stage, operation.family]
        operation.earliest_start = stacked.release[row, operation.job]
        stage = shared.stages[operation.stage]
        stage.shortest_time = min(stage.shortest_time, operation.time)
    for machine in shared.machines:
        machine.capacity = stacked.batch_size[row, machine.stage]
