"""Let later stages take over the batches that a move has changed.

Where stages have the same batch size, good schedules mostly keep a batch together from one to the
next. A change at one stage alone then breaks up the next stage's batches, and seldom pays.
"""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.search.edits import open_batch, shift, touch, transfer
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import ready_time, time_stage


@inner
def follow(state: State, s: int) -> None:
    """Carry the move at stage s on, through the stages of the same batch size."""
    move = state.run[0].move
    while s + 1 < len(state.stages) and state.stages[s + 1].capacity == state.stages[s].capacity:
        stage = state.stages[s]
        if not stage.pending:
            return
        time_stage(state, s, np.inf)
        for position in range(stage.first, stage.stop):
            b = state.order[s, position]
            if state.batches[b].stamp == move and state.batches[b].size:
                _copy_onward(state, s, b)
        for position in range(stage.first, stage.stop):
            batch = state.batches[state.order[s, position]]
            if batch.stamp == move and batch.size and batch.new_end != batch.end:
                _queue(state, s + 1, state.operations[batch.head + state.run[0].jobs].batch)
        s += 1


@inner
def _copy_onward(state: State, s: int, b: int) -> None:
    """Give b's jobs one batch to themselves at the next stage: one that they had, or a new one."""
    jobs, target, o = state.run[0].jobs, NONE, state.batches[b].head
    while o != NONE and target == NONE:
        onward = state.operations[o + jobs].batch
        if _is_spare(state, onward):
            target = onward
        o = state.operations[o].next
    if target == NONE:
        target = open_batch(state, s + 1, state.batches[onward].position, onward, 0.0)
    state.batches[target].claimed = state.run[0].move
    o = state.batches[b].head
    while o != NONE:
        source = state.operations[o + jobs].batch
        if source != target:
            transfer(state, o + jobs, target)
            touch(state, s + 1, source)
            touch(state, s + 1, target)
        o = state.operations[o].next


@inner
def _is_spare(state: State, b: int) -> bool:
    """Whether no copy has taken batch b, and each of its jobs is about to be placed anew."""
    run, o = state.run[0], state.batches[b].head
    while o != NONE and state.batches[state.operations[o - run.jobs].batch].stamp == run.move:
        o = state.operations[o].next
    return bool(o == NONE and state.batches[b].claimed != run.move)


@inner
def _queue(state: State, s: int, b: int) -> None:
    """Move batch b past those neighbours that would otherwise be served out of turn."""
    ready = ready_time(state, state.batches[b].head)
    source = target = state.batches[b].position
    for step in (-1, 1):
        position = source + step
        while 0 <= position < state.stages[s].count:
            head = state.batches[state.order[s, position]].head
            if head != NONE:
                if (ready_time(state, head) - ready) * step >= 0:
                    break
                target = position
            position += step
    state.run[0].work += abs(target - source)
    if target != source:
        shift(state, s, source, target)
