"""A run of the search: its starts, its threads, and its schedule in the user's numbers."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from batchshop.draws import Draws
from batchshop.methods import rules
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.batches.annealer import BatchAnnealer, timed
from batchshop.methods.search.budget import Budget, Clock, iterations_for
from batchshop.methods.search.phases import improve
from batchshop.methods.search.plans import Plan, plan_of
from batchshop.methods.search.start import dispatched, merit
from batchshop.methods.search.units import Units
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.instance import Instance
from batchshop.problem.objective import TWT, Objective
from batchshop.problem.schedule import Schedule

SAME = 1e-11

T = TypeVar("T")


def search(instance: Instance, settings: Settings) -> Outcome:
    clock, units = Clock(settings), Units(instance, settings.objective)
    clock.value_of = units.value
    iterations, window = iterations_for(settings, instance.arrays), settings.start_window
    # `rivals` are in the user's numbers, and the result is to be no worse than any of them.
    rivals: list[Schedule] = []
    starts: list[Plan] = []
    if settings.start:
        rivals.append(Schedule(instance, settings.start.start, settings.start.machine))
    if window is None:
        starts += map(plan_of, dispatched(units.instance, units.objective, clock, iterations, None))
    else:
        rivals += dispatched(instance, settings.objective, clock, iterations, window)
    starts[:0] = [plan._replace(end=units.inward(plan.end)) for plan in map(plan_of, rivals)]
    draws = Draws(settings.seed)
    seeds = [draws.seed() for _ in range(settings.threads)]

    def chain(number: int) -> BatchAnnealer | None:
        budget = Budget(clock, settings, instance.arrays, watched=number == 0)
        return improve(units, starts, seeds[number], budget)

    annealers = [each for each in _in_threads(chain, settings.threads, clock) if each]
    best = min(annealers, key=lambda annealer: annealer.rank, default=None)
    found = _schedules(instance, units, best.best) if best else []
    found = found or [rules.edd(instance, settings).schedule]
    feasible = [each for each in rivals if not merit(each, settings.objective)[0]]
    kept = feasible[:1] if settings.start and feasible[:1] == rivals[:1] else []
    schedule, value = _best([*kept, *found, *feasible], settings.objective, units.constant)
    return Outcome(schedule, trace=clock.trace(value))


def _in_threads(chain: Callable[[int], T], threads: int, clock: Clock) -> list[T]:
    """The first runs in this thread, where a watcher and Ctrl-C belong. Kernels free the GIL."""
    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(chain, number) for number in range(1, threads)]
        try:
            first = chain(0)
            while wait(others, timeout=0.05).not_done:
                clock.ask()
        finally:
            clock.stopped = True
    return [first, *(other.result() for other in others)]


def _schedules(instance: Instance, units: Units, plan: Plan) -> list[Schedule]:
    """A plan in the user's numbers: held back only as far as it must be, and as in the search."""
    ends = [np.zeros(plan.end.shape)]
    if {"waiting limits", "buffers"} & set(instance.features):
        ends.append(units.outward(plan.end))
    return [found for end in ends if (found := timed(instance, plan._replace(end=end)))]


def _best(schedules: list[Schedule], objective: Objective, base: float) -> tuple[Schedule, float]:
    """The first schedule, unless a later one keeps more rules or is lower by more than rounding."""
    best, (faults, value, _) = schedules[0], merit(schedules[0], objective)
    for schedule in schedules[1:]:
        other_faults, other_value, _ = merit(schedule, objective)
        if (other_faults, other_value) < (faults, value - SAME * abs(value - base)):
            best, faults, value = schedule, other_faults, other_value
    return best, value


def kernel_groups(kind: Kind) -> list[Callable[[], None]]:
    """The slowest kernel to compile, for another core to reach while this one dispatches."""
    return [_reach_alike if kind.alike else _reach_unlike]


def _reach_alike() -> None:
    BatchAnnealer(trial_shop(Kind()).arrays, TWT, 0).anneal(0.0, 0)


def _reach_unlike() -> None:
    BatchAnnealer(trial_shop(Kind(real=True, alike=False)).arrays, TWT, 0).anneal(0.0, 0)
