"""What a planner asks of a feasible schedule, besides its TWT."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats
from batchshop.problem.schedule import Schedule, batches


class StageUse(NamedTuple):
    """`utilisation` is the busy share of machine time from 0 to the makespan, and `fullness` the
    share of the places in the batches that hold a job."""

    batches: int
    utilisation: float
    fullness: float


def tardiness(schedule: Schedule) -> Floats:
    """By job. One that misses its due date only by the rounding of a double is on time."""
    end = schedule.end[-1]
    late_by = end - schedule.instance.arrays.due
    return np.where(late_by > 1e-13 * end, late_by, 0.0)


def late_jobs(schedule: Schedule) -> int:
    return int(np.count_nonzero(tardiness(schedule)))


def stage_use(schedule: Schedule) -> list[StageUse]:
    shop, makespan = schedule.instance.arrays, schedule.end.max()
    count, busy = np.zeros((2, len(shop.machines)))
    for batch, jobs in batches(schedule):
        count[batch.stage - 1] += 1
        busy[batch.stage - 1] += shop.processing[batch.stage - 1, shop.family[jobs[0]]]
    utilisation = busy / (shop.machines * makespan)
    fullness = len(shop.family) / (count * shop.batch_size)
    return list(map(StageUse, map(int, count), utilisation.tolist(), fullness.tolist()))
