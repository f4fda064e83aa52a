"""The tests of those claims that take more than a direction or a ratio."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from batchshop.analysis.data import Data
from batchshop.analysis.quality import best_known, bounding_methods, size_groups
from batchshop.analysis.ratios import Mean, Ratio, ratio_of
from batchshop.analysis.thesis.evidence import (
    ABOVE_1,
    BELOW_1,
    CONFIRMED,
    CONTRADICTED,
    INCONCLUSIVE,
    LEAD,
    Finding,
    Range,
    Untestable,
    direction,
    judge,
    levels,
    twt,
    verdict,
    versus,
)
from batchshop.design.factors import spell
from batchshop.methods.registry import THESIS_METHODS

OTHERS = [method for method in THESIS_METHODS if method != LEAD]


def beats(data: Data, better: Sequence[str], worse: Sequence[str]) -> Finding:
    pairs = itertools.product(worse, better)
    return judge("Mean TWT", {f"{a} ÷ {b}": versus(data, a, b) for a, b in pairs}, ABOVE_1)


def best_in_every_row(data: Data) -> Finding:
    ratios = {
        f"{method} at {factor} {level}": versus(data, method, LEAD, group)
        for factor in data.varying
        for level, group in levels(data, factor).items()
        for method in OTHERS
    }
    if not ratios:
        raise Untestable("the study varies no factor")
    closest = min(ratios, key=lambda name: np.nan_to_num(ratios[name].value, nan=-1))
    evidence = (
        f"Of {len(ratios)} ratios to {LEAD}, for each other method at each level of each factor, "
        f"the lowest is that of {closest}: {ratios[closest]}."
    )
    return Finding(verdict(list(ratios.values()), ABOVE_1), evidence)


def slight_gain(data: Data, expected: Range) -> Finding:
    found = judge("Mean TWT", {f"batc ÷ {LEAD}": versus(data, "batc", LEAD)}, expected)
    tied = np.isclose(twt(data, "batc"), twt(data, LEAD), rtol=1e-9).mean()
    return found._replace(evidence=f"{found.evidence} They tie on {tied:.0%} of the instances.")


def first_stage_matters_more(data: Data) -> Finding:
    first, second = levels(data, "machines_1"), levels(data, "machines_2")
    if list(first) != list(second):
        raise Untestable("the two stages have different levels of machines")
    few, *_, many = first
    values = twt(data, LEAD)
    ratio = ratio_of(
        [Mean(values, first[many] & second[few])],
        [Mean(values, first[few] & second[many])],
        data.strata,
    )
    name = f"{many} then {few} ÷ {few} then {many}"
    return judge(f"Mean TWT of {LEAD} by machines", {name: ratio}, BELOW_1)


def first_bottleneck_is_worse(data: Data) -> Finding:
    groups, values = levels(data, "bottleneck_stage"), twt(data, LEAD)
    if "1" not in groups:
        raise Untestable("stage 1 is never the bottleneck")
    ratio = ratio_of([Mean(values, groups["1"])], [Mean(values, ~groups["1"])], data.strata)
    return judge(f"Mean TWT of {LEAD} by bottleneck", {"stage 1 ÷ a later stage": ratio}, ABOVE_1)


def smaller_batch_is_bottleneck(data: Data) -> Finding:
    rows = data.instances
    if "bottleneck" in rows or "batch_size_2" not in rows or "batch_size_3" in rows:
        raise Untestable("it takes two stages, and a bottleneck that is not forced")
    rows = rows[rows["batch_size_1"] != rows["batch_size_2"]]
    if rows.empty:
        raise Untestable("the stages' batch sizes never differ")
    smaller = np.where(rows["batch_size_1"] < rows["batch_size_2"], 1, 2)
    return _mostly(rows["bottleneck_stage"] == smaller, "It does", "with unequal batch sizes", 0.5)


def families_at(data: Data, fixed: str) -> Data:
    """The data, if it varies the families with `fixed` as the other factor of size."""
    if fixed not in data.factors or not data.designed:
        raise Untestable(f"the study does not vary families at a given {fixed}")
    return data


def more_families(data: Data, fixed: str) -> Finding:
    return direction(families_at(data, fixed), "families", ABOVE_1)


def wider_window(data: Data, column: str, subject: str, expected: Range) -> Finding:
    twt(data, LEAD)
    if len(data.windows) < 2:
        raise Untestable("the study has one window")
    windows = [4.0, 8.0] if {4, 8} <= set(data.windows) else sorted(data.windows)
    steps = {
        f"{spell(wide)} ÷ {spell(narrow)}": ratio_of(
            [Mean(data.column(column, wide)[LEAD])],
            [Mean(data.column(column, narrow)[LEAD])],
            data.strata,
        )
        for narrow, wide in itertools.pairwise(windows)
    }
    return judge(f"{subject} of {LEAD} by window", steps, expected)


def slower(data: Data, method: str, base: str, expected: Range) -> Finding:
    twt(data, method), twt(data, base)
    times = data.column("grid_cpu_seconds")
    ratio = ratio_of([Mean(times[method])], [Mean(times[base])], data.strata)
    return judge("Mean CPU time", {f"{method} ÷ {base}": ratio}, expected)


def best_pass_by(data: Data, last: int, share: float) -> Finding:
    twt(data, LEAD)
    if "machines_2" not in data.instances:
        raise Untestable("with one stage, every pass is the same")
    passes = data.column("best_pass")[LEAD]
    found = _mostly(passes <= last, f"The best pass is among the first {last}", "", share)
    return found._replace(
        evidence=f"{found.evidence} It is the first on {(passes == 1).mean():.1%}."
    )


def near_optimal(data: Data, most: float) -> Finding:
    """The best value found shows at least how far off a heuristic is, and the bound at most."""
    if not bounding_methods(data):
        raise Untestable("the study runs neither milp nor exact")
    at_least: dict[str, Ratio] = {}
    at_most, worst = [], math.nan
    for size, group in size_groups(data):
        known = best_known(group)
        named = " and ".join(f"{key} {spell(level)}" for key, level in size.items()) or "all sizes"
        for method in ("batc", LEAD):
            own = twt(group, method)
            at_least[f"{method} at {named}"] = ratio_of(
                [Mean(own)], [Mean(known["value"])], group.strata
            )
            at_most.append(ratio_of([Mean(own)], [Mean(known["bound"])], group.strata))
            proven = known["value"].where(known["proven"] & (known["value"] > 0))
            worst = np.fmax(worst, (own / proven).max())
    farthest = max(at_least, key=lambda name: np.nan_to_num(at_least[name].value))
    evidence = f"Mean TWT ÷ best value found is highest for {farthest}: {at_least[farthest]}."
    if not math.isnan(worst):
        evidence += f" On one instance with a proven optimum, the ratio reaches {worst:.3f}."
    if verdict(list(at_least.values()), (0, most)) == CONTRADICTED:
        return Finding(CONTRADICTED, evidence)
    return Finding(
        CONFIRMED if verdict(at_most, (0, most)) == CONFIRMED else INCONCLUSIVE, evidence
    )


def _mostly(holds: pd.Series, subject: str, among: str, share: float) -> Finding:
    """Whether something holds on more than a share of the instances, by Wilson's interval."""
    test = stats.binomtest(int(np.sum(holds)), len(holds))
    low, high = test.proportion_ci(method="wilson")
    found = CONFIRMED if low > share else CONTRADICTED if high < share else INCONCLUSIVE
    instances = f"the instances {among}".strip()
    return Finding(
        found, f"{subject} on {test.statistic:.1%} ({low:.1%}–{high:.1%}) of {instances}."
    )
