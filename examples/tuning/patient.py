"""A new heuristic with one parameter, and a random search around it. See docs/experiments.md."""

import random
from collections.abc import Callable

from batchshop import Batch, Instance, Schedule, check


def patient(instance: Instance, patience: float = 0.0) -> tuple[Schedule, dict[str, float]]:
    """A free machine may wait for more jobs, up to `patience` times their processing time."""
    batches = dispatch(instance, patience, {job.id: job.weight for job in instance.jobs})
    room = sum(instance.stages[batch.stage - 1].batch_size for batch in batches)
    unused = 1 - sum(len(batch.jobs) for batch in batches) / room
    return Schedule.from_batches(instance, batches), {"unused_capacity": unused}


def restarts(
    instance: Instance, seed: int, trace: Callable, iterations: int = 20, patience: float = 0.0
) -> Schedule:
    """The best of several runs of `patient`, each with the jobs' weights shaken anew."""
    rng, best, least = random.Random(seed), None, float("inf")
    for _ in range(iterations):
        weights = {job.id: job.weight * (0.5 + rng.random()) for job in instance.jobs}
        schedule = Schedule.from_batches(instance, dispatch(instance, patience, weights))
        if (twt := check(instance, schedule)) < least:
            best, least = schedule, twt
            trace(twt)
    return best


def dispatch(instance: Instance, patience: float, weights: dict[str, float]) -> list[Batch]:
    """Stage by stage, start the batch with the most weight for the time that it takes."""
    families, batches = instance.families, []
    ready = {job.id: job.release for job in instance.jobs}
    for stage, (machines, batch_size) in enumerate(instance.stages):
        free = [0.0] * machines
        waiting = sorted(instance.jobs, key=lambda job: -weights[job.id])
        while waiting:
            machine = free.index(min(free))
            now = max(free[machine], min(ready[job.id] for job in waiting))
            offers = []
            for family, times in families.items():
                horizon = now + patience * times[stage]
                ids = [j.id for j in waiting if j.family == family and ready[j.id] <= horizon]
                if ids := ids[:batch_size]:
                    start = max(now, *(ready[each] for each in ids))
                    end = start + times[stage]
                    offers.append((sum(map(weights.get, ids)) / (end - now), start, end, ids))
            _, start, free[machine], ids = max(offers)
            batches.append(Batch(stage + 1, machine + 1, start, ids))
            ready |= dict.fromkeys(ids, free[machine])
            waiting = [job for job in waiting if job.id not in ids]
    return batches
