"""The comparison rules (7.1): the job of highest priority opens a batch, its family fills it."""

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.methods import dispatch
from batchshop.problem.instance import Instance


def edd(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("edd", instance, settings)


def fifo(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("fifo", instance, settings)


def random(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("random", instance, settings)


def atc(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("atc", instance, settings)
