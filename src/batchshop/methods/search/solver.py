"""A run of the search: its starts, its threads, and its schedule in the user's numbers."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from batchshop.draws import Draws
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.annealer import GeneralAnnealer
from batchshop.methods.search.budget import Budget, Clock, iterations_for
from batchshop.methods.search.phases import improve
from batchshop.methods.search.start import dispatched, merit
from batchshop.methods.search.timetable import Timetable, completed, one_job_at_a_time
from batchshop.methods.search.units import Units
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.instance import Instance
from batchshop.problem.objective import MAKESPAN, TWT, Objective
from batchshop.problem.schedule import Schedule, from_operations, to_operations
from batchshop.problem.shop import Shop

# Objective values that differ by this share are equal.
SAME = 1e-11
# With no budget given, a search that finds no feasible schedule tries this many times more.
RETRIES = 2

T = TypeVar("T")


def search(instance: Instance, settings: Settings) -> Outcome:
    """Improve the best dispatched schedule, and `settings.start`, by simulated annealing.

    Parameters
    ----------
    instance
        Any shop.
    settings
        It reads the objective, the budget (`iterations`, `time_limit`), `seed`, `threads`, `start`,
        `change_cost`, `start_window` and `watch`.

    Returns
    -------
    Outcome
        The best schedule and the trace of its value. If no feasible schedule was found, this is the
        attempt that breaks the limits least.
    """
    clock, units = Clock(settings), Units(instance, settings.objective)
    clock.value_of = units.value
    shop, window = units.instance.shop, settings.start_window
    iterations = iterations_for(settings, shop)

    # The rivals are in the user's numbers, and the result is to be no worse than any of them.
    given = [Schedule(instance, each.start, each.machine) for each in [settings.start] if each]
    rivals = list(given)
    if window is not None:
        rivals += dispatched(instance, settings.objective, clock, iterations, window)
    starts = [units.inward(Timetable(*to_operations(each))) for each in rivals]
    if window is None:
        own = dispatched(units.instance, units.objective, clock, iterations, None)
        starts += [Timetable(*to_operations(each)) for each in own]
    draws, steady = Draws(settings.seed), bool(given and settings.change_cost)
    seeds = [draws.seed() for _ in range(settings.threads)]

    def run_thread(number: int) -> GeneralAnnealer:
        annealer = GeneralAnnealer(shop, units.objective, seeds[number])
        if steady:
            annealer.keep_steady(starts[0], settings.change_cost / units.worth)
        _load_starts(annealer, starts)
        budget = Budget(clock, settings, shop, watched=number == 0)
        improve(annealer, seeds[number], budget, steady)
        if budget.open and annealer.best_cost == math.inf and not clock.stopped:
            annealer.load(_any_feasible(shop, starts, seeds[number], settings), hold=True)
            if annealer.best_cost < math.inf:
                improve(annealer, seeds[number], Budget(clock, settings, shop, number == 0), steady)
        return annealer

    best = min(_in_threads(run_thread, settings.threads, clock), key=lambda each: each.rank)
    found = _timed(instance, units.outward(best.best), steady)
    feasible = [each for each in rivals if not merit(each, settings.objective)[0]]
    kept = [each for each in given if each in feasible]
    schedule, value = _best([*kept, *found, *feasible], settings.objective, units.constant)
    return Outcome(schedule, trace=clock.trace(value))


def _any_feasible(shop: Shop, starts: list[Timetable], seed: int, settings: Settings) -> Timetable:
    """Search anew for the makespan, since a tight schedule keeps many limits."""
    unwatched = settings._replace(watch=None)
    for attempt in range(1, RETRIES + 1):
        annealer = GeneralAnnealer(shop, MAKESPAN, seed + attempt)
        _load_starts(annealer, starts)
        improve(annealer, seed + attempt, Budget(Clock(unwatched), unwatched, shop, False), False)
        if annealer.best_cost < math.inf:
            break
    return annealer.best


def _load_starts(annealer: GeneralAnnealer, starts: list[Timetable]) -> None:
    """Have an annealer time each start. It remembers the best."""
    shop = annealer.state.shop
    for start in starts:
        annealer.load(completed(shop, start))
        if annealer.is_limited:
            annealer.load(completed(shop, start), hold=True)
    if not starts or annealer.rank[0] > 0:
        annealer.load(one_job_at_a_time(shop))


def _in_threads(run_thread: Callable[[int], T], threads: int, clock: Clock) -> list[T]:
    """Run the first in this thread, where a watcher and Ctrl-C belong. Kernels free the GIL."""
    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(run_thread, number) for number in range(1, threads)]
        try:
            first = run_thread(0)
            while wait(others, timeout=0.05).not_done:
                clock.ask()
        finally:
            clock.stopped = True
    return [first, *(other.result() for other in others)]


def _timed(instance: Instance, timetable: Timetable, steady: bool) -> list[Schedule]:
    """Time a timetable in the user's numbers: held back only as far as it must be, and as it is."""
    schedules = []
    for hold in (False, True):
        annealer = GeneralAnnealer(instance.shop, TWT, 0)
        if steady:
            annealer.keep_machines()
        annealer.load(timetable, hold)
        schedules.append(from_operations(instance, *annealer.best))
        if not annealer.is_limited:
            break
    return schedules


def _best(schedules: list[Schedule], objective: Objective, base: float) -> tuple[Schedule, float]:
    """Return the first schedule and its value, unless a later one is better beyond rounding."""
    best, (faults, value, _) = schedules[0], merit(schedules[0], objective)
    for schedule in schedules[1:]:
        other_faults, other_value, _ = merit(schedule, objective)
        if (other_faults, other_value) < (faults, value - SAME * abs(value - base)):
            best, faults, value = schedule, other_faults, other_value
    return best, value


def kernel_groups(kind: Kind) -> list[Callable[[], None]]:
    """Name the slowest kernel to compile, for another core to reach while this one dispatches."""
    return [_reach_the_annealer]


def _reach_the_annealer() -> None:
    shop = trial_shop(Kind()).shop
    GeneralAnnealer(shop, TWT, 0).load(one_job_at_a_time(shop))
