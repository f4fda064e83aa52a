"""Confidence intervals for means, for shares, for ratios of means and for ratios of such ratios.

All but those for shares come from the delta method: each draw's influence on the estimate gives
its standard error, and Student's t its interval.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from batchshop.arrays import Floats, Ints

ALPHA = 0.05
# Two methods that differ on fewer draws than this show too little of how much they can differ,
# and their ratio gets no interval.
FEWEST_DIFFERENCES = 5


@dataclass(frozen=True)
class Sample:
    """Which instances are independent. Those of one draw share their jobs, and so count once.

    Attributes
    ----------
    draws
        The number of each instance's draw.
    strata
        The number of each draw's cell, if the design fixes the cells and each has replicates.
        Only the spread within cells is then sampling error.
    """

    draws: Ints
    strata: Ints | None = None

    @cached_property
    def size(self) -> int:
        """The number of draws."""
        return int(self.draws.max()) + 1

    @cached_property
    def replicates(self) -> Ints:
        """The number of draws in each cell."""
        return np.bincount(self.strata if self.strata is not None else [])

    def means(self, values: Any) -> Floats:
        """Return the mean of each draw."""
        return np.bincount(self.draws, values) / np.bincount(self.draws)


class Mean(NamedTuple):
    """The mean of one value for each instance, over those that `group` selects, or over all."""

    values: Any
    group: Any = None


class Average(NamedTuple):
    """The estimate of a mean, with its standard error.

    `positive` says that the mean is above 0, and that no value is negative.
    """

    value: float
    error: float
    df: float
    positive: bool

    def interval(self, alpha: float = ALPHA) -> tuple[float, float]:
        """Return the confidence limits. A positive mean has them from its logarithm."""
        if self.positive:
            return Ratio(self.value, self.error / self.value, self.df).interval(alpha)
        reach = margin(self.error, self.df, alpha)
        return self.value - reach, self.value + reach


class Ratio(NamedTuple):
    """The estimate of a ratio. NaN marks what cannot be estimated.

    Attributes
    ----------
    value, error, df
        The ratio, the standard error of its logarithm, and that error's degrees of freedom.
    unseen
        In a paired comparison, the largest influence of one draw on the logarithm. The gains of
        one method over another are skewed, and a small sample often lacks the largest. The
        interval allows for one more such draw, as Fay and Feuer's (1997) does for weighted rates.
    one_sided
        Whether one of the two is at least as good on every draw. The interval is then built on
        the logarithm of the ratio's excess over 1, so that it is skewed and cannot cross 1.
    """

    value: float
    error: float = math.nan
    df: float = 1.0
    unseen: float = 0.0
    one_sided: bool = False

    def interval(self, alpha: float = ALPHA) -> tuple[float, float]:
        """Return the confidence limits."""
        reach = margin(math.hypot(self.error, self.unseen), self.df, alpha)
        if not self.one_sided:
            return self.value / _exp(reach), self.value * _exp(reach)
        ratio = max(self.value, 1 / self.value)
        excess, more = ratio - 1, ratio - 1 + ratio * self.unseen
        near = 1 + excess / _exp(reach * ratio / excess)
        far = 1 + more * _exp(reach * ratio / more)
        return (near, far) if self.value > 1 else (1 / far, 1 / near)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "undefined, since a mean is 0"
        if math.isnan(self.error):
            return f"{self.value:.3f} (too few instances for an interval)"
        value, low, high = (f"{x:,.{3 if x < 100 else 0}f}" for x in (self.value, *self.interval()))
        return f"{value} ({low}–{high})"


class Share(NamedTuple):
    """How often something holds among `size` cases. `value` may be an array of such shares."""

    value: Any
    size: int

    def interval(self, alpha: float = ALPHA) -> tuple[Any, Any]:
        """Return Wilson's confidence limits."""
        from statsmodels.stats.proportion import proportion_confint

        return proportion_confint(self.value * self.size, self.size, alpha, "wilson")

    def __str__(self) -> str:
        return "{:.1%} ({:.1%}–{:.1%})".format(self.value, *self.interval())


def margin(error: Any, df: Any, alpha: float = ALPHA) -> Any:
    """Return the half-width of Student's interval."""
    return special.stdtrit(df, 1 - alpha / 2) * error


def ratio_of(above: Sequence[Mean], below: Sequence[Mean], sample: Sample) -> Ratio:
    """Estimate the product of the means `above` over the product of those `below`.

    Each draw's influence on the logarithm is summed over the means that it is part of, which
    makes a comparison on the same draws paired.
    """
    parts = [_ByDraw.of(mean, sample) for mean in (*above, *below)]
    if not all(part.mean > 0 for part in parts):
        return Ratio(math.nan)
    signed = list(zip([1] * len(above) + [-1] * len(below), parts, strict=True))
    value = math.exp(sum(sign * math.log(part.mean) for sign, part in signed))
    influence = np.sum([sign / part.mean * part.influence for sign, part in signed], axis=0)
    error, df, largest = _error(influence, min(part.draws for part in parts), sample)
    if len(parts) != 2 or not np.array_equal(parts[0].weights, parts[1].weights):
        return Ratio(value, error, df)
    differences = parts[0].totals - parts[1].totals
    differences = differences[np.abs(differences) > 1e-9 * np.abs(parts[1].totals)]
    if len(differences) < FEWEST_DIFFERENCES:
        return Ratio(value)
    one_sided = value != 1 and abs(np.sign(differences).sum()) == len(differences)
    return Ratio(value, error, df, largest, one_sided)


def average_of(mean: Mean, sample: Sample) -> Average:
    """Estimate a mean."""
    part = _ByDraw.of(mean, sample)
    error, df, _ = _error(part.influence, part.draws, sample)
    return Average(part.mean, error, df, part.mean > 0 and np.nanmin(mean.values) >= 0)


def mean_of(mean: Mean, sample: Sample) -> tuple[float, float, float]:
    """Return a mean with the limits of its 95% interval."""
    average = average_of(mean, sample)
    return average.value, *average.interval()


class _ByDraw(NamedTuple):
    """A mean, and what each draw has of it: its weight, its part, and its influence."""

    mean: float
    weights: Any
    totals: Any
    influence: Any

    @classmethod
    def of(cls, mean: Mean, sample: Sample) -> "_ByDraw":
        group = slice(None) if mean.group is None else np.asarray(mean.group)
        values, draws = np.asarray(mean.values, np.float64)[group], sample.draws[group]
        if not len(values):
            return cls(math.nan, *np.zeros((3, sample.size)))
        value = float(values.mean())
        weights = np.bincount(draws, minlength=sample.size) / len(values)
        influence = np.bincount(draws, (values - value) / len(values), sample.size)
        return cls(value, weights, influence + value * weights, influence)

    @property
    def draws(self) -> int:
        return int(np.count_nonzero(self.weights))


def _error(influence: Floats, draws: int, sample: Sample) -> tuple[float, float, float]:
    """Return a standard error, its degrees of freedom, and the largest influence of one draw."""
    if draws < 2:
        return math.nan, 1.0, 0.0
    if (strata := sample.strata) is None:
        variance, df = influence @ influence * draws / (draws - 1), draws - 1.0
    else:
        counts = sample.replicates
        influence = influence - (np.bincount(strata, influence) / counts)[strata]
        variances = np.bincount(strata, influence**2) * counts / (counts - 1)
        variance = variances.sum()
        # Satterthwaite's approximation for a sum of variances.
        df = variance**2 / (variances**2 / (counts - 1)).sum() if variance > 1e-30 else 1.0
    return math.sqrt(variance), df, float(np.abs(influence).max())


def _exp(power: float) -> float:
    """Return e to a power, short of overflow."""
    return math.exp(min(power, 600))
