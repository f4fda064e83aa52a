"""An instance as the rows of its workbook's sheets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import product
from typing import Any

from batchshop.errors import InputError
from batchshop.io.options import Options
from batchshop.io.shops.job_columns import job_layout
from batchshop.io.shops.names import quoted, written, written_list
from batchshop.io.workbook.sheets import SETTINGS, SHEETS
from batchshop.problem.calendar import Calendar
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Machine, Stage

Rows = list[list[Any]]

_LONGEST_CELL = 32_767  # characters; Excel's limit


def sheet_rows(instance: Instance) -> dict[str, Rows]:
    """Each sheet's header and rows, from which the reader makes the same shop."""
    line = [_Place(stage, number) for number, stage in enumerate(instance.stages, 1)]
    bodies = {
        "jobs": _jobs(instance, line),
        "machines": (row for place in line for row in place.machine_rows()),
        "stages": (place.stage_row() for place in line),
        "families": _families(instance, line),
        "changeovers": (row for place in line for row in place.changeover_rows()),
        "downtime": (row for place in line for row in place.downtime_rows()),
    }
    sheets = {kind: [list(SHEETS[kind].fields), *rows] for kind, rows in bodies.items()}
    for kind, rows in sheets.items():
        if len(rows) - 1 > (most := SHEETS[kind].most_rows):
            raise InputError(f"the sheet of {kind} would be past the limit of {most:,} rows")
        for row, column in product(rows[1:], map(rows[0].index, SHEETS[kind].holding("moment"))):
            if instance.calendar and row[column] is not None:
                row[column] = _moment(row[column], instance.calendar)
    if all(row[-1] is None for row in sheets["stages"][1:]):
        sheets["stages"] = [row[:-1] for row in sheets["stages"]]
    _add_columns(sheets["jobs"], instance)
    for kind, rows in sheets.items():
        if any(isinstance(cell, str) and len(cell) > _LONGEST_CELL for row in rows for cell in row):
            raise InputError(f"a cell of {kind} would be past {_LONGEST_CELL:,} characters")
    return sheets | {"settings": _settings(instance)}


class _Place:
    """A stage and its machines, under the labels that the sheets know them by."""

    def __init__(self, stage: Stage, number: int) -> None:
        self.stage, name = stage, stage.name
        numeric = name and name.removesuffix(".0").isdigit()
        self.label = number if name is None else quoted(name) if numeric else written(name)
        self.fleet = [
            (written(machine.name) if machine.name else f"#{number}.{position}", machine)
            for position, machine in enumerate(stage.fleet or [Machine()] * stage.machines, 1)
        ]

    def stage_row(self) -> list[Any]:
        stage = self.stage
        largest = max(machine.batch_size or stage.batch_size for _, machine in self.fleet)
        wait = None if isinstance(stage.max_wait, Mapping) else stage.max_wait
        return [
            self.label,
            stage.buffer,
            wait,
            None if largest == stage.batch_size else stage.batch_size,
        ]

    def machine_rows(self) -> Iterator[list[Any]]:
        for label, machine in self.fleet:
            capacity, family = machine.batch_size or self.stage.batch_size, machine.family
            runs = written_list(machine.families)
            yield [
                label,
                self.label,
                capacity,
                runs,
                machine.free_at or None,
                family and written(family),
            ]

    def family_rows(self, family: str, time: float | None, anyway: bool) -> Iterator[list[Any]]:
        stage = self.stage
        waits = stage.max_wait if isinstance(stage.max_wait, Mapping) else None
        rules = [(rule or {}).get(family) for rule in (stage.batch_sizes, stage.setups, waits)]
        own = [(label, m.times[family]) for label, m in self.fleet if m.times and family in m.times]
        if time or own or anyway or any(rule is not None for rule in rules):
            yield [written(family), self.label, time or "-", *rules, None]
        for label, length in own:
            yield [written(family), self.label, length, None, None, None, label]

    def changeover_rows(self) -> Iterator[list[Any]]:
        for source, times in (self.stage.changeovers or {}).items():
            for target, time in times.items():
                yield [self.label, written(source), written(target), time]

    def downtime_rows(self) -> Iterator[list[Any]]:
        return ([label, *span] for label, machine in self.fleet for span in machine.down)


def _jobs(instance: Instance, line: Sequence[_Place]) -> Iterator[list[Any]]:
    sized = any(job.size != 1 for job in instance.jobs)
    for job in instance.jobs:
        yield [
            written(job.id),
            written(job.family),
            job.release,
            None if job.due == math.inf else job.due,
            job.weight,
            job.size if sized else None,
            line[job.first_stage - 1].label if job.first_stage > 1 else None,
            written_list(job.machines),
        ]


def _families(instance: Instance, line: Sequence[_Place]) -> Iterator[list[Any]]:
    for family, times in instance.families.items():
        for place, time in zip(line, times, strict=True):
            yield from place.family_rows(family, time, place is line[0] and not any(times))


def _add_columns(rows: Rows, instance: Instance) -> None:
    """The jobs' own times, if any has them, and the user's own columns."""
    if any(job.times for job in instance.jobs):
        rows[0] += [f"p{number}" for number in range(1, len(instance.stages) + 1)]
        for row, job in zip(rows[1:], instance.jobs, strict=True):
            row += [t or "-" for t in job.times] if job.times else [None] * len(instance.stages)
    layout = job_layout(Options(), workbook=True)
    for title, cells in instance.own_columns.items():
        # A column that was no rule must not become one.
        rows[0].append(f"note on {title}" if layout.meaning(title) else title)
        for row, cell in zip(rows[1:], cells, strict=True):
            row.append(cell)


def _moment(time: float, calendar: Calendar) -> Any:
    """A date, unless none gives the time back exactly."""
    if calendar.time(calendar.moment(time)) == time:
        return calendar.local(time)
    return f"{time!r} {calendar.time_unit}" if time >= 1 else time


def _settings(instance: Instance) -> Rows:
    values: dict[str, Any] = {"objective": instance.objective and str(instance.objective)}
    if calendar := instance.calendar:
        start: datetime = calendar.start
        if calendar.zone and not calendar.local(0).tzinfo:
            start = start.replace(tzinfo=None)
        zone = calendar.zone and calendar.zone.key
        values |= {"time_unit": calendar.time_unit, "start": start, "time_zone": zone}
    return [["setting", "value"], *([name, values.get(name)] for name in SETTINGS)]
