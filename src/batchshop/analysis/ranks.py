"""Rank tests, and corrections for many tests.

Importing scipy.stats takes longer than a study's whole analysis, so these formulas stand here and
the tests hold them to SciPy's.
"""

import numpy as np
import pandas as pd
from scipy import special

from batchshop.arrays import Floats, Ints

# Up to this many differences, Wilcoxon's p is exact; past it, it is the normal approximation.
FEW = 50


def friedman(scores: pd.DataFrame) -> tuple[float, float]:
    """χ², corrected for ties, and p. A row is a block."""
    methods = scores.shape[1]
    ranks = scores.rank(axis=1).to_numpy() - (methods + 1) / 2
    size = (methods - 1) * (ranks.sum(axis=0) ** 2).sum() / (ranks**2).sum()
    return size, special.chdtrc(methods - 1, size)


def wilcoxon(differences: Floats) -> tuple[float, float]:
    """The rank-biserial correlation and the two-sided p. Zeros are left out."""
    differences = differences[differences != 0]
    if not len(differences):
        return 0.0, 1.0
    ranks = pd.Series(np.abs(differences)).rank().to_numpy()
    signed = ranks @ np.sign(differences)
    if len(differences) > FEW:
        return signed / ranks.sum(), 2 * special.ndtr(-abs(signed) / np.sqrt(ranks @ ranks))
    return signed / ranks.sum(), _exact_p(np.rint(2 * ranks).astype(np.int64), 2 * signed)


def _exact_p(ranks: Ints, signed: float) -> float:
    """The share of all choices of signs whose sum is as far from 0."""
    chances = np.eye(1, ranks.sum() + 1)[0]
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return float(chances[np.abs(2 * np.arange(len(chances)) - ranks.sum()) >= abs(signed)].sum())


def holm(p: Floats) -> Floats:
    """Adjusted to hold the chance of any false finding."""
    order = np.argsort(p)
    adjusted = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def benjamini_hochberg(p: Floats) -> Floats:
    """Adjusted to hold the expected share of false findings."""
    order = np.argsort(-p)
    adjusted = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return adjusted[np.argsort(order)]
