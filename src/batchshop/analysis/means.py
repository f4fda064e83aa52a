"""Mean TWT and its ratio to the best method, laid out as in Tables 8-3 to 8-11."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from batchshop.analysis.data import Data, label
from batchshop.analysis.table import BLANK, Display, Table, amount, fixed, ratio
from batchshop.design.factors import spell, stage_count, staged_names

ZERO_BEST = "no ratio, since the best is 0"


def means_tables(data: Data) -> dict[str, Table]:
    groupings = {"overall": [], **{f"by_{factor}": [factor] for factor in data.factors}}
    for name, factor in (("by_machines", "machines"), ("by_batch_sizes", "batch_size")):
        staged = staged_names(factor, stage_count(data.factors))
        if len(staged) > 1 and set(staged) <= set(data.factors):
            groupings[name] = staged
    groupings["by_bottleneck_stage"] = ["bottleneck_stage"]
    if len(data.switches) > 1:
        groupings["by_reading"] = data.switches
    if data.windows:
        groupings["by_window"] = ["window"]
    return {
        name: comparison(group_means(data, keys), title(keys)) for name, keys in groupings.items()
    }


def group_means(data: Data, keys: Sequence[str], column: str = "twt") -> pd.DataFrame:
    """A row for each combination of the keys, and a column for each method."""
    if list(keys) == ["window"]:
        means = [data.column(column, window).mean() for window in data.windows]
        return pd.DataFrame(means, pd.Index(data.windows, name="window"))
    if not keys:
        return data.column(column).mean().to_frame().T
    groups = [data.instances[key] for key in keys]
    return data.column(column).groupby(groups, sort=not set(keys) & set(data.switches)).mean()


def title(keys: Sequence[str]) -> str:
    by = " × ".join(label(key).lower() for key in keys)
    return f"Mean TWT / ratio to the best, {f'by {by}' if keys else 'over all instances'}"


def comparison(means: pd.DataFrame, heading: str) -> Table:
    """The tidy frame and the thesis's layout of `group_means`."""
    keys = [str(name) for name in means.index.names if name]
    records, bold = [], []
    rows: list[list[str]] = []
    for group, values in means.iterrows():
        levels = group_levels(keys, group)
        best = values.min()
        for method, mean in values.items():
            share = ratio(mean, best)
            records.append(levels | {"method": method, "mean_twt": mean, "ratio_to_best": share})
        bold += [[len(rows), len(keys) + i] for i, mean in enumerate(values) if mean == best]
        rows.append([*map(spell, levels.values()), *(with_ratio(mean, best) for mean in values)])
    frame = pd.DataFrame(records)
    undefined = frame["ratio_to_best"].isna()
    if undefined.any():
        frame["note"] = undefined.map({True: ZERO_BEST, False: "ratio defined"})
    note = f"{BLANK} means {ZERO_BEST}." if undefined.any() else ""
    header = [*map(label, keys), *means.columns]
    return Table(frame, Display(heading, header, rows, list(range(len(keys))), bold, note))


def group_levels(keys: Sequence[str], group: Any) -> dict[str, Any]:
    """The levels behind one entry of a grouped frame's index."""
    return dict(zip(keys, group if isinstance(group, tuple) else [group], strict=False))


def with_ratio(value: float, base: float) -> str:
    share = ratio(value, base)
    return f"{amount(value)} / {BLANK if math.isnan(share) else fixed(share)}"
