"""A block is a run of stages that waiting limits or buffers tie together; most are one stage."""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.stage import advance, decide, open_stage
from batchshop.methods.dispatch.state import NOWHERE, State
from batchshop.methods.dispatch.waiting import is_limited, may_wait, take_place
from batchshop.methods.machines import first_state, visit_time

# Which jobs are dispatched: all, those whose limit is already running, or the others.
ALL, OVERDUE, OTHERS = range(3)


@inner
def find_blocks(state: State) -> None:
    """Set the `block_end` of each block's first stage."""
    shop, stages = state.shop, len(state.stages)
    for s in range(stages):
        state.stages[s].block_end = s
    if not state.REAL:
        return
    for job in range(len(shop.lots)):
        before = NOWHERE
        for s in range(stages):
            if visit_time(shop, s, job):
                if before != NOWHERE and is_limited(shop, s, job):
                    state.stages[before].block_end = max(state.stages[before].block_end, s)
                before = s
    for s in range(stages - 1, -1, -1):
        for inside in range(s, state.stages[s].block_end + 1):
            state.stages[s].block_end = max(
                state.stages[s].block_end, state.stages[inside].block_end
            )


@inner
def dispatch_block(state: State, first: int, last: int) -> None:
    """Stage by stage, if that keeps the limits; or else with each batch carried to the end."""
    _clear(state, first, last)
    if not state.REAL:
        _dispatch(state, first, first, last, last, ALL)
        return
    for job in range(len(state.lots)):
        lot = state.lots[job]
        lot.old_ready, lot.old_since = lot.ready, lot.since
    kept, s = True, first
    while kept and s <= last:
        _dispatch(state, s, s, s, s, ALL)
        kept, s = _keeps_limits(state, s), s + 1
    if kept:
        return
    for job in range(len(state.lots)):
        lot = state.lots[job]
        lot.ready, lot.since = lot.old_ready, lot.old_since
    _clear(state, first, last)
    for s in range(last, first - 1, -1):
        _dispatch(state, first, s, s, last, OVERDUE)
    _dispatch(state, first, first, last, last, OTHERS)


@inner
def _clear(state: State, first: int, last: int) -> None:
    for s in range(first, last + 1):
        stage = state.stages[s]
        stage.waiters = stage.booked = stage.committed = 0
        for family in range(state.latest.shape[1]):
            state.latest[s, family] = NOWHERE
        for m in range(stage.machines):
            machine = state.machines[stage.first_machine + m]
            machine.free, machine.held = first_state(state.shop, s, m)
            machine.batches = machine.deferred = 0


@inner
def _dispatch(state: State, first: int, low: int, high: int, last: int, which: int) -> None:
    """Place the jobs that enter the stages from `first` to `last` between `low` and `high`."""
    shop, run = state.shop, state.run[0]
    for job in range(len(state.lots)):
        lot, s = state.lots[job], first
        while s <= high and not visit_time(shop, s, job):
            s += 1
        lot.entry = s if low <= s <= high else NOWHERE
        if state.REAL and which != ALL and lot.entry != NOWHERE:
            overdue = lot.old_since < np.inf and is_limited(shop, s, job)
            lot.entry = s if overdue == (which == OVERDUE) else NOWHERE
    run.nodes = run.groups = run.slots = 0
    for s in range(low, high + 1):
        open_stage(state, s, which == OVERDUE)
        if state.REAL and low < high and state.stages[s].remaining:
            advance(state, s)
    while True:
        # A stage keeps its place in this race while others book its machines, so none starves.
        s = NOWHERE
        for other in range(low, high + 1):
            stage = state.stages[other]
            if stage.remaining and (s == NOWHERE or stage.now <= state.stages[s].now):
                s = other
        if s == NOWHERE:
            return
        decide(state, s, last, which != ALL)
        if state.REAL and low < high and state.stages[s].remaining:
            advance(state, s)


@inner
def _keeps_limits(state: State, s: int) -> bool:
    """Of a stage that has just been dispatched by itself."""
    for place in range(state.run[0].slots):
        job = state.arrivals[place]
        arrival, start = state.lots[job].waited, state.start[s, job]
        if not may_wait(state, s, job, arrival, start):
            return False
        take_place(state, s, arrival, start)
    return True
