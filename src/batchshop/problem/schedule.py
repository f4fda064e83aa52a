"""When and where each operation runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from batchshop.arrays import Floats, Ints, Table
from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.problem.features import Feature
from batchshop.problem.instance import Instance
from batchshop.problem.shop import NONE
from batchshop.problem.values import number_fault

if TYPE_CHECKING:
    import pandas as pd

    from batchshop.problem.feasibility import Finding

COLUMNS = ("job", "stage", "machine", "batch", "start", "end")


class Batch(NamedTuple):
    """Jobs that start together on one machine.

    Parameters
    ----------
    stage, machine
        The stage, and the machine within it. Both count from 1.
    start
        When the batch starts, after any setup.
    jobs
        The ids of its jobs.

    Examples
    --------
    >>> first = Batch(stage=1, machine=2, start=0.0, jobs=["L1", "L2"])
    """

    stage: int
    machine: int
    start: float
    jobs: Sequence[str]


class Schedule:
    """A start and a machine for each operation of an instance.

    Operations that start together on one machine are a batch. A schedule need not be feasible:
    `batchshop.check` decides that. `Schedule.from_batches` is the easiest way to make one.

    Parameters
    ----------
    instance
        The shop and its jobs.
    start, machine
        Arrays by ``[step, job]``, in the instance's order of jobs. For a job without a route, the
        step is the stage. Machines count from 1 within their stage. Where a job has no operation,
        the start is NaN and the machine 0.
    recorded_end
        By ``[step, job]``, when operations really ended; NaN where the shop's times are to hold.

    Examples
    --------
    >>> from batchshop import Job, Stage
    >>> instance = Instance([Stage(1, 2)], {"a": [5]}, [Job("L1", "a"), Job("L2", "a")])
    >>> Schedule.from_batches(instance, [Batch(1, 1, 0, ["L1", "L2"])]).to_frame()
      job  stage  machine  batch  start  end
    0  L1      1        1      1    0.0  5.0
    1  L2      1        1      1    0.0  5.0
    """

    def __init__(
        self, instance: Instance, start: Floats, machine: Ints, recorded_end: Floats | None = None
    ) -> None:
        self.instance = instance
        self.start = np.array(start, np.float64, order="C")
        self.machine = np.array(machine, np.int64, order="C")
        self.recorded_end = None if recorded_end is None else np.array(recorded_end, np.float64)

    @classmethod
    def from_batches(cls, instance: Instance, batches: Iterable[Batch]) -> "Schedule":
        """Make a schedule from its batches, in any order.

        A job that returns to a stage takes its steps there in the order of the batches' starts.

        Parameters
        ----------
        instance, batches
            The shop with its jobs, and each `Batch`.

        Returns
        -------
        Schedule
            It has not been checked yet.

        Raises
        ------
        InfeasibleSchedule
            If a batch names a stage or a job that does not exist, or a job runs too often.

        Examples
        --------
        >>> instance = Instance([(1, 2)], {"a": [5]}, [("L1", "a")])
        >>> Schedule.from_batches(instance, [Batch(1, 1, 2, ["L1"])]).end.tolist()
        [[7.0]]
        """
        number = {job: index for index, job in enumerate(instance.job_ids)}
        start = np.full((instance.step_count, len(number)), np.nan)
        machine = np.zeros(start.shape, np.int64)
        violations = []
        runs: dict[tuple[int, int], list[Batch]] = defaultdict(list)
        for batch in batches:
            if cause := _malformed(batch, len(instance.stages)):
                violations.append(cause)
                continue
            for name in batch.jobs:
                if isinstance(name, str) and name in number:
                    runs[number[name], int(batch.stage) - 1].append(batch)
                else:
                    violations.append(f"stage {batch.stage}: there is no job {name!r}")
        for (job, stage), found in runs.items():
            steps = _steps_at(instance, job, stage)
            if len(found) > len(steps):
                cause = {0: "has no step here", 1: "runs more than once"}.get(
                    len(steps), f"runs more than {len(steps)} times"
                )
                violations.append(f"stage {stage + 1}: job {instance.job_ids[job]!r} {cause}")
            for step, batch in zip(steps, sorted(found, key=lambda b: b.start), strict=False):
                start[step, job], machine[step, job] = batch.start, batch.machine
        if violations:
            raise InfeasibleSchedule(violations)
        return cls(instance, start, machine)

    @property
    def end(self) -> Floats:
        """When each operation ends, by [step, job]. All those of a batch end together."""
        return by_step(self.instance, findings(self)["end"], np.nan)

    @property
    def setup(self) -> Floats:
        """The length of the setup that ends when each operation starts, by [step, job]."""
        return by_step(self.instance, findings(self)["setup"], 0.0)

    @property
    def completion(self) -> Floats:
        """When each job's last operation ends."""
        return np.fmax.reduce(self.end, axis=0)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each operation, in dates and times if the instance came in them.

        Returns
        -------
        pandas.DataFrame
            The columns are `job`, `stage`, `machine`, `batch`, `start` and `end`, and `step` if the
            shop has routes. Stages, machines, steps and each stage's batches count from 1.

        Examples
        --------
        >>> instance = Instance([(1, 2)], {"a": [5]}, [("L1", "a")])
        >>> Schedule.from_batches(instance, [Batch(1, 1, 2, ["L1"])]).to_frame()
          job  stage  machine  batch  start  end
        0  L1      1        1      1    2.0  7.0
        """
        import pandas as pd

        return pd.DataFrame(rows(self), columns=columns_of(self.instance))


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
    """Return a schedule, or that of a result."""
    schedule = getattr(subject, "schedule", subject)
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule or a Result, not {type(subject).__name__}")
    return schedule


def from_operations(instance: Instance, start: Floats, machine: Ints) -> Schedule:
    """Make a schedule from arrays by operation, as kernels give them.

    Machines count from 0 through all stages. An operation that is not scheduled has NaN and NONE.
    """
    shop = instance.shop
    number = machine - shop.stages["first_machine"][shop.operations["stage"]] + 1
    on = by_step(instance, np.where(machine == NONE, 0, number), 0)
    return Schedule(instance, by_step(instance, start, np.nan), on)


def to_operations(schedule: Schedule) -> tuple[Floats, Ints]:
    """Return the arrays that `from_operations` takes. A machine that does not exist is NONE."""
    instance = schedule.instance
    stages = instance.shop.stages[instance.shop.operations["stage"]]
    number = by_operation(instance, schedule.machine)
    exists = (number >= 1) & (number <= stages["machine_count"])
    machine = np.where(exists, stages["first_machine"] + number - 1, NONE)
    return by_operation(instance, schedule.start), machine


def by_operation(instance: Instance, values: Any) -> Any:
    """Turn an array by [step, job] into one by operation."""
    operations = instance.shop.operations
    return values[operations["step"], operations["job"]]


def by_step(instance: Instance, values: Any, elsewhere: float) -> Any:
    """Turn an array by operation into one by [step, job], with `elsewhere` where there is none."""
    operations = instance.shop.operations
    grid = np.full((instance.step_count, len(instance.job_ids)), elsewhere)
    grid[operations["step"], operations["job"]] = values
    return grid


def findings(schedule: Schedule) -> "Table[Finding]":
    """Return what the checker finds of each operation: its end, setup, batch and breaches."""
    return examined(schedule)[0]


def examined(schedule: Schedule) -> "tuple[Table[Finding], int, tuple[Any, ...]]":
    """Run the checker's kernel: the findings, how many have a breach, and the measures."""
    from batchshop.problem.feasibility import examine  # Numba takes a while to import

    instance, recorded = schedule.instance, schedule.recorded_end
    ends = np.empty(0) if recorded is None else by_operation(instance, recorded)
    return examine(instance.shop, *to_operations(schedule), ends)


def batches_of(schedule: Schedule) -> list[tuple[Batch, list[int]]]:
    """List each batch with its operations, in order of stage, start and machine."""
    instance = schedule.instance
    stage, job = instance.shop.operations["stage"], instance.shop.operations["job"].tolist()
    start, machine = (by_operation(instance, each) for each in (schedule.start, schedule.machine))
    order = np.lexsort((machine, start, stage))
    places = list(zip((stage + 1).tolist(), machine.tolist(), start.tolist(), strict=True))
    found = []
    for place, group in groupby(order[np.isfinite(start[order])].tolist(), places.__getitem__):
        operations = list(group)
        found.append((Batch(*place, [instance.job_ids[job[o]] for o in operations]), operations))
    return found


def columns_of(instance: Instance) -> tuple[str, ...]:
    """Return the columns of the instance's schedules."""
    return ("job", "step", *COLUMNS[1:]) if Feature.ROUTES in instance.features else COLUMNS


def rows(schedule: Schedule) -> list[tuple[Any, ...]]:
    """Return a row of `columns_of` for each operation. A stage numbers its batches by start."""
    instance = schedule.instance
    shown = instance.calendar.moment if instance.calendar else float
    end, step = findings(schedule)["end"].tolist(), (instance.shop.operations["step"] + 1).tolist()
    routed, found = Feature.ROUTES in instance.features, []
    for stage, group in groupby(batches_of(schedule), lambda pair: pair[0].stage):
        for number, (batch, operations) in enumerate(group, 1):
            place = (stage, batch.machine, number, shown(batch.start))
            found += [
                (name, *([step[operation]] if routed else []), *place, shown(end[operation]))
                for name, operation in zip(batch.jobs, operations, strict=True)
            ]
    return found


def _steps_at(instance: Instance, job: int, stage: int) -> list[int]:
    """List a job's steps at a stage. Without a route that is the stage, even if it skips it."""
    if Feature.ROUTES in instance.features:
        return [visit.step for visit in instance.visits[job] if visit.stage == stage]
    return [stage]
