"""Carry a batch through later stages at once, where its jobs may not wait as long as they like.

A trial puts each job, stage by stage, where it ends first. A wait that breaks a limit asks the job
to end later at the stages before, and the trial is repeated. One job always gets through in the
end, since only machines that are busy or down hold it up. Several may be in each other's way at any
time, so after a few trials some of them stay behind.
"""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.dispatch.joining import open_batch, place_job
from batchshop.methods.dispatch.placing import record, timed
from batchshop.methods.dispatch.state import NOWHERE, State
from batchshop.methods.dispatch.waiting import (
    gate,
    give_up_place,
    longest_wait,
    may_wait,
    take_place,
)
from batchshop.methods.machines import job_size, visit_time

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
        state.stages[u].committed = state.stages[u].booked
        for member in range(size):
            step = state.steps[u, member]
            if step.machine != NOWHERE:
                record(state, u, step.machine, state.chosen[member], step.start, step.end)


@inner
def restore(state: State, s: int, size: int, last: int) -> None:
    _copy_machines(state, s, last, len(state.machines) // 2, 0)
    for u in range(s, last + 1):
        stage, family = state.stages[u], state.shop.family[state.chosen[0]]
        for member in range(size):
            step = state.steps[u, member]
            if step.waits:
                give_up_place(state, u, step.start)
            if step.machine != NOWHERE:
                state.batches[u, step.batch].load -= job_size(state.shop, state.chosen[member])
        if stage.booked > stage.committed:
            stage.booked = stage.committed
            state.latest[u, family] = state.batches[u, stage.booked].previous


@inner
def _copy_machines(state: State, s: int, last: int, source: int, target: int) -> None:
    final = state.stages[last]
    for unit in range(state.stages[s].first_machine, final.first_machine + final.machines):
        state.machines[target + unit] = state.machines[source + unit]


@inner
def _try(state: State, s: int, m: int, size: int, last: int) -> bool:
    shop, need, load = state.shop, -np.inf, 0.0
    for member in range(size):
        need = max(need, state.steps[s, member].need)
        load += job_size(shop, state.chosen[member])
    start, time, _ = timed(state, s, m, size, need)
    first = open_batch(state, s, m, shop.family[state.chosen[0]], start, time)
    state.batches[s, first].load = load
    for member in range(size):
        step = state.steps[s, member]
        step.machine, step.batch, step.gate = m, first, -np.inf
        step.start, step.end = start, start + time
        step.waits = take_place(state, s, state.lots[state.chosen[member]].since, start)
    kept = True
    for u in range(s + 1, last + 1):
        count = _line_up(state, u, size)
        for place in range(count):
            place_job(state, u, state.offer[place])
        for place in range(count):
            step, job = state.steps[u, state.offer[place]], state.chosen[state.offer[place]]
            step.end = step.start + state.batches[u, step.batch].time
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
