"""The edits from which all moves are made, and how a trial is kept or undone.

An edit only plans: it keeps the list sorted by planned start, and leaves the timing to
`retiming.py`. An edit for which the logs have no room fails the trial.
"""

import numpy as np

from batchshop.jit import inline, inner
from batchshop.methods.search.state import WORDS, State
from batchshop.problem.shop import NONE


@inner
def transfer(state: State, operation: int, target: int) -> None:
    """Move an operation to the batch `target`, or out of any batch if that is NONE."""
    run, member = state.run[0], state.members[operation]
    if run.transfers == len(state.transfers):
        run.failed = True
        return
    log = state.transfers[run.transfers]
    log.operation, log.batch, log.ahead, log.behind = operation, member.batch, NONE, member.sibling
    run.transfers += 1
    if member.batch != NONE:
        _note_moved(state, operation)
        edit(state, member.batch)
        source = state.batches[member.batch]
        source.count -= 1
        source.load -= member.size
        if source.first == operation:
            source.first = member.sibling
        else:
            log.ahead = source.first
            while state.members[log.ahead].sibling != operation:
                log.ahead = state.members[log.ahead].sibling
            state.members[log.ahead].sibling = member.sibling
    member.batch = NONE
    if target != NONE:
        edit(state, target)
        link(state, operation, target)


@inline
def link(state: State, operation: int, b: int) -> None:
    """Make an operation that is in no batch a member of batch b."""
    member, batch = state.members[operation], state.batches[b]
    member.batch, member.sibling, batch.first = b, batch.first, operation
    batch.count += 1
    batch.load += member.size


@inner
def relocate(state: State, b: int, start: float, machine: int) -> None:
    """Plan a batch for another start and machine. With NONE, the timing chooses the machine."""
    run, batch = state.run[0], state.batches[b]
    operation = batch.first
    while run.follow and operation != NONE:
        _note_moved(state, operation)
        operation = state.members[operation].sibling
    source = position_of(state, b)
    target = source if start == batch.start else position_at(state, start, start > batch.start)
    edit(state, b)
    unsettle(state, batch.machine)
    run.places_until = max(run.places_until, batch.start)
    _place(state, source, target - (target > source), start)
    batch.unassigned = machine == NONE
    if machine != NONE:
        batch.machine = machine


@inner
def open_batch(state: State, operation: int, start: float) -> int:
    """Plan a new batch for an operation, and return it."""
    run = state.run[0]
    if run.count == len(state.order):
        run.failed = True
        return state.order[0]
    b = state.order[run.count]
    blank(state, b, operation, start)
    edit(state, b)
    target = position_at(state, start, False)
    run.count += 1
    _place(state, run.count - 1, target, start)
    transfer(state, operation, b)
    return b


@inner
def blank(state: State, b: int, operation: int, start: float) -> None:
    """Make an unused batch an empty one of an operation's recipe, which has no machine yet."""
    for word in range(WORDS):
        state.words[b, word] = 0
    batch, row, member = (
        state.batches[b],
        state.shop.operations[operation],
        state.members[operation],
    )
    batch.stage, batch.family, batch.recipe = row.stage, row.family, member.recipe
    batch.start, batch.end, batch.time = start, start + member.time, member.time
    batch.first, batch.machine, batch.unassigned = NONE, state.run[0].nowhere, True


@inner
def _place(state: State, source: int, target: int, start: float) -> None:
    """Move a batch from one position of the list to another, at which it is planned to start."""
    run, batch = state.run[0], state.batches[state.order[source]]
    if run.rotations == len(state.rotations):
        run.failed = True
        return
    while run.cursor > target:
        step_back(state)
    state.rotations[run.rotations, 0], state.rotations[run.rotations, 1] = source, target
    run.rotations += 1
    _rotate(state, source, target)
    run.edits_from, run.places_until = min(run.edits_from, start), max(run.places_until, start)
    batch.start, batch.end, batch.placed = start, start + batch.time, True


@inner
def _rotate(state: State, source: int, target: int) -> None:
    order, b = state.order, state.order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = b
    state.run[0].work += 4 + (abs(source - target) >> 2)


@inner
def _note_moved(state: State, operation: int) -> None:
    """List an operation for `moves/follow.py`, with the waits that its job had around it."""
    run, member = state.run[0], state.members[operation]
    if not run.follow or member.moved_in == run.trial:
        return
    member.moved_in, state.moved[run.moved] = run.trial, operation
    run.moved += 1
    batch = state.batches[member.batch]
    member.wait_before = member.wait_after = 0.0
    if member.previous != NONE and state.members[member.previous].batch != NONE:
        before = state.batches[state.members[member.previous].batch]
        member.wait_before = max(batch.start - before.end, 0.0)
    if member.next != NONE and state.members[member.next].batch != NONE:
        after = state.batches[state.members[member.next].batch]
        member.wait_after = max(after.start - batch.end, 0.0)


@inner
def edit(state: State, b: int) -> None:
    """Prepare a batch for a change of its members or its place."""
    run, batch = state.run[0], state.batches[b]
    if batch.edited:
        return
    _rewind_to(state, batch.start)
    wake(state, b)
    batch.edited, batch.hold, batch.unheld_start = True, 0.0, np.inf
    run.edits_from = min(run.edits_from, batch.start)


@inline
def wake(state: State, b: int) -> None:
    """Have a batch timed again when the cursor reaches it."""
    batch = state.batches[b]
    if not batch.pending:
        save(state, b)
        batch.pending = True
        state.run[0].pending += 1


@inner
def save(state: State, b: int) -> None:
    """Copy a batch before the trial first changes it."""
    run = state.run[0]
    if state.batches[b].saved_in != run.trial:
        row = run.saved
        for word in range(WORDS):
            state.saved_words[row, word] = state.words[b, word]
        state.saved[row], state.batches[b].saved_in = b, run.trial
        run.saved += 1


@inline
def unsettle(state: State, machine: int) -> None:
    """Note that the next batch of a machine may find it in another state than before."""
    run, row = state.run[0], state.machines[machine]
    if row.unsettled_in != run.trial and machine != run.nowhere:
        stage = state.stages[row.stage]
        row.unsettled_in = run.trial
        stage.unsettled += 1
        run.unsettled += 1


@inner
def position_at(state: State, start: float, after_equals: bool) -> int:
    """Return the position at which a batch that starts at `start` belongs in the list."""
    low, length = 0, state.run[0].count
    while length > 0:
        half = length >> 1
        there = state.batches[state.order[low + half]].start
        passed = (there < start) | ((there == start) & after_equals)
        low += (length - half) * passed
        length = half
    state.run[0].work += 10
    return low


@inner
def position_of(state: State, b: int) -> int:
    """Return where a batch stands in the list."""
    if state.order[state.run[0].focus] == b:
        return state.run[0].focus
    position = position_at(state, state.batches[b].start, False)
    while state.order[position] != b and position + 1 < len(state.order):
        position += 1
    return position


@inline
def step_back(state: State) -> None:
    """Take the batch before the cursor off its machine."""
    run = state.run[0]
    run.cursor -= 1
    batch = state.batches[state.order[run.cursor]]
    state.machines[batch.machine].last = batch.before


@inline
def step_over(state: State) -> None:
    """Put the batch at the cursor on its machine as it is."""
    run = state.run[0]
    b = state.order[run.cursor]
    state.machines[state.batches[b].machine].last = b
    run.cursor += 1


@inner
def _rewind_to(state: State, start: float) -> None:
    run = state.run[0]
    while run.cursor > 0 and state.batches[state.order[run.cursor - 1]].start >= start:
        step_back(state)


@inner
def begin_trial(state: State) -> None:
    """Clear what the last trial left behind."""
    run = state.run[0]
    run.trial += 1
    run.saved = run.transfers = run.rotations = run.moved = run.pending = 0
    run.delay = run.cost_change = run.guide_change = run.violation_change = 0.0
    run.edits_from, run.places_until = np.inf, -np.inf
    run.old_count = run.lowest = run.count
    run.new_latest_end, run.failed = run.latest_end, False
    if run.unsettled or run.buffer_changed:
        for stage in range(len(state.stages)):
            state.stages[stage].unsettled, state.stages[stage].buffer_changed_until = 0, -np.inf
    run.unsettled, run.buffer_changed = 0, False


@inner
def undo(state: State) -> None:
    """Bring back the schedule from before the trial."""
    run = state.run[0]
    run.work += run.saved + (max(run.cursor - run.lowest, 0) >> 1)
    while run.cursor > run.lowest:
        step_back(state)
    for row in range(run.saved):
        b = state.saved[row]
        for word in range(WORDS):
            state.words[b, word] = state.saved_words[row, word]
    for row in range(run.rotations - 1, -1, -1):
        _rotate(state, state.rotations[row, 1], state.rotations[row, 0])
    for row in range(run.transfers - 1, -1, -1):
        log = state.transfers[row]
        member = state.members[log.operation]
        member.batch, member.sibling = log.batch, log.behind
        if log.ahead != NONE:
            state.members[log.ahead].sibling = log.operation
    run.count = run.old_count


@inner
def commit(state: State) -> None:
    """Keep the trial: drop the empty batches, and sort the list by the new starts."""
    run, order, timed_until, earliest = state.run[0], state.order, state.run[0].cursor, np.inf
    run.cost += run.cost_change
    run.guide += run.guide_change
    run.violation += run.violation_change
    if run.violation < run.on_time:
        run.violation = 0.0
    run.latest_end = run.new_latest_end
    for row in range(run.saved):
        batch = state.batches[state.saved[row]]
        batch.edited = batch.placed = batch.unassigned = False
        batch.holds, earliest = 0, min(earliest, batch.start)
    while run.cursor > run.lowest:
        step_back(state)
    _rewind_to(state, earliest)
    kept = run.cursor
    for position in range(run.cursor, run.count):
        b = order[position]
        if state.batches[b].count:
            order[position], place = order[kept], kept
            while place > 0 and state.batches[order[place - 1]].start > state.batches[b].start:
                order[place] = order[place - 1]
                place -= 1
            order[place] = b
            kept += 1
            run.work += 2
            if place == position and position >= timed_until:
                return
    run.count = kept
