"""The best schedules of the dispatching methods, from which the search starts."""

import time
from collections.abc import Iterator

import numpy as np

from batchshop.methods import batc, rules
from batchshop.methods.base import Settings, Solver
from batchshop.methods.registry import LOOK_AHEADS
from batchshop.methods.search.budget import Clock
from batchshop.problem.inspection import inspect
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Objective
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import times_of

# BATC's window, as a share of the mean processing time.
WINDOW = 0.3
# Dispatching gets this share of the budget, but at least so many iterations' worth. A pass takes
# about PASS iterations for each operation.
SHARE, LEAST, PASS = 0.08, 200_000, 2


def merit(schedule: Schedule, objective: Objective) -> tuple[int, float, int]:
    """Lower is better: the rows that break a rule, the objective, and the batches."""
    _, faulty, measures = inspect(schedule.instance.arrays, schedule.start, schedule.machine)
    return faulty, objective.value(measures), measures[-1]


def dispatched(
    instance: Instance, objective: Objective, clock: Clock, iterations: float
) -> list[Schedule]:
    """The best schedule, and that of the first rule. A run cannot be interrupted."""
    operations = np.count_nonzero(times_of(instance.arrays))
    work, seconds = max(SHARE * iterations, LEAST), clock.seconds_left
    found: list[tuple[tuple[int, float, int], Schedule]] = []
    pace = 0.0  # the most seconds that a pass has taken
    for count, (method, settings) in enumerate(_dispatchers(instance)):
        work -= PASS * operations * settings.max_passes
        left = clock.seconds_left - pace * settings.max_passes
        if count and (
            left < seconds * (1 - SHARE if count > 2 else 0.5) or (count > 2 and work < 0)
        ):
            break
        began = time.perf_counter()
        schedule = method(instance, settings._replace(objective=objective)).schedule
        found = [*found[:1], min([*found[1:], (merit(schedule, objective), schedule)], key=_first)]
        pace = max(pace, (time.perf_counter() - began) / settings.max_passes)
        if count == 0:
            found *= 2
    return [schedule for _, schedule in reversed(found)]


def _first(pair: tuple[tuple[int, float, int], Schedule]) -> tuple[int, float, int]:
    return pair[0]


def _dispatchers(instance: Instance) -> Iterator[tuple[Solver, Settings]]:
    """Every run to try, in the order that serves a small budget best."""
    times = times_of(instance.arrays)
    window = WINDOW * float(times[times > 0].mean())
    yield rules.edd, Settings(max_passes=1)
    yield batc.wait_batc, Settings(window=window, look_ahead=2.0, max_passes=1)
    yield rules.fifo, Settings(max_passes=1)
    for look_ahead in LOOK_AHEADS:
        yield rules.atc, Settings(look_ahead=look_ahead, max_passes=1)
    passes = 1 if len(times) == 1 else Settings().max_passes
    for method in (batc.wait_batc, batc.iterative_batc):
        for look_ahead in LOOK_AHEADS:
            yield method, Settings(window=window, look_ahead=look_ahead, max_passes=passes)
