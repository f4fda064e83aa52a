"""Read an instance from a shop workbook. One error names the faults of all its sheets."""

from collections.abc import Sequence

from batchshop import limits
from batchshop.errors import InputError, listing
from batchshop.io.formats import original_cell
from batchshop.io.options import Options
from batchshop.io.shops.assemble import built, dated
from batchshop.io.shops.job_columns import time_fields
from batchshop.io.shops.job_rows import ONE_FAMILY, JobRows, Times, note_alike
from batchshop.io.shops.lots import Lot, split_orders, with_max_time
from batchshop.io.shops.names import Known
from batchshop.io.shops.priorities import doubt_masses
from batchshop.io.shops.totals import drop_totals
from batchshop.io.tables.table import some
from batchshop.io.workbook.families import FamilySheet, family_names, read_changeovers
from batchshop.io.workbook.hours import read_downtime, read_shifts
from batchshop.io.workbook.line import Line
from batchshop.io.workbook.routes import RouteSheet
from batchshop.io.workbook.sources import Source
from batchshop.io.workbook.tables import Tables
from batchshop.planning import words
from batchshop.problem.instance import Instance
from batchshop.problem.routes import Router
from batchshop.problem.values import Fault


def read_workbook(source: Source, options: Options) -> Instance:
    """Return the shop that the sheets describe, and log what had to be assumed."""
    tables = Tables(source, options)
    instance = _Reader(tables).instance() if tables.readable else None
    if faults := list(tables.faults()):
        raise InputError(listing(source.name, faults))
    assert instance
    tables.announce()
    return instance


class _Reader:
    """Reads the sheets, each after those that it refers to."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._jobs = tables, tables["jobs"]
        listed = family_names(tables["families"])
        drop_totals(self._jobs, listed)
        fields = time_fields(self._jobs)
        cells, self._timeline = tables.cells(fields)
        self._cells, self._options = cells["jobs"], tables.settings.options
        self._line = line = Line(cells["stages"], cells["machines"])
        self._counted = self._count_times(fields)
        spelling = Known("family", listed)
        self._routes = RouteSheet(cells["routes"], line, spelling)
        only = listed[0] if len(listed) == 1 else ONE_FAMILY
        self._rows = rows = JobRows(cells["jobs"], only, self._routes.known)
        rows.families = list(map(spelling.spelling, rows.families))
        self._sheet = FamilySheet(cells["families"], line, rows.sized)
        derived = rows.read_times(fields, self._sheet.timed)
        self._known = known = self._known_families([*listed, *derived], bool(listed))
        line.read_rules(known, self._timeline, rows.sized)
        read_downtime(cells["downtime"], line, self._timeline)
        read_shifts(cells["shifts"], line, self._timeline)
        read_changeovers(cells["changeovers"], line, known)
        self._sheet.settle_waits(known.names)
        self._families = self._family_times(derived, listed)

    def instance(self) -> Instance | None:
        """Read the jobs and put the shop together, or return None after recording its faults."""
        line, rows, routes, families = self._line, self._rows, self._routes, self._families
        lots = self._lots()
        if not (lots and self._counted and line.whole):
            return None
        tied = [*(lot.job.machines for lot in lots), *(step.machines for step in routes.steps())]
        stages = line.built({name for names in tied for name in names or ()})
        router = Router(stages, families, routes.routes(shared=False))
        if self._options.split:
            lots = split_orders(lots, stages, router, self._jobs)
        if sum(len(router.steps(lot.job) or ()) for lot in lots) > limits.TABLE_CELLS:
            self._jobs.general_fault(f"its steps are past the limit of {limits.TABLE_CELLS:,}")
            return None
        jobs = [routes.job_of(lot, families, self._jobs) for lot in lots]
        jobs = [with_max_time(*pair, router, self._jobs) for pair in zip(lots, jobs, strict=True)]
        calendar = self._timeline.calendar
        instance, faults = built(stages, families, jobs, routes.routes(shared=True), calendar)
        for fault in faults if lots else ():
            self._place(fault, lots)
        if not instance or any(self._tables.faults()):
            return None
        instance.objective = self._tables.settings.objective
        instance.own_columns = rows.own_columns(lots)
        if self._jobs.separator:  # our CSV files guard their text against being run as formulas
            instance.own_columns = {
                original_cell(title): tuple(
                    original_cell(c) if isinstance(c, str) else c for c in cells
                )
                for title, cells in instance.own_columns.items()
            }
        self._note_doubts(dated(instance, calendar, self._tables.name))
        return instance

    def _count_times(self, fields: Sequence[str]) -> bool:
        """Tell whether the jobs have a column of times for each stage, or none at all."""
        stages = len(self._line.stages)
        if fields and len(fields) != stages:
            self._jobs.general_fault(
                f"row {self._jobs.header}: it has times for {len(fields)} "
                f"stage{'s' * (len(fields) > 1)}, but the shop has {stages}"
            )
        return len(fields) in (0, stages)

    def _known_families(self, timed: Sequence[str], listed: bool) -> Known:
        """Return the families that the sheets of machines and changeovers may name.

        Unless they are `listed` in their own sheet, there may be others that have no job today.
        """
        rows = self._rows
        of_jobs = [
            family or route
            for family, route in zip(rows.families, rows.routes, strict=True)
            if route or not listed
        ]
        names = [*timed, *(step.family for step in self._routes.steps()), *of_jobs]
        named = "family" in self._jobs.columns or any(rows.routes)
        return Known("family", map(str, filter(None, names)), complete=listed or not named)

    def _family_times(self, derived: dict[str, Times], listed: Sequence[str]) -> dict[str, Times]:
        """Return each family's times: from its sheet, or else from its first job that has any."""
        rows, sheet = self._rows, self._sheet
        needed = {rows.families[row] for row in rows.timeless}
        families = {
            name: derived.get(name) or sheet.times(name, name in needed)
            for name in self._known.names
        }
        unnamed, unsound = set(rows.unnamed), sheet.faulty | rows.unreadable
        for row in rows.timeless:
            family = rows.families[row]
            if not family or family in unsound or any(families.get(family, ())):
                continue
            if row in unnamed:
                cause = "is empty, and the job has no times of its own"
            elif listed and family not in families:
                cause = self._known.unknown(family)
            else:
                cause = f"{family!r} has no time, here or in the sheet of families"
            routed = "route" in self._jobs.columns or self._routes.known.names
            self._jobs.fault(row, "family", cause + ", and the job has no route" * bool(routed))
        if not any(rows.routes):
            return families
        # A family that only steps name needs no times.
        plain = {f for f, route in zip(rows.families, rows.routes, strict=True) if not route}
        return {name: times for name, times in families.items() if any(times) or name in plain}

    def _lots(self) -> list[Lot]:
        """Read the jobs, but for those whose family or route has a fault."""
        cells, rows, line = self._cells, self._rows, self._line
        lots = rows.lots(
            self._timeline,
            self._options,
            self._families,
            machines=cells.column("machines", line.known.several, blank=None),
            first_stage=cells.column("first_stage", lambda cell: line.stage(cell) + 1, blank=1),
            first_step=self._routes.first_steps(cells, rows.routes),
        )
        unsound = self._sheet.faulty | rows.unreadable
        faulty_steps = any(step.family in unsound for step in self._routes.steps() if step.family)
        return [
            lot
            for lot in lots
            if (lot.job.family or lot.job.route) not in unsound
            and not (lot.job.route and (faulty_steps or lot.job.route in self._routes.faulty))
        ]

    def _place(self, fault: Fault, lots: Sequence[Lot]) -> None:
        """Record a fault of the whole shop in the row that it comes from."""
        stages, cause = self._line.stages, fault.cause
        match fault.place:
            case ("stages", int(s), "min_batch_size" as field):
                stages[s].table.fault(stages[s].row, field, cause)
            case ("stages", int(s), "machines", int(m), "min_batch_size" as field):
                stages[s].machines[m].table.fault(stages[s].machines[m].row, field, cause)
            case ("stages", int(s), "min_batch_sizes", str(family)):
                self._sheet.fault(family, s, "min_batch_size", cause)
            case ("stages", *_) if fault.place[-1] == "weekly" and any(self._tables.faults()):
                pass  # the start could not be read, which has its own fault
            case ("routes", str(route), int(step), str(field)):
                self._routes.fault(route, step, field, cause)
            case ("jobs", int(j), "route", int(step), *key) if lots[j].max_time is None:
                job = lots[j].job
                cause = f"for job {job.id!r}, {cause}" if key else cause
                self._routes.fault(str(job.route), step, str(key[0]) if key else "", cause)
            case _:
                self._rows.place(fault, lots)

    def _note_doubts(self, instance: Instance) -> None:
        """Point out what is valid, but more likely a slip."""
        jobs, rows = self._jobs, self._rows
        note_alike(jobs, instance.family_names)
        if not rows.sized:
            doubt_masses(jobs, instance)
        if instance.calendar and all(job.due < 0 for job in instance.jobs):
            jobs.note(f"every job is due before the plan's start, {words.moment(instance, 0)}")
        visits = [
            visit for route in {id(r): r for r in instance.visits}.values() for visit in route
        ]
        visited = {visit.stage for visit in visits}
        if idle := [
            repr(s.name or n + 1) for n, s in enumerate(instance.stages) if n not in visited
        ]:
            self._tables["machines"].note(f"no job visits stage {some(idle)}")
        if self._routes.known.names and not any(rows.routes):
            self._routes.table.note("no job follows a route; the jobs' column `route` names theirs")
        if self._known.added:
            unused = some(map(repr, self._known.added))
            jobs.note(f"no job is of {unused}, which other sheets name as families")
        self._sheet.note_slips(dict.fromkeys(visit.family for visit in visits))
        self._sheet.note_order({job.family for job in instance.jobs if not job.route})
