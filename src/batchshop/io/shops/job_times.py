"""A job table's releases and due dates, which are either all numbers or all dates."""

from datetime import UTC, date, datetime, time
from functools import partial
from typing import Any

from batchshop.errors import InputError
from batchshop.io.options import DATE_ORDERS, Options
from batchshop.io.tables.cells import Cells, time_of
from batchshop.io.tables.dates import Dates, look_serial, readings
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import log
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.values import LEAST, number_fault

Times = dict[str, list[Any]]


def read_times(cells: Cells, stages: list[str], options: Options) -> tuple[Times, Calendar | None]:
    """The columns `release` (if there is one) and `due` as numbers, and their calendar."""
    table = cells.table
    fields: list[str] = [field for field in ("release", "due") if field in table.cells]
    raw = [cell for field in fields for cell in table.cells[field]]
    dated = sum(map(cells.is_date, raw)) > sum(map(cells.is_number, raw)) or all(
        map(cells.is_date, table.cells["due"])
    )
    _settle_unit(cells, stages if dated else fields + stages)
    start = _start(options)
    if (dated or start) and not cells.time_unit:
        table.general_fault(
            "with dates, --time-unit (seconds, minutes, hours or days) must say "
            "what the processing times count"
        )
    # Hours stand in for a missing unit, so that the other faults are found as well.
    unit = cells.time_unit or "hours"
    if dated:
        return _from_dates(cells, fields, start, unit)
    times = {
        field: cells.column(field, cells.plain_time, partial(number_fault, least=LEAST[field]))
        for field in fields
    }
    if not start:
        _suspect_serial_dates(cells, times, options)
    return times, Calendar(start, unit) if start else None


def _settle_unit(cells: Cells, fields: list[str]) -> None:
    """A header such as `p1 (min)` names the unit too. All who name one must agree."""
    columns = [cells.table.columns[field] for field in fields]
    units = {column.unit: f"column {column.title!r}" for column in columns if column.unit}
    if cells.time_unit:
        units.setdefault(cells.time_unit, "--time-unit")
    if len(units) > 1:
        claims = " but ".join(f"{source} is in {unit}" for unit, source in units.items())
        cells.table.general_fault(f"{claims}; give all times in one unit")
    elif units and not cells.time_unit and (bare := [c for c in columns if not c.unit]):
        [(unit, source)], others = units.items(), ", ".join(repr(c.title) for c in bare)
        log.warning("%s: %s is in %s, so %s must be too.", cells.table.name, source, unit, others)
    cells.time_unit = next((unit for unit in units if unit in SECONDS), None)


def _start(options: Options) -> datetime | None:
    if options.start is None:
        return None
    if isinstance(options.start, datetime) and options.start == options.start:
        return datetime.combine(options.start.date(), options.start.timetz())
    text = str(options.start).strip()
    try:
        return Dates([text], options.date_order).read(text)
    except Unreadable as error:
        raise InputError(f"--start {error}") from None


def _from_dates(
    cells: Cells, fields: list[str], start: datetime | None, unit: str
) -> tuple[Times, Calendar | None]:
    moments = {field: cells.column(field, cells.moment) for field in fields}
    _note_date_doubts(cells, fields, moments["due"])
    releases = list(filter(None, moments.get("release", [])))
    if not start and not releases:
        if "release" not in moments:
            cells.table.general_fault(
                "with dates and no release column, --start must say when the plan begins"
            )
        return moments, None
    start = start or min(releases, key=lambda m: m if m.tzinfo else m.replace(tzinfo=UTC))
    calendar = Calendar(start, unit)
    for field, column in moments.items():
        for row, moment in enumerate(column):
            try:
                # A job released before the plan begins is simply waiting by then.
                column[row] = moment and max(time_of(moment, calendar), LEAST[field])
            except Unreadable as error:
                cells.table.fault(row, field, str(error))
    return moments, calendar


def _note_date_doubts(cells: Cells, fields: list[str], dues: list[datetime | None]) -> None:
    name, raw = cells.table.name, [cell for field in fields for cell in cells.table.cells[field]]
    typed = (cell for cell in raw if isinstance(cell, str) and cells.is_date(cell))
    if any(isinstance(cell, date) for cell in raw) and (
        odd := next((text for text in typed if len(readings(text)) < len(DATE_ORDERS)), None)
    ):
        message = "%s: %r is text among real dates. Those may have had day and month swapped."
        log.warning(message, name, odd)
    if all(due and due.time() == time() for due in dues):
        log.info("%s: due dates without a time of day mean 00:00, as the day begins.", name)


def _suspect_serial_dates(cells: Cells, times: Times, options: Options) -> None:
    if not look_serial(value for column in times.values() for value in column):
        return
    doubt = (
        "the releases and due dates are plain numbers, but look like dates that lost their format"
    )
    if options.time_unit:
        cells.table.general_fault(f"{doubt}; format them as dates, or leave out --time-unit")
    else:
        log.warning("%s: %s. They are read in the unit of p1.", cells.table.name, doubt)
