"""The feasibility checker. It shares no code with the methods, and prices the schedule itself."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from batchshop.arrays import Records
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.problem import inspection as fault
from batchshop.problem.inspection import inspect
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Measures, objective_of
from batchshop.problem.schedule import Schedule, Scheduled, schedule_of


def check(
    instance: Instance,
    schedule: Schedule | Scheduled,
    objective: str | Mapping[str, float] | None = None,
) -> float:
    """The objective's value, TWT by default. Raises InfeasibleSchedule, naming each violation."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}")
    return objective_of(objective, instance).value(measure(instance, schedule_of(schedule)))


def measure(instance: Instance, schedule: Schedule) -> Measures:
    """Like `check`, giving all five measures."""
    shape = (len(instance.arrays.machines), len(instance.job_ids))
    if schedule.start.shape != shape or schedule.machine.shape != shape:
        raise InfeasibleSchedule([f"it does not cover {shape[0]} stages of {shape[1]} jobs"])
    if schedule.instance is not instance and schedule.instance.job_ids != instance.job_ids:
        raise InfeasibleSchedule(["it was made for other jobs, or for these in another order"])
    rows, faulty, measures = inspect(instance.arrays, schedule.start, schedule.machine)
    if faulty:
        places = np.argwhere(rows["faults"]).tolist()
        raise InfeasibleSchedule(
            [line for s, job in places for line in _violations(instance, schedule, rows, s, job)]
        )
    return Measures(*measures)


def _violations(
    instance: Instance, schedule: Schedule, rows: Records, s: int, job: int
) -> Iterator[str]:
    name = instance.stages[s].name
    where = f"stage {s + 1} ({name})" if name else f"stage {s + 1}"
    for cause in _causes(instance, schedule, rows, s, job):
        yield f"{where}: job {instance.job_ids[job]!r} {cause}"


def _causes(
    instance: Instance, schedule: Schedule, rows: Records, s: int, job: int
) -> Iterator[str]:
    this, stage, row, at = (
        instance.jobs[job],
        instance.stages[s],
        rows[s, job],
        instance.describe_time,
    )
    number, faults, start = int(schedule.machine[s, job]), row["faults"], schedule.start[s, job]
    name = instance.machine_name(s + 1, number)
    on = f"machine {name!r}" if name else f"machine {number}"
    machine: Any = stage.fleet[number - 1] if 1 <= number <= len(stage.fleet) else None
    if faults & fault.MISSING:
        yield "is not scheduled"
    if faults & fault.UNVISITED:
        reason = "has already passed" if s + 1 < this.first_stage else "skips"
        yield f"is scheduled, but {reason} this stage"
    if faults & fault.NO_MACHINE:
        yield f"is on {on}, but the machines are numbered 1 to {stage.machines}"
    if faults & fault.EARLY:
        earlier = np.flatnonzero(rows["time"][:s, job])
        event = f"it leaves stage {earlier[-1] + 1}" if len(earlier) else "its release"
        yield f"starts at {at(start)}, before {event} at {at(row['ready'])}"
    if faults & fault.BARRED:
        yield f"is on {on}, which may not run its family {this.family!r}"
    if faults & fault.TIED:
        names = [repr(m.name) for m in stage.fleet if m.name in (this.machines or ())]
        yield f"is on {on}, but may use only {', '.join(names)}"
    if faults & fault.MIXED:
        that = instance.jobs[row["first"]]
        yield (
            f"of family {this.family!r} shares a batch on {on} at {at(start)} "
            f"with job {that.id!r} of family {that.family!r}"
        )
    if faults & fault.OVERFULL:
        room = (machine and machine.batch_size) or stage.batch_size
        room = min(room, (stage.batch_sizes or {}).get(this.family, room))
        sized = "job sizes" in instance.features
        load = f": the batch's sizes sum to {rows[s, row['first']]['load']:.10g}" if sized else ""
        yield f"exceeds the batch size of {room} on {on} at {at(start)}{load}"
    starts = f"starts on {on} at {at(start)}"
    if faults & fault.OVERLAP:
        yield f"{starts}, and overlaps the batch of job {instance.job_ids[row['before']]!r}"
    if faults & fault.NOT_FREE:
        yield f"{starts}, before the machine is free at {at(machine.free_at)}"
    if faults & fault.NO_SETUP:
        free = rows[s, row["before"]]["end"] if row["before"] >= 0 else 0.0
        free = max(free, machine.free_at if machine else 0.0)
        yield (
            f"{starts}, which leaves no time for the setup of {row['setup']:.10g} to "
            f"{this.family!r}: the machine is free only from {at(free)}"
        )
    if faults & fault.DOWN:
        begin = start - row["setup"]
        down = max(machine.down, key=lambda span: min(span[1], row["end"]) - max(span[0], begin))
        setup = f", after a setup from {at(begin)}" if row["setup"] else ""
        yield (
            f"runs on {on} from {at(start)} to {at(row['end'])}{setup}, "
            f"but the machine is down from {at(down[0])} to {at(down[1])}"
        )
    if faults & fault.WAITED:
        limit = instance.arrays.recipes["max_wait"][s, instance.arrays.family[job]]
        yield (
            f"waits {start - row['since']:.10g}, from {at(row['since'])} to {at(start)}, "
            f"but may wait at most {limit:.10g}"
        )
    if faults & fault.CROWDED:
        yield (
            f"arrives at {at(row['since'])} and makes {row['queue']} that wait, "
            f"but the buffer holds {stage.buffer}"
        )
