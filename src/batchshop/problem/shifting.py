"""Time a given sequence of batches, each as early as the rules of the shop allow.

Machines, routes, shifts and earliest starts push a batch later. Waiting limits and buffers pull on
the batch before it instead, which is held back since a finished batch cannot stay on its machine.
That may push other batches again, so the timing goes back to the held batch and on from there.

All arrays are by operation, and machines count through all stages, as in `shop.py`.
"""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.problem import timing
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, from_operations
from batchshop.problem.shop import NONE, Shop

# Limits that cannot be kept never settle, so no more batches than this are timed in one call.
MOST_TIMED = 10_000_000


class Times(NamedTuple):
    """When and where each operation runs. One that is left out, or finds no shift, has NaN."""

    start: Floats
    end: Floats
    machine: Ints
    settled: bool  # False if the waiting limits and buffers could not be kept, and were ignored


class _Sequence(NamedTuple):
    """The batches in order of rank, and their times so far."""

    members: Ints  # batch b holds the operations members[border[b] : border[b + 1]]
    border: Ints
    batch: Ints  # by operation; NONE if it is left out
    machine: Ints  # by operation
    gate: Ints  # by operation; see `buffer_gates`
    start: Floats  # by operation
    end: Floats  # by operation
    time: Floats  # by batch: its processing time
    held_until: Floats  # by batch: it is held back until this start
    follows: Ints  # by batch: an operation of the batch before it on its machine, or NONE
    latest: Ints  # by machine: an operation of its latest batch so far, or NONE


def left_shifted(
    instance: Instance, rank: Floats, machine: Ints | None = None, gate: Ints | None = None
) -> Schedule:
    """Return the schedule that `earliest_times` gives. It has yet to be checked."""
    times = earliest_times(instance.shop, rank, machine, gate)
    return from_operations(instance, times.start, times.machine)


def earliest_times(
    shop: Shop, rank: Floats, machine: Ints | None = None, gate: Ints | None = None
) -> Times:
    """Run every machine's batches in order of rank, each as early as it can.

    Capacities, `max_time` and `latest_start` are the caller's concern: no later start mends them.

    Parameters
    ----------
    shop
        The tables of the instance.
    rank
        Operations of one stage with the same rank and machine are a batch, and NaN leaves an
        operation out. Ranks that rise along each route, such as starts, are timed fastest.
    machine
        The machine of each operation. A batch with NONE, the default, takes the machine on which
        it ends first; ranks must then rise along each route.
    gate
        Who makes room for whom in the buffers, from `buffer_gates`. By default, a job that would
        find a buffer full arrives when the first place becomes free.

    Returns
    -------
    Times
        If the ranks, machines and gates are those of a feasible schedule, the times are feasible
        and none is later than it was there.
    """
    count, stage = len(shop.operations), shop.operations["stage"]
    on = np.full(count, NONE) if machine is None else np.array(machine, np.int64)
    members = np.flatnonzero(~np.isnan(rank))
    members = members[np.lexsort((on[members], stage[members], rank[members]))]
    opens = np.ones(len(members) + 1, bool)
    opens[1:-1] = np.any([key[members[1:]] != key[members[:-1]] for key in (rank, stage, on)], 0)
    batch, batches = np.full(count, NONE), int(opens.sum()) - 1
    batch[members] = opens[:-1].cumsum() - 1
    sequence = _Sequence(
        members=members,
        border=np.flatnonzero(opens),
        batch=batch,
        machine=on,
        gate=np.full(count, NONE) if gate is None else np.array(gate, np.int64),
        start=np.zeros(count),
        end=np.zeros(count),
        time=np.zeros(batches),
        held_until=np.zeros(batches),
        follows=np.full(batches, NONE),
        latest=np.full(len(shop.machines), NONE),
    )
    if not (settled := _settle(shop, sequence, keep_limits=True, choose_gates=gate is None)):
        sequence.held_until[:] = sequence.start[:] = sequence.end[:] = 0.0
        _settle(shop, sequence, keep_limits=False, choose_gates=False)
    placed = (batch != NONE) & (sequence.end < np.inf)
    start, end = (np.where(placed, times, np.nan) for times in (sequence.start, sequence.end))
    return Times(start, end, np.where(placed, on, NONE), settled)


def buffer_gates(shop: Shop, start: Floats, end: Floats) -> Ints:
    """Share the places of each buffer among the jobs of a schedule, and tell who follows whom.

    An operation's gate is the one that held its place before it: it may join the queue once its
    gate has started. An operation that is its own gate does not wait, and NONE is no constraint.
    Whatever their times, operations that keep to their gates never overfill a buffer.
    """
    operations, gate = shop.operations, np.full(len(start), NONE)
    previous, stage = operations["previous"], operations["stage"]
    outside = previous == NONE
    arrival = np.where(
        outside, shop.jobs["queued_from"][operations["job"]], end[previous] + operations["min_wait"]
    )
    for limited in np.flatnonzero(shop.stages["buffer"] < len(shop.jobs)):
        row = shop.stages[limited : limited + 1]
        queue = np.flatnonzero((stage == limited) & (arrival < np.inf) & ~np.isnan(start))
        queue = queue[np.argsort(start[queue], kind="stable")]
        tolerance = timing.TIME_ROUNDING * row["shortest_time"][0] + 5e-16 * arrival.clip(0, 1e300)
        holders = np.full(int(row["buffer"][0]), NONE)
        # A job that already waits cannot arrive later, so it is served first if any must yield.
        for order in (queue, queue[np.argsort(~outside[queue], kind="stable")]):
            holders[:] = NONE
            if _share_places(order, arrival + tolerance, start, holders, gate):
                break
    return gate


def _settle(shop: Shop, sequence: _Sequence, *, keep_limits: bool, choose_gates: bool) -> bool:
    """Time the batches until nothing moves, and return whether that came about.

    With `choose_gates`, the buffers' places are assigned afresh from the times of each round. Those
    gates are not kept, so they hold a batch back only while a buffer overflows.
    """
    batches, left_out = len(sequence.time), np.where(sequence.batch == NONE, np.nan, 0.0)
    choose_gates = choose_gates and bool((shop.stages["buffer"] < len(shop.jobs)).any())
    # Each downtime or close that a held batch meets can send the timing back once more.
    closures = len(shop.downtime) + 8 * len(shop.shifts)
    budget = min(4 * (batches + 4) ** 2 * (1 + closures), MOST_TIMED)
    while (budget := _run_batches(shop, sequence, budget, keep_limits)) >= 0:
        if _check_links(shop, sequence, keep_limits):
            continue
        if np.isinf(sequence.end).any():
            return False
        if not choose_gates:
            return True
        gate = buffer_gates(shop, sequence.start + left_out, sequence.end + left_out)
        if not _check_links(shop, sequence._replace(gate=gate), True):
            return True
    return False


@kernel
def _share_places(order: Ints, arrival: Floats, start: Floats, holders: Ints, gate: Ints) -> bool:
    """Give each waiting operation a place, and return whether each found one free on arrival.

    It takes the free place that was vacated last, or else the one that is vacated first. In order
    of start, this finds places for all whenever that is possible.
    """
    enough = True
    for operation in order:
        free, soonest, free_from, soonest_from = NONE, NONE, -np.inf, start[operation]
        for place in range(len(holders) if arrival[operation] < start[operation] else 0):
            vacated = start[holders[place]] if holders[place] != NONE else -np.inf
            if free_from <= vacated <= arrival[operation]:
                free, free_from = place, vacated
            elif arrival[operation] < vacated < soonest_from:
                soonest, soonest_from = place, vacated
        enough &= free != NONE or arrival[operation] >= start[operation]
        place = free if free != NONE else soonest
        gate[operation] = operation
        if place != NONE:
            gate[operation], holders[place] = holders[place], operation
    return enough


@kernel
def _run_batches(shop: Shop, sequence: _Sequence, budget: int, keep_limits: bool) -> int:
    """Time the batches in order, going back to any that is held. Return the rest of the budget."""
    shop, sequence = by_reference(shop), by_reference(sequence)
    for machine in range(len(shop.machines)):
        sequence.latest[machine] = NONE
    batch = 0
    while batch < len(sequence.time) and budget >= 0:
        _run_batch(shop, sequence, batch)
        resume, budget = batch + 1, budget - 1
        for operation in sequence.members[sequence.border[batch] : sequence.border[batch + 1]]:
            previous = shop.operations[operation].previous
            timed = previous != NONE and sequence.batch[previous] < batch
            if timed and _check_link(shop, sequence, operation, keep_limits):
                resume = min(resume, sequence.batch[previous])
        for undone in range(batch, resume - 1, -1):
            machine = sequence.machine[sequence.members[sequence.border[undone]]]
            sequence.latest[machine] = sequence.follows[undone]
        batch = resume
    return budget


@kernel
def _check_links(shop: Shop, sequence: _Sequence, keep_limits: bool) -> bool:
    """Check every operation, the last first, and return whether any batch must move."""
    shop, sequence, moved = by_reference(shop), by_reference(sequence), False
    for place in range(len(sequence.members) - 1, -1, -1):
        moved |= _check_link(shop, sequence, sequence.members[place], keep_limits)
    return moved


@inner
def _run_batch(shop: Shop, sequence: _Sequence, batch: int) -> None:
    """Start a batch as soon as its jobs, its machine and its own holding back allow."""
    members = sequence.members[sequence.border[batch] : sequence.border[batch + 1]]
    leader, ready = shop.operations[members[0]], sequence.held_until[batch]
    for operation in members:
        previous = shop.operations[operation].previous
        previous_end = sequence.end[previous] if previous != NONE else 0.0
        ready = max(ready, timing.ready_time(shop, operation, previous_end))
    first, count = sequence.machine[members[0]], 1
    if first == NONE:
        stage = shop.stages[leader.stage]
        first, count = stage.first_machine, stage.machine_count
    best, best_start, best_end, best_free = first, np.inf, np.inf, np.inf
    for machine in range(first, first + count):
        time = load = 0.0
        for operation in members:
            time = max(time, timing.processing_time(shop, operation, machine))
            load += shop.operations[operation].size
        if time == np.inf or (count > 1 and load > timing.capacity(shop, machine, leader.family)):
            continue
        free, held = shop.machines[machine].free_at, shop.machines[machine].family
        if sequence.latest[machine] != NONE:
            free = sequence.end[sequence.latest[machine]]
            held = shop.operations[sequence.latest[machine]].family
        setup = timing.setup_time(shop, leader.stage, held, leader.family)
        start, end = timing.earliest_slot(shop, machine, free, setup, ready, time)
        if end < best_end or (end == best_end and free < best_free):
            best, best_start, best_end, best_free = machine, start, end, free
            sequence.time[batch] = time
    for operation in members:
        sequence.start[operation], sequence.end[operation] = best_start, best_end
        sequence.machine[operation] = best
    sequence.follows[batch] = sequence.latest[best]
    if best_end < np.inf:
        sequence.latest[best] = members[0]


@inner
def _check_link(shop: Shop, sequence: _Sequence, operation: int, keep_limits: bool) -> bool:
    """Compare an operation with its job's previous one, and return whether either must move."""
    row = shop.operations[operation]
    if row.previous == NONE or sequence.batch[row.previous] == NONE:
        return False
    start, previous_end = sequence.start[operation], sequence.end[row.previous]
    if start < timing.ready_time(shop, operation, previous_end):
        return True
    if not keep_limits or start == np.inf:
        return False
    # Its own batch may have been held back since it was timed.
    start = max(start, sequence.held_until[sequence.batch[operation]])
    gate = sequence.gate[operation]
    place_from = 0.0 if gate == NONE else start if gate == operation else sequence.start[gate]
    required = timing.required_previous_end(shop, operation, start, place_from)
    if required <= previous_end + timing.rounding(shop, row.stage) + 5e-16 * previous_end:
        return False
    before, machine = sequence.batch[row.previous], sequence.machine[row.previous]
    wanted = timing.start_to_end_at(shop, machine, required, sequence.time[before])
    sequence.held_until[before] = max(sequence.held_until[before], wanted)
    return True
