"""Make the new plan: run a method on the remainder, and keep the old plan unless it is beaten."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.methods.base import Settings
from batchshop.methods.registry import OwnRule
from batchshop.methods.runner import Result, best_run, load
from batchshop.planning.lateness import tolerance
from batchshop.planning.rescheduling.changes import Revision, changed_operations, changes
from batchshop.planning.rescheduling.offset import Offset
from batchshop.planning.rescheduling.remainder import (
    Remainder,
)
from batchshop.planning.rescheduling.situation import Situation
from batchshop.problem.checker import assess
from batchshop.problem.feasibility import Breach
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Objective
from batchshop.problem.schedule import Schedule
from batchshop.problem.values import number_fault

# By default, changing one operation costs this share of `_typical_cost`.
CHANGE_COST_SHARE = 0.05
# Under a time limit, this share of it goes to finding out what a free plan would gain.
_FREE_PLAN_SHARE = 0.25
_ROUNDING = 1e-14  # of an objective's value

log = logging.getLogger("batchshop")


@dataclass(frozen=True, kw_only=True)
class Rescheduled(Result):
    """The result of rescheduling. Its schedule and its figures are those of the whole plan."""

    revision: Revision


class Rescheduler:
    """Makes new plans for one situation."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.instance = situation, situation.instance
        self.earlier, self.past = situation.earlier, situation.past

    def solve(
        self,
        method: str | OwnRule,
        settings: Settings,
        look_aheads: Sequence[float],
        change_cost: float | None = None,
    ) -> Rescheduled:
        """Return the new plan.

        If `change_cost` is None, `search` takes the default cost and other methods take 0.
        Raises InfeasibleSchedule if no plan is found that keeps the rules ahead.
        """
        if change_cost is None:
            steady = method == "search"
            change_cost = default_change_cost(self.instance, settings.objective) if steady else 0.0
        elif cause := number_fault(change_cost, 0):
            raise InputError(f"change_cost {cause}")
        settings = settings._replace(change_cost=float(change_cost))
        compare = method == "search" and change_cost > 0
        limit = settings.time_limit
        if compare and limit and not number_fault(limit, positive=True):
            settings = settings._replace(time_limit=limit * (1 - _FREE_PLAN_SHARE))
        result = self._steady_plan(method, settings, look_aheads)
        free = None
        if compare and result.status != "optimal":
            settings = settings._replace(time_limit=limit and limit * _FREE_PLAN_SHARE)
            result, free = self._beside_a_free_plan(result, settings)
        revision = Revision(
            now=self.past.now,
            started=self.past.started,
            breaches=self.situation.judge(result.schedule).breaches,
            changes=changes(self.earlier, result.schedule, self.past.started),
            change_cost=settings.change_cost,
            free_objective=free,
        )
        values = {field.name: getattr(result, field.name) for field in fields(result)}
        return Rescheduled(**values, revision=revision)

    def _steady_plan(
        self, method: str | OwnRule, settings: Settings, look_aheads: Sequence[float]
    ) -> Result:
        """Return the method's plan, or the old one if that is no worse, or else a fallback's."""
        stands, failures = self.situation.old_plan_stands(), []
        for name, remainder in self._attempts(method):
            try:
                result = self._run(name, remainder, self.earlier.schedule, settings, look_aheads)
            except InfeasibleSchedule as error:
                failures.append(error.violations)
                if stands:
                    return self._result_of(method, self.situation.old_plan, settings.objective)
                continue
            if name != method:
                log.warning("The method broke a limit of the jobs under way, so %s stood in.", name)
                result = replace(result, method=str(method), inherited=True)
            if stands:
                old = self._as_result(result, self.situation.old_plan, settings.objective)
                if not self._is_better(result, old, settings):
                    return old
            if self.situation.terms.setups_go_on:
                log.warning(
                    "The batches whose setups have begun stay too: starting those again "
                    "could break a lock, or a limit of the jobs under way."
                )
            return result
        hint = " (a locked batch must keep its machine and start)" * bool(
            self.situation.locked.any()
        )
        raise InfeasibleSchedule(min(failures, key=len), f"the best attempt{hint}")

    def _attempts(self, method: str | OwnRule) -> Iterator[tuple[str | OwnRule, Remainder | None]]:
        """Yield what to try in turn: a method, and the remainder that it gets.

        A job that is past its limit should start as soon as it can, but that is only a wish.
        """
        urgent = self.situation.remainder(hurry=True)
        # Jobs that already wait, and locked batches, set limits that a method may fail to keep.
        limited = urgent and urgent.instance is not urgent.unlimited
        yield method, urgent
        if method != "search" and limited:
            yield "search", urgent
        if self.situation.terms.waivers.overdue.any():
            yield "search", self.situation.remainder(hurry=False)
        if method != "fifo" and limited:
            yield "fifo", self.situation.remainder(hurry=False)

    def _run(
        self,
        method: str | OwnRule,
        remainder: Remainder | None,
        start: Schedule,
        settings: Settings,
        look_aheads: Sequence[float] = (1.0,),
    ) -> Result:
        """Run a method on a remainder, and return the whole plan once the checker has passed it."""
        if remainder is None:
            return self._result_of(method, self.past.schedule, settings.objective, proven=True)
        solver, watch = load(method, remainder.instance), settings.watch
        offset = Offset.of(self.past, settings.objective)
        own = settings._replace(
            start=remainder.part_of(start),
            watch=watch and (lambda best, bound: watch(offset.value(best), offset.bound(bound))),
        )
        # The runner would refuse a waived limit, so the limits are checked here instead.
        part = best_run(
            remainder.unlimited,
            method,
            own,
            look_aheads,
            lambda _, s: solver(remainder.instance, s),
        )
        whole = remainder.after(self.past, part.schedule)
        measures, violations = assess(remainder.instance, part.schedule)
        # To the method a locked batch is full, so it does not count one that is short.
        if unseen := part.measures["short_batches"] - measures.short_batches:
            part = _raised(part, unseen * settings.objective.short_batches)
        broken = self.situation.judge(whole).violations or [
            violation.text
            for violation in violations
            if self.situation.terms.limits.locked[remainder.operations[violation.operation]]
            and violation.breach is not Breach.BUFFER
        ]
        if broken:
            raise InfeasibleSchedule(broken)
        # A bound under limits of our own making says nothing of the true problem.
        holds = not self.situation.terms.waivers.number and not self.situation.terms.setups_go_on
        result = replace(
            part,
            lower_bound=offset.bound(part.lower_bound) if holds else None,
            trace=tuple((seconds, offset.value(best)) for seconds, best in part.trace),
        )
        proven = holds and offset.carries_proof(part, settings.objective)
        return self._as_result(result, whole, settings.objective, proven)

    def _beside_a_free_plan(
        self, steady: Result, settings: Settings
    ) -> tuple[Result, float | None]:
        """Search on with changes free. Return the better plan, and the free one's objective."""
        watch, bound = settings.watch, steady.lower_bound
        if watch and watch(steady.objective, bound):
            return steady, None
        freely = settings._replace(
            change_cost=0.0, watch=watch and (lambda *_: watch(steady.objective, bound))
        )
        try:
            free = self._run(
                "search", self.situation.remainder(hurry=False), steady.schedule, freely
            )
        except InfeasibleSchedule:
            return steady, None
        # The free plan does not hurry the jobs that are past their limit.
        better = not self.situation.terms.waivers.number and self._is_better(free, steady, settings)
        chosen = replace(free if better else steady, seconds=steady.seconds + free.seconds)
        return chosen, min(free.objective, chosen.objective)

    def _is_better(self, new: Result, old: Result, settings: Settings) -> bool:
        """Compare two plans by their objective and the cost of their changes."""
        objective = settings.objective

        def price(result: Result) -> float:
            changed = changed_operations(self.earlier.schedule, result.schedule, self.past.started)
            return result.objective + settings.change_cost * len(changed)

        # A plan read from a file has rounded times, and so small a gain is none.
        rate = (objective.twt + objective.flow_time) * self.instance.shop.jobs["weight"].sum()
        noise = tolerance(self.instance) * (rate + objective.makespan) + _ROUNDING * old.objective
        return price(new) < price(old) - noise

    def _result_of(
        self, method: str | OwnRule, plan: Schedule, objective: Objective, proven: bool = False
    ) -> Result:
        """Return the result of a plan that took no run."""
        blank = Result(
            method=str(method), schedule=plan, objective=0, makespan=0, seconds=0.0,
            status="feasible", lower_bound=None,
        )  # fmt: skip
        return self._as_result(blank, plan, objective, proven)

    def _as_result(
        self, run: Result, plan: Schedule, objective: Objective, proven: bool = False
    ) -> Result:
        """Return a run's result with a whole plan and its figures in place of the run's own."""
        measures = assess(self.instance, plan)[0]
        value, bound = objective.value(measures), run.lower_bound
        if proven or value == 0 or (bound is not None and abs(bound - value) <= _ROUNDING * value):
            bound = value
        elif bound is not None and bound > value:
            bound = None  # a setup that is under way goes on in the old plan alone
        return replace(
            run,
            schedule=plan,
            objective=value,
            makespan=measures.makespan,
            measures=measures._asdict(),
            lower_bound=bound,
            status="optimal" if bound == value else "feasible",
        )


def _raised(result: Result, cost: float) -> Result:
    """Add a cost that every schedule has to a result's bound and trace."""
    bound = None if result.lower_bound is None else min(result.lower_bound + cost, result.objective)
    trace = tuple((seconds, value + cost) for seconds, value in result.trace)
    return replace(result, lower_bound=bound, trace=trace)


def default_change_cost(instance: Instance, objective: Objective) -> float:
    """Return a change cost that keeps a plan steady, whatever the units of the shop."""
    return float(f"{CHANGE_COST_SHARE * _typical_cost(instance, objective):.1g}")


def _typical_cost(instance: Instance, objective: Objective) -> float:
    """Return the objective if each measure were one typical step: a mean time, or a count of 1."""
    shop = instance.shop
    times = np.concatenate([shop.operations["time"], shop.machine_times])
    time, weight = times[(times > 0) & np.isfinite(times)].mean(), shop.jobs["weight"].mean()
    costs = shop.changeover_costs[shop.changeover_costs > 0]
    cost = costs.mean() if len(costs) else 0.0
    return objective.value((weight * time, time, weight * time, 1, 1, time, time, cost, 1))
