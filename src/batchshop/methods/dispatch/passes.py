"""Dispatch all the stages in order, once or repeatedly."""

import numpy as np

from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.dispatch.blocks import dispatch_block, find_blocks
from batchshop.methods.dispatch.dates import first_dates, next_dates
from batchshop.methods.dispatch.state import BY_INDEX, State
from batchshop.methods.dispatch.waiting import is_later

SAME_VALUE = 1e-9


@kernel
def run_passes(state: State, count: int) -> int:
    return make_passes(by_reference(state), 1, count)


@inner
def make_passes(state: State, first: int, last: int) -> int:
    """Those from `first` to `last`, which count from 1. Gives the best one so far.

    Its schedule is in `best_start` and `best_machine`.
    """
    run = state.run[0]
    if first == 1:
        _begin(state)
    for number in range(first, last + 1):
        if number > 1:
            next_dates(state)
        if not _pass(state, number):
            break
        value = _value(state)
        if value < run.best:
            run.best, run.best_pass = value, number
            for s in range(len(state.stages)):
                for job in range(len(state.lots)):
                    state.best_start[s, job] = state.start[s, job]
                    state.best_machine[s, job] = state.machine[s, job]
        if abs(value - run.previous) <= SAME_VALUE:
            break
        run.previous = value
    return run.best_pass


@inner
def _begin(state: State) -> None:
    shop, run, jobs, machines = state.shop, state.run[0], len(state.lots), 0
    run.origin, run.best, run.previous, run.best_pass = 0.0, np.inf, np.inf, 0
    for s in range(len(state.stages)):
        stage = state.stages[s]
        stage.machines = shop.machines[s] if state.REAL else min(shop.machines[s], jobs)
        stage.first_machine, machines = machines, machines + stage.machines
        for job in range(jobs):
            state.start[s, job], state.machine[s, job] = np.nan, 0
            state.orders[0, s, job] = state.orders[1, s, job] = state.by_key[job] = job
    find_blocks(state)
    if state.policy.mode >= BY_INDEX:
        first_dates(state)


@inner
def _pass(state: State, number: int) -> bool:
    """False if it is seen to repeat an earlier one."""
    shop, s = state.shop, 0
    for job in range(len(state.lots)):
        lot = state.lots[job]
        lot.ready, lot.since = shop.release[job], shop.since[job] if len(shop.since) else np.inf
        lot.key = lot.pivot = 0.0
    while s < len(state.stages):
        last = s == len(state.stages) - 1
        if not state.REAL and last and len(state.earlier) and _repeats(state, number):
            return False
        dispatch_block(state, s, state.stages[s].block_end)
        s = state.stages[s].block_end + 1
    return True


@inner
def _repeats(state: State, number: int) -> bool:
    """Note a pass's starts before the last stage, and say whether an earlier pass had the same.

    In a plain shop they decide the last stage and every later pass, so nothing new could follow.
    """
    remembered, stages, jobs = state.earlier.shape
    for other in range(min(number - 1, remembered)):
        differences = 0
        for s in range(stages):
            for job in range(jobs):
                differences += state.earlier[other, s, job] != state.start[s, job]
        if not differences:
            return True
    for s in range(stages):
        for job in range(jobs):
            state.earlier[(number - 1) % remembered, s, job] = state.start[s, job]
    return False


@inner
def _value(state: State) -> float:
    shop, weights, final = state.shop, state.policy.objective, state.stages[len(state.stages) - 1]
    twt, makespan, flow_time, late, batches = 0.0, 0.0, 0.0, 0, 0
    for job in range(len(state.lots)):
        end = state.lots[job].ready
        twt += shop.weight[job] * max(end - shop.due[job], 0.0)
        makespan = max(makespan, end)
        flow_time += shop.weight[job] * (end - shop.release[job])
        late += is_later(shop, len(state.stages) - 1, end, shop.due[job])
    for unit in range(final.first_machine + final.machines):
        batches += state.machines[unit].batches
    return (
        weights.twt * twt
        + weights.makespan * (makespan - state.run[0].origin)
        + weights.flow_time * flow_time
        + weights.late_jobs * late
        + weights.batches * batches
    )
