"""When and where each job runs."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.errors import InfeasibleSchedule
from batchshop.problem.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


class Batch(NamedTuple):
    """Jobs, by id, that start together on one machine. Stages and machines count from 1."""

    stage: int
    machine: int
    start: float
    jobs: Sequence[str]


class Schedule:
    """A start time and a machine (from 1) for each [stage, job], in the instance's job order.

    Jobs that start together on one machine are a batch. A schedule need not be feasible:
    `batchshop.check` decides that.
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
            if batch.stage not in range(1, stages + 1):
                violations.append(f"there is no stage {batch.stage!r}")
                continue
            for job in batch.jobs:
                if job not in number:
                    violations.append(f"stage {batch.stage}: there is no job {job!r}")
                elif not np.isnan(start[batch.stage - 1, number[job]]):
                    violations.append(f"stage {batch.stage}: job {job!r} runs more than once")
                else:
                    start[batch.stage - 1, number[job]] = batch.start
                    machine[batch.stage - 1, number[job]] = batch.machine
        if violations:
            raise InfeasibleSchedule(violations)
        return cls(instance, start, machine)

    @property
    def end(self) -> Floats:
        shop = self.instance.arrays
        return self.start + shop.processing[:, shop.family]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each job and stage. Each stage numbers its batches in order of start."""
        import pandas as pd

        stages, jobs = self.start.shape
        frame = pd.DataFrame(
            {
                "job": list(self.instance.job_ids) * stages,
                "stage": np.repeat(np.arange(1, stages + 1), jobs),
                "machine": self.machine.ravel(),
                "start": self.start.ravel(),
                "end": self.end.ravel(),
            }
        ).sort_values(["stage", "start", "machine"], ignore_index=True)
        opens = ~frame.duplicated(["stage", "start", "machine"])
        frame.insert(3, "batch", opens.groupby(frame["stage"]).cumsum())
        return frame
