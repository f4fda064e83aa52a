"""What `milp` and `exact` share: the clock, the best schedule and bound so far, and the start."""

import time

import numpy as np

from batchshop.methods import search
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search import plans
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule

TIME_LIMIT = 60.0
WATCH_SECONDS = 0.1
# A bound within this share of a schedule's TWT ends the run; it is well inside the runner's gap.
CLOSED = 1e-7
ROUNDINGS = 16


class Progress:
    """The best schedule and the best bound of one run, and whether the run should go on."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance = instance
        self.settings = settings
        self.time_limit = settings.time_limit or TIME_LIMIT
        self.twt = np.inf
        self.bound = 0.0
        self._below = self._above = 0.0  # how far from the TWT a bound may be and still meet it
        self._deadline = time.perf_counter() + self.time_limit
        self._watched = -np.inf
        self._stopped = False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def proven(self) -> bool:
        return self.bound >= self.twt - self._below

    def offer(self, schedule: Schedule) -> None:
        """Keep a feasible schedule if it is the best so far."""
        shop, end = self.instance.arrays, schedule.end[-1]
        twt = plans.twt(schedule)
        if twt < self.twt:
            self.schedule, self.twt = schedule, twt
            # On a clock far from 0, rounding in the ends can outweigh any share of the TWT.
            blur = ROUNDINGS * np.spacing(end)
            self._below = CLOSED * twt + (shop.weight * blur)[end > shop.due].sum()
            self._above = CLOSED * twt + (shop.weight * blur)[end + blur > shop.due].sum()

    def prove(self, bound: float) -> None:
        """Keep a lower bound if it is the best so far."""
        self.bound = max(self.bound, float(bound))

    def search(self, iterations: int | None, seconds: float) -> None:
        """Offer the schedule of `search`, which stops at whichever limit comes first."""
        if self.twt < np.inf and self.over():
            return
        settings = Settings(
            seed=self.settings.seed,
            iterations=iterations,
            time_limit=max(min(seconds, self.seconds_left), 1e-3),
            watch=lambda twt, _: self._watch(min(twt, self.twt)),
        )
        self.offer(search.search(self.instance, settings).schedule)

    def over(self) -> bool:
        return self.proven or self.seconds_left <= 0 or self._watch(self.twt)

    def outcome(self) -> Outcome:
        # Only rounding is forgiven here: the runner must get to see a bound that is plainly wrong.
        met = self.proven and self.bound <= self.twt + self._above
        return Outcome(self.schedule, self.twt if met else self.bound)

    def _watch(self, twt: float) -> bool:
        now = time.perf_counter()
        if self.settings.watch and not self._stopped and now >= self._watched + WATCH_SECONDS:
            self._watched = now
            self._stopped = bool(self.settings.watch(twt, min(self.bound, twt)))
        return self._stopped


def left_shifted(instance: Instance, batches: list[list[list[int]]]) -> Schedule:
    """Run each stage's batches of jobs in the order given, each as early as it can start.

    Given in the order of their starts in a feasible schedule, none starts later than it did there.
    """
    shop = instance.arrays
    start = np.empty((len(batches), len(shop.family)))
    machine = np.empty(start.shape, np.int64)
    ready = shop.release
    for stage, sequence in enumerate(batches):
        times = shop.processing[stage, shop.family]
        free = np.zeros(min(shop.machines[stage], len(sequence)))
        for jobs in sequence:
            first = free.argmin()
            start[stage, jobs] = begin = max(free[first], ready[jobs].max())
            machine[stage, jobs] = first + 1
            free[first] = begin + times[jobs[0]]
        ready = start[stage] + times
    return Schedule(instance, start, machine)
