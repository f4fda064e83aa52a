"""An instance from a job table: job, family, release, due, weight, p1, p2, …"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from batchshop import limits
from batchshop.io.options import Options, flag
from batchshop.io.shops.assemble import assemble
from batchshop.io.shops.job_times import read_times
from batchshop.io.tables.cells import Cells
from batchshop.io.tables.grids import Grid, frame_grid
from batchshop.io.tables.headers import JOBS
from batchshop.io.tables.table import Table, find_table, log
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage
from batchshop.problem.validation import stage_faults
from batchshop.problem.values import LEAST, number_fault, processing_fault

_DEFAULTS = {"release": 0, "weight": 1}


def from_frame(frame: Any, options: Options) -> Instance:
    return from_grids([frame_grid(frame)], "DataFrame", options.validated())


def from_grids(grids: Sequence[Grid], name: str, options: Options) -> Instance:
    """Raises one InputError for all of the table's faults."""
    table = find_table(grids, name, JOBS, limits.JOBS)
    _drop_totals(table)
    stage_fields = _stage_fields(table)
    stages = _stages(table, len(stage_fields), options)
    cells = Cells(table, ["release", "due", "weight", *stage_fields], options)
    values, calendar = read_times(cells, stage_fields, options)
    if "weight" in table.columns:
        weight_fault = partial(number_fault, least=LEAST["weight"])
        values["weight"] = cells.column("weight", cells.number, weight_fault)
    ids = _ids(cells)
    # An accent can be stored in two ways that look the same.
    names = [name and unicodedata.normalize("NFC", name) for name in cells.names("family")]
    families = _families(cells, names, stage_fields)
    table.raise_faults()
    _note_doubts(table, families)
    values = {field: [value] * len(ids) for field, value in _DEFAULTS.items()} | values
    jobs = list(map(Job, ids, names, values["release"], values["due"], values["weight"]))
    return assemble(table.name, stages, families, jobs, calendar)


def _drop_totals(table: Table) -> None:
    """A last row that says Total and lacks an id or a family is no job."""
    last = {field: column[-1] for field, column in table.cells.items()}
    says_total = any(re.fullmatch(r"(grand )?totals?:?|sum:?", str(c), re.I) for c in last.values())
    if says_total and (last["job"] is None or last["family"] is None) and len(table.labels) > 1:
        log.warning("%s: row %s holds totals, and is left out.", table.name, table.labels.pop())
        for column in table.cells.values():
            column.pop()


def _stage_fields(table: Table) -> list[str]:
    numbers = sorted(int(field[1:]) for field in table.columns if re.fullmatch(r"p\d+", field))
    if numbers != list(range(1, len(numbers) + 1)):
        table.general_fault(
            f"row {table.header}: the processing times must be numbered from 1 without a gap, "
            f"not {', '.join(f'p{number}' for number in numbers)}"
        )
    return [f"p{number}" for number in numbers]


def _stages(table: Table, count: int, options: Options) -> list[Stage]:
    lists = []
    for name in ("machines", "batch_size"):
        value = getattr(options, name)
        several = hasattr(value, "__iter__") and getattr(value, "ndim", 1) == 1
        lists.append(list(value) if several and not isinstance(value, str) else [value])
        columns = "column p1" if count == 1 else f"columns p1 to p{count}"
        if value is None:
            example = ",".join("4" * min(count, 5))
            table.general_fault(
                f"a job table needs {flag(name)}, with a number for each stage, as in {example}"
            )
        elif len(lists[-1]) != count:
            table.general_fault(
                f"row {table.header}, {columns}: the table's stage count is {count}, "
                f"but that of {flag(name)} is {len(lists[-1])}"
            )
    stages = list(map(Stage, *lists))
    for (_, index, field), cause in stage_faults(stages):
        if getattr(options, str(field)) is not None:
            table.general_fault(f"{flag(str(field))} at stage {int(index) + 1} {cause}")
    return stages


def _ids(cells: Cells) -> list[str]:
    ids = cells.names("job")
    first: dict[str, int] = {}
    for row, job in enumerate(ids):
        if job and first.setdefault(job, row) != row:
            cause = f"{job!r} is repeated from row {cells.table.labels[first[job]]}"
            cells.table.fault(row, "job", cause)
    return ids


def _families(cells: Cells, names: Sequence[str], fields: Sequence[str]) -> dict[str, list[float]]:
    families: dict[str, list[float]] = {name: [] for name in names}
    for field in fields:
        times = cells.column(field, cells.duration, processing_fault)
        first: dict[str, int] = {}
        for row, (name, time) in enumerate(zip(names, times, strict=True)):
            if not name or time is None:
                continue
            known = times[first.setdefault(name, row)]
            # Two formulas for one time can differ in the last digit.
            if abs(time - known) > 1e-12 * known:
                cause = (
                    f"family {name!r} takes {time:.15g} here but {known:.15g} in row "
                    f"{cells.table.labels[first[name]]}; a family has one processing time a stage"
                )
                cells.table.fault(row, field, cause)
        for name, row in first.items():
            families[name].append(times[row])
    return families


def _note_doubts(table: Table, families: Iterable[str]) -> None:
    """Say what was assumed, wherever the user may have meant something else."""
    for field, value in _DEFAULTS.items():
        if field not in table.columns and table.ignored:
            unread = ", ".join(f"{title!r:.40}" for title in table.ignored[:10])
            message = "%s has no %s column, so each is %s. Columns not read: %s."
            log.warning(message, table.name, field, value, unread)
    if "weight" in table.columns and "prio" in (title := table.columns["weight"].title).lower():
        log.info("%s: %r is read as the weight, so a higher number counts more.", table.name, title)
    spellings: dict[str, str] = {}
    alike = [
        f"{first!r} and {name!r}"
        for name in families
        if (first := spellings.setdefault(_plain(name), name)) != name
    ]
    if alike:
        log.warning("%s: %s are different families.", table.name, ", and ".join(alike[:10]))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" .,;")
