"""Confidence intervals for means, for ratios of means, and for ratios of such ratios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from batchshop.arrays import Floats, Ints

ALPHA = 0.05


@dataclass(frozen=True)
class Sample:
    """What is independent. Instances of one draw share their jobs, and so count once.

    `draws` numbers each instance's draw. `strata` numbers each draw's cell, if the cells are fixed
    by a design and each has replicates to show its spread.
    """

    draws: Ints
    strata: Ints | None = None

    @cached_property
    def size(self) -> int:
        return int(self.draws.max()) + 1

    @cached_property
    def replicates(self) -> Ints:
        """The number of draws in each stratum."""
        return np.bincount(self.strata if self.strata is not None else [])

    def means(self, values: Any) -> Floats:
        """The mean of each draw."""
        return np.bincount(self.draws, values) / np.bincount(self.draws)


class Mean(NamedTuple):
    """The mean of one value an instance, over the instances that `group` selects, or over all."""

    values: Any
    group: Any = None


class Ratio(NamedTuple):
    """An estimate, with the standard error of its logarithm. NaN marks what cannot be estimated."""

    value: float
    error: float = math.nan
    df: float = 1.0

    def interval(self, alpha: float = ALPHA) -> tuple[float, float]:
        reach = math.exp(min(margin(self.error, self.df, alpha), 700))
        return self.value / reach, self.value * reach

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "undefined, since a mean is 0"
        if math.isnan(self.error):
            return f"{self.value:.3f} (too few instances for an interval)"
        value, low, high = (f"{x:,.{3 if x < 100 else 0}f}" for x in (self.value, *self.interval()))
        return f"{value} ({low}–{high})"


class Share(NamedTuple):
    """How often something holds, with Wilson's interval. `value` may be an array."""

    value: Any
    size: int

    def interval(self, alpha: float = ALPHA) -> tuple[Any, Any]:
        pull = special.ndtri(1 - alpha / 2) ** 2 / self.size
        centre = self.value + pull / 2
        reach = np.sqrt(pull * (self.value * (1 - self.value) + pull / 4))
        return np.maximum(centre - reach, 0) / (1 + pull), (centre + reach) / (1 + pull)

    def __str__(self) -> str:
        return "{:.1%} ({:.1%}–{:.1%})".format(self.value, *self.interval())


def margin(error: Any, df: Any, alpha: float = ALPHA) -> Any:
    return special.stdtrit(df, 1 - alpha / 2) * error


def ratio_of(above: Sequence[Mean], below: Sequence[Mean], sample: Sample) -> Ratio:
    """The product of the means `above` over the product of those `below`, by the delta method.

    Each draw's influence on the logarithm is summed over the means that it is part of, which
    makes a comparison on the same draws paired.
    """
    influence = np.zeros(sample.size)
    logarithm, smallest = 0.0, len(influence)
    for sign, part in [*((1, mean) for mean in above), *((-1, mean) for mean in below)]:
        mean, own, draws = _influence(part, sample)
        if not mean > 0:
            return Ratio(math.nan)
        logarithm += sign * math.log(mean)
        influence += sign * own / mean
        smallest = min(smallest, draws)
    return Ratio(math.exp(logarithm), *_error(influence, smallest, sample))


def mean_of(part: Mean, sample: Sample) -> tuple[float, float, float]:
    """A mean with its 95% interval, which stays above 0 if no value is negative."""
    mean, influence, draws = _influence(part, sample)
    error, df = _error(influence, draws, sample)
    if mean > 0 and np.min(part.values) >= 0:
        return mean, *Ratio(mean, error / mean, df).interval()
    return mean, mean - margin(error, df), mean + margin(error, df)


def _influence(part: Mean, sample: Sample) -> tuple[float, Floats, int]:
    """The mean, each draw's influence on it, and the number of its draws."""
    group = slice(None) if part.group is None else np.asarray(part.group)
    values, draws = np.asarray(part.values, np.float64)[group], sample.draws[group]
    if not len(values):
        return math.nan, np.zeros(sample.size), 0
    mean = float(values.mean())
    influence: Any = np.bincount(draws, (values - mean) / len(values), sample.size)
    shared = sample.size < len(sample.draws)
    return mean, influence, int(np.count_nonzero(np.bincount(draws))) if shared else len(draws)


def _error(influence: Floats, draws: int, sample: Sample) -> tuple[float, float]:
    """A standard error and its degrees of freedom. With strata, only the spread in them counts."""
    if draws < 2:
        return math.nan, 1.0
    if (strata := sample.strata) is None:
        return math.sqrt(influence @ influence * draws / (draws - 1)), draws - 1
    counts = sample.replicates
    centred = influence - (np.bincount(strata, influence) / counts)[strata]
    variances = np.bincount(strata, centred**2) * counts / (counts - 1)
    total = variances.sum()
    df = total**2 / (variances**2 / (counts - 1)).sum() if total > 1e-30 else 1.0  # Satterthwaite
    return math.sqrt(total), df
