"""Waiting limits and buffers, which are met by holding back a job's previous batch."""

import numpy as np

from batchshop.arrays import Record
from batchshop.jit import inline, inner
from batchshop.methods import machines
from batchshop.methods.search.batches.edits import wake
from batchshop.methods.search.batches.state import NONE, State

# Batches can hold each other back in a circle for ever. A move is given up when one batch has been
# held this often, plus once for each stage.
PATIENCE = 4


@inner
def free_holds(state: State, batch: Record) -> None:
    """A batch that may start sooner lets go of the batches that were held back for it."""
    move, stage = state.run[0].move, state.stages[batch.stage]
    if batch.edited != move and batch.freed != move and batch.position >= stage.ahead:
        return
    batch.asked, o = move, batch.head
    while o != NONE:
        operation = state.operations[o]
        source = state.batches[state.operations[operation.before].batch]
        if source.hold > 0 and source.freed != move:
            source.hold, source.freed, source.raised = 0.0, move, 0
            wake(state, source)
        o = operation.next


@inner
def keep_limits(state: State, s: int, batch: Record, changed: bool) -> bool:
    """Hold back what would wait too long for a batch, or crowd its buffer. False if that fails.

    A job that already waits cannot be held back, so its `breach` of a limit is charged for.
    """
    stage, start = state.stages[s], batch.end - batch.time
    if stage.buffer < np.inf:
        batch.latest = start if batch.size else 0.0
        if batch.position:
            batch.latest = max(
                batch.latest, state.batches[state.order[s, batch.position - 1]].latest
            )
    if not batch.size:
        _charge(state, batch, 0.0)
        return True
    # Rounding in the user's own numbers must not count as waiting.
    slack = machines.rounding(state.shop, s) + 4e-16 * batch.end
    held, breach = False, 0.0
    if changed or (stage.buffer < np.inf and batch.breach):
        earliest = start - machines.max_wait(state.shop, s, batch.family)
        batch.arrival, o = np.inf, batch.head
        while o != NONE:
            since, source = _since(state, o)
            batch.arrival = min(batch.arrival, since)
            if since < earliest - slack and source == NONE:
                breach += batch.time + earliest - since
            elif since < earliest - slack:
                if not _hold(state, source, earliest):
                    return False
                held = True
            o = state.operations[o].next
    if stage.buffer < np.inf and not held:
        if changed or batch.position < stage.edited:
            stage.reach = max(stage.reach, max(start, batch.old_end - batch.old_time))
        elif batch.arrival >= stage.reach and not batch.breach:
            return True
        source, moment = _crowding(state, s, batch, slack)
        if source != NONE:
            if not _hold(state, source, moment):
                return False
            held = True
        breach += batch.time if moment > 0 and not held else 0.0
    if held:
        wake(state, batch)
    if changed or stage.buffer < np.inf:
        _charge(state, batch, breach)
    return True


@inline
def _charge(state: State, batch: Record, breach: float) -> None:
    state.run[0].change += state.run[0].breach * (breach - batch.breach)
    batch.breach = breach


@inline
def _since(state: State, o: int) -> tuple[float, int]:
    """When a job began to wait, and the batch that it came from."""
    operation = state.operations[o]
    source = state.operations[operation.before].batch
    return state.batches[source].end if source else state.shop.since[operation.job], source


@inner
def _hold(state: State, b: int, end: float) -> bool:
    batch, run = state.batches[b], state.run[0]
    stage = state.stages[batch.stage]
    if batch.freed != run.move:
        batch.freed, batch.raised = run.move, 0
    batch.raised += batch.hold < end or batch.position < stage.cursor
    batch.hold = max(batch.hold, end)
    wake(state, batch)
    stage.wanted, run.held = max(stage.wanted, batch.position), batch.stage
    return bool(batch.raised <= (PATIENCE + len(state.stages)) << (3 * run.loading))


@inner
def _crowding(state: State, s: int, batch: Record, slack: float) -> tuple[int, float]:
    """Whose batch to hold, and until when, if this batch's jobs overfill the buffer; else NONE, 0.

    The queue is longest just before some batch starts. Of the jobs then waiting, the last to arrive
    is held until that start.
    """
    waits, buffer, start = state.waits, state.stages[s].buffer, batch.end - batch.time
    if batch.arrival >= start - slack:
        return NONE, 0.0
    count, position = 0, batch.position
    while position >= 0:
        other = state.batches[state.order[s, position]]
        position -= 1
        if other.latest <= batch.arrival + slack:
            break
        leaves = other.end - other.time
        rest = state.batches[state.order[s, position]].latest if position >= 0 else 0.0
        o = other.head if leaves > batch.arrival + slack else NONE
        while o != NONE:
            since, source = _since(state, o)
            if since < min(leaves, start) - slack:
                wait = waits[count]
                wait.since, wait.start, wait.batch = since, min(leaves, start), source
                wait.rest = rest
                count += 1
            o = state.operations[o].next
    state.run[0].work += count >> 1
    victim, moment = NONE, 0.0
    for index in range(count if count > buffer else 0):
        now = waits[index].start
        if now <= moment or (index + 1 < count and now == waits[index + 1].start):
            continue
        if index < buffer and waits[index].rest < now:  # none of the others waits so long
            continue
        queue, last, arrived = 0, NONE, -np.inf
        for each in range(count):
            wait = waits[each]
            if wait.since < now - slack and now <= wait.start:
                queue += 1
                if wait.since > arrived and wait.batch != NONE:
                    last, arrived = wait.batch, wait.since
        state.run[0].work += count >> 3
        if queue > buffer:
            victim, moment = last, now
    return victim, moment
