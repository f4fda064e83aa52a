"""A spreadsheet saves times as it shows them, so that batches seem to overlap by a hair."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from batchshop.io.schedules.entries import Entry
from batchshop.problem.calendar import SECONDS
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, batches

_CLOCK_STEPS = (60, 1, 0.001)  # seconds


def step(instance: Instance, entries: Sequence[Entry]) -> float | None:
    """What the file's times are rounded to. None if the instance's own times are no finer."""
    times = np.unique([t for e in entries for t in (e.start, e.end) if t is not None])
    own = np.concatenate([instance.arrays.release, instance.arrays.processing.ravel()])
    if calendar := instance.calendar:
        unit = SECONDS[calendar.time_unit]
        offset = (calendar.start.second + calendar.start.microsecond / 1e6) / unit
        found = next((s / unit for s in _CLOCK_STEPS if _multiples(times + offset, s / unit)), None)
        own = np.append(own, offset)
    else:
        found = _last_digit(times.tolist())
    return None if found is None or _multiples(own, found) else found


def undone(schedule: Schedule, step: float) -> Schedule:
    """Each batch that is within a step of its earliest possible start, moved to that start."""
    shop, start = schedule.instance.arrays, schedule.start.copy()
    ready = shop.release.copy()
    free: dict[tuple[int, int], float] = {}
    for batch, jobs in batches(schedule):
        stage, machine = batch.stage - 1, (batch.stage, batch.machine)
        earliest = max(ready[jobs].max(), free.get(machine, 0.0))
        if abs(earliest - batch.start) < step:
            start[stage, jobs] = earliest
        ready[jobs] = start[stage, jobs] + shop.processing[stage, shop.family[jobs]]
        free[machine] = ready[jobs].max()
    return Schedule(schedule.instance, start, schedule.machine)


def describe(instance: Instance, step: float) -> str:
    calendar = instance.calendar
    return f"{step * SECONDS[calendar.time_unit]:g} s" if calendar else f"{step:g}"


def _multiples(values: np.ndarray, step: float) -> bool:
    counts = values / step
    return bool(np.all(np.abs(counts - np.round(counts)) <= 1e-6 + 1e-15 * np.abs(counts)))


def _last_digit(times: Sequence[float]) -> float:
    """Spreadsheets show a fixed number of decimals, or else about ten digits in all."""
    shown = [Decimal(f"{time:.15g}").normalize().as_tuple() for time in times]
    place = min(0, *(int(number.exponent) for number in shown))
    digits = max(len(number.digits) for number in shown)
    if digits >= 7:
        place = max(place, math.floor(math.log10(max(map(abs, times)))) + 1 - digits)
    return 10.0**place
