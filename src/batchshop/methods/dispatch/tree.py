"""A tournament tree that bounds the ATC index of every job below a node.

In logarithms, a job's index at time t is at most `key − (pivot − t)⁺ / scale`, where `key` is
log(w / p), `pivot` is its latest start on time, d − p, and `scale` is k p̄. A node keeps the largest
key and the earliest pivot below it, so the same formula bounds the whole subtree. With leaves in
order of pivot the bound is tight, and the best few jobs are found without a look at the others.

A tree of n leaves takes 2n places of a shared array, from `base`: the root is at 1, the children of
i are at 2i and 2i + 1, and the leaves start at n.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchshop.jit import inner, kernel

# `rank` breaks ties between equal keys: the lower wins.
NODE = np.dtype([("key", np.float64), ("pivot", np.float64), ("rank", np.int64)])
EMPTY = np.iinfo(np.int64).max
# Room for the nodes that a depth-first walk has yet to visit.
DEPTH = 64

Nodes = NDArray[Any]


@kernel
def empty_nodes(count: int) -> Nodes:
    nodes = np.empty(count, NODE)
    for index in range(count):
        nodes[index]["key"], nodes[index]["pivot"], nodes[index]["rank"] = -np.inf, np.inf, EMPTY
    return nodes


@inner
def beats(value: float, rank: int, other_value: float, other_rank: int) -> bool:
    return (value > other_value) | ((value == other_value) & (rank < other_rank))


@inner
def put(nodes: Nodes, base: int, place: int, key: float, pivot: float, rank: int) -> None:
    """Set the leaf at `place`, and replay the matches above it."""
    while True:
        node = nodes[base + place]
        node["key"], node["pivot"], node["rank"] = key, pivot, rank
        if place == 1:
            return
        sibling = nodes[base + (place ^ 1)]
        loses = beats(sibling["key"], sibling["rank"], key, rank)
        rank = sibling["rank"] if loses else rank
        key = max(key, sibling["key"])
        pivot = min(pivot, sibling["pivot"])
        place >>= 1


@inner
def bound(node: Any, now: float, scale: float) -> float:
    return node["key"] - max(node["pivot"] - now, 0.0) / scale


@inner
def push_children(
    nodes: Nodes, base: int, place: int, now: float, scale: float, stack: Any, height: int
) -> int:
    """Stack a node's children that hold anything, the more promising on top. Gives the height."""
    left, right = nodes[base + 2 * place], nodes[base + 2 * place + 1]
    right_first = beats(
        bound(right, now, scale), right["rank"], bound(left, now, scale), left["rank"]
    )
    for child in (2 * place + 1 - right_first, 2 * place + right_first):
        stack[height] = child
        height += nodes[base + child]["rank"] != EMPTY
    return height
