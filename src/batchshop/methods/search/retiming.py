"""Time a trial: go through the list, and start each batch that it affects as early as it can.

A batch is affected if it is pending, or if its machine is unsettled. The timing ends when no such
batch can follow, so a trial costs what it changes. The rules come from `problem/timing.py`.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search import costs, limits
from batchshop.methods.search.edits import position_at, save, step_over, unsettle, wake
from batchshop.methods.search.state import State
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# A batch that chooses its machine counts this share of its time and setup on top of its end, as
# that time is lost to the batches behind it.
BUSY_SHARE = 0.5


@inner
def retime(state: State, limit: float, judged_from: float) -> bool:
    """Time the edited list. Return False if it is impossible, or looks certain to pass `limit`.

    The trial is given up once it is past the limit, the cursor is past the start `judged_from`, and
    the machines come free no sooner than they did, so that the rest is unlikely to gain.
    """
    run = state.run[0]
    run.settles_from = judged = 0
    if run.rotations:
        run.settles_from = position_at(state, run.places_until, True)
    if limit < np.inf:
        judged = position_at(state, judged_from, True)
    while run.cursor < run.count and state.batches[state.order[run.cursor]].start < run.edits_from:
        step_over(state)
    run.lowest = run.cursor
    while run.cursor < run.count and (run.pending or run.unsettled or run.buffer_changed):
        b = state.order[run.cursor]
        run.work += 1
        if not _is_affected(state, b):
            _settle(state, state.batches[b].machine)
            step_over(state)
            continue
        if not _time_batch(state, b):
            return False
        if run.cursor >= judged and run.delay >= 0 and costs.change(state) > limit:
            return False
    if state.objective.makespan:
        _time_the_makespan(state)
    return True


@inline
def _is_affected(state: State, b: int) -> bool:
    run, batch = state.run[0], state.batches[b]
    stage, machine = state.stages[batch.stage], state.machines[batch.machine]
    if batch.pending:
        return True
    if stage.unsettled:
        if stage.identical or run.reassign:
            return True
        if machine.unsettled_in == run.trial and (
            machine.last != batch.before
            or state.batches[machine.last].end != batch.free
            or run.change_cost > 0
        ):
            return True
    return run.buffer_changed and (
        batch.arrival < stage.buffer_changed_until or batch.violation > 0
    )


@inline
def _settle(state: State, machine: int) -> None:
    """Note that a machine has run a batch just as it did before the trial."""
    run, row = state.run[0], state.machines[machine]
    if row.unsettled_in == run.trial and run.cursor >= run.settles_from:
        row.unsettled_in = 0
        state.stages[row.stage].unsettled -= 1
        run.unsettled -= 1


@inner
def _time_batch(state: State, b: int) -> bool:
    """Time the batch at the cursor and move on, or go back to a batch that it holds or releases."""
    run, shop, batch = state.run[0], state.shop, state.batches[b]
    save(state, b)
    old_machine, old_start, old_end, old_home = batch.machine, batch.start, batch.end, batch.home
    was_pending, old_unheld_start = batch.pending, batch.unheld_start
    run.work += 12 + batch.count
    if was_pending:
        _survey(state, b)
        batch.pending = False
        run.pending -= 1
    if batch.count == 0:
        _leave_empty(state, b)
        return True
    if not _assign(state, b):
        return False

    batch.before = state.machines[batch.machine].last
    before = state.batches[batch.before]
    setup = timing.setup_time(shop, batch.stage, before.family, batch.family)
    ready, violation = max(batch.ready, batch.hold), 0.0
    start, end = timing.earliest_slot(shop, batch.machine, before.end, setup, ready, batch.time)
    if start == np.inf:  # no shift is left for it, so it runs regardless and is penalised
        start = max(before.end + setup, ready)
        end, violation = start + batch.time, run.mean_time + batch.time
    batch.start, batch.end, batch.free = start, end, before.end
    batch.unheld_start = max(before.end + setup, batch.unheld_ready)
    if batch.hold <= max(before.end + setup, batch.ready):
        batch.hold = 0.0
    run.delay += end - before.end - batch.span
    batch.span = end - before.end
    costs.charge(state, b, setup)

    moved = batch.placed or end != old_end or batch.machine != old_machine
    if moved or batch.home != old_home:
        unsettle(state, old_machine)
        unsettle(state, batch.machine)
    else:
        _settle(state, batch.machine)
    if moved or batch.edited or (batch.hold > 0 and batch.unheld_start != old_unheld_start):
        _wake_successors(state, b)
    step_over(state)
    if run.limited:
        changed = was_pending or start != old_start
        return limits.keep(state, b, violation, changed, batch.unheld_start < old_unheld_start)
    costs.penalise(state, b, violation)
    return True


@inline
def _survey(state: State, b: int) -> None:
    """Find a batch's load, and when its members are ready."""
    batch, operation = state.batches[b], state.batches[b].first
    load = ready = unheld_ready = 0.0
    while operation != NONE:
        member, end, unheld_end = state.members[operation], 0.0, 0.0
        if member.previous != NONE:
            source = state.batches[state.members[member.previous].batch]
            end = source.end
            unheld_end = source.unheld_start + source.time if source.hold > 0 else end
        ready = max(ready, timing.ready_time(state.shop, operation, end))
        unheld_ready = max(unheld_ready, timing.ready_time(state.shop, operation, unheld_end))
        load, operation = load + member.size, member.sibling
    batch.load, batch.ready, batch.unheld_ready = load, ready, unheld_ready


@inline
def _wake_successors(state: State, b: int) -> None:
    operation = state.batches[b].first
    while operation != NONE:
        member = state.members[operation]
        if member.next != NONE:
            wake(state, state.members[member.next].batch)
        operation = member.sibling


@inner
def _leave_empty(state: State, b: int) -> None:
    """Take a batch without members off its machine, and out of the cost."""
    run, batch = state.run[0], state.batches[b]
    unsettle(state, batch.machine)
    run.delay -= batch.span
    run.cost_change -= batch.cost
    run.guide_change -= batch.guide
    costs.penalise(state, b, 0.0)
    batch.span = batch.cost = batch.guide = 0.0
    batch.machine, batch.before, batch.arrival = run.nowhere, 0, np.inf
    step_over(state)


@inline
def _assign(state: State, b: int) -> bool:
    """Give a batch a machine that can take it, and its time there. Return False if none can.

    It keeps its machine unless it is unassigned or does not fit. Of identical machines it takes one
    that is free in time, or else the first to come free, as in list scheduling (Graham, 1966).
    """
    run, batch = state.run[0], state.batches[b]
    stage = state.shop.stages[batch.stage]
    if state.stages[batch.stage].identical:
        own = state.batches[state.machines[batch.machine].last]
        free = np.inf if batch.machine == run.nowhere else own.end
        if free > batch.ready:
            for machine in range(stage.first_machine, stage.first_machine + stage.machine_count):
                other = state.batches[state.machines[machine].last].end
                batch.machine = machine if other < free else batch.machine
                free = min(free, other)
            run.work += stage.machine_count
        if batch.edited:
            batch.time = time_on(state, b, batch.machine)
        return batch.time < np.inf
    if not (batch.unassigned or (run.reassign and not batch.holds)):
        if batch.edited:
            batch.time = time_on(state, b, batch.machine)
        if batch.time < np.inf:
            return True
    return _choose_machine(state, b)


@inner
def _choose_machine(state: State, b: int) -> bool:
    """Put a batch on the machine that serves it best. Its own machine wins a tie."""
    shop, batch, least = state.shop, state.batches[b], np.inf
    stage, own = shop.stages[batch.stage], batch.machine
    for machine in range(stage.first_machine, stage.first_machine + stage.machine_count):
        time = time_on(state, b, machine)
        state.run[0].work += 3
        if time < np.inf:
            before = state.batches[state.machines[machine].last]
            setup = timing.setup_time(shop, batch.stage, before.family, batch.family)
            ready = max(batch.ready, batch.hold)
            _, end = timing.earliest_slot(shop, machine, before.end, setup, ready, time)
            score = min(end, 1e300) + BUSY_SHARE * (time + setup)
            state.run[0].work += 4
            if score < least or (score == least and machine == own):
                least, batch.machine, batch.time = score, machine, time
    batch.unassigned = False
    return least < np.inf


@inner
def time_on(state: State, b: int, machine: int) -> float:
    """Return how long a batch runs on a machine, or ∞ if the machine cannot take it."""
    shop, batch = state.shop, state.batches[b]
    if batch.load > timing.capacity(shop, machine, batch.family):
        return np.inf
    if state.recipes[batch.recipe].uniform and not state.run[0].ranged:
        return timing.processing_time(shop, batch.first, machine)
    time, max_time, operation = 0.0, np.inf, batch.first
    while operation != NONE:
        own = timing.processing_time(shop, operation, machine)
        own_max = shop.operations[operation].max_time
        if own == np.inf or not timing.can_share(time, max_time, own, own_max):
            return np.inf
        time, max_time = max(time, own), min(max_time, own_max)
        operation = state.members[operation].sibling
    state.run[0].work += 2 * batch.count
    return time


@inner
def _time_the_makespan(state: State) -> None:
    run = state.run[0]
    run.work += (run.count - run.cursor) >> 1
    run.new_latest_end = 0.0
    while run.cursor < run.count:
        step_over(state)
    for machine in range(run.nowhere):
        last = state.machines[machine].last
        if last != machine:
            run.new_latest_end = max(run.new_latest_end, state.batches[last].end)
    run.cost_change += state.objective.makespan * (run.new_latest_end - run.latest_end)
