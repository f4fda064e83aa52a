"""Share a family's jobs out again among its batches, once a move has planned new times for some.

With the times fixed this is an assignment problem. One sweep of best exchanges between neighbours
solves it nearly, because the jobs were well placed before the move.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.batches.edits import open_batch, transfer
from batchshop.methods.search.batches.members import ready_time
from batchshop.methods.search.batches.moves.picks import relative, room_of
from batchshop.methods.search.batches.state import NONE, State
from batchshop.methods.search.costs import job_cost

# A changed batch that is not full looks for jobs in up to this many later ones.
PARTNERS = 4
# Of two jobs that gain the same, the one due first goes first.
TIE = 1e-9


@inner
def refill(state: State, s: int, family: int, first: int, last: int) -> None:
    """Sweep from the batch before position `first`, past `last`, until nothing changes."""
    move = state.run[0].move
    a = relative(state, s, family, first, -1)
    if a == NONE:
        a = relative(state, s, family, first - 1, 1)
    while a != NONE:
        early = state.batches[a]
        following = relative(state, s, family, early.position, 1)
        if following == NONE:
            if early.size <= 1 or early.load <= room_of(state, early):
                return
            following = _open_for_the_rest(state, a)
        b, tries = following, PARTNERS
        while b != NONE:
            _trade(state, a, b)
            tries -= 1
            if tries == 0 or early.edited != move or early.load >= 0.95 * room_of(state, early):
                break
            b = relative(state, s, family, state.batches[b].position, 1)
        if early.position >= last and state.batches[following].edited != move:
            return
        a = following


@inner
def _open_for_the_rest(state: State, a: int) -> int:
    """A batch after a, planned late and long enough for all its jobs, so that it keeps one.

    One that kept none would hand the surplus on to another new batch, without end.
    """
    early = state.batches[a]
    stage = state.stages[early.stage]
    position = min(early.position + 8 * stage.machines + 8, stage.count)
    start, o = max(state.batches[state.order[early.stage, position - 1]].end, early.end), early.head
    time = 0.0
    while o != NONE:
        start, time = max(start, ready_time(state, o)), max(time, state.operations[o].time)
        o = state.operations[o].next
    b = open_batch(state, position, early.head, start)
    state.batches[b].time, state.batches[b].end = time, start + time
    return b


@inner
def _trade(state: State, a: int, b: int) -> None:
    """Give batch a the ready jobs that gain most from it, and the later batch b the others."""
    early, late = state.batches[a], state.batches[b]
    start, room = early.end - early.time, room_of(state, early)
    longest = early.time * state.run[0].stretch
    while True:
        state.run[0].work += 1 + ((early.size + late.size) >> 1)
        worst, least, o = NONE, np.inf, early.head
        while o != NONE:
            gain = _gain(state, o, start, early.end, late.end, longest)
            if gain < least:
                worst, least = o, gain
            o = state.operations[o].next
        if least == -np.inf or (early.load > room and early.size > 1):
            transfer(state, worst, b)
            continue
        spare = room - early.load
        best, most, o = NONE, -np.inf, late.head
        while o != NONE:
            gain, size = (
                _gain(state, o, start, early.end, late.end, longest),
                state.operations[o].size,
            )
            swaps = gain > least and size <= spare + state.operations[worst].size
            if gain > most and (size <= spare or swaps):
                best, most = o, gain
            o = state.operations[o].next
        if best == NONE:
            return
        if state.operations[best].size > spare:
            transfer(state, worst, b)
        transfer(state, best, a)


@inline
def _gain(state: State, o: int, start: float, early: float, late: float, longest: float) -> float:
    """What a job saves for its size by ending early; −∞ if it would delay or prolong the batch."""
    operation = state.operations[o]
    if ready_time(state, o) > start or (operation.special and operation.time > longest):
        return -np.inf
    due = operation.due
    if operation.after != NONE and not state.run[0].follow:
        onward = state.batches[state.operations[operation.after].batch]
        due = onward.end - onward.time
    saved = job_cost(state, operation, max(late, early), due) - job_cost(
        state, operation, early, due
    )
    return saved / operation.size - TIE * min(due, 1e3 * late + 1e3 * start)
