"""A tournament tree that bounds the ATC index of every job below a node.

In logarithms, a job's index at time t is at most `key − (pivot − t)⁺ / scale`, where `key` is
log(w / p), `pivot` is its latest start on time, d − p, and `scale` is k p̄. A node keeps the largest
key and the earliest pivot below it, so the same formula bounds the whole subtree. With leaves in
order of urgency the bound is tight, and the best few jobs are found without a look at the others.
A pivot of −∞ leaves the key as a fixed priority.

`rank` breaks ties between equal keys: the lower wins. `machines` is the set of those that can run
some job below, as bits, which machines share when there are too many.

A tree of n leaves takes 2n places of a shared array, from `base`: the root is at 1, the children of
i are at 2i and 2i + 1, and the leaves start at n.
"""

from typing import Any

import numpy as np

from batchshop.arrays import Records
from batchshop.jit import inline, inner
from batchshop.methods.dispatch.state import State

EMPTY = np.iinfo(np.int64).max
BITS = 62


@inline
def beats(value: float, rank: int, other_value: float, other_rank: int) -> bool:
    return (value > other_value) | ((value == other_value) & (rank < other_rank))


@inline
def above(bound: float) -> float:
    """With a margin for rounding."""
    return bound * (1 + 1e-9 if bound > 0 else 1 - 1e-9) + 1e-9


@inner
def plant(state: State, leaves: int) -> int:
    """An empty tree. Gives its base."""
    base = state.run[0].nodes
    state.run[0].nodes += 2 * leaves
    for place in range(base, base + 2 * leaves):
        node = state.nodes[place]
        node.key, node.pivot, node.rank = -np.inf, np.inf, EMPTY
        node.machines = node.bits = node.filled = 0
    return base


@inner
def replay(nodes: Records, base: int, place: int, top: int) -> None:
    """Replay the matches above a leaf that has changed, up to the level that starts at `top`."""
    while place >= 2 * top:
        one, other = nodes[base + place], nodes[base + (place ^ 1)]
        place >>= 1
        node = nodes[base + place]
        winner = other if beats(other.key, other.rank, one.key, one.rank) else one
        node.key, node.rank = winner.key, winner.rank
        node.pivot = one.pivot if one.pivot < other.pivot else other.pivot
        node.machines = one.machines | other.machines


@inline
def discount(slack: float, stage: Any) -> float:
    """What slack takes from the logarithm of an index."""
    return (slack if slack > 0 else 0.0) / stage.scale


@inner
def push(state: State, stage: Any, base: int, first: int, count: int, height: int) -> int:
    """Stack those of some nodes that hold anything, the most promising on top. Gives the height."""
    bottom, top, best, best_rank = height, height, -np.inf, EMPTY
    for place in range(first, first + count):
        node, noted = state.nodes[base + place], state.stack[height]
        bound = node.key - discount(node.pivot - stage.clock, stage)
        noted.bound, noted.place = bound, place
        if beats(bound, node.rank, best, best_rank):
            top, best, best_rank = height, bound, node.rank
        height += node.rank != EMPTY
    if height > bottom:
        one, other = state.stack[top], state.stack[height - 1]
        one.bound, one.place, other.bound, other.place = other.bound, other.place, best, one.place
    return height
