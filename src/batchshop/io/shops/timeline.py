"""The moments in a shop's tables, which are numbers or dates, and the unit of its times."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any

from batchshop import limits
from batchshop.errors import InputError
from batchshop.io.options import DATE_ORDERS, Options, flag
from batchshop.io.tables.cells import Cells, as_moment, is_blank, time_of
from batchshop.io.tables.dates import Dates, look_serial, readings
from batchshop.io.tables.numbers import Unreadable
from batchshop.problem.calendar import SECONDS, Calendar, named_zone, on_clock
from batchshop.problem.values import number_fault

Source = tuple[Cells, str]  # a column: its table's cells and its field

_SERIAL_ZERO = datetime(1899, 12, 30)


class Timeline:
    """Settles the calendar from all the columns of `moments` and of `lengths` of time together.

    The first of `moments` are the jobs' releases and due dates. With `workbook`, settings may come
    from its sheet of them, and beside a start that is given, numbers and dates may be mixed.
    """

    def __init__(
        self,
        moments: Sequence[Source],
        lengths: Sequence[Source],
        options: Options,
        workbook: bool = False,
    ) -> None:
        self._jobs, self._options, self._workbook = moments[0][0], options, workbook
        self._table = self._jobs.table
        everyone = {cells for cells, _ in (*moments, *lengths)}
        moments, lengths = _present(moments), _present(lengths)
        self._mixed = workbook and options.start is not None
        dated = [source for source in moments if _mostly_dates([source])]
        dues = [(cells, field) for cells, field in moments if field == "due"]
        self._dated = _mostly_dates(moments) or _mostly_dates(dues, only=True)
        if not self._mixed:
            dated = moments if self._dated else []
        unit = self._unit([source for source in (*moments, *lengths) if source not in dated])
        if (self._dated or options.start is not None) and not unit:
            self._table.general_fault(
                f"with dates, {self._setting('time_unit')} (seconds, minutes, hours or days) "
                "must say what the processing times count"
            )
            unit = "hours"  # a stand-in, so that the other faults are found as well
        for cells in everyone:
            cells.time_unit = unit
        start = self._start()
        self.calendar = Calendar(start, str(unit)) if start else None
        self._note_text_dates(moments)
        if not self._dated and not start:
            self._suspect_serial_dates([source for source in moments if source[0] is self._jobs])
            if options.time_zone and not workbook:
                self._table.note("it has no dates and no --start, so --time-zone changes nothing")

    def times(self, cells: Cells, field: str, least: float | None, **blank: Any) -> list[Any]:
        """A column as numbers. An earlier date than `least` counts as that: it is simply past."""
        column = cells.table.columns.get(field)
        read = partial(self._time, cells, column and column.clock, least)
        test = partial(number_fault, least=-limits.MAGNITUDE if least is None else least)
        times = cells.column(field, read, test, **blank)
        raw = cells.table.cells.get(field, ())
        if column and (days := [row for row, cell in enumerate(raw) if _lacks_time(cells, cell)]):
            cells.table.note(
                f"in column {column.title!r}, a date without a time of day means 00:00, "
                f"as the day begins: {cells.table.rows(days)}"
            )
        if column and self.calendar and (lost := self._serial_rows(cells, raw, times)):
            unit = self.calendar.time_unit
            doubt = f"like a date that lost its format, though as a number it counts {unit}"
            for row in lost if self._workbook else ():
                cells.table.fault(row, field, f"it looks {doubt}; format it, or add the unit")
            cells.table.note(f"each number in column {column.title!r} looks {doubt}")
        return times

    def _time(self, cells: Cells, clock: Any, least: float | None, cell: Any) -> Any:
        if not (cells.is_date(cell) if self._mixed else self._dated):
            return cells.plain_time(cell, clock)
        if self._workbook and least == 0 and cell in (0, "0"):
            return 0
        moment = cells.moment(cell)
        if not self.calendar:
            # No release gave a start, and this cell may be the reason.
            _on_the_clock(moment, self._options)
            return 0
        value = time_of(moment, self.calendar)
        return value if least is None else max(value, least)

    def _setting(self, name: str) -> str:
        return f"the setting {name} or {flag(name)}" if self._workbook else flag(name)

    def _unit(self, sources: Sequence[Source]) -> str | None:
        """A title such as `p1 (min)` names the unit too. All who name one must agree."""
        given = self._options.time_unit
        columns = [cells.table.columns[field] for cells, field in sources]
        units = {column.unit: f"column {column.title!r}" for column in columns if column.unit}
        if given:
            units.setdefault(given, self._setting("time_unit"))
        if not units:
            units = {c.clock: f"column {c.title!r}" for c in columns if c.clock}
        if len(units) > 1:
            claims = " but ".join(f"{source} is in {unit}" for unit, source in units.items())
            odd = next(unit for unit in reversed(units) if unit != given)
            tables = (c.table for c, field in sources if c.table.columns[field].unit == odd)
            next(tables, self._table).general_fault(f"{claims}; give all times in one unit")
        elif units and not given and (bare := [c for c in columns if not c.unit and not c.clock]):
            [(unit, source)] = units.items()
            others = ", ".join(dict.fromkeys(repr(column.title) for column in bare))
            self._table.note(f"{source} is in {unit}, so {others} must be too")
        return next((unit for unit in units if unit in SECONDS), None)

    def _start(self) -> datetime | None:
        """The one given, or else the first release."""
        options = self._options
        if options.start is not None:
            try:
                return read_start(options, self._jobs.dates)
            except Unreadable as error:
                raise InputError(f"--start {error}") from None
        if not self._dated:
            return None
        releases = {c for c in self._table.cells.get("release", ()) if isinstance(c, str | date)}
        moments = []
        for cell in releases:
            try:
                moments.append(_on_the_clock(self._jobs.moment(cell), options))
            except Unreadable:
                continue  # it is named when its column is read
        if all(map(is_blank, self._table.cells.get("release", ()))):
            self._table.general_fault(
                f"with dates and no release, {self._setting('start')} must say when the plan begins"
            )
        return min(moments, key=_instant, default=None)

    def _note_text_dates(self, sources: Sequence[Source]) -> None:
        raw = [cell for cells, field in sources for cell in cells.table.cells[field]]
        typed = (cell for cell in raw if isinstance(cell, str) and self._jobs.is_date(cell))
        if any(isinstance(cell, date) for cell in raw) and (
            odd := next((text for text in typed if len(readings(text)) < len(DATE_ORDERS)), None)
        ):
            self._table.note(
                f"{odd!r} is text among real dates. Those may have had day and month swapped"
            )

    def _suspect_serial_dates(self, sources: Sequence[Source]) -> None:
        filled = [c for cells, f in sources for c in cells.table.cells[f] if not is_blank(c)]
        if not filled or not look_serial(map(partial(_number, self._jobs), filled)):
            return
        doubt = (
            "the releases and due dates are plain numbers, "
            "but look like dates that lost their format"
        )
        if self._options.time_unit:
            self._table.general_fault(
                f"{doubt}; format them as dates, or leave out {self._setting('time_unit')}"
            )
        else:
            self._table.note(f"{doubt}. They are read in the unit of the processing times")

    def _serial_rows(self, cells: Cells, raw: Sequence[Any], times: Sequence[Any]) -> list[int]:
        """The rows with a number, if each is that of a day within a year of the start."""
        assert self.calendar
        day = (self.calendar.start.replace(tzinfo=None) - _SERIAL_ZERO) / timedelta(days=1)
        rows = [row for row, cell in enumerate(raw) if times[row] and cells.is_number(cell)]
        return rows if day > 367 and all(abs(times[row] - day) < 366 for row in rows) else []


def read_start(options: Options, others: Dates) -> datetime:
    """`others` show the order of day and month, if the start's own text leaves it open."""
    text = str(options.start).strip()
    try:
        moment = as_moment(options.start, Dates([text], options.date_order))
    except Unreadable:
        moment = others.including(text).read(text)
    return _on_the_clock(moment, options)


def _on_the_clock(moment: datetime, options: Options) -> datetime:
    try:
        return on_clock(moment, named_zone(options.time_zone)) if options.time_zone else moment
    except InputError as error:
        raise Unreadable(str(error)) from None


def _instant(moment: datetime) -> tuple[timedelta, str]:
    """An order for any dates, with a zone or without."""
    elapsed = moment.replace(tzinfo=UTC) - datetime.min.replace(tzinfo=UTC)
    return elapsed - (moment.utcoffset() or timedelta()), str(moment)


def _present(sources: Iterable[Source]) -> list[Source]:
    return [
        (cells, field)
        for cells, field in sources
        if not all(map(is_blank, cells.table.cells.get(field, ())))
    ]


def _mostly_dates(sources: Sequence[Source], only: bool = False) -> bool:
    """More dates than numbers, or with `only`, dates and no number."""
    filled = [(cells, c) for cells, f in sources for c in cells.table.cells[f] if c is not None]
    if not (dates := sum(cells.is_date(cell) for cells, cell in filled)):
        return False
    numbers = sum(cells.is_number(cell) for cells, cell in filled)
    return not numbers if only else dates > numbers


def _lacks_time(cells: Cells, cell: Any) -> bool:
    if isinstance(cell, datetime):
        return cell.time() == time()
    return cells.is_date(cell) and not any(sign in str(cell).lower() for sign in (":", "am", "pm"))


def _number(cells: Cells, cell: Any) -> float | None:
    try:
        return float(cells.number(cell)) if cells.is_number(cell) else None
    except (Unreadable, OverflowError):
        return None
