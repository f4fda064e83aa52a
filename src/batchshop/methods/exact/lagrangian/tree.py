"""Best-first branch and bound, in which each node improves on its parent's prices."""

import time

import numpy as np

from batchshop.arrays import Floats
from batchshop.methods.exact.lagrangian.ascent import ascend
from batchshop.methods.exact.lagrangian.branching import TOO_MANY
from batchshop.methods.exact.lagrangian.dive import dive, make_diver
from batchshop.methods.exact.lagrangian.frontier import Frontier
from batchshop.methods.exact.lagrangian.grid import Grid
from batchshop.methods.exact.lagrangian.memory import is_beaten
from batchshop.methods.exact.lagrangian.node import BOUND, batch_order, look_ahead, root
from batchshop.methods.exact.lagrangian.potentials import make_potentials, resume
from batchshop.methods.exact.lagrangian.relaxation import lower_bound, make_market, plan_routes
from batchshop.methods.exact.lagrangian.shop import Shop
from batchshop.methods.proving import Progress
from batchshop.methods.shifting import left_shifted

ROOT_STEPS = np.geomspace(1, 0.01, 1500)
NODE_STEPS = np.geomspace(0.2, 0.03, 30)
CHUNK = 10
DIVE_NODES = 40


class Tree:
    """Reports each better schedule and bound to `progress`. It can be grown in several goes."""

    def __init__(self, progress: Progress, shop: Shop, grid: Grid, start: Floats) -> None:
        self.progress, self.shop, self.grid = progress, shop, grid
        self.market = make_market(shop, grid)
        self.potentials = make_potentials(shop, grid, start)
        self.diver = make_diver(shop)
        self.frontier = Frontier()
        self.nodes = 0

    def plant(self, seconds: float) -> None:
        """Bound the root. Steps are skipped as needed to reach the short ones in time."""
        node, began, taken = root(self.shop), time.perf_counter(), 0
        self._enter(node)
        while taken < len(ROOT_STEPS) and not self.progress.over():
            self._ascend(node, ROOT_STEPS[taken : taken + CHUNK])
            self.progress.prove(node[BOUND])
            used = (time.perf_counter() - began) / seconds
            taken = max(taken + CHUNK, int(used * len(ROOT_STEPS)))
        self.frontier.add(node[None], self.potentials.value)

    def grow(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        while self.frontier.can_rise() and not self.progress.over() and time.perf_counter() < until:
            node = self.frontier.take(self.potentials.value)
            if self._enter(node):
                self._ascend(node, NODE_STEPS)
                self._branch(node)
            self.progress.prove(min(self.frontier.bound, self.diver.best[BOUND]))

    def _enter(self, node: Floats) -> bool:
        """Make a node the one in hand, unless it can be dropped at once."""
        diver = self.diver
        diver.best[BOUND] = min(diver.best[BOUND], self.progress.enough)
        look_ahead(self.shop, node, diver.outlook)
        resume(self.shop, self.grid, self.potentials, node, diver.outlook)
        return node[BOUND] < diver.best[BOUND] and not is_beaten(
            self.shop, diver.memory, node, diver.outlook
        )

    def _ascend(self, node: Floats, steps: Floats) -> None:
        relaxation, outlook = (self.shop, self.grid, self.market), self.diver.outlook
        ascend(*relaxation, self.potentials, node, outlook, steps, self.diver.best[BOUND])
        plan_routes(*relaxation, outlook)
        node[BOUND] = max(node[BOUND], lower_bound(*relaxation, node, outlook))

    def _branch(self, node: Floats) -> None:
        self.nodes += 1
        best = self.diver.best
        to_beat = best[BOUND]
        count = dive(self.shop, self.grid, self.market, self.diver, node, DIVE_NODES)
        if best[BOUND] < to_beat:
            self.progress.offer(left_shifted(self.progress.instance, batch_order(self.shop, best)))
        if count == TOO_MANY:
            self.frontier.give_up(node[BOUND])
        elif count:
            self.frontier.add(self.diver.rows[:count], self.potentials.value)
