"""Carry a batch through later stages at once, where its jobs may not wait as long as they like.

A trial puts each job, stage by stage, where it ends first. A wait that breaks a limit asks the job
to end later at the stages before, and the trial is repeated. One job always gets through in the
end, since only machines that are busy or down hold it up. Several may be in each other's way at any
time, so after a few trials some of them stay behind.
"""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.extremes import suits
from batchshop.methods.dispatch.placing import book, record, timed
from batchshop.methods.dispatch.state import NOWHERE, State
from batchshop.methods.dispatch.waiting import (
    gate,
    give_up_place,
    is_later,
    longest_wait,
    may_wait,
    take_place,
)
from batchshop.methods.machines import (
    capacity,
    earliest_start,
    job_size,
    job_time,
    setup_time,
    visit_time,
)

TRIALS = 6


@inner
def carry(state: State, s: int, m: int, size: int, last: int) -> int:
    """Find `steps` that keep the limits, for as much of the chosen batch as can go. Gives its size.

    They are booked on the machines and in the buffers, until `commit` or `restore`.
    """
    _copy_machines(state, s, last, 0, len(state.machines) // 2)
    trials = 0
    while True:
        if not trials:
            for u in range(s, last + 1):
                for member in range(size):
                    state.steps[u, member].need = -np.inf
        if _try(state, s, m, size, last):
            return size
        restore(state, s, size, last)
        trials += 1
        if trials == TRIALS and size > 1:
            size, trials = _leave_behind(state, s, size, last), 0
        elif not _push_back(state, s, size, last) and size == 1:
            raise RuntimeError("a waiting limit was not met")  # a compiled loop cannot be stopped


@inner
def commit(state: State, s: int, size: int, last: int) -> None:
    for u in range(s, last + 1):
        for member in range(size):
            step = state.steps[u, member]
            if step.machine != NOWHERE:
                record(state, u, step.machine, state.chosen[member], step.start, step.end)


@inner
def restore(state: State, s: int, size: int, last: int) -> None:
    _copy_machines(state, s, last, len(state.machines) // 2, 0)
    for u in range(s, last + 1):
        for member in range(size):
            if state.steps[u, member].waits:
                give_up_place(state, u, state.steps[u, member].start)


@inner
def _copy_machines(state: State, s: int, last: int, source: int, target: int) -> None:
    final = state.stages[last]
    for unit in range(state.stages[s].first_machine, final.first_machine + final.machines):
        state.machines[source + unit].leader = NOWHERE
        state.machines[target + unit] = state.machines[source + unit]


@inner
def _try(state: State, s: int, m: int, size: int, last: int) -> bool:
    shop, need, load = state.shop, -np.inf, 0.0
    for member in range(size):
        need = max(need, state.steps[s, member].need)
        load += job_size(shop, state.chosen[member])
    start, time, _ = timed(state, s, m, size, need)
    book(state, s, m, shop.family[state.chosen[0]], start, time)
    state.machines[state.stages[s].first_machine + m].load = load
    for member in range(size):
        step = state.steps[s, member]
        step.machine, step.start, step.end, step.gate = m, start, start + time, -np.inf
        step.waits = take_place(state, s, state.lots[state.chosen[member]].since, start)
    kept = True
    for u in range(s + 1, last + 1):
        count = _line_up(state, u, size)
        for place in range(count):
            _place(state, u, state.offer[place])
        for place in range(count):
            step, job = state.steps[u, state.offer[place]], state.chosen[state.offer[place]]
            step.end = state.steps[u, step.leader].end
            if may_wait(state, u, job, step.arrival, step.start):
                step.waits = take_place(state, u, step.arrival, step.start)
            else:
                step.gate = max(min(gate(state, u), step.start), step.arrival)
                kept = False
    return kept


@inner
def _line_up(state: State, u: int, size: int) -> int:
    """List in `offer` the members that visit a stage, by when they could start. Gives the count."""
    count = 0
    for member in range(size):
        step, time = state.steps[u, member], visit_time(state.shop, u, state.chosen[member])
        step.arrival = step.end = state.steps[u - 1, member].end
        step.machine, step.waits, step.gate = NOWHERE, 0, -np.inf
        if time:
            step.ready, place = max(step.arrival, step.need - time), count
            while place and state.steps[u, state.offer[place - 1]].ready > step.ready:
                state.offer[place] = state.offer[place - 1]
                place -= 1
            state.offer[place], count = member, count + 1
    return count


@inner
def _place(state: State, u: int, member: int) -> None:
    """Put a job where it ends first: in a machine's last batch, or in a new one.

    On a tie it joins a batch, and else takes the machine with the least setup, then the most room.
    """
    shop, stage, step = state.shop, state.stages[u], state.steps[u, member]
    job = state.chosen[member]
    family, least_setup, most_room = shop.family[job], np.inf, 0.0
    step.end = np.inf
    for m in range(stage.machines):
        if not suits(shop, u, m, job):
            continue
        machine, time = state.machines[stage.first_machine + m], job_time(shop, u, m, job)
        room = capacity(shop, u, m, family)
        if _can_join(state, u, m, member, time, room):
            start, time, setup = machine.start, max(time, machine.time), -1.0
        else:
            setup, ready = setup_time(shop, u, machine.held, family), step.need - time
            start = earliest_start(shop, u, m, machine.free, setup, max(step.arrival, ready), time)
        suited = setup < least_setup or (setup == least_setup and room > most_room)
        end = start + time
        if step.machine == NOWHERE or (
            not is_later(shop, u, end, step.end) and (suited or is_later(shop, u, step.end, end))
        ):
            step.machine, step.start, step.end, least_setup, most_room = m, start, end, setup, room
    machine = state.machines[stage.first_machine + step.machine]
    time = job_time(shop, u, step.machine, job)
    if least_setup >= 0:
        book(state, u, step.machine, family, step.start, time)
        machine.load, machine.leader = 0.0, member
    elif time > machine.time:
        machine.time, machine.free, machine.turn = time, step.end, step.end
    machine.load += job_size(shop, job)
    step.leader = member if machine.leader == NOWHERE else machine.leader
    state.steps[u, step.leader].end = step.end


@inner
def _can_join(state: State, u: int, m: int, member: int, time: float, room: float) -> bool:
    """A batch's start stays. Only one that is on trial may grow longer."""
    shop, step, job = state.shop, state.steps[u, member], state.chosen[member]
    machine = state.machines[state.stages[u].first_machine + m]
    start = machine.start
    if machine.held != shop.family[job] or machine.load + job_size(shop, job) > room:
        return False
    if is_later(shop, u, step.arrival, start):
        return False
    if is_later(shop, u, step.need, start + max(time, machine.time)):
        return False
    return time <= machine.time or (
        machine.leader != NOWHERE and earliest_start(shop, u, m, start, 0.0, start, time) == start
    )


@inner
def _push_back(state: State, s: int, size: int, last: int) -> bool:
    """Ask each job to end late enough for its next start. Says whether that asks anything new."""
    raised = False
    for member in range(size):
        need, job = -np.inf, state.chosen[member]
        for u in range(last, s - 1, -1):
            step = state.steps[u, member]
            if step.machine != NOWHERE:
                if need > max(step.need, step.end):
                    step.need, raised = need, True
                start = step.start + max(step.need - step.end, 0.0)
                need = max(step.gate, start - longest_wait(state.shop, u, job))
    return raised


@inner
def _leave_behind(state: State, s: int, size: int, last: int) -> int:
    """Drop the jobs that broke a limit, from the last, but half at most and never the first."""
    dropped = 0
    for member in range(size - 1, 0, -1):
        for u in range(s + 1, last + 1):
            if state.steps[u, member].gate > -np.inf and dropped < size // 2:
                state.chosen[member], dropped = NOWHERE, dropped + 1
                break
    count = 0
    for member in range(size):
        state.chosen[count] = state.chosen[member]
        count += state.chosen[member] != NOWHERE
    return min(count, size - 1)
