"""Moves that plan new times for a family's batches, and then share its jobs out again.

With the times fixed, that is an assignment problem. One sweep of best exchanges between neighbours
nearly solves it, because the jobs were well placed before the move. Knopp, Dauzère-Pérès and Yugma
(2017) likewise refill the batches after each move.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.edits import edit, open_batch, position_at, relocate, transfer
from batchshop.methods.search.moves.picking import (
    agrees,
    capacity_of,
    fits,
    next_relative,
    ready_time,
    some_member,
)
from batchshop.methods.search.moves.sequencing import some_machine
from batchshop.methods.search.random_numbers import below
from batchshop.methods.search.state import State
from batchshop.problem.shop import NONE

# A changed batch that is not FULL looks for jobs in up to this many later ones.
PARTNERS, FULL = 4, 0.95
# Of two jobs that gain the same, the one that is due first goes first.
TIE = 1e-9


@inner
def insert_and_refill(state: State, b: int, c: int, swap: bool) -> None:
    """Plan batch b for the place of c, and in a swap c for that of b. Then refill both."""
    one, other = state.batches[b], state.batches[c]
    if swap and one.recipe == other.recipe:
        return
    old, other_old = one.start, other.start
    start, other_start = _start_in_place_of(state, b, c), _start_in_place_of(state, c, b)
    machine = some_machine(state, b)
    relocate(state, b, start, some_machine(state, c))
    if swap:
        relocate(state, c, other_start, machine)
        _refill(state, other.recipe, other_old, other_start)
    _refill(state, one.recipe, old, start)


@inner
def retime_and_refill(state: State, b: int, c: int) -> None:
    """Start batch b as soon as one of its members is ready, or wait for one of its relative c."""
    batch = state.batches[b]
    giver = b if c == NONE or state.batches[c].start < batch.start else c
    old, start = batch.start, max(ready_time(state, some_member(state, giver)), batch.free)
    if start != old:
        relocate(state, b, start, batch.machine)
        _refill(state, batch.recipe, old, start)


@inner
def open_and_refill(state: State, b: int, c: int) -> None:
    """Open one more batch of b's recipe in the place of batch c."""
    old, start = state.batches[b].start, _start_in_place_of(state, b, c)
    opened = open_batch(state, some_member(state, b), start)
    _refill(state, state.batches[opened].recipe, old, start)


@inner
def close_and_refill(state: State, b: int) -> None:
    """Hand a batch's members on to its relatives. That seldom pays if it is full."""
    batch = state.batches[b]
    if fits(state, batch.first, b, NONE) or below(state, 2):
        edit(state, b)
        batch.end = -np.inf  # no job is ready by then
        _refill(state, batch.recipe, batch.start, batch.start)
        batch.end = batch.start + batch.time


@inner
def _start_in_place_of(state: State, b: int, c: int) -> float:
    """Return when batch b starts if it takes c's machine, and at times waits for a member."""
    other, ready = state.batches[c], ready_time(state, some_member(state, b))
    start = max(other.free, other.start - other.time)
    return max(start, ready) if below(state, 2) else start


@inner
def _refill(state: State, recipe: int, one: float, other: float) -> None:
    """Sweep over a recipe's batches between two starts, and on until nothing changes."""
    first = position_at(state, min(one, other), False)
    position = next_relative(state, recipe, first, -1)
    if position == NONE:
        position = next_relative(state, recipe, first - 1, 1)
    while position != NONE and not state.run[0].failed:
        a = state.order[position]
        early, following = state.batches[a], next_relative(state, recipe, position, 1)
        if following == NONE:
            return
        partner = following
        for _ in range(PARTNERS):
            _trade(state, a, state.order[partner])
            if not early.edited or early.load >= FULL * capacity_of(state, a):
                break
            partner = next_relative(state, recipe, partner, 1)
            if partner == NONE:
                break
        late = state.batches[state.order[following]]
        if early.start >= max(one, other) and not late.edited:
            return
        if late.load > capacity_of(state, state.order[following]):
            _open_if_last(state, following)
        position = following


@inner
def _open_if_last(state: State, position: int) -> None:
    """Give an overfull batch a relative to hand its surplus to, unless it has one."""
    batch = state.batches[state.order[position]]
    if batch.count > 1 and next_relative(state, batch.recipe, position, 1) == NONE:
        stage = state.shop.stages[batch.stage]
        ahead = min(position + 8 * stage.machine_count + 8, state.run[0].count - 1)
        start = max(state.batches[state.order[ahead]].end, batch.start + batch.time)
        open_batch(state, batch.first, max(start, ready_time(state, batch.first)))


@inner
def _trade(state: State, a: int, b: int) -> None:
    """Give batch a the ready jobs that gain most from it, and the later batch b the others."""
    run, members = state.run[0], state.members
    early, late, capacity = state.batches[a], state.batches[b], capacity_of(state, a)
    while not run.failed:
        run.work += 4 + 2 * (early.count + late.count)
        worst, least, operation = NONE, np.inf, early.first
        while operation != NONE:
            gain = _gain(state, operation, a, b)
            if gain < least:
                worst, least = operation, gain
            operation = members[operation].sibling
        if least == -np.inf or (early.load > capacity and early.count > 1):
            transfer(state, worst, b)
            continue
        spare = capacity - early.load
        best, most, operation = NONE, -np.inf, late.first
        while operation != NONE:
            gain, size = _gain(state, operation, a, b), members[operation].size
            swaps = gain > least and size <= spare + members[worst].size
            if gain > most and (size <= spare or swaps) and agrees(state, operation, a, NONE):
                best, most = operation, gain
            operation = members[operation].sibling
        if best == NONE:
            return
        if members[best].size > spare:
            transfer(state, worst, b)
        transfer(state, best, a)


@inline
def _gain(state: State, operation: int, a: int, b: int) -> float:
    """Return what an operation saves in batch a rather than b, for its size.

    That is −∞ if it would delay a, or prolong it by more than the trial allows.
    """
    run, member, early = state.run[0], state.members[operation], state.batches[a]
    if ready_time(state, operation) > min(early.start, early.end):
        return -np.inf
    if member.time > early.time * run.stretch:
        return -np.inf
    due, late_end = member.due, max(state.batches[b].end, early.end)
    if member.next != NONE and not run.follow:
        due = state.batches[state.members[member.next].batch].start
    saved = job_cost(state, operation, late_end, due) - job_cost(state, operation, early.end, due)
    return saved / member.size - TIE * min(due, 1e3 * late_end)
