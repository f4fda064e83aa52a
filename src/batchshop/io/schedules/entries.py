"""The rows of a schedule file, ours or anyone's."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from batchshop import limits
from batchshop.errors import InputError, listing
from batchshop.io import json_file
from batchshop.io.formats import original_cell
from batchshop.io.options import Options
from batchshop.io.tables.cells import Cells, time_of
from batchshop.io.tables.dates import look_serial
from batchshop.io.tables.grids import Grid, grids, is_binary, text_grids
from batchshop.io.tables.headers import ID, JOB, WHEN, Layout, match, ranked
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table, find_table
from batchshop.io.text import decode, read_bytes
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import COLUMNS
from batchshop.problem.values import number_fault

MOST_ROWS = limits.JOBS * limits.STAGES

_SCHEDULE_NAMES = ranked(
    {
        "job": JOB,
        "stage": (f"stage{ID}", f"step{ID}"),
        "machine": (f"machine{ID}", f"(tool|furnace){ID}"),
        "batch": (f"batch{ID}", f"(run|load){ID}"),
        "start": (f"start{WHEN}", f"begin{WHEN}"),
        "end": (f"end{WHEN}", f"(finish|completion){WHEN}"),
    }
)
SCHEDULE = Layout(
    "schedule",
    ("job", "stage", "machine", "start"),
    "hide all but one",
    lambda name: match(_SCHEDULE_NAMES, name),
)


class Entry(NamedTuple):
    """One row, with times as numbers. `batch` and `end` are None if the file has no such column."""

    row: object
    job: str
    stage: int
    machine: int
    batch: str | None
    start: float
    end: float | None


def read_entries(path: str | Path, instance: Instance, options: Options) -> list[Entry]:
    table = find_table(_grids(path, options), str(path), SCHEDULE, MOST_ROWS)
    times = [cell for field in ("start", "end") for cell in table.cells.get(field, ())]
    if table.separator == "," and not any("," in (cell or "") for cell in times):
        # As we write it, whatever --decimal says of the job table.
        options = options._replace(decimal=None)
    cells = Cells(table, ["stage", "machine", "start", "end"], options)
    whole = partial(number_fault, whole=True)
    columns: dict[str, list[Any]] = dict.fromkeys(("batch", "end"), [None] * len(table.labels))
    columns["job"] = _ids(table, cells.names("job"), instance)
    for field in table.columns.keys() & {"stage", "machine"}:
        columns[field] = [n and int(n) for n in cells.column(field, cells.number, whole)]
    for field in table.columns.keys() & {"start", "end"}:
        columns[field] = cells.column(field, partial(_time, cells, instance), number_fault)
    if "batch" in table.columns:
        columns["batch"] = cells.names("batch")
    plain = all(map(cells.is_number, table.cells["start"]))
    if instance.calendar and plain and look_serial(columns["start"]):
        table.general_fault("the times look like dates that lost their format; write them as dates")
    table.raise_faults()
    return list(map(Entry, table.labels, *(columns[field] for field in COLUMNS)))


def _grids(path: str | Path, options: Options) -> list[Grid]:
    name, data = str(path), read_bytes(path)
    if is_binary(data):
        return grids(data, name, options._replace(sheet=None), MOST_ROWS)
    try:
        # As we write it, whatever --encoding says of the job table.
        text = decode(data, name, "utf-8")
    except InputError:
        text = decode(data, name, options.encoding)
    if not json_file.looks_like_json(text, name):
        return text_grids(text, name)
    document = json_file.load(text, name)
    records = document.get("schedule")
    if not isinstance(records, list):
        raise InputError(f"{name}: this is no schedule: it needs the key 'schedule', with a list")
    found = list(json_file.key_faults(document, "", ["schedule"], ["version"]))
    for number, record in enumerate(records, 1):
        found += json_file.key_faults(record, f"row {number}", SCHEDULE.required, COLUMNS)
    if found:
        raise InputError(listing(name, found))
    header = [key for key in COLUMNS if not records or any(key in record for record in records)]
    return [Grid(enumerate([header, *([record.get(key) for key in header] for record in records)]))]


def _ids(table: Table, names: list[Any], instance: Instance) -> list[Any]:
    """The instance's own spelling of each id: cells are trimmed, and CSV guards formulas."""
    spelling = {job.strip(): job for job in instance.job_ids} | {j: j for j in instance.job_ids}
    ids = []
    for name in names:
        unguarded = original_cell(name).strip() if name and table.separator else name
        ids.append(spelling.get(unguarded) or spelling.get(name, name))
    return ids


def _time(cells: Cells, instance: Instance, cell: Any) -> Any:
    if instance.calendar and not cells.is_number(cell):
        return time_of(cells.moment(cell), instance.calendar)
    if cells.is_date(cell):
        raise Unreadable(f"{cell} is a date, but the jobs' times are plain numbers")
    return cells.number(cell)
