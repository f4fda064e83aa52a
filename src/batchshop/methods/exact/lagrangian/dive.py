"""Depth-first branch and bound below one node, at that node's prices."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.branching import TOO_MANY, Picker, branch, make_picker
from batchshop.methods.exact.lagrangian.grid import Grid
from batchshop.methods.exact.lagrangian.memory import Memory, is_beaten, make_memory, remember
from batchshop.methods.exact.lagrangian.node import (
    BOUND,
    COST,
    LEFT,
    Outlook,
    look_ahead,
    make_outlook,
    root,
)
from batchshop.methods.exact.lagrangian.relaxation import Market, lower_bound, plan_incomes
from batchshop.methods.exact.lagrangian.shop import Shop

MOST_ROWS = 20_000
BYTES = 20_000_000
# A node within this share of the best TWT is dropped, and the bound that is reported allows for it.
TIE = 5e-14


class Diver(NamedTuple):
    rows: Floats  # [node, number]: a stack, with the most promising on top
    node: Floats  # the one in hand
    best: Floats  # the best complete node; its BOUND is what any other must stay under
    outlook: Outlook
    picker: Picker
    memory: Memory


def make_diver(shop: Shop) -> Diver:
    node = root(shop)
    rows = np.empty((min(MOST_ROWS, BYTES // node.nbytes), len(node)))
    return Diver(
        rows,
        node,
        np.full_like(node, np.inf),
        make_outlook(shop),
        make_picker(shop),
        make_memory(shop),
    )


@kernel
def dive(shop: Shop, grid: Grid, market: Market, diver: Diver, node: Floats, budget: int) -> int:
    """Expand a node, then at most `budget` of its descendants.

    Gives the count of its children that stay open, in the first rows, or TOO_MANY.
    """
    _copy(node, diver.node)
    count = children = _expand(shop, grid, market, diver, np.int64(0))  # type: ignore[arg-type]
    for _ in range(budget):
        if count <= 0:
            break
        if count <= children:
            # Work on a copy, so that the child is still there if the budget runs out.
            children = count
            _copy(diver.rows[count - 1], diver.node)
        else:
            count -= 1
            _copy(diver.rows[count], diver.node)
        count = _expand(shop, grid, market, diver, count)
        if count == children:
            count = children = children - 1
    return children


@inner
def _expand(shop: Shop, grid: Grid, market: Market, diver: Diver, count: int) -> int:
    """Stack the promising children of the node in hand. Give the count, or TOO_MANY."""
    node, outlook, rows = diver.node, diver.outlook, diver.rows
    if node[BOUND] >= diver.best[BOUND]:
        return count
    look_ahead(shop, node, outlook)
    if is_beaten(shop, diver.memory, node, outlook):
        return count
    remember(shop, diver.memory, node)
    for stage in range(len(shop.machines)):
        plan_incomes(shop, grid, market, outlook, stage)
    node[BOUND] = max(node[BOUND], lower_bound(shop, grid, market, node, outlook))
    if node[BOUND] >= diver.best[BOUND]:
        return count
    end = branch(shop, node, diver.picker, rows, count)
    if end == TOO_MANY:
        return TOO_MANY
    kept = count
    for child in range(count, end):
        if _is_promising(shop, grid, market, diver, rows[child]):
            _copy(rows[child], rows[kept])
            kept += 1
    _best_last(rows[count:kept], node)
    return kept


@inner
def _is_promising(shop: Shop, grid: Grid, market: Market, diver: Diver, child: Floats) -> bool:
    """Bound a child, and keep it as the best if it is complete and better."""
    child[BOUND] = max(child[BOUND], look_ahead(shop, child, diver.outlook))
    if child[BOUND] >= diver.best[BOUND]:
        return False
    if child[LEFT] == 0:
        _copy(child, diver.best)
        diver.best[BOUND] = child[COST] * (1 - TIE)
        return False
    child[BOUND] = max(child[BOUND], lower_bound(shop, grid, market, child, diver.outlook))
    return child[BOUND] < diver.best[BOUND]


@inner
def _best_last(rows: Floats, spare: Floats) -> None:
    if len(rows) > 1:
        best = 0
        for index in range(len(rows)):
            best = index if rows[index, BOUND] < rows[best, BOUND] else best
        _copy(rows[best], spare)
        _copy(rows[-1], rows[best])
        _copy(spare, rows[-1])


@inner
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]
