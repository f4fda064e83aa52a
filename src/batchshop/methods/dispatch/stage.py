"""One stage, dispatched on a clock that never goes back."""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.carry import carry, commit, restore
from batchshop.methods.dispatch.choice import choose
from batchshop.methods.dispatch.extremes import suits
from batchshop.methods.dispatch.placing import book, record, timed
from batchshop.methods.dispatch.queue import open_queue, refresh, toggle
from batchshop.methods.dispatch.sorting import sort_jobs
from batchshop.methods.dispatch.state import ARRIVAL, BY_ARRIVAL, BY_ORDER, State
from batchshop.methods.machines import max_wait, rounding, visit_time

# After a batch was cut, its family's next ones start smaller, but never from fewer jobs than this.
FEWEST_KEPT = 16.0


@inner
def open_stage(state: State, s: int, overdue: bool) -> None:
    """Get ready for the jobs that enter here. `overdue` ones go by when their wait must end."""
    shop, stage = state.shop, state.stages[s]
    stage.mode = BY_ORDER if overdue else state.policy.mode
    stage.window = 0.0 if overdue else state.policy.window
    stage.now, stage.work, stage.shortest, stage.setup_scale = 0.0, 0.0, np.inf, np.inf
    stage.remaining = 0
    for job in range(len(state.lots)):
        lot = state.lots[job]
        if lot.entry != s:
            continue
        lot.time, lot.pivot = visit_time(shop, s, job), -np.inf
        if state.REAL and overdue:
            lot.key = -(lot.since + max_wait(shop, s, shop.family[job]))
        elif stage.mode == BY_ORDER:
            lot.key = -state.order[job]
        elif stage.mode == BY_ARRIVAL:
            lot.key = -lot.ready
        else:
            lot.key, lot.pivot = state.key[s, job], state.due[s, job] - lot.time
        stage.work, stage.shortest = stage.work + lot.time, min(stage.shortest, lot.time)
        stage.remaining += 1
    if not stage.remaining:
        return
    sort_jobs(state, ARRIVAL, s)
    stage.arrived = stage.last_arrival = state.run[0].slots
    for place in range(len(state.lots)):
        job = state.orders[ARRIVAL, s, place]
        if state.lots[job].entry == s:
            state.arrivals[stage.last_arrival] = job
            stage.last_arrival += 1
    for unit in range(stage.first_machine, stage.first_machine + stage.machines):
        state.machines[unit].turn = state.machines[unit].free
    open_queue(state, s)


@inner
def advance(state: State, s: int) -> int:
    """Move the clock to the next choice, and queue the jobs in its window. Gives the machine."""
    stage, m = state.stages[s], 0
    turn = state.machines[stage.first_machine].turn
    for other in range(1, stage.machines):
        if state.machines[stage.first_machine + other].turn < turn:
            m, turn = other, state.machines[stage.first_machine + other].turn
    stage.now = turn if turn > stage.now else stage.now
    while stage.arrived < stage.last_arrival:
        job = state.arrivals[stage.arrived]
        if state.lots[job].ready > stage.now + stage.window:
            if stage.remaining > stage.last_arrival - stage.arrived:
                break
            stage.now = state.lots[job].ready
        toggle(state, job)
        refresh(state, s, state.groups[state.lots[job].group])
        stage.arrived += 1
    stage.clock = stage.now - state.run[0].origin
    # The running sum drifts by rounding; the true mean is never below the shortest time.
    stage.scale = state.policy.look_ahead * max(stage.work / stage.remaining, stage.shortest)
    return m


@inner
def decide(state: State, s: int, last: int, carried: bool) -> None:
    """Give the next machine a batch, perhaps `carried` on to stage `last`, or a later turn."""
    stage, m = state.stages[s], advance(state, s)
    stage.resume = np.inf
    size = choose(state, s, m)
    if not size:
        if state.REAL and stage.now < np.inf:
            _pass_turn(state, s, m)
            return
        raise RuntimeError("no batch was chosen")  # a compiled loop cannot be interrupted
    if state.REAL:
        m = _quickest(state, s, m, size)
    start, time, _ = timed(state, s, m, size, -np.inf)
    if state.REAL and carried:
        wanted, size = size, carry(state, s, m, size, last)
        if _defers(state, s, m, start, size, last):
            return
        commit(state, s, size, last)
        group = state.groups[state.lots[state.chosen[0]].group]
        group.most_kept = max(2.0 * size, FEWEST_KEPT) if size < wanted else 2 * group.most_kept
    else:
        book(state, s, m, state.shop.family[state.chosen[0]], start, time)
        for member in range(size):
            record(state, s, m, state.chosen[member], start, start + time)
    first, surplus = state.lots[state.chosen[0]], 0.0
    for member in range(size):
        job = state.chosen[member]
        toggle(state, job)
        surplus += state.lots[job].time - first.time
        if not state.REAL and s + 1 < len(state.stages):  # nearly the order of the next arrivals
            state.orders[ARRIVAL, s + 1, len(state.lots) - stage.remaining] = job
        stage.remaining -= 1
    stage.work -= size * first.time + surplus
    refresh(state, s, state.groups[first.group])


@inner
def _pass_turn(state: State, s: int, m: int) -> None:
    """A machine with no batch waits for the end of its downtime, or for a job that suits it."""
    stage = state.stages[s]
    machine = state.machines[stage.first_machine + m]
    machine.turn = stage.resume
    if stage.resume < np.inf:
        machine.free = stage.resume
        return
    for place in range(stage.arrived, stage.last_arrival):
        if suits(state.shop, s, m, state.arrivals[place]):
            machine.turn = state.lots[state.arrivals[place]].ready
            return


@inner
def _quickest(state: State, s: int, m: int, size: int) -> int:
    """The idle machine on which the chosen batch ends first, and then with the least setup."""
    stage, slack = state.stages[s], rounding(state.shop, s)
    start, time, least_setup = timed(state, s, m, size, -np.inf)
    first_end, quickest = start + time, m
    for other in range(stage.machines):
        if other != m and state.machines[stage.first_machine + other].free <= stage.now:
            start, time, setup = timed(state, s, other, size, -np.inf)
            end = start + time
            if end < first_end - slack or (end <= first_end + slack and setup < least_setup):
                quickest, first_end, least_setup = other, end, setup
    return quickest


@inner
def _defers(state: State, s: int, m: int, start: float, size: int, last: int) -> bool:
    """If later stages hold a batch back until more jobs have come, choose again then, once."""
    stage, held_until = state.stages[s], state.steps[s, 0].start
    machine = state.machines[stage.first_machine + m]
    if machine.deferred or held_until <= start or stage.arrived == stage.last_arrival:
        machine.deferred = 0
        return False
    if state.lots[state.arrivals[stage.arrived]].ready > held_until:
        return False
    restore(state, s, size, last)
    machine.turn, machine.deferred = held_until, 1
    return True
