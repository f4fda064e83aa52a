"""The no-wait flow shop, in which a job ends a fixed time after the one before it.

That makes an order a travelling salesman's tour (Reddi and Ramamoorthy, 1972), and one machine with
sequence-dependent setups is the same case. A move exchanges two neighbouring segments of the order
(Or-opt), or swaps two jobs, and is priced with a few additions.
"""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.jit import by_reference, inline, inner, kernel
from batchshop.methods.search.orders.state import State, job_cost, keep_if_best
from batchshop.methods.search.random_numbers import acceptance_limit, below, uphill_share
from batchshop.problem import timing
from batchshop.problem.shop import Shop

# A guided move cuts the order at one of the NEAR best successors of a job. A quarter of the moves
# are guided, or three quarters if the cost is the length of a tour.
NEAR = 10


class Tables(NamedTuple):
    """A dummy job, numbered one past the real ones, stands before the first and after the last."""

    gaps: Floats  # by [job, next job]: the least time from the end of one to the end of the other
    lengths: Floats  # by job: its time through all the stages
    near: Ints  # by [job, rank]: the jobs that follow it best
    place: Ints  # by job: its position in the order
    ends: Floats  # by position: when the job before it ends
    sums: Floats  # by position: the cost of the jobs before it
    trial: Ints  # by position: the order after the move that is being tried


def new_tables(shop: Shop) -> Tables:
    """Return the tables of a shop in which every job takes every stage."""
    jobs = len(shop.jobs)
    gaps = np.zeros((jobs + 1, jobs + 1))
    lengths = np.zeros(jobs)
    _fill_gaps(shop, gaps, lengths)
    near = np.argsort(-_fitness(gaps), axis=1, kind="stable")[:, : min(NEAR, jobs)].copy()
    counts, times = np.zeros((2, jobs + 1), np.int64), np.zeros((2, jobs + 1))
    return Tables(gaps, lengths, near, counts[0], times[0], times[1], counts[1])


def _fitness(gaps: Floats) -> Floats:
    """Rate how well each job follows each other, given that all need a place in the tour.

    Short gaps weigh more, and rows and columns are scaled in turn to sum to 1 (Sinkhorn).
    """
    waste = gaps - gaps[:-1].min(axis=0)
    waste -= waste.min(axis=1, keepdims=True)
    weights = np.exp(-np.minimum(waste / (0.1 * waste.mean() + 1e-9), 200))
    np.fill_diagonal(weights, 0)
    rows = np.ones(len(gaps))
    for _ in range(30):
        columns = 1 / (rows @ weights)
        rows = 1 / (weights @ columns)
    return weights * columns


@kernel
def _fill_gaps(shop: Shop, gaps: Floats, lengths: Floats) -> None:
    _gaps(by_reference(shop), gaps, lengths)


@inner
def _gaps(shop: Shop, gaps: Floats, lengths: Floats) -> None:
    jobs, stages = len(shop.jobs), len(shop.stages)
    for before in range(jobs + 1):
        for job in range(jobs):
            rest = rest_before = 0.0  # from a stage to the last one's end
            for stage in range(stages - 1, -1, -1):  # each has one machine, of the same number
                free, held = shop.machines[stage].free_at, shop.machines[stage].family
                if before < jobs:
                    free, held = -rest_before, shop.operations[before * stages + stage].family
                    rest_before += timing.processing_time(shop, before * stages + stage, stage)
                operation = job * stages + stage
                rest += timing.processing_time(shop, operation, stage)
                setup = timing.setup_time(shop, stage, held, shop.operations[operation].family)
                gaps[before, job] = max(gaps[before, job], free + setup + rest)
            lengths[job] = rest


@kernel
def anneal(state: State, temperature: float, work: int) -> None:
    """Try moves at one temperature until so much work is done."""
    _anneal(by_reference(state), temperature, work)


@inner
def _anneal(state: State, temperature: float, work: int) -> None:
    run, tables, order, count = state.run[0], state.tables, state.order, len(state.order)
    if run.cost == np.inf:
        _time_from(state, 0)
    run.work += work
    while run.work > 0 and run.best > 0:
        run.work -= 60
        first, middle, last = _cuts(state)
        if first == middle or middle == last:
            continue
        run.tried += 1
        swap = not run.tour and below(state, 4) == 0
        if run.tour:
            change = run.makespan * _longer_by(state, first, middle, last)
            if change > 0 and (
                change > 12 * temperature or change > acceptance_limit(state, temperature)
            ):
                continue
        for position in range(first, last):
            turned = position + middle - first
            tables.trial[position] = order[
                position if swap else turned - (last - first) * (turned >= last)
            ]
        if swap:
            tables.trial[first], tables.trial[last - 1] = order[last - 1], order[first]
        if run.tour or _is_within(
            state, first, last, run.cost + acceptance_limit(state, temperature)
        ):
            for position in range(first, last):
                order[position] = tables.trial[position]
            before = run.cost
            _time_from(state, first)
            run.uphill += uphill_share(run.cost - before, temperature, run.slight)
            run.work -= 6 * (count - first)


@inline
def _cuts(state: State) -> tuple[int, int, int]:
    """Draw three places between jobs, in order. They bound the two segments of a move."""
    tables, count = state.tables, len(state.order)
    one = below(state, count + 1)
    guided = below(state, 4) < 1 + 2 * state.run[0].tour
    two = _near(state, one) if guided else below(state, count + 1)
    if guided and below(state, 2):
        three = _near(state, two)
    else:
        length = 1 + below(state, 1 + below(state, 8))
        three = min(max(two + (length if below(state, 2) else -length), 0), len(tables.place) - 1)
    low, high = min(one, min(two, three)), max(one, max(two, three))
    return low, one + two + three - low - high, high


@inline
def _near(state: State, cut: int) -> int:
    """Draw the position of a job that would follow well on the one before this cut."""
    tables = state.tables
    rank = below(state, 1 + below(state, tables.near.shape[1]))
    return tables.place[tables.near[_job_at(state, cut - 1), rank]]


@inline
def _job_at(state: State, position: int) -> int:
    count = len(state.order)
    return state.order[position] if 0 <= position < count else count


@inline
def _longer_by(state: State, first: int, middle: int, last: int) -> float:
    """Return by how much the tour grows if the segments between three cuts are exchanged."""
    gaps, order = state.tables.gaps, state.order
    a, b, c = _job_at(state, first - 1), order[middle - 1], order[last - 1]
    x, y, z = order[first], order[middle], _job_at(state, last)
    return gaps[a, y] + gaps[c, x] + gaps[b, z] - gaps[a, x] - gaps[b, y] - gaps[c, z]


@inner
def _is_within(state: State, first: int, last: int, limit: float) -> bool:
    """Tell whether the order costs at most `limit` with the trial's jobs in these positions."""
    run, tables, count = state.run[0], state.tables, len(state.order)
    before, end, cost = _job_at(state, first - 1), tables.ends[first], tables.sums[first]
    for position in range(first, count):
        job = tables.trial[position] if position < last else state.order[position]
        end = max(end + tables.gaps[before, job], state.jobs[job].release)
        cost += job_cost(state.jobs[job], end)
        before = job
        # Once the same jobs follow and are no earlier, they cost no less than they did.
        settled = position >= last and end >= tables.ends[position + 1]
        if cost > limit or (settled and cost + run.cost - tables.sums[position + 1] > limit):
            run.work -= 8 * (position - first)
            return False
    run.work -= 8 * (count - first)
    return bool(cost + run.makespan * end <= limit)


@inner
def _time_from(state: State, first: int) -> None:
    """Time and cost the order anew from one position on."""
    run, tables, count = state.run[0], state.tables, len(state.order)
    before, end = _job_at(state, first - 1), tables.ends[first]
    for position in range(first, count):
        job = state.order[position]
        end = max(end + tables.gaps[before, job], state.jobs[job].release)
        tables.sums[position + 1] = tables.sums[position] + job_cost(state.jobs[job], end)
        tables.ends[position + 1], tables.place[job], before = end, position, job
    tables.place[count] = count
    run.cost = tables.sums[count] + run.makespan * end
    keep_if_best(state)
