"""The batches and operations that moves pick, and what they estimate before any timing."""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.edits import position_of
from batchshop.methods.search.random_numbers import below
from batchshop.methods.search.state import State
from batchshop.problem import timing
from batchshop.problem.shop import NONE

# A neighbour is looked for among this many batches of the list.
FARTHEST = 2000
# A walk along a critical path takes at most this many steps.
LONGEST_WALK = 64


@inner
def next_operation(state: State) -> int:
    """Pick a member of the next batch in the list. Going in turn keeps the cursor close by."""
    run = state.run[0]
    run.focus = run.focus + 1 if run.focus + 1 < run.count else 0
    return some_member(state, state.order[run.focus])


@inner
def critical_operation(state: State) -> int:
    """Pick an operation on the critical path of a late job, or of the job that ends last.

    Only a change on that path can have the job end sooner (van Laarhoven, Aarts and Lenstra, 1992).
    """
    run = state.run[0]
    if run.costly:
        operation = state.costly[below(state, run.costly)]
    else:
        b = state.order[run.count - 1]
        for position in range(max(run.count - run.nowhere, 0), run.count):
            if state.batches[state.order[position]].end > state.batches[b].end:
                b = state.order[position]
        operation = some_member(state, b)
    picked = operation
    for step in range(
        1, 1 + below(state, 1 + (LONGEST_WALK >> below(state, 5) * (run.costly > 0)))
    ):
        batch, previous = state.batches[state.members[operation].batch], NONE
        if batch.ready >= batch.free:
            operation = _last_to_arrive(state, state.members[operation].batch)
            previous = state.members[operation].previous
        elif state.members[operation].previous != NONE and below(state, 2) and run.costly:
            previous = state.members[operation].previous
        elif batch.before > run.nowhere:
            previous = some_member(state, batch.before)
        if previous == NONE:
            break
        operation = previous
        picked = operation if below(state, step + 1) == 0 else picked
        run.work += 6
    return picked


@inline
def _last_to_arrive(state: State, b: int) -> int:
    operation = state.batches[b].first
    while state.members[operation].sibling != NONE:
        if ready_time(state, operation) >= state.batches[b].ready:
            break
        operation = state.members[operation].sibling
    return operation


@inner
def some_member(state: State, b: int) -> int:
    """Pick one of a batch's members."""
    operation = state.batches[b].first
    for _ in range(below(state, state.batches[b].count)):
        operation = state.members[operation].sibling
    return operation


@inner
def nearby_batch(state: State, b: int) -> int:
    """Pick another batch of b's stage, mostly within two turns of its machines. May be NONE."""
    stage, found = state.batches[b].stage, NONE
    reach = 2 * state.shop.stages[stage].machine_count + 2
    if below(state, 5) == 0:
        reach <<= 1 + below(state, 4)
    left, step = 1 + below(state, reach), 2 * below(state, 2) - 1
    first = position_of(state, b)
    position, (low, high) = first + step, _within_reach(state, first)
    while left and low <= position < high:
        if state.batches[state.order[position]].stage == stage:
            found, left = state.order[position], left - 1
        position += step
    state.run[0].work += abs(position - first) >> 1
    return found if not left or below(state, left + 1) == 0 else NONE


@inner
def nearby_relative(state: State, b: int) -> int:
    """Pick another batch of b's recipe, most often the one just before or after it. May be NONE."""
    step, odds = 2 * below(state, 2) - 1, 8 if below(state, 3) == 0 else 2
    position, found = position_of(state, b), NONE
    while True:
        position = next_relative(state, state.batches[b].recipe, position, step)
        if position == NONE:
            return found
        found = state.order[position]
        if below(state, odds) == 0:
            return found


@inner
def next_relative(state: State, recipe: int, position: int, step: int) -> int:
    """Return the position of a recipe's next batch after (step 1) or before (−1), or NONE."""
    first, (low, high) = position, _within_reach(state, position)
    position += step
    while low <= position < high and state.batches[state.order[position]].recipe != recipe:
        position += step
    state.run[0].work += 1 + (abs(position - first) >> 1)
    return position if low <= position < high else NONE


@inline
def _within_reach(state: State, position: int) -> tuple[int, int]:
    return max(position - FARTHEST, 0), min(position + FARTHEST, state.run[0].count)


@inline
def ready_time(state: State, operation: int) -> float:
    """Return when an operation can start, by the planned end of its job's previous one.

    In the middle of a move the previous operation may be in no batch, and then sets no bound.
    """
    previous = state.members[operation].previous
    b = NONE if previous == NONE else state.members[previous].batch
    end = 0.0 if b == NONE else state.batches[b].end
    return timing.ready_time(state.shop, operation, end)


@inner
def capacity_of(state: State, b: int) -> float:
    """Return the capacity of a batch's machine, or of the largest if the trial lets it change."""
    run, batch = state.run[0], state.batches[b]
    if batch.unassigned or run.any_machine:
        return state.recipes[batch.recipe].capacity
    return timing.capacity(state.shop, batch.machine, batch.family)


@inner
def fits(state: State, operation: int, b: int, leaving: int) -> bool:
    """Tell whether an operation can join a batch of its recipe, in place of `leaving` or NONE."""
    size = state.members[operation].size - (0.0 if leaving == NONE else state.members[leaving].size)
    return state.batches[b].load + size <= capacity_of(state, b) and agrees(
        state, operation, b, leaving
    )


@inner
def agrees(state: State, operation: int, b: int, leaving: int) -> bool:
    """Tell whether an operation suits a batch's machine and `max_time`, whatever the load."""
    run, batch = state.run[0], state.batches[b]
    if state.recipes[batch.recipe].uniform and not run.ranged:
        return True
    pinned = not (batch.unassigned or run.any_machine)
    if pinned and timing.processing_time(state.shop, operation, batch.machine) == np.inf:
        return False
    rows, other = state.shop.operations, batch.first if run.ranged else NONE
    time, max_time = state.members[operation].time, rows[operation].max_time
    while other != NONE:
        mate = state.members[other]
        if other != leaving and not timing.can_share(
            time, max_time, mate.time, rows[other].max_time
        ):
            return False
        other = mate.sibling
    return True
