"""From a table's orders to the shop's jobs: splitting large orders, and a job's own max_time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from batchshop import limits
from batchshop.io.tables.table import Table, some
from batchshop.problem.parts import Job, Machine, Stage, Step
from batchshop.problem.routes import Router, Visit, default_family

_ROUNDING = 1e-12  # of a size: 0.3 fills three loads of 0.1, and leaves no remainder


class Lot(NamedTuple):
    """A job as a row of its table states it, with the fields that a Job does not hold."""

    row: int
    job: Job
    quantity: float | None = None
    max_time: float | None = None


def split_orders(
    orders: Sequence[Lot], stages: Sequence[Stage], router: Router, table: Table
) -> list[Lot]:
    """Split each order that is too large for a stage of its route into full loads and a remainder.

    A full load is the most that the tightest of its remaining steps can take in one batch. The
    lots of order A are called A/1, A/2 and so on, and share its weight and quantity by size.
    """
    lots: list[Lot] = []
    counts: dict[str, int] = {}
    ids = {order.job.id for order in orders}
    for index, order in enumerate(orders):
        job = order.job
        full = min((_capacity(visit, stages) for visit in router.visits(job)), default=math.inf)
        count = math.ceil(job.size / full * (1 - _ROUNDING))
        if job.size <= full:
            lots.append(order)
        elif len(lots) + count + len(orders) - index - 1 > limits.JOBS:
            cause = f"{count:,} lots of {full:.10g} take the shop past the limit of {limits.JOBS:,}"
            table.fault(order.row, "size", f"{cause} jobs")
        elif clashes := ids.intersection(f"{job.id}/{n + 1}" for n in range(count)):
            table.fault(
                order.row, "job", f"its lot would be called {min(clashes)!r}, as another job is"
            )
        else:
            counts[job.id] = count
            lots += _lots_of(order, full, count)
    if counts:
        listed = some(f"{name!r} into {count}" for name, count in counts.items())
        table.note(f"orders too large for a batch are split into lots: {listed}")
    elif "size" not in table.columns:
        table.note("no order is split, since no column gives sizes; --column size=TITLE names one")
    return lots


def with_max_time(lot: Lot, job: Job, router: Router, table: Table) -> Job:
    """Give the job a route of its one remaining step, since only a step holds a `max_time`."""
    if lot.max_time is None:
        return job
    visit, *others = router.visits(job)
    if others:
        cause = f"job {job.id!r} has {len(others) + 1} steps; give it in the sheet of routes"
        if (title := table.columns["max_time"].title) == "max_time":
            table.fault(lot.row, "max_time", f"is for a job with one step, but {cause}")
        else:  # it may be a column of the user's own
            table.note(f"{title!r} limits only jobs with one step; others need the sheet of routes")
        return job
    if steps := router.steps(job):
        route = [*steps[:-1], replace(steps[-1], max_time=min(lot.max_time, visit.max_time))]
    else:
        time = visit.time if visit.own_time else None
        route = [Step(visit.stage + 1, time=time, max_time=lot.max_time)]
    return job._replace(family=default_family(job), route=route, times=None, first_stage=1)


def _capacity(visit: Visit, stages: Sequence[Stage]) -> float:
    """Return the largest batch at a step, or ∞ if no machine may run it, which validation names."""
    stage = stages[visit.stage]
    capacities = [
        machine.batch_size or stage.batch_size
        for machine in stage.fleet or [Machine()]
        if (machine.families is None or visit.family in machine.families)
        and (visit.machines is None or machine.name in visit.machines)
        and (visit.time < math.inf or visit.family in (machine.times or ()))
    ]
    largest: float = max(capacities, default=math.inf)
    return min(largest, (stage.batch_sizes or {}).get(visit.family, math.inf))


def _lots_of(order: Lot, full: float, count: int) -> Iterator[Lot]:
    job = order.job
    remainder = min(full, float(f"{job.size - (count - 1) * full:.12g}"))
    for number, size in enumerate([*[full] * (count - 1), remainder], 1):
        lot = job._replace(
            id=f"{job.id}/{number}",
            family=job.family if isinstance(job.route, str) else default_family(job),
            size=size,
            weight=job.weight * size / job.size,
            order=job.order or job.id,
        )
        yield order._replace(job=lot, quantity=order.quantity and order.quantity * size / job.size)
