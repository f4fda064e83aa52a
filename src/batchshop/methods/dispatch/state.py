"""A dispatcher's policy, and the records that it works on. The kernel allocates nothing."""

from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Index, Ints, Table, dtype_of
from batchshop.methods.registry import THRESHOLD
from batchshop.problem.objective import Objective
from batchshop.problem.shop import Shop

# The index by which operations are ranked: a number given for each job, the job's due date, the
# arrival at the stage, the apparent tardiness cost (equation 6.3), or a user's formula.
GIVEN, DUE_DATE, ARRIVAL, ATC, FORMULA = range(5)

# How many earlier passes are kept, to notice when the passes have begun to cycle.
REMEMBERED_PASSES = 6
# The most nodes that a walk through one pruning tree may have yet to visit.
WALK_DEPTH = 32


class Policy(NamedTuple):
    """The choices that turn the one dispatcher into a method. Kernels get it as a record."""

    ranked_by: int  # GIVEN, DUE_DATE, ARRIVAL, ATC or FORMULA
    window: float  # Δt
    look_ahead: float = 1.0  # k
    threshold: int = THRESHOLD
    passes: int = 1  # the most that are made
    batched: bool = False  # batches are compared by equation 6.4, and not by their first job
    charges_wait: bool = False  # a batch is charged for the time that it keeps the machine idle
    charges_setup: bool = False  # a batch is charged for its setup, as in ATCS
    formula: int = 0  # the address of a user's compiled formula


class Run:
    """How far a run has come, and its best pass so far."""

    origin: float  # stage due dates count from this moment
    best_value: float
    previous_value: float  # the objective in the pass before
    run_time: float  # the total time of the batches of this pass, in a basic shop
    bad_index: float  # a negative or NaN value of a user's formula
    bad_operation: Index  # the operation that got it, or NONE
    best_pass: Index
    best_broken: Index  # how many operations and batches break a rule in the best pass
    broken: Index  # how many do so in this pass
    batches: Index  # how many have been booked in this pass
    first_stage: Index  # the block of stages that is being dispatched
    last_stage: Index
    first_tied: Index  # the first stage of those that waiting limits tie to the block
    batches_before: Index  # how many batches had been booked when that stage was opened
    stalls: Index  # how often in a row every machine of the block has stood idle
    carried: Index  # how many operations `State.carried` lists
    sealed: Index  # the batches before this one may not grow longer
    carrying: bool  # operations with a waiting limit are placed along with their previous one


class Operation:
    """What the dispatcher knows of an operation."""

    # The part of its index that does not change with time: log(w / p), the WSPT ratio. Under EDD,
    # FIFO or given priorities it is the whole priority, and under a formula it is ∞, for unknown.
    log_ratio: float
    on_time_until: float  # d − p, its latest start without being late; −∞ for a fixed priority
    ready: float
    time: float  # p: its own time, or else the shortest on any machine
    remaining: float  # its job's time from this step on
    due: float  # d: its stage due date, counted from `Run.origin`
    start: float
    end: float
    machine_set: int  # the machines that can take it, as in `Node`
    machine: Index
    queue: Index
    leaf: Index  # its place in its queue's pruning tree
    started: bool
    returns: bool  # its job comes back to the same queue


class Placement:
    """Where an operation of an extended shop is placed, on trial or for good."""

    needed_end: float  # it must not end sooner, or its job would wait too long for the next step
    place_from: float  # when the buffer had a place for it
    load_before: float  # its batch's load and `max_time` before it joined
    max_time_before: float
    batch: Index  # NONE if no shift is left for it
    holds_place: bool  # it waits in the buffer
    breaks_limit: bool


class Stage:
    """A stage's clock, and where its parts of the shared tables are."""

    now: float  # t
    since_origin: float  # t, counted from `Run.origin`
    next_choice: float  # when it next gives a machine a batch, as far as is known
    work: float  # the total time of the operations that remain
    mean_time: float  # p̄
    scale: float  # k p̄
    setup_scale: float  # k₂ s̄
    total_time: float  # of all its operations
    shortest_time: float
    reopens: float  # when a batch that was passed over for downtime or a shift could be set up
    number: Index
    first_machine: Index
    stop_machine: Index
    first: Index  # where its part of `by_stage`, `arrivals`, `waiting` and `departures` begins
    count: Index  # how many operations it has
    remaining: Index  # how many have not started
    in_window: Index  # how many of those have entered the window
    arriving: Index  # how many have a known ready time beyond the window
    departures: Index  # how many have waited in its buffer
    first_queue: Index
    queue_count: Index
    tree: Index  # where the pruning tree of its queues begins in `nodes`
    walk: Index  # how many nodes of that tree are yet to be visited
    loop_end: Index  # routes that return tie the stages up to this one to its clock
    tied_end: Index  # returns, waiting limits and buffers tie those up to this one
    past_shifts: bool  # some of its operations fit no shift that is left, and run regardless


class Queue:
    """The operations of one family at one stage."""

    latest_ready: float  # the latest ready time of those that have entered the window
    least_discount: float  # what slack takes at least from an index in the leaf being walked
    mean_size: float
    largest_size: float
    least_capacity: float  # over the machines that can take one of its operations
    most_capacity: float
    shortest_time: float
    longest_time: float  # on any machine
    speedup: float  # the most by which a machine divides an operation's time
    most_candidates: float  # how many a batch is filled from; `starting.py` may lower it
    family: Index
    count: Index  # how many operations it has
    jobs: Index  # how many jobs they belong to
    last: Index  # the last of them
    in_window: Index
    coming: Index  # how many jobs have yet to enter the window, and are not in it already
    latest_batch: Index
    tree: Index  # where its pruning tree begins in `nodes`
    leaves: Index
    planted: Index  # how many of its operations have been given a leaf
    place: Index  # its own leaf in the stage's tree
    walk: Index  # the top of its walk's stack
    slot: Index  # the walk goes on with waiting[slot:stop_slot]
    stop_slot: Index


class Machine:
    """A machine, after the last batch that is booked on it."""

    free: float
    idle_until: float  # it found no batch, and does not choose again before this
    family: Index  # what it is set up for, or NONE
    last_batch: Index
    postponed: Index  # how often in a row it has chosen to wait


class Batch:
    """A booked batch of an extended shop."""

    start: float
    end: float
    time: float
    max_time: float  # the longest time that all its operations can stand
    load: float
    free_before: float  # when its machine was free for it
    machine: Index
    queue: Index
    family_before: Index  # what the machine was set up for
    previous_on_machine: Index
    previous_in_queue: Index
    in_shift: bool


class Node:
    """A node of a pruning tree, with the extremes of the waiting operations below it."""

    log_ratio: float  # the highest
    on_time_until: float  # the earliest
    machine_set: int  # a bit for each machine that can take one; machines share bits beyond 62
    rank: Index  # breaks ties between equal ratios: the operation or family listed first
    first: Index  # a queue's leaf holds waiting[first:stop], highest ratio first
    stop: Index
    queue: Index  # the queue for which a stage's leaf stands


class Entry:
    """An operation or a node, with the value by which a list or a heap orders it."""

    value: float
    item: int


POLICY, RUN, OPERATION, PLACEMENT, STAGE, QUEUE, MACHINE, BATCH, NODE, ENTRY = map(
    dtype_of, (Policy, Run, Operation, Placement, Stage, Queue, Machine, Batch, Node, Entry)
)


class _Tables(NamedTuple):
    shop: Shop
    objective: Objective
    policy: Table[Policy]  # one row
    parameters: Floats  # of a user's formula
    priorities: Floats  # by job, for the index GIVEN; the highest goes first
    best_start: Floats  # by operation
    best_machine: Ints  # by operation
    run: Table[Run]  # one row
    operations: Table[Operation]
    stages: Table[Stage]
    queues: Table[Queue]
    machines: Table[Machine]
    queue_of: Ints  # by [stage, family]
    by_stage: Ints  # the operations, stage by stage
    arrivals: Table[Entry]  # for each stage, a heap by ready time
    kept: Table[Entry]  # the best operations of one queue (equation 6.2)
    candidate: Table[Entry]  # those of them that might make a batch
    offer: Table[Entry]  # the queue's best batch
    chosen: Table[Entry]  # the best batch of any queue
    # Extended shops only:
    placements: Table[Placement]  # by operation
    batches: Table[Batch]
    carried: Ints  # the chosen batch, and the later operations that are placed along with it
    departures: Floats  # for each stage, the starts of those that waited in its buffer, in order
    # Pruning only:
    nodes: Table[Node]
    waiting: Table[Entry]  # the operations in the window, leaf by leaf
    to_visit: Table[Entry]  # the stacks of the walks through a stage's tree and a queue's tree
    earlier_starts: Floats  # of recent passes, by [pass, position in `by_stage`]


class State(_Tables):
    """Everything that a run reads and writes."""

    EXTENDED = True


class BasicState(State):
    """For the thesis's shop, the kernel is compiled without what stands under `state.EXTENDED`."""

    EXTENDED = False


def new_state(shop: Shop, basic: bool, objective: Objective, parameters: Floats) -> State:
    """Allocate the working space for runs on a shop, which is `basic` if it is the thesis's."""
    count = len(shop.operations)
    extended_count = 0 if basic else count
    return (BasicState if basic else State)(
        shop,
        objective,
        policy=_table(1, POLICY),
        parameters=parameters,
        priorities=np.zeros(len(shop.jobs)),
        best_start=np.empty(count),
        best_machine=np.empty(count, np.int64),
        run=_table(1, RUN),
        operations=_table(count, OPERATION),
        stages=_table(len(shop.stages), STAGE),
        queues=_table(count, QUEUE),
        machines=_table(len(shop.machines), MACHINE),
        queue_of=np.empty(shop.recipes["setup"].shape, np.int64),
        by_stage=np.empty(count, np.int64),
        arrivals=_table(count, ENTRY),
        kept=_table(count, ENTRY),
        candidate=_table(count, ENTRY),
        offer=_table(count, ENTRY),
        chosen=_table(count, ENTRY),
        placements=_table(extended_count, PLACEMENT),
        batches=_table(extended_count, BATCH),
        carried=np.empty(extended_count, np.int64),
        departures=np.empty(extended_count),
        nodes=_table(4 * count, NODE),
        waiting=_table(count, ENTRY),
        to_visit=_table(2 * WALK_DEPTH, ENTRY),
        earlier_starts=np.empty((REMEMBERED_PASSES, count - extended_count)),
    )


def _table(rows: int, kind: np.dtype[Any]) -> Any:
    """Return an array of records that the kernel has yet to fill."""
    return np.empty(rows, kind)
