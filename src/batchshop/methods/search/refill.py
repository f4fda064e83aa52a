"""Share a family's jobs out again among its batches, once a move has planned new times for some.

With the times fixed this is an assignment problem. One sweep of best exchanges between neighbours
solves it nearly, because the jobs were well placed before the move.
"""

import numpy as np

from batchshop.jit import inner
from batchshop.methods.search.edits import open_batch, touch, transfer
from batchshop.methods.search.picks import relative
from batchshop.methods.search.state import NONE, State
from batchshop.methods.search.timing import ready_time

# A changed batch that is not full looks for jobs in up to this many later ones.
PARTNERS = 4
# Of two jobs that gain the same, the one due first goes first.
TIE = 1e-9


@inner
def refill(state: State, s: int, family: int, first: int, last: int) -> None:
    """Sweep from the batch before position `first`, past `last`, until nothing changes."""
    stage = state.stages[s]
    a = relative(state, s, family, first, -1)
    if a == NONE:
        a = relative(state, s, family, first - 1, 1)
    while True:
        early = state.batches[a]
        following = relative(state, s, family, early.position, 1)
        if following == NONE:
            if early.size <= stage.capacity:
                return
            end = state.batches[state.order[s, stage.count - 1]].new_end + early.time
            following = open_batch(state, s, stage.count, a, max(end, early.new_end + early.time))
        b, tries = following, PARTNERS
        while b != NONE:
            _trade(state, s, a, b)
            tries -= 1
            if tries == 0 or early.stamp != state.run[0].move or early.size == stage.capacity:
                break
            b = relative(state, s, family, state.batches[b].position, 1)
        if early.position >= last and state.batches[following].stamp != state.run[0].move:
            return
        a = following


@inner
def _trade(state: State, s: int, a: int, b: int) -> None:
    """Give batch a the ready jobs that gain most from it, and the later batch b the others."""
    early, late, capacity = state.batches[a], state.batches[b], state.stages[s].capacity
    start = early.new_end - early.time
    while True:
        state.run[0].work += 2
        worst, least, o = NONE, np.inf, early.head
        while o != NONE:
            gain = _gain(state, s, o, start, early.new_end, late.new_end)
            if gain < least:
                worst, least = o, gain
            o = state.operations[o].next
        if early.size > capacity or least == -np.inf:
            transfer(state, worst, b)
        else:
            best, most, o = NONE, -np.inf, late.head
            while o != NONE:
                gain = _gain(state, s, o, start, early.new_end, late.new_end)
                if gain > most:
                    best, most = o, gain
                o = state.operations[o].next
            full = early.size == capacity
            if best == NONE or (full and most <= least):
                return
            transfer(state, best, a)
            if full:
                transfer(state, worst, b)
        touch(state, s, a)
        touch(state, s, b)


@inner
def _gain(state: State, s: int, o: int, start: float, early: float, late: float) -> float:
    """What a job saves by ending early rather than late; −∞ if it is not ready at `start`."""
    operation = state.operations[o]
    due = operation.due
    if s < len(state.stages) - 1 and not state.run[0].followed:
        onward = state.batches[state.operations[o + state.run[0].jobs].batch]
        due = onward.new_end - onward.time
    gain = operation.weight * max(late - max(early, due), 0.0) - TIE * due
    return gain if ready_time(state, o) <= start else -np.inf
