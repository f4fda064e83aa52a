"""Write schedules. A file appears whole or not at all."""

import csv
from datetime import datetime
from pathlib import Path
from typing import Any

from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.io.formats import SCHEDULE_SUFFIXES, VERSION, safe_cell, suffix_of
from batchshop.io.json_file import write_json
from batchshop.limits import SHEET_ROWS
from batchshop.problem.schedule import COLUMNS, Schedule, rows, schedule_of
from batchshop.problem.summary import tardiness

_JOB_COLUMNS = ("job", "family", "release", "due", "weight", "end", "tardiness")


def write_schedule(result: object, path: str | Path) -> None:
    """A schedule, or a result's, as CSV, xlsx or JSON, by the suffix."""
    schedule = schedule_of(result)
    suffix = suffix_of(path, SCHEDULE_SUFFIXES)
    with replacing(path) as draft:
        if suffix == ".csv":
            _write_csv(schedule, draft)
        elif suffix == ".xlsx":
            _write_xlsx(schedule, draft)
        else:
            records = [dict(zip(COLUMNS, row, strict=True)) for row in rows(schedule)]
            write_json({"version": VERSION, "schedule": records}, draft)


def _write_csv(schedule: Schedule, path: Path) -> None:
    table = rows(schedule)
    # One form for every row: parsers of dates take theirs from the first.
    fractions = schedule.instance.calendar and any(t.microsecond for r in table for t in r[-2:])

    def cell(value: Any) -> Any:
        if isinstance(value, datetime):
            return value.isoformat(" ", "milliseconds" if fractions else "seconds")
        if isinstance(value, float):
            return f"{value:.15g}"
        return safe_cell(value) if isinstance(value, str) else value

    # Excel takes a file without a byte-order mark for the local code page.
    encoding = "utf-8" if all(map(str.isascii, schedule.instance.job_ids)) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *(map(cell, r) for r in table)])


def _write_xlsx(schedule: Schedule, path: Path) -> None:
    from batchshop.io.schedules.xlsx import write_sheets

    if schedule.start.size >= SHEET_ROWS:
        raise InputError(f"a sheet holds {SHEET_ROWS:,} rows; write this schedule as CSV")
    calendar = schedule.instance.calendar
    shown = calendar.moment if calendar else float
    outcomes = zip(schedule.instance.jobs, schedule.end[-1], tardiness(schedule), strict=True)
    jobs = [
        (job.id, job.family, shown(job.release), shown(job.due), job.weight, shown(end), late_by)
        for job, end, late_by in outcomes
    ]
    write_sheets({"schedule": [COLUMNS, *rows(schedule)], "jobs": [_JOB_COLUMNS, *jobs]}, path)
