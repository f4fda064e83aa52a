"""The best schedules of the dispatching methods, from which the search starts."""

import math
import time
from collections.abc import Iterator

from batchshop.methods import rules
from batchshop.methods.base import Settings, Solver
from batchshop.methods.registry import LOOK_AHEADS, MAX_PASSES
from batchshop.methods.search.budget import Clock
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Measures, Objective
from batchshop.problem.schedule import Schedule, examined
from batchshop.problem.tabulate import least_times

# BATC's window, as a share of the mean processing time.
WINDOW = 0.3
# Dispatching gets this share of the budget, but at least so many iterations' worth. A pass takes
# about PASS iterations for each operation.
SHARE, LEAST, PASS = 0.08, 200_000, 2
# These first runs are made whatever the iterations, and may take half of a time limit.
NEEDED = 3


def merit(schedule: Schedule, objective: Objective) -> tuple[int, float, int]:
    """Return the operations that break a rule, the objective and the batches. Lower is better."""
    _, faulty, measures = examined(schedule)
    return faulty, objective.value(measures), Measures(*measures).batches


def dispatched(
    instance: Instance, objective: Objective, clock: Clock, iterations: float, window: float | None
) -> list[Schedule]:
    """Return the best dispatched schedule and that of the first rule.

    With a `window`, the BATC methods run at it, and only the time limit cuts the runs short.
    """
    times = least_times(instance.shop)
    work, seconds = max(SHARE * iterations, LEAST), clock.seconds_left
    run_all = window is not None
    if window is None:
        window = WINDOW * float(times.mean())
    runs = _dispatchers(window, passes=1 if len(times) == len(instance.job_ids) else MAX_PASSES)
    pace, least = 0.0, (math.inf, math.inf, math.inf)  # pace: the most seconds that a pass took
    for count, (method, settings) in enumerate(runs):
        work -= PASS * len(times) * settings.max_passes
        # A run cannot be interrupted, so none starts that may not fit.
        left = clock.seconds_left - pace * settings.max_passes
        needed = count < NEEDED or run_all
        if count and (left < seconds * (0.5 if needed else 1 - SHARE) or not (needed or work > 0)):
            break
        began = time.perf_counter()
        schedule = method(instance, settings._replace(objective=objective)).schedule
        if count == 0:
            first = schedule
        if (found := merit(schedule, objective)) < least:
            best, least = schedule, found
        pace = max(pace, (time.perf_counter() - began) / settings.max_passes)
    return [best, first]


def _dispatchers(window: float, passes: int) -> Iterator[tuple[Solver, Settings]]:
    """List every run to try, in the order that serves a small budget best."""
    yield rules.edd, Settings(max_passes=1)
    yield rules.wait_batc, Settings(window=window, look_ahead=2.0, max_passes=1)
    yield rules.fifo, Settings(max_passes=1)
    for look_ahead in LOOK_AHEADS:
        yield rules.atc, Settings(look_ahead=look_ahead, max_passes=1)
    for method in (rules.wait_batc, rules.iterative_batc):
        for look_ahead in LOOK_AHEADS:
            yield method, Settings(window=window, look_ahead=look_ahead, max_passes=passes)
