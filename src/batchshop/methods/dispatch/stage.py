"""One stage, dispatched on a clock that never goes back."""

import math

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inner, kernel
from batchshop.methods.dispatch.choice import BY_JOB, Lists, Policy, choose, latest_ready, new_lists
from batchshop.methods.dispatch.queue import Queue, enter, is_empty, leave, new_queue, refresh


@kernel
def dispatch(
    machines: int,
    batch_size: int,
    times: Floats,
    family: Ints,
    ready: Floats,
    key: Floats,
    pivot: Floats,
    policy: Policy,
    start: Floats,
    machine: Ints,
) -> None:
    """Fill `start` and `machine` for each job, and move `ready` on to its completion.

    `key` and `pivot` are the two parts of a job's index (see tree.py). A pivot of −∞ leaves the key
    as a fixed priority.
    """
    jobs = len(family)
    batch_size = min(batch_size, jobs)
    queue = new_queue(key, pivot, ready, family, len(times))
    lists = new_lists(min(max(policy.threshold, batch_size), jobs))
    arrivals = np.argsort(ready, kind="mergesort")
    free = np.zeros(min(machines, jobs))
    _run(queue, lists, arrivals, free, batch_size, times, policy, start, machine)


@inner
def _run(
    queue: Queue,
    lists: Lists,
    arrivals: Ints,
    free: Floats,
    batch_size: int,
    times: Floats,
    policy: Policy,
    start: Floats,
    machine: Ints,
) -> None:
    queue, lists = by_reference(queue), by_reference(lists)
    family, ready = queue.family, queue.ready
    jobs, by_batch = len(family), policy.mode != BY_JOB
    work, shortest = 0.0, np.inf
    for job in range(jobs):
        own = family[job]
        work, shortest = work + times[own], min(shortest, times[own])
    now, arrived, remaining = 0.0, 0, jobs
    while remaining:
        on = _free_first(free)
        now = max(now, free[on])
        if is_empty(queue) and ready[arrivals[arrived]] > now + policy.window:
            now = ready[arrivals[arrived]]
        while arrived < jobs and ready[arrivals[arrived]] <= now + policy.window:
            enter(queue, arrivals[arrived])
            refresh(queue, family[arrivals[arrived]], batch_size, by_batch)
            arrived += 1
        # The running sum drifts by rounding; the true mean is never below the shortest time.
        scale = policy.look_ahead * max(work / remaining, shortest)
        size = choose(queue, lists, policy.mode, batch_size, times, now, scale)
        if not size:
            raise RuntimeError("no batch was chosen")  # a compiled loop cannot be interrupted
        own = family[lists.chosen[0]]
        begin = max(now, latest_ready(queue, lists.chosen, size))
        free[on] = begin + times[own]
        for place in range(size):
            job = lists.chosen[place]
            leave(queue, job)
            start[job], machine[job], ready[job] = begin, on + 1, free[on]
        refresh(queue, own, batch_size, by_batch)
        work -= size * times[own]
        remaining -= size


@kernel
def index_parts(times: Floats, family: Ints, due: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The key, log(w / p), and the pivot, d − p, of each job's ATC index (6.3)."""
    key, pivot = np.empty(len(family)), np.empty(len(family))
    for job in range(len(family)):
        ratio = weight[job] / times[family[job]]
        key[job] = math.log(ratio) if ratio > 0 else -np.inf
        pivot[job] = due[job] - times[family[job]]
    return key, pivot


@inner
def _free_first(free: Floats) -> int:
    first = 0
    for on in range(1, len(free)):
        if free[on] < free[first]:
            first = on
    return first
