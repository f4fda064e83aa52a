"""The rows of a schedule file, ours or anyone's."""

from contextlib import suppress
from datetime import time, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from batchshop import limits
from batchshop.errors import InputError, listing
from batchshop.io import json_file
from batchshop.io.formats import original_cell
from batchshop.io.options import Options
from batchshop.io.schedules.columns import FURTHER, NEWEST, REAL_TIMES, SHEET
from batchshop.io.schedules.places import Places
from batchshop.io.schedules.reports import Report, by_batch, clock_of, is_mark, mark_of
from batchshop.io.tables.cells import Cells, as_name, time_of
from batchshop.io.tables.dates import look_serial
from batchshop.io.tables.grids import Grid, as_text, grids, is_binary, text_grids
from batchshop.io.tables.headers import ID, JOB, WHEN, Layout, match, ranked
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table, find_table, log
from batchshop.io.tables.time_of_day import is_bare_time
from batchshop.io.text import decode, read_bytes
from batchshop.planning import words
from batchshop.planning.moments import nearest
from batchshop.planning.rescheduling.earlier import Mark
from batchshop.planning.rescheduling.matching import renumbered
from batchshop.problem.features import Feature
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import COLUMNS
from batchshop.problem.values import name_fault, number_fault

MOST_ROWS = limits.JOBS * max(limits.STAGES, limits.STEPS)

_FIELDS = {
    "job": JOB,
    "stage": (f"stage{ID}", f"step{ID}"),
    "machine": (f"machine{ID}", f"(tool|furnace){ID}"),
    "batch": (f"batch{ID}", f"(run|load){ID}"),
    "start": (f"start{WHEN}", f"begin{WHEN}"),
    "end": (f"end{WHEN}", f"(finish|completion){WHEN}"),
}
# A shop with routes tells a job's step from its stage. In any other, `step` may name the stage.
_ROUTE_FIELDS = _FIELDS | {
    "stage": (f"stage{ID}", ""),
    "step": (f"step{ID}", f"operation{ID}"),
    "step_family": ("", ""),
}
_REPORT_FIELDS = dict.fromkeys(Report._fields, ("", ""))
# A real time of day that is further from the planned moment may be meant for another day.
_FAR_FROM_PLAN = timedelta(hours=6)
_REQUIRED = ("job", "stage", "machine", "start")


class Entry(NamedTuple):
    """One row, with times as numbers, and with what a planner has reported of its batch."""

    row: object  # its number, as the user sees it
    job: str
    stage: int | str  # from 1, or else what is wrong with it
    machine: int | str  # likewise
    batch: str | None
    start: float
    end: float | None
    step: int  # from 1; for a job without a route it is the stage
    family: str | None  # at this step, if the file says
    mark: Mark | None
    reported: bool  # `start` or `end` is a real one


def read_entries(
    path: str | Path, instance: Instance, options: Options, *, earlier: bool = False
) -> list[Entry]:
    """Read a schedule file's rows. An `earlier` plan may be of a shop with other machines."""
    table = _table(path, options, Feature.ROUTES in instance.features)
    timed = ("start", "end", *REAL_TIMES)
    times = [cell for field in timed for cell in table.cells.get(field, ())]
    if table.separator == "," and not any("," in (cell or "") for cell in times):
        # As we write it, whatever --decimal says of the job table.
        options = options._replace(decimal=None)
    cells = Cells(table, ["stage", "step", "machine", *timed], options)
    jobs = _ids(table, cells.names("job"), instance)
    stages, machines = (
        cells.column(field, partial(_number_or_name, cells)) for field in ("stage", "machine")
    )
    steps = cells.column("step", cells.number, partial(number_fault, least=1, whole=True), None)
    batches = cells.column("batch", as_name, name_fault, blank=None)
    starts = cells.column("start", partial(_time, cells, instance), number_fault)
    ends = cells.column("end", partial(_time, cells, instance), number_fault, blank=None)
    plain = all(map(cells.is_number, table.cells["start"]))
    if instance.calendar and plain and look_serial(starts):
        table.general_fault("the times look like dates that lost their format; write them as dates")
    table.raise_faults()
    stages = _stages(instance, stages, table.cells.get("stage_name"))
    machines = _machines(table, instance, stages, machines, earlier)
    places = list(zip(stages, machines, starts, strict=True))
    reports = by_batch(table, places, _reports(cells, instance, starts, ends, plain))
    table.raise_faults()
    table.announce()
    steps = _steps(instance, jobs, stages, starts, steps)
    given = table.cells.get("step_family") or [None] * len(jobs)
    families = [cell and original_cell(as_text(cell)) for cell in given]
    rows = zip(
        table.labels, jobs, stages, machines, batches, starts, ends, steps, families, strict=True
    )
    return [_entry(row, report) for row, report in zip(rows, reports, strict=True)]


def _entry(row: tuple[Any, ...], report: Report) -> Entry:
    """Join a row and its batch's report. After a real start, the planned end does not hold."""
    entry = Entry(*row, mark=report.mark, reported=False)  # type: ignore[misc]
    if report.real_start is not None:
        entry = entry._replace(start=report.real_start, end=None, reported=True)
    if report.real_end is not None:
        entry = entry._replace(end=report.real_end, reported=True)
    return entry


def _table(path: str | Path, options: Options, has_routes: bool) -> Table:
    """Find the table. `stage_name` is the stage itself only if no other column gives that."""
    name, data = str(path), read_bytes(path)
    fields = ranked((_ROUTE_FIELDS if has_routes else _FIELDS) | _REPORT_FIELDS)

    def found(*named_beside: str) -> Table:
        names = {f"{field}name": (f"{field}_name", 0) for field in named_beside} | fields
        remedy = f"call the right one {SHEET!r}"
        layout = Layout("schedule", _REQUIRED, remedy, partial(match, names))
        return find_table(_grids(data, name, options), name, layout, MOST_ROWS)

    for named_beside in (("stage", "machine"), ("stage",), ("machine",)):
        with suppress(InputError):
            return found(*named_beside)
    return found()


def _grids(data: bytes, name: str, options: Options) -> list[Grid]:
    """Return the tables that a file may hold: its sheet `schedule`, its text or its JSON."""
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
    records, keys = document.get("schedule"), (*COLUMNS, *FURTHER, *REAL_TIMES)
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


def _reports(
    cells: Cells, instance: Instance, starts: list[Any], ends: list[Any], plain: bool
) -> list[Report]:
    """Read each row's own report. A time of day is on the day nearest to the planned moment.

    A number is a time of day too, as 1330 is, unless the planned starts are `plain` numbers.
    """

    def read(cell: Any) -> Any:
        undated = is_bare_time(cell) or not cells.is_date(cell)
        if instance.calendar and undated and not (plain and cells.is_number(cell)):
            return clock_of(cell)
        return _time(cells, instance, cell)

    def real(field: str, planned: list[float]) -> list[float | None]:
        values = cells.column(
            field, read, lambda v: None if isinstance(v, time) else number_fault(v), blank=None
        )
        for row, (value, around) in enumerate(zip(values, planned, strict=True)):
            if (calendar := instance.calendar) and isinstance(value, time):
                values[row] = found = nearest(calendar, value, around)
                if abs(calendar.moment(found) - calendar.moment(around)) > _FAR_FROM_PLAN:
                    cells.table.note(
                        f"row {cells.table.labels[row]}: {field} {value:%H:%M} is read as "
                        f"{words.day_and_moment(instance, found)}; add the date if that is wrong"
                    )
        return values

    real_starts = real("real_start", starts)
    expected_ends = [
        (start if end is None else end) + (0 if real_start is None else real_start - start)
        for start, end, real_start in zip(starts, ends, real_starts, strict=True)
    ]
    # Under another spelling of the title, a column with none of our marks is the user's own.
    ours = "mark" not in cells.table.columns or cells.table.columns["mark"].title == "mark"
    ours = ours or any(map(is_mark, cells.table.cells["mark"]))
    if not ours and any(cells.table.cells["mark"]):
        cells.table.note("its column of marks is not read, since no cell is locked or did not run")
    marks = cells.column("mark", mark_of, blank=None) if ours else [None] * len(starts)
    return list(map(Report, real_starts, real("real_end", expected_ends), marks))


def _steps(
    instance: Instance, jobs: list[str], stages: list[Any], starts: list[float], given: list[Any]
) -> list[int]:
    """Return each row's step. Where none is given, a job takes a stage's steps in order of start.

    The step is 0 if the job has none left there.
    """
    steps = [stage if isinstance(stage, int) else 0 for stage in stages]
    if Feature.ROUTES not in instance.features:
        return steps
    routed = zip(instance.jobs, instance.visits, strict=True)
    left = {job.id: list(visits) for job, visits in routed if job.route}
    for row in sorted(range(len(jobs)), key=starts.__getitem__):
        if (visits := left.get(jobs[row])) is None:
            continue
        visit = next((each for each in visits if each.stage + 1 == stages[row]), None)
        steps[row] = int(given[row] or (visit.step + 1 if visit else 0))
        visits[:] = [each for each in visits if each.step + 1 != steps[row]]
    return steps


def _stages(instance: Instance, given: list[Any], names: list[Any] | None) -> list[int | str]:
    """Return each row's stage as a number, or else what is wrong with it.

    If the column `stage_name` names today's stages, it decides, since they may have moved.
    """
    stages = Places([stage.name for stage in instance.stages], "stage ", () if names else given)
    if names:
        today = renumbered(given, [name and stages.named(name) for name in names])
        given = [number or name for number, name in zip(today, names, strict=True)]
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
    """Return each row's machine as a number, or else what is wrong with it.

    The column `machine` decides, and `machine_name` only tells. But if an earlier plan pairs the
    two in one way throughout, no one has edited them, and it is the shop's list that has changed.
    """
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
                    "%s, row %s: machine %r is not %r, the row's machine_name; %r is taken. "
                    "To move a batch, write the machine's name in the column machine.",
                    table.name, label, cell, name, instance.machine_name(number, on) or on,
                )  # fmt: skip
    return [found.get(key, 0) for key in zip(stages, given, names, strict=True)]


def _ids(table: Table, names: list[Any], instance: Instance) -> list[Any]:
    """Return the instance's spelling of each id, as cells are trimmed and CSV guards formulas."""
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
