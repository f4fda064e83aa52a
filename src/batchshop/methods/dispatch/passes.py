"""Dispatch all the stages in order, once or repeatedly."""

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import kernel
from batchshop.methods.dispatch.choice import BY_JOB, Policy
from batchshop.methods.dispatch.stage import dispatch, index_parts

SAME_TWT = 1e-9


@kernel
def by_index(
    machines: Ints,
    batch_size: Ints,
    processing: Floats,
    family: Ints,
    release: Floats,
    due: Floats,
    weight: Floats,
    mode: int,
    window: float,
    look_ahead: float,
    threshold: int,
    max_passes: int,
) -> tuple[Floats, Ints, int]:
    """Starts, machines and number of the best pass under the ATC index (sections 6.1 and 6.2).

    After the first pass, a job is due at a stage when it started the next one in the pass before.
    """
    stages, jobs = len(machines), len(family)
    policy = Policy(mode, window, look_ahead, threshold)
    start, machine = np.empty((stages, jobs)), np.empty((stages, jobs), np.int64)
    best_start, best_machine = start, machine
    best, previous, best_pass = np.inf, np.inf, 0
    stage_due = _first_due_dates(processing, family, release, due)
    for number in range(1, max_passes + 1):
        ready = release.copy()
        for s in range(stages):
            key, pivot = index_parts(processing[s], family, stage_due[s], weight)
            dispatch(
                machines[s], batch_size[s], processing[s], family,
                ready, key, pivot, policy, start[s], machine[s],
            )  # fmt: skip
        twt = 0.0
        for job in range(jobs):
            twt += weight[job] * max(ready[job] - due[job], 0.0)
        if twt < best:
            best, best_pass, best_start, best_machine = twt, number, start.copy(), machine.copy()
        if abs(twt - previous) <= SAME_TWT or stages == 1:
            break
        previous = twt
        for s in range(stages - 1):
            for job in range(jobs):
                stage_due[s, job] = start[s + 1, job]
    return best_start, best_machine, best_pass


@kernel
def by_priority(
    machines: Ints,
    batch_size: Ints,
    processing: Floats,
    family: Ints,
    release: Floats,
    order: Floats,
    by_arrival: bool,
    window: float,
) -> tuple[Floats, Ints]:
    """Starts and machines when the lowest `order` goes first, or else the first to arrive (7.1)."""
    stages, jobs = len(machines), len(family)
    policy = Policy(np.int64(BY_JOB), window, 1.0, np.int64(1))  # type: ignore[arg-type]
    start, machine = np.empty((stages, jobs)), np.empty((stages, jobs), np.int64)
    ready, key, pivot = release.copy(), np.empty(jobs), np.full(jobs, -np.inf)
    for s in range(stages):
        for job in range(jobs):
            key[job] = -ready[job] if by_arrival else -order[job]
        dispatch(
            machines[s], batch_size[s], processing[s], family,
            ready, key, pivot, policy, start[s], machine[s],
        )  # fmt: skip
    return start, machine


@kernel
def _first_due_dates(processing: Floats, family: Ints, release: Floats, due: Floats) -> Floats:
    """Due dates for each [stage, job], with a job's slack shared equally among the stages."""
    stages = len(processing)
    stage_due = np.empty((stages, len(family)))
    for job in range(len(family)):
        total = 0.0
        for s in range(stages):
            total += processing[s, family[job]]
            stage_due[s, job] = release[job] + total
        slack = max(due[job] - release[job] - total, 0.0)
        for s in range(stages):
            stage_due[s, job] += slack * (s + 1) / stages
        stage_due[stages - 1, job] = due[job]
    return stage_due
