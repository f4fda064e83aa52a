"""Best-first branch and bound, in which each node improves on its parent's prices."""

import time

import numpy as np

from batchshop.arrays import Floats
from batchshop.methods.exact.lagrangian.branching import TOO_MANY
from batchshop.methods.exact.lagrangian.depth_first import make_depth_first, search_below
from batchshop.methods.exact.lagrangian.dominance import is_dominated
from batchshop.methods.exact.lagrangian.frontier import Frontier
from batchshop.methods.exact.lagrangian.grid import Grid
from batchshop.methods.exact.lagrangian.node import BOUND, batch_ranks, root, update_heads
from batchshop.methods.exact.lagrangian.potentials import make_potentials, resume
from batchshop.methods.exact.lagrangian.relaxation import lower_bound, make_relaxation, solve_jobs
from batchshop.methods.exact.lagrangian.shop import SortedShop
from batchshop.methods.exact.lagrangian.subgradient import ascend
from batchshop.methods.proving import Progress
from batchshop.problem.shifting import left_shifted

# The lengths of the subgradient steps at the root, and at every other node.
ROOT_STEPS = np.geomspace(1, 0.01, 1500)
NODE_STEPS = np.geomspace(0.2, 0.03, 30)
STEPS_BETWEEN_REPORTS = 10
DIVE_NODES = 40  # the descendants that are expanded at one node's prices


class BranchAndBound:
    """The tree of one run, which reports each better schedule and bound to `progress`.

    `start` holds the starts of a good schedule, by [stage, job] of the sorted shop.
    """

    def __init__(self, progress: Progress, shop: SortedShop, grid: Grid, start: Floats) -> None:
        self.progress, self.shop, self.grid = progress, shop, grid
        self.relaxation = make_relaxation(shop, grid)
        self.potentials = make_potentials(shop, grid, start)
        self.dive = make_depth_first(shop)
        self.frontier = Frontier()

    def bound_root(self, seconds: float) -> None:
        """Bound the root in about `seconds`, skipping steps as needed to reach the short ones."""
        node, began, taken = root(self.shop), time.perf_counter(), 0
        self._enter(node)
        while taken < len(ROOT_STEPS) and not self.progress.over():
            self._ascend(node, ROOT_STEPS[taken : taken + STEPS_BETWEEN_REPORTS])
            self.progress.prove(node[BOUND])
            used = (time.perf_counter() - began) / seconds
            taken = max(taken + STEPS_BETWEEN_REPORTS, int(used * len(ROOT_STEPS)))
        self.frontier.add(node[None], self.potentials.value)

    def explore(self, seconds: float) -> None:
        """Expand open nodes for at most `seconds`. A later call goes on where this one stopped."""
        until = time.perf_counter() + seconds
        while self.frontier.can_rise() and not self.progress.over() and time.perf_counter() < until:
            node = self.frontier.take(self.potentials.value)
            if self._enter(node):
                self._ascend(node, NODE_STEPS)
                self._branch(node)
            self.progress.prove(min(self.frontier.bound, self.dive.best[BOUND]))

    def _enter(self, node: Floats) -> bool:
        """Make a node the current one. Return False if its bound or dominance drops it at once."""
        dive = self.dive
        dive.best[BOUND] = min(dive.best[BOUND], self.progress.enough)
        update_heads(self.shop, node, dive.heads)
        resume(self.shop, self.grid, self.potentials, node, dive.heads)
        return node[BOUND] < dive.best[BOUND] and not is_dominated(
            self.shop, dive.seen, node, dive.heads
        )

    def _ascend(self, node: Floats, steps: Floats) -> None:
        """Improve the prices, and raise the node's bound to what they prove."""
        problem, heads = (self.shop, self.grid, self.relaxation), self.dive.heads
        ascend(*problem, self.potentials, node, heads, steps, self.dive.best[BOUND])
        solve_jobs(*problem, heads)
        node[BOUND] = max(node[BOUND], lower_bound(*problem, node, heads))

    def _branch(self, node: Floats) -> None:
        """Search below a node, report a better schedule, and keep the children that stay open."""
        best = self.dive.best
        to_beat = best[BOUND]
        count = search_below(self.shop, self.grid, self.relaxation, self.dive, node, DIVE_NODES)
        if best[BOUND] < to_beat:
            self.progress.offer(left_shifted(self.progress.instance, batch_ranks(self.shop, best)))
        if count == TOO_MANY:
            self.frontier.give_up(node[BOUND])
        elif count:
            self.frontier.add(self.dive.stack[:count], self.potentials.value)
