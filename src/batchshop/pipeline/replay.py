"""Run one row of stored results again."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, suggestion
from batchshop.methods.runner import Result
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Point
from batchshop.pipeline.shards import Row, stored_instance
from batchshop.pipeline.solve import Runner


def stored_run(
    folder: str | Path,
    instance_id: str,
    method: str,
    window: float | None = None,
    look_ahead: float | None = None,
) -> Row:
    """A row of runs.parquet: by default at the first window, and the best look-ahead."""
    path = Layout(folder).runs
    grids = store.stamp_of(path)["provenance"]["grids"]
    if method not in grids:
        raise InputError(f"{path}: no method {method!r}; {suggestion(method, grids)}")
    windows, look_aheads = grids[method]
    window = _among("window", window, windows, path)
    look_ahead = _among("look-ahead", look_ahead, look_aheads, path)
    window = windows[0] if window is None else window
    rows: list[Row] = store.select(
        path, instance_id=instance_id, method=method, window=window, look_ahead=look_ahead
    ).to_pylist()
    if not rows:
        raise InputError(f"{path}: no instance {instance_id!r}")
    return min(rows, key=lambda row: (row["twt"], row["look_ahead"]))


def rerun(folder: str | Path, run: Mapping[str, Any]) -> Result:
    """Run a row again, with the settings that are stored beside it."""
    spec = store.stamp_of(Layout(folder).runs)["provenance"]["methods"][run["method"]]
    point: Point = (run["method"], run["window"], run["look_ahead"])
    return Runner(spec, point).run(*stored_instance(Layout(folder), run["instance_id"]))


def _among(name: str, value: float | None, levels: list[Any], path: Path) -> float | None:
    """The value, or None if it is absent or the method has no use for it."""
    if value is None or math.isnan(value) or levels == [None]:
        return None
    if value not in levels:
        listed = ", ".join(f"{level:g}" for level in levels)
        raise InputError(f"{path}: no {name} {value:g}; the study has {listed}")
    return value
