"""The feasibility checker. It shares no code with the methods, and prices the schedule itself."""

from typing import TYPE_CHECKING

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.jit import kernel
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, schedule_of

if TYPE_CHECKING:
    from batchshop.methods.runner import Result

# Times may be off by this share of the shortest processing time, as after saving to a file.
TOLERANCE = 1e-6

MISSING, NO_MACHINE, EARLY, MIXED, OVERFULL, OVERLAP = range(6)


def check(instance: Instance, schedule: "Schedule | Result") -> float:
    """The schedule's TWT. Raises InfeasibleSchedule, naming each violation, if it has any."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return measure(instance, schedule_of(schedule))[0]


def measure(instance: Instance, schedule: Schedule) -> tuple[float, float]:
    """Like `check`, giving TWT and makespan."""
    shape = (len(instance.arrays.machines), len(instance.job_ids))
    if schedule.start.shape != shape or schedule.machine.shape != shape:
        raise InfeasibleSchedule([f"it does not cover {shape[0]} stages of {shape[1]} jobs"])
    if schedule.instance is not instance and schedule.instance.job_ids != instance.job_ids:
        raise InfeasibleSchedule(["it was made for other jobs, or for these in another order"])
    found, twt, makespan = _inspect(*instance.arrays, schedule.start, schedule.machine)
    if len(found):
        raise InfeasibleSchedule([_describe(instance, schedule, *row) for row in found.tolist()])
    return twt, makespan


@kernel
def _inspect(
    machines: Ints,
    batch_size: Ints,
    processing: Floats,
    family: Ints,
    release: Floats,
    due: Floats,
    weight: Floats,
    start: Floats,
    machine: Ints,
) -> tuple[Ints, float, float]:
    """Rows of (kind, stage, job, other job) for the violations, then TWT and makespan."""
    stages, jobs = start.shape
    found = np.empty((3 * stages * jobs, 4), np.int64)
    count = 0
    ready = release.copy()
    for stage in range(stages):
        kinds = np.full((jobs, 3), -1)
        other = np.zeros(jobs, np.int64)
        slack = TOLERANCE * _shortest(processing[stage], family)
        for job in range(jobs):
            begin = start[stage, job]
            if not np.isfinite(begin):
                kinds[job, 0] = MISSING
                continue
            if not 1 <= machine[stage, job] <= machines[stage]:
                kinds[job, 0] = NO_MACHINE
            if _before(begin, ready[job], slack):
                kinds[job, 1] = EARLY
            ready[job] = begin + processing[stage, family[job]]
        _inspect_machines(
            start[stage], ready, machine[stage], family, batch_size[stage], slack, kinds, other
        )
        for job in range(jobs):
            for kind in kinds[job]:
                if kind >= 0:
                    found[count, 0], found[count, 1] = kind, stage
                    found[count, 2], found[count, 3] = job, other[job]
                    count += 1
    twt = makespan = 0.0
    for job in range(jobs):
        twt += weight[job] * max(ready[job] - due[job], 0.0)
        makespan = max(makespan, ready[job])
    return found[:count], twt, makespan


@kernel
def _inspect_machines(
    start: Floats,
    end: Floats,
    machine: Ints,
    family: Ints,
    batch_size: int,
    slack: float,
    kinds: Ints,
    other: Ints,
) -> None:
    """Walk one stage's jobs in order of start, following the batch that each machine holds."""
    most = 0
    for job in range(len(start)):
        if kinds[job, 0] < 0:
            most = max(most, machine[job])
    first = np.full(most + 1, -1)
    last_to_end = np.full(most + 1, -1)
    size = np.zeros(most + 1, np.int64)
    for job in np.argsort(start, kind="mergesort"):
        if kinds[job, 0] >= 0:
            continue
        on = machine[job]
        if first[on] >= 0 and not _before(start[first[on]], start[job], slack):
            size[on] += 1
            other[job] = first[on]
            if family[job] != family[first[on]]:
                kinds[job, 2] = MIXED
            elif size[on] > batch_size:
                kinds[job, 2] = OVERFULL
        else:
            if first[on] >= 0 and _before(start[job], end[last_to_end[on]], slack):
                kinds[job, 2], other[job] = OVERLAP, last_to_end[on]
            first[on], size[on] = job, 1
        if last_to_end[on] < 0 or end[job] > end[last_to_end[on]]:
            last_to_end[on] = job


@kernel
def _shortest(processing: Floats, family: Ints) -> float:
    shortest = np.inf
    for index in family:
        shortest = min(shortest, processing[index])
    return shortest


@kernel
def _before(time: float, bound: float, slack: float) -> bool:
    """Whether `time` precedes `bound` by more than the slack and the rounding of a double."""
    return time < bound - slack - 1e-15 * abs(bound)


def _describe(
    instance: Instance, schedule: Schedule, kind: int, stage: int, job: int, other: int
) -> str:
    this, that = instance.jobs[job], instance.jobs[other]
    on, start = schedule.machine[stage, job], instance.describe_time(schedule.start[stage, job])
    machines, batch_size = instance.stages[stage]
    if kind == MISSING:
        cause = "is not scheduled"
    elif kind == NO_MACHINE:
        cause = f"is on machine {on}, but the machines are numbered 1 to {machines}"
    elif kind == EARLY and stage == 0:
        cause = f"starts at {start}, before its release at {instance.describe_time(this.release)}"
    elif kind == EARLY:
        left = (
            schedule.start[stage - 1, job]
            + instance.arrays.processing[stage - 1, instance.arrays.family[job]]
        )
        cause = (
            f"starts at {start}, before it leaves stage {stage} at {instance.describe_time(left)}"
        )
    elif kind == MIXED:
        cause = (
            f"of family {this.family!r} shares a batch on machine {on} at {start} "
            f"with job {that.id!r} of family {that.family!r}"
        )
    elif kind == OVERFULL:
        cause = f"exceeds the batch size of {batch_size} on machine {on} at {start}"
    else:
        cause = f"starts on machine {on} at {start}, and overlaps the batch of job {that.id!r}"
    return f"stage {stage + 1}: job {this.id!r} {cause}"
