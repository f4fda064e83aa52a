"""Nodes seen so far, so that a node is dropped if another has done the same work better."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.node import (
    COST,
    STARTS,
    Outlook,
    free_times,
    next_stages,
    ready_times,
    state_size,
)
from batchshop.methods.exact.lagrangian.shop import Shop

BYTES = 100_000_000
BUCKETS = 1 << 18
MOST_COMPARED = 64
# One sum is below another only if it is so by this share: far more than their rounding.
CLEARLY = 1e-11


class Memory(NamedTuple):
    """A hash table in a ring, where new entries overwrite the oldest. Entries count from 1."""

    newest: Ints  # [bucket]
    older: Ints  # [place]: the next entry of its bucket
    states: Floats  # [place, number]
    entries: Ints  # [0]: how many there have been


def make_memory(shop: Shop) -> Memory:
    places = BYTES // (8 * state_size(shop))
    return Memory(
        np.zeros(BUCKETS, np.int64),
        np.empty(places, np.int64),
        np.empty((places, state_size(shop))),
        np.zeros(1, np.int64),
    )


@kernel
def is_beaten(shop: Shop, memory: Memory, node: Floats, outlook: Outlook) -> bool:
    entry, places = memory.newest[_bucket(shop, node)], len(memory.older)
    for _ in range(MOST_COMPARED):
        if entry <= max(memory.entries[0] - places, 0):
            break
        if _beats(shop, memory.states[entry % places], node, outlook):
            return True
        entry = memory.older[entry % places]
    return False


@inner
def remember(shop: Shop, memory: Memory, node: Floats) -> None:
    memory.entries[0] += 1
    bucket, place = _bucket(shop, node), memory.entries[0] % len(memory.older)
    memory.older[place], memory.newest[bucket] = memory.newest[bucket], memory.entries[0]
    for index in range(memory.states.shape[1]):
        memory.states[place, index] = node[index]


@inner
def _bucket(shop: Shop, node: Floats) -> int:
    code = 0
    for stage in node[next_stages(shop)]:
        code = (code + int(stage) + 1) * 0x2545F4914F6CDD1D
    return (code >> 40) & (BUCKETS - 1)


@inner
def _beats(shop: Shop, rival: Floats, node: Floats, outlook: Outlook) -> bool:
    """Any completion of the node can follow the rival instead, if it is put off by `delay`."""
    if rival[COST] > node[COST]:
        return False
    delay = weight = 0.0
    at, rival_at = node[next_stages(shop)], rival[next_stages(shop)]
    for job in range(len(at)):
        if at[job] != rival_at[job]:
            return False
        if at[job] < len(shop.machines):
            delay = max(delay, rival[ready_times(shop)][job] - outlook.earliest[int(at[job]), job])
            weight += shop.weight[job]
    for stage in range(len(shop.machines)):
        free, rival_free = node[free_times(shop, stage)], rival[free_times(shop, stage)]
        for machine in range(len(free)):
            delay = max(delay, rival_free[machine] - max(free[machine], outlook.opening[stage]))
    if rival[COST] + delay * weight < node[COST] * (1 - CLEARLY):
        return True
    return delay == 0 and rival[STARTS] < node[STARTS] * (1 - CLEARLY)
