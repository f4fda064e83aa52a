"""An earlier plan, laid over the shop as it is today: jobs and machines may have come or gone."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools, Floats
from batchshop.errors import InputError, listing
from batchshop.planning import words
from batchshop.planning.rescheduling.matching import Work, matching_steps, renumbered
from batchshop.problem.calendar import SECONDS
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Stage
from batchshop.problem.routes import Router
from batchshop.problem.schedule import Schedule, by_operation, by_step, findings


class Mark(StrEnum):
    """What a planner can say of a batch, in the words of the plan's column `mark`."""

    NOT_RUN = "did not run"
    LOCKED = "locked"


class Planned(NamedTuple):
    """One operation of an earlier plan. Steps, stages and machines count from 1."""

    job: str
    step: int
    stage: int
    machine: int  # 0 if the shop has lost it
    start: float
    end: float | None
    family: str | None = None  # at this step, if the plan says
    mark: Mark | None = None
    reported: bool = False  # the planner has given its real start or its real end


class EarlierPlan(NamedTuple):
    """An earlier plan as a schedule of today's shop. The arrays are by operation."""

    schedule: Schedule  # it lacks the operations that are new
    end: Floats  # as the plan gives it, or NaN
    locked: Bools
    not_run: Bools
    reported: Bools
    gone: list[Planned]  # of jobs that the shop has lost, and of steps that their job has passed
    dropped: list[Planned]  # those of them that a job's route has lost


def laid_over(instance: Instance, rows: Iterable[Planned]) -> EarlierPlan:
    """Match a plan's rows to the shop's operations, by job and step.

    Raises InputError if a job without a route would lose a planned stage, since a cell that was
    left blank in a job table has that effect.
    """
    operations = instance.shop.operations
    number = {job: index for index, job in enumerate(instance.job_ids)}
    keys = zip(*(operations[name].tolist() for name in ("job", "step", "stage")), strict=True)
    operation_of = {key: operation for operation, key in enumerate(keys)}
    start, end = np.full((2, len(operations)), np.nan)
    machine = np.zeros(len(operations), np.int64)
    locked, not_run, reported = np.zeros((3, len(operations)), bool)
    gone, lost = [], []
    for row in _on_todays_routes(instance, rows):
        job = number.get(row.job)
        at = operation_of.get((job, row.step - 1, row.stage - 1))
        if at is not None:
            start[at], machine[at], reported[at] = row.start, row.machine, row.reported
            end[at] = np.nan if row.end is None else row.end
            locked[at], not_run[at] = row.mark is Mark.LOCKED, row.mark is Mark.NOT_RUN
            continue
        gone.append(row)
        if job is not None and not 0 < row.step < _first_step(instance, job):
            lost.append(row)
    _mind_lost_steps(instance, lost, number)
    schedule = Schedule(instance, by_step(instance, start, np.nan), by_step(instance, machine, 0))
    return EarlierPlan(schedule, end, locked, not_run, reported, gone, lost)


def earlier_of(plan: Schedule, instance: Instance) -> EarlierPlan:
    """Lay a schedule of yesterday's shop over today's.

    Jobs go by id, stages and machines by name if they have one, and times by the calendar if both
    shops have one.
    """
    old = plan.instance
    stages = _stage_numbers(old, instance)
    origin, scale = _clock_change(old, instance)
    start = origin + scale * by_operation(old, plan.start)
    end = origin + scale * findings(plan)["end"]
    numbers = [
        _machine_numbers(stage, instance.stages[today - 1])
        for stage, today in zip(old.stages, stages, strict=True)
    ]
    columns = [old.shop.operations[name] for name in ("job", "step", "stage", "family")]
    columns += [by_operation(old, plan.machine), start, end]
    scheduled = zip(*(column[np.isfinite(start)].tolist() for column in columns), strict=True)
    rows = [
        Planned(
            old.job_ids[job],
            step + 1 if old.jobs[job].route else stages[stage],
            stages[stage],
            numbers[stage].get(on, on),
            begins,
            ends,
            old.family_names[family],
        )
        for job, step, stage, family, on, begins, ends in scheduled
    ]
    return laid_over(instance, rows)


def _stage_numbers(old: Instance, new: Instance) -> list[int]:
    """Return today's number of each stage of the old shop."""
    today = {stage.name: number for number, stage in enumerate(new.stages, 1) if stage.name}
    named = [today.get(stage.name or "") for stage in old.stages]
    numbers = renumbered(range(1, len(named) + 1), named)
    if not all(named) and len(old.stages) != len(new.stages):
        counts = f"{len(old.stages)} stages, but the shop has {len(new.stages)}"
        raise InputError(f"the plan to keep has {counts}")
    if 0 in numbers:
        lost = words.stage_label(old, numbers.index(0) + 1)
        raise InputError(f"the plan to keep has {lost}, but the shop has not")
    return numbers


def _on_todays_routes(instance: Instance, rows: Iterable[Planned]) -> Iterator[Planned]:
    """Renumber the steps of each job whose route has changed. One that is gone becomes step 0."""
    routed = {job.id: job._replace(first_step=1) for job in instance.jobs if job.route}
    by_job: dict[str, dict[int, Planned]] = defaultdict(dict)
    for row in rows:
        if row.job in routed and row.family is not None:
            by_job[row.job][row.step] = row
        else:
            yield row
    router = Router(instance.stages, instance.families, instance.routes)
    for job, steps in by_job.items():
        planned: dict[int, Work] = {step: (row.stage, row.family) for step, row in steps.items()}
        route: dict[int, Work] = {
            visit.step + 1: (visit.stage + 1, visit.family) for visit in router.visits(routed[job])
        }
        if planned.items() <= route.items():
            yield from steps.values()
        else:
            today = matching_steps(planned, route)
            yield from (row._replace(step=today.get(step, 0)) for step, row in steps.items())


def _first_step(instance: Instance, job: int) -> int:
    return max(instance.jobs[job].first_stage, instance.jobs[job].first_step)


def _mind_lost_steps(instance: Instance, lost: list[Planned], number: dict[str, int]) -> None:
    """Refuse stages that jobs have come to skip, and give notice of routes that have changed."""
    faults = [
        f"job {row.job!r} is planned at {words.stage_label(instance, row.stage)}, but the shop "
        "gives it no time there; fill in the time, or delete its row from the plan"
        for row in lost
        if not instance.jobs[number[row.job]].route
    ]
    if faults:
        raise InputError(listing("a job would lose a planned step", faults))
    if lost:
        logging.getLogger("batchshop").warning(
            "Planned steps that are not on their job's route are dropped: %s.",
            words.some([f"{r.job!r} at {words.stage_label(instance, r.stage)}" for r in lost]),
        )


def _clock_change(old: Instance, new: Instance) -> tuple[float, float]:
    """Return the new time of the old time 0, and the new length of the old unit."""
    if not old.calendar or not new.calendar:
        return 0.0, 1.0
    if (old.calendar.start.tzinfo is None) != (new.calendar.start.tzinfo is None):
        raise InputError("of the shop and the plan to keep, only one has a time zone")
    scale = SECONDS[old.calendar.time_unit] / SECONDS[new.calendar.time_unit]
    return new.calendar.time(old.calendar.start), scale


def _machine_numbers(old: Stage, new: Stage) -> dict[int, int]:
    """Map the old number of each named machine to today's, unless today's have no names."""
    today = {machine.name: number for number, machine in enumerate(new.fleet, 1) if machine.name}
    names = enumerate((machine.name for machine in old.fleet), 1)
    return {number: today.get(name, 0) for number, name in names if name and today}
