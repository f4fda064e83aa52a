"""Dispatch all the stages in order, once or repeatedly."""

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.dispatch.choice import BY_JOB, Policy
from batchshop.methods.dispatch.stage import dispatch, index_parts

SAME_TWT = 1e-9
# How many earlier passes are kept, to notice when the passes have begun to cycle.
REMEMBERED = 6
UNKNOWN = (np.empty((0, 0)), np.empty((0, 0), np.int64))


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
    first_start: Floats,
    first_machine: Ints,
) -> tuple[Floats, Ints, int]:
    """Starts, machines and number of the best pass under the ATC index (sections 6.1 and 6.2).

    After the first pass, a job is due at a stage when it started the next one in the pass before.
    The first pass is taken from `first_start` and `first_machine`, unless they are UNKNOWN.
    """
    stages, jobs = len(machines), len(family)
    policy = Policy(mode, window, look_ahead, threshold)
    start, machine = np.empty((stages, jobs)), np.empty((stages, jobs), np.int64)
    best_start, best_machine = start, machine
    best, previous, best_pass = np.inf, np.inf, 0
    stage_due = _first_due_dates(processing, family, release, due)
    earlier = np.empty((min(REMEMBERED, max_passes), stages - 1, jobs))
    for number in range(1, max_passes + 1):
        ready = release.copy()
        for s in range(stages):
            if s == stages - 1 and _repeats(start, earlier, number):
                return best_start, best_machine, best_pass
            if number == 1 and len(first_start):
                for job in range(jobs):
                    start[s, job], machine[s, job] = first_start[s, job], first_machine[s, job]
                    ready[job] = start[s, job] + processing[s, family[job]]
                continue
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
        if abs(twt - previous) <= SAME_TWT:
            break
        previous = twt
        for s in range(stages - 1):
            for job in range(jobs):
                stage_due[s, job] = start[s + 1, job]
    return best_start, best_machine, best_pass


@inner
def _repeats(start: Floats, earlier: Floats, number: int) -> bool:
    """Note a pass's starts before the last stage, and say whether an earlier pass had the same.

    They decide the last stage and every later pass, so nothing new could follow.
    """
    remembered, stages, jobs = earlier.shape
    for other in range(min(number - 1, remembered)):
        differences = 0
        for s in range(stages):
            for job in range(jobs):
                differences += earlier[other, s, job] != start[s, job]
        if not differences:
            return True
    for s in range(stages):
        for job in range(jobs):
            earlier[(number - 1) % remembered, s, job] = start[s, job]
    return False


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
