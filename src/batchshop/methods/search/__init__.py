"""The best schedule of the dispatching methods, from which the search starts."""

from batchshop.methods import batc, rules
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.registry import LOOK_AHEADS
from batchshop.problem.instance import Instance


def search(instance: Instance, settings: Settings) -> Outcome:
    shop = instance.arrays
    outcomes = [rules.edd(instance, Settings()), rules.fifo(instance, Settings())]
    for method in (rules.atc, batc.iterative_batc, batc.wait_batc):
        outcomes += [method(instance, Settings(look_ahead=value)) for value in LOOK_AHEADS]
    schedules = [outcome.schedule for outcome in outcomes]
    return Outcome(min(schedules, key=lambda s: (s.end[-1] - shop.due).clip(0) @ shop.weight))
