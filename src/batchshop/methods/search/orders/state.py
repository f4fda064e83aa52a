"""An order of the jobs, and what its three decoders share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.arrays import Floats, Ints, Record, Records, record
from batchshop.jit import inline, inner
from batchshop.methods.search.chance import agitation, below, uniform

Ticks = NDArray[np.int32]

# A job costs twt × its tardiness + flow_time × its end, and `late` if it is late.
JOB = record("release due twt flow_time late")
# `cost` is the current order's; `guide` is the same with what leads across level stretches.
# `by_job`: jobs have costs of their own. `tour`: the cost is the sum of a chain's gaps.
RUN = record("slight tried raised cost guide best makespan lean", "random work bits by_job tour")


class State(NamedTuple):
    jobs: Records
    order: Ints
    best: Ints
    run: Records  # a single RUN
    tables: Any  # the decoder's own


@inline
def job_cost(job: Record, end: float) -> float:
    late = end - job.due
    return job.twt * max(late, 0.0) + job.flow_time * end + (job.late if late > 1e-7 else 0.0)


@inner
def keep_if_best(state: State) -> None:
    run = state.run[0]
    if run.cost < run.best:
        run.best = run.cost
        for position in range(len(state.order)):
            state.best[position] = state.order[position]


@inner
def window(state: State, position: int, width: int) -> tuple[int, int]:
    """The first of `width` places around a position, and their stride: mostly 1, at times more."""
    count, stride = len(state.order), 1
    while stride * width < count and below(state, 3) == 0:
        stride *= 2
    first = position - below(state, width * stride)
    return max(min(first, count - 1 - (width - 1) * stride), below(state, stride)), stride


@inner
def draw(state: State, costs: Floats, heat: float) -> int:
    """One of many moves, or −1 for none, each with its Boltzmann probability (a heat bath)."""
    run = state.run[0]
    least = own = run.guide
    for lane in range(len(costs)):
        least = min(least, costs[lane])
    chosen, total = -1, 0.0
    for lane in range(-1, len(costs)):
        excess = (own if lane < 0 else costs[lane]) - least
        if excess <= 8 * heat:
            weight = math.exp(-excess / heat) if excess else 1.0
            total += weight
            if uniform(state) * total < weight:
                chosen = lane
    run.tried += 1
    if chosen >= 0:
        run.raised += agitation(costs[chosen] - own, heat, run.slight)
    return chosen


@inner
def rearrange(state: State, source: int, target: int, swap: bool) -> None:
    """Move the job at one position to another, or swap the two."""
    order, job = state.order, state.order[source]
    if swap:
        order[source] = order[target]
    else:
        step = 1 if target > source else -1
        for position in range(source, target, step):
            order[position] = order[position + step]
    order[target] = job
