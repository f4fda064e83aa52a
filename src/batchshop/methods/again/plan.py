"""Solve what remains, and join it to what has happened."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from batchshop.errors import InfeasibleSchedule, InputError, listing
from batchshop.methods.again.past import Past, past_of
from batchshop.methods.again.rest import Rest, rest_of
from batchshop.methods.base import Outcome, Settings, Solver
from batchshop.problem import inspection as fault
from batchshop.problem.calendar import on_clock
from batchshop.problem.checker import measure
from batchshop.problem.earlier import Earlier, earlier_of
from batchshop.problem.inspection import inspect
from batchshop.problem.instance import Instance
from batchshop.problem.objective import Objective
from batchshop.problem.schedule import Schedule, schedule_of
from batchshop.problem.summary import words
from batchshop.problem.summary.lateness import slack
from batchshop.problem.values import number_fault

# A plan read from a file has rounded times, so a gain below this share is none.
_SAME = 1e-6
log = logging.getLogger("batchshop")


class Again:
    """An earlier plan at a moment. Raises InputError if what has started does not fit the shop."""

    def __init__(self, earlier: Earlier, now: float) -> None:
        self._old, self._now = earlier.schedule, now
        self._past = past_of(earlier, now)
        self._rest = rest_of(self._past, now)
        self._stands = self._still_feasible(earlier)
        self._repaired: Outcome | None = None

    def solver(self, method: Solver, search: Callable[[], Solver] | None) -> Solver:
        """`method` as a solver of the whole shop, with `search` to fall back on."""

        def solve(_: object, settings: Settings) -> Outcome:
            if self._rest is None:
                done = self._past.schedule
                return Outcome(done, settings.objective.value(measure(done.instance, done)))
            outcome, breaches = self._attempt(self._rest, method, settings)
            if breaches and self._stands:
                return Outcome(self._old)
            if breaches and search:
                outcome, breaches = self._repair(self._rest, search(), settings)
            if breaches:
                heading = "no plan was found that keeps the limits of the jobs under way"
                raise InputError(listing(heading, breaches))
            return self._or_the_old(outcome, settings.objective)

        return solve

    def _still_feasible(self, earlier: Earlier) -> bool:
        """Whether the old plan is whole and feasible, and shows all that takes the machines."""
        old, past, rest = self._old, self._past, self._rest
        if inspect(old.instance.arrays, old.start, old.machine)[1]:
            return False
        if rest is None:
            return True
        # Only jobs that are gone can make the old plan too early for what has really happened.
        begin, early = old.start - old.setup, slack(old.instance)
        ahead = np.isfinite(old.start) & ~earlier.started(self._now)
        busy = any(
            (begin[s - 1, ahead[s - 1] & (old.machine[s - 1] == on)] < free - 2 * early).any()
            for (s, on), free in past.free.items()
        )
        changed = bool(earlier.gone) and (begin[ahead] < self._now - early).any()
        return not busy and not changed

    def _attempt(self, rest: Rest, method: Solver, settings: Settings) -> tuple[Outcome, list[str]]:
        """The whole schedule, and the waiting limits that it breaks."""
        offset = _Offset.of(self._past, rest, settings.objective)
        watch = settings.watch
        settings = settings._replace(
            start=rest.part_of(self._old),
            watch=watch and (lambda best, bound: watch(offset.value(best), offset.bound(bound))),
        )
        try:
            outcome = method(rest.instance, settings)
        except InfeasibleSchedule as error:
            return Outcome(self._old), error.violations
        whole = rest.after(self._past.schedule, outcome.schedule)
        trace = tuple((seconds, offset.value(best)) for seconds, best in outcome.trace)
        bound = offset.bound(outcome.lower_bound)
        outcome = outcome._replace(schedule=whole, lower_bound=bound, trace=trace)
        return outcome, list(_broken_limits(self._past, whole))

    def _repair(self, rest: Rest, search: Solver, settings: Settings) -> tuple[Outcome, list[str]]:
        """One search serves all the look-aheads."""
        if self._repaired is None:
            outcome, breaches = self._attempt(rest, search, settings)
            if breaches:
                return outcome, breaches
            log.warning("The method broke a limit of the jobs under way, so search stood in.")
            self._repaired = outcome._replace(inherited=True)
        return self._repaired, []

    def _or_the_old(self, outcome: Outcome, objective: Objective) -> Outcome:
        """The old plan stands unless the new one is better."""
        if not self._stands:
            return outcome
        instance = self._old.instance
        old, new = (objective.value(measure(instance, s)) for s in (self._old, outcome.schedule))
        if new < old * (1 - _SAME):
            return outcome
        # A setup that is under way goes on in the old plan alone, which may so beat the bound.
        bound = outcome.lower_bound
        bound = min(bound, old) if bound is not None and bound <= old * (1 + _SAME) else None
        return outcome._replace(schedule=self._old, lower_bound=bound)


def again_of(instance: Instance, keep: object, now: Any) -> Again | None:
    """From the arguments of `solve`."""
    if keep is None and now is None:
        return None
    if keep is None or now is None:
        raise InputError("keep and now go together: the earlier plan, and the present moment")
    return Again(earlier_of(schedule_of(keep), instance), _time(instance, now))


def _time(instance: Instance, now: Any) -> float:
    calendar = instance.calendar
    if isinstance(now, str):
        with suppress(ValueError):
            now = datetime.fromisoformat(now)
    if not isinstance(now, datetime):
        if cause := number_fault(now):
            raise InputError(f"now {cause}{', or a datetime' * bool(calendar)}")
        return float(now)
    if not calendar:
        raise InputError(f"now is the date {now}, but the shop's times are plain numbers")
    now = on_clock(now, calendar.zone) if calendar.zone else now
    if (now.tzinfo is None) != (calendar.start.tzinfo is None):
        raise InputError("of now and the shop's times, only one has a time zone")
    return calendar.time(now)


class _Offset(NamedTuple):
    """The whole plan's objective, from that of the rest.

    The past adds a constant to four measures. To the makespan it only sets a floor, so with a
    weight on that, `value` may be too low: it serves bounds and progress, never a result.
    """

    constant: float
    floor: float

    @classmethod
    def of(cls, past: Past, rest: Rest, objective: Objective) -> "_Offset":
        shop, end = past.schedule.instance.arrays, past.schedule.completion
        done = np.ones(len(end), bool)
        done[rest.jobs] = False
        late_by = np.maximum(end - shop.due, 0)[done]
        late = np.count_nonzero(late_by > slack(past.schedule.instance) + 1e-15 * end[done])
        flow_time = shop.weight @ (np.where(done, end, past.ready) - shop.release)
        twt = shop.weight[done] @ late_by
        measures = float(twt), 0.0, float(flow_time), int(late), len(past.loads)
        return cls(objective.value(measures), objective.makespan * np.fmax.reduce(end, initial=0))

    def value(self, of_rest: float) -> float:
        return self.constant + max(of_rest, self.floor)

    def bound(self, of_rest: float | None) -> float | None:
        return None if of_rest is None else self.value(of_rest)


def _broken_limits(past: Past, whole: Schedule) -> Iterator[str]:
    """Those that the past is to blame for. Any other fault is the method's, for the checker."""
    instance = whole.instance
    rows, faulty, _ = inspect(instance.arrays, whole.start, whole.machine)
    limits = rows["faults"] & (fault.WAITED | fault.CROWDED)
    if not faulty or not math.isfinite(np.fmax.reduce(past.schedule.completion)):
        return
    for s, job in np.argwhere(limits).tolist():
        name, stage = f"job {instance.job_ids[job]!r}", words.stage_label(instance, s + 1)
        since, start = rows["since"][s, job], whole.start[s, job]
        waits = f"{name} waits at {stage} from {words.moment(instance, since)}"
        again = "or delete its rows from the plan, so that it runs again from the start"
        if limits[s, job] & fault.WAITED:
            limit = instance.arrays.recipes["max_wait"][s, instance.arrays.family[job]]
            enough = math.ceil(round((start - since) * 100, 6)) / 100
            yield (
                f"{waits} until {words.moment(instance, start)} in the best plan found, but may "
                f"wait {words.duration(instance, limit)}; raise the max_wait to "
                f"{words.duration(instance, enough)}, free a machine sooner, {again}"
            )
        else:
            yield (
                f"{waits}, but the buffer of {instance.stages[s].buffer} is full; raise it to "
                f"{rows['queue'][s, job]}, free a machine sooner, {again}"
            )
