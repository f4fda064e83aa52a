"""The jobs in a table's rows, be it a bare job table or a workbook's sheet."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from batchshop import limits
from batchshop.io.options import Options
from batchshop.io.shops.job_columns import note_time_per_piece, unread_columns
from batchshop.io.shops.lacking import note_lacking_rules
from batchshop.io.shops.lots import Lot
from batchshop.io.shops.names import Known, normal, read_name
from batchshop.io.shops.priorities import read_weights
from batchshop.io.shops.timeline import Timeline
from batchshop.io.spreadsheets.marks import Broken
from batchshop.io.tables.cells import Cells, is_blank
from batchshop.io.tables.grids import as_text
from batchshop.io.tables.table import Table, some
from batchshop.problem.parts import Job
from batchshop.problem.values import Fault, number_fault, processing_fault

Times = tuple[float | None, ...]

ONE_FAMILY = "all"
size_fault = partial(
    number_fault, least=1 / limits.MAGNITUDE, most=limits.BATCH_SIZE, positive=True
)


class JobRows:
    """The columns of a table of jobs. A faulty cell gives None, and is recorded in the table.

    `family` is that of all jobs if no column gives one. Only a workbook has `routes`.
    """

    def __init__(self, cells: Cells, family: str = ONE_FAMILY, routes: Known | None = None) -> None:
        self._cells, self.table, self._workbook = cells, cells.table, routes is not None
        self._read_name = partial(read_name, quotes=self._workbook)
        self.ids = self._ids()
        self.routes = self._routes(routes)
        given = self.table.cells.get("route") or self.routes
        self._plain = [row for row, cell in enumerate(given) if is_blank(cell)]  # without a route
        self.unnamed: list[int] = []  # those of them whose family is blank
        self.timeless = self._plain  # those of them that give no time
        self.families = self._families(family)
        self.sizes = cells.column("size", cells.number, size_fault, blank=1)
        self.sized = any(size != 1 for size in self.sizes)
        self.unreadable: set[str] = set()  # the families of rows with a faulty time
        self._own_times: list[Times | None] = [None] * len(self.ids)
        sizes = enumerate(self.table.cells.get("size", ()))
        self._no_work = {row for row, cell in sizes if re.fullmatch(r"0+([.,]0*)?", as_text(cell))}

    def read_times(self, fields: Sequence[str], known: Collection[str] = ()) -> dict[str, Times]:
        """Read the columns p1, p2 …, and return each family's times: those of its first job.

        A job whose times differ keeps them as its own. So does a job of a `known` family, whose
        times another sheet gives.
        """
        table, found, skipping, differing = self.table, dict[str, Times](), [], []
        before = len(table.faults)
        columns = [self._cells.lengths(field, time_fault, blank=None) for field in fields]
        faulty, plain = {fault.row for fault in table.faults[before:]}, set(self._plain)
        self.unreadable = {self.families[row] for row in faulty} - {None}
        self.timeless = [] if fields else self.timeless
        for row, read in enumerate(zip(*columns, strict=True)):
            family, times = self.families[row], tuple(time or None for time in read)
            skips = None in times and row not in faulty
            blank = [s for s, f in enumerate(fields) if skips and table.cells[f][row] is None]
            if row not in plain:
                for field in (f for f, time in zip(fields, times, strict=True) if time):
                    table.fault(row, field, "is for a job without a route, whose steps have times")
            elif len(blank) == len(fields):
                self.timeless.append(row)
            elif skips and not any(times):
                self._no_work.add(row)
            elif family:
                skipping += [row] * (skips and bool(blank or not self._workbook))
                usual = times if family in known else found.setdefault(str(family), times)
                if family in known or not _same(usual, times):
                    self._own_times[row] = times
                if any(a and b and not _same([a], [b]) for a, b in zip(usual, times, strict=True)):
                    differing.append(family)
        if skipping:
            table.note(
                f"a job skips a stage where its time is blank, 0 or -: {table.rows(skipping)}"
            )
        if differing:
            table.note(
                f"the times differ within {some(map(repr, dict.fromkeys(differing)))}, so each "
                "job takes its own, and a batch lasts as long as its longest job"
            )
        note_time_per_piece(table, fields)
        return found

    def lots(
        self,
        timeline: Timeline,
        options: Options,
        families: Mapping[str, Times],
        **keywords: Sequence[Any],
    ) -> list[Lot]:
        """Read the other columns, and return the jobs that have no fault and some work to do.

        `keywords` are further keywords of Job, each with a value for every row.
        """
        cells = self._cells
        releases, dues = timeline.releases_and_dues()
        weights = read_weights(cells, options.weights)
        plain = zip(self.ids, self.families, releases, dues, weights, strict=True)
        quantities = cells.column("quantity", cells.number, partial(number_fault, least=0), None)
        max_times = cells.lengths("max_time", processing_fault, blank=None)
        orders = cells.column("part_of", lambda cell: str(self._read_name(cell)), blank=None)
        keywords |= {"size": self.sizes, "times": self._own_times}
        keywords |= {"route": self.routes, "order": orders}
        keywords = {key: values for key, values in keywords.items() if any(values)}
        self._no_work.update(row for row, quantity in enumerate(quantities) if quantity == 0)
        lots, faulty = [], self.table.faulty_rows | self._no_work
        for row, (name, family, *numbers) in enumerate(plain):
            if row in faulty:
                continue
            own = {key: values[row] for key, values in keywords.items() if values[row]}
            job = Job(name, family and str(family), *numbers, **own)
            times = () if job.route else job.times or families.get(job.family, ())
            first = max(job.first_stage, job.first_step)
            if (job.times or any(times)) and not any(times[first - 1 :]):
                self._no_work.add(row)
            else:
                lots.append(Lot(row, job, quantities[row], max_times[row]))
        self._leave_out(sorted(self._no_work))
        self._note_defaults(timeline)
        return lots

    def place(self, fault: Fault, lots: Sequence[Lot]) -> None:
        """Record a fault of the shop that these lots make, in its job's row if it has one."""
        match fault.place:
            case ("jobs", int(index), str(key), *_):
                lot, cause = lots[index], fault.cause
                field = {"id": "job", "times": "p1", "order": "part_of"}.get(key, key)
                if key == "route" and lot.max_time is not None:
                    field = "max_time"
                if key == "size" and "size" in self.table.columns:
                    cause += ". --split makes lots of such an order"
                self.table.fault(lot.row, field, cause)
            case _:
                self.table.general_fault(str(fault))

    def own_columns(self, lots: Sequence[Lot]) -> dict[str, tuple[Any, ...]]:
        """Return the columns that go along into the plan: the quantity, and those not read."""
        columns = {
            title: tuple(_own(cells[lot.row]) for lot in lots)
            for title, cells in self.table.unread.items()
        }
        if any(lot.quantity for lot in lots):
            columns[self.table.columns["quantity"].title] = tuple(_own(x.quantity) for x in lots)
        return columns

    def _leave_out(self, rows: Sequence[int]) -> None:
        """Note the jobs with no work to do. What else their rows hold does not matter."""
        table = self.table
        table.faults[:] = (fault for fault in table.faults if fault.row not in self._no_work)
        if len(rows) == len(table.labels):
            table.general_fault("no job has any work to do")
        elif rows:
            names = some(repr(self.ids[row]) for row in rows)
            table.note(f"jobs with no work to do are left out: {table.rows(rows)} ({names})")

    def _ids(self) -> list[Any]:
        if "job" not in self.table.columns:
            self.table.note("there is no job column, so the rows are numbered from 1")
            return [str(row + 1) for row in range(len(self.table.labels))]
        names = self._cells.column("job", self._read_name)
        first: dict[str, int] = {}
        for row, job in enumerate(names):
            if job and first.setdefault(job, row) != row:
                cause = f"{job!r} is repeated from row {self.table.labels[first[job]]}"
                self.table.fault(row, "job", cause)
        return [name and str(name) for name in names]

    def _routes(self, known: Known | None) -> list[Any]:
        """Read the routes. Without their column, a job follows the one that its family names."""
        table = self.table
        if known is None:
            return [None] * len(table.labels)
        if "route" in table.columns or "family" not in table.columns:
            return self._cells.column("route", known.one, blank=None)
        names = (known.spelling(as_text(cell)) for cell in table.cells["family"])
        routes = [name if name in known.names else None for name in names]
        if any(routes):
            title = table.columns["family"].title
            table.note(f"there is no route column, so a job follows the route that {title!r} names")
        return routes

    def _families(self, only: str) -> list[Any]:
        """Read the families. A job with neither a family nor a route gets a family of its own."""
        table = self.table
        cells = table.cells.get("family", [])
        if all(cell is None for cell in cells):
            lacking = "the family column is empty" if cells else "there is no family column"
            if self._plain:
                routeless = " without a route" * any(self.routes)
                table.note(f"{lacking}, so all jobs{routeless} are of one family")
            return [None if route else only for route in self.routes]
        self.unnamed = [row for row in self._plain if cells[row] is None]
        if self.unnamed:
            table.note(f"a job with a blank family shares no batch: {table.rows(self.unnamed)}")
        for row in self.unnamed:
            cells[row] = f"(job {self.ids[row] or table.labels[row]!s:.900})"
        routed = set(range(len(cells))).difference(self._plain)
        blank = {row for row in routed if is_blank(cells[row])}
        return self._cells.column("family", lambda cell: normal(self._read_name(cell)), skip=blank)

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
            note_lacking_rules(table, "jobs")


def time_fault(value: Any) -> str | None:
    """Say why a value is neither a processing time nor the 0 that skips a stage."""
    return None if type(value) in (int, float) and value == 0 else processing_fault(value)


def note_alike(table: Table, families: Iterable[str]) -> None:
    """Point out families whose names differ only in case, spaces or punctuation."""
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
    """Compare times, allowing for the last digit in which two formulas for one time may differ."""
    return first == second or all(
        a == b or (a and b and abs(a - b) <= 1e-12 * a) for a, b in zip(first, second, strict=True)
    )


def _own(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.MAGNITUDE:
        return int(cell)
    return cell.shown or None if isinstance(cell, Broken) else cell
