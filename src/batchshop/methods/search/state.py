"""The schedule under annealing: batches of operations, in one list that is sorted by start.

A move plans new starts or members for a few batches (`edits.py`). The list is then timed from the
first of these until the old times return (`retiming.py`), and the trial is kept or undone.

The first rows of `State.batches` are not in the list. Row m stands for the past of machine m: it
ends when the machine is first free. One more machine, `Run.nowhere`, takes the batches that are
empty or have yet to be given a machine.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Index, Ints, Table, dtype_of
from batchshop.problem.objective import Objective
from batchshop.problem.shop import NONE, Shop
from batchshop.problem.tabulate import least_times
from batchshop.problem.timing import LOAD_ROUNDING, TIME_ROUNDING

# One trial opens at most this many batches, and makes at most this many edits of each kind.
MOST_EDITS = 2000
# Repacking considers at most this many batches.
RELATIVES = 48


class Member:
    """An operation as a member of a batch, with copies of the fields that moves read most."""

    time: float  # on its fastest machine
    size: float
    due: float  # the job's due date, less the time that its later operations need
    weight: float
    wait_before: float  # how long it waited for its start before this trial moved it
    wait_after: float  # how long its job then waited for the next operation
    moved_in: int  # the last trial that moved it
    batch: Index
    sibling: Index  # the next member of its batch, or NONE
    previous: Index
    next: Index
    last: Index  # its job's last operation
    recipe: Index  # its stage and family; operations of one recipe may share a batch
    home: Index  # its batch in the plan that is to be kept steady, or NONE


class Batch:
    """Operations that run together. Its times are planned by a move, and then timed."""

    start: float
    end: float
    time: float  # how long it runs on its machine
    load: float  # the sum of its members' sizes
    ready: float  # when all its members can start
    free: float  # when its machine came free for it
    span: float  # from then to its end
    cost: float  # its part of the objective, with the jobs that end in it
    guide: float  # its part of the secondary objective; see `costs.py`
    violation: float  # how far it breaks a limit, as a time
    hold: float  # it may not start sooner, or its jobs would wait too long afterwards
    unheld_ready: float  # `ready`, if no batch were held back
    unheld_start: float  # `start`, likewise
    arrival: float  # when its first member took a place in the stage's buffer
    saved_in: int  # the last trial that saved it for undoing
    machine: Index
    before: Index  # the batch before it on its machine
    first: Index  # its first member, or NONE
    count: Index
    stage: Index
    family: Index
    recipe: Index
    home: Index  # the `Home` that it continues, else that of the batch before; it shows overtaking
    holds: Index  # how often this trial has held it back
    edited: bool  # this trial has changed its members or its place
    placed: bool  # this trial has changed its place
    unassigned: bool  # the timing is to choose its machine
    pending: bool  # its members, or their ready times, have changed since it was timed


class Recipe:
    """What the moves know of one family at one stage."""

    capacity: float  # of the largest machine
    uniform: bool  # its operations have the same times on the same machines
    batching: bool  # some two of them may fit into one batch


class Stage:
    """A stage during a trial."""

    buffer_changed_until: float  # the trial has changed who waits here up to this moment
    unsettled: int  # how many of its machines are unsettled
    identical: bool  # its machines differ only in when they are free


class Machine:
    """A machine at the cursor."""

    unsettled_in: int  # this trial, if its next batch may have to be timed again
    last: Index  # its last batch before the cursor
    stage: Index


class Home:
    """A batch of the plan that is to be kept steady. They are numbered in order of start."""

    machine: Index
    count: Index
    first: Index  # its first operation


class Transfer:
    """Where an operation stood before the trial took it out of a batch."""

    operation: Index
    batch: Index
    ahead: Index  # the members before and after it
    behind: Index


class Run:
    """The numbers that the kernels share."""

    # The current schedule and the best one. `cost` includes `latest_end` at its weight.
    cost: float
    guide: float
    violation: float
    latest_end: float
    count: int  # the length of the list
    best_cost: float
    best_guide: float
    best_violation: float
    best_count: int

    # What is annealed: cost + guide + penalty × violation.
    penalty: float
    change_cost: float
    end_guide: float  # the guide's weights; see `costs.py`
    late_guide: float
    batch_guide: float
    reassign_share: float
    delay_price: float  # what repacking takes a time unit of a machine to be worth
    tidying: bool  # the cost may not rise, and only the guide is annealed

    # Constants of the shop.
    mean_time: float
    slight: float  # a change below this counts for less in the uphill rate
    on_time: float  # a job that is late by less than this is on time
    nowhere: int
    limited: bool  # the shop has waiting limits, buffers or latest starts
    ranged: bool  # some operation has a `max_time`

    # The trial.
    trial: int
    cursor: int  # the batches before this position are timed
    lowest: int  # the first position that the timing has visited
    edits_from: float  # the earliest start of an edited batch
    places_until: float  # the latest start from or to which a batch was moved
    settles_from: int  # no machine settles before this position
    pending: int  # how many batches are pending
    unsettled: int  # how many machines are unsettled
    buffer_changed: bool
    delay: float  # how much later the machines come free at the cursor, in sum
    cost_change: float
    guide_change: float
    violation_change: float
    new_latest_end: float
    old_count: int
    saved: int  # the lengths of the three logs, and of `State.moved`
    transfers: int
    rotations: int
    moved: int
    follow: int  # how the jobs' other operations follow the move; see `moves/follow.py`
    reassign: bool  # every batch that is timed again chooses its machine again
    any_machine: bool  # batches may be filled for another machine than their own
    stretch: float  # refilling may prolong a batch by this factor
    hold_own: bool  # a full buffer holds back the batch being timed, not the latest arrival
    loading: bool
    failed: bool

    # Counters.
    random: int
    focus: int  # the position of the batch that was tried last
    costly: int  # the length of `State.costly`
    work: int
    best_saved_at: int
    tried: int
    uphill: float


class State(NamedTuple):
    """Everything that the kernels of the general search read and write."""

    shop: Shop
    objective: Objective
    run: Table[Run]  # one row
    members: Table[Member]  # by operation
    batches: Table[Batch]
    recipes: Table[Recipe]
    stages: Table[Stage]
    machines: Table[Machine]
    homes: Table[Home]
    order: Ints  # the list, and after it the batches that are not in use
    costly: Ints  # the operations that end a late job, or whose batch breaks a limit
    moved: Ints  # the operations that the trial has moved
    pool: Ints  # room for the members of two batches
    relatives: Ints  # and for the batches that they may join
    waits: Floats  # by [wait, from or to or jobs or operation]; room for checking a buffer
    # The logs by which a trial is undone.
    words: Ints  # the memory of `batches`, by [batch, word], through which a row is copied whole
    saved_words: Ints
    saved: Ints  # the batch to which each row of `saved_words` belongs
    transfers: Table[Transfer]
    rotations: Ints  # by [rotation, from or to]: a batch moved between these positions
    # The best schedule, by operation.
    best_start: Floats
    best_machine: Ints


WORDS = dtype_of(Batch).itemsize // 8
_dtype_of = cache(dtype_of)


def _table(row: type, length: int) -> Any:
    return np.zeros(length, _dtype_of(row))


def new_state(shop: Shop, objective: Objective, seed: int) -> State:
    """Return the state of a search that has yet to load a schedule."""
    operations, machines = len(shop.operations), len(shop.machines)
    members, recipes = _members_and_recipes(shop)
    slots = operations + min(4 * operations, MOST_EDITS)
    batches = _table(Batch, machines + 1 + slots)
    batches["end"][:machines] = shop.machines["free_at"]
    batches["family"][:machines] = shop.machines["family"]
    batches["start"], batches["home"] = -np.inf, NONE
    stages, at_cursor = _table(Stage, len(shop.stages)), _table(Machine, machines + 1)
    stages["identical"] = [has_identical_machines(shop, stage) for stage in range(len(stages))]
    at_cursor["stage"][:machines] = shop.machines["stage"]
    run = _table(Run, 1)
    run["random"], run["nowhere"], run["mean_time"] = seed, machines, members["time"].mean()
    run["on_time"] = TIME_ROUNDING * members["time"].min()
    buffered = np.isfinite(shop.stages["buffer"]).any()
    limits = np.minimum(shop.operations["max_wait"], shop.operations["latest_start"])
    run["limited"] = buffered | np.isfinite(limits).any()
    run["ranged"] = np.isfinite(shop.operations["max_time"]).any()
    run["best_cost"] = run["best_violation"] = np.inf
    return State(
        shop=shop,
        objective=objective,
        run=run,
        members=members,
        batches=batches,
        recipes=recipes,
        stages=stages,
        machines=at_cursor,
        homes=_table(Home, operations),
        order=np.arange(machines + 1, len(batches)),
        costly=np.zeros(operations, np.int64),
        moved=np.zeros(operations, np.int64),
        pool=np.zeros(operations, np.int64),
        relatives=np.zeros(RELATIVES + 1, np.int64),
        waits=np.zeros((operations, 4)),
        words=batches.view(np.int64).reshape(len(batches), WORDS),
        saved_words=np.zeros((slots, WORDS), np.int64),
        saved=np.zeros(slots, np.int64),
        transfers=_table(Transfer, MOST_EDITS),
        rotations=np.zeros((MOST_EDITS, 2), np.int64),
        best_start=np.zeros(operations),
        best_machine=np.zeros(operations, np.int64),
    )


def has_identical_machines(shop: Shop, stage: int) -> bool:
    """Tell whether all that matters of a stage's machines is when each is free."""
    row, operations = shop.stages[stage : stage + 1], shop.operations
    machines = shop.machines[shop.machines["stage"] == stage]
    entries = np.unique(operations["machine_times"][operations["stage"] == stage])
    times = shop.machine_times[entries[:, None] + np.arange(len(machines))]
    return bool(
        (times == times[:, :1]).all()
        and machines["always_open"].all()
        and not (np.ptp(machines["capacity"]) or np.ptp(machines["min_load"]))
        and not shop.recipes["setup"][stage].any()
        and row["changeover_times"][0] == row["changeover_costs"][0] == NONE
    )


def _members_and_recipes(shop: Shop) -> tuple[Table[Member], Table[Recipe]]:
    operations, job = shop.operations, shop.jobs[shop.operations["job"]]
    stage, family = operations["stage"].astype(np.int64), operations["family"]
    _, first, recipe = np.unique(stage * (family.max() + 1) + family, True, True)

    members = _table(Member, len(operations))
    for field in ("size", "previous", "next"):
        members[field] = operations[field]
    members["time"], members["weight"] = least_times(shop), job["weight"]
    members["last"], members["recipe"], members["home"] = job["last"], recipe, NONE
    work = np.cumsum(members["time"] + operations["min_wait"])
    members["due"] = job["due"] - (work[job["last"]] - work)

    recipes = _table(Recipe, len(first))
    largest = np.maximum.reduceat(shop.machines["capacity"], shop.stages["first_machine"])
    own = shop.recipes["capacity"][stage[first], family[first]]
    recipes["capacity"] = np.minimum(largest[stage[first]], own) * (1 + LOAD_ROUNDING)
    differs = np.zeros(len(operations), bool)
    for field in ("time", "machine_times"):
        differs |= operations[field] != operations[field][first[recipe]]
    recipes["uniform"] = np.bincount(recipe, differs) == 0
    smallest = np.full(len(first), np.inf)
    np.minimum.at(smallest, recipe, operations["size"])
    recipes["batching"] = (np.bincount(recipe) > 1) & (2 * smallest <= recipes["capacity"])
    return members, recipes
