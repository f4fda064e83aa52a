"""The model behind every ANOVA: main effects and two-way interactions."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchshop.analysis.data import ALIASED, Data
from batchshop.arrays import Floats, Ints

Term = tuple[str, ...]


class Error(NamedTuple):
    """How some contrasts vary from draw to draw: a row for each draw, with `df` a contrast."""

    spread: Floats
    contrasts: int
    df: int


class Stratum(NamedTuple):
    """Terms and their residual. `pure` is the part of that residual between replicates.

    A rule costs more on some jobs than on others. So within draws, each term has its own part of
    the residual in `errors`: against the whole, such variation would pass for an effect.
    """

    terms: pd.DataFrame  # df and sum_sq, indexed by "a", "a:b" or, if aliased, "a:b = c:d"
    residuals: Floats
    df: int
    pure: Floats
    pure_df: int
    errors: Sequence[Error] = ()

    @property
    def sum_sq(self) -> float:
        return float(self.residuals @ self.residuals)


class Model:
    """Fits by marginal means, with no design matrix, so that no design is too large for it.

    In a balanced factorial or a regular fraction, two terms are either orthogonal or aliased.
    Sums of squares are then the same in any order and under any coding, and aliased terms are
    one term. Any other set of instances gets no terms.
    """

    def __init__(self, data: Data) -> None:
        self.crossing, self.sample, self.paired = data.crossing, data.sample, data.paired
        self.regular = self.crossing.words is not None
        factors = data.varying if self.regular else []
        self.terms: dict[object, list[Term]] = {}
        for term in (*itertools.combinations(factors, 1), *itertools.combinations(factors, 2)):
            self.terms.setdefault(self.crossing.word(term), []).append(term)
        self.terms.pop(self.crossing.word(()), None)
        self.cells = self.crossing.cells(self.crossing.full if self.regular else [])

    @property
    def shares_draws(self) -> bool:
        return self.sample.size < self.crossing.size

    def within_draws(self, term: Term) -> bool:
        """Whether the term compares instances that have the same random jobs."""
        if not self.shares_draws:
            return False
        if any(name in self.paired and self.crossing.counts[name] > 2 for name in term):
            return True
        return not self.sample.means(self.crossing.signs(term)).all()

    def fit(self, response: Floats) -> list[Stratum]:
        """One stratum; or, where instances share draws, one between draws and one within."""
        response = response - response.mean()
        noise = 1e-11 * np.linalg.norm(response)

        def cleaned(values: Floats) -> Floats:
            """Rounding noise as exact zeros, so that no F is a ratio of two of them."""
            return np.where(np.abs(values) < noise, 0.0, values)

        residuals, rows = response, []
        for aliases in self.terms.values():
            # The main effects have left the residual before any interaction takes its means.
            effect = _means(residuals, self.crossing.cells(aliases[0]))
            residuals = residuals - effect
            df = math.prod(self.crossing.counts[name] - 1 for name in aliases[0])
            sum_sq = float(effect @ effect) if effect @ effect > noise**2 else 0.0
            rows.append((term_key(aliases), df, sum_sq, self.within_draws(aliases[0])))
        terms = pd.DataFrame(rows, columns=["term", "df", "sum_sq", "within"]).set_index("term")
        terms = terms.astype({"df": np.int64, "sum_sq": np.float64, "within": bool})
        pure = response - _means(response, self.cells)
        size, draws = len(response), self.sample.size
        pure_df = size - int(self.cells.max()) - 1
        parts = [(False, residuals, size - 1, pure, pure_df)]
        if self.shares_draws:
            shared, pure_shared = (_means(each, self.sample.draws) for each in (residuals, pure))
            strata = self.sample.strata
            shared_df = 0 if strata is None else draws - int(strata.max()) - 1
            parts = [
                (False, shared, draws - 1, pure_shared, shared_df),
                (True, residuals - shared, size - draws, pure - pure_shared, pure_df - shared_df),
            ]
        fitted = [
            Stratum(own, cleaned(left), df - int(own["df"].sum()), cleaned(spread), spread_df)
            for within, left, df, spread, spread_df in parts
            for own in [terms.loc[terms["within"] == within, ["df", "sum_sq"]]]
        ]
        if self.shares_draws:
            fitted[1] = fitted[1]._replace(errors=self._errors(fitted[1].residuals, noise))
        return fitted

    def _errors(self, residuals: Floats, noise: float) -> list[Error]:
        """For each term within draws, the interaction of its paired factors with the draw."""
        draws, errors = self.sample.draws, {}
        for key, factors, _ in self._within:
            if key in errors:
                continue
            shape = [self.sample.size, *(self.crossing.counts[name] for name in factors)]
            places = draws * math.prod(shape[1:]) + self.crossing.cells(factors)
            spread = np.bincount(places, residuals) / math.sqrt(len(draws) / math.prod(shape))
            spread = spread.reshape(shape)
            for axis in range(1, len(shape)):
                spread = spread - spread.mean(axis=axis, keepdims=True)
            contrasts = math.prod(count - 1 for count in shape[1:])
            used = sum(df for other, _, df in self._within if other == key) // contrasts
            spread = np.where(np.abs(spread) < noise, 0.0, spread).reshape(shape[0], -1)
            errors[key] = Error(spread, contrasts, shape[0] - used)
        return [errors[key] for key, _, _ in self._within]

    @cached_property
    def _within(self) -> list[tuple[object, list[str], int]]:
        """Each term within draws: a key to its error, its factors that vary there, and its df.

        In a fraction, different factors may make the same contrast within each draw.
        """
        draws, counts, found = self.sample.draws, self.crossing.counts, []
        firsts = np.unique(draws, return_index=True)[1]
        for term, *_ in self.terms.values():
            if self.within_draws(term):
                factors = [name for name in term if self.within_draws((name,))]
                signs = self.crossing.signs(factors)
                wide = tuple(name for name in factors if counts[name] > 2)
                key: object = (wide, (signs == signs[firsts][draws]).tobytes())
                found.append((key, factors, math.prod(counts[name] - 1 for name in term)))
        return found


def term_key(aliases: Sequence[Term]) -> str:
    return ALIASED.join(map(":".join, aliases))


def _means(values: Floats, groups: Ints) -> Floats:
    """The mean of each value's group."""
    return np.bincount(groups, values)[groups] / np.bincount(groups)[groups]
