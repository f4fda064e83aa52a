"""An order of groups under annealing, with the state of the whole shop between each two of them."""

from typing import Any, NamedTuple

import numpy as np

from batchshop.arrays import Floats, Index, Ints, Table, dtype_of
from batchshop.methods.search.state import State as GeneralState
from batchshop.problem.objective import Objective
from batchshop.problem.shop import Shop

# The most jobs in a group, places of a buffer that are used, and groups that one move changes.
WIDTH, PLACES, MOST_COPIES = 32, 64, 12
# Moves stay within a window of so many groups, which rolls along the order by ADVANCE at each step.
# They are timed as far as MARGIN groups past it.
WINDOW, MARGIN, ADVANCE = 16, 2, 4
# A row is a snapshot of the shop after some groups. Its columns are the cost and the latest end so
# far, the four times of the last `Group`, and from MACHINES on the state of each `Stage`.
COST, LATEST, START, IDLE, END, WAITED, MACHINES = range(7)


class Job:
    """A job as a member of a group."""

    release: float
    due: float
    weight: float
    size: float
    time: float  # of all its operations
    first: Index  # its first operation
    route: Index
    rank: Index  # its place by due date


class Route:
    """A sequence of stages with a family at each. Only jobs of one route can form a group."""

    steps: Index
    uniform: bool  # they also have the same times on the same machines


class Group:
    """Jobs of one route. Its times are those of its last timing, or those that a move plans."""

    load: float  # the sum of its jobs' sizes
    start: float  # its last start at its first step
    idle: float  # how long that machine had been idle by then
    end: float  # its last end
    waited: float  # how long the job of that start waited at later steps, which absorbs a delay
    estimate: float  # its jobs' cost at these times
    gap: float  # how much higher that is than the estimate of the group which it replaces
    copied_in: int  # the trial that made it
    listed_in: int  # the last trial that found it in the order
    route: Index
    size: Index  # the number of its jobs


class Stage:
    """Where a stage's part of a row lies.

    That has each machine's free time and family, and then when each place of the buffer is free.
    """

    price: float  # what the groups past the window lose for each time unit of a machine's delay
    first: Index
    places: Index
    stop: Index
    limited: bool  # it has a waiting limit or a buffer
    buffered: bool


class Price:
    """A fading mean of the estimates of a stage's price."""

    sum: float
    count: float


class Visit:
    """One job of the group that is being timed, at one step."""

    ready: float
    start: float
    end: float
    hold: float  # it may not end sooner
    idle: float  # how long its machine had been idle
    machine: Index


class Run:
    """The numbers that the kernels share."""

    cost: float
    best: float
    priced_cost: float  # what is annealed: the cost to the window's end + priced machine time
    base_price: float  # the least price of a machine's time
    delay: float  # the delay by which prices are estimated
    unit: float  # of the temperature
    on_time: float  # a job that is late by less than this is on time
    slight: float  # a change below this counts for less in the uphill rate
    count: int  # the length of the order
    low: int  # the window's first position
    after: int  # how many groups follow the window
    unseen: int  # how many of those are not timed

    # The trial.
    trial: int
    trial_count: int
    first: int  # the first position that it changes
    stop: int  # from here on, the same groups have gone before as in the present order
    last: int  # the last position at which `State.trial` differs from `State.order`
    spares: int  # the length of `State.spare`
    taken: int  # how many of those it has taken as copies
    emptied: int
    gap: float  # the sum of the copies' gaps

    random: int
    work: int
    tried: int
    uphill: float


class State(NamedTuple):
    """Everything that the kernels of this annealer read and write."""

    shop: Shop
    objective: Objective
    run: Table[Run]  # one row
    jobs: Table[Job]
    routes: Table[Route]
    stages: Table[Stage]
    capacities: Floats  # by [route, step], of the largest machine
    groups: Table[Group]
    members: Ints  # by [group, place], in order of rank
    order: Ints  # the group at each position
    trial: Ints  # the same under trial. A move changes copies, never the groups in `order`
    spare: Ints  # the groups that are not in use
    rows: Floats  # by [position, column]
    trial_rows: Floats
    prices: Table[Price]  # by [unseen groups ÷ (2 × ADVANCE), stage]
    visits: Table[Visit]  # by [step, place]
    step_costs: Floats  # what its batches cost beside their jobs, by step
    pool: Ints  # room for the jobs of two groups
    leaving: Floats  # room for the starts of a group's waiting jobs
    best_position: Ints  # by job, in the best order
    start: Floats  # by operation, after a timing of the whole order
    machine: Ints


def new_state(general: GeneralState, seed: int) -> State:
    """Return a state without groups, for the shop and objective of the general search."""
    shop, members = general.shop, general.members
    count, stage_count, operations = len(shop.jobs), len(shop.stages), shop.operations
    first, stop = shop.jobs["first"], shop.jobs["last"] + 1
    numbers: dict[bytes, int] = {}
    jobs = _table(Job, count)
    jobs["route"] = [
        numbers.setdefault(members["recipe"][a:b].tobytes(), len(numbers))
        for a, b in zip(first, stop, strict=True)
    ]
    jobs["release"], jobs["size"] = operations["earliest_start"][first], operations["size"][first]
    jobs["due"], jobs["weight"], jobs["first"] = shop.jobs["due"], shop.jobs["weight"], first
    jobs["time"] = np.add.reduceat(members["time"] + operations["min_wait"], first)
    jobs["rank"] = np.lexsort((jobs["release"], jobs["due"])).argsort()

    routes, capacities = _table(Route, len(numbers)), np.zeros((len(numbers), stage_count))
    for route, job in enumerate(np.unique(jobs["route"], return_index=True)[1]):
        recipes = general.recipes[members["recipe"][first[job] : stop[job]]]
        routes[route] = len(recipes), recipes["uniform"].all() and not general.run["ranged"][0]
        capacities[route, : len(recipes)] = recipes["capacity"]

    stages, machines = _table(Stage, stage_count), shop.stages["machine_count"]
    stages["buffered"] = shop.stages["buffer"] < count
    waits = np.bincount(operations["stage"], np.isfinite(operations["max_wait"]), stage_count)
    stages["limited"] = stages["buffered"] | (waits > 0)
    places = stages["buffered"] * np.minimum(shop.stages["buffer"], PLACES).astype(np.int64)
    stages["stop"] = MACHINES + np.cumsum(2 * machines + places)
    stages["places"] = stages["stop"] - places
    stages["first"] = stages["places"] - 2 * machines
    rows = np.zeros((2, count + 2, stages["stop"][-1]))
    columns = (stages["first"] - 2 * shop.stages["first_machine"])[shop.machines["stage"]]
    columns += 2 * np.arange(len(columns), dtype=columns.dtype)
    rows[0, 0, columns], rows[0, 0, columns + 1] = shop.machines["free_at"], shop.machines["family"]

    run, room = _table(Run, 1), count + MOST_COPIES + 2
    run["on_time"], run["best"], run["random"] = general.run["on_time"], np.inf, seed
    return State(
        shop=shop,
        objective=general.objective,
        run=run,
        jobs=jobs,
        routes=routes,
        stages=stages,
        capacities=capacities,
        groups=_table(Group, room),
        members=np.zeros((room, WIDTH), np.int64),
        order=np.arange(room),
        trial=np.arange(room),
        spare=np.arange(room),
        rows=rows[0],
        trial_rows=rows[1],
        prices=_table(Price, (count // (2 * ADVANCE) + 1, stage_count)),
        visits=_table(Visit, (stage_count, WIDTH)),
        step_costs=np.zeros(stage_count),
        pool=np.zeros(2 * WIDTH, np.int64),
        leaving=np.zeros(WIDTH),
        best_position=np.zeros(count, np.int64),
        start=np.zeros(len(operations)),
        machine=np.zeros(len(operations), np.int64),
    )


def _table(row: type, shape: int | tuple[int, int]) -> Any:
    return np.zeros(shape, dtype_of(row))
