"""A run's policy and its working space. The kernel allocates nothing."""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats, Ints, Records, record
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays

# How batches are compared. By their best job (7.1): in a given order, by arrival, or by the ATC
# index. Or by the BATC index (6.4), with or without the machine's wait.
BY_ORDER, BY_ARRIVAL, BY_INDEX, BY_BATCH, BY_BATCH_AND_WAIT = range(5)
# The orders in which a stage lists the jobs.
ARRIVAL, URGENCY = range(2)
NOWHERE = -1
# How many earlier passes are kept, to notice when the passes have begun to cycle.
REMEMBERED = 6
# Room for the nodes that a depth-first walk has yet to visit.
DEPTH = 32


class Policy(NamedTuple):
    mode: int
    window: float
    look_ahead: float
    threshold: int
    objective: Objective


# Due dates count from `origin`. `nodes`, `groups` and `slots` say how many of those are in use.
RUN = record("origin best previous", "best_pass nodes groups slots")
# A job on its way. It is `ready` for its next stage, and has waited `since` then (∞: that does not
# count). `waited` is what `since` was before its latest batch, and the `old_` fields are those at
# the start of the block. At its `entry` stage it takes `time`, has the `key` and `pivot` of
# tree.py, suits the set `machines`, and is the `bit` of a `leaf` of its `group`'s tree.
LOT = record(
    "key pivot ready time since waited old_ready old_since", "entry group leaf bit machines"
)
# `clock` is `now` less the origin, `scale` is k p̄, `setup_scale` is k₂ s̄, and `work` is the time of
# the `remaining` jobs. arrivals[arrived:last_arrival] are not yet in the queue, whose tree of
# `groups` families is at `base`. `resume` is the end of a downtime that is in the way. Of the
# `booked` batches, those past the `committed` ones are on trial.
STAGE = record(
    "now clock scale setup_scale window work shortest resume",
    "mode first_machine machines remaining arrived last_arrival base groups first_group"
    " block_end waiters booked committed",
)
# A family's jobs at one stage. A choice looks at `most_kept` of them, once later stages have cut a
# batch. The other floats are its extremes over jobs and machines.
GROUP = record(
    "usual_size largest least_room most_room shortest longest gain most_kept",
    "family base leaves place jobs waiting",
)
NODE = record("key pivot", "rank machines bits first filled")
# A machine next chooses at its `turn`, and is set up for the family `held`.
MACHINE = record("free turn", "held batches deferred")
# A batch that carried jobs may join. `previous` is its family's batch before it at this stage.
BATCH = record("start time load", "machine previous")
# A member of a batch at one stage of a trial. It must not end before `need`, and `gate` is the
# earliest arrival at which the buffer has room for it. `waits` says that it took a place there.
STEP = record("arrival ready start end need gate", "machine batch waits")
RANKED = record("value", "job")
NOTED = record("bound", "place")


class _Fields(NamedTuple):
    shop: Arrays
    policy: Policy
    order: Floats  # [job], for BY_ORDER: the lowest goes first
    best_start: Floats  # [stage, job]
    best_machine: Ints  # [stage, job]
    start: Floats  # [stage, job], in this pass
    machine: Ints  # [stage, job], from 1
    key: Floats  # [stage, job]
    due: Floats  # [stage, job]
    earlier: Floats  # [pass, stage, job]: starts
    orders: Ints  # [order, stage, job], kept from pass to pass because little changes
    by_key: Ints  # all jobs, those of a leaf in its order, to speed up the next stage
    group_of: Ints  # [stage, family]
    run: Records  # one
    lots: Records
    stages: Records
    groups: Records
    nodes: Records
    machines: Records  # those of all stages, and then a copy of them
    slots: Ints  # the jobs of each leaf, highest key first
    arrivals: Ints
    kept: Records  # the best jobs of a family
    trial: Records  # those of them that make a batch
    offer: Ints  # the family's best batch
    chosen: Ints  # the best of all
    stack: Records  # nodes to visit, with their bounds
    steps: Records  # [stage, member]
    batches: Records  # [stage, k]
    latest: Ints  # [stage, family]: its latest of `batches`
    leaving: Floats  # [stage, k]: the starts of the jobs that waited in its buffer, in order


class State(_Fields):
    REAL = True


class PlainState(State):
    """The kernel is compiled for the thesis's shop apart, less all that stands under `REAL`."""

    REAL = False


def new_state(shop: Arrays, policy: Policy, order: Floats, passes: int) -> State:
    """It also serves a shop of the same shape that has fewer machines."""
    (stages, families), jobs, real = shop.processing.shape, len(shop.family), len(shop.units) > 0
    machines = sum(shop.machines.tolist())
    table, carried = (stages, jobs), (stages, jobs * real)
    return (State if real else PlainState)(
        shop,
        policy,
        order,
        best_start=np.empty(table),
        best_machine=np.empty(table, np.int64),
        start=np.empty(table),
        machine=np.empty(table, np.int64),
        key=np.empty(table),
        due=np.empty(table),
        earlier=np.empty((0 if real else min(REMEMBERED, passes - 1), stages - 1, jobs)),
        orders=np.empty((2, *table), np.int64),
        by_key=np.empty(jobs, np.int64),
        group_of=np.empty((stages, families), np.int64),
        run=np.empty(1, RUN),
        lots=np.empty(jobs, LOT),
        stages=np.empty(stages, STAGE),
        groups=np.empty(jobs + 1, GROUP),
        nodes=np.empty(4 * jobs, NODE),
        machines=np.empty(2 * machines, MACHINE),
        slots=np.empty(jobs, np.int64),
        arrivals=np.empty(jobs, np.int64),
        kept=np.empty(jobs, RANKED),
        trial=np.empty(jobs, RANKED),
        offer=np.empty(jobs, np.int64),
        chosen=np.empty(jobs, np.int64),
        stack=np.empty(2 * DEPTH, NOTED),
        steps=np.empty(carried, STEP),
        batches=np.empty(carried, BATCH),
        latest=np.empty((stages, families * real), np.int64),
        leaving=np.empty(carried),
    )
