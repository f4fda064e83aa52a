"""BATC with time window decomposition (chapter 6), and its iterative forms."""

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.methods import dispatch
from batchshop.problem.instance import Instance


def batc(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("batc", instance, settings)


def iterative_batc(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("iterative_batc", instance, settings)


def wait_batc(instance: Instance, settings: Settings) -> Outcome:
    """Iterative BATC that charges a batch for the time that it keeps the machine idle."""
    return dispatch("wait_batc", instance, settings)
