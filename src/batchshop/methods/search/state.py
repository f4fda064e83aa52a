"""The schedule under search: at each stage, a list of batches that start in turn.

A batch takes the machine that is free first, and starts once its last job is ready. Records keep
the fields that are read together in one cache line, and unsigned links spare Numba's test for
negative indices.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.arrays import Floats
from batchshop.problem.tables import Arrays

Record = Any
Records = NDArray[Any]

# Operations and batches count from 1, so that 0 can end a list.
NONE = 0
# The free times of up to this many machines are stored at every position; of more, less often.
ROW = 8


def _record(floats: str = "", links: str = "", counts: str = "") -> np.dtype[Any]:
    kinds = ((floats, "f8"), (counts, "i8"), (links, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# One job at one stage. `next` and `previous` link a batch's jobs; `origin` is the batch that the
# move under trial took it from. `due` leaves the time for the later stages.
OPERATION = _record("release due weight time", "family batch origin next previous")
# `span` runs from when the machine was free to the end. The `new_` fields are those of the move
# under trial, and a batch whose `stamp` is that move's number has other jobs or ready times.
# `claimed` is the last move for which `follow` took the batch.
BATCH = _record(
    "time ready end span cost new_ready new_end new_cost",
    "family position head size",
    "stamp claimed",
)
# The move under trial changes nothing before position `first` or from `stop` on, and `pending`
# batches bear its stamp.
STAGE = _record(counts="machines capacity stride count old_count first stop pending")
SHIFT = _record(counts="stage source target")
# `followed` says that later stages will follow the move under trial.
RUN = _record("cost best", counts="jobs move followed moved shifted work saved_at random")


class State(NamedTuple):
    operations: Records  # [1 + stage × jobs + job]
    batches: Records
    stages: Records
    order: Records  # [stage, position]: the batches in use, and then the spare ones
    rows: Floats  # [stage, position ÷ stride × machines + k]: when the machines are free, sorted
    free: Floats  # the same, at the position being timed
    moved: Records  # the operations that the move under trial has put in other batches
    shifts: Records  # and its changes to the order
    run: Records  # a single RUN


def new_state(shop: Arrays, seed: int) -> State:
    """A state without batches; `anneal.load` gives it some."""
    stages, jobs = len(shop.machines), len(shop.family)
    # A move may open a batch for every job before the emptied ones are closed.
    room = 2 * jobs + 2
    stage = np.zeros(stages, STAGE)
    stage["machines"] = np.minimum(shop.machines, jobs)
    stage["capacity"] = np.minimum(shop.batch_size, np.bincount(shop.family).max())
    stage["stride"] = np.ceil(np.log2(stage["machines"] / ROW)).clip(0)
    run = np.zeros(1, RUN)
    run["jobs"], run["best"] = jobs, np.inf
    run["random"] = np.random.default_rng(seed).integers(2**63)
    return State(
        _operations(shop),
        np.zeros(1 + stages * room, BATCH),
        stage,
        np.arange(1, 1 + stages * room, dtype=np.int32).reshape(stages, room),
        np.zeros((stages, (ROW + 1) * (jobs + 1))),
        np.zeros(jobs + 1),
        np.zeros(stages * jobs, np.int32),
        np.zeros(2 * stages * room, SHIFT),
        run,
    )


def _operations(shop: Arrays) -> Records:
    """Weights average 1. Times lie on a binary grid, where sums are exact in any order."""
    times = shop.processing[:, shop.family]
    origin = shop.release.min()
    horizon = shop.release.max() - origin + times.sum()
    tick = 2.0 ** (np.frexp(horizon)[1] - 52)
    operations = np.zeros(1 + times.size, OPERATION)
    table = operations[1:].reshape(times.shape)
    table["time"] = np.maximum(np.floor(times / tick), 1) * tick
    table["release"] = np.floor((shop.release - origin) / tick) * tick
    later = times[::-1].cumsum(axis=0)[::-1] - times
    table["due"], table["family"] = shop.due - origin - later, shop.family
    table["weight"] = shop.weight / shop.weight.mean()
    return operations
