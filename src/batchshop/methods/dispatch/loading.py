"""Which operations a machine of an extended shop can run together, and whether it should now.

A list of operations, best first, is cut down to a batch by `fill`. The rules themselves are asked
of `problem/timing.py`.
"""

import numpy as np

from batchshop.arrays import Table
from batchshop.jit import inline, inner
from batchshop.methods.dispatch.state import Entry, Queue, Stage, State
from batchshop.problem import timing

# A machine passes over batches for downtime or a shift at most this often in a row.
MOST_POSTPONED = 20


@inline
def latest_ready(state: State, stage: Stage, batch: Table[Entry], size: int) -> float:
    """Return when a batch is complete: the later of t and its last operation's ready time."""
    latest = stage.now
    for member in range(size):
        ready = state.operations[batch[member].item].ready
        latest = ready if ready > latest else latest
    return latest


@inline
def batch_size(state: State, queue: Queue, machine: int) -> int:
    """Return B, or in an extended shop the count that takes its place in equation 6.2."""
    if state.EXTENDED:
        return candidate_count(queue, timing.capacity(state.shop, machine, queue.family))
    return int(state.shop.machines[machine].capacity)


@inner
def candidate_count(queue: Queue, capacity: float) -> int:
    """Return from how many of a queue's operations a batch is filled: twice as many as fit."""
    twice = 2 * capacity / queue.mean_size + 1e-6
    return max(int(min(twice, queue.count + 0.5, queue.most_candidates)), 1)


@inner
def slot(
    state: State, number: int, family: int, ready: float, time: float, regardless: bool
) -> tuple[float, float, float]:
    """Return the start, the end and the setup of a batch that follows a machine's last one.

    If no shift is left for it, the start and the end are ∞, unless it is to run `regardless`.
    """
    shop, machine = state.shop, state.machines[number]
    setup = timing.setup_time(shop, shop.machines[number].stage, machine.family, family)
    start, end = timing.earliest_slot(shop, number, machine.free, setup, ready, time)
    if start == np.inf and regardless:
        start = max(machine.free + setup, ready)
        end = start + time
    return start, end, setup


@inner
def can_take(state: State, stage: Stage, machine: int, operation: int) -> bool:
    """Tell whether a machine may run an operation, and has a shift left for it."""
    time, row = timing.processing_time(state.shop, operation, machine), state.shop.machines[machine]
    if time == np.inf or row.first_shift == row.stop_shift or stage.past_shifts:
        return time < np.inf
    family = state.shop.operations[operation].family
    ready = max(stage.now, state.operations[operation].ready)
    return slot(state, machine, family, ready, time, False)[0] < np.inf


@inner
def time_and_load(
    state: State, machine: int, batch: Table[Entry], size: int
) -> tuple[float, float]:
    """Return a batch's time on a machine, which is ∞ if it cannot run there, and its load."""
    shop, time, max_time, load = state.shop, 0.0, np.inf, 0.0
    for member in range(size):
        row = shop.operations[batch[member].item]
        time = max(time, timing.processing_time(shop, batch[member].item, machine))
        max_time, load = min(max_time, row.max_time), load + row.size
    fits = load <= timing.capacity(shop, machine, shop.operations[batch[0].item].family)
    return time if fits and timing.can_share(time, max_time, time, max_time) else np.inf, load


@inner
def fill(state: State, queue: Queue, machine: int, count: int, ready: float) -> int:
    """Keep those of the first `count` of `state.candidate` that fit together; return how many.

    They are taken in order, and one that is too large or has a conflicting time range is left out.
    While the family waits for a minimum load, the first ones wait on if the others reach it alone.
    """
    first, least = 0, 0.0
    if _more_can_come(state, queue, ready):
        least = timing.min_load(state.shop, machine, queue.family)
    while least and first < count:
        size, load = _pack(state, queue, machine, first, count, False)
        if load >= least:
            break
        first = count if size == count - first else first + 1
    return _pack(state, queue, machine, first, count, True)[0]


@inner
def _pack(
    state: State, queue: Queue, machine: int, first: int, stop: int, keep: bool
) -> tuple[int, float]:
    """Return the size and load of the batch that candidate[first:stop] fills; `keep` lists it."""
    shop, capacity = state.shop, timing.capacity(state.shop, machine, queue.family)
    size, load, time, max_time = 0, 0.0, 0.0, np.inf
    for place in range(first, stop):
        operation = state.candidate[place].item
        row, own = shop.operations[operation], timing.processing_time(shop, operation, machine)
        if load + row.size <= capacity and timing.can_share(time, max_time, own, row.max_time):
            if keep:
                state.candidate[size] = state.candidate[place]
            size, load = size + 1, load + row.size
            time, max_time = max(time, own), min(max_time, row.max_time)
    return size, load


@inline
def _more_can_come(state: State, queue: Queue, ready: float) -> bool:
    """Tell whether a batch that is complete at `ready` could be fuller if it waited."""
    return (queue.coming > 0 or queue.latest_ready > ready) and not state.run[0].stalls


@inner
def next_cut(state: State, queue: Queue, machine: int, size: int, count: int) -> int:
    """Return the next size above `size` at which the candidate of `count` operations may end.

    That is before an operation that would lengthen it, once it has the minimum load.
    """
    shop, time, load = state.shop, 0.0, 0.0
    least = 0.0 if state.run[0].stalls else timing.min_load(shop, machine, queue.family)
    for place in range(count):
        operation = state.candidate[place].item
        own = timing.processing_time(shop, operation, machine)
        if place > size and own > time and load >= least:
            return place
        time, load = max(time, own), load + shop.operations[operation].size
    return count


@inner
def is_put_off(
    state: State, stage: Stage, queue: Queue, machine: int, ready: float, time: float
) -> bool:
    """Tell whether downtime or a shift would put a batch off. `stage.reopens` notes until when."""
    start, _, setup = slot(state, machine, queue.family, ready, time, stage.past_shifts)
    if start == max(state.machines[machine].free + setup, ready) or start - setup <= stage.now:
        return False
    stage.reopens = min(stage.reopens, start - setup)
    return start == np.inf or state.machines[machine].postponed < MOST_POSTPONED


@inner
def quickest_machine(state: State, stage: Stage, chooser: int, size: int) -> int:
    """Return the free machine on which the chosen batch ends first, and then has the least setup.

    On a tie it is the one that chose the batch. None takes a batch that is short only there.
    """
    shop, family = state.shop, state.shop.operations[state.chosen[0].item].family
    ready, tolerance = (
        latest_ready(state, stage, state.chosen, size),
        timing.rounding(shop, stage.number),
    )
    time, load = time_and_load(state, chooser, state.chosen, size)
    _, first_end, least_setup = slot(state, chooser, family, ready, time, False)
    quickest, is_short = chooser, load < timing.min_load(shop, chooser, family)
    for machine in range(stage.first_machine, stage.stop_machine):
        if machine == chooser or state.machines[machine].free > stage.now:
            continue
        time, _ = time_and_load(state, machine, state.chosen, size)
        if time < np.inf and (is_short or load >= timing.min_load(shop, machine, family)):
            _, end, setup = slot(state, machine, family, ready, time, False)
            if end < first_end - tolerance or (
                end <= first_end + tolerance and setup < least_setup
            ):
                quickest, first_end, least_setup = machine, end, setup
    return quickest
