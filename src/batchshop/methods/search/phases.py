"""One thread's search: the broad order, the batches, stretches of them, and a tidying."""

from itertools import count

from batchshop.methods.search.batches.annealer import BatchAnnealer
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.cooling import Annealer, cool, leg
from batchshop.methods.search.groups.annealer import GroupAnnealer
from batchshop.methods.search.orders.annealer import order_annealers
from batchshop.methods.search.plans import Plan
from batchshop.methods.search.structure import Coarse, coarse_search
from batchshop.methods.search.units import Units
from batchshop.problem.objective import Objective
from batchshop.problem.tables import Arrays

# The shares of the budget for an order of the jobs and for one of groups. Neither gets more than so
# many iterations for each triple of jobs.
ORDERS, GROUPS, COARSE_SATURATED = 0.9, 0.75, 300
# The whole schedule gets at least this share of the batch search, and so many iterations for each
# operation. A shop of fewer than SMALL operations has no stretches.
WHOLE, THOROUGH, SMALL = 0.3, 5000, 40
# A stretch has at most so many batches and this share of them, and gets so many iterations for each
# operation. Its heat is a multiple of the usual one.
STRETCH, BREADTH, STRETCH_ITERATIONS, STRETCH_HEATS = 20, 0.35, 1000, (1.0, 0.4, 2.5)
GOLDEN = 0.618034  # its multiples spread evenly
# Tidying gets this share or what is left, but no more than so many iterations for each operation.
TIDY, TIDY_SATURATED = 0.02, 5000


def improve(units: Units, starts: list[Plan], seed: int, budget: Budget) -> BatchAnnealer | None:
    """One thread's search. None if no start can be timed as lists."""
    shop, objective = units.instance.arrays, units.objective
    batches = BatchAnnealer(shop, objective, seed)
    loaded = [batches.load(plan) for plan in starts]
    if not any(loaded):
        return None
    batches.heat_for(budget.iterations())
    if not budget.over(batches.best_cost) and budget.used < 1:
        _find_order(batches, shop, objective, seed, budget)
        _anneal_batches(batches, budget, 1 - TIDY - budget.used)
    batches.tidy()
    budget.to_zero = False
    leg(batches, budget, TIDY_SATURATED * batches.size / max(budget.iterations(), 1))
    return batches


def _find_order(
    batches: BatchAnnealer, shop: Arrays, objective: Objective, seed: int, budget: Budget
) -> None:
    """Run the coarse search that the shop allows, and hand its best to that of the batches."""
    kind, share = coarse_search(shop), ORDERS
    annealers: list[Annealer] = []
    if kind == Coarse.GROUPS:
        groups, share = GroupAnnealer(shop, objective, seed), GROUPS
        annealers += [groups] if groups.begin(batches.best) else []
    elif kind != Coarse.NONE:
        annealers += order_annealers(kind, shop, objective, batches.best, seed)
    if not annealers:
        return
    most = COARSE_SATURATED * len(shop.family) ** 3 / budget.iterations()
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
    whole = max(WHOLE * share, THOROUGH * batches.size / iterations)
    if whole >= share or batches.size < SMALL or not batches.state.ALIKE:
        cool([batches], budget, share)
        return
    cool([batches], budget, whole)
    breadth = min(BREADTH, STRETCH / batches.state.stages["count"].max())
    length = STRETCH_ITERATIONS * batches.size * breadth / iterations
    for number in count():
        if budget.used + length > end or budget.over(batches.best_cost):
            break
        batches.focus(number * GOLDEN % 1, breadth)
        leg(batches, budget, 0.8 * length, STRETCH_HEATS[number % 3])
        batches.focus(0.5, 1.0)  # the rest of the schedule settles around it
        batches.anneal(0.02, budget.take(int(0.2 * length * iterations)))
