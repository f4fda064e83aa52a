"""Share the time between the search for a schedule and ever stronger bounds."""

from batchshop.methods import proving
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.exact.fluid import fluid_bounds
from batchshop.methods.exact.grid import fit_grid
from batchshop.methods.exact.shop import Shop, make_shop
from batchshop.methods.exact.tree import Tree
from batchshop.methods.proving import Progress
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage

FIRST_ITERATIONS = 1000  # for each job
# Shares of the time limit. The tree also gets whatever is left at the end.
FIRST_SEARCH = 0.1
ROOT = 0.4
FIRST_GROWTH = 0.15
SECOND_SEARCH = 0.2


def exact(instance: Instance, settings: Settings) -> Outcome:
    progress, shop = Progress(instance, settings), make_shop(instance.arrays)
    limit = progress.time_limit
    progress.search(FIRST_ITERATIONS * len(shop.family), FIRST_SEARCH * limit)
    for bound in fluid_bounds(shop):
        progress.prove(bound)
        if progress.over():
            return progress.outcome()
    if tree := plant(progress, shop):
        tree.grow(FIRST_GROWTH * limit)
        progress.search(None, SECOND_SEARCH * limit)
        tree.grow(limit)
    progress.search(None, limit)
    return progress.outcome()


def plant(progress: Progress, shop: Shop) -> Tree | None:
    """A tree with a bound at its root, unless the shop is too large for the time limit."""
    seconds = ROOT * progress.time_limit
    start = progress.schedule.start[:, shop.number] - progress.instance.arrays.release.min()
    grid = fit_grid(shop, start.max(), seconds)
    if grid is None:
        return None
    tree = Tree(progress, shop, grid, start)
    tree.plant(seconds)
    return tree


def warm_up() -> None:
    """Reach every kernel, from a poor schedule and with no clock to cut the run short."""
    trial = Instance([Stage(1, 1)], {"A": [1]}, [Job("1", "A", 0, 0), Job("2", "A", 0, 0, 2)])
    progress = Progress(trial, Settings(time_limit=1e6))
    progress.offer(proving.left_shifted(trial, [[[0], [1]]]))
    if tree := plant(progress, make_shop(trial.arrays)):
        tree.grow(progress.time_limit)
