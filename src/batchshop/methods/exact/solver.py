"""A search for a schedule, then ever stronger bounds."""

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.exact.fluid import fluid_bounds
from batchshop.methods.exact.shop import make_shop
from batchshop.methods.proving import Progress
from batchshop.problem.instance import Instance


def exact(instance: Instance, settings: Settings) -> Outcome:
    progress = Progress(instance, settings)
    progress.search(100_000, progress.time_limit / 2)
    for bound in fluid_bounds(make_shop(instance.arrays)):
        progress.prove(bound)
        if progress.over():
            break
    return progress.outcome()
