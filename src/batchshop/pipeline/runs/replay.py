"""Run one row of stored results again."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, suggestion
from batchshop.methods.runner import Result
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.recipe import Recipe
from batchshop.pipeline.runs.running import Runner
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.instances import stored_instance
from batchshop.pipeline.storage.shards import Row


def stored_run(
    folder: str | Path,
    instance_id: str,
    method: str,
    window: float | None = None,
    look_ahead: float | None = None,
    repeat: int = 1,
) -> Row:
    """A row of runs.parquet: by default at the first window, and the best look-ahead."""
    path = Layout(folder).runs
    grids = parquet.stamp_of(path)["provenance"]["grids"]
    if method not in grids:
        raise InputError(f"{path}: no method {method!r}; {suggestion(method, grids)}")
    windows, look_aheads = grids[method]
    window = _among("window", window, windows, path)
    look_ahead = _among("look-ahead", look_ahead, look_aheads, path)
    window = windows[0] if window is None else window
    found = parquet.select(
        path, instance_id=instance_id, method=method, window=window, look_ahead=look_ahead
    )
    # Results of version 1.0 have neither repeats nor another objective.
    rows: list[Row] = [{"repeat": 1, "objective": row["twt"]} | row for row in found.to_pylist()]
    if not rows:
        raise InputError(f"{path}: no instance {instance_id!r}")
    _among("repeat", repeat, sorted({row["repeat"] for row in rows}), path)
    rows = [row for row in rows if row["repeat"] == repeat]
    return min(rows, key=lambda row: (row["objective"], row["look_ahead"]))


def rerun(folder: str | Path, run: Mapping[str, Any]) -> Result:
    """Run a row again, with the settings that are stored beside it."""
    layout, name = Layout(folder), run["method"]
    provenance = parquet.stamp_of(layout.runs)["provenance"]
    point = {key: run[key] for key in ("window", "look_ahead", "repeat")}
    recipe = replace(Recipe.from_stored(name, provenance["methods"][name]), **point)
    row, instance = stored_instance(layout, run["instance_id"])
    rules_wait = recipe.settings.get("rules_wait", False)
    if not recipe.pinned and not provenance["study"].get("generator"):
        rules_wait = row.get("rules_wait", rules_wait)
    result = Runner(recipe).run(run["instance_id"], instance, row["seed"], rules_wait)
    return replace(result, look_ahead=recipe.look_ahead)


def _among(name: str, value: float | None, levels: list[Any], path: Path) -> float | None:
    """The value, or None if it is absent or the method has no use for it."""
    if value is None or math.isnan(value) or levels == [None]:
        return None
    if value not in levels:
        listed = ", ".join(f"{level:g}" for level in levels)
        raise InputError(f"{path}: no {name} {value:g}; the study has {listed}")
    return value
