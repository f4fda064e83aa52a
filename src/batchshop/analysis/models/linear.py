"""The linear model behind every ANOVA: main effects and two-way interactions."""

import itertools
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg

from batchshop.analysis.data import ALIASED
from batchshop.analysis.factorial import Crossing, Term, numbered
from batchshop.arrays import Floats

# A design matrix with more entries than this would need gigabytes to fit.
MOST_ENTRIES = 20_000_000
MOST_COLUMNS = 1000
# Patsy parses a formula by recursion, which ends at a few hundred terms.
MOST_FORMULA_TERMS = 300
# What is smaller than this share of a response's spread is rounding noise, and counts as 0.
NOISE = 1e-11


class Model:
    """The main effects and two-way interactions of the factors that vary among some instances.

    A method that takes `responses` takes a row for each instance and a column for each response.

    Attributes
    ----------
    terms
        The factors of each term, by its name, such as `a:b`. Terms that the design cannot tell
        apart are one term, named like `a:b = c:d`.
    omitted
        Why each interaction that the model lacks was left to the residual.
    balanced
        Whether the instances are a full factorial or a regular fraction with equal replicates.
        The terms are then orthogonal, and every type of sums of squares is the same.
    cells
        The number of each instance's cell.
    """

    def __init__(self, crossing: Crossing) -> None:
        self.crossing, self.balanced = crossing, crossing.words is not None
        self.cells = numbered(crossing.codes.values(), crossing.size)
        _, self._firsts, self._counts = np.unique(self.cells, return_index=True, return_counts=True)
        self.terms = self._unaliased_terms()
        self.omitted: dict[str, str] = {}
        interactions = [name for name, term in self.terms.items() if len(term) > 1]
        width = 1 + sum(map(crossing.df, self.terms.values()))
        for name in sorted(interactions, key=lambda name: -crossing.df(self.terms[name])):
            if width > min(MOST_COLUMNS, MOST_ENTRIES / len(self._counts)):
                width -= crossing.df(self.terms.pop(name))
                self.omitted[name] = "the model would be too large to fit"
        self._columns = {
            name: crossing.contrasts(term, self._firsts) for name, term in self.terms.items()
        }
        if not self.balanced and self.rank(self.terms) + 1 >= crossing.size:
            for name in filter(self.terms.__contains__, interactions):
                del self.terms[name]
                self.omitted[name] = "there are too few instances for interactions"

    def sums_of_squares(self, responses: Floats) -> tuple[pd.Series, pd.DataFrame]:
        """Return each term's df, and its Type II sum of squares for each response.

        Type II measures what a term adds to all terms that do not contain it.
        """
        responses = responses - responses.mean(axis=0)
        varying = responses.any(axis=0)
        # `anova_lm` derives a sum of squares from its F, which takes a residual and a full rank.
        if self._fits_a_formula and self.residuals(responses)[:, varying].any(axis=0).all():
            df = pd.Series({name: self.crossing.df(term) for name, term in self.terms.items()})
            sums = pd.DataFrame(
                {i: self._anova(y) if y.any() else 0.0 * df for i, y in enumerate(responses.T)}
            )
        else:
            df, sums = self._compare_nested_models(responses)
        return df, sums.where(sums > (NOISE * np.linalg.norm(responses, axis=0)) ** 2, 0.0)

    def residuals(self, responses: Floats) -> Floats:
        """Return what the model leaves of each response."""
        responses = responses - responses.mean(axis=0)
        fitted, _ = self._fit(self.terms, self._cell_means(responses))
        return _without_noise(responses - fitted[self.cells], responses)

    def pure_error(self, responses: Floats) -> Floats:
        """Return each value's distance from the mean of its cell, which no model can explain."""
        responses = responses - responses.mean(axis=0)
        return _without_noise(responses - self._cell_means(responses)[self.cells], responses)

    def rank(self, names: Iterable[str]) -> int:
        """Return the degrees of freedom that some terms have together, beside the mean."""
        if self.balanced:
            return sum(self.crossing.df(self.terms[name]) for name in names)
        return self._matrix(names).shape[1] - 1

    @cached_property
    def bases(self) -> dict[str, Floats]:
        """The columns that span what each term adds to the terms that do not contain it.

        They have a row for each cell, and are orthonormal once each row is repeated for the cell's
        instances.
        """
        weights, found = np.sqrt(self._counts)[:, None], {}
        for name in self.terms:
            others = self._not_containing(name)
            known, own = linalg.orth(weights * self._matrix(others)), weights * self._columns[name]
            basis, lengths, _ = linalg.svd(own - known @ (known.T @ own), full_matrices=False)
            found[name] = basis[:, lengths > 1e-9 * np.linalg.norm(own)] / weights
        return found

    def _not_containing(self, name: str) -> list[str]:
        """List the terms that Type II takes into account before it measures this one."""
        return [other for other, its in self.terms.items() if not set(self.terms[name]) <= set(its)]

    def _unaliased_terms(self) -> dict[str, Term]:
        """Group the terms whose columns are equal but for their sign, and drop constant ones."""
        factors, chains = self.crossing.counts, dict[object, list[Term]]()
        for term in ((), *itertools.combinations(factors, 1), *itertools.combinations(factors, 2)):
            signs = self.crossing.signs(term)[self._firsts]
            wide = tuple(name for name in term if factors[name] > 2)
            chains.setdefault((wide, (signs == signs[0]).tobytes()), []).append(term)
        return {term_key(chain): chain[0] for chain in chains.values() if chain[0]}

    @cached_property
    def _fits_a_formula(self) -> bool:
        width = sum(map(self.crossing.df, self.terms.values()))
        small = len(self.terms) <= MOST_FORMULA_TERMS and width * self.crossing.size <= MOST_ENTRIES
        return small and 0 < width == self.rank(self.terms)

    def _anova(self, response: Floats) -> pd.Series:
        """Fit the formula to one response, and take the sums of squares of its ANOVA table."""
        from statsmodels.formula.api import ols
        from statsmodels.stats.anova import anova_lm

        # A user's factor may have any name, so the formula calls them x0, x1 and so on.
        crossing = self.crossing
        symbols = {name: f"x{index}" for index, name in enumerate(crossing.codes)}
        frame = pd.DataFrame(
            {
                symbols[name]: pd.Categorical(codes)
                if crossing.counts[name] > 2
                else crossing.signs([name])
                for name, codes in crossing.codes.items()
            }
        )
        written = {name: [symbols[x] for x in term] for name, term in self.terms.items()}
        formula = "y ~ " + " + ".join(map(":".join, written.values()))
        table = anova_lm(ols(formula, frame.assign(y=response)).fit(), typ=2)
        sums = {frozenset(re.findall(r"x\d+", row)): x for row, x in table["sum_sq"].items()}
        return pd.Series({name: sums[frozenset(term)] for name, term in written.items()})

    def _compare_nested_models(self, responses: Floats) -> tuple[pd.Series, pd.DataFrame]:
        """Fit the model with and without each term. This holds even if cells are missing."""
        means, df, sums = self._cell_means(responses), {}, {}
        for name in self.terms:
            others = self._not_containing(name)
            without, lower_rank = self._fit(others, means)
            fitted, rank = self._fit([*others, name], means)
            df[name], sums[name] = rank - lower_rank, self._counts @ (fitted - without) ** 2
        frame = pd.DataFrame(list(sums.values()), list(sums), range(means.shape[1]), np.float64)
        return pd.Series(df, dtype=np.int64), frame

    def _fit(self, names: Iterable[str], means: Floats) -> tuple[Floats, int]:
        """Return the fitted mean of each cell and the model's rank.

        The cells' means, weighted by their sizes, give the same fit as the instances do.
        """
        from statsmodels.regression.linear_model import WLS

        matrix = self._matrix(names)
        fit = WLS(means, matrix, weights=self._counts, hasconst=True).fit()
        return (matrix @ fit.params).reshape(means.shape), matrix.shape[1]

    def _matrix(self, names: Iterable[str]) -> Floats:
        """Return a design matrix of full rank for some terms, with a row for each cell."""
        matrix = np.hstack([np.ones((len(self._counts), 1)), *(self._columns[x] for x in names)])
        if self.balanced:
            return matrix
        triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
        pivots = np.abs(triangle.diagonal())
        return matrix[:, order[: np.count_nonzero(pivots > 1e-9 * pivots[0])]]

    def _cell_means(self, responses: Floats) -> Floats:
        return np.transpose([np.bincount(self.cells, y) / self._counts for y in responses.T])


def term_key(aliases: Sequence[Term]) -> str:
    """Return the name of a chain of aliased terms, such as `a:b = c:d`."""
    return ALIASED.join(map(":".join, aliases))


def _without_noise(values: Floats, responses: Floats) -> Floats:
    """Set rounding noise to 0, so that no F is a ratio of two such numbers."""
    return np.where(np.abs(values) < NOISE * np.linalg.norm(responses, axis=0), 0.0, values)
