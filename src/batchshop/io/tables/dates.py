"""Dates as people type them. A table's cells are read together, so that 25/04 explains 03/04."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from batchshop.io.options import DATE_ORDERS
from batchshop.io.spreadsheets.marks import Broken
from batchshop.io.tables.numbers import Unreadable

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, len(name))}
_FORM = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]+)([-/., 年]+)(\d{1,2}|[a-z]+)[-/., 月]+(\d{1,4})日?"
    r"(?:[t, ]+(?P<hour>\d{1,2})(?P<rest>(?::\d\d){1,2}(?:[.,]\d+)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d){0,2})?)?",
    re.ASCII,
)
_YEAR, _TWO = "(20[0-4][0-9])", "([0-3][0-9])"
_TIME = r"(?:[T _-]?([0-2][0-9]):?([0-5][0-9])(?::?([0-5][0-9]))?)?"
_DIGITS = re.compile(_YEAR + _TWO + _TWO + _TIME), re.compile(_TWO + _TWO + _YEAR + _TIME)
_MISTYPED = re.compile(rf"{_YEAR}[01]\d\d{{1,3}}(\d{{4}}|\d{{6}})?|[0-3]?\d[0-3]\d{_YEAR}")
_LONGEST = 64  # characters


def readings(text: str) -> dict[str, datetime]:
    """Return the moment that `text` names under each order of day, month and year that fits."""
    match = len(text) <= _LONGEST and _FORM.fullmatch(unicodedata.normalize("NFKC", text).lower())
    if not match:
        return {}
    parts, found = match.group(1, 3, 4), {}
    for order in DATE_ORDERS:
        # Nobody who writes dots puts the month first.
        if order != "mdy" or match[2] != "." or not parts[0].isdigit():
            with suppress(ValueError, OverflowError):
                day = _day(**dict(zip(order, parts, strict=True)))
                found[order] = _at(day, match)
    if found and (len(parts[0]) == 4 or (len(parts[2]) == 4 and not "".join(parts).isdigit())):
        # The year in front, or a month by name, leaves no doubt and says nothing of other cells.
        return dict.fromkeys(DATE_ORDERS, next(iter(found.values())))
    return found


def spelled_out(cells: list[Any]) -> list[Any] | None:
    """Rewrite a column of dates such as 20260305 or 05032026 with hyphens, or else return None.

    Such cells are dates, and not numbers, if they are at least half of the column's numbers, and no
    other number is of their size without looking like a mistyped date.
    """
    dates = {row: found for row, cell in enumerate(cells) if cell and (found := _hyphened(cell))}
    if not dates:
        return None
    numbers = sum(
        bool(cell) and cell != "0" and not isinstance(cell, date) and not readings(str(cell))
        for cell in cells
    )
    texts = {
        row: str(cell).removesuffix(".0") for row, cell in enumerate(cells) if row not in dates
    }
    large = {row: text for row, text in texts.items() if re.fullmatch(r"\d{7,}(\.\d+)?", text)}
    most = 2 * len(dates) > numbers
    slips = (_MISTYPED.fullmatch(text) or (most and len(text) == 8) for text in large.values())
    if 2 * len(dates) < numbers or not all(slips):
        return None
    cause = "is no date like the others in its column; write it as 2026-03-04, or leave it blank"
    broken = {row: Broken(text, f"{text} {cause}") for row, text in large.items()}
    return [dates.get(row) or broken.get(row, cell) for row, cell in enumerate(cells)]


def _hyphened(cell: Any) -> str | None:
    text = str(cell).removesuffix(".0") if isinstance(cell, str | int | float) else ""
    if len(text) < 7 or not text[:7].isdigit():
        return None
    for form in _DIGITS:
        if found := form.fullmatch(text.zfill(8)):  # a number loses the zero of 05032026
            *day, hour, minute, second = found.groups()
            spelled = "-".join(day) + (f" {hour}:{minute}:{second or '00'}" if hour else "")
            if readings(spelled):
                return spelled
    return None


def look_serial(values: Iterable[float | None]) -> bool:
    """Tell whether all values are as large as a spreadsheet's numbers for days since 1982."""
    return all(value and value > 30_000 for value in values)


def lost_dates(number: float) -> Iterator[datetime]:
    """Yield the dates that a number may have been: in a spreadsheet, in Unix, or as 260305."""
    with suppress(OverflowError):
        yield datetime(1899, 12, 30) + timedelta(days=number)
    if number > 1e9:
        with suppress(OverflowError):
            yield datetime(1970, 1, 1) + timedelta(seconds=number)
    if len(digits := f"{number:06.0f}") == 6 and number > 10_000:
        yield from readings(f"{digits[:2]}-{digits[2:4]}-{digits[4:]}").values()


def _day(d: str, m: str, y: str) -> date:
    if len(y) not in (2, 4) or len(d) > 2:
        raise ValueError(y)
    return date(int(y) + (2000 if len(y) == 2 else 0), _MONTH.get(m) or int(m), int(d))


def _at(day: date, match: re.Match[str]) -> datetime:
    if not match["hour"]:
        return datetime.combine(day, time())
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    if hour == 24 and not match["rest"].strip(":0.,"):
        day, hour = day + timedelta(days=1), 0
    zone = "Z" if match["zone"] in ("z", "utc") else match["zone"] or ""
    return datetime.combine(day, time.fromisoformat(f"{hour:02}{match['rest']}{zone}"))


class Dates:
    """Reads the dates among `texts`, in the given order or else in the one that fits most."""

    def __init__(self, texts: Iterable[str], order: str | None) -> None:
        self._readings = {text: found for text in set(texts) if (found := readings(text))}
        self._order = order
        fits = Counter(order for found in self._readings.values() for order in found)
        most = max(fits.values(), default=0)
        self._orders = [order] if order else [o for o in fits if fits[o] == most]

    def __contains__(self, text: str) -> bool:
        return text in self._readings

    def including(self, text: str) -> "Dates":
        """Return a reader for these dates and one more."""
        return Dates([*self._readings, text], self._order)

    def read(self, text: str) -> datetime:
        """Return the moment that one of the texts names, or raise Unreadable."""
        found = self._readings.get(text)
        if not found:
            raise Unreadable(f"must be a date such as 2026-03-04 14:30, not {text!r:.60}")
        fitting = {order: found[order] for order in self._orders if order in found}
        if self._order and not fitting:
            raise Unreadable(f"{text!r} is no date with --date-order {self._order}")
        if len(fitting) < len(self._orders):
            raise Unreadable(
                f"{text!r} differs from other dates, so that no one order of day, month and year "
                "fits them all; mend it, or name the order with --date-order"
            )
        if len(set(fitting.values())) > 1:
            choices = (f"{fitting[o]:%d %B %Y} with --date-order {o}" for o in sorted(fitting))
            raise Unreadable(f"{text!r} is ambiguous: it is {' and '.join(choices)}")
        return next(iter(fitting.values()))
