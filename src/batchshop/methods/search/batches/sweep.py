"""Timing on any machines, with the stages in step, so that a limit on waiting is met as it arises.

The latest stage with work to do pulls from the earlier ones just the batches that it needs. A job
that would wait too long has its previous batch held back, and that stage is swept again from there.

Of a stage, `state.last` is right for position `placed`, and the sweep began at `begun`. `dirty` has
a bit for each machine whose state is not the old one; with none, the sweep can end. A later stage
needs the batches up to `wanted`. Those before `ahead` may be able to start sooner than they did.
"""

import numpy as np

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods import machines
from batchshop.methods.search.batches.limits import free_holds, keep_limits
from batchshop.methods.search.batches.members import pass_on, survey, total_change
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.plans import ANY

# Machines from this one on share a bit, which is never cleared.
SHARED_BIT = 62


@inner
def sweep(state: State, limit: float) -> bool:
    """False if a rule cannot be kept, or once the change looks certain to end above `limit`."""
    top = len(state.stages) - 1
    s, losing = _next_stage(state, top), 0
    while s >= 0:
        stage = state.stages[s]
        earlier = _waits_for(state, s)
        if earlier != s:
            s = earlier
            continue
        state.run[0].held = -1
        if not time_next(state, s, True):
            return False
        if state.run[0].held >= 0:
            s = state.run[0].held
            continue
        if s == top and _is_hopeless(state, limit):
            # What has not paid within a turn of the machines seldom does.
            losing += 1
            if stage.cursor >= stage.ahead or losing > stage.machines:
                return False
        if stage.cursor > stage.wanted or not is_active(stage):
            stage.wanted = -1
            s = _next_stage(state, s)
    if state.run[0].makespan:
        for u in range(top + 1):
            if state.stages[u].until:
                state.stages[u].makespan = _look_back(state, u, state.stages[u].count)
    return True


@inline
def is_active(stage: Record) -> bool:
    return bool(stage.cursor < stage.count and (stage.cursor < stage.until or stage.dirty != 0))


@inner
def _next_stage(state: State, s: int) -> int:
    """The first active stage after s, or else the last active one, or −1."""
    for later in range(s + 1, len(state.stages)):
        if is_active(state.stages[later]):
            return later
    while s >= 0 and not is_active(state.stages[s]):
        s -= 1
    return s


@inner
def _is_hopeless(state: State, limit: float) -> bool:
    if total_change(state) <= limit:
        return False
    unseen = 0
    for s in range(len(state.stages)):
        unseen += state.stages[s].cursor < state.stages[s].edited
    return unseen == 0


@inner
def _waits_for(state: State, s: int) -> int:
    """An earlier stage that must go on before the next batch of stage s can be timed, or s."""
    stage, run = state.stages[s], state.run[0]
    batch = state.batches[state.order[s, stage.cursor]]
    if run.limited and batch.asked != run.move and not run.loading:
        free_holds(state, batch)
    o = batch.head if s else NONE
    while o != NONE:
        operation = state.operations[o]
        o = operation.next
        if operation.before == NONE:
            continue
        source = state.batches[state.operations[operation.before].batch]
        before = state.stages[source.stage]
        if source.position < before.cursor:
            continue
        if is_active(before):
            before.wanted = source.position
            return source.stage
        for earlier in range(source.stage):  # it may yet wake the stage between
            if is_active(state.stages[earlier]) and state.stages[earlier].clock < source.ready:
                return earlier
    return s


@inner
def time_next(state: State, s: int, limited: bool) -> bool:
    """Time the batch at the cursor, and move on. False if it cannot be placed."""
    stage, run = state.stages[s], state.run[0]
    position = stage.cursor
    if stage.placed != position:
        _rewind(state, s)
    b = state.order[s, position]
    batch = state.batches[b]
    stage.cursor = stage.placed = position + 1
    stage.until = stage.count if stage.buffer < np.inf else max(stage.until, position + 1)
    batch.dirty, run.work = stage.dirty, run.work + 1
    touched, edited = batch.stamp == run.move, batch.edited == run.move
    dirty = stage.dirty & _bit(batch.pin) if batch.pin == batch.machine else stage.dirty
    if touched or dirty or position < stage.edited:
        end = batch.end
        if touched:
            survey(state, batch)
        if edited and batch.freed != run.move:
            batch.hold, batch.freed, batch.raised = batch.hold * run.loading, run.move, 0
        if not _place(state, s, batch):
            return False
        if edited or batch.end != batch.old_end or batch.machine != batch.old_machine:
            stage.dirty |= _bit(batch.machine) | _bit(batch.old_machine)
            batch.stamp, touched = run.move, True
        elif position >= stage.edited and batch.machine < SHARED_BIT:
            stage.dirty &= ~_bit(batch.machine)
        sooner = batch.end < batch.old_end and (edited or batch.freed != run.move)
        if sooner or edited:
            stage.ahead = max(stage.ahead, max(position, stage.edited) + stage.machines + 1)
        if batch.end != end or (edited and batch.timed != run.move):
            batch.timed = run.move
            pass_on(state, batch, sooner or edited)
    if batch.size:
        batch.behind, state.last[stage.offset + batch.machine] = (
            state.last[stage.offset + batch.machine], b,
        )  # fmt: skip
        stage.clock = batch.end - batch.time
    return keep_limits(state, s, batch, touched) if limited and stage.limited else True


@inner
def _place(state: State, s: int, batch: Record) -> bool:
    """Give a batch its machine and its times. A pin that cannot hold, or is not needed, goes."""
    if not batch.size:
        batch.machine, batch.end, batch.span = ANY, 0.0, 0.0
        return True
    pin, count = batch.pin, state.stages[s].machines
    if pin != ANY and state.run[0].loading and _best_machine(state, s, batch, 0, count) == pin:
        batch.pin = pin = ANY
    if pin != ANY and _best_machine(state, s, batch, pin, pin + 1) == pin:
        return True
    batch.pin = ANY
    return _best_machine(state, s, batch, 0, count) != ANY


@inner
def _best_machine(state: State, s: int, batch: Record, low: int, high: int) -> int:
    """Put a batch on the one of these machines where it ends first, or else wastes least."""
    shop, offset, job = state.shop, state.stages[s].offset, state.operations[batch.head].job
    best, best_end, least = ANY, np.inf, np.inf
    for m in range(low, high):
        last = state.last[offset + m]
        free, held = state.batches[last].end, state.batches[last].family
        if last == NONE:
            free, held = machines.first_state(shop, s, m)
        if free >= best_end or batch.load > machines.capacity(shop, s, m, batch.family):
            continue
        time = _longest(state, s, m, batch) if batch.special else machines.job_time(shop, s, m, job)
        setup = machines.setup_time(shop, s, held, batch.family)
        ready = max(batch.ready, batch.hold - time)
        start = machines.earliest_start(shop, s, m, free, setup, ready, time)
        end, waste = start + time, start - free + 8 * (setup + time)
        if end < best_end or (end == best_end < np.inf and waste < least):
            best, best_end, least = m, end, waste
            batch.machine, batch.start, batch.time = m, start, time
            batch.end, batch.span = end, end - free
    state.run[0].work += high - low
    return best


@inner
def _longest(state: State, s: int, m: int, batch: Record) -> float:
    time, o = 0.0, batch.head
    while o != NONE:
        time = max(time, machines.job_time(state.shop, s, m, state.operations[o].job))
        o = state.operations[o].next
    return time


@inner
def _rewind(state: State, s: int) -> None:
    """Bring `state.last` and `dirty` back to the cursor."""
    stage = state.stages[s]
    if stage.placed < 0 or stage.cursor < stage.begun:
        _look_back(state, s, stage.cursor)
        stage.begun, stage.dirty = stage.cursor, 0
        return
    for position in range(stage.placed - 1, stage.cursor - 1, -1):
        batch = state.batches[state.order[s, position]]
        stage.dirty = batch.dirty
        if batch.size:
            state.last[stage.offset + batch.machine] = batch.behind


@inner
def _look_back(state: State, s: int, before: int) -> float:
    """Find each machine's last batch before a position. Gives the latest of their ends."""
    stage, latest = state.stages[s], 0.0
    for m in range(stage.machines):
        state.last[stage.offset + m] = NONE
    position, missing = before, stage.machines
    while position > 0 and missing:
        position -= 1
        b = state.order[s, position]
        batch = state.batches[b]
        if batch.size and state.last[stage.offset + batch.machine] == NONE:
            state.last[stage.offset + batch.machine], latest = b, max(latest, batch.end)
            missing -= 1
    state.run[0].work += (before - position) >> 2
    return latest


@inline
def _bit(machine: int) -> int:
    return 0 if machine == ANY else 1 << min(machine, SHARED_BIT)
