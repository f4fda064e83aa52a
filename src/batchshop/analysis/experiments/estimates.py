"""What the tables of an experiment share: means and ratios with their intervals."""

from typing import Any

import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Mean, mean_of, ratio_of
from batchshop.analysis.table import Columns, amount, fixed

RATIO_INTERVAL: Columns = {"ratio_low": ("95% low", fixed), "ratio_high": ("95% high", fixed)}


def mean(data: Data, values: Any) -> dict[str, float]:
    estimate = mean_of(Mean(values), data.sample)
    return dict(zip((data.response.mean_column, "low", "high"), estimate, strict=True))


def mean_columns(data: Data) -> Columns:
    return {
        data.response.mean_column: (f"Mean {data.response.name}", amount),
        "low": ("95% low", amount),
        "high": ("95% high", amount),
    }


def ratio(data: Data, above: Mean, below: Mean) -> dict[str, float]:
    estimate = ratio_of([above], [below], data.sample)
    low, high = estimate.interval()
    return {"ratio": estimate.value, "ratio_low": low, "ratio_high": high}


def best_rows(data: Data, method: str) -> pd.DataFrame:
    """A method's best runs at its first window, one for each instance and repeat."""
    rows, window = data.best[data.best["method"] == method], data.outline.grids[method][0][0]
    return rows if window is None else rows[rows["window"] == window]
