"""When and where each job runs."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from batchshop.arrays import Floats, Ints, Records
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.problem.instance import Instance
from batchshop.problem.tables import times_of
from batchshop.problem.values import number_fault

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("job", "stage", "machine", "batch", "start", "end")


class Batch(NamedTuple):
    """Jobs, by id, that start together on one machine. Stages and machines count from 1."""

    stage: int
    machine: int
    start: float
    jobs: Sequence[str]


class Schedule:
    """A start time and a machine (from 1) for each [stage, job], in the instance's job order.

    Where a job does not visit a stage, they are NaN and 0. Jobs that start together on one machine
    are a batch. A schedule need not be feasible: `batchshop.check` decides that.
    """

    def __init__(self, instance: Instance, start: Floats, machine: Ints) -> None:
        self.instance = instance
        self.start = np.array(start, np.float64, order="C")
        self.machine = np.array(machine, np.int64, order="C")

    @classmethod
    def from_batches(cls, instance: Instance, batches: Iterable[Batch]) -> "Schedule":
        """A schedule from its batches, in any order."""
        number = {job: index for index, job in enumerate(instance.job_ids)}
        stages = len(instance.stages)
        start = np.full((stages, len(number)), np.nan)
        machine = np.zeros(start.shape, np.int64)
        violations = []
        for batch in batches:
            if cause := _malformed(batch, stages):
                violations.append(cause)
                continue
            stage = int(batch.stage) - 1
            for job in batch.jobs:
                if not isinstance(job, str) or job not in number:
                    violations.append(f"stage {batch.stage}: there is no job {job!r}")
                elif not np.isnan(start[stage, number[job]]):
                    violations.append(f"stage {batch.stage}: job {job!r} runs more than once")
                else:
                    start[stage, number[job]] = batch.start
                    machine[stage, number[job]] = batch.machine
        if violations:
            raise InfeasibleSchedule(violations)
        return cls(instance, start, machine)

    @property
    def end(self) -> Floats:
        """By [stage, job]. A batch lasts as long as its longest job."""
        if not self.instance.features:
            return self.start + times_of(self.instance.arrays)
        return self.start + self._rows["time"]

    @property
    def setup(self) -> Floats:
        """By [stage, job]: the length of the setup that ends when the job's batch starts."""
        return self._rows["setup"] if self.instance.features else np.zeros(self.start.shape)

    @property
    def completion(self) -> Floats:
        """By job: when it leaves its last stage."""
        return np.fmax.reduce(self.end, axis=0)

    @property
    def _rows(self) -> Records:
        """For each [stage, job], what the checker finds of its batch."""
        from batchshop.problem.inspection import inspect

        rows = inspect(self.instance.arrays, self.start, self.machine)[0]
        first = np.where(rows["first"] < 0, np.arange(rows.shape[1]), rows["first"])
        return np.take_along_axis(rows, first, axis=1)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each job and stage, in dates and times if the instance came in them."""
        import pandas as pd

        return pd.DataFrame(rows(self), columns=COLUMNS)


class Scheduled(Protocol):
    """Anything that holds a schedule, as a Result does."""

    @property
    def schedule(self) -> Schedule: ...


def _malformed(batch: Batch, stages: int) -> str | None:
    if not isinstance(batch, Batch):
        return f"expected Batch({', '.join(Batch._fields)}), not {batch!r:.60}"
    if number_fault(batch.stage, 1, stages, whole=True):
        return f"there is no stage {batch.stage!r:.60}"
    if cause := number_fault(batch.machine, whole=True):
        return f"stage {batch.stage}: a batch's machine {cause}"
    if cause := number_fault(batch.start, most=math.inf):
        return f"stage {batch.stage}: a batch's start {cause}"
    if isinstance(batch.jobs, str) or not isinstance(batch.jobs, Iterable):
        return f"stage {batch.stage}: a batch's jobs must be a list of ids, not {batch.jobs!r:.60}"
    return None


def schedule_of(subject: object) -> Schedule:
    """A result stands for its schedule."""
    schedule = getattr(subject, "schedule", subject)
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule or a Result, not {type(subject).__name__}")
    return schedule


def batches(schedule: Schedule) -> list[tuple[Batch, list[int]]]:
    """Each batch with the positions of its jobs, in order of stage, start and machine."""
    found = []
    ids = schedule.instance.job_ids
    for stage, (start, machine) in enumerate(zip(schedule.start, schedule.machine, strict=True), 1):
        places = list(zip(start.tolist(), machine.tolist(), strict=True))
        order = [job for job in np.lexsort((machine, start)).tolist() if np.isfinite(start[job])]
        for (begin, on), group in groupby(order, places.__getitem__):
            jobs = list(group)
            found.append((Batch(stage, on, begin, [ids[job] for job in jobs]), jobs))
    return found


def rows(schedule: Schedule) -> list[tuple[Any, ...]]:
    """COLUMNS for each job and stage. Each stage numbers its batches in order of start."""
    calendar, end = schedule.instance.calendar, schedule.end
    shown = calendar.moment if calendar else float
    found = []
    for stage, group in groupby(batches(schedule), lambda pair: pair[0].stage):
        for number, (batch, jobs) in enumerate(group, 1):
            place = (stage, batch.machine, number, shown(batch.start))
            found += [
                (name, *place, shown(end[stage - 1, job]))
                for name, job in zip(batch.jobs, jobs, strict=True)
            ]
    return found
