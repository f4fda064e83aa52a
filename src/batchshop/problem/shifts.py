"""Shifts: when a machine is open, as a user states it and as spans of the shop's time."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from batchshop.errors import suggestion
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.values import Fault, Place, frozen, is_sequence, number_fault, span_faults

# In the order of the codes FIT, RUN_ON and PAUSE of the shop's tables.
AT_CLOSE = ("fit", "run_on", "pause")
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_DAY = SECONDS["days"]
WEEKLY_KEYS = ("days", "from", "to")

Spans = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Shifts:
    """The times at which a machine, or each machine of a stage, is open.

    Parameters
    ----------
    open
        Spans ``(from, to)`` of the shop's time. Spans that touch are one shift.
    every
        The period with which `open` repeats, from time 0 in both directions. Without it, the
        machine is closed for good after its last span.
    at_close
        ``"fit"``: a batch must end within its shift. ``"run_on"``: it runs on unattended.
        ``"pause"``: it stops at the close and goes on at the next opening.
    weekly
        In place of `open` and `every`, triples ``(days, from, to)`` on the shop's clock, which they
        follow through summer time. A `to` at or before `from` is on the next day, and `days` of
        None stands for all seven. The instance then needs a `start` and a `time_unit`.

    Examples
    --------
    >>> two_shifts_a_day = Shifts([(6, 22)], every=24)
    >>> weekdays = Shifts(weekly=[("Mon-Fri", "06:00", "22:00")], at_close="run_on")
    """

    open: Sequence[Sequence[float]] = ()
    every: float | None = None
    at_close: str = "fit"
    weekly: Sequence[Sequence[str | None]] = ()

    def __post_init__(self) -> None:
        weekly = list(map(_triple, self.weekly)) if is_sequence(self.weekly) else self.weekly
        object.__setattr__(self, "open", frozen(self.open))
        object.__setattr__(self, "weekly", frozen(weekly))


class Opening(NamedTuple):
    """A machine's shifts as `Shop.shifts` lists them. With no spans, it is always open."""

    spans: Spans
    period: float  # ∞ if the spans do not repeat


def opening_of(shifts: Shifts | None, calendar: Calendar | None) -> Opening:
    """Turn valid shifts into merged spans. Weekly ones are in the time of the shop's clock."""
    if shifts is None:
        return Opening((), math.inf)
    if not shifts.weekly or calendar is None:
        if shifts.every is None:
            return Opening(merged(shifts.open), math.inf)
        return _within_period(shifts.open, float(shifts.every))
    in_seconds = _within_period(_weekly_spans(shifts, calendar), 7 * _DAY)
    unit = SECONDS[calendar.time_unit]
    spans = tuple((begin / unit, end / unit) for begin, end in in_seconds.spans)
    return Opening(spans, in_seconds.period / unit)


def merged(spans: Iterable[Sequence[float]]) -> Spans:
    """Return spans in order, with those that overlap or touch as one, and no empty one."""
    found: list[tuple[float, float]] = []
    for begin, end in sorted((float(begin), float(end)) for begin, end in spans if begin < end):
        if found and begin <= found[-1][1]:
            found[-1] = (found[-1][0], max(found[-1][1], end))
        else:
            found.append((begin, end))
    return tuple(found)


def parse_days(text: str | None) -> list[int]:
    """Return the days that text such as `Mon-Fri` or `Sat, Sun` names, with Monday as 0.

    Blank text names all seven. A ValueError says what is wrong with any other text.
    """
    if text is None or not text.strip():
        return list(range(7))
    days: set[int] = set()
    dashed = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", text.strip(), flags=re.IGNORECASE)
    for part in filter(None, re.split(r"[,;/\s]+", dashed)):
        first, _, last = part.partition("-")
        begin, end = _day(first), _day(last if "-" in part else first)
        days.update((begin + offset) % 7 for offset in range((end - begin) % 7 + 1))
    if not days:
        raise ValueError(f"{text!r:.60} names no day")
    return sorted(days)


def parse_clock_time(text: Any) -> int:
    """Return the seconds since midnight of text from `00:00` to `24:00`, or raise a ValueError."""
    if found := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", str(text).strip()):
        hours, minutes, seconds = (int(part or 0) for part in found.groups())
        if (total := 3600 * hours + 60 * minutes + seconds) <= _DAY:
            return total
    raise ValueError(f"must be a clock time such as 06:00, not {text!r:.60}")


def shift_faults(place: Place, shifts: Any, calendar: Calendar | None) -> Iterator[Fault]:
    """Yield what is wrong with the `shifts` of a stage or a machine."""
    if not isinstance(shifts, Shifts):
        yield Fault(place, f"must be Shifts(open, every, at_close, weekly), not {shifts!r:.60}")
        return
    if not isinstance(shifts.at_close, str) or shifts.at_close not in AT_CLOSE:
        hint = suggestion(str(shifts.at_close), AT_CLOSE)
        yield Fault((*place, "at_close"), f"{shifts.at_close!r:.60} is unknown; {hint}")
    if not is_sequence(shifts.weekly) or len(shifts.weekly):
        yield from _weekly_faults((*place, "weekly"), shifts, calendar)
        return
    if shifts.every is not None and (cause := number_fault(shifts.every, positive=True)):
        yield Fault((*place, "every"), cause)
    found = list(span_faults((*place, "open"), shifts.open))
    if not found and not merged(shifts.open):
        found = [Fault((*place, "open"), "needs a span [from, to] in which the machine is open")]
    yield from found


def _weekly_faults(place: Place, shifts: Shifts, calendar: Calendar | None) -> Iterator[Fault]:
    if shifts.open or shifts.every is not None:
        yield Fault(place, "takes the place of `open` and `every`; give one form or the other")
    if calendar is None:
        yield Fault(place, "needs the shop's `start` and `time_unit`, to tell the days")
    if not is_sequence(shifts.weekly):
        yield Fault(place, f"must be a list of days, from and to, not {shifts.weekly!r:.60}")
        return
    for index, entry in enumerate(shifts.weekly):
        if is_sequence(entry) and len(entry) == 3 and not isinstance(entry[0], str | None):
            yield Fault((*place, index, "days"), 'must be one text, such as "Mon, Tue"')
            continue
        if not is_sequence(entry) or len(entry) != 3:
            example = '{"days": "Mon-Fri", "from": "06:00", "to": "22:00"}'
            yield Fault((*place, index), f"must be like {example}, not {entry!r:.60}")
            continue
        parsers = (parse_days, parse_clock_time, parse_clock_time)
        for key, parse, text in zip(WEEKLY_KEYS, parsers, entry, strict=True):
            try:
                parse(text)
            except ValueError as error:
                yield Fault((*place, index, key), str(error))


def _weekly_spans(shifts: Shifts, calendar: Calendar) -> Iterator[tuple[float, float]]:
    """Yield one week's shifts, in seconds on the shop's clock since it showed the start."""
    start = calendar.start
    into_week = timedelta(
        days=start.weekday(), hours=start.hour, minutes=start.minute,
        seconds=start.second, microseconds=start.microsecond,
    ).total_seconds()  # fmt: skip
    for days, opens, closes in shifts.weekly:
        begin, end = parse_clock_time(opens) % _DAY, parse_clock_time(closes)
        end += _DAY if end <= begin else 0
        for day in parse_days(days):
            yield day * _DAY + begin - into_week, day * _DAY + end - into_week


def _within_period(spans: Iterable[Sequence[float]], period: float) -> Opening:
    """Move repeating spans so that each opens within [0, period), and merge them round the end."""
    moved = (
        (begin - (cycles := math.floor(begin / period)) * period, end - cycles * period)
        for begin, end in spans
    )
    *others, (begin, end) = merged(moved)
    while others and others[0][0] + period <= end:
        end = max(end, others.pop(0)[1] + period)
    if end - begin >= period:
        return Opening((), math.inf)
    return Opening((*others, (begin, end)), period)


def _day(word: str) -> int:
    """Read the name of a day, which may be cut short to two letters or more."""
    word = word.rstrip(".")
    for number, day in enumerate(DAYS):
        if len(word) >= 2 and day.lower().startswith(word.lower()):
            return number
    raise ValueError(f"{word!r:.60} is not a day; write days as in Mon-Fri or Sat, Sun")


def _triple(entry: Any) -> Any:
    """Return the days, opening and close that a mapping gives. Validation names anything else."""
    if isinstance(entry, Mapping) and {"from", "to"} <= entry.keys() <= set(WEEKLY_KEYS):
        return tuple(map(entry.get, WEEKLY_KEYS))
    return entry
