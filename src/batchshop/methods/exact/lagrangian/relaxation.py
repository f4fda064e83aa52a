"""The Lagrangian bound: each job pays a price for its cell at each stage, and the machines earn it.

In any schedule the jobs pay just what the machines earn. So TWT is at least what the jobs would
pay, tardiness included, each on its cheapest route, less what the machines would earn, each on its
best sequence of batches. That holds for any prices that are not negative; they need only be 0
where the grid does not limit the machines: in the last cell, and for batches shorter than a cell.
"""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.grid import Grid, cell
from batchshop.methods.exact.lagrangian.node import COST, Outlook, free_times, next_stages
from batchshop.methods.exact.lagrangian.shop import Shop

IDLE = -1
# The share of the two sums that is given up to cover rounding in their difference.
ROUNDING = 1e-12


class Market(NamedTuple):
    """Prices, and the best answers to them."""

    price: Floats  # [stage, job, cell]
    until: Ints  # [stage, job]: the price is 0 from this cell on
    route: Floats  # [stage, job, cell]: the least that the job pays from here on
    income: Floats  # [stage, cell]: the most that a machine earns from here on
    choice: Ints  # [stage, cell]: the family that it then starts here, or IDLE
    gain: Floats  # [family, cell]: what the best batch earns, at the stage in hand
    top: Floats  # [place in a batch, cell]: the highest prices, for the family in hand
    carry: Floats  # [cell]


def make_market(shop: Shop, grid: Grid) -> Market:
    (stages, families), (jobs, cells) = shop.processing.shape, grid.cost.shape
    return Market(
        np.zeros((stages, jobs, cells)),
        np.zeros((stages, jobs), np.int64),
        np.zeros((stages, jobs, cells)),
        np.zeros((stages, cells)),
        np.zeros((stages, cells), np.int64),
        np.zeros((families, cells)),
        np.zeros((shop.batch_size.max(), cells)),
        np.zeros(cells),
    )


@kernel
def lower_bound(shop: Shop, grid: Grid, market: Market, node: Floats, outlook: Outlook) -> float:
    """A bound for a node, given routes and incomes planned for it or for an ancestor."""
    paid = earned = 0.0
    at = node[next_stages(shop)]
    for job in range(len(at)):
        stage = int(at[job])
        if stage < len(shop.machines):
            paid += market.route[stage, job, cell(grid, outlook.earliest[stage, job])]
    for stage in range(len(shop.machines)):
        for free in node[free_times(shop, stage)]:
            earned += market.income[stage, cell(grid, max(free, outlook.opening[stage]))]
    return node[COST] + paid - earned - ROUNDING * (paid + earned)


@kernel
def plan_routes(shop: Shop, grid: Grid, market: Market, outlook: Outlook) -> None:
    last_stage = len(shop.machines) - 1
    for job in range(len(shop.family)):
        for stage in range(last_stage, -1, -1):
            span, least = grid.span[stage, shop.family[job]], np.inf
            onward = cell(grid, outlook.earliest[stage + 1, job])
            for k in range(grid.last, cell(grid, outlook.earliest[stage, job]) - 1, -1):
                if stage == last_stage:
                    rest = grid.cost[job, k]
                else:
                    rest = market.route[stage + 1, job, max(min(k + span, grid.last), onward)]
                least = min(least, market.price[stage, job, k] + rest)
                market.route[stage, job, k] = least


@inner
def plan_incomes(shop: Shop, grid: Grid, market: Market, outlook: Outlook, stage: int) -> None:
    """The longest path through the cells, from the jobs that have yet to start this stage."""
    begin = cell(grid, outlook.opening[stage])
    families = len(market.gain)
    for family in range(families):
        _best_batches(shop, grid, market, outlook.earliest[stage], stage, family, begin)
    income, best = market.income[stage], 0.0
    for k in range(grid.last - 1, begin - 1, -1):
        choice = IDLE
        for family in range(families):
            if market.gain[family, k] > 0:
                earned = (
                    market.gain[family, k] + income[min(k + grid.span[stage, family], grid.last)]
                )
                if earned > best:
                    best, choice = earned, family
        income[k], market.choice[stage, k] = best, choice


@inner
def _best_batches(
    shop: Shop, grid: Grid, market: Market, earliest: Floats, stage: int, family: int, begin: int
) -> None:
    """Sum the highest prices of each cell, by insertion into all cells at once: it vectorises."""
    places = 0
    for job in range(shop.border[family], shop.border[family + 1]):
        first, until = cell(grid, earliest[job]), market.until[stage, job]
        if first < until:
            if places < shop.batch_size[stage]:
                market.top[places, begin:] = 0.0
                places += 1
            offer = market.price[stage, job, first:until]
            _insert(market.top[0, first:], offer, market.carry)
            for place in range(1, places):
                _sift(market.top[place, first:until], market.carry)
    gain = market.gain[family, begin:]
    gain[:] = 0.0
    for place in range(places):
        top = market.top[place, begin:]
        for k in range(len(gain)):
            gain[k] += top[k]


@inner
def _insert(kept: Floats, offer: Floats, passed: Floats) -> None:
    for k in range(len(offer)):
        old, new = kept[k], offer[k]
        kept[k], passed[k] = (old if old > new else new), (old if old < new else new)


@inner
def _sift(kept: Floats, passed: Floats) -> None:
    for k in range(len(kept)):
        old, new = kept[k], passed[k]
        kept[k], passed[k] = (old if old > new else new), (old if old < new else new)
