"""Many dispatching runs with no Python objects of their own: two compiled calls for each."""

from collections.abc import Sequence
from time import perf_counter, process_time
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.methods import runner
from batchshop.methods.base import Settings
from batchshop.methods.dispatch.methods import ITERATIVE, MODES, passes_of, policy_of, set_order
from batchshop.methods.dispatch.passes import run_passes
from batchshop.methods.dispatch.state import State, new_state, shape_of
from batchshop.problem.inspection import inspect
from batchshop.problem.tables import Arrays

DISPATCHING = tuple(MODES)
# Working spaces that are kept for later shops of their shape.
SPACES = 64


class Runs(NamedTuple):
    """One method's runs, by shop."""

    objective: Floats
    measures: Floats  # [shop, measure]
    seconds: Floats
    cpu_seconds: Floats
    best_pass: Ints  # 0 for a method of one pass


class Rejected(Exception):
    """The checker refused a schedule. `runner.run` on that shop names the violations."""

    def __init__(self, method: str, index: int) -> None:
        super().__init__(f"the schedule of {method} for shop {index} is not feasible")
        self.method, self.index = method, index


def run_many(
    methods: Sequence[str], shops: Sequence[Arrays], settings: Settings | Sequence[Settings]
) -> list[Runs]:
    """Time and check a method on each shop, with one setting for all or one for each.

    `methods` is one name, or batc and then iterative_batc, which goes on from batc's pass and
    counts its time too.
    """
    if len(methods) != 1 and tuple(methods) != ("batc", "iterative_batc"):
        raise ValueError(f"these methods do not go on from each other: {methods}")
    runner.load(methods[0])
    each = [settings] * len(shops) if isinstance(settings, Settings) else settings
    rows: list[list[tuple[float, ...]]] = [[] for _ in methods]
    spaces: dict[object, State] = {}
    before = None
    for index, (shop, given) in enumerate(zip(shops, each, strict=True)):
        if given is not before:
            before, policy = given, policy_of(methods[0], given)
            passes = [passes_of(method, given) for method in methods]
        if (shape := (shape_of(shop), passes[-1])) not in spaces:
            if len(spaces) == SPACES:
                spaces.clear()
            spaces[shape] = new_state(shop, policy, passes[-1])
            run_passes(spaces[shape], 1, 0)  # loads the kernel for this kind of shop
        space = spaces[shape]
        state = type(space)(shop, policy, *space[2:])
        first, seconds, cpu_seconds = 1, 0.0, 0.0
        for method, last, found in zip(methods, passes, rows, strict=True):
            cpu_began, began = process_time(), perf_counter()
            set_order(method, state, given)
            best_pass = run_passes(state, first, last)
            seconds += perf_counter() - began
            cpu_seconds += process_time() - cpu_began
            if best_pass >= first:  # else it is the schedule that has just been checked
                _, faulty, measures = inspect(shop, state.best_start, state.best_machine)
            if faulty:
                raise Rejected(method, index)
            found.append((seconds, cpu_seconds, best_pass, *measures))
            first = last + 1
    return [_runs(method, found, each) for method, found in zip(methods, rows, strict=True)]


def _runs(method: str, rows: list[tuple[float, ...]], settings: Sequence[Settings]) -> Runs:
    table = np.array(rows, np.float64).reshape(len(rows), 8)
    objective = [given.objective.value(row[3:]) for given, row in zip(settings, rows, strict=True)]
    best_pass = table[:, 2].astype(np.int64) * (method in ITERATIVE)
    return Runs(np.array(objective), table[:, 3:], table[:, 0], table[:, 1], best_pass)
