"""From runs to the best run over the look-ahead grid."""

from typing import Any

import pandas as pd

from batchshop.analysis.factorial import sample_of
from batchshop.analysis.outline import Grids, Outline
from batchshop.analysis.ratios import Mean, mean_of
from batchshop.errors import InputError


def best_runs(runs: pd.DataFrame, ids: Any, grids: Grids) -> pd.DataFrame:
    """A row for each instance, method, window and repeat; the smallest look-ahead wins a tie.

    Refuses runs that are missing or repeated, since a mean over the rest would mislead.
    """
    ids = pd.Index(ids)
    groups = []
    for method, (windows, look_aheads) in grids.items():
        own = runs[runs["method"] == method]
        for window in windows:
            group = _at(own, "window", window)
            for look_ahead in look_aheads:
                named = f"{method} at window {window} and look-ahead {look_ahead}"
                require_each_once(_at(group, "look_ahead", look_ahead), ids, named)
            for rows in _repeats(group):
                if len(rows) != len(ids) * len(look_aheads):
                    raise InputError(f"{method} has runs at a look-ahead that is not in the study")
                best = rows.sort_values([_aim(rows), "look_ahead"]).drop_duplicates("instance_id")
                total = rows.groupby("instance_id")["cpu_seconds"].sum()
                best = best.set_index("instance_id").assign(grid_cpu_seconds=total).loc[ids]
                groups.append(best.rename_axis("instance_id").reset_index())
    return pd.concat(groups, ignore_index=True)


def look_ahead_profile(
    runs: pd.DataFrame, instances: pd.DataFrame, outline: Outline
) -> pd.DataFrame:
    """The mean of each response at each window and look-ahead, with its interval."""
    sample, ids = sample_of(outline, instances), instances["instance_id"]
    responses = [name for name in outline.responses if name in runs]
    keys, records = ["method", "window", "look_ahead"], []
    for point, rows in runs.groupby(keys, dropna=False, sort=False):
        means = rows.groupby("instance_id", sort=False)[responses].mean().loc[ids]
        record = dict(zip(keys, point, strict=True))
        for name in responses:
            columns = (f"{part}_{name}" for part in ("mean", "low", "high"))
            record |= dict(zip(columns, mean_of(Mean(means[name]), sample), strict=True))
        records.append(record)
    return pd.DataFrame(records)


def require_each_once(runs: pd.DataFrame, ids: pd.Index, named: str) -> None:
    """Each repeat must have every instance once."""
    for rows in _repeats(runs):
        found, valued = pd.Index(rows["instance_id"]), rows[_aim(rows)].notna().to_numpy()
        if found.equals(ids) and valued.all():
            continue
        faults = {
            "repeated": found[found.duplicated()],
            "missing": ids.difference(found[valued]),
            "of unknown instances": found.difference(ids),
        }
        for fault, culprits in faults.items():
            if len(culprits):
                raise InputError(f"{named}: {len(culprits):,} runs {fault}, such as {culprits[0]}")


def _aim(runs: pd.DataFrame) -> str:
    """Runs of format version 1 have TWT for their objective."""
    return "objective" if "objective" in runs else "twt"


def _repeats(runs: pd.DataFrame) -> list[pd.DataFrame]:
    if "repeat" not in runs or runs["repeat"].nunique() < 2:
        return [runs]
    return [rows for _, rows in runs.groupby("repeat")]


def _at(runs: pd.DataFrame, column: str, value: float | None) -> pd.DataFrame:
    return runs[runs[column].isna() if value is None else runs[column] == value]
