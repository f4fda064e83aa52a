"""BATC with time window decomposition (chapter 6), and its iterative forms."""

import logging

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.dispatch.methods import dispatch
from batchshop.methods.registry import WINDOW
from batchshop.problem.instance import Instance
from batchshop.problem.tables import times_of

# As shares of the mean processing time: a window that sees next to nothing, and the thesis's.
TINY_WINDOW, USUAL_WINDOW = 0.05, 0.3


def batc(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("batc", instance, settings)


def iterative_batc(instance: Instance, settings: Settings) -> Outcome:
    return dispatch("iterative_batc", instance, settings)


def wait_batc(instance: Instance, settings: Settings) -> Outcome:
    """Iterative BATC that charges a batch for the time that it keeps the machine idle."""
    return dispatch("wait_batc", instance, settings)


def note_tiny_window(instance: Instance, window: float) -> None:
    """The default is in the user's unit of time, so it may suit hours and not minutes."""
    times = times_of(instance.arrays)
    mean = float(times[times > 0].mean())
    if window == WINDOW and window < TINY_WINDOW * mean:
        logging.getLogger("batchshop").warning(
            f"The window of {window:g} is tiny beside the mean processing time of {mean:.4g}, so "
            "batches will hardly wait for a job. It is in your unit of time: try "
            f"--window {float(f'{USUAL_WINDOW * mean:.2g}'):.10g}."
        )
