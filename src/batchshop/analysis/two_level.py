"""Signed effects of a two-level design."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from batchshop.analysis.data import Data
from batchshop.analysis.model import response
from batchshop.analysis.ratios import ALPHA
from batchshop.analysis.table import Columns, Table, fixed, p_value, tabulate
from batchshop.arrays import Floats

SHOWN = 15
# With more factors than this, only the effects of up to three factors are listed.
MOST_LISTED_IN_FULL = 10


def applies(data: Data) -> bool:
    two_each = all(len(data.levels(factor)) == 2 for factor in data.varying)
    return len(data.varying) > 1 and two_each and data.balanced


def effects_table(data: Data) -> Table:
    frame = pd.concat([effects(data, method) for method in data.methods], ignore_index=True)
    best = frame[frame["method"] == data.ranking[0]].head(SHOWN)
    columns: Columns = {
        "term": ("Term", str),
        "effect": ("Effect", fixed),
        "low": ("95% low", fixed),
        "high": ("95% high", fixed),
        "p": ("p", p_value),
    }
    note = (
        "An effect is the change in mean log(1 + TWT) from the low level to the high. The error "
        f"comes from {best['error'].iloc[0]}. A blank p means that the error is 0."
    )
    shown = best.assign(term=best["term"].str.replace(":", " × "))
    return tabulate(f"The largest effects for {data.ranking[0]}", frame, columns, note, shown)


def effects(data: Data, method: str) -> pd.DataFrame:
    """Every effect, largest first, with an interval from the replicates or by Lenth's method."""
    factors, values = data.varying, response(data.twt[method])
    replicates = len(values) >> len(factors)
    means = np.bincount(data.cells, values) / replicates
    sizes = _contrasts(means, len(factors))[1:] / (len(means) / 2)
    if replicates > 1:
        df = float(len(values) - len(means))
        variance = ((values - means[data.cells]) ** 2).sum() / df
        error, source = 2 * math.sqrt(variance / len(values)), "the replicates"
    else:
        df, error, source = len(sizes) / 3, pseudo_standard_error(sizes), "Lenth's method"
    margin = stats.t.ppf(1 - ALPHA / 2, df) * error
    masks = np.arange(1, len(means))
    if len(factors) > MOST_LISTED_IN_FULL:
        masks = masks[np.bitwise_count(masks) <= 3]
    sizes = sizes[masks - 1]
    frame = pd.DataFrame(
        {
            "method": method,
            "term": [_term(factors, mask) for mask in masks.tolist()],
            "effect": sizes,
            "low": sizes - margin,
            "high": sizes + margin,
            "p": 2 * stats.t.sf(np.abs(sizes) / error, df) if error > 1e-12 else np.nan,
            "error": source,
        }
    )
    return frame.sort_values("effect", key=np.abs, ascending=False, kind="stable")


def pseudo_standard_error(sizes: Floats) -> float:
    """Lenth's estimate, from the effects that are too small to be real."""
    sizes = np.abs(sizes)
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    return 1.5 * float(np.median(small)) if len(small) else 0.0


def _contrasts(means: Floats, factors: int) -> Floats:
    """Yates's algorithm. Cells and contrasts both count in binary, the first factor highest."""
    cube = means.reshape([2] * factors)
    for axis in range(factors):
        low, high = cube.take(0, axis), cube.take(1, axis)
        cube = np.stack([high + low, high - low], axis)
    return cube.ravel()


def _term(factors: list[str], mask: int) -> str:
    return ":".join(name for bit, name in enumerate(factors, 1) if mask >> (len(factors) - bit) & 1)
