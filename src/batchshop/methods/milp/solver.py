"""Solve the model with HiGHS, from the schedule of a short search."""

from typing import Any

import highspy
import numpy as np

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.milp.model import Model, horizons, refuse_large
from batchshop.methods.proving import Progress, left_shifted
from batchshop.problem.instance import Instance
from batchshop.problem.tables import Arrays

SEARCH_ITERATIONS = 100_000
SEARCH_SHARE = 0.2
# HiGHS's tolerances are absolute, so the horizon and the starting TWT are scaled to this size.
SCALE = 1000.0
OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,  # it looks for a first schedule, and we bring one
}
TRUSTED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
)


def milp(instance: Instance, settings: Settings) -> Outcome:
    refuse_large(instance.arrays)
    progress = Progress(instance, settings)
    progress.search(SEARCH_ITERATIONS, SEARCH_SHARE * progress.time_limit)
    if not progress.over():
        solve_model(progress)
    return progress.outcome()


def solve_model(progress: Progress) -> None:
    """Improve the schedule and the bound of a run whose TWT is above 0."""
    instance, worth = progress.instance, progress.twt / SCALE
    shop, origin, unit = _scaled(instance.arrays, worth)
    model = Model(shop)
    highs = model.load()
    warm = highspy.HighsSolution()
    warm.col_value = model.values(progress.schedule, (progress.schedule.start - origin) / unit)
    highs.setSolution(warm)

    polled, longest = progress.seconds_left, 0.0

    def poll(event: Any) -> None:
        """A round of cuts ignores the clock, so none starts that looks too long to finish."""
        nonlocal polled, longest
        left = progress.seconds_left
        polled, longest = left, max(longest, polled - left)
        progress.prove(event.data_out.mip_dual_bound * worth)
        event.interrupt(progress.over() or left < longest)

    highs.cbMipInterrupt += poll
    run = {"random_seed": progress.settings.seed % 2**31, "time_limit": progress.seconds_left}
    for name, value in (OPTIONS | run).items():
        highs.setOptionValue(name, value)
    if progress.over():
        return
    highs.run()
    if highs.getSolution().value_valid:
        progress.offer(
            left_shifted(instance, model.batches(np.array(highs.getSolution().col_value)))
        )
    if highs.getModelStatus() in TRUSTED:
        progress.prove(highs.getInfo().mip_dual_bound * worth)


def _scaled(shop: Arrays, worth: float) -> tuple[Arrays, float, float]:
    """The shop with TWT counted in units of `worth`, and the origin and unit of its time."""
    origin = shop.release.min()
    unit = (horizons(shop)[-1] - origin) / SCALE
    scaled = shop._replace(
        processing=shop.processing / unit,
        release=(shop.release - origin) / unit,
        due=(shop.due - origin) / unit,
        weight=shop.weight * unit / worth,
    )
    return scaled, origin, unit
