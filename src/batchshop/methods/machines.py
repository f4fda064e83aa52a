"""What a batch takes on a machine: time, room, setup and downtime. Every method asks here.

Stages s, machines m within a stage, families and jobs count from 0. `shop` is an instance's arrays,
best passed `by_reference`.
"""

import numpy as np

from batchshop.jit import inline
from batchshop.problem.tables import Arrays

NO_FAMILY = -1
# Sizes such as 0.1 do not add up exactly. The checker forgives more than this.
ROOM = 1 + 1e-10


@inline
def visit_time(shop: Arrays, s: int, job: int) -> float:
    """A job's own time or its family's, or 0 if it does not visit the stage."""
    return shop.visits[s, job] if len(shop.units) else shop.processing[s, shop.family[job]]


@inline
def job_time(shop: Arrays, s: int, m: int, job: int) -> float:
    """A visiting job's time on a machine, or ∞ if it may not use it. A batch takes the longest."""
    if not len(shop.units):
        return shop.processing[s, shop.family[job]]
    unit, lot = shop.line[s]["first"] + m, shop.lots[job]
    own = shop.unit_times[shop.units[unit]["row"], shop.family[job]]
    if own == np.inf or not shop.allowed[lot["row"], unit]:
        return np.inf
    return own if own > 0 and not lot["own_times"] else shop.visits[s, job]


@inline
def job_size(shop: Arrays, job: int) -> float:
    return shop.lots[job]["size"] if len(shop.units) else 1.0


@inline
def capacity(shop: Arrays, s: int, m: int, family: int) -> float:
    """The largest sum of sizes that fits, or 0 if the machine may not run the family."""
    if not len(shop.units):
        return float(shop.batch_size[s])
    unit = shop.units[shop.line[s]["first"] + m]
    if shop.unit_times[unit["row"], family] == np.inf:
        return 0.0
    return min(unit["capacity"], shop.recipes[s, family]["capacity"]) * ROOM


@inline
def first_state(shop: Arrays, s: int, m: int) -> tuple[float, int]:
    """When a machine is first free, and the family that it is then set up for."""
    if not len(shop.units):
        return 0.0, NO_FAMILY
    unit = shop.units[shop.line[s]["first"] + m]
    return unit["free_at"], unit["family"]


@inline
def setup_time(shop: Arrays, s: int, held: int, family: int) -> float:
    """The setup for a family, on a machine that is set up for `held`."""
    if not len(shop.units):
        return 0.0
    table = shop.line[s]["changeovers"]
    if table >= 0 and held != NO_FAMILY:
        return shop.changeovers[table, held, family]
    return shop.recipes[s, family]["setup"] if held != family else 0.0


@inline
def earliest_start(
    shop: Arrays, s: int, m: int, free: float, setup: float, ready: float, time: float
) -> float:
    """The first start from `ready` at which setup and batch fit after `free`, clear of downtime."""
    start = max(free + setup, ready)
    if not len(shop.down):
        return start
    unit = shop.units[shop.line[s]["first"] + m]
    span, high = unit["first_down"], unit["last_down"]
    while span < high:
        middle = (span + high) >> 1
        if shop.down[middle, 1] + setup > start:
            high = middle
        else:
            span = middle + 1
    # A batch that fits exactly must not be put off because 0.1 + 0.2 is above 0.3.
    time -= rounding(shop, s)
    while span < unit["last_down"] and start + time > shop.down[span, 0]:
        start = max(start, shop.down[span, 1] + setup)
        span += 1
    return start


@inline
def rounding(shop: Arrays, s: int) -> float:
    """By how much a time may pass a limit at this stage. The checker forgives more than this."""
    return 1e-7 * shop.line[s]["shortest"] if len(shop.units) else 0.0


@inline
def max_wait(shop: Arrays, s: int, family: int) -> float:
    return shop.recipes[s, family]["max_wait"] if len(shop.units) else np.inf


@inline
def buffer_size(shop: Arrays, s: int) -> float:
    return shop.line[s]["buffer"] if len(shop.units) else np.inf
