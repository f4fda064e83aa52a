"""When machines work: the sheets of shifts and of downtime."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple

from batchshop import limits
from batchshop.errors import suggestion
from batchshop.io.shops.timeline import Timeline
from batchshop.io.spreadsheets.marks import Broken, HoursMinutes
from batchshop.io.tables.cells import Cells
from batchshop.io.tables.grids import as_text
from batchshop.io.tables.headers import squeezed
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table
from batchshop.io.tables.time_of_day import clock_time, is_bare_time
from batchshop.io.workbook.line import Line, Part
from batchshop.io.workbook.sheets import ONCE
from batchshop.problem.calendar import Calendar
from batchshop.problem.shifts import AT_CLOSE, Shifts, opening_of, parse_days
from batchshop.problem.values import number_fault, processing_fault

_WEEKLY = "weekly"
_MONDAY = datetime(2001, 1, 1)
_DAY_WORDS = {
    r"week ?days?|work(ing)? ?days?": "Mon-Fri",
    r"week ?ends?": "Sat-Sun",
    r"daily|every ?day|all( days)?|any": "Mon-Sun",
    r"through|thru": "to",
}
_REPEATS = Broken(
    "",
    "has no date; downtime happens once, and what repeats each day or week belongs in the sheet "
    "of shifts, as the hours in which the machine is open",
)


class _Shift(NamedTuple):
    row: int
    every: float | str  # a period, ONCE or _WEEKLY
    span: tuple[Any, ...]  # from and to, with the days in front if it is weekly


def read_downtime(cells: Cells, line: Line, timeline: Timeline) -> None:
    """Give the line's machines their downtime."""
    table = cells.table
    if not table.labels:
        return
    for column in (table.cells["from"], table.cells["to"]):
        column[:] = (_REPEATS if _repeats(cell) else cell for cell in column)
    spans, count = timeline.spans(cells), 0
    for row, parts in enumerate(cells.column("machine", line.parts)):
        machines = [machine for part in parts or () for machine in part.machines or [part]]
        if (count := count + len(machines)) > limits.DOWNTIMES:
            table.fault(row, "machine", f"it is past the limit of {limits.DOWNTIMES:,} spans")
            return
        for machine in machines if spans[row] else ():
            machine.keys.setdefault("down", []).append(spans[row])


def read_shifts(cells: Cells, line: Line, timeline: Timeline) -> None:
    """Give the line's stages and machines their shifts, each with its `at_close`."""
    own = {
        part: _shifts(part, rows, cells.table, timeline)
        for part, rows in _rows_by_part(cells, line, timeline).items()
    }
    modes = line.column(lambda cells: cells.column("at_close", _at_close, blank=None))
    for stage in line.stages:
        usual, mode = own.get(stage), modes.get(stage) or "fit"
        stage.keys["shifts"] = usual and replace(usual, at_close=mode)
        for machine in stage.machines:
            own_mode = modes.get(machine) or mode
            if shifts := own.get(machine) or (own_mode != mode and usual):
                machine.keys["shifts"] = replace(shifts, at_close=own_mode)
            elif own_mode != "fit" and not usual:
                machine.table.note("at_close changes nothing on a machine that has no shifts")


def _rows_by_part(cells: Cells, line: Line, timeline: Timeline) -> dict[Part, list[_Shift]]:
    table = cells.table
    if not table.labels:
        return {}
    found: dict[Part, list[_Shift]] = {}
    named = cells.column("machine", line.parts, blank=[])
    stages = cells.column("stage", lambda cell: [line.stages[line.stage(cell)]], blank=[])
    whole_shop = [] if table.columns.keys() & {"machine", "stage"} else line.stages
    if whole_shop:
        table.note("there is no column of machines, so these shifts hold for the whole shop")
    count = 0
    for row, shift in enumerate(_read_rows(cells, timeline)):
        parts = named[row] or stages[row] or whole_shop
        if named[row] == stages[row] == parts == []:
            table.fault(row, "machine", "is empty; name machines or stages, or write all")
        if (count := count + len(parts)) > limits.DOWNTIMES:
            table.fault(row, "machine", f"it is past the limit of {limits.DOWNTIMES:,} shifts")
            break
        for part in parts if shift else ():
            found.setdefault(part, []).append(shift)  # type: ignore[arg-type]
    return found


def _read_rows(cells: Cells, timeline: Timeline) -> list[_Shift | None]:
    """Read clock times, or moments in the rows that have dates or say how often they repeat."""
    table, shifts = cells.table, list[_Shift | None]()
    periods = cells.column("every", partial(_period, cells), blank=_WEEKLY)
    for row, days in enumerate(cells.column("days", _days, blank=None)):
        every, opens = periods[row], table.cells["from"][row]
        if every == _WEEKLY and cells.is_date(opens) and not is_bare_time(opens):
            every = ONCE
        if every == _WEEKLY:
            span: list[Any] = [cells.cell(row, field, clock_time) for field in ("from", "to")]
            shifts.append(None if None in span else _Shift(row, every, (days, *span)))
            continue
        span = [
            every and cells.cell(row, field, partial(timeline.time, cells, field), number_fault)
            for field in ("from", "to")
        ]
        if days:
            table.fault(row, "days", "is for clock times, in a row without dates or `every`")
        elif None not in span and span[1] < span[0]:
            table.fault(row, "to", "it ends before it starts")
        shifts.append(None if None in span or span[1] < span[0] else _Shift(row, every, (*span,)))
    return shifts


def _shifts(part: Part, rows: list[_Shift], table: Table, timeline: Timeline) -> Shifts | None:
    """Join the rows of one stage or machine, or return None after recording a fault."""
    first, spans = rows[0], [row.span for row in rows]
    if odd := next((row for row in rows if row.every != first.every), None):
        cause = f"all shifts of {part.label!r} must repeat alike, but this one differs from"
        table.fault(odd.row, "from", f"{cause} {table.rows([first.row])}")
        return None
    if first.every != _WEEKLY:
        if all(opens == closes for opens, closes in spans):
            table.fault(first.row, "to", f"it ends as it starts, so {part.label!r} is never open")
            return None
        return Shifts(spans, None if isinstance(first.every, str) else first.every)
    if timeline.calendar:
        return Shifts(weekly=spans)
    if not timeline.unit:
        table.fault(first.row, "from", "clock times need the settings time_unit and start")
        return None
    table.note("without the setting start, time 0 is taken to be 00:00 on a Monday")
    opening = opening_of(Shifts(weekly=spans), Calendar(_MONDAY, timeline.unit))
    return Shifts(opening.spans, opening.period) if opening.spans else Shifts([(0, 24)], 24)


def _period(cells: Cells, cell: Any) -> float | str:
    if squeezed(as_text(cell)) == ONCE:
        return ONCE
    period: float = cells.duration(cell, cells.table.columns["every"])
    if cause := processing_fault(period):
        raise Unreadable(cause)
    return period


def _days(cell: Any) -> str:
    text = re.sub(r"\s*(&|\+|\band\b)\s*", ", ", as_text(cell))
    for words, days in _DAY_WORDS.items():
        text = re.sub(rf"\b({words})\b", days, text, flags=re.IGNORECASE)
    try:
        parse_days(text)
    except ValueError as error:
        raise Unreadable(str(error)) from None
    return text


def _at_close(cell: Any) -> str:
    for mode in AT_CLOSE:
        if squeezed(mode) == squeezed(as_text(cell)):
            return mode
    raise Unreadable(f"{as_text(cell)!r:.60} is unknown; {suggestion(cell, AT_CLOSE)}")


def _repeats(cell: Any) -> bool:
    """Tell whether a cell holds a time of day or a day of the week, with no date."""
    if isinstance(cell, str):
        with suppress(Unreadable):
            days = re.sub(r"\b\d\d?(:\d\d){1,2}( ?[ap]m)?|\b\d\d? ?[ap]m", "", cell, flags=re.I)
            return not days.strip() or bool(_days(days))
    clock = isinstance(cell, HoursMinutes) and cell <= timedelta(days=1)
    return clock or isinstance(cell, time)
