"""An order of the jobs, and what the three kernels that anneal it share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.arrays import Floats, Ints, Table, dtype_of
from batchshop.jit import inline, inner
from batchshop.methods.search.random_numbers import below, uniform, uphill_share

Ticks = NDArray[np.int32]


class JobCost:
    """A job's dates, and what its end costs."""

    release: float
    due: float
    twt: float  # the cost of each tick of tardiness
    flow_time: float  # the cost of each tick until its end
    late: float  # the cost of being late at all


class Run:
    """The numbers of one annealing run."""

    cost: float  # of the current order
    guide: float  # the same with the term that leads across plateaus; moves are judged by it
    best: float  # the cost of the best order
    makespan: float  # the cost of each tick of the makespan
    mean_end: float  # the part of that which the guide puts on the last machines' mean end
    tried: float  # the moves tried since this was last reset
    uphill: float  # how many of those were accepted although they raised the cost
    slight: float  # a rise below this counts for less in `uphill`
    random: int  # the state of the random number generator
    work: int  # how much work the kernel may still do before it returns
    bits: int  # how many low bits of an event hold its job; see `hybrid.py`
    by_job: bool  # jobs have costs of their own, and not only the makespan counts
    tour: bool  # the cost is the length of a tour; see `no_wait.py`


JOB_COST, RUN = dtype_of(JobCost), dtype_of(Run)


class State(NamedTuple):
    """All that a kernel of this folder works on."""

    jobs: Table[JobCost]
    order: Ints  # the job at each position
    best: Ints  # the best order so far
    run: Table[Run]  # of one row
    tables: Any  # the kernel's own


@inline
def job_cost(job: JobCost, end: float) -> float:
    """Return what a job costs if it ends then."""
    late = end - job.due
    return job.twt * max(late, 0.0) + job.flow_time * end + (job.late if late > 1e-7 else 0.0)


@inner
def keep_if_best(state: State) -> None:
    """Remember the current order if it is the best so far."""
    run = state.run[0]
    if run.cost < run.best:
        run.best = run.cost
        for position in range(len(state.order)):
            state.best[position] = state.order[position]


@inner
def draw_places(state: State, position: int, width: int) -> tuple[int, int]:
    """Draw `width` places around a position. Return the first, and their stride, mostly 1."""
    count, stride = len(state.order), 1
    while stride * width < count and below(state, 3) == 0:
        stride *= 2
    first = position - below(state, width * stride)
    return max(min(first, count - 1 - (width - 1) * stride), below(state, stride)), stride


@inner
def draw_move(state: State, costs: Floats, temperature: float) -> int:
    """Draw one of many moves, or −1 for none, each with its Boltzmann probability."""
    run = state.run[0]
    least = own = run.guide
    for lane in range(len(costs)):
        least = min(least, costs[lane])
    chosen, total = -1, 0.0
    for lane in range(-1, len(costs)):
        excess = (own if lane < 0 else costs[lane]) - least
        if excess <= 8 * temperature:
            weight = math.exp(-excess / temperature) if excess else 1.0
            total += weight
            if uniform(state) * total < weight:
                chosen = lane
    run.tried += 1
    if chosen >= 0:
        run.uphill += uphill_share(costs[chosen] - own, temperature, run.slight)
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
