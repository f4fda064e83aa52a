"""BATC with time window decomposition (chapter 6), and its iterative forms."""

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.choice import BY_BATCH, BY_BATCH_AND_WAIT
from batchshop.methods.dispatch.passes import UNKNOWN, by_index
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule


def batc(instance: Instance, settings: Settings) -> Outcome:
    return Outcome(_passes(instance, settings, BY_BATCH, 1).schedule)


def iterative_batc(instance: Instance, settings: Settings) -> Outcome:
    return _passes(instance, settings, BY_BATCH, settings.max_passes)


def wait_batc(instance: Instance, settings: Settings) -> Outcome:
    """Iterative BATC that charges a batch for the time that it keeps the machine idle."""
    return _passes(instance, settings, BY_BATCH_AND_WAIT, settings.max_passes)


def _passes(instance: Instance, settings: Settings, mode: int, most: int) -> Outcome:
    policy = (mode, settings.window, settings.look_ahead, settings.threshold)
    first = settings.first_pass
    known = (first.start, first.machine) if first else UNKNOWN
    start, machine, best_pass = by_index(*instance.arrays[:7], *policy, most, *known)
    return Outcome(Schedule(instance, start, machine), best_pass=best_pass)
