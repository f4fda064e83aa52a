"""An earlier plan at a moment: what has happened, and what a new plan is held to."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Bools
from batchshop.planning.lateness import tolerance
from batchshop.planning.rescheduling.earlier import EarlierPlan
from batchshop.planning.rescheduling.past import past_of
from batchshop.planning.rescheduling.remainder import (
    Limits,
    Remainder,
    remainder_of,
    setups_under_way,
    true_deadlines,
)
from batchshop.planning.rescheduling.waiting import Verdict, Waivers, judge, waivers_of
from batchshop.problem.feasibility import Breach
from batchshop.problem.schedule import Schedule, by_operation, by_step, findings


class Terms(NamedTuple):
    """What a new plan is held to."""

    limits: Limits
    waivers: Waivers
    setups_go_on: bool  # the batches whose setups have begun are locked, to keep a limit in reach


class Situation:
    """An earlier plan at a moment. Raises InputError if it cannot be told what has happened."""

    def __init__(self, earlier: EarlierPlan, now: float) -> None:
        self.earlier, self.past = earlier, past_of(earlier, now)
        self.instance = earlier.schedule.instance
        self.locked: Bools = earlier.locked & ~self.past.started
        self._tolerance = tolerance(self.instance)
        self._setting_up = setups_under_way(earlier, self.past, self._tolerance)

    @cached_property
    def old_plan(self) -> Schedule:
        """The earlier plan with the past's real ends, and without what should have run by now."""
        old, instance = self.earlier.schedule, self.instance
        missed = by_operation(instance, old.start) < self.past.now - self._tolerance
        dropped = by_step(instance, (missed | self.earlier.not_run) & ~self.past.started, False)
        start = np.where(dropped, np.nan, old.start)
        return Schedule(instance, start, old.machine * ~dropped, self.past.schedule.recorded_end)

    def judge(self, plan: Schedule) -> Verdict:
        """Check a whole plan that has this past. Waivers are sought only if it has violations."""
        none = np.zeros(len(self.past.started), bool)
        verdict = judge(
            plan, self.earlier, self.past, Waivers(none, none, np.full(len(none), np.inf))
        )
        if not verdict.violations:
            return verdict
        return judge(plan, self.earlier, self.past, self.terms.waivers)

    def remainder(self, hurry: bool) -> Remainder | None:
        """Return what is left to do, or None if nothing is.

        A job that cannot meet its `max_wait` gets no deadline. With `hurry`, it must start as soon
        as it can instead.
        """
        limits, waivers, _ = self.terms
        in_reach = np.fmax(waivers.soonest, limits.deadline) if hurry else np.inf
        deadline = np.where(waivers.overdue, in_reach, limits.deadline)
        return remainder_of(self.earlier, self.past, limits._replace(deadline=deadline))

    @cached_property
    def terms(self) -> Terms:
        """What a new plan is held to.

        A setup that has begun starts again, unless one of its jobs has a locked batch to reach, or
        its going on keeps more limits in reach.
        """
        job, first = self.instance.shop.operations["job"], findings(self.old_plan)["first"]
        can_go_on = self._setting_up & self._in_feasible_batch
        hurried = np.isin(first, first[can_go_on & np.isin(job, job[self.locked])])
        held = self.locked | (can_go_on & hurried)
        waivers = waivers_of(self.earlier, self.past, self._limits(held & self._setting_up))
        if waivers.number and (self._setting_up & ~held).any():
            sooner = waivers_of(self.earlier, self.past, self._limits(can_go_on))
            if sooner.number < waivers.number:
                held, waivers = self.locked | can_go_on, sooner
        return Terms(self._limits(held), waivers, setups_go_on=bool((held & ~self.locked).any()))

    @cached_property
    def _in_feasible_batch(self) -> Bools:
        """By operation, whether its batch of the old plan follows the past and breaks no rule."""
        found, previous = findings(self.old_plan), self.instance.shop.operations["previous"]
        follows = (previous < 0) | self.past.started[previous]
        faulty = ~follows | (found["breaches"] & ~(Breach.MAX_WAIT | Breach.BUFFER) != 0)
        return ~np.isin(found["first"], found["first"][faulty])

    def _limits(self, locked: Bools) -> Limits:
        """Return the true limits with these operations locked. Their setups may have begun."""
        old, stage = self.old_plan, self.instance.shop.operations["stage"]
        begin = by_operation(self.instance, old.start) - findings(old)["setup"]
        machine = by_operation(self.instance, old.machine)
        set_up_from = {
            (int(stage[at]) + 1, int(machine[at])): float(begin[at])
            for at in np.flatnonzero(locked & self._setting_up)
        }
        return Limits(true_deadlines(self.past), locked, set_up_from)

    def old_plan_stands(self) -> bool:
        """Tell whether the old plan can go on as it is."""
        old, ahead = self.old_plan, ~self.past.started
        if np.isnan(by_operation(self.instance, old.start)).any() or self.judge(old).violations:
            return False
        # Without the jobs that are gone, it may have setups at times that are taken or past.
        begin = by_operation(self.instance, old.start) - findings(old)["setup"]
        stage = self.instance.shop.operations["stage"] + 1
        machine = by_operation(self.instance, old.machine)
        taken = any(
            (
                begin[ahead & (stage == place[0]) & (machine == place[1])]
                < end - 2 * self._tolerance
            ).any()
            for place, end in self.past.busy_until.items()
        )
        return not taken and not (self.earlier.gone and self._setting_up.any())
