"""Which batch a free machine takes."""

import math
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.dispatch.queue import Queue, best_jobs, insert, log_index
from batchshop.methods.dispatch.tree import DEPTH, EMPTY, beats, bound, push_children

# How batches are compared: by their best job (7.1), by the BATC index (6.4), or by that index with
# the machine's wait added to the processing time.
BY_JOB, BY_BATCH, BY_BATCH_AND_WAIT = range(3)


class Policy(NamedTuple):
    mode: int
    window: float
    look_ahead: float
    threshold: int


class Lists(NamedTuple):
    """Working space: lists of jobs, some with their indices."""

    kept: Ints
    kept_values: Floats
    trial: Ints
    trial_values: Floats
    offer: Ints
    chosen: Ints
    stack: Ints


@kernel
def new_lists(length: int) -> Lists:
    jobs, values = np.empty((4, length), np.int64), np.empty((2, length))
    return Lists(
        jobs[0], values[0], jobs[1], values[1], jobs[2], jobs[3], np.empty(DEPTH, np.int64)
    )


@inner
def choose(
    queue: Queue, lists: Lists, mode: int, batch_size: int, times: Floats, now: float, scale: float
) -> int:
    """Put the best batch of any family into `lists.chosen`. Gives its size."""
    nodes, stack, families = queue.nodes, lists.stack, len(times)
    best, best_rank, best_size = -np.inf, EMPTY, 0
    stack[0], height = 1, 1
    while height:
        height -= 1
        place = stack[height]
        if not beats(bound(nodes[place], now, scale), nodes[place]["rank"], best, best_rank):
            continue
        if place < families:
            height = push_children(nodes, 0, place, now, scale, stack, height)
            continue
        family = queue.family_at[place - families]
        size = best_jobs(queue, family, batch_size, now, scale, lists.offer, lists.kept_values)
        if mode == BY_JOB:
            value, rank = lists.kept_values[0], lists.offer[0]
        else:
            value, rank = _batch_index(lists.kept_values, size), family
            if latest_ready(queue, lists.offer, size) > now:
                time = times[family] if mode == BY_BATCH_AND_WAIT else np.inf
                value, size = _best_subset(queue, lists, family, batch_size, time, now, scale)
        if beats(value, rank, best, best_rank):
            best, best_rank, best_size = value, rank, size
            _copy(lists.offer, lists.chosen, size)
    return best_size


@inner
def _best_subset(
    queue: Queue, lists: Lists, family: int, batch_size: int, time: float, now: float, scale: float
) -> tuple[float, int]:
    """Put a family's best batch into `lists.offer`, when its best jobs are not all ready.

    Once the start is fixed, the terms of 6.4 are positive and independent, so the best subset is
    the top B of the jobs ready by then. Each start is tried; the earliest wins a tie. A finite
    `time` is the processing time, against which the wait is charged.
    """
    kept = best_jobs(queue, family, len(lists.kept), now, scale, lists.kept, lists.kept_values)
    best, best_size = -np.inf, 0
    start = now
    while start < np.inf:
        size, following = 0, np.inf
        for place in range(kept):
            job = lists.kept[place]
            if queue.ready[job] > start:
                following = min(following, queue.ready[job])
            else:
                value = log_index(queue, job, start, now, scale)
                size = insert(lists.trial, lists.trial_values, size, batch_size, job, value)
        if size:
            value = _batch_index(lists.trial_values, size)
            if time < np.inf:
                value -= math.log1p((start - now) / time)
            if value > best or not best_size:
                best, best_size = value, size
                _copy(lists.trial, lists.offer, size)
        start = following
    return best, best_size


@inner
def _batch_index(values: Floats, size: int) -> float:
    """The logarithm of 6.4, less the constant 1 / B, from the jobs' logarithms, largest first."""
    if size == 1 or values[0] == -np.inf:
        return values[0]
    total = 1.0
    for place in range(1, size):
        total += math.exp(values[place] - values[0])
    return values[0] + math.log(size * total)


@inner
def latest_ready(queue: Queue, jobs: Ints, size: int) -> float:
    latest = 0.0
    for place in range(size):
        latest = max(latest, queue.ready[jobs[place]])
    return latest


@inner
def _copy(source: Ints, target: Ints, size: int) -> None:
    for place in range(size):
        target[place] = source[place]
