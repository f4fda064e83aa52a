"""What has happened is a fact: a started batch keeps the start and the end that the plan gives."""

import logging
from itertools import compress
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools
from batchshop.errors import InputError, listing
from batchshop.planning import words
from batchshop.planning.lateness import tolerance
from batchshop.planning.loads import Load, Place, loads
from batchshop.planning.rescheduling.earlier import EarlierPlan, Mark
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, by_operation, by_step, findings, to_operations
from batchshop.problem.shop import NONE

log = logging.getLogger("batchshop")


class Past(NamedTuple):
    """The part of an earlier plan that has started, and the state in which it leaves the shop."""

    now: float
    started: Bools  # by operation; they are the first ones of their jobs
    schedule: Schedule  # the started operations, with any real end that is not the computed one
    loads: list[Load]
    busy_until: dict[Place, float]  # the last end on each machine that has run a batch


def past_of(earlier: EarlierPlan, now: float) -> Past:
    """Return what has started before `now`.

    It may break any rule. InputError is raised only if it cannot be told what happened: a batch
    ends before it starts, its machine is gone, or one of its jobs has no row for an earlier step.
    """
    old, instance = earlier.schedule, earlier.schedule.instance
    started = _started(earlier, now)
    if faults := _contradictions(earlier, started, now):
        heading = f"what started before {words.moment(instance, now)} does not fit the shop"
        raise InputError(listing(heading, faults))
    _mind_split_orders(earlier, started)
    kept = by_step(instance, started, False)
    schedule = Schedule(instance, np.where(kept, old.start, np.nan), old.machine * kept)
    # An end within rounding of the shop's own is no news, and the shop's is the more exact.
    rounding = 2 * tolerance(instance) + 1e-14 * np.abs(earlier.end)
    differs = np.abs(earlier.end - findings(schedule)["end"]) > rounding
    if differs.any():
        schedule.recorded_end = by_step(instance, np.where(differs, earlier.end, np.nan), np.nan)
    held = loads(schedule)
    busy_until: dict[Place, float] = {}
    for load in held:
        place = load.stage, load.machine
        busy_until[place] = max(load.end, busy_until.get(place, load.end))
    past = Past(now, started, schedule, held, busy_until)
    return past._replace(busy_until=busy_until | _busy_with_the_gone(earlier, past))


def _started(earlier: EarlierPlan, now: float) -> Bools:
    """Tell which operations have started. If one has not, neither have its job's later ones."""
    instance = earlier.schedule.instance
    start, job = by_operation(instance, earlier.schedule.start), instance.shop.operations["job"]
    # A start at `now` that a file has rounded down has yet to happen.
    due_to_start = (start < now - tolerance(instance)) & ~earlier.not_run
    pending = by_step(instance, np.isfinite(start) & ~due_to_start, False)
    started = due_to_start & ~by_operation(instance, np.logical_or.accumulate(pending))
    if len(stranded := np.unique(job[due_to_start & ~started & ~earlier.reported])):
        log.warning(
            "An earlier step of %s has not run, so the later steps are planned again too.",
            words.some([repr(instance.job_ids[each]) for each in stranded]),
        )
    return started


def _contradictions(earlier: EarlierPlan, started: Bools, now: float) -> list[str]:
    instance, operations = earlier.schedule.instance, earlier.schedule.instance.shop.operations
    start, machine = to_operations(earlier.schedule)
    previous = operations["previous"]
    causes = {
        "has started on a machine that the shop no longer has; put it back, with downtime": (
            started & (machine == NONE)
        ),
        "has started, but the plan has no row for its previous step; put the row back, marked "
        f"{Mark.NOT_RUN.value!r} if need be, or delete the job's later rows too; a step "
        "that is new in its route needs a route of its own for the jobs that have passed it": (
            started & (previous != NONE) & np.isnan(start[previous])
        ),
        "ends before it starts; correct or clear its end": started & (earlier.end <= start),
        f"has a real start or end, but does not start before {words.moment(instance, now)}; "
        "correct its real_start": earlier.reported & (start >= now + tolerance(instance)),
        "has a real start or end, but an earlier step of it has not run": (
            earlier.reported & ~started & (start < now - tolerance(instance))
        ),
    }
    return [
        f"{words.stage_label(instance, operations['stage'][at] + 1)}, "
        f"{words.moment(instance, start[at])}: "
        f"job {instance.job_ids[operations['job'][at]]!r} {cause}"
        for cause, faulty in causes.items()
        for at in np.flatnonzero(faulty)
    ] + [
        f"{words.stage_label(instance, row.stage)}, {words.moment(instance, row.start)}: job "
        f"{row.job!r} is running a step that its route has lost; put the step back until it ends"
        for row in earlier.dropped
        if row.start < now < (row.end or now) and row.mark is not Mark.NOT_RUN
    ]


def _mind_split_orders(earlier: EarlierPlan, started: Bools) -> None:
    """Give notice of orders that are split into other lots than they were when one of them ran."""
    instance = earlier.schedule.instance
    order_of = [instance.jobs[job].order for job in instance.shop.operations["job"].tolist()]
    planned = np.isfinite(by_operation(instance, earlier.schedule.start))
    begun = set(compress(order_of, started)) - {None}
    grown = set(compress(order_of, ~planned))
    gone = {row.job for row in earlier.gone} - set(instance.job_ids)
    shrunk = {job.rpartition("/")[0] for job in gone}
    if changed := sorted(map(repr, begun & (grown | shrunk))):
        log.warning(
            "The lots of order %s are not those of the plan, although some have started. Check "
            "their sizes, or list the lots as jobs.",
            words.some(changed),
        )


def _busy_with_the_gone(earlier: EarlierPlan, past: Past) -> dict[Place, float]:
    """Find the machines that still run a batch whose jobs have all left the shop's file."""
    instance: Instance = earlier.schedule.instance
    last_start = {(load.stage, load.machine): load.start for load in past.loads}
    latest = past.now - tolerance(instance)
    last_gone = {
        (row.stage, row.machine): row
        for row in sorted(earlier.gone, key=lambda row: row.start)
        if last_start.get((row.stage, row.machine), -np.inf) < row.start < latest
        and 1 <= row.machine <= instance.stages[row.stage - 1].machines
        and row.mark is not Mark.NOT_RUN
    }
    busy_until = {}
    for place, row in last_gone.items():
        stage, notes = instance.stages[row.stage - 1], []
        if row.end is not None and row.end > past.now:
            busy_until[place] = max(row.end, past.busy_until.get(place, row.end))
            notes.append(
                f"It stays busy until {words.moment(instance, row.end)}, "
                "unless you give the batch's real end."
            )
        if stage.setups or stage.changeovers:
            notes.append("Its next setup is counted as if that batch had not run.")
        if notes:
            log.warning(
                "The last batch that started on %s held only jobs that are gone, such as %r. %s",
                words.place(instance, *place), row.job, " ".join(notes),
            )  # fmt: skip
    return busy_until
