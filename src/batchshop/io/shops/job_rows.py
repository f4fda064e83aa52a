"""The jobs in a table's rows, be it a bare job table or a workbook's sheet."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any

from batchshop import limits
from batchshop.io.options import Options
from batchshop.io.shops.job_columns import unread_columns
from batchshop.io.shops.names import normal, read_name
from batchshop.io.shops.priorities import read_weights
from batchshop.io.shops.timeline import Timeline
from batchshop.io.spreadsheets.marks import Broken
from batchshop.io.tables.cells import Cells, is_blank
from batchshop.io.tables.table import Table, some
from batchshop.problem.fit import NO_VISIT
from batchshop.problem.parts import Job
from batchshop.problem.values import Fault, number_fault, processing_fault

Times = tuple[float | None, ...]

NUMBERS = ("release", "due", "weight", "size")  # the fields with numbers or dates, beside p1 …
ONE_FAMILY = "all"
size_fault = partial(
    number_fault, least=1 / limits.MAGNITUDE, most=limits.BATCH_SIZE, positive=True
)


class JobRows:
    """A faulty cell gives None, and its fault is noted in the table."""

    def __init__(self, cells: Cells, workbook: bool = False, family: str = ONE_FAMILY) -> None:
        self._cells, self.table, self._workbook = cells, cells.table, workbook
        self.ids = self._ids()
        self.families = self._families(family)
        self.sizes = cells.column("size", cells.number, size_fault, blank=1)
        self.sized = any(size != 1 for size in self.sizes)
        self.own_times: list[Times | None] = [None] * len(self.ids)
        self.timeless: list[int] = list(range(len(self.ids)))  # the rows that give no time

    def read_times(self, fields: Sequence[str], known: Collection[str] = ()) -> dict[str, Times]:
        """The times of the families that are not `known`: those of the first job of each.

        A job whose times are not its family's has its own, as has any of a known family.
        """
        table, found, differing, skipping = self.table, dict[str, Times](), [], []
        columns = [self._time_column(field) for field in fields]
        self.timeless = [] if fields else self.timeless
        for row, times in enumerate(zip(*columns, strict=True)):
            family = self.families[row]
            raw = [table.cells[field][row] for field in fields] if None in times else []
            if raw and all(cell is None for cell in raw):
                self.timeless.append(row)
            elif family in known:
                self.own_times[row] = times
            elif family and not _same(found.setdefault(str(family), times), times):
                self.own_times[row] = times
                if any(
                    a and b and not _same([a], [b])
                    for a, b in zip(found[family], times, strict=True)
                ):
                    differing.append(family)
            if any(raw) and (None in raw or not self._workbook):
                skipping.append(row)
        if skipping:
            table.note(
                f"a job skips a stage where its time is blank, 0 or -: {table.rows(skipping)}"
            )
        if differing:
            table.note(
                f"the times differ within {some(map(repr, dict.fromkeys(differing)))}, so each "
                "job takes its own, and a batch lasts as long as its longest job"
            )
        return found

    def jobs(
        self,
        timeline: Timeline,
        options: Options,
        stage_number: Callable[[Any], int],
        machines: Sequence[Any],
    ) -> dict[int, Job]:
        """Each job without a fault, by its row."""
        cells, table = self._cells, self.table
        dues = table.cells.get("due", [])
        dues[:] = (None if isinstance(due, float) and due == math.inf else due for due in dues)
        columns = zip(
            self.ids,
            self.families,
            timeline.times(cells, "release", 0, blank=0),
            timeline.times(cells, "due", None, blank=math.inf),
            read_weights(cells, options.weights),
            self.sizes,
            self.own_times,
            cells.column("first_stage", stage_number, blank=1),
            machines,
            strict=True,
        )
        faulty = {row for row, *_ in table.faults}
        self._note_defaults(timeline)
        return {
            row: Job(
                job,
                str(family),
                *plain,
                size=size,
                times=times,
                first_stage=first,
                machines=tied or None,
            )
            for row, (job, family, *plain, size, times, first, tied) in enumerate(columns)
            if row not in faulty
        }

    def place(self, faults: Iterable[Fault], rows: Sequence[int]) -> None:
        """Note the faults of a whole shop, whose jobs are those of `rows`."""
        timeless = set(self.timeless)
        for fault in faults:
            match fault.place:
                case ("jobs", int(index), str(key), *_):
                    field = {"id": "job", "times": "p1"}.get(key, key)
                    if fault.cause.endswith(NO_VISIT) and rows[index] not in timeless:
                        field = "p1"  # the family has its times from this row
                    self.table.fault(rows[index], field, fault.cause)
                case _:
                    self.table.general_fault(str(fault))

    def own_columns(self) -> dict[str, tuple[Any, ...]]:
        return {title: tuple(map(_own, cells)) for title, cells in self.table.unread.items()}

    def _ids(self) -> list[Any]:
        if "job" not in self.table.columns:
            self.table.note("there is no job column, so the rows are numbered from 1")
            return [str(row + 1) for row in range(len(self.table.labels))]
        names = self._cells.column("job", partial(read_name, quotes=self._workbook))
        first: dict[str, int] = {}
        for row, job in enumerate(names):
            if job and first.setdefault(job, row) != row:
                cause = f"{job!r} is repeated from row {self.table.labels[first[job]]}"
                self.table.fault(row, "job", cause)
        return [name and str(name) for name in names]

    def _families(self, only: str) -> list[Any]:
        if "family" not in self.table.columns:
            self.table.note("there is no family column, so all jobs are of one family")
            return [only] * len(self.table.labels)
        names = self._cells.column("family", partial(read_name, quotes=self._workbook))
        return [name and normal(name) for name in names]

    def _time_column(self, field: str) -> list[float | None]:
        read = partial(self._cells.duration, clock=self.table.columns[field].clock)
        return [time or None for time in self._cells.column(field, read, time_fault, blank=None)]

    def _note_defaults(self, timeline: Timeline) -> None:
        table = self.table
        releases, dues, sizes = (
            [row for row, cell in enumerate(table.cells.get(field, ())) if is_blank(cell)]
            for field in ("release", "due", "size")
        )
        if releases:
            start = f", {timeline.calendar.start}" if timeline.calendar else ""
            table.note(f"a blank release is the start of the plan{start}: {table.rows(releases)}")
        if "due" not in table.columns or len(dues) == len(table.labels):
            table.note(
                "there are no due dates, so no job is ever late, and the makespan is minimised "
                "unless another objective is named"
            )
        elif dues:
            table.note(f"a job with a blank due date is never late: {table.rows(dues)}")
        if sizes and self.sized:
            table.note(f"a blank size is 1: {table.rows(sizes)}")
        if table.unread:
            absent = [
                f"there is no {field} column, so each is {value}; "
                for field, value in (("release", 0), ("weight", 1))
                if field not in table.columns
            ]
            table.note("".join(absent) + unread_columns(table, self._workbook))


def time_fault(value: Any) -> str | None:
    """A processing time, or 0 to skip the stage."""
    return None if type(value) in (int, float) and value == 0 else processing_fault(value)


def note_alike(table: Table, families: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    alike = [
        f"{first!r} and {name!r}"
        for name in families
        if (first := spellings.setdefault(_plain(name), name)) != name
    ]
    if alike:
        table.note(f"{', and '.join(alike[:10])} are different families")


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" .,;")


def _same(first: Sequence[float | None], second: Sequence[float | None]) -> bool:
    """Two formulas for one time can differ in the last digit."""
    return first == second or all(
        a == b or (a and b and abs(a - b) <= 1e-12 * a) for a, b in zip(first, second, strict=True)
    )


def _own(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.MAGNITUDE:
        return int(cell)
    return cell.shown or None if isinstance(cell, Broken) else cell
