"""A plan gives, for each [stage, job], the position of the job's batch in the stage's list."""

import heapq

import numpy as np

from batchshop.arrays import Ints
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule


def plan_of(schedule: Schedule) -> Ints:
    """The batches in order of start. Run as a list, none starts later than it did."""
    keys = schedule.start + 1j * schedule.machine
    return np.array([np.unique(key, return_inverse=True)[1] for key in keys], np.int64)


def schedule_from(instance: Instance, plan: Ints) -> Schedule:
    """Time a plan in full, with the instance's own numbers."""
    shop = instance.arrays
    start, machine = np.empty(plan.shape), np.empty(plan.shape, np.int64)
    ready = shop.release
    for s, position in enumerate(plan):
        times = shop.processing[s, shop.family]
        latest, length = np.zeros((2, position.max() + 1))
        np.maximum.at(latest, position, ready)
        length[position] = times
        free = [(0.0, number + 1) for number in range(min(shop.machines[s], len(latest)))]
        begins, machines = [], []
        for earliest, time in zip(latest.tolist(), length.tolist(), strict=True):
            begins.append(max(free[0][0], earliest))
            machines.append(heapq.heapreplace(free, (begins[-1] + time, free[0][1]))[1])
        start[s], machine[s] = np.array(begins)[position], np.array(machines)[position]
        ready = start[s] + times
    return Schedule(instance, start, machine)


def twt(schedule: Schedule) -> float:
    shop = schedule.instance.arrays
    return float(np.sum(shop.weight * np.maximum(schedule.end[-1] - shop.due, 0)))
