"""What each job still expects to pay when it reaches a stage in a cell.

Any potentials give a valid bound; good ones give a high one. They never fall in time, and steps are
taken in their rises from cell to cell, so that each step moves a whole stretch of time at once.
"""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import inner, kernel
from batchshop.methods.exact.lagrangian.grid import Grid, cell
from batchshop.methods.exact.lagrangian.node import Outlook, next_stages
from batchshop.methods.exact.lagrangian.shop import Shop

MOMENTUM = 0.9
# A unit step, in the cost of one mean processing time: of a level, and of all rises together.
LEVEL_RATE = 0.3
RISE_RATE = 1.5
# A light job must outbid heavy ones, so its steps count this much of the mean weight.
SHARED_WEIGHT = 0.25


class Potentials(NamedTuple):
    """Each is its `level` in the `anchor` cell, and changes by `rise` from one cell to the next."""

    value: Floats  # [stage, job, cell]
    anchor: Ints  # [stage, job]
    level: Floats  # [stage, job]
    rise: Floats  # [stage, job, cell]
    level_push: Floats  # the running means of the subgradients
    rise_push: Floats
    rate: Floats  # [level or rise, job]


def make_potentials(shop: Shop, grid: Grid, start: Floats) -> Potentials:
    """Each job's tardiness if it never waited again, anchored at a good schedule's starts."""
    times = shop.processing[:, shop.family]
    slack = shop.due - times[::-1].cumsum(axis=0)[::-1]
    late = np.maximum(np.arange(grid.last + 1) * grid.step - slack[:, :, None], 0)
    value = shop.weight[:, None] * late
    value[0] = (shop.weight * np.maximum(start[-1] - slack[-1], 0))[:, None]
    weight = (1 - SHARED_WEIGHT) * shop.weight + SHARED_WEIGHT * shop.weight.mean()
    return Potentials(
        value,
        np.minimum(start / grid.step, grid.last).astype(np.int64, order="C"),
        np.zeros(start.shape),
        np.zeros(value.shape),
        np.zeros(start.shape),
        np.zeros(value.shape),
        np.outer([LEVEL_RATE, RISE_RATE / grid.last], times.mean() * weight),
    )


@kernel
def resume(shop: Shop, grid: Grid, potentials: Potentials, node: Floats, outlook: Outlook) -> None:
    """Start from rest at the values of a node's parent."""
    at = node[next_stages(shop)]
    for job in range(len(at)):
        for stage in range(int(at[job]), len(shop.machines)):
            first, value = cell(grid, outlook.earliest[stage, job]), potentials.value[stage, job]
            anchor = first if stage == at[job] else max(first, potentials.anchor[stage, job])
            potentials.level[stage, job], potentials.level_push[stage, job] = value[anchor], 0.0
            rise, push = potentials.rise[stage, job], potentials.rise_push[stage, job]
            for k in range(len(value) - 1):
                rise[k + 1], push[k + 1] = value[k + 1] - value[k], 0.0


@inner
def move(potentials: Potentials, stage: int, job: int, first: int, step: float, flat: bool) -> None:
    """Take a step, from cell `first` on. At a job's next stage its potential is flat."""
    level = potentials.level[stage, job]
    level += step * potentials.rate[0, job] * potentials.level_push[stage, job]
    potentials.level[stage, job] = level
    potentials.level_push[stage, job] *= MOMENTUM
    value = potentials.value[stage, job, first:]
    if flat:
        for k in range(len(value)):
            value[k] = level
        return
    rise, push = potentials.rise[stage, job, first:], potentials.rise_push[stage, job, first:]
    step *= potentials.rate[1, job]
    for k in range(len(rise)):
        moved = rise[k] + step * push[k]
        rise[k] = moved if moved > 0 else 0.0
        push[k] *= MOMENTUM
    total = 0.0
    for k in range(len(rise)):
        total += rise[k]
        value[k] = total
    offset = level - value[max(potentials.anchor[stage, job] - first, 0)]
    for k in range(len(rise)):
        value[k] += offset
    # The stage before rounds its batches down, so it looks at earlier cells too.
    before = potentials.value[stage, job, :first]
    for k in range(len(before)):
        before[k] = value[0]


@inner
def arrive(potentials: Potentials, stage: int, job: int) -> float:
    """A job waits for its next stage: push its potential there up, and give it."""
    potentials.level_push[stage, job] += 1 - MOMENTUM
    return potentials.level[stage, job]


@inner
def serve(potentials: Potentials, stage: int, job: int, start: int, end: int) -> None:
    """A machine takes a job: push its potential down where it starts, and up where it ends."""
    _tilt(potentials, stage, job, start, MOMENTUM - 1)
    if stage + 1 < len(potentials.level):
        _tilt(potentials, stage + 1, job, end, 1 - MOMENTUM)


@inner
def _tilt(potentials: Potentials, stage: int, job: int, k: int, amount: float) -> None:
    potentials.level_push[stage, job] += amount
    if stage > 0:
        anchor = potentials.anchor[stage, job]
        between = potentials.rise_push[stage, job, min(k, anchor) + 1 : max(k, anchor) + 1]
        for index in range(len(between)):
            between[index] += amount if k > anchor else -amount
