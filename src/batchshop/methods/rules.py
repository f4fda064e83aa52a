"""The comparison rules (7.1): the job of highest priority opens a batch, its family fills it."""

import math

import numpy as np

from batchshop.arrays import Floats
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.choice import BY_JOB
from batchshop.methods.dispatch.passes import UNKNOWN, by_index, by_priority
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage
from batchshop.problem.schedule import Schedule


def edd(instance: Instance, settings: Settings) -> Outcome:
    return _in_order(instance, settings, instance.arrays.due.copy())


def fifo(instance: Instance, settings: Settings) -> Outcome:
    return _in_order(instance, settings, np.empty(0), by_arrival=True)


def random(instance: Instance, settings: Settings) -> Outcome:
    order = np.random.default_rng(settings.seed).random(len(instance.job_ids))
    return _in_order(instance, settings, order)


def atc(instance: Instance, settings: Settings) -> Outcome:
    window, look_ahead = _window(settings), settings.look_ahead
    start, machine, _ = by_index(*instance.arrays[:7], BY_JOB, window, look_ahead, 1, 1, *UNKNOWN)
    return Outcome(Schedule(instance, start, machine))


def warm_up() -> None:
    """Compile both kernels, whichever rule is asked for first."""
    trial = Instance([Stage(1, 1)], {"A": [1]}, [Job("J", "A", 0, 0)])
    edd(trial, Settings())
    atc(trial, Settings())


def _in_order(
    instance: Instance, settings: Settings, order: Floats, by_arrival: bool = False
) -> Outcome:
    shop = instance.arrays
    start, machine = by_priority(
        shop.machines, shop.batch_size, shop.processing, shop.family, shop.release,
        order, by_arrival, _window(settings),
    )  # fmt: skip
    return Outcome(Schedule(instance, start, machine))


def _window(settings: Settings) -> float:
    return math.inf if settings.rules_wait else 0.0
