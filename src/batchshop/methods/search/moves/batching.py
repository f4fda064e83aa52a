"""Moves of single operations, which change who shares a batch.

These are the job neighbourhoods of Almeder and Mönch (2011) and of Lackner et al. (2023).
"""

from batchshop.jit import inline, inner
from batchshop.methods.search.costs import job_cost
from batchshop.methods.search.edits import open_batch, transfer
from batchshop.methods.search.moves.picking import fits, ready_time, some_member
from batchshop.methods.search.random_numbers import below
from batchshop.methods.search.state import State
from batchshop.problem.shop import NONE


@inner
def move_operation(state: State, operation: int, c: int) -> None:
    """Move an operation to batch c. If it does not fit, it pushes out up to two members.

    They take its old place, or else a new batch behind c, as in an ejection chain (Glover, 1996).
    """
    b, opened = state.members[operation].batch, NONE
    if fits(state, operation, c, NONE):
        transfer(state, operation, c)
        return
    if below(state, 2):
        return
    transfer(state, operation, NONE)
    for _ in range(min(state.batches[c].count, 2)):
        pushed = some_member(state, c)
        if fits(state, pushed, b, NONE):
            transfer(state, pushed, b)
        elif opened != NONE:
            transfer(state, pushed, opened)
        else:
            opened = open_batch(state, pushed, state.batches[c].end)
        if fits(state, operation, c, NONE):
            transfer(state, operation, c)
            return
    state.run[0].failed = True


@inner
def swap_operations(state: State, one: int, c: int, limit: float, whole_route: bool) -> None:
    """Swap an operation with a member of batch c.

    With `whole_route`, the two jobs also trade places at the steps before and after, for as long as
    their routes agree.
    """
    members, other = state.members, some_member(state, c)
    if not _can_swap(state, one, other):
        return
    while whole_route and _same_recipe(state, members[one].next, members[other].next):
        one, other = members[one].next, members[other].next
    if _is_hopeless(state, one, other, limit):
        return
    while True:
        b, c = members[one].batch, members[other].batch
        if b != c:
            state.run[0].failed |= not _can_swap(state, one, other)
            transfer(state, one, c)
            transfer(state, other, b)
        one, other = members[one].previous, members[other].previous
        if state.run[0].failed or not (whole_route and _same_recipe(state, one, other)):
            return


@inline
def _same_recipe(state: State, one: int, other: int) -> bool:
    """Tell whether both operations exist, and are of one stage and family."""
    return (
        one != NONE and other != NONE and state.members[one].recipe == state.members[other].recipe
    )


@inner
def _can_swap(state: State, one: int, other: int) -> bool:
    b, c = state.members[one].batch, state.members[other].batch
    return fits(state, one, c, other) and fits(state, other, b, one)


@inline
def _is_hopeless(state: State, one: int, other: int, limit: float) -> bool:
    """Tell whether a swap of two last operations costs too much, and frees neither batch."""
    change = 0.0
    for operation, partner in ((one, other), (other, one)):
        member, batch = state.members[operation], state.batches[state.members[operation].batch]
        longest = not state.recipes[member.recipe].uniform and member.time >= batch.time
        if member.next != NONE or longest or batch.violation > 0:
            return False
        if ready_time(state, operation) >= batch.start and batch.start > batch.free:
            return False
        end = state.batches[state.members[partner].batch].end
        change += job_cost(state, operation, end, member.due)
        change -= job_cost(state, operation, batch.end, member.due)
    return change > limit


@inner
def split(state: State, operation: int, start: float) -> None:
    """Move an operation to a new batch at `start`.

    At times it takes along the members that are due, or ready, no earlier than it is (or no later,
    if the new batch is earlier).
    """
    b, members = state.members[operation].batch, state.members
    side, likeness = start - state.batches[b].start, below(state, 4)
    due, ready = members[operation].due, ready_time(state, operation)
    opened = open_batch(state, operation, start)
    other = state.batches[b].first if likeness < 2 else NONE
    while other != NONE:
        mate, other = other, members[other].sibling
        beyond = members[mate].due - due if likeness else ready_time(state, mate) - ready
        if beyond * side >= 0:
            transfer(state, mate, opened)


@inner
def merge(state: State, b: int, c: int) -> None:
    """Move as many members of batch b to batch c as fit there."""
    operation = state.batches[b].first
    while operation != NONE:
        member, operation = operation, state.members[operation].sibling
        if fits(state, member, c, NONE):
            transfer(state, member, c)
