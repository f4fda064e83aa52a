"""A method of your own: a function from an instance to a schedule. See docs/studies.md."""

from batchshop import Batch, Instance, Schedule


def heaviest_first(instance: Instance) -> Schedule:
    """A free machine takes the waiting batch with the most weight for its processing time."""
    families = instance.families
    ready = {job: job.release for job in instance.jobs}
    batches = []
    for stage, (machines, batch_size) in enumerate(instance.stages):
        free, now = [0.0] * machines, 0.0
        waiting = sorted(instance.jobs, key=lambda job: -job.weight)
        while waiting:
            machine = free.index(min(free))
            now = max(now, free[machine], min(ready[job] for job in waiting))
            offers = {
                name: [j for j in waiting if j.family == name and ready[j] <= now][:batch_size]
                for name in families
                if any(j.family == name and ready[j] <= now for j in waiting)
            }
            worth = {n: sum(j.weight for j in offers[n]) / families[n][stage] for n in offers}
            family = max(worth, key=worth.__getitem__)
            free[machine] = now + families[family][stage]
            for job in offers[family]:
                waiting.remove(job)
                ready[job] = free[machine]
            batches.append(Batch(stage + 1, machine + 1, now, [job.id for job in offers[family]]))
    return Schedule.from_batches(instance, batches)
