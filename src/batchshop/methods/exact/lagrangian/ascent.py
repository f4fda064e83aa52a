"""Find prices that give a high bound, by subgradient steps with momentum.

A price is the fall in a job's potential across a stage. The job is then indifferent among its
routes, so a subgradient needs only the machines' best sequences.
"""

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.grid import Grid, cell
from batchshop.methods.exact.lagrangian.node import COST, Outlook, free_times, next_stages
from batchshop.methods.exact.lagrangian.potentials import Potentials, arrive, move, serve
from batchshop.methods.exact.lagrangian.relaxation import IDLE, Market, plan_incomes
from batchshop.methods.exact.lagrangian.shop import Shop


@kernel
def ascend(
    shop: Shop,
    grid: Grid,
    market: Market,
    potentials: Potentials,
    node: Floats,
    outlook: Outlook,
    steps: Floats,
    enough: float,
) -> None:
    """Take steps until the node's bound seems to be `enough`."""
    at = node[next_stages(shop)]
    for step in steps:
        estimate = node[COST]
        for job in range(len(at)):
            next_stage = int(at[job])
            for stage in range(len(shop.machines) - 1, next_stage - 1, -1):
                first = cell(grid, outlook.earliest[stage, job])
                move(potentials, stage, job, first, step, stage == next_stage)
                estimate -= _reprice(grid, market, potentials, stage, job, shop.family[job], first)
            if next_stage < len(shop.machines):
                estimate += arrive(potentials, next_stage, job)
        for stage in range(len(shop.machines)):
            plan_incomes(shop, grid, market, outlook, stage)
            for free in node[free_times(shop, stage)]:
                first = cell(grid, max(free, outlook.opening[stage]))
                estimate -= market.income[stage, first]
                _run_machine(shop, grid, market, potentials, outlook, stage, first)
        if estimate >= enough:
            break


@inner
def _reprice(
    grid: Grid,
    market: Market,
    potentials: Potentials,
    stage: int,
    job: int,
    family: int,
    first: int,
) -> float:
    """Set a job's prices at one stage. Give the most that it saves in a cell that must be free."""
    span, price = grid.span[stage, family], market.price[stage, job]
    if stage + 1 < len(grid.span):
        after = potentials.value[stage + 1, job, min(first + span, grid.last) :]
    else:
        after = grid.cost[job, first:]
    _set_falls(price[first:], potentials.value[stage, job, first:], after)
    best = unlimited = grid.last if span else first
    saved = 0.0
    for k in range(unlimited, grid.last + 1):
        if price[k] > saved:
            best, saved = k, price[k]
        price[k] = 0.0
    if saved > 0:
        serve(potentials, stage, job, best, min(best + span, grid.last))
    until = unlimited
    while until > first and price[until - 1] == 0:
        until -= 1
    market.until[stage, job] = until
    return saved


@inner
def _set_falls(price: Floats, before: Floats, after: Floats) -> None:
    for k in range(len(after)):
        fall = before[k] - after[k]
        price[k] = fall if fall > 0 else 0.0
    price, before, final = price[len(after) :], before[len(after) :], after[-1]
    for k in range(len(price)):
        fall = before[k] - final
        price[k] = fall if fall > 0 else 0.0


@inner
def _run_machine(
    shop: Shop,
    grid: Grid,
    market: Market,
    potentials: Potentials,
    outlook: Outlook,
    stage: int,
    k: int,
) -> None:
    """Follow a machine's best sequence from cell k, serving the highest prices in each batch."""
    while k < grid.last:
        family = market.choice[stage, k]
        if family == IDLE:
            k += 1
            continue
        end = min(k + grid.span[stage, family], grid.last)
        ceiling, taken = np.inf, -1
        for _ in range(shop.batch_size[stage]):
            best, chosen = 0.0, -1
            for job in range(shop.border[family], shop.border[family + 1]):
                price = market.price[stage, job, k]
                untaken = price < ceiling or (price == ceiling and job > taken)
                if price > best and untaken and cell(grid, outlook.earliest[stage, job]) <= k:
                    best, chosen = price, job
            if chosen < 0:
                break
            ceiling, taken = best, chosen
            serve(potentials, stage, chosen, k, end)
        k = end
