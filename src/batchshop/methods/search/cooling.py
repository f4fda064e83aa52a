"""Legs of annealing, each from a plan and a heat down to none."""

from batchshop.arrays import Ints
from batchshop.methods.search.anneal import anneal, load
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.moves import menu
from batchshop.methods.search.state import new_state
from batchshop.problem.tables import Arrays

# A leg cools geometrically to this share of its heat.
COOLING = 0.1
# In its last two shares, the heat fades to nothing and then stays there.
FADE, QUENCH = 0.1, 0.05


class Annealer:
    """`best` is the best plan of all legs. At heat 1, an average job may slip by one operation."""

    def __init__(self, shop: Arrays, plan: Ints, budget: Budget, seed: int) -> None:
        self.best = plan.copy()
        self._budget = budget
        self._state = new_state(shop, seed)
        self._menu = menu(self._state.stages["capacity"])
        self._time = float(shop.processing[:, shop.family].mean())
        self._weight = float(shop.weight.mean())
        load(self._state, plan, self.best)
        budget.start_annealing()

    @property
    def twt(self) -> float:
        return float(self._state.run[0]["best"]) * self._weight

    def leg(self, plan: Ints, heat: float, share: float) -> float:
        """Spend a share of the budget, or what is left of it. Gives the cost at the end."""
        budget, run = self._budget, self._state.run[0]
        first = budget.used
        last = min(first + share, 1.0)
        if first < last and not budget.over(self.twt):
            load(self._state, plan, self.best)
        while (used := budget.used) < last and not budget.over(self.twt):
            progress = (used - first) / (last - first)
            cooled = COOLING**progress * min(max((1 - QUENCH - progress) / FADE, 0), 1)
            anneal(self._state, self._menu, self._time * heat * cooled, budget.take(), self.best)
        return float(run["cost"])
