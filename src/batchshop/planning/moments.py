"""The present moment, as a planner gives it."""

import logging
import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from batchshop.errors import InputError
from batchshop.planning import words
from batchshop.planning.loads import makespan
from batchshop.problem.calendar import Calendar, on_clock
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule
from batchshop.problem.values import number_fault

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def present(plan: Schedule, now: Any) -> float:
    """Turn the argument `now` into a time of the plan's shop.

    It is a number, a datetime or its ISO text, the word ``now``, or a time of day. A time of day
    is today's if the plan covers today, and else on the day of the plan's first batch, or on the
    next day if that is before the shop's time 0.
    """
    instance, calendar = plan.instance, plan.instance.calendar
    if is_relative(now):
        if not calendar:
            raise InputError(f"now must be a number, as the shop's times are, not {now!r}")
        found = _relative(plan, calendar, time_of_day(now))
        announce(instance, found)
        return found
    if isinstance(now, str):
        with suppress(ValueError):
            now = datetime.fromisoformat(now)
    if isinstance(now, datetime):
        return _time_of(instance, now)
    if cause := number_fault(now):
        raise InputError(f"now {cause}{'; a datetime will do too' * bool(calendar)}")
    return float(now)


def announce(instance: Instance, now: float) -> None:
    """Tell the user which day and time a moment without a date was taken for."""
    logging.getLogger("batchshop").warning("Now is %s.", words.day_and_moment(instance, now))


def is_relative(now: Any) -> bool:
    """Tell whether a moment is the word ``now`` or a time of day, and so lacks its date."""
    return time_of_day(now) is not None or str(now).strip().lower() == "now"


def time_of_day(value: Any) -> time | None:
    """Read a time such as 11:00, or return None if the value is something else."""
    if isinstance(value, time):
        return value
    match = isinstance(value, str) and _TIME_OF_DAY.fullmatch(value.strip())
    return time(int(match[1]), int(match[2]), int(match[3] or 0)) if match else None


def nearest(calendar: Calendar, clock: time, around: float) -> float:
    """Return the time nearest to `around` at which the shop's clock shows a time of day."""
    day = calendar.moment(around)
    times = (_on_day(calendar, day + timedelta(days), clock) for days in (-1, 0, 1))
    return min(times, key=lambda found: abs(found - around))


def wall_clock(calendar: Calendar | None) -> datetime:
    """Return this minute, on the shop's clock if it has a time zone."""
    return datetime.now(calendar and calendar.start.tzinfo).replace(second=0, microsecond=0)


def _relative(plan: Schedule, calendar: Calendar, clock: time | None) -> float:
    today = wall_clock(calendar)
    if clock is None:
        return calendar.time(today)
    last = makespan(plan)
    first = float(np.fmin.reduce(plan.start, axis=None, initial=last))
    day = calendar.moment(first)
    if day.date() <= today.date() <= calendar.moment(last).date():
        return _on_day(calendar, today, clock)
    found = _on_day(calendar, day, clock)
    return found if found >= min(first, 0) else _on_day(calendar, day + timedelta(1), clock)


def _on_day(calendar: Calendar, day: datetime, clock: time) -> float:
    return calendar.time(datetime.combine(day.date(), clock, calendar.start.tzinfo))


def _time_of(instance: Instance, moment: datetime) -> float:
    if not (calendar := instance.calendar):
        raise InputError(f"now is the date {moment}, but the shop's times are plain numbers")
    moment = on_clock(moment, calendar.zone) if calendar.zone else moment
    if (moment.tzinfo is None) != (calendar.start.tzinfo is None):
        raise InputError("of now and the shop's times, only one has a time zone")
    return calendar.time(moment)
