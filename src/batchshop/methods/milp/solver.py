"""Solve the model with HiGHS: from the schedule of a short search, or from nothing."""

import logging
import math
from typing import Any

import highspy
import numpy as np

from batchshop.methods.base import Outcome, Settings
from batchshop.methods.milp.model import Model, basic_shop_of, horizons
from batchshop.methods.proving import Progress, solve_from_zero
from batchshop.problem.instance import Instance
from batchshop.problem.shifting import left_shifted
from batchshop.problem.shop import BasicShop

SEARCH_ITERATIONS = 100_000
SEARCH_SHARE = 0.2
# HiGHS's tolerances are absolute, so the horizon and the starting TWT are scaled to this size.
SCALE = 1000.0
# On that scale, weights below LIGHTEST become 0 and those above HEAVIEST are capped. If a
# processing time is below SHORTEST, HiGHS's bound is not used.
LIGHTEST, HEAVIEST, SHORTEST = 1e-6, 1e7, 1e-3
# Its bound may be too high by this amount plus this share.
ERROR, ERROR_SHARE = 1e-5, 1e-7
OPTIONS = {"threads": 1, "mip_rel_gap": 1e-8, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-8}
TRUSTED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
)


def milp(instance: Instance, settings: Settings) -> Outcome:
    """Solve the thesis's mixed-integer program (chapter 5) with HiGHS.

    HiGHS starts from the schedule of a search of `settings.iterations` moves, or from no schedule
    if that is 0. A shop or an objective that the model cannot state raises an InputError.
    """
    basic_shop_of(instance, settings.objective)
    prove = _from_nothing if settings.iterations == 0 else _from_search
    return solve_from_zero(instance, settings, prove)


def _from_search(progress: Progress) -> Outcome:
    """Hand HiGHS the schedule of a short search."""
    iterations = progress.settings.iterations or SEARCH_ITERATIONS
    progress.search(iterations, SEARCH_SHARE * progress.time_limit)
    handed = progress.schedule
    if not progress.over():
        solve_model(progress, progress.value)
    return progress.outcome()._replace(inherited=progress.schedule is handed)


def _from_nothing(progress: Progress) -> Outcome:
    """Hand HiGHS nothing. A dispatched schedule sets the scale, and stands in if it finds none."""
    shop, spare = progress.instance.basic, Progress(progress.instance, progress.settings)
    assert shop
    spare.search(0, SEARCH_SHARE * progress.time_limit)
    solve_model(progress, spare.value or shop.weight.max() * shop.processing.max() or 1.0)
    if inherited := progress.value == math.inf:
        progress.offer(spare.schedule)
    return progress.outcome()._replace(inherited=inherited)


def solve_model(progress: Progress, typical: float) -> None:
    """Run HiGHS on a shop whose first release is at 0, and report its schedules and bounds.

    `typical` is the TWT of a fair schedule, by which the objective is scaled.
    """
    instance, cost_unit = progress.instance, typical / SCALE
    assert instance.basic
    shop, unit = _scaled(instance.basic, cost_unit)
    model = Model(shop)
    highs = model.load()
    if warm := progress.value < math.inf:
        solution = highspy.HighsSolution()
        solution.col_value = model.values(progress.schedule, progress.schedule.start / unit)
        _require(highs.setSolution(solution), "the first schedule")
    polled, longest, resolved = (
        progress.seconds_left,
        0.0,
        shop.processing[:, shop.family].min() >= SHORTEST,
    )

    def prove(bound: float) -> None:
        if resolved and math.isfinite(bound):
            progress.prove((bound * (1 - ERROR_SHARE) - ERROR) * cost_unit)

    def offer(values: Any) -> None:
        progress.offer(left_shifted(instance, model.batch_ranks(np.array(values))))

    def poll(event: Any) -> None:
        """Pass on the bound, and stop before a round of cuts that could overrun the limit."""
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
    """Run HiGHS, and return whether its result can be trusted. If not, log a warning."""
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


def _scaled(shop: BasicShop, cost_unit: float) -> tuple[BasicShop, float]:
    """Rescale a shop for HiGHS's absolute tolerances, and return it with its unit of time.

    TWT is counted in multiples of `cost_unit`. No weight is rounded up, so bounds stay valid.
    """
    unit = horizons(shop)[-1] / SCALE
    weight = np.minimum(shop.weight * unit / cost_unit, HEAVIEST)
    scaled = shop._replace(
        processing=shop.processing / unit,
        release=shop.release / unit,
        due=shop.due / unit,
        weight=np.where(weight < LIGHTEST, 0.0, weight),
    )
    return scaled, unit
