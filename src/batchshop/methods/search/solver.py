"""Start from the best dispatched schedule, anneal it, and tidy what is of equal value."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import count
from typing import TypeVar

import numpy as np

from batchshop.draws import Draws
from batchshop.methods import rules
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.search.batches.annealer import BatchAnnealer, timed
from batchshop.methods.search.budget import Budget, Clock, iterations_for
from batchshop.methods.search.cooling import Annealer, cool, leg
from batchshop.methods.search.groups.annealer import GroupAnnealer
from batchshop.methods.search.orders.annealer import order_annealers
from batchshop.methods.search.plans import Plan, plan_of
from batchshop.methods.search.start import dispatched, merit
from batchshop.methods.search.structure import Coarse, coarse_search
from batchshop.methods.search.tune import P
from batchshop.methods.search.units import Units
from batchshop.methods.trials import Kind, trial_shop
from batchshop.problem.instance import Instance
from batchshop.problem.objective import TWT, Objective
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import Arrays, times_of

# Where jobs cannot share a batch, the order of the jobs gets this share of the budget, but no more
# than so many iterations times the cube of their number.
ORDERS, ORDERS_SATURATED = 0.9, 300
# Tidying gets what is left, but no more than so many iterations for each operation.
TIDY, TIDY_SATURATED = 0.02, 5000
# The least share of the batch search that goes to the whole schedule, the operations from which a
# shop has stretches, a stretch's largest share of it, and their heats beside the usual one.
WHOLE, SMALL, BREADTH, STRETCH_HEATS = 0.3, 40, 0.35, (1.0, 0.4, 2.5)
GOLDEN = 0.618034  # its multiples spread evenly
SAME = 1e-11

T = TypeVar("T")


def search(instance: Instance, settings: Settings) -> Outcome:
    clock, units = Clock(settings), Units(instance, settings.objective)
    clock.value_of = units.value
    operations = int(np.count_nonzero(times_of(instance.arrays)))
    iterations, window = iterations_for(settings, operations), settings.start_window
    # `rivals` are in the user's numbers, and the result is to be no worse than any of them.
    rivals, starts = [], []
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
        budget = Budget(clock, settings, operations, watched=number == 0)
        return _improve(units, starts, seeds[number], budget)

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


def _improve(units: Units, starts: list[Plan], seed: int, budget: Budget) -> BatchAnnealer | None:
    """One thread's search. None if no start can be timed as lists."""
    shop, objective = units.instance.arrays, units.objective
    batches = BatchAnnealer(shop, objective, seed)
    if not sum(batches.load(plan) for plan in starts[:-1]) and not batches.load(starts[-1]):
        return None
    batches.heat_for(budget.iterations())
    if not budget.over(batches.best_cost) and budget.used < 1:
        _find_order(batches, shop, objective, seed, budget)
        P.mid = units.value(batches.best_cost)
        _anneal_batches(batches, budget, 1 - TIDY - budget.used)
    batches.tidy()
    budget.to_zero = False
    leg(batches, budget, TIDY_SATURATED * batches.size / max(budget.iterations(), 1))
    return batches


def _find_order(
    batches: BatchAnnealer, shop: Arrays, objective: Objective, seed: int, budget: Budget
) -> None:
    """Run the coarse search that the shop allows, and hand its best to that of the batches."""
    kind = coarse_search(shop)
    annealers: list[Annealer] = []
    if kind == Coarse.GROUPS:
        groups = GroupAnnealer(shop, objective, seed)
        annealers, share = [groups] * groups.begin(batches.best), P("groups", 0.7)
    elif kind != Coarse.NONE:
        annealers, share = (
            order_annealers(kind, shop, objective, batches.best, seed),
            P("orders", ORDERS),
        )
    if not annealers or not share:
        return
    most = ORDERS_SATURATED * len(shop.family) ** 3 / budget.iterations()
    cool(annealers, budget, min(share, most))
    before = batches.best_cost
    for annealer in annealers:
        batches.load(annealer.best)
    if most > share and batches.best_cost < before:
        batches.polish()


def _anneal_batches(batches: BatchAnnealer, budget: Budget, share: float) -> None:
    """Anneal the whole schedule, and then, if the budget allows, one stretch of it at a time.

    A leg of the whole must get every part right at once. Stretches keep each part's best.
    """
    end, iterations = budget.used + share, budget.iterations()
    whole = max(WHOLE * share, P("thorough", 5000) * batches.size / iterations)
    if whole >= share or batches.size < SMALL or not batches.state.ALIKE:
        cool([batches], budget, share)
        return
    cool([batches], budget, whole)
    breadth = min(BREADTH, P("stretch", 20) / batches.state.stages["count"].max())
    length = P("sl", 1000) * batches.size * breadth / iterations
    for number in count():
        if budget.used + length > end or budget.over(batches.best_cost):
            break
        batches.focus(number * GOLDEN % 1, breadth)
        leg(batches, budget, 0.8 * length, STRETCH_HEATS[number % 3])
        batches.focus(0.5, 1.0)  # the rest of the schedule settles around it
        batches.anneal(0.02, budget.take(int(0.2 * length * iterations)))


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
