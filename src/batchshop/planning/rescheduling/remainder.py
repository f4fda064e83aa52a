"""What is left to do, stated as a shop of its own, so that methods need not know of the past."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools, Floats, Ints
from batchshop.planning.loads import Place
from batchshop.planning.rescheduling.earlier import EarlierPlan
from batchshop.planning.rescheduling.past import Past
from batchshop.problem.instance import Instance, with_parts, with_start_limits
from batchshop.problem.parts import Job, Stage, machines_of
from batchshop.problem.schedule import (
    Schedule,
    by_operation,
    findings,
    from_operations,
    to_operations,
)
from batchshop.problem.shop import NONE, Shop
from batchshop.problem.tabulate import read_only_shop


class Limits(NamedTuple):
    """What binds the remaining operations beyond the shop's own rules, by operation."""

    deadline: Floats  # the latest start of a job that is under way; ∞ for any other operation
    locked: Bools  # it keeps the machine and the start that the earlier plan gives it
    set_up_from: dict[Place, float]  # machines whose setup for a locked batch began before now


class Remainder(NamedTuple):
    """The operations that have yet to start. Its machines are free once the past is over."""

    instance: Instance
    unlimited: Instance  # the same without its `Limits`, and with no job in a buffer at first
    operations: Ints  # each of its operations' position in the whole shop

    def part_of(self, whole: Schedule) -> Schedule:
        """Return the remainder's part of a schedule, without what was on machines that are gone."""
        start, machine = to_operations(whole)
        start, machine = start[self.operations], machine[self.operations]
        return from_operations(self.instance, np.where(machine == NONE, np.nan, start), machine)

    def after(self, past: Past, part: Schedule) -> Schedule:
        """Return the whole schedule in which a schedule of the remainder follows the past."""
        start, machine = to_operations(past.schedule)
        start[self.operations], machine[self.operations] = to_operations(part)
        whole = from_operations(past.schedule.instance, start, machine)
        whole.recorded_end = past.schedule.recorded_end
        return whole


def next_operations(past: Past) -> Bools:
    """Tell which operations are the next ones of jobs that are under way."""
    previous = past.schedule.instance.shop.operations["previous"]
    return ~past.started & (previous != NONE) & past.started[previous]


def true_deadlines(past: Past) -> Floats:
    """Return the latest starts that `max_wait` sets for the jobs that are under way."""
    max_wait = past.schedule.instance.shop.operations["max_wait"]
    return np.where(next_operations(past), findings(past.schedule)["ready"] + max_wait, np.inf)


def remainder_of(
    earlier: EarlierPlan, past: Past, limits: Limits, jobs: Bools | None = None
) -> Remainder | None:
    """Return the remainder of all jobs or of the chosen ones, or None if it is empty."""
    whole = past.schedule.instance
    table = whole.shop.operations
    left = ~past.started if jobs is None else ~past.started & jobs[table["job"]]
    operations = np.flatnonzero(left)
    if not len(operations):
        return None
    firsts = operations[np.unique(table["job"][operations], return_index=True)[1]]
    unlimited = with_parts(whole, _stages(past, limits), _jobs(past, firsts))
    start, machine = to_operations(earlier.schedule)
    locked = limits.locked & (machine != NONE)
    latest = np.where(locked, start, limits.deadline)[operations]
    has_buffer = np.isfinite(whole.shop.stages["buffer"][table["stage"]])
    queued_from = np.where(has_buffer, findings(past.schedule)["queued_from"], np.inf)[firsts]
    if np.isinf(latest).all() and np.isinf(queued_from).all():
        return Remainder(unlimited, unlimited, operations)
    earliest = np.where(locked, start, 0.0)[operations]
    limited = with_start_limits(unlimited, earliest, latest, queued_from)
    limited.shop = _tied(limited.shop, np.where(locked, machine, NONE)[operations])
    closed = (locked & earlier.locked)[operations]
    limited.shop = _filled(limited.shop, np.where(closed, machine[operations], NONE))
    return Remainder(limited, unlimited, operations)


def ready_times(past: Past) -> Floats:
    """Return when each job is ready for its next operation.

    A job that has not started, or has no operation left, gets its release date.
    """
    whole = past.schedule.instance
    table, ready = whole.shop.operations, whole.shop.jobs["release"].copy()
    waiting = np.flatnonzero(next_operations(past))
    # Reported times may overlap, so that it need not be the last step that ends last.
    rested = past.schedule.completion[table["job"][waiting]] + table["min_wait"][waiting]
    np.maximum.at(ready, table["job"][waiting], rested)
    return ready


def setups_under_way(earlier: EarlierPlan, past: Past, margin: float) -> Bools:
    """Tell which operations have yet to start, in batches whose setups began before now."""
    old = earlier.schedule
    start = by_operation(old.instance, old.start)
    begin = start - findings(old)["setup"]
    return (
        ~past.started
        & ~earlier.not_run
        & (start >= past.now - margin)
        & (begin < past.now - margin)
    )


def _tied(shop: Shop, machine: Ints) -> Shop:
    """Return tables in which each operation may use only its `machine`, unless that is NONE."""
    operations, entries = shop.operations.copy(), [shop.machine_times]
    begin = len(shop.machine_times)
    for at in np.flatnonzero(machine != NONE):
        stage, old = operations["stage"][at], operations["machine_times"][at]
        times = np.full(shop.stages["machine_count"][stage], np.inf)
        number = machine[at] - shop.stages["first_machine"][stage]
        times[number] = shop.machine_times[old + number]
        entries.append(times)
        operations["machine_times"][at], begin = begin, begin + len(times)
    return read_only_shop(
        *shop._replace(operations=operations, machine_times=np.concatenate(entries))
    )


def _filled(shop: Shop, machine: Ints) -> Shop:
    """Return tables in which no further job fits into a locked batch.

    `machine` is that of each locked operation, and otherwise NONE. The first operation of each such
    batch grows by the capacity that is spare.
    """
    operations, batches = shop.operations.copy(), defaultdict(list)
    for at in np.flatnonzero(machine != NONE).tolist():
        batches[machine[at], operations["earliest_start"][at]].append(at)
    for (on, _), members in batches.items():
        stage, family = (operations[name][members[0]] for name in ("stage", "family"))
        of_family = shop.recipes["capacity"][stage, family]
        spare = min(shop.machines["capacity"][on], of_family) - operations["size"][members].sum()
        operations["size"][members[0]] += max(spare, 0.0)
    return read_only_shop(*shop._replace(operations=operations))


def _jobs(past: Past, firsts: Ints) -> list[Job]:
    """Return each job as one that is released at its first remaining operation."""
    whole, ready = past.schedule.instance, ready_times(past).tolist()
    table, jobs = whole.shop.operations[firsts], []
    for index, step, previous in zip(
        *(table[name].tolist() for name in ("job", "step", "previous")), strict=True
    ):
        job = whole.jobs[index]
        if previous != NONE:
            position = {"first_step" if job.route else "first_stage": step + 1}
            job = job._replace(release=ready[index], **position)
        jobs.append(job)
    return jobs


def _stages(past: Past, limits: Limits) -> list[Stage]:
    """Return the stages with each machine set up as the past leaves it.

    None is free before now, which holds back setups as well as batches.
    """
    whole = past.schedule.instance
    family = {(load.stage, load.machine): whole.family_names[load.family] for load in past.loads}
    stages = []
    for number, stage in enumerate(whole.stages, 1):
        fleet = []
        for on, machine in enumerate(machines_of(stage), 1):
            place = number, on
            opens = limits.set_up_from.get(place, past.now)
            free_at = max(opens, machine.free_at, past.busy_until.get(place, 0.0))
            fleet.append(
                replace(machine, free_at=free_at, family=family.get(place, machine.family))
            )
        stages.append(stage._replace(machines=fleet))
    return stages
