"""Instances that several test files share."""

import numpy as np

from batchshop import Instance, Job, Stage


def random_instance(seed, jobs=12, families=3, stages=2, machines=2, batch_size=3):
    """Real-valued data. `machines` and `batch_size` are the most that a stage may draw."""
    rng = np.random.default_rng(seed)
    shop = [
        Stage(int(rng.integers(1, machines + 1)), int(rng.integers(1, batch_size + 1)))
        for _ in range(stages)
    ]
    times = {f"F{index}": rng.uniform(2, 12, stages).tolist() for index in range(families)}
    lots = []
    for index in range(jobs):
        family = f"F{rng.integers(families)}"
        release = rng.uniform(0, 2 * jobs)
        due = release + sum(times[family]) * rng.uniform(0.7, 2)
        lots.append(Job(f"J{index}", family, release, due, rng.uniform(0, 1)))
    return Instance(shop, times, lots)


def changed(instance, stages=None, **fields):
    """A copy with other stages, or with the same fields in every job."""
    jobs = [job._replace(**fields) for job in instance.jobs]
    return Instance(stages or instance.stages, instance.families, jobs)


_PLAIN = random_instance(0, jobs=6)

AWKWARD = {
    "one job": random_instance(1, jobs=1),
    "zero weights": changed(_PLAIN, weight=0),
    "all released at once": changed(_PLAIN, release=0),
    "huge slack": changed(_PLAIN, due=1e12),
    "due before release": changed(_PLAIN, due=-5),
    "batch size above the job count": changed(_PLAIN, [Stage(1, 1000), Stage(2, 50)]),
    "more machines than jobs": changed(_PLAIN, [Stage(100, 1), Stage(40, 2)]),
    "one stage": random_instance(2, jobs=6, stages=1),
    "three stages": random_instance(3, jobs=5, stages=3),
    "families without jobs": random_instance(4, jobs=4, families=9),
}
