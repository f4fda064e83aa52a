"""The best schedule of the dispatching methods, from which the search starts."""

import math
import time
from collections.abc import Iterator

from batchshop.methods import batc, rules
from batchshop.methods.base import Settings, Solver
from batchshop.methods.registry import LOOK_AHEADS
from batchshop.methods.search.budget import Budget
from batchshop.methods.search.plans import twt
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule

# The default window is in the user's unit of time. This one is a share of the mean processing time.
SCALED_WINDOW = 0.3


def best_dispatched(instance: Instance, budget: Budget) -> Schedule:
    """A run cannot be interrupted, so none starts unless the longest so far would fit."""
    least, longest = math.inf, 0.0
    for method, settings in _dispatchers(instance):
        began = time.perf_counter()
        schedule = method(instance, settings).schedule
        longest = max(longest, time.perf_counter() - began)
        if (cost := twt(schedule)) < least:
            best, least = schedule, cost
        if budget.over(least) or budget.seconds_left < longest:
            break
    return best


def _dispatchers(instance: Instance) -> Iterator[tuple[Solver, Settings]]:
    """Every run to try, in the order that serves a short time limit best.

    batc is missing because it is the first pass of iterative_batc.
    """
    shop = instance.arrays
    window = SCALED_WINDOW * float(shop.processing[:, shop.family].mean())
    yield rules.edd, Settings()
    yield batc.wait_batc, Settings(window=window, look_ahead=2.0, max_passes=1)
    yield rules.fifo, Settings()
    for method in (rules.atc, batc.wait_batc, batc.iterative_batc):
        for look_ahead in LOOK_AHEADS:
            yield method, Settings(look_ahead=look_ahead)
