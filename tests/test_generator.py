import numpy as np
import pytest

from batchshop.design.factorial import instance_id, points
from batchshop.design.generator import generate

CELL = {
    "machines_1": 3,
    "machines_2": 5,
    "batch_size_1": 8,
    "batch_size_2": 4,
    "families": 4,
    "jobs_per_family": 25,
    "release_factor": 0.25,
    "due_date_factor": 1.5,
    "bottleneck_factor": 0.375,
}
THIRD_STAGE = {"machines_3": 2, "batch_size_3": 8}


def workloads(instance):
    return [
        sum(instance.families[job.family][stage] for job in instance.jobs) / (machines * size)
        for stage, (machines, size) in enumerate(instance.stages)
    ]


@pytest.mark.parametrize("more", [{}, THIRD_STAGE, {"bottleneck": 1}, {"adjust": "after_dates"}])
def test_the_bottleneck_has_exactly_its_extra_workload(more):
    for replicate in range(1, 21):
        instance, bottleneck = generate(CELL | more, replicate, 7)
        loads = workloads(instance)
        assert loads.pop(bottleneck - 1) / max(loads) == pytest.approx(1.375, rel=1e-12)
        assert bottleneck == more.get("bottleneck", bottleneck)


def test_the_bottleneck_is_the_busiest_stage_and_the_earliest_on_a_tie():
    for replicate in range(1, 21):
        instance, bottleneck = generate(CELL | {"adjust": "none"}, replicate, 7)
        assert bottleneck == np.argmax(workloads(instance)) + 1
    level = CELL | {"machines_2": 3, "batch_size_2": 8}
    assert generate(level, 1, 7, {10.0: 1.0})[1] == 1


def test_dates_follow_the_adjusted_times():
    instance, _ = generate(CELL | {"jobs_per_family": 500}, 1, 7)
    latest = 0.25 * sum(workloads(instance)) / 0.75
    assert 0.99 * latest < max(job.release for job in instance.jobs) < latest
    for job in instance.jobs:
        assert job.due - job.release == pytest.approx(1.5 * sum(instance.families[job.family]))
        assert 0 <= job.weight < 1


def test_after_dates_keeps_the_unadjusted_dates_with_the_adjusted_times():
    before, after, plain = (
        generate(CELL | {"adjust": adjust}, 1, 7)[0]
        for adjust in ("before_dates", "after_dates", "none")
    )
    assert after.jobs == plain.jobs != before.jobs
    assert after.families == before.families != plain.families


def test_processing_times_have_the_probabilities_of_table_7_1():
    cell = CELL | {"families": 10_000, "jobs_per_family": 1, "adjust": "none"}
    times, counts = np.unique(generate(cell, 1, 7)[0].arrays.processing, return_counts=True)
    assert times.tolist() == [5, 10, 15, 20]
    assert counts / counts.sum() == pytest.approx([0.2, 0.3, 0.3, 0.2], abs=0.01)


def test_the_stream_depends_on_seed_levels_and_replicate_alone():
    jobs = generate(CELL, 2, 7)[0].jobs
    respelled = {name: float(level) for name, level in reversed(CELL.items())}
    assert generate(respelled, 2, 7)[0].jobs == jobs
    for other in [(CELL, 3, 7), (CELL, 2, 8), (CELL | {"machines_1": 4}, 2, 7)]:
        assert generate(*other)[0].jobs[0].weight != jobs[0].weight


def test_total_jobs_are_shared_as_evenly_as_they_can_be():
    cell = {name: level for name, level in CELL.items() if name != "jobs_per_family"}
    instance, _ = generate(cell | {"total_jobs": 10}, 1, 7)
    assert np.bincount(instance.arrays.family).tolist() == [3, 3, 2, 2]


def test_a_design_lists_each_cell_and_replicate_once():
    factors = {name: [level] for name, level in CELL.items()}
    factors |= {"families": [2, 3, 4], "rules_wait": [False, True]}
    ids = [instance_id(*point) for point in points(factors, 0, 12)]
    assert len(set(ids)) == 12
    assert ids[0] == "m3x5-b8x4-f2-j25-a0.25-d1.5-c0.375-r1"
    assert ids[-1] == "m3x5-b8x4-f4-j25-a0.25-d1.5-c0.375-r2-rules_wait_true"
