"""The tests of the claims about Tables 8-1 and 8-2: distance from the optimum, and the MILP."""

import math
from dataclasses import replace
from typing import Any, NoReturn

import pandas as pd

from batchshop.analysis.comparisons.quality import (
    BOUNDING_METHODS,
    best_known,
    bounding_methods,
    gaps,
    size_groups,
)
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Ratio
from batchshop.analysis.thesis.checks import BATCH_SIZES, MACHINES, slower
from batchshop.analysis.thesis.evidence import (
    LEAD,
    Test,
    Untestable,
    against,
    between,
    twt,
)
from batchshop.analysis.words import (
    CONFIRMED,
    CONTRADICTED,
    DEPENDS,
    INCONCLUSIVE,
    listed,
    method_name,
)

# The largest instances of Table 8-1.
SMALL = dict.fromkeys(MACHINES, 2) | {"families": 3, "jobs_per_family": 30}
# Table 8-2 has 4.3 and 2.4 times, with the larger instances stopped at two hours.
JUMP = (2.0, math.inf)


def near_optimal(data: Data, most: float) -> Test:
    """Test that the heuristics stay within `most` times the best value found on small shops.

    Table 8-1 states no batch size, so the claim is contradicted only if it fails at several batch
    sizes, down to no batching at all.
    """
    improving = (*BOUNDING_METHODS, "search")
    if not any(data.outline.entry(name).method in improving for name in data.methods):
        raise Untestable("the study runs no method that seeks the optimum")
    if not set(SMALL) <= set(data.factors) or "machines_3" in data.factors:
        raise Untestable("it takes two stages, and families of a given size")
    small = (data.instances[list(SMALL)] <= list(SMALL.values())).all(axis=1)
    if not small.any():
        raise Untestable("the claim is about two machines a stage and up to 3 families of 30 jobs")
    settings = _distances(data, small, most)
    ratios = {
        f"{name} at batch sizes {sizes}": ratio
        for sizes, test in settings.items()
        for name, ratio in test.estimates.items()
    }
    spans = [
        f"{min(values):.2f}–{max(values):.2f} at batch sizes {sizes}"
        for sizes, test in settings.items()
        if (values := [x.value for x in test.estimates.values() if not math.isnan(x.value)])
    ]
    told = f"Mean TWT ÷ the best value found, by size of shop: {'; '.join(spans) or 'undefined'}."
    test = Test("", ratios, (0, most), told=told)
    fails = all(each.verdict() == CONTRADICTED for each in settings.values())
    if fails and len(settings) > 1 and "1 then 1" in settings:
        return replace(test, ruling=CONTRADICTED)
    if any(ratio.interval()[0] > most for ratio in ratios.values()):
        tried = ", and of which this study tries only one" * (len(settings) == 1)
        told += f" The verdict depends on the batch size, which the thesis does not state{tried}."
        return replace(test, told=told, ruling=DEPENDS)
    return test


def _distances(data: Data, small: pd.Series, most: float) -> dict[str, Test]:
    """Compare the heuristics with the best value, by pair of batch sizes and size of shop."""
    known, settings = best_known(data)["value"].to_numpy(), dict[str, dict[str, Ratio]]()
    keys = [*BATCH_SIZES, "families", "jobs_per_family"]
    groups: dict[Any, Any] = data.instances.groupby(keys).indices
    for (first, second, families, jobs), group in groups.items():
        for method in ("batc", LEAD) if small.iloc[group[0]] else ():
            ratios = settings.setdefault(f"{first} then {second}", {})
            name = f"{method_name(method)} on {families} families of {jobs}"
            ratios[name] = against(data, twt(data, method), known, group)
    return {sizes: Test("", ratios, (0, most)) for sizes, ratios in settings.items()}


def milp_slower(data: Data, least: float) -> Test:
    """Test that the MILP takes at least so many times as long as Iterative BATC."""
    return _censored(data, slower(data, "milp", LEAD, (least, math.inf)))


def milp_time_jumps(data: Data) -> Test:
    """Test that the MILP's time jumps past 16 jobs a family."""
    why = "the jump belongs to the thesis's solver, which proved optima of up to 16 jobs a family"
    if "milp" not in data.methods:
        raise Untestable(f"{why}, and this study does not run the MILP")
    rows, runs = data.instances, data.rows("milp")
    size = rows["total_jobs"] / rows["families"]
    if stopped := (runs["status"][size <= 16] != "optimal").sum():
        raise Untestable(
            f"{why}. Ours reaches its time limit on {stopped} of {(size <= 16).sum()} instances of "
            "up to that size already, so its times show the limit and not the work"
        )
    if not (size == 16).any() or not (size > 16).any():
        raise Untestable("it takes 16 jobs a family, and more")
    ratio = between(data, runs["seconds"], size > 16, size == 16)
    return _censored(data, Test("Mean time of the MILP", {"past 16 jobs ÷ at 16": ratio}, JUMP))


def _censored(data: Data, test: Test) -> Test:
    """Withhold a verdict against a long time if runs were stopped, as they would have gone on."""
    if (data.rows("milp")["status"] == "optimal").all():
        return test
    remark = "Some runs stopped at their time limit, so the true ratio is higher."
    return replace(test, remark=remark, ruling=INCONCLUSIVE * (test.verdict() != CONFIRMED))


def milp_gaps(data: Data) -> NoReturn:
    """Explain why the thesis's gaps cannot be tested, and give ours beside them."""
    reason = (
        "the gaps are those of another solver after two hours, and follow from the model's large "
        "constant and its number of batch slots, neither of which the thesis gives"
    )
    if "jobs_per_family" in data.factors and 30 in data.levels("jobs_per_family"):
        for method in bounding_methods(data):
            ours = [
                f"{gaps(group, method).mean():.0%} on {size['families']} families"
                for size, group in size_groups(data.where(data.instances["jobs_per_family"] == 30))
            ]
            reason += f". Within its own limit, {method_name(method)} leaves {listed(ours)} of 30"
    raise Untestable(reason)
