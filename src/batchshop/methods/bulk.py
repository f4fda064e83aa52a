"""Many dispatching runs in one compiled loop, each timed and checked.

A call from Python costs a third as much as a small shop's run. So shops of one shape are packed
into rows of words, and the loop copies each in turn under the same arrays.
"""

import ctypes
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, first_call, kernel
from batchshop.methods.base import Settings
from batchshop.methods.dispatch.methods import ITERATIVE, MODES, order_of, passes_of, policy_of
from batchshop.methods.dispatch.passes import make_passes
from batchshop.methods.dispatch.state import State, new_state
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.inspection import inspect
from batchshop.problem.objective import MEASURES
from batchshop.problem.tables import Arrays

DISPATCHING = tuple(MODES)
SECONDS, CPU_SECONDS, BEST_PASS, FAULTY, MEASURED = range(5)
_PLAIN_FIELDS = len(Arrays._fields) - len(Arrays._field_defaults)
_CLOCKS = [ctypes.CFUNCTYPE(ctypes.c_double)(f) for f in (time.perf_counter, time.process_time)]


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
    each = [settings] * len(shops) if isinstance(settings, Settings) else settings
    alike: dict[object, list[int]] = defaultdict(list)
    before = None
    for index, (shop, given) in enumerate(zip(shops, each, strict=True)):
        if given is not before:
            before, rule = given, (policy_of(methods[-1], given), given.max_passes)
        shapes = len(shop.units) and tuple(array.shape for array in shop)
        alike[rule, shop.processing.shape, len(shop.family), shapes].append(index)
    table = np.empty((len(methods), len(shops), MEASURED + len(MEASURES)))
    for rows in alike.values():
        table[:, rows] = _run_alike(methods, [shops[k] for k in rows], [each[k] for k in rows])
    for which, index in np.argwhere(table[:, :, FAULTY]).tolist():
        raise Rejected(methods[which], index)
    runs = []
    for method, found in zip(methods, table, strict=True):
        measures, objective = found[:, MEASURED:], np.zeros(len(shops))
        for rows in alike.values():
            for weight, measure in zip(each[rows[0]].objective, measures[rows].T, strict=True):
                objective[rows] += weight * measure
        best_pass = found[:, BEST_PASS].astype(np.int64) * (method in ITERATIVE)
        runs.append(Runs(objective, measures, found[:, SECONDS], found[:, CPU_SECONDS], best_pass))
    return runs


def warm_up(real: bool) -> None:
    """Compile the loop for plain shops, or for the others."""
    run_many(["batc"], [trial_shop(Kind(real=real)).arrays], Settings())


def _run_alike(methods: Sequence[str], shops: list[Arrays], settings: list[Settings]) -> Floats:
    """By [method, shop, column]."""
    began, cpu_began = time.perf_counter(), time.process_time()
    orders = [order_of(methods[0], *pair) for pair in zip(shops, settings, strict=True)]
    ordering = np.array([time.perf_counter() - began, time.process_time() - cpu_began]) / len(shops)
    fields = len(Arrays._fields) if len(shops[0].units) else _PLAIN_FIELDS
    parts = [(order, *shop[:fields]) for order, shop in zip(orders, shops, strict=True)]
    largest = max(range(len(shops)), key=lambda index: sum(shops[index].machines.tolist()))
    rows, window, (order, *arrays) = _packed(parts, largest)
    lasts = np.array([passes_of(method, settings[0]) for method in methods])
    state = new_state(Arrays(*arrays), policy_of(methods[0], settings[0]), order, lasts[-1])
    table = np.zeros((len(methods), len(shops), MEASURED + len(MEASURES)))
    with first_call():
        _run_rows(state, rows, window, lasts, table, *_CLOCKS)
    table[:, :, :BEST_PASS] += ordering
    return table


def _packed(
    parts: Sequence[Sequence[np.ndarray]], shown: int
) -> tuple[Ints, Ints, list[np.ndarray]]:
    """A row of words for each list of arrays; a window on one row; and the arrays in the window."""
    pads = [bytes(-array.nbytes % 8) for array in parts[0]]
    pieces: Iterable[Any] = chain.from_iterable(parts)
    if any(pads):
        pieces = chain.from_iterable(zip(pieces, pads * len(parts), strict=True))
    rows = np.frombuffer(b"".join(pieces), np.int64).reshape(len(parts), -1)
    window, views, offset = rows[shown].copy(), [], 0
    for array, pad in zip(parts[0], pads, strict=True):
        views.append(np.ndarray(array.shape, array.dtype, window, offset))
        views[-1].setflags(write=len(views) == 1)
        offset += array.nbytes + len(pad)
    return rows, window, views


@kernel
def _run_rows(
    state: State,
    rows: Ints,
    window: Ints,
    lasts: Ints,
    table: Floats,
    clock: Callable[[], float],
    cpu_clock: Callable[[], float],
) -> None:
    for row in range(len(rows)):
        for word in range(len(window)):
            window[word] = rows[row, word]
        first, seconds, cpu_seconds = 1, 0.0, 0.0
        faulty, measures = 1, (0.0, 0.0, 0.0, 0, 0)
        for method, last in enumerate(lasts):
            cpu_began, began = cpu_clock(), clock()
            best_pass = make_passes(by_reference(state), first, last)
            seconds += clock() - began
            cpu_seconds += cpu_clock() - cpu_began
            if best_pass >= first:  # else it is the schedule that has just been checked
                _, faulty, measures = inspect(state.shop, state.best_start, state.best_machine)
            twt, makespan, flow_time, late, batches = measures
            counts = float(best_pass), float(faulty), twt, makespan, flow_time, float(late)
            for column, value in enumerate((seconds, cpu_seconds, *counts, float(batches))):
                table[method, row, column] = value
            first = last + 1
