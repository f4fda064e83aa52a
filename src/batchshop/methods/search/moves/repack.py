"""Ruin and recreate (Schrimpf et al., 2000) among the batches of one family whose times differ.

A batch lasts as long as its longest member. Few moves of a single operation shorten one, so this
move empties two batches and packs their members again, longest first as in Uzsoy's (1994) rule.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.edits import position_of, relocate, transfer
from batchshop.methods.search.moves.picking import fits, next_relative, ready_time
from batchshop.methods.search.random_numbers import below
from batchshop.methods.search.state import RELATIVES, State
from batchshop.problem.shop import NONE

# One in so many places is overlooked, so that the packing varies (Christiaens and Vanden Berghe,
# 2020, call it a blink).
BLINK = 16


@inner
def repack(state: State, b: int, c: int) -> None:
    """Empty batches b and c, and put each member into the relative where it costs least."""
    run = state.run[0]
    run.any_machine = False
    relatives, count = _list_relatives(state, b, c), 0
    for emptied in (b, c):
        count = _empty(state, emptied, count)
    for place in range(count):
        operation, best, least = state.pool[place], NONE, np.inf
        for other in state.relatives[:relatives]:
            cost = _insertion_cost(state, operation, other)
            if cost < least and fits(state, operation, other, NONE):
                run.work += state.batches[other].count
                if best == NONE or below(state, BLINK):
                    best, least = other, cost
        run.work += 2 * relatives
        if best == NONE or run.failed:
            run.failed = True
            return
        transfer(state, operation, best)
        state.batches[best].time = max(state.batches[best].time, state.members[operation].time)


@inline
def _list_relatives(state: State, b: int, c: int) -> int:
    """List b, c and the nearest batches of their recipe in `State.relatives`, and count them."""
    state.relatives[0], state.relatives[1], count = b, c, 2
    reach = RELATIVES >> 1 + below(state, 3)
    for step in (-1, 1):
        position = position_of(state, b)
        for _ in range(reach - 1):
            position = next_relative(state, state.batches[b].recipe, position, step)
            if position == NONE:
                break
            state.relatives[count] = state.order[position]
            count += state.order[position] != c
    return count


@inline
def _empty(state: State, b: int, count: int) -> int:
    """Move a batch's members to `State.pool`, longest first, and return the pool's new `count`.

    At times the empty batch moves to another machine, which may suit other members.
    """
    batch, members, pool = state.batches[b], state.members, state.pool
    while batch.count and not state.run[0].failed:
        operation, place = batch.first, count
        transfer(state, operation, NONE)
        while place and members[pool[place - 1]].time < members[operation].time:
            pool[place] = pool[place - 1]
            place -= 1
        pool[place], count = operation, count + 1
    stage = state.shop.stages[batch.stage]
    if not state.stages[batch.stage].identical and below(state, 2):
        relocate(state, b, batch.start, stage.first_machine + below(state, stage.machine_count))
    batch.time = 0.0
    return count


@inline
def _insertion_cost(state: State, operation: int, b: int) -> float:
    """Estimate what an operation costs in a batch: its own end, and the machine's further time."""
    member, batch = state.members[operation], state.batches[b]
    longer = max(member.time - batch.time, 0.0)
    later = max(ready_time(state, operation) - batch.start, 0.0)
    cost = job_cost(state, operation, batch.start + later + batch.time + longer, member.due)
    cost += state.objective.run_time * longer + state.objective.batches * (batch.count == 0)
    return cost + state.run[0].delay_price * (longer + later)
