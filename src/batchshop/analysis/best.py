"""From runs to the best run over the look-ahead grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from batchshop.errors import InputError

# The windows and the look-aheads of each method; [None] where it has no use for them.
Grids = Mapping[str, Sequence[Sequence[float | None]]]


def best_runs(runs: pd.DataFrame, ids: Any, grids: Grids) -> pd.DataFrame:
    """A row for each instance, method and window; the smallest look-ahead wins a tie.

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
            if len(group) != len(ids) * len(look_aheads):
                raise InputError(f"{method} has runs at a look-ahead that is not in the study")
            best = group.sort_values(["twt", "look_ahead"]).drop_duplicates("instance_id")
            total = group.groupby("instance_id")["cpu_seconds"].sum()
            best = best.set_index("instance_id").assign(grid_cpu_seconds=total).loc[ids]
            groups.append(best.rename_axis("instance_id").reset_index())
    return pd.concat(groups, ignore_index=True)


def look_ahead_profile(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean TWT at each window and look-ahead."""
    groups = runs.groupby(["method", "window", "look_ahead"], dropna=False, sort=False)
    return groups["twt"].mean().rename("mean_twt").reset_index()


def require_each_once(runs: pd.DataFrame, ids: pd.Index, named: str) -> None:
    found = pd.Index(runs["instance_id"])
    if found.equals(ids) and runs["twt"].notna().all():
        return
    faults = {
        "repeated": found[found.duplicated()],
        "missing": ids.difference(found[runs["twt"].notna().to_numpy()]),
        "of unknown instances": found.difference(ids),
    }
    for fault, culprits in faults.items():
        if len(culprits):
            raise InputError(f"{named}: {len(culprits):,} runs {fault}, such as {culprits[0]}")


def _at(runs: pd.DataFrame, column: str, value: float | None) -> pd.DataFrame:
    return runs[runs[column].isna() if value is None else runs[column] == value]
