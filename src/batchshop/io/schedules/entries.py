"""The rows of a schedule file, ours or anyone's."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from batchshop import limits
from batchshop.errors import InputError, listing
from batchshop.io import json_file
from batchshop.io.formats import original_cell
from batchshop.io.options import Options
from batchshop.io.schedules.columns import FURTHER, NEWEST, SHEET
from batchshop.io.schedules.places import Places
from batchshop.io.tables.cells import Cells, time_of
from batchshop.io.tables.dates import look_serial
from batchshop.io.tables.grids import Grid, grids, is_binary, text_grids
from batchshop.io.tables.headers import ID, JOB, WHEN, Layout, match, ranked
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table, find_table, log
from batchshop.io.text import decode, read_bytes
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import COLUMNS
from batchshop.problem.values import number_fault

MOST_ROWS = limits.JOBS * limits.STAGES

_FIELDS = {
    "job": JOB,
    "stage": (f"stage{ID}", f"step{ID}"),
    "machine": (f"machine{ID}", f"(tool|furnace){ID}"),
    "batch": (f"batch{ID}", f"(run|load){ID}"),
    "start": (f"start{WHEN}", f"begin{WHEN}"),
    "end": (f"end{WHEN}", f"(finish|completion){WHEN}"),
}
_REQUIRED = ("job", "stage", "machine", "start")


def _layout(*beside: str) -> Layout:
    """`beside` are the fields whose names have a column of their own, beside their numbers."""
    names = {f"{field}name": (f"{field}_name", 0) for field in beside} | ranked(_FIELDS)
    return Layout("schedule", _REQUIRED, f"call the right one {SHEET!r}", partial(match, names))


_LAYOUTS = _layout("stage", "machine"), _layout("stage"), _layout("machine"), _layout()


class Entry(NamedTuple):
    """One row, with times as numbers. `batch` and `end` are None if the file has no such column.

    A stage or machine is a number from 1, or else the fault of a name that the shop lacks.
    """

    row: object
    job: str
    stage: int | str
    machine: int | str
    batch: str | None
    start: float
    end: float | None


def read_entries(
    path: str | Path, instance: Instance, options: Options, *, earlier: bool = False
) -> list[Entry]:
    """An `earlier` plan may be of a shop with other machines, and may leave ends blank."""
    table = _table(path, options)
    times = [cell for field in ("start", "end") for cell in table.cells.get(field, ())]
    if table.separator == "," and not any("," in (cell or "") for cell in times):
        # As we write it, whatever --decimal says of the job table.
        options = options._replace(decimal=None)
    cells = Cells(table, ["stage", "machine", "start", "end"], options)
    columns: dict[str, list[Any]] = dict.fromkeys(("batch", "end"), [None] * len(table.labels))
    columns["job"] = _ids(table, cells.names("job"), instance)
    for field in ("stage", "machine"):
        columns[field] = cells.column(field, partial(_number_or_name, cells))
    columns["start"] = cells.column("start", partial(_time, cells, instance), number_fault)
    if "end" in table.columns:
        columns["end"] = _ends(cells, instance)
    if "batch" in table.columns and not earlier:
        columns["batch"] = cells.names("batch")
    plain = all(map(cells.is_number, table.cells["start"]))
    if instance.calendar and plain and look_serial(columns["start"]):
        table.general_fault("the times look like dates that lost their format; write them as dates")
    table.raise_faults()
    table.announce()
    columns["stage"] = _stages(instance, columns["stage"], "stage_name" in table.columns)
    columns["machine"] = _machines(table, instance, columns["stage"], columns["machine"], earlier)
    return list(map(Entry, table.labels, *(columns[field] for field in COLUMNS)))


def _table(path: str | Path, options: Options) -> Table:
    name, data = str(path), read_bytes(path)
    for layout in _LAYOUTS[:-1]:
        with suppress(InputError):
            return find_table(_grids(data, name, options), name, layout, MOST_ROWS)
    return find_table(_grids(data, name, options), name, _LAYOUTS[-1], MOST_ROWS)


def _grids(data: bytes, name: str, options: Options) -> list[Grid]:
    if is_binary(data):
        sheets = grids(data, name, options._replace(sheet=None), MOST_ROWS)
        return [grid for grid in sheets if (grid.sheet or "").casefold() == SHEET] or sheets
    try:
        # As we write it, whatever --encoding says of the job table.
        text = decode(data, name, "utf-8")
    except InputError:
        text = decode(data, name, options.encoding)
    if not json_file.looks_like_json(text, name):
        return text_grids(text, name)
    document = json_file.load(text, name, NEWEST)
    records, keys = document.get("schedule"), (*COLUMNS, *FURTHER)
    if not isinstance(records, list):
        raise InputError(f"{name}: this is no schedule: it needs the key 'schedule', with a list")
    found = list(json_file.key_faults(document, "", ["schedule"], ["version"]))
    for number, record in enumerate(records, 1):
        found += json_file.key_faults(record, f"row {number}", _REQUIRED, keys)
    if found:
        raise InputError(listing(name, found))
    header = [key for key in keys if not records or any(key in record for record in records)]
    return [Grid(enumerate([header, *([record.get(key) for key in header] for record in records)]))]


def _number_or_name(cells: Cells, cell: Any) -> int | str:
    if isinstance(cell, str) and not cells.is_number(cell):
        return cell
    if not (cause := number_fault(value := cells.number(cell), whole=True)):
        return int(value)
    if isinstance(cell, str):
        return cell
    raise Unreadable(cause)


def _ends(cells: Cells, instance: Instance) -> list[float | None]:
    """A planner who moves a batch may clear its end, which follows from the start."""
    ends: list[float | None] = []
    for row, cell in enumerate(cells.table.cells["end"]):
        try:
            ends.append(None if cell is None else _time(cells, instance, cell))
            if ends[-1] is not None and (cause := number_fault(ends[-1])):
                raise Unreadable(cause)
        except Unreadable as error:
            cells.table.fault(row, "end", str(error))
    return ends


def _stages(instance: Instance, given: list[Any], numbered: bool) -> list[int | str]:
    stages = Places([stage.name for stage in instance.stages], "stage ", () if numbered else given)
    found: dict[Any, int | str] = {}
    for cell in set(given):
        number = stages.number(cell)
        known = number and 1 <= number <= len(instance.stages)
        hint = "" if number is not None else f"; {stages.hint(cell)}"
        found[cell] = number if number and known else f"there is no stage {cell!r}{hint}"
    return [found[cell] for cell in given]


def _machines(
    table: Table, instance: Instance, stages: list[Any], given: list[Any], earlier: bool
) -> list[int | str]:
    """`machine` decides, and `machine_name` only tells. But if an earlier plan pairs the two in
    one way throughout, no one has edited them, and it is the shop whose list has changed."""
    names = table.cells.get("machine_name") or [None] * len(given)
    pairs: dict[Any, dict[tuple[Any, Any], object]] = {}
    for label, stage, cell, name in zip(table.labels, stages, given, names, strict=True):
        pairs.setdefault(stage, {}).setdefault((cell, name), label)
    found: dict[Any, int | str] = {}
    for number, stage in enumerate(instance.stages, 1):
        own = pairs.get(number, {})
        fleet = [machine.name for machine in stage.fleet] or [None] * stage.machines
        cells, told = {cell for cell, _ in own}, {name for _, name in own}
        machines = Places(fleet, "M", list(cells) if told == {None} else ())
        unedited = earlier and len(cells) == len(told) == len(own) and any(fleet)
        for (cell, name), label in own.items():
            chosen = name if unedited and name and isinstance(cell, int) else cell
            on = machines.number(cell) if chosen is cell else machines.named(name)
            lost = f"stage {number} has no machine {chosen!r}; {machines.hint(chosen)}"
            found[number, cell, name] = lost if on is None else on
            if name and any(fleet) and on and machines.number(cell) != machines.named(name):
                log.warning(
                    "%s, row %s: machine %r is not %r, the row's machine_name; %r is taken.",
                    table.name, label, cell, name, instance.machine_name(number, on) or on,
                )  # fmt: skip
    return [found.get(key, 0) for key in zip(stages, given, names, strict=True)]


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
