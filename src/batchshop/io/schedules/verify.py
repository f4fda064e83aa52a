"""Check a schedule file: what only a file can get wrong, and then the rules of the shop."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.io.options import Options
from batchshop.io.schedules import rounding
from batchshop.io.schedules.earlier import earlier_from
from batchshop.io.schedules.entries import Entry, read_entries
from batchshop.io.schedules.placing import Placed, placed, schedule_from, where
from batchshop.io.tables.table import log
from batchshop.planning.lateness import tolerance
from batchshop.planning.plan import Plan
from batchshop.planning.rescheduling.changes import Revision
from batchshop.planning.rescheduling.earlier import Mark
from batchshop.problem.checker import assess
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, by_operation


def read_schedule(path: str | Path, instance: Instance, options: Options) -> Schedule:
    """Return a file's schedule, or raise InfeasibleSchedule with every violation."""
    return read_plan(path, instance, options).schedule


def read_plan(path: str | Path, instance: Instance, options: Options) -> Plan:
    """Do as `read_schedule` does, and return the schedule with its measures and its locks."""
    entries = read_entries(path, instance, options)
    rows, strays = placed(instance, [entry for entry in entries if entry.mark is not Mark.NOT_RUN])
    schedule, off_route = schedule_from(instance, rows)
    violations = _violations(schedule, rows, tolerance(instance))
    if violations and (step := rounding.step(instance, entries)):
        exact = _with_surplus_of(schedule, rounding.undone(schedule, step))
        left = _violations(exact, rows, 2 * step)
        rounded = f"the times are rounded to {rounding.describe(instance, step)}"
        if rounding.is_fine(instance, step) and len(left) < len(violations):
            if not rounding.is_ours(instance, step):
                log.warning("%s: %s, and were checked to that precision.", path, rounded)
            schedule, violations = exact, left
        elif not left:
            log.warning(
                "%s: %s, the likely cause of what follows; save more digits.", path, rounded
            )
    if strays or off_route or violations:
        if any(entry.reported for entry in entries):
            log.warning("%s has real times; give --now to have the past taken as a fact.", path)
        elif any(_wrong_ends(schedule, rows, tolerance(instance))):
            log.warning("%s: if an end is a real one, give --now to take the past as a fact.", path)
        raise InfeasibleSchedule(strays + off_route + violations, str(path))
    locked = np.zeros(schedule.start.shape, bool)
    for place, entry in rows.items():
        locked[place] = entry.mark is Mark.LOCKED
    return Plan(schedule, assess(instance, schedule)[0], locked=by_operation(instance, locked))


def read_plan_at(path: str | Path, instance: Instance, options: Options, now: object) -> Plan:
    """Do as `read_plan` does, but take the batches that start before `now` as facts."""
    # These load the methods, which no other reading of a schedule needs.
    from batchshop.io.schedules.now import now_in
    from batchshop.planning.rescheduling.situation import Situation

    entries = read_entries(path, instance, options, earlier=True)
    earlier = earlier_from(path, instance, entries)
    moment = now_in(earlier.schedule, now, options)
    try:
        situation = Situation(earlier, moment)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    schedule, margin = situation.old_plan, tolerance(instance)
    rows, strays = placed(instance, [entry for entry in entries if entry.start >= moment - margin])
    step = rounding.step(instance, entries)
    margin = 2 * step if step and rounding.is_fine(instance, step) else margin
    verdict = situation.judge(schedule)
    wrong = [*_wrong_ends(schedule, rows, margin), *_wrong_batches(rows, margin)]
    if violations := strays + wrong + verdict.violations:
        raise InfeasibleSchedule(violations, str(path))
    revision = Revision(moment, situation.past.started, verdict.breaches)
    return Plan(schedule, verdict.measures, locked=situation.locked, revision=revision)


def _with_surplus_of(given: Schedule, exact: Schedule) -> Schedule:
    """Put back the starts of steps that their jobs lack, for the checker to name."""
    start = np.where(np.isnan(exact.start), given.start, exact.start)
    return Schedule(given.instance, start, given.machine)


def _violations(schedule: Schedule, rows: Placed, allowed: float) -> list[str]:
    found = [violation.text for violation in assess(schedule.instance, schedule)[1]]
    return [*_wrong_ends(schedule, rows, allowed), *_wrong_batches(rows, allowed), *found]


def _wrong_ends(schedule: Schedule, rows: Placed, allowed: float) -> Iterator[str]:
    end, shown = schedule.end, schedule.instance.describe_time
    for place, entry in rows.items():
        if entry.end is None or place[0] >= len(end):
            continue
        if abs(entry.end - end[place]) > allowed + 1e-14 * abs(entry.end):
            yield (
                f"{where(entry)} ends at {shown(entry.end)}, but its start and "
                f"processing time give {shown(end[place])}"
            )


def _wrong_batches(rows: Placed, allowed: float) -> Iterator[str]:
    """Within a stage, a batch's number must stand for one machine and start, and the reverse."""
    by_number: dict[object, Entry] = {}
    by_place: dict[object, Entry] = {}
    for entry in rows.values():
        if entry.batch is None:
            continue
        subject = f"{where(entry)} is in batch {entry.batch}"
        first = by_number.setdefault((entry.stage, entry.batch), entry)
        beside = by_place.setdefault((entry.stage, entry.machine, entry.start), entry)
        if first.machine != entry.machine:
            yield f"{subject}, which row {first.row} puts on another machine"
        elif abs(first.start - entry.start) > allowed:
            yield f"{subject}, which row {first.row} starts at another time"
        elif beside.batch != entry.batch:
            yield f"{subject}, which overlaps batch {beside.batch} of row {beside.row}"
