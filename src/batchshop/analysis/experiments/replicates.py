"""How large a study must be to know each ratio of two methods within ±1%."""

import itertools
import math
from bisect import bisect_left

import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Mean, Ratio, margin, ratio_of
from batchshop.analysis.table import Columns, Table, count, fixed, percent, tabulate
from batchshop.analysis.words import counted, method_name

PRECISION = 0.01


def table(data: Data) -> Table | None:
    """Every pair is stored; those with the best method are shown."""
    if len(data.methods) < 2:
        return None
    generated = data.designed or bool(data.outline.generator)
    unit = "replicate" if generated else "instance"
    now = data.instances["replicate"].nunique() if generated else len(data.instances)
    records = []
    for base, method in itertools.combinations(data.ranking, 2):
        estimate = ratio_of([Mean(data.values[method])], [Mean(data.values[base])], data.sample)
        records.append(
            {
                "method": method,
                "base": base,
                "ratio": estimate.value,
                "half_width": estimate.interval()[1] / estimate.value - 1,
                f"{unit}s": now,
                f"{unit}s_needed": needed(estimate, now, data.sample.strata is not None),
            }
        )
    frame = pd.DataFrame(records).astype({f"{unit}s_needed": "Int64"})
    columns: Columns = {
        "method": ("Method", method_name),
        "ratio": (f"Ratio to {method_name(data.ranking[0])}", fixed),
        "half_width": ("Interval now, ±", percent),
        f"{unit}s_needed": (f"{unit.capitalize()}s for ±{PRECISION:.0%}", count),
    }
    note = (
        f"The study has {counted(now, unit)}. The estimate assumes that the spread stays as it is."
    )
    if generated and now == 1:
        note += " With one replicate, that spread includes the factors' effects, so it errs high."
    if frame["half_width"].isna().any():
        note += " A blank means a mean of 0 or less, or too few instances."
    title = f"{unit.capitalize()}s needed to know each ratio within ±{PRECISION:.0%}"
    return tabulate(title, frame, columns, note, frame[frame["base"] == data.ranking[0]])


def needed(estimate: Ratio, now: int, within_cells: bool) -> int | None:
    """The fewest replicates, from 2: the error falls with their root, and its df grow with them."""
    if math.isnan(estimate.error):
        return None

    def enough(then: int) -> bool:
        df = (
            estimate.df * (then - 1) / (now - 1)
            if within_cells
            else (estimate.df + 1) * then / now - 1
        )
        error = estimate.error * math.sqrt(now / then)
        return bool(margin(error, max(df, 1)) <= math.log1p(PRECISION))

    return bisect_left(range(10**15), True, lo=2, key=enough)
