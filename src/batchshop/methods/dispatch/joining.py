"""Where a carried job goes at a later stage: into a batch of its family, or a new one."""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.extremes import suits
from batchshop.methods.dispatch.placing import book
from batchshop.methods.dispatch.state import NOWHERE, State
from batchshop.methods.dispatch.waiting import is_later
from batchshop.methods.machines import capacity, earliest_start, job_size, job_time, setup_time

# How many of its family's latest batches a job tries to join.
LOOK_BACK = 8


@inner
def open_batch(state: State, s: int, m: int, family: int, start: float, time: float) -> int:
    """Book an empty batch that carried jobs may join. Gives its place in `batches`."""
    book(state, s, m, family, start, time)
    index = state.stages[s].booked
    batch = state.batches[s, index]
    batch.start, batch.time, batch.load, batch.machine = start, time, 0.0, m
    batch.previous, state.latest[s, family] = state.latest[s, family], index
    state.stages[s].booked += 1
    return index


@inner
def place_job(state: State, s: int, member: int) -> None:
    """Put a job where it ends first.

    On a tie it joins a batch, the earlier booked; or takes the least setup, then the most room.
    """
    shop, stage, step = state.shop, state.stages[s], state.steps[s, member]
    job = state.chosen[member]
    family, least_setup, most_room = shop.family[job], -1.0, 0.0
    step.batch, index = NOWHERE, state.latest[s, family]
    for _ in range(LOOK_BACK):
        if index == NOWHERE:
            break
        batch, end = state.batches[s, index], _joined_end(state, s, member, index)
        if end < np.inf and (step.batch == NOWHERE or not is_later(shop, s, end, step.end)):
            step.batch, step.machine, step.start, step.end = index, batch.machine, batch.start, end
        index = batch.previous
    for m in range(stage.machines):
        if not suits(shop, s, m, job):
            continue
        machine, time = state.machines[stage.first_machine + m], job_time(shop, s, m, job)
        room, setup = capacity(shop, s, m, family), setup_time(shop, s, machine.held, family)
        ready = max(step.arrival, step.need - time)
        start = earliest_start(shop, s, m, machine.free, setup, ready, time)
        end, suited = (
            start + time,
            setup < least_setup or (setup == least_setup and room > most_room),
        )
        sooner = step.machine == NOWHERE or is_later(shop, s, step.end, end)
        if sooner or (suited and not is_later(shop, s, end, step.end)):
            step.batch, step.machine, step.start, step.end = NOWHERE, m, start, end
            least_setup, most_room = setup, room
    time = job_time(shop, s, step.machine, job)
    if step.batch == NOWHERE:
        step.batch = open_batch(state, s, step.machine, family, step.start, time)
    batch, machine = (
        state.batches[s, step.batch],
        state.machines[stage.first_machine + step.machine],
    )
    batch.load += job_size(shop, job)
    if time > batch.time:
        batch.time, machine.free, machine.turn = time, step.end, step.end


@inner
def _joined_end(state: State, s: int, member: int, index: int) -> float:
    """∞ if it cannot join. A batch's start stays, and only a machine's last on trial may grow."""
    shop, stage, step = state.shop, state.stages[s], state.steps[s, member]
    job, batch = state.chosen[member], state.batches[s, index]
    m, start = batch.machine, batch.start
    time = max(job_time(shop, s, m, job), batch.time)
    if time == np.inf or batch.load + job_size(shop, job) > capacity(shop, s, m, shop.family[job]):
        return np.inf
    if is_later(shop, s, step.arrival, start) or is_later(shop, s, step.need, start + time):
        return np.inf
    if time > batch.time:
        is_last = state.machines[stage.first_machine + m].free == start + batch.time
        clear = earliest_start(shop, s, m, start, 0.0, start, time) == start
        if index < stage.committed or not is_last or not clear:
            return np.inf
    return start + time
