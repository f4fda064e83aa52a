"""From runs by key to the tables that users read: `runs`, `best` and `traces`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.analysis.outline import Outline
from batchshop.errors import InputError, suggestion
from batchshop.pipeline.recipe import Recipe
from batchshop.pipeline.storage.runs import Keys, Runs
from batchshop.pipeline.storage.shards import Shard
from batchshop.problem.objective import Objective

POINT = {
    "instance_id": pa.string(),
    "method": pa.string(),
    "window": pa.float64(),
    "look_ahead": pa.float64(),
}
RUNS = POINT | {
    "twt": pa.float64(),
    "makespan": pa.float64(),
    "seconds": pa.float64(),
    "cpu_seconds": pa.float64(),
    "status": pa.string(),
    "lower_bound": pa.float64(),
    "best_pass": pa.int64(),
    "repeat": pa.int64(),
    "objective": pa.float64(),
    "flow_time": pa.float64(),
    "late_jobs": pa.int64(),
    "batches": pa.int64(),
    "inherited": pa.bool_(),
}
TRACES = pa.schema(POINT | {"repeat": pa.int64(), "seconds": pa.float64(), "value": pa.float64()})


def runs_schema(stored: Iterable[str]) -> pa.Schema:
    """Stored values that are not ours are the numbers of own functions."""
    return pa.schema(RUNS | {name: pa.float64() for name in stored if name not in RUNS})


def runs_table(
    recipe: Recipe, ids: pa.Array, keys: Keys, runs: Runs, schema: pa.Schema
) -> pa.Table:
    """A row for each id, from the run of its key."""
    places, columns = runs.positions(keys), _labels(recipe, ids)
    for field in schema:
        if field.name == "status":
            optimal = runs.values["status"][places].astype(np.int8)
            columns["status"] = pa.array(["feasible", "optimal"]).take(optimal)
        elif field.name == "inherited" and field.name not in runs.values:
            columns[field.name] = pa.repeat(False, len(ids))
        elif field.name in runs.values:
            values = runs.values[field.name][places]
            columns[field.name] = pa.array(values, mask=np.isnan(values)).cast(field.type)
        elif field.name not in columns:
            columns[field.name] = pa.nulls(len(ids), field.type)
    return pa.table(columns, schema=schema)


def traces_table(recipe: Recipe, ids: pa.Array, keys: Keys, runs: Runs) -> pa.Table:
    if "trace" not in runs.series:
        return TRACES.empty_table()
    owners, pairs = runs.series["trace"]
    order = np.argsort(owners, kind="stable")
    first, last = (np.searchsorted(owners[order], keys, side) for side in ("left", "right"))
    counts = last - first
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    seconds, values = pairs[order[np.repeat(first, counts) + within]].T
    columns = _labels(recipe, ids.take(np.repeat(np.arange(len(ids)), counts)))
    return pa.table(columns | {"seconds": seconds, "value": values}, schema=TRACES)


def settled(outline: Outline, shards: Sequence[Shard]) -> Outline:
    """With the objective and responses of a study that leaves them to its instances."""
    found = {
        Objective(*row) for s in shards for row in np.unique(s.arrays["objective"], axis=0).tolist()
    }
    objective = outline.objective or (found.pop().weights() if len(found) == 1 else {})
    response = next(iter(objective)) if list(objective.values()) == [1] else "objective"
    return replace(outline, objective=objective, responses=outline.responses or [response])


def require_responses(outline: Outline, columns: Iterable[str]) -> None:
    """Which numbers an own function returns is known only once it has run."""
    labels = {*POINT, "status", "repeat", "inherited"}
    known = [name for name in columns if name not in labels]
    for response in outline.responses:
        if response not in known:
            raise InputError(
                f"studies.{outline.name}.responses: no method gave a number called {response!r}; "
                f"{suggestion(response, known)}"
            )


def _labels(recipe: Recipe, ids: pa.Array) -> dict[str, Any]:
    labels = {
        "method": recipe.name,
        "window": recipe.window,
        "look_ahead": recipe.look_ahead,
        "repeat": recipe.repeat,
    }
    return {"instance_id": ids} | {
        name: pa.repeat(pa.scalar(value, RUNS[name]), len(ids)) for name, value in labels.items()
    }
