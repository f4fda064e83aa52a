"""Confidence intervals for ratios of means, and for ratios of such ratios."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from batchshop.arrays import Ints

ALPHA = 0.05


class Mean(NamedTuple):
    """The mean of one value an instance, over the instances of a boolean `group`, or over all."""

    values: Any
    group: Any = None


class Ratio(NamedTuple):
    """An estimate, with the standard error of its logarithm. NaN marks what cannot be estimated."""

    value: float
    error: float = math.nan
    df: float = 1.0

    def interval(self, alpha: float = ALPHA) -> tuple[float, float]:
        reach = math.exp(min(stats.t.ppf(1 - alpha / 2, self.df) * self.error, 700))
        return self.value / reach, self.value * reach

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "undefined, since a mean is 0"
        if math.isnan(self.error):
            return f"{self.value:.3f} (too few instances for an interval)"
        return "{:.3f} ({:.3f}–{:.3f})".format(self.value, *self.interval())


def ratio_of(above: Sequence[Mean], below: Sequence[Mean], strata: Ints | None) -> Ratio:
    """The product of the means `above` over the product of those `below`, by the delta method.

    Each instance's influence on the logarithm is summed over the means that it is part of, which
    makes a comparison on the same instances paired. With `strata`, the cells are taken as fixed
    and only the spread within them counts.
    """
    size = len(above[0].values)
    influence = np.zeros(size)
    logarithm, smallest = 0.0, size
    for sign, (values, group) in [*((1, mean) for mean in above), *((-1, mean) for mean in below)]:
        group = np.ones(size, bool) if group is None else np.asarray(group)
        values = np.asarray(values, np.float64)[group]
        if not values.sum() > 0:
            return Ratio(math.nan)
        logarithm += sign * math.log(values.mean())
        influence[group] += sign * (values - values.mean()) / values.sum()
        smallest = min(smallest, len(values))
    if smallest < 2:
        return Ratio(math.exp(logarithm))
    if strata is None:
        variance = influence @ influence * smallest / (smallest - 1)
        return Ratio(math.exp(logarithm), math.sqrt(variance), smallest - 1)
    counts = np.bincount(strata)
    centred = influence - (np.bincount(strata, influence) / counts)[strata]
    variances = np.bincount(strata, centred**2) * counts / (counts - 1)
    total = variances.sum()
    df = total**2 / (variances**2 / (counts - 1)).sum() if total > 1e-30 else 1.0  # Satterthwaite
    return Ratio(math.exp(logarithm), math.sqrt(total), df)
