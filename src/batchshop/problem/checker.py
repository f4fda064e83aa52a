"""The feasibility checker. It shares no code with the methods, and prices the schedule itself.

`feasibility.py` finds what each operation breaks, and this module puts that into sentences.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.problem.feasibility import Breach
from batchshop.problem.features import Feature
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Measures, objective_of
from batchshop.problem.parts import Machine
from batchshop.problem.schedule import Schedule, Scheduled, by_step, examined, schedule_of
from batchshop.problem.shop import NONE


class Violation(NamedTuple):
    """One rule that one operation breaks, with a sentence that names the place and the cause."""

    operation: int  # NONE for a step that the job does not have
    breach: Breach
    text: str


def check(
    instance: Instance,
    schedule: Schedule | Scheduled,
    objective: str | Mapping[str, float] | None = None,
) -> float:
    """Check a schedule against every rule of the shop, and return its objective value.

    Parameters
    ----------
    instance
        The shop and its jobs.
    schedule
        A `Schedule`, or a `Result` that holds one.
    objective
        A measure's name, or a weight for each of several. The default is the instance's own, which
        is usually the total weighted tardiness.

    Returns
    -------
    float
        The objective's value.

    Raises
    ------
    InfeasibleSchedule
        If the schedule breaks a rule. Its `violations` name each breach.

    Examples
    --------
    >>> from batchshop import Batch, Job, Stage
    >>> instance = Instance([Stage(1, 2)], {"a": [5]}, [Job("L1", "a", due=3, weight=2)])
    >>> check(instance, Schedule.from_batches(instance, [Batch(1, 1, 0, ["L1"])]))
    4.0
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return objective_of(objective, instance).value(measure(instance, schedule_of(schedule)))


def measure(instance: Instance, schedule: Schedule) -> Measures:
    """Check a schedule as `check` does, and return all its measures."""
    measures, violations = assess(instance, schedule)
    if violations:
        raise InfeasibleSchedule([violation.text for violation in violations])
    return measures


def assess(instance: Instance, schedule: Schedule) -> tuple[Measures, list[Violation]]:
    """Return a schedule's measures as it stands, and its violations in order of stage and job."""
    shape = (instance.step_count, len(instance.job_ids))
    if schedule.start.shape != shape or schedule.machine.shape != shape:
        rows = "steps" if Feature.ROUTES in instance.features else "stages"
        raise InfeasibleSchedule([f"it does not cover {shape[0]} {rows} of {shape[1]} jobs"])
    if schedule.instance is not instance:
        if schedule.instance.job_ids != instance.job_ids:
            raise InfeasibleSchedule(["it was made for other jobs, or for these in another order"])
        schedule = Schedule(instance, schedule.start, schedule.machine, schedule.recorded_end)
    found, broken, measures = examined(schedule)
    violations = list(_surplus_steps(schedule))
    if broken:
        faulty = np.flatnonzero(found["breaches"])
        faulty = faulty[np.argsort(instance.shop.operations["stage"][faulty], kind="stable")]
        for operation in faulty.tolist():
            violations += _Reporter(schedule, found, operation).violations()
    return Measures(*measures), violations


def _surplus_steps(schedule: Schedule) -> Iterator[Violation]:
    """Yield a violation for each start that the schedule gives to a step that its job lacks."""
    instance = schedule.instance
    if schedule.start.size == len(instance.shop.operations):
        return
    exists = by_step(instance, True, False)
    for step, index in np.argwhere(~exists & ~np.isnan(schedule.start)).tolist():
        job = instance.jobs[index]
        passed = step + 1 < max(job.first_stage, job.first_step)
        if job.route or step >= len(instance.stages):
            place, cause = f"step {step + 1}", "has already passed" if passed else "does not have"
            cause += " this step"
        else:
            place, cause = _stage_name(instance, step), "has already passed" if passed else "skips"
            cause += " this stage"
        text = f"{place}: job {job.id!r} is scheduled, but {cause}"
        yield Violation(NONE, Breach.NOT_ON_ROUTE, text)


def _stage_name(instance: Instance, stage: int) -> str:
    name = instance.stages[stage].name
    return f"stage {stage + 1} ({name})" if name else f"stage {stage + 1}"


class _Reporter:
    """Words the breaches of one operation. Each method ends a sentence that begins with its job."""

    def __init__(self, schedule: Schedule, found: Any, operation: int) -> None:
        self.instance = instance = schedule.instance
        operations: Any = instance.shop.operations
        self.operations, self.found, self.operation = operations, found, operation
        self.row = operations[operation]
        self.own = found[operation]
        place = self.row["step"], self.row["job"]
        self.job, self.stage = instance.jobs[self.row["job"]], instance.stages[self.row["stage"]]
        self.family = instance.family_names[self.row["family"]]
        self.start, number = schedule.start[place], int(schedule.machine[place])
        fleet = self.stage.fleet
        self.machine = fleet[number - 1] if 1 <= number <= len(fleet) else Machine()
        self.on = f"machine {self.machine.name!r}" if self.machine.name else f"machine {number}"
        self.at = instance.describe_time

    def violations(self) -> Iterator[Violation]:
        """Yield each breach in the words of the method that bears its name."""
        place = _stage_name(self.instance, self.row["stage"])
        if self.job.route:
            place += f", step {self.row['step'] + 1}"
        for breach in Breach:
            if self.own["breaches"] & breach:
                cause = getattr(self, breach.name.lower())()
                yield Violation(self.operation, breach, f"{place}: job {self.job.id!r} {cause}")

    def missing(self) -> str:
        return "is not scheduled"

    def no_machine(self) -> str:
        return f"is on {self.on}, but the machines are numbered 1 to {self.stage.machines}"

    def ineligible(self) -> str:
        if self.machine.families is not None and self.family not in self.machine.families:
            return f"is on {self.on}, which may not run its family {self.family!r}"
        position = self.operation - self.instance.shop.jobs["first"][self.row["job"]]
        allowed = self.instance.visits[self.row["job"]][position].machines
        if allowed is None or self.machine.name in allowed:
            return f"is on {self.on}, which has no time for its family {self.family!r}"
        names = [repr(machine.name) for machine in self.stage.fleet if machine.name in allowed]
        return f"is on {self.on}, but may use only {', '.join(names)}"

    def early(self) -> str:
        starts, ready, min_wait = self._starts(), self.own["ready"], self.row["min_wait"]
        if self.row["earliest_start"] > max(ready + min_wait, self.job.release):
            return f"{starts}, but may not start before {self.at(self.row['earliest_start'])}"
        if self.row["previous"] == NONE or self.job.release > ready + min_wait:
            return f"{starts}, before its release at {self.at(self.job.release)}"
        step = self.operations["step"][self.row["previous"]] + 1
        leaves = f"it leaves {'step' if self.job.route else 'stage'} {step} at {self.at(ready)}"
        if self.start >= ready and min_wait:
            return f"{starts}, less than its min_wait of {min_wait:.10g} after {leaves}"
        return f"{starts}, before {leaves}"

    def late(self) -> str:
        return f"{self._starts()}, but must start by {self.at(self.row['latest_start'])}"

    def max_wait(self) -> str:
        since = self.own["ready"]
        return (
            f"waits {self.start - since:.10g}, from {self.at(since)} to {self.at(self.start)}, "
            f"but may wait at most {self.row['max_wait']:.10g} (max_wait)"
        )

    def mixed(self) -> str:
        other = self.operations[self.own["first"]]
        return (
            f"of family {self.family!r} shares a batch on {self.on} at {self.at(self.start)} "
            f"with job {self.instance.job_ids[other['job']]!r} "
            f"of family {self.instance.family_names[other['family']]!r}"
        )

    def overfull(self) -> str:
        capacity = self.machine.batch_size or self.stage.batch_size
        capacity = min(capacity, (self.stage.batch_sizes or {}).get(self.family, capacity))
        cause = f"exceeds the batch size of {capacity} on {self.on} at {self.at(self.start)}"
        if Feature.JOB_SIZES in self.instance.features:
            cause += f": the batch's sizes sum to {self.own['load']:.10g}"
        return cause

    def max_time(self) -> str:
        return (
            f"is in a batch that lasts {self.own['time']:.10g} on {self.on} from "
            f"{self.at(self.start)}, but its max_time is {self.row['max_time']:.10g}"
        )

    def overlap(self) -> str:
        other = self.instance.job_ids[self.operations["job"][self.own["before"]]]
        return f"{self._starts(self.on)}, and overlaps the batch of job {other!r}"

    def not_free(self) -> str:
        free = self.at(self.machine.free_at)
        return f"{self._starts(self.on)}, before the machine is free at {free}"

    def no_setup(self) -> str:
        free = self.found["end"][self.own["before"]] if self.own["before"] != NONE else 0.0
        return (
            f"{self._starts(self.on)}, which leaves no time for the setup of "
            f"{self.own['setup']:.10g} to {self.family!r}: the machine is free only from "
            f"{self.at(max(free, self.machine.free_at))}"
        )

    def down(self) -> str:
        begin, end = self.start - self.own["setup"], self.own["end"]
        down = max(self.machine.down, key=lambda span: min(span[1], end) - max(span[0], begin))
        span = f"from {self.at(down[0])} to {self.at(down[1])}"
        return f"{self._runs()}, but the machine is down {span}"

    def closed(self) -> str:
        if not self.own["setup"]:
            return f"{self._starts(self.on)}, outside the machine's shifts"
        begin = self.at(self.start - self.own["setup"])
        return f"{self._starts(self.on)}, after a setup from {begin}, and no shift holds both"

    def past_close(self) -> str:
        shifts = self.machine.shifts or self.stage.shifts
        which = "the machine's last" if shifts and shifts.at_close == "pause" else "its"
        return f"{self._runs()}, past the close of {which} shift"

    def buffer(self) -> str:
        return (
            f"arrives at {self.at(self.own['queued_from'])} and makes {self.own['queue']} that "
            f"wait, but the buffer holds {self.stage.buffer}"
        )

    def _starts(self, on: str = "") -> str:
        return f"starts {f'on {on} ' if on else ''}at {self.at(self.start)}"

    def _runs(self) -> str:
        span = f"runs on {self.on} from {self.at(self.start)} to {self.at(self.own['end'])}"
        setup = self.own["setup"]
        return f"{span}, after a setup from {self.at(self.start - setup)}" if setup else span
