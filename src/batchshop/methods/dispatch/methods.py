"""The dispatching methods, as policies of the one kernel."""

import math

import numpy as np

from batchshop.arrays import Floats
from batchshop.draws import Draws
from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch import state as modes
from batchshop.methods.dispatch.passes import run_passes
from batchshop.methods.dispatch.state import BY_BATCH, Policy, new_state
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule
from batchshop.problem.tables import Arrays

MODES = {
    "edd": modes.BY_ORDER,
    "fifo": modes.BY_ARRIVAL,
    "random": modes.BY_ORDER,
    "atc": modes.BY_INDEX,
    "batc": modes.BY_BATCH,
    "iterative_batc": modes.BY_BATCH,
    "wait_batc": modes.BY_BATCH_AND_WAIT,
}
ITERATIVE = ("iterative_batc", "wait_batc")
_NO_ORDER = np.empty(0)


def dispatch(method: str, instance: Instance, settings: Settings) -> Outcome:
    shop, passes = instance.arrays, passes_of(method, settings)
    state = new_state(shop, policy_of(method, settings), order_of(method, shop, settings), passes)
    best_pass = run_passes(state, passes)
    schedule = Schedule(instance, state.best_start, state.best_machine)
    return Outcome(schedule, best_pass=best_pass if method in ITERATIVE else None)


def passes_of(method: str, settings: Settings) -> int:
    return int(settings.max_passes) if method in ITERATIVE else 1


def policy_of(method: str, settings: Settings) -> Policy:
    mode, window = MODES[method], float(settings.window)
    if mode < BY_BATCH:
        window = math.inf if settings.rules_wait else 0.0
    look_ahead, threshold = float(settings.look_ahead), int(settings.threshold)
    return Policy(mode, window, look_ahead, threshold, settings.objective)


def order_of(method: str, shop: Arrays, settings: Settings) -> Floats:
    if method == "random":
        return Draws(settings.seed).uniform(len(shop.family))
    return shop.due.copy() if method == "edd" else _NO_ORDER
