"""How a claim becomes a verdict.

A claim is a list of ratios of means, each said to lie in a range. It is confirmed if every 95%
interval lies inside, and contradicted if any lies outside at a level corrected for their number.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from batchshop.analysis.data import Data
from batchshop.analysis.ratios import ALPHA, Mean, Ratio, ratio_of
from batchshop.design.factors import spell

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
NOT_TESTABLE = "not testable"
LEAD = "iterative_batc"

ABOVE_1, BELOW_1 = (1.0, math.inf), (0.0, 1.0)
Range = tuple[float, float]


class Finding(NamedTuple):
    verdict: str
    evidence: str


class Untestable(Exception):
    """The study lacks what the claim is about. The message says what."""


def verdict(ratios: Sequence[Ratio], expected: Range) -> str:
    least, most = expected
    corrected = [ratio.interval(ALPHA / len(ratios)) for ratio in ratios]
    if any(high < least or low > most for low, high in corrected):
        return CONTRADICTED
    intervals = [ratio.interval() for ratio in ratios]
    return (
        CONFIRMED if all(least < low and high < most for low, high in intervals) else INCONCLUSIVE
    )


def judge(subject: str, ratios: dict[str, Ratio], expected: Range) -> Finding:
    listed = "; ".join(f"{name} = {ratio}" for name, ratio in ratios.items())
    return Finding(verdict(list(ratios.values()), expected), f"{subject}: {listed}.")


def twt(data: Data, method: str) -> Any:
    if method not in data.methods:
        raise Untestable(f"the study does not run {method}")
    return data.twt[method].to_numpy()


def versus(data: Data, method: str, base: str, group: Any = None) -> Ratio:
    return ratio_of([Mean(twt(data, method), group)], [Mean(twt(data, base), group)], data.strata)


def levels(data: Data, factor: str) -> dict[str, Any]:
    """The instances at each of a factor's levels, from the lowest."""
    if factor not in data.instances or len(data.levels(factor)) < 2:
        raise Untestable(f"the study does not vary {factor}")
    return {spell(level): data.instances[factor] == level for level in data.levels(factor)}


def direction(data: Data, factor: str, expected: Range) -> Finding:
    """The lead method's TWT from each level of a factor to the next."""
    groups, values = levels(data, factor), twt(data, LEAD)
    steps = {
        f"{high} ÷ {low}": ratio_of(
            [Mean(values, groups[high])], [Mean(values, groups[low])], data.strata
        )
        for low, high in itertools.pairwise(groups)
    }
    return judge(f"Mean TWT of {LEAD} by {factor}", steps, expected)


def change_in_lead(data: Data, method: str, factor: str) -> Ratio:
    """How a method's ratio to the lead method changes from the lowest level to the highest."""
    low, *_, high = levels(data, factor).values()
    own, lead = twt(data, method), twt(data, LEAD)
    return ratio_of(
        [Mean(own, high), Mean(lead, low)], [Mean(lead, high), Mean(own, low)], data.strata
    )


def relative(
    data: Data, methods: Sequence[str], factors: Sequence[str], expected: Range
) -> Finding:
    changes = {
        f"{method} over {factor}": change_in_lead(data, method, factor)
        for method, factor in itertools.product(methods, factors)
    }
    return judge(f"Ratio to {LEAD} at the highest level ÷ that at the lowest", changes, expected)
