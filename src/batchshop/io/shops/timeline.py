"""The moments in a shop's tables, which are numbers or dates, and the unit of its times."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any

from batchshop import limits
from batchshop.errors import InputError
from batchshop.io.options import DATE_ORDERS, Options, flag
from batchshop.io.tables.cells import Cells, as_moment, is_blank, time_of
from batchshop.io.tables.dates import Dates, look_serial, lost_dates, readings, spelled_out
from batchshop.io.tables.headers import squeezed
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import some
from batchshop.io.tables.units import SECONDS_IN, TIME_UNITS, duration_parts
from batchshop.problem.calendar import SECONDS, Calendar, named_zone, on_clock
from batchshop.problem.values import number_fault

Source = tuple[Cells, str]  # a column: its table's cells and its field

# Squeezed titles of due dates that count from the job's release, and from the plan's start.
LEAD_TIME = (
    "leadtime|^lead(?!er)|lead$|turnaround|^tat|^sla(?!ck|te)|within(?!shift)|allowance|lieferzeit"
    "|(after|from)(releas|order)"
)
_TIME_LEFT = "until|left|remaining|fromnow|fromstart|fromtoday|togo"
# The end of a title that may be a unit, but may also name a machine or a week of the calendar.
_DOUBTFUL_UNIT = re.compile(r" (?:[DS]|(?i:week|wk))$")


class Timeline:
    """The calendar and the unit of time, as all of a shop's columns settle them together.

    `moments` are the columns of points in time, the jobs' releases and due dates first, and
    `lengths` are those of lengths of time. In a `workbook`, options may come from the sheet of
    settings, and numbers and dates may be mixed once a start is given.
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
        self._mixed = workbook and options.start is not None
        everyone = {cells for cells, _ in (*moments, *lengths)}
        moments, lengths, due = _present(moments), _present(lengths), (self._jobs, "due")
        self._due_from = self._origin_of_dues() if due in moments else None
        if self._due_from:
            moments.remove(due)
            lengths.append(due)
        self._dated = _mostly_dates(moments) or (due in moments and _mostly_dates([due], only=True))
        numbered = [s for s in moments if not (_mostly_dates([s]) if self._mixed else self._dated)]
        self.unit = self._settle_unit([*lengths, *numbered])
        if (self._dated or options.start is not None) and not self.unit:
            self._table.general_fault(
                f"with dates, {self._setting('time_unit')} (seconds, minutes, hours or days) "
                "must say what the processing times count"
            )
            self.unit = "hours"  # a stand-in, so that the other faults are found as well
        for cells in everyone:
            cells.time_unit = self.unit
        start = self._start()
        self.calendar = Calendar(start, str(self.unit)) if start else None
        self._note_text_dates(moments)
        if not self._dated and not start:
            self._suspect_serial_dates([source for source in moments if source[0] is self._jobs])
            if options.time_zone and not workbook:
                self._table.note("it has no dates and no --start, so --time-zone changes nothing")

    def times(self, cells: Cells, field: str, least: float | None, **blank: Any) -> list[Any]:
        """Read a column of moments as numbers. A date before `least` counts as `least`."""
        raw = cells.table.cells.get(field, ())
        self._note_midnights(cells, field, range(len(raw)))
        return self._times(cells, field, least, **blank)

    def releases_and_dues(self) -> tuple[list[Any], list[Any]]:
        """Read the jobs' releases and due dates. A due date may be given as a lead time."""
        cells, table = self._jobs, self._table
        raw = table.cells.get("due", [])
        raw[:] = (None if isinstance(due, float) and due == math.inf else due for due in raw)
        releases = self.times(cells, "release", 0, blank=0)
        if not self._due_from:
            spelled = [row for row, cell in enumerate(raw) if _is_length(cell)]
            if self._dated and not self._mixed:
                self._add_lead_times(spelled)
            elif late := [row for row in spelled if releases[row]]:
                table.note(
                    f"a length of time in column {table.columns['due'].title!r} counts from the "
                    f"start of the plan; call it 'lead time' to count from the release: "
                    f"{table.rows(late)}"
                )
            return releases, self.times(cells, "due", None, blank=math.inf)
        dues = cells.lengths("due", number_fault, blank=math.inf)
        origin = "each job's release" if self._due_from == "release" else "the start of the plan"
        table.note(f"the due dates in column {table.columns['due'].title!r} count from {origin}")
        origins = table.cells.get("release", ()) if self._due_from == "release" else ()
        for row, cell in enumerate(origins):
            if not (is_blank(cell) or releases[row] is None or dues[row] is None):
                dues[row] += self.time(cells, "release", cell)  # even if before the start
        return releases, dues

    def _add_lead_times(self, rows: Sequence[int]) -> None:
        """Turn the lead times in a column of due dates into dates."""
        cells, raw = self._jobs, self._table.cells.get("due", [])
        releases = self._table.cells.get("release") or [None] * len(raw)
        for row in rows:
            with suppress(Unreadable, OverflowError):  # it is named when its column is read
                origin = (
                    0 if is_blank(releases[row]) else self.time(cells, "release", releases[row])
                )
                if self.calendar:
                    raw[row] = self.calendar.moment(origin + cells.duration(raw[row]))
        if rows:
            self._table.note(f"a lead time counts from the job's release: {self._table.rows(rows)}")

    def spans(self, cells: Cells) -> list[tuple[float, float] | None]:
        """Read the columns `from` and `to`, with None for a faulty row.

        A span that ends on the day of its start, at no time of day, lasts to the end of that day.
        """
        table, whole = cells.table, []
        starts, ends = table.cells["from"], table.cells["to"]
        for row, (first, last) in enumerate(zip(starts, ends, strict=True)):
            with suppress(Unreadable, OverflowError):
                start, end = cells.moment(first), cells.moment(last)
                if start.date() == end.date() and end.time() == time():
                    ends[row] = end + timedelta(days=1)
                    whole.append(row)
        if whole:
            table.note(f"a span within one date lasts to the end of that day: {table.rows(whole)}")
        self._note_midnights(cells, "to", sorted(set(range(len(ends))).difference(whole)))
        spans: list[tuple[float, float] | None] = []
        times = zip(*(self._times(cells, field, None) for field in ("from", "to")), strict=True)
        for row, (begin, finish) in enumerate(times):
            sound = begin is not None and finish is not None
            if sound and finish < begin:
                shown = (
                    f"{t:.15g}" if isinstance(t, float) else t for t in (ends[row], starts[row])
                )
                table.fault(row, "to", "it ends at {}, before it starts at {}".format(*shown))
            spans.append((begin, finish) if sound and begin <= finish else None)
        if empty := [row for row, span in enumerate(spans) if span and span[0] == span[1]]:
            table.note(f"a span that ends as it starts has no effect: {table.rows(empty)}")
        return spans

    def time(self, cells: Cells, field: str, cell: Any, least: float | None = None) -> Any:
        """Read one cell of a column of moments as a number, or raise Unreadable."""
        if not (cells.is_date(cell) if self._mixed else self._dated):
            return cells.plain_time(cell, cells.table.columns[field])
        if self._workbook and cell in (0, "0") and field in ("release", "free_at"):
            return 0
        moment = cells.moment(cell)
        if not self.calendar:
            # No release gave a start, and this cell may be the reason.
            _on_the_clock(moment, self._options)
            return 0
        value = time_of(moment, self.calendar)
        return value if least is None else max(value, least)

    def _times(self, cells: Cells, field: str, least: float | None, **blank: Any) -> list[Any]:
        self._suspect_lost_dates(cells, field)
        test = partial(number_fault, least=-limits.MAGNITUDE if least is None else least)
        return cells.column(field, partial(self.time, cells, field, least=least), test, **blank)

    def _setting(self, name: str) -> str:
        return f"the setting {name} or {flag(name)}" if self._workbook else flag(name)

    def _origin_of_dues(self) -> str | None:
        """Return `release` or `start` if the due dates are lengths that count from there."""
        cells, column = self._jobs, self._table.columns["due"]
        raw = [cell for cell in self._table.cells["due"] if not is_blank(cell)]
        if _mostly_dates([(cells, "due")]) or look_serial(_number(cells, cell) for cell in raw):
            return None
        if re.search(LEAD_TIME, squeezed(column.title)):
            return "release"
        if self._mixed or not _mostly_dates(_present([(cells, "release")])):
            return None
        if re.search(_TIME_LEFT, squeezed(column.title)):
            return "start"
        spelled = any(map(_is_length, raw))
        return "release" if column.unit or spelled else None

    def _settle_unit(self, sources: Sequence[Source]) -> str | None:
        """Return the unit that is given, or else the first that a title names, as `p1 (min)` does.

        Columns in other units are converted as they are read, if their units have a fixed length.
        """
        given = self._options.time_unit
        columns = [(cells.table, cells.table.columns[field]) for cells, field in sources]
        named = [(column.unit, column) for _, column in columns if column.unit]
        if not named and not given:
            named = [(column.clock, column) for _, column in columns if column.clock]
        unit, source = given, self._setting("time_unit")
        if named and not given:
            unit, first = min(named, key=lambda claim: claim[0] not in SECONDS)
            source = f"column {first.title!r}"
        units = dict.fromkeys(claim for claim, _ in named)
        for table, column in columns:
            certain = not _DOUBTFUL_UNIT.search(column.title)
            if unit in SECONDS and column.unit in SECONDS_IN.keys() - {unit} and certain:
                table.note(f"column {column.title!r} is converted from {column.unit} to {unit}")
            elif column.unit not in (None, unit):
                table.general_fault(
                    f"column {column.title!r} is in {column.unit} but {source} is in {unit}; "
                    f"give both in one unit{'' if certain else ', or rename the column'}"
                )
            elif (
                column.chosen
                and not column.unit
                and _leading_unit(column.title) not in (None, unit)
            ):
                table.note(
                    f"column {column.title!r} is read in the unit of the other times; if it has "
                    "one of its own, put that in brackets"
                )
        if bare := [
            repr(column.title)
            for (cells, field), (table, column) in zip(sources, columns, strict=True)
            if not (column.unit or column.clock)
            and any(_number(cells, cell) for cell in table.cells[field])
        ]:
            others = ", ".join(dict.fromkeys(bare))
            if len(units) > 1 and not given:
                self._table.general_fault(
                    f"other columns are in {some(units)}, which leaves the unit of {others} open; "
                    f"add it to the title, or give {self._setting('time_unit')}"
                )
            elif units.keys() - {given}:
                self._table.note(f"{source} is in {unit}, so {others} must be too")
        return unit if unit in SECONDS else None

    def _start(self) -> datetime | None:
        """Return the start that is given, or else the first release."""
        options = self._options
        if options.start is not None:
            try:
                return read_start(options, self._jobs.dates)
            except Unreadable as error:
                raise InputError(f"--start {error}") from None
        if not self._dated:
            return None
        releases = self._table.cells.get("release", ())
        if all(map(is_blank, releases)):
            self._table.general_fault(
                f"with dates and no release, {self._setting('start')} must say when the plan begins"
            )
        # Only texts go into a set: the two 02:30 of a change of the clocks are equal as datetimes.
        texts = {cell for cell in releases if isinstance(cell, str)}
        moments = []
        for cell in (*texts, *(cell for cell in releases if isinstance(cell, date))):
            with suppress(Unreadable):  # it is named when its column is read
                moments.append(_on_the_clock(self._jobs.moment(cell), options))
        # If only some have an offset, the fewer are the ones to be named.
        zoned = 2 * sum(moment.tzinfo is not None for moment in moments) > len(moments)
        return min((m for m in moments if bool(m.tzinfo) == zoned), key=_instant, default=None)

    def _note_midnights(self, cells: Cells, field: str, rows: Iterable[int]) -> None:
        table = cells.table
        if days := [row for row in rows if _lacks_time(cells, table.cells[field][row])]:
            table.note(
                f"in column {table.columns[field].title!r}, a date without a time of day means "
                f"00:00, as the day begins: {table.rows(days)}"
            )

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
        """In a shop without a calendar, doubt moments that are all as large as dates' numbers."""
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

    def _suspect_lost_dates(self, cells: Cells, field: str) -> None:
        """Doubt a column whose numbers all stand for dates within a year of the start."""
        if not self.calendar or (self._dated and not self._mixed):
            return
        table, start = cells.table, self.calendar.start.replace(tzinfo=None)
        raw = table.cells.get(field, ())
        numbers = {row: number for row, cell in enumerate(raw) if (number := _number(cells, cell))}
        if numbers and all(
            number > 367 and any(abs((day - start).days) < 366 for day in lost_dates(number))
            for number in numbers.values()
        ):
            doubt = f"like a date that lost its format, though as a number it counts {self.unit}"
            for row in numbers if self._workbook else ():
                table.fault(row, field, f"it looks {doubt}; format it, or add the unit")
            table.note(f"each number in column {table.columns[field].title!r} looks {doubt}")


def read_start(options: Options, others: Dates) -> datetime:
    """Read the plan's start. `others` show the order of day and month if it leaves that open."""
    (start,) = spelled_out([options.start]) or [options.start]
    text = str(start).strip()
    try:
        moment = as_moment(start, Dates([text], options.date_order))
    except Unreadable:
        moment = others.including(text).read(text)
    return _on_the_clock(moment, options)


def _on_the_clock(moment: datetime, options: Options) -> datetime:
    try:
        return on_clock(moment, named_zone(options.time_zone)) if options.time_zone else moment
    except InputError as error:
        raise Unreadable(str(error)) from None


def _instant(moment: datetime) -> tuple[timedelta, str]:
    """Return a key that sorts moments as they happen, even in the years 1 and 9999."""
    elapsed = moment.replace(tzinfo=UTC) - datetime.min.replace(tzinfo=UTC)
    return elapsed - (moment.utcoffset() or timedelta()), str(moment)


def _present(sources: Iterable[Source]) -> list[Source]:
    return [
        (cells, field)
        for cells, field in sources
        if not all(map(is_blank, cells.table.cells.get(field, ())))
    ]


def _mostly_dates(sources: Sequence[Source], only: bool = False) -> bool:
    """Tell whether the columns hold more dates than numbers or, with `only`, no number at all."""
    filled = [(cells, c) for cells, f in sources for c in cells.table.cells[f] if c is not None]
    if not (dates := sum(cells.is_date(cell) for cells, cell in filled)):
        return False
    numbers = sum(cells.is_number(cell) for cells, cell in filled)
    return not numbers if only else dates > numbers


def _leading_unit(title: str) -> str | None:
    """Return the unit that a title's first word may be, as in `min soak`."""
    return TIME_UNITS.get(re.split(r"[\W_]", title.casefold())[0])


def _is_length(cell: Any) -> bool:
    """Tell whether a cell shows its own unit of time, as `3 days` does."""
    return isinstance(cell, timedelta) or (isinstance(cell, str) and bool(duration_parts(cell)))


def _lacks_time(cells: Cells, cell: Any) -> bool:
    if isinstance(cell, datetime):
        return cell.time() == time()
    return cells.is_date(cell) and not any(sign in str(cell).lower() for sign in (":", "am", "pm"))


def _number(cells: Cells, cell: Any) -> float | None:
    try:
        return float(cells.number(cell)) if cells.is_number(cell) else None
    except (Unreadable, OverflowError):
        return None
