"""An instance as the rows of its workbook's sheets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from batchshop.errors import InputError
from batchshop.io.options import Options
from batchshop.io.shops.job_columns import job_layout
from batchshop.io.shops.names import loose, quoted, written, written_list
from batchshop.io.spreadsheets.marks import LONGEST_CELL
from batchshop.io.workbook.sheets import BY_FAMILY, BY_PAIR, ONCE, SETTINGS, SHEETS
from batchshop.problem.calendar import Calendar
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Machine, Stage, Step, machines_of
from batchshop.problem.shifts import Shifts

Rows = list[list[Any]]
Record = dict[str, Any]  # one row, by its fields; those that it lacks are blank


def sheet_rows(instance: Instance) -> dict[str, Rows]:
    """Return each sheet's header and rows, from which the reader makes the same shop."""
    shop = _Records(instance)
    sheets = {
        "jobs": shop.jobs(),
        "machines": shop.machines(),
        "stages": shop.stages(),
        "families": shop.families(),
        "routes": shop.routes(),
        "changeovers": shop.changeovers(),
        "shifts": shop.shifts(),
        "downtime": shop.downtime(),
    }
    rows = {kind: _rows(kind, list(records), instance.calendar) for kind, records in sheets.items()}
    _add_columns(rows["jobs"], instance)
    for kind, table in rows.items():
        if any(isinstance(cell, str) and len(cell) > LONGEST_CELL for row in table for cell in row):
            raise InputError(f"a cell of {kind} would be past {LONGEST_CELL:,} characters")
    return rows | {"settings": _settings(instance)}


def _rows(kind: str, records: Sequence[Record], calendar: Calendar | None) -> Rows:
    sheet = SHEETS[kind]
    if len(records) > sheet.most_rows:
        raise InputError(f"the sheet of {kind} would be past the limit of {sheet.most_rows:,} rows")
    for name in sheet.holding("moment"):
        for record in records:
            record[name] = _moment(record[name], calendar)
    header = [
        name
        for name, field in sheet.fields.items()
        if not field.rare or any(record.get(name) is not None for record in records)
    ]
    return [header, *([record.get(name) for name in header] for record in records)]


class _Records:
    """Yields the rows of each sheet, with stages and machines under the labels that they share."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._labels = [_label(stage, number) for number, stage in enumerate(instance.stages, 1)]
        self._stages = list(zip(self._labels, instance.stages, strict=True))
        self._fleets: list[list[tuple[str, Machine]]] = [
            [
                (written(machine.name) if machine.name else f"#{number}.{position}", machine)
                for position, machine in enumerate(machines_of(stage), 1)
            ]
            for number, stage in enumerate(instance.stages, 1)
        ]
        self._spellings: dict[str, set[str]] = {}
        for name in instance.family_names:
            self._spellings.setdefault(loose(name), set()).add(name)

    def jobs(self) -> Iterator[Record]:
        jobs = self._instance.jobs
        sized = any(job.size != 1 for job in jobs)
        for number, job in enumerate(jobs, 1):
            yield {
                "job": written(job.id),
                "family": self._family(job.family) if job.route else written(job.family),
                "release": job.release,
                "due": None if job.due == math.inf else job.due,
                "weight": job.weight,
                "size": job.size if sized else None,
                "first_stage": self._labels[job.first_stage - 1] if job.first_stage > 1 else None,
                "machines": written_list(job.machines),
                "route": written(job.route)
                if isinstance(job.route, str)
                else job.route and f"#{number}",
                "first_step": job.first_step if job.first_step > 1 else None,
                "part_of": job.order and written(job.order),
            }

    def machines(self) -> Iterator[Record]:
        for (stage_label, stage), fleet in zip(self._stages, self._fleets, strict=True):
            for label, machine in fleet:
                yield {
                    "machine": label,
                    "stage": stage_label,
                    "batch_size": machine.batch_size or stage.batch_size,
                    "min_batch_size": machine.min_batch_size,
                    "families": written_list(machine.families),
                    "free_at": machine.free_at or None,
                    "family": machine.family and written(machine.family),
                    "at_close": machine.shifts and machine.shifts.at_close,
                }

    def stages(self) -> Iterator[Record]:
        for label, stage in self._stages:
            largest = max(machine.batch_size or stage.batch_size for machine in machines_of(stage))
            yield {
                "stage": label,
                "buffer": stage.buffer,
                "max_wait": None if isinstance(stage.max_wait, Mapping) else stage.max_wait,
                "min_batch_size": stage.min_batch_size,
                "at_close": stage.shifts and stage.shifts.at_close,
                "batch_size": None if largest == stage.batch_size else stage.batch_size,
            }

    def families(self) -> Iterator[Record]:
        """Yield each family's rows. One that only steps name needs them only for its rules."""
        instance = self._instance
        times = instance.families
        of_steps = {visit.family for route in instance.visits for visit in route} - times.keys()
        for family in instance.family_names:
            own = times.get(family) or [None] * len(self._stages)
            rows = [row for s, time in enumerate(own) for row in self._family_rows(family, s, time)]
            if not rows and family not in of_steps:
                rows = [{"family": written(family), "stage": self._labels[0], "time": "-"}]
            yield from rows

    def routes(self) -> Iterator[Record]:
        """Yield the steps of the named routes, and then the jobs' own under #1, #2 and so on."""
        instance = self._instance
        routes: list[tuple[str, Sequence[Step]]] = [
            *((written(name), steps) for name, steps in instance.routes.items()),
            *(
                (f"#{number}", job.route)
                for number, job in enumerate(instance.jobs, 1)
                if not isinstance(job.route, str | None)
            ),
        ]
        by_name = {stage.name: label for label, stage in self._stages}
        for name, steps in routes:
            for number, step in enumerate(steps, 1):
                stage = step.stage
                yield {
                    "route": name,
                    "step": number,
                    "stage": by_name[stage] if isinstance(stage, str) else self._labels[stage - 1],
                    "family": self._family(step.family),
                    "time": step.time,
                    "max_time": step.max_time,
                    "min_wait": step.min_wait or None,
                    "max_wait": step.max_wait,
                    "machines": written_list(step.machines),
                }

    def changeovers(self) -> Iterator[Record]:
        for label, stage in self._stages:
            pairs: dict[tuple[str, str], Record] = {}
            for field, key in BY_PAIR.items():
                for source, amounts in (getattr(stage, key) or {}).items():
                    for target, amount in amounts.items():
                        pairs.setdefault((source, target), {})[field] = amount
            for (source, target), amounts in pairs.items():
                yield {"stage": label, "from": written(source), "to": written(target), **amounts}

    def shifts(self) -> Iterator[Record]:
        """Yield the shifts. A stage stands under `machine`, unless it could pass for one."""
        names = {loose(m.name) for fleet in self._fleets for _, m in fleet if m.name}
        for s, (label, stage) in enumerate(self._stages):
            clash = loose(stage.name or str(s + 1)) in names
            yield from self._shift_rows({"stage" if clash else "machine": label}, stage.shifts)
            for name, machine in self._fleets[s]:
                # The stage's rows also serve a machine that differs only in `at_close`.
                own, usual = machine.shifts, stage.shifts
                if not (own and usual and own != usual == replace(own, at_close=usual.at_close)):
                    yield from self._shift_rows({"machine": name}, own)

    def downtime(self) -> Iterator[Record]:
        for fleet in self._fleets:
            for label, machine in fleet:
                yield from ({"machine": label, "from": a, "to": b} for a, b in machine.down)

    def _family(self, name: str | None) -> str | None:
        """Quote a step's family if it could be taken for another in a different letter case."""
        if name is None:
            return None
        return quoted(name) if self._spellings.get(loose(name), set()) - {name} else written(name)

    def _family_rows(self, family: str, s: int, time: float | None) -> Iterator[Record]:
        label, stage = self._stages[s]
        row = {"family": written(family), "stage": label}
        rules = {
            field: values[family]
            for field, key in BY_FAMILY.items()
            if isinstance(values := getattr(stage, key), Mapping) and family in values
        }
        own = [(name, m.times[family]) for name, m in self._fleets[s] if family in (m.times or ())]  # type: ignore[index]
        if time or own or rules:
            yield row | {"time": time or "-"} | rules
        yield from (row | {"time": length, "machine": name} for name, length in own)

    def _shift_rows(self, owner: Record, shifts: Shifts | None) -> Iterator[Record]:
        if not shifts:
            return
        for days, opens, closes in shifts.weekly:
            yield owner | {"days": days, "from": opens, "to": closes}
        # Spans that repeat stay numbers, since dates would suggest that they follow the clock.
        calendar = None if shifts.every else self._instance.calendar
        for span in shifts.open:
            opens, closes = (_moment(time, calendar) for time in span)
            yield owner | {"from": opens, "to": closes, "every": shifts.every or ONCE}


def _label(stage: Stage, number: int) -> str | int:
    """Return a stage's number, or its name in a form that cannot be taken for a number."""
    if stage.name is None:
        return number
    return quoted(stage.name) if stage.name.removesuffix(".0").isdigit() else written(stage.name)


def _add_columns(rows: Rows, instance: Instance) -> None:
    """Add the jobs' own times, if any has them, and the user's own columns."""
    if any(job.times for job in instance.jobs):
        rows[0] += [f"p{number}" for number in range(1, len(instance.stages) + 1)]
        for row, job in zip(rows[1:], instance.jobs, strict=True):
            row += [t or "-" for t in job.times] if job.times else [None] * len(instance.stages)
    layout = job_layout(Options(), SHEETS["jobs"].fields)
    for title, cells in instance.own_columns.items():
        # A column that was no rule must not become one.
        rows[0].append(f"note on {title}" if layout.meaning(title) else title)
        for row, cell in zip(rows[1:], cells, strict=True):
            row.append(cell)


def _moment(time: float | None, calendar: Calendar | None) -> Any:
    """Return a time as a date, unless there is no calendar or no date gives it back exactly."""
    if time is None or calendar is None:
        return time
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
