"""Error strata: which variation each term of the model is tested against.

The instances of one draw share their random jobs, and differ in paired factors. A rule of the
shop costs more on some jobs than on others, and against one pooled residual that variation would
pass for an effect. So, as in a repeated-measures ANOVA, each comparison within a draw has its own
error: how much it varies from draw to draw.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from batchshop.analysis.data import Data
from batchshop.analysis.factorial import Term, numbered
from batchshop.analysis.models.linear import NOISE, Model
from batchshop.arrays import Floats


class Error(NamedTuple):
    """A sum of squares of error, with its df and Greenhouse and Geisser's correction ε."""

    sum_sq: float
    df: int
    epsilon: float = 1.0

    @classmethod
    def of(cls, scores: Floats, df: int) -> "Error":
        """Sum the scores of orthonormal contrasts, which have a column each and a row a draw."""
        products = scores.T @ scores
        total = float(np.trace(products))
        return cls(total, df, total**2 / (len(products) * (products**2).sum()) if total else 1.0)


class Strata:
    """The error strata of some instances. Only `clustered_error` holds for incomplete draws.

    A stratum is named by the paired factors that it compares within a draw. The stratum `()`
    compares the draws themselves, and is the only one if no instances share a draw.
    """

    def __init__(self, data: Data) -> None:
        self._crossing, self._draws = data.crossing, data.sample.draws
        self._paired, self._size = data.paired, data.sample.size
        firsts = np.unique(self._draws, return_index=True)[1]
        # In a fraction, different factors may make the same comparison within each draw.
        named: dict[object, Term] = {}
        self._stratum_of = {}
        for term in _subsets(self._paired if self._size < len(self._draws) else []):
            signs = self._crossing.signs(term)
            wide = tuple(name for name in term if self._crossing.counts[name] > 2)
            key = wide, (signs == signs[firsts][self._draws]).tobytes()
            self._stratum_of[term] = named.setdefault(key, term)
        self.all: list[Term] = list(named.values())
        cells = numbered(self._crossing.codes.values(), len(self._draws))
        self._replicate_df = self._size - len(np.unique(cells)) * self._size // len(cells)

    @property
    def within(self) -> list[Term]:
        """The strata that compare instances of one draw."""
        return self.all[1:]

    def of(self, term: Iterable[str]) -> Term:
        """Return the stratum in which a term of the model lies."""
        return self._stratum_of.get(tuple(name for name in self._paired if name in term), ())

    def scores(self, stratum: Term, values: Floats) -> Floats:
        """Project each column of `values` on a stratum's orthonormal contrasts, in each draw."""
        contrasts = self._crossing.contrasts(stratum)
        contrasts = contrasts / np.sqrt((contrasts**2).sum(axis=0) / self._size)
        products = (contrast * column for contrast in contrasts.T for column in values.T)
        scores = np.transpose([np.bincount(self._draws, each) for each in products])
        return np.where(np.abs(scores) < NOISE * np.linalg.norm(values), 0.0, scores)

    def error(self, stratum: Term, model: Model, residuals: Floats) -> Error:
        """Return the part of a model's residuals that lies in a stratum."""
        own = [name for name, term in model.terms.items() if self.of(term) == stratum]
        df = self._size * self._crossing.df(stratum) - model.rank(own) - (stratum == ())
        return Error.of(self.scores(stratum, residuals), df * residuals.shape[1])

    def clustered_error(self, stratum: Term, df: int, residuals: Floats, basis: Floats) -> Error:
        """Return the error of the term that `basis` spans, if the draws are incomplete.

        It is the sandwich estimate with the draws as clusters (Liang and Zeger, 1986), scaled like
        the error of the term's stratum, which has `df` degrees of freedom. A draw counts by its
        weight in the term.
        """
        weights = np.bincount(self._draws, (basis**2).sum(axis=1))
        width = self._crossing.df(stratum) * residuals.shape[1]
        fitted = self._size - df / width
        draws = weights.sum() ** 2 / (weights**2).sum() if weights.any() else 0.0
        if (free := int(draws - fitted + 1e-9)) < 1:
            return Error(0.0, 0)
        products = (contrast * column for contrast in basis.T for column in residuals.T)
        scores = np.array([np.bincount(self._draws, each) for each in products], np.float64).T
        found = Error.of(scores, free * min(scores.shape[1], width))
        return found._replace(sum_sq=found.sum_sq * draws / free * found.df / scores.shape[1])

    def pure_error(self, stratum: Term, departures: Floats) -> Error:
        """Return the part of the variation between replicates that lies in a stratum."""
        df = self._replicate_df * self._crossing.df(stratum) * departures.shape[1]
        return Error.of(self.scores(stratum, departures), df)


def complete_draws(data: Data) -> Data:
    """Return the part of the results that has error strata.

    Failed runs can take instances out of a draw, and then only the largest draws count. If even
    these lack some combination of the paired factors, only the commonest combination counts.
    """
    draws = data.sample.draws
    if data.sample.size == len(draws):
        return data
    sizes = np.bincount(draws)[draws]
    largest = data if sizes.min() == sizes.max() else data.where(sizes == sizes.max())
    if _crossed_within_draws(largest):
        return largest
    combinations = data.crossing.cells(data.paired)
    return data.where(combinations == np.bincount(combinations).argmax())


def _crossed_within_draws(data: Data) -> bool:
    """Tell whether each contrast of the paired factors is balanced in all draws, or in none."""
    for term in _subsets(data.paired)[1:]:
        means = np.abs([data.sample.means(each) for each in data.crossing.contrasts(term).T])
        constant = data.crossing.df(term) == 1 and np.allclose(means, 1)
        if not constant and not np.allclose(means, 0):
            return False
    return True


def _subsets(factors: list[str]) -> list[Term]:
    """List every combination of the factors, the shortest first."""
    sizes = range(len(factors) + 1)
    return [term for size in sizes for term in itertools.combinations(factors, size)]
