"""What the searches hand on: the batches of each stage in order, with their machines."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import times_of

ANY = -1


class Plan(NamedTuple):
    """By [stage, job]. Timed as lists, no batch starts later than in the schedule it came from."""

    position: Ints  # of the job's batch in the stage's list; −1 if it does not visit
    machine: Ints  # from 0, or ANY
    end: Floats  # where waiting is limited, the batch is held back so as to end no sooner

    def in_order(self, start: Floats) -> "Plan":
        """The same batches, listed by their starts."""
        return self._replace(position=_ranks(start, self.position, self.position >= 0))


def plan_of(schedule: Schedule) -> Plan:
    """A job that the schedule lacks gets batches of its own, for when it could be there."""
    shop = schedule.instance.arrays
    times = times_of(shop)
    known = np.isfinite(schedule.start) & (schedule.machine >= 1)
    known &= schedule.machine <= shop.machines[:, None]
    start = np.where(known, schedule.start, shop.release + times.cumsum(axis=0) - times)
    batch = np.where(known, schedule.machine * len(shop.processing.T) + shop.family, -1)
    batch = np.where(known, batch, -1 - np.arange(len(shop.family)))
    end = np.where(known & (times > 0), schedule.end, 0.0)
    return Plan(_ranks(start, batch, times > 0), np.where(known, schedule.machine - 1, ANY), end)


def listed(start: Floats, machine: Ints, end: Floats) -> Plan:
    """The plan of a whole schedule, whose machine is ANY where a job does not visit."""
    return Plan(_ranks(start, machine, machine != ANY), machine.copy(), end.copy())


def _ranks(start: Floats, batch: Ints, visits: np.ndarray) -> Ints:
    position = np.full(start.shape, -1)
    for s, visiting in enumerate(visits):
        keys = start[s, visiting] + 1j * batch[s, visiting]
        position[s, visiting] = np.unique(keys, return_inverse=True)[1]
    return position
