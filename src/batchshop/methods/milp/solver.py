"""Solve the model with HiGHS: from the schedule of a short search, or from nothing."""

import logging
import math
from typing import Any

import highspy
import numpy as np

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.milp.model import Model, horizons, refuse_large, refuse_other
from batchshop.methods.proving import Progress, durations, from_zero
from batchshop.methods.shifting import left_shifted
from batchshop.problem.instance import Instance
from batchshop.problem.tables import Arrays

SEARCH_ITERATIONS = 100_000
SEARCH_SHARE = 0.2
# HiGHS's tolerances are absolute, so the horizon and the starting TWT are scaled to this size.
SCALE = 1000.0
# On that scale: the weights and the shortest time that it can tell apart from 0 and from infinity,
# and by how much its bound may be too high, both at the least and as a share.
LIGHTEST, HEAVIEST, SHORTEST = 1e-6, 1e7, 1e-3
ERROR, ERROR_SHARE = 1e-5, 1e-7
OPTIONS = {"threads": 1, "mip_rel_gap": 1e-8, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-8}
TRUSTED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
)


def milp(instance: Instance, settings: Settings) -> Outcome:
    """`iterations` is the length of the first search. At 0, HiGHS is handed no schedule."""
    refuse_other(instance, settings.objective)
    refuse_large(instance.arrays)
    return from_zero(instance, settings, _from_nothing if settings.iterations == 0 else _improve)


def _improve(progress: Progress) -> Outcome:
    iterations = progress.settings.iterations or SEARCH_ITERATIONS
    progress.search(iterations, SEARCH_SHARE * progress.time_limit)
    handed = progress.schedule
    if not progress.over():
        solve_model(progress, progress.value)
    return progress.outcome()._replace(inherited=progress.schedule is handed)


def _from_nothing(progress: Progress) -> Outcome:
    """A dispatched schedule sets the scale, and stands in only if HiGHS finds none."""
    shop, spare = progress.instance.arrays, Progress(progress.instance, progress.settings)
    spare.search(0, SEARCH_SHARE * progress.time_limit)
    solve_model(progress, spare.value or shop.weight.max() * shop.processing.max() or 1.0)
    if inherited := progress.value == math.inf:
        progress.offer(spare.schedule)
    return progress.outcome()._replace(inherited=inherited)


def solve_model(progress: Progress, typical: float) -> None:
    """Improve the schedule, if any, and the bound of a shop whose first release is at 0."""
    instance, worth = progress.instance, typical / SCALE
    shop, unit = _scaled(instance.arrays, worth)
    model = Model(shop)
    highs = model.load()
    if warm := progress.value < math.inf:
        solution = highspy.HighsSolution()
        solution.col_value = model.values(progress.schedule, progress.schedule.start / unit)
        _require(highs.setSolution(solution), "the first schedule")
    polled, longest, sharp = progress.seconds_left, 0.0, durations(shop).min() >= SHORTEST

    def prove(bound: float) -> None:
        if sharp and math.isfinite(bound):
            progress.prove((bound * (1 - ERROR_SHARE) - ERROR) * worth)

    def offer(values: Any) -> None:
        progress.offer(left_shifted(instance, model.batch_order(np.array(values))))

    def poll(event: Any) -> None:
        """A round of cuts ignores the clock, so none starts that looks too long to finish."""
        nonlocal polled, longest
        left = progress.seconds_left
        polled, longest = left, max(longest, polled - left)
        prove(event.data_out.mip_dual_bound)
        event.interrupt(progress.over() or left < longest)

    highs.cbMipInterrupt += poll
    highs.cbMipImprovingSolution += lambda event: offer(event.data_out.mip_solution)
    options = OPTIONS | {
        "random_seed": progress.settings.seed % 2**31,
        "time_limit": max(progress.seconds_left, 0.0),
        "mip_heuristic_run_feasibility_jump": not warm,  # it only looks for a first schedule
    }
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"the option {name}")
    if progress.over():
        return
    if not _run(highs):
        progress.bound = 0.0
        return
    if highs.getSolution().value_valid:
        offer(highs.getSolution().col_value)
    prove(highs.getInfo().mip_dual_bound)
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        progress.conclude()


def _run(highs: Any) -> bool:
    """Whether HiGHS ran as it should. If not, the user is told."""
    failed = highs.run() == highspy.HighsStatus.kError
    if failed and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # A process has one pool of threads, which an earlier model may have made of another size.
        highs.setOptionValue("threads", 0)
        failed = highs.run() == highspy.HighsStatus.kError
    if not failed and highs.getModelStatus() in TRUSTED:
        return True
    status = highs.modelStatusToString(highs.getModelStatus())
    logging.getLogger("batchshop").warning(
        "HiGHS failed (status: %s), so milp gives the best schedule so far and no bound.", status
    )
    return False


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")


def _scaled(shop: Arrays, worth: float) -> tuple[Arrays, float]:
    """The shop with TWT in units of `worth`, and its unit of time. No weight is rounded up."""
    unit = horizons(shop)[-1] / SCALE
    weight = np.minimum(shop.weight * unit / worth, HEAVIEST)
    scaled = shop._replace(
        processing=shop.processing / unit,
        release=shop.release / unit,
        due=shop.due / unit,
        weight=np.where(weight < LIGHTEST, 0.0, weight),
    )
    return scaled, unit
