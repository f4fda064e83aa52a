"""The limits of jobs that are under way, and which of them the past has put out of reach.

A job that has left one machine must start on the next within its `max_wait`, and takes a place in
the buffer meanwhile. After a delay or a breakdown that may be impossible. Such a breach is named
and stops nothing. Every other job is held to the true limits.
"""

from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools, Floats
from batchshop.methods.base import Settings
from batchshop.methods.runner import load
from batchshop.planning.lateness import tolerance
from batchshop.planning.rescheduling.earlier import EarlierPlan
from batchshop.planning.rescheduling.past import Past
from batchshop.planning.rescheduling.remainder import (
    Limits,
    Remainder,
    next_operations,
    remainder_of,
    true_deadlines,
)
from batchshop.planning.soonest import soonest_alone
from batchshop.problem.checker import Violation, assess
from batchshop.problem.feasibility import Breach
from batchshop.problem.objective import Measures, Objective
from batchshop.problem.schedule import Schedule, findings, to_operations
from batchshop.problem.shop import NONE

# The jobs under way are few, so a short search shows whether their limits can be kept. It counts
# iterations, so that `solve` and `check` come to the same verdict.
_TRIAL = Settings(objective=Objective(flow_time=1.0), iterations=30_000)


class Waivers(NamedTuple):
    """The limits that no plan is held to, by operation."""

    overdue: Bools  # it cannot start within its `max_wait`
    crowded: Bools  # it waits at a stage whose buffer the jobs under way overfill
    soonest: Floats  # for one that is overdue, a start that is known to be within reach

    @property
    def number(self) -> int:
        """How many operations have a waiver."""
        return int(np.count_nonzero(self.overdue | self.crowded))


class Verdict(NamedTuple):
    """What the checker says of a whole plan, with the past taken as a fact."""

    measures: Measures
    breaches: list[str]  # of the past, or made unavoidable by it, with the latest first
    violations: list[str]  # of what lies ahead


def waivers_of(earlier: EarlierPlan, past: Past, limits: Limits) -> Waivers:
    """Find the limits that are out of reach even if the jobs under way have the shop to themselves.

    Those that a job cannot keep alone are waived first. Then, while the best trial schedule breaks
    the limits of more jobs, theirs are waived too.
    """
    shop = past.schedule.instance.shop
    job, stage = shop.operations["job"], shop.operations["stage"]
    waiting, deadline = next_operations(past), true_deadlines(past)
    overdue, crowded = np.zeros((2, len(job)), bool)
    soonest = np.full(len(job), np.inf)
    limited = waiting & (np.isfinite(deadline) | np.isfinite(shop.stages["buffer"][stage]))
    jobs = np.isin(np.arange(len(shop.jobs)), job[limited | limits.locked])
    if not limited.any() or not (trial := remainder_of(earlier, past, limits, jobs)):
        return Waivers(overdue, crowded, soonest)
    margin, at = tolerance(trial.instance), trial.operations
    overdue[at] = soonest_alone(trial.unlimited)[0] > deadline[at] + margin
    while trial := remainder_of(
        earlier, past, limits._replace(deadline=np.where(overdue, np.inf, deadline)), jobs
    ):
        attempt, violations = _best_attempt(trial)
        soonest[at] = to_operations(attempt)[0]
        at_fault = [job[at[v.operation]] for v in violations if v.breach is not Breach.BUFFER]
        more = np.isin(job, at_fault) & np.isfinite(deadline) & ~overdue
        if not more.any():
            full = [stage[at[v.operation]] for v in violations if v.breach is Breach.BUFFER]
            crowded = waiting & np.isin(stage, full)
            break
        overdue |= more
    return Waivers(overdue, crowded, soonest)


def judge(plan: Schedule, earlier: EarlierPlan, past: Past, waivers: Waivers) -> Verdict:
    """Check a whole plan, and tell the breaches that the past is to blame for from the others."""
    measures, found = assess(plan.instance, plan)
    start, _ = to_operations(plan)
    waived = {Breach.MAX_WAIT: waivers.overdue, Breach.BUFFER: waivers.crowded}
    breaches, violations, predating = [], [], _predating(past)
    for each in found:
        at = each.operation
        if at != NONE and (past.started[at] or (each.breach in waived and waived[each.breach][at])):
            excused = each.breach is Breach.EARLY and predating[at]
            if not excused and not _is_phantom_setup(each, earlier, past):
                breaches.append(each)
        else:
            violations.append(each.text)
    breaches.sort(key=lambda each: -start[each.operation])
    return Verdict(measures, [each.text for each in breaches], violations)


def _best_attempt(trial: Remainder) -> tuple[Schedule, list[Violation]]:
    """Schedule by a dispatching rule, and by search if that breaks a limit."""
    for method in ("fifo", "search"):
        attempt = load(method, trial.instance)(trial.instance, _TRIAL).schedule
        if not (violations := assess(trial.instance, attempt)[1]):
            break
    return attempt, violations


def _is_phantom_setup(breach: Violation, earlier: EarlierPlan, past: Past) -> bool:
    """Tell whether a setup only seems to be missing, since the batch before it is gone."""
    if breach.breach is not Breach.NO_SETUP:
        return False
    operations = past.schedule.instance.shop.operations
    step, job, stage = (operations[name][breach.operation] for name in ("step", "job", "stage"))
    place, start = (stage + 1, past.schedule.machine[step, job]), past.schedule.start[step, job]
    return any((row.stage, row.machine) == place and row.start < start for row in earlier.gone)


def _predating(past: Past) -> Bools:
    """Tell which operations can be early only because the shop's time 0 was moved past them."""
    operations, start = past.schedule.instance.shop.operations, to_operations(past.schedule)[0]
    rested = findings(past.schedule)["ready"] + operations["min_wait"]
    in_turn: Bools = (operations["previous"] == NONE) | (start >= rested)
    return in_turn & (operations["earliest_start"] == 0)
