"""The model behind every ANOVA: a full factorial's main effects and two-way interactions."""

import itertools
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from batchshop.analysis.data import Data
from batchshop.arrays import Floats

# Entries of the design matrix. Past this, the highest order of terms is left in the residual.
MOST_ENTRIES = 25_000_000


class Fit(NamedTuple):
    terms: pd.DataFrame  # df and sum_sq, indexed by "a" or "a:b"
    residuals: Floats
    residual_df: int

    @property
    def residual_sum_sq(self) -> float:
        return float(self.residuals @ self.residuals)


class Model:
    """Fits the means of the cells, so that its size does not grow with the replicates.

    A balanced design makes the terms orthogonal: their sums of squares are then the same in any
    order and under any coding. Any other set of instances gets no terms.
    """

    def __init__(self, data: Data) -> None:
        self.cells = data.cells
        self.factors = data.varying if data.balanced else []
        self.omitted = "" if data.balanced else "the instances are not a balanced factorial"
        first = np.unique(self.cells, return_index=True)[1]
        self.coded = pd.DataFrame(
            {
                f"f{index}": pd.factorize(data.instances[factor].iloc[first])[0]
                for index, factor in enumerate(self.factors)
            }
        )
        mains = [len(data.levels(factor)) - 1 for factor in self.factors]
        pairs = [a * b for a, b in itertools.combinations(mains, 2)]
        fits = [len(first) * sum(columns) <= MOST_ENTRIES for columns in (mains, mains + pairs)]
        self.order = sum(fits) if self.factors else 0
        if not all(fits):
            self.omitted = "the design has too many levels for a model with every term"

    def fit(self, response: Floats) -> Fit:
        if not self.order:
            terms = pd.DataFrame({"df": np.zeros(0, np.int64), "sum_sq": np.zeros(0)})
            return Fit(terms, _cleaned(response - response.mean(), response), len(response) - 1)
        replicates = len(response) // len(self.coded)
        means = np.bincount(self.cells, response) / replicates
        factors = " + ".join(f"C({name}, Sum)" for name in self.coded)
        formula = f"y ~ ({factors}) ** 2" if self.order == 2 else f"y ~ {factors}"
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # about its F tests, which pool no replicates
            result = ols(formula, self.coded.assign(y=means)).fit(method="qr")
            table = anova_lm(result).drop("Residual")
        sum_sq = _cleaned(np.sqrt(table["sum_sq"].to_numpy() * replicates), response) ** 2
        terms = pd.DataFrame(
            {"df": table["df"].to_numpy(np.int64), "sum_sq": sum_sq},
            index=[self._name(term) for term in table.index],
        )
        residuals = _cleaned(response - result.fittedvalues.to_numpy()[self.cells], response)
        return Fit(terms, residuals, len(response) - 1 - int(terms["df"].sum()))

    def _name(self, term: str) -> str:
        return ":".join(self.factors[i] for i in sorted(map(int, re.findall(r"f(\d+)", term))))


def response(twt: pd.Series | pd.DataFrame) -> Floats:
    """log(1 + TWT): factors act on TWT roughly as multipliers, and TWT is often 0."""
    return np.log1p(twt.to_numpy(np.float64))


def _cleaned(values: Floats, response: Floats) -> Floats:
    """Rounding noise as exact zeros, so that no F is a ratio of two of them."""
    return np.where(np.abs(values) < 1e-11 * np.linalg.norm(response), 0.0, values)
