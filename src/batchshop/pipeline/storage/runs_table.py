"""The columns of runs: as they are stored, and as users read them in runs.parquet."""

from collections.abc import Iterable
from typing import Any, get_type_hints

import pyarrow as pa
import pyarrow.compute as pc

from batchshop.pipeline import environment
from batchshop.pipeline.configuration import Configuration
from batchshop.problem.objective import Measures

CONFIGURATION_KEY = "configuration key"
# What the log said of a failed run.
CAUSE = "failure cause"
_CATEGORY = pa.dictionary(pa.int32(), pa.string())
_MEASURES = {
    name: pa.int64() if kind is int else pa.float64()
    for name, kind in get_type_hints(Measures).items()
}
_POINT = {
    "instance_id": pa.string(),
    "method": pa.string(),
    "window": pa.float64(),
    "look_ahead": pa.float64(),
}
# In the order in which the releases added them. docs/results.md says what they mean.
COLUMNS = _POINT | {
    "twt": pa.float64(),
    "makespan": pa.float64(),
    "seconds": pa.float64(),
    "cpu_seconds": pa.float64(),
    "status": pa.string(),
    "lower_bound": pa.float64(),
    "best_pass": pa.int64(),
    "repeat": pa.int64(),
    "objective": pa.float64(),
    **{name: _MEASURES[name] for name in ("flow_time", "late_jobs", "batches")},
    "inherited": pa.bool_(),
    **_MEASURES,
    "short_batches": pa.float64(),  # an own method may give any number under this name
    "software": _CATEGORY,
    "processor": _CATEGORY,
}
LABELS = [*_POINT, "repeat"]
TRACES = pa.schema(_POINT | {"repeat": pa.int64(), "seconds": pa.float64(), "value": pa.float64()})
SCHEDULES = pa.schema(
    _POINT
    | {"repeat": pa.int64(), "objective": pa.float64(), "minimised": pa.string()}
    | {"job": pa.string()}
    | dict.fromkeys(("step", "stage", "machine", "batch"), pa.int64())
    | dict.fromkeys(("start", "end"), pa.float64())
)


def schema_with(columns: Iterable[str]) -> pa.Schema:
    """Return the schema of runs.parquet, with the numbers of own methods among these columns."""
    own = {name: pa.float64() for name in columns if name not in COLUMNS and " " not in name}
    return pa.schema(COLUMNS | own)


def completed(runs: pa.Table) -> pa.Table:
    """Return new runs as the store keeps them: each value in its type, and what produced them."""
    columns = dict(zip(runs.column_names, runs.combine_chunks().columns, strict=True))
    columns["software"] = _repeated(environment.software(), _CATEGORY, len(runs))
    columns["processor"] = _repeated(environment.processor(), _CATEGORY, len(runs))
    for name, kind in COLUMNS.items():
        if name not in LABELS:
            columns[name] = columns.get(name, pa.nulls(len(runs))).cast(kind)
    return pa.table(columns)


def labelled(runs: pa.Table, configuration: Configuration, ids: Any) -> pa.Table:
    """Return stored runs with the columns that say which run each is in a study."""
    values = (configuration.name, configuration.window, configuration.look_ahead)
    columns = {"instance_id": ids}
    for name, value in zip(LABELS[1:], (*values, configuration.repeat), strict=True):
        columns[name] = _repeated(value, COLUMNS[name], len(runs))
    columns[CONFIGURATION_KEY] = _repeated(configuration.key, _CATEGORY, len(runs))
    return pa.table(columns | dict(zip(runs.column_names, runs.columns, strict=True)))


def public(runs: pa.Table, schema: pa.Schema) -> pa.Table:
    """Return labelled runs with the columns of `schema`. Those that they lack are null."""
    present = set(runs.column_names)
    columns = [runs[f.name] if f.name in present else pa.nulls(len(runs), f.type) for f in schema]
    return pa.table(columns, schema=schema)


def traces(runs: pa.Table) -> pa.Table:
    """Return the rows of traces.parquet for labelled runs: one for each improvement."""
    if "trace value" not in runs.column_names or runs["trace value"].null_count == len(runs):
        return TRACES.empty_table()
    labels = runs.select(LABELS).take(pc.list_parent_indices(runs["trace value"].combine_chunks()))
    points = [pc.list_flatten(runs[f"trace {name}"]) for name in ("seconds", "value")]
    return pa.table([*labels.columns, *points], schema=TRACES)


def _repeated(value: Any, kind: pa.DataType, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(value, kind), count)
