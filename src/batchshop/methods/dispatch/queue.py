"""The jobs that are ready within the time window at one stage, family by family."""

import math
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.dispatch.tree import (
    DEPTH,
    EMPTY,
    Nodes,
    beats,
    bound,
    empty_nodes,
    push_children,
    put,
)


class Queue(NamedTuple):
    """A tree of families, at base 0 of `nodes`, over a tree of jobs for each family."""

    nodes: Nodes
    key: Floats  # [job]
    pivot: Floats  # [job]
    ready: Floats  # [job]
    family: Ints  # [job]
    job_place: Ints  # [job]
    base: Ints  # [family]
    size: Ints  # [family]
    waiting: Ints  # [family]
    family_place: Ints  # [family]
    family_at: Ints  # [leaf of the tree of families]
    stack: Ints


@kernel
def new_queue(key: Floats, pivot: Floats, ready: Floats, family: Ints, families: int) -> Queue:
    size = np.zeros(families, np.int64)
    for index in family:
        size[index] += 1
    base = np.empty(families, np.int64)
    used = 2 * families
    for index in range(families):
        base[index] = used
        used += 2 * size[index]
    job_place = np.empty(len(family), np.int64)
    family_place = np.zeros(families, np.int64)
    family_at = np.zeros(families, np.int64)
    waiting = np.zeros(families, np.int64)
    met = 0
    for job in np.argsort(pivot, kind="mergesort"):
        own = family[job]
        if waiting[own] == 0:
            family_place[own], family_at[met] = families + met, own
            met += 1
        job_place[job] = size[own] + waiting[own]
        waiting[own] += 1
    waiting[:] = 0
    return Queue(
        empty_nodes(used), key, pivot, ready, family, job_place,
        base, size, waiting, family_place, family_at, np.empty(DEPTH, np.int64),
    )  # fmt: skip


@inner
def is_empty(queue: Queue) -> bool:
    return bool(queue.nodes[1]["rank"] == EMPTY)


@inner
def enter(queue: Queue, job: int) -> None:
    own = queue.family[job]
    queue.waiting[own] += 1
    put(queue.nodes, queue.base[own], queue.job_place[job], queue.key[job], queue.pivot[job], job)


@inner
def leave(queue: Queue, job: int) -> None:
    own = queue.family[job]
    queue.waiting[own] -= 1
    put(queue.nodes, queue.base[own], queue.job_place[job], -np.inf, np.inf, EMPTY)


@inner
def refresh(queue: Queue, family: int, batch_size: int, by_batch: bool) -> None:
    """Carry a family's changes into the tree of families.

    There it is ranked by its best job, or, `by_batch`, by a bound on its best batch: c jobs have
    at most c² times the index of the best one (6.4, less the constant 1 / B).
    """
    root = queue.nodes[queue.base[family] + 1]
    key, rank = root["key"], root["rank"]
    if by_batch and rank != EMPTY:
        rank = family
        most = min(batch_size, queue.waiting[family])
        if most > 1 and key > -np.inf:
            key += 2 * math.log(most) + 1e-9 * (1 + abs(key))  # the margin covers rounding
    put(queue.nodes, 0, queue.family_place[family], key, root["pivot"], rank)


@inner
def log_index(queue: Queue, job: int, start: float, now: float, scale: float) -> float:
    """The logarithm of the ATC index (6.3) of a job whose batch is complete at `start`."""
    return queue.key[job] - max(queue.pivot[job] - now + max(start - now, 0.0), 0.0) / scale


@inner
def insert(jobs: Ints, values: Floats, count: int, most: int, job: int, value: float) -> int:
    """Add to a list of the `most` best jobs, best first. Gives its new length."""
    if count == most and not beats(value, job, values[most - 1], jobs[most - 1]):
        return count
    place = min(count, most - 1)
    while place > 0 and beats(value, job, values[place - 1], jobs[place - 1]):
        jobs[place], values[place] = jobs[place - 1], values[place - 1]
        place -= 1
    jobs[place], values[place] = job, value
    return min(count + 1, most)


@inner
def best_jobs(
    queue: Queue, family: int, most: int, now: float, scale: float, jobs: Ints, values: Floats
) -> int:
    """List a family's `most` jobs of highest index, best first (6.2). Gives how many there are."""
    nodes, base, stack = queue.nodes, queue.base[family], queue.stack
    stack[0], height, count = 1, 1, 0
    while height:
        height -= 1
        place = stack[height]
        node = nodes[base + place]
        if count == most and not beats(
            bound(node, now, scale), node["rank"], values[most - 1], jobs[most - 1]
        ):
            continue
        if place < queue.size[family]:
            height = push_children(nodes, base, place, now, scale, stack, height)
        else:
            job = node["rank"]
            value = log_index(queue, job, queue.ready[job], now, scale)
            count = insert(jobs, values, count, most, job, value)
    return count
