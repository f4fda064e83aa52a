"""Turn a table's raw cells into names, numbers and dates, noting each fault where it lies."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar
from uuid import UUID

from batchshop.io.options import Options
from batchshop.io.tables.dates import Dates
from batchshop.io.tables.numbers import Numbers, Unreadable
from batchshop.io.tables.table import Table
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.values import name_fault

T = TypeVar("T")

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)


class Cells:
    """Reads the `fields` that hold numbers or dates in one style, which they settle together."""

    def __init__(self, table: Table, fields: Iterable[str], options: Options) -> None:
        self.table, self.time_unit = table, options.time_unit
        texts = {c for name in fields for c in table.cells.get(name, ()) if isinstance(c, str)}
        # Semicolons are the sign of a country where 1.250 may well be over a thousand.
        self._numbers = Numbers(texts, options.decimal, None if table.separator == ";" else ".")
        self._dates = Dates((t for t in texts if t not in self._numbers), options.date_order)

    def column(
        self,
        field: str,
        read: Callable[[Any], T],
        fault: Callable[[T], str | None] = lambda value: None,
    ) -> list[Any]:
        """Each cell as `read` gives it, or None where a fault has been noted."""
        values: list[T | None] = []
        for row, cell in enumerate(self.table.cells[field]):
            try:
                if cell is None:
                    formula = " (or is a formula with no saved value)" * self.table.in_workbook
                    raise Unreadable(f"is empty{formula}")
                if cause := fault(value := read(cell)):
                    raise Unreadable(cause)
                values.append(value)
            except Unreadable as error:
                self.table.fault(row, field, str(error))
                values.append(None)
        return values

    def names(self, field: str) -> list[Any]:
        return self.column(field, _name, name_fault)

    def is_date(self, cell: Any) -> bool:
        return isinstance(cell, date) or (isinstance(cell, str) and cell in self._dates)

    def is_number(self, cell: Any) -> bool:
        return cell in self._numbers if isinstance(cell, str) else isinstance(cell, Real | Decimal)

    def number(self, cell: Any) -> Any:
        """A cell that is not text stays as it is, for the caller to judge."""
        if isinstance(cell, str):
            value = self._numbers.read(cell)
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        if isinstance(cell, date | time):
            raise Unreadable(f"must be a number, not the date or time {cell}")
        return float(cell) if isinstance(cell, Decimal) else cell

    def plain_time(self, cell: Any) -> Any:
        """A release or due date that counts from 0. A clock's 06:00 could be on any day."""
        if isinstance(cell, timedelta):
            return self.duration(cell)
        if isinstance(cell, str) and cell not in self._numbers and cell not in self._dates:
            raise Unreadable(
                f"must be a number, or a date such as 2026-03-04 14:30, not {cell!r:.60}"
            )
        return self.number(cell)

    def duration(self, cell: Any) -> Any:
        """A number, or a length of time such as 2:30."""
        if isinstance(cell, timedelta):
            seconds = cell.total_seconds()
        elif isinstance(cell, str | time) and (clock := _CLOCK.fullmatch(str(cell))):
            if not clock[3] and self.time_unit in ("minutes", "seconds"):
                raise Unreadable(f"{cell!r} is ambiguous; write hours:minutes:seconds, or a number")
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
        else:
            return self.number(cell)
        if not self.time_unit:
            raise Unreadable(f"the duration {cell} needs --time-unit to become a number")
        return seconds / SECONDS[self.time_unit]

    def moment(self, cell: Any) -> datetime:
        if isinstance(cell, datetime):
            # A plain datetime, since pandas' own kind spans few centuries.
            return datetime.combine(cell.date(), cell.timetz())
        if isinstance(cell, date):
            return datetime.combine(cell, time())
        return self._dates.read(str(cell))


def time_of(moment: datetime, calendar: Calendar) -> float:
    if (moment.tzinfo is None) != (calendar.start.tzinfo is None):
        has = "has a time zone, but" if moment.tzinfo else "has no time zone, but"
        other = "has none" if moment.tzinfo else "has one"
        raise Unreadable(f"{moment} {has} the start of the plan, {calendar.start}, {other}")
    try:
        return calendar.time(moment)
    except OverflowError:
        raise Unreadable(f"{moment} is outside the years 1 to 9999") from None


def _name(cell: Any) -> Any:
    """A spreadsheet makes numbers and dates of some names. Anything else is left to be refused."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float) and not math.isfinite(cell):
        return cell
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell) if isinstance(cell, Real | Decimal | date | UUID) else cell
