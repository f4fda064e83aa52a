"""A batch on a machine: when it would run, and the record that it does."""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.dispatch.state import State
from batchshop.methods.machines import capacity, earliest_start, job_size, job_time, setup_time


@inner
def timed(state: State, s: int, m: int, size: int, need: float) -> tuple[float, float, float]:
    """The chosen batch's start, time and setup, if it is to end at `need` or later.

    The start is ∞ if it does not suit the machine.
    """
    shop, stage, ready = state.shop, state.stages[s], state.stages[s].now
    for member in range(size):
        ready = max(ready, state.lots[state.chosen[member]].ready)
    if not state.REAL:
        return ready, state.lots[state.chosen[0]].time, 0.0
    machine, family = state.machines[stage.first_machine + m], shop.family[state.chosen[0]]
    time, load = 0.0, 0.0
    for member in range(size):
        job = state.chosen[member]
        time, load = max(time, job_time(shop, s, m, job)), load + job_size(shop, job)
    if time == np.inf or load > capacity(shop, s, m, family):
        return np.inf, time, 0.0
    setup = setup_time(shop, s, machine.held, family)
    start = earliest_start(shop, s, m, machine.free, setup, max(ready, need - time), time)
    return start, time, setup


@inline
def book(state: State, s: int, m: int, family: int, start: float, time: float) -> None:
    machine = state.machines[state.stages[s].first_machine + m]
    machine.free = machine.turn = start + time
    machine.held = family
    machine.batches += 1


@inline
def record(state: State, s: int, m: int, job: int, start: float, end: float) -> None:
    state.start[s, job], state.machine[s, job] = start, m + 1
    lot = state.lots[job]
    lot.waited, lot.since, lot.ready = lot.since, end, end
