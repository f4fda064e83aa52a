"""Operator selection: which moves a shop is offered, and how often each is tried.

An operator is a move, a way to pick its operation, and a way for the routes to follow. Its share
grows with how much it has changed the cost for its work in this shop, much as in the adaptive large
neighbourhood search of Ropke and Pisinger (2006).
"""

from itertools import product
from typing import Any

import numpy as np

from batchshop.arrays import Index, Ints, Table, dtype_of
from batchshop.jit import inner
from batchshop.methods.search.moves import batching, refill, sequencing
from batchshop.methods.search.moves.follow import ALL_EARLIER, ALL_LATER, CONFLICTS
from batchshop.methods.search.moves.picking import nearby_batch, nearby_relative
from batchshop.methods.search.moves.repack import repack
from batchshop.methods.search.state import State
from batchshop.problem.shop import NONE

# The moves of `sequencing.py`, `batching.py`, `repack.py` and `refill.py`. JOIN_FAMILY is an
# insertion next to a batch of the same family, which saves a setup.
INSERT, SWAP, JOIN_FAMILY, REASSIGN, INSERT_SEGMENT, CROSS_EXCHANGE = range(6)
SWAP_OPERATIONS, SWAP_JOBS, MOVE_OPERATION, REPACK, MERGE, SPLIT = range(6, 12)
INSERT_AND_REFILL, SWAP_AND_REFILL, RETIME_AND_REFILL = range(12, 15)
OPEN_AND_REFILL, CLOSE_AND_REFILL = range(15, 17)


class Operator:
    """One way to make a trial, and its record."""

    share: float  # before any adaptation
    work: float
    reward: float  # how far its accepted trials changed the cost, in sum
    move: Index
    follow: Index  # see `follow.py`
    critical: bool  # it picks its operation on a critical path


# Each move has two initial weights: one for making it alone, and one for also rebatching the jobs'
# other operations, which the ways of following share.
SHARES = {
    INSERT: (8, 12),
    SWAP: (6, 8),
    JOIN_FAMILY: (3, 3),
    REASSIGN: (4, 1),
    INSERT_SEGMENT: (2, 0),
    CROSS_EXCHANGE: (2, 0),
    MOVE_OPERATION: (8, 12),
    SWAP_OPERATIONS: (25, 6),
    SWAP_JOBS: (15, 0),
    REPACK: (20, 0),
    MERGE: (2, 3),
    SPLIT: (2, 3),
    INSERT_AND_REFILL: (10, 12),
    SWAP_AND_REFILL: (10, 12),
    RETIME_AND_REFILL: (5, 8),
    OPEN_AND_REFILL: (3, 5),
    CLOSE_AND_REFILL: (3, 5),
}
FOLLOWING = (CONFLICTS, CONFLICTS | ALL_LATER, CONFLICTS | ALL_LATER | ALL_EARLIER)
# The share of trials that start on a critical path, where the objective has such paths.
CRITICAL = 0.15
# How much of its record an operator keeps at each update, and the bounds on the factor by which
# the record changes its share.
MEMORY, LEAST, MOST = 0.9, 0.15, 4.0
WHEEL = 2048


@inner
def propose(state: State, move: int, operation: int, limit: float) -> None:
    """Make a move around an operation's batch, or leave the schedule alone if it does not apply."""
    b = state.members[operation].batch
    batch, c = state.batches[b], NONE
    if move >= MOVE_OPERATION and not state.recipes[batch.recipe].batching:
        return
    if move == REASSIGN:
        sequencing.reassign(state, b)
        return
    if move == CLOSE_AND_REFILL:
        refill.close_and_refill(state, b)
        return
    if move in (JOIN_FAMILY, RETIME_AND_REFILL) or SWAP_OPERATIONS <= move <= MERGE:
        c = nearby_relative(state, b)
    else:
        c = nearby_batch(state, b)
    if move == RETIME_AND_REFILL:
        refill.retime_and_refill(state, b, c)
    elif move == SPLIT:
        batching.split(state, operation, sequencing.start_beside(state, b, b if c == NONE else c))
    elif c == NONE:
        return
    elif move == INSERT:
        sequencing.insert(state, b, c, sequencing.some_machine(state, c))
    elif move == JOIN_FAMILY:
        sequencing.insert(state, b, c, state.batches[c].machine)
    elif move == SWAP:
        sequencing.swap(state, b, c)
    elif move == INSERT_SEGMENT:
        sequencing.insert_segment(state, b, c)
    elif move == CROSS_EXCHANGE:
        sequencing.cross_exchange(state, b, c)
    elif move == MOVE_OPERATION:
        batching.move_operation(state, operation, c)
    elif move in (SWAP_OPERATIONS, SWAP_JOBS):
        batching.swap_operations(state, operation, c, limit, move == SWAP_JOBS)
    elif move == REPACK:
        repack(state, b, c)
    elif move == MERGE:
        batching.merge(state, b, c)
    elif move == OPEN_AND_REFILL:
        refill.open_and_refill(state, b, c)
    else:
        refill.insert_and_refill(state, b, c, move == SWAP_AND_REFILL)


def operators_for(state: State) -> Table[Operator]:
    """Return the operators that can be of use in a shop."""
    shop, objective = state.shop, state.objective
    routes = bool((state.members["next"] != NONE).any())
    unrelated = bool((~state.stages["identical"] & (shop.stages["machine_count"] > 1)).any())
    batching = bool(state.recipes["batching"].any())
    applies = dict.fromkeys(SHARES, batching) | {
        INSERT: True,
        SWAP: True,
        INSERT_SEGMENT: True,
        JOIN_FAMILY: not state.stages["identical"].all(),
        REASSIGN: unrelated,
        CROSS_EXCHANGE: unrelated,
        REPACK: bool((state.recipes["batching"] & ~state.recipes["uniform"]).any()),
        SWAP_JOBS: routes and len(state.recipes) < len(state.members),
    }
    critical = CRITICAL if objective.twt or objective.late_jobs or objective.makespan else 0.0
    rows = []
    for move, (alone, followed) in SHARES.items():
        ways = [(alone, 0), *((routes * followed / len(FOLLOWING), way) for way in FOLLOWING)]
        for (share, way), (part, on_path) in product(ways, ((1 - critical, 0), (critical, 1))):
            if applies[move] and share * part:
                rows.append((share * part, 0, 0, move, way, on_path))
    operators: Any = np.array(rows, dtype_of(Operator))
    return operators


def roulette_wheel(operators: Table[Operator]) -> Ints:
    """Return each operator's row as often as it is to be tried, and let the records fade."""
    work, reward = operators["work"], operators["reward"]
    mean = reward.sum() / max(work.sum(), 1)
    doubt = 0.2 * work.mean() + 1  # a short record is drawn toward the mean
    factor = (reward + mean * doubt) / (work + doubt) / mean if mean else 1.0
    shares = np.cumsum(operators["share"] * np.clip(factor, LEAST, MOST))
    work *= MEMORY
    reward *= MEMORY
    return np.searchsorted(shares, (np.arange(WHEEL) + 0.5) / WHEEL * shares[-1])
