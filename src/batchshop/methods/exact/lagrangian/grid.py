"""The time grid of the relaxation, with every rounding in the direction that keeps a bound valid.

A batch that starts at t starts in cell ⌊t / step⌋. As ⌊a + b⌋ ≥ ⌊a⌋ + ⌊b⌋, whatever follows it, on
its machine or for its jobs, starts at least ⌊p / step⌋ cells later. The last cell has no end and no
limit on capacity, so no horizon is assumed.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner
from batchshop.methods.exact.lagrangian.shop import SortedShop, empty_shop_heads

# A step is this much short of dividing a time, so that rounding in t / step never loses a cell.
MARGIN = 1e-9
# The length of a cell is chosen among up to so many divisors of each of so many processing times.
CANDIDATES = 64
# The most and the fewest cells in a mean processing time. More give a higher bound, but slowly.
FINEST = 60
COARSEST = 2
MOST_CELLS = 5000
MOST_OPERATIONS = 5000
# There is a price for each stage, job and cell. Their number is limited in all, and for each second
# that the root bound may take.
MOST_PRICES = 2_000_000
PRICES_A_SECOND = 400_000


class Grid(NamedTuple):
    """Time, cut into cells of equal length."""

    step: float  # the length of a cell
    last: int  # the number of the last cell, which has no end
    span: Ints  # [stage, family]: whole cells in a processing time
    cost: Floats  # [job, cell]: the least that the job costs if its last stage starts there


def fit_grid(shop: SortedShop, last_start: float, seconds: float) -> Grid | None:
    """Choose the finest grid whose root bound takes about `seconds`, or None if none is useful.

    The grid reaches a little past `last_start`, the last start of a good schedule.
    """
    times = shop.processing[:, shop.family]
    horizon = 1.1 * last_start + times.max() / 2
    prices = min(MOST_PRICES, PRICES_A_SECOND * seconds / (1 + shop.batch_size.max() / 32))
    wanted, affordable = horizon / times.mean(), prices / times.size
    if affordable < min(COARSEST * wanted, MOST_CELLS) or times.size > MOST_OPERATIONS:
        return None
    return make_grid(shop, horizon, math.ceil(min(FINEST * wanted, affordable, MOST_CELLS)))


def make_grid(shop: SortedShop, horizon: float, cells: int) -> Grid:
    """Build a grid from 0 to `horizon` with at most `cells` cells before the last."""
    step = _step(shop, horizon / cells)
    last = min(int(horizon / step) + 1, cells)
    start = np.maximum(np.arange(last + 1) * step, empty_shop_heads(shop)[-2, :, None])
    late = start + (shop.processing[-1, shop.family] - shop.due)[:, None]
    return Grid(
        step,
        last,
        np.minimum(shop.processing / step - MARGIN / 2, last).astype(np.int64),
        shop.weight[:, None] * np.maximum(late, 0),
    )


@inner
def cell(grid: Grid, time: float) -> int:
    """Return the number of the cell that holds a moment."""
    return int(min(time / grid.step, grid.last))


def _step(shop: SortedShop, least: float) -> float:
    """Choose the cell length, from `least` to its double, that rounds away the least work."""
    jobs = np.diff(shop.border)
    load = jobs / (shop.machines * shop.batch_size)[:, None]
    load = load * ((load * shop.processing).sum(axis=1, keepdims=True)) ** 2
    times, index = np.unique(shop.processing, return_inverse=True)
    share = np.bincount(index.ravel(), load.ravel()) / load.sum()
    main = np.argsort(-share, kind="stable")[:CANDIDATES]
    times, share = times[main], share[main]
    parts = np.floor(times / least * np.linspace(0.5, 1, CANDIDATES)[:, None])
    steps = np.append((times / np.maximum(parts, 1))[parts > 0], least) * (1 - MARGIN)
    steps = np.unique(steps)
    # A remainder is lost with each batch ahead of a job on its machine; half a step is lost once.
    ahead = max(1.0, (jobs.sum() / (shop.machines * shop.batch_size)).max() / 2)
    loss = ahead * (times % steps[:, None]) @ share + steps / 2
    return float(steps[loss.argmin()])
