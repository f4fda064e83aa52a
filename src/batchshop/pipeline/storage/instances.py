"""A study's instances as its tables `instances`, `jobs` and `shops`, and back."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.errors import InputError
from batchshop.pipeline.layout import REMEDY, Layout
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.shards import Row, Shard, from_text
from batchshop.problem.instance import Instance, from_arrays
from batchshop.problem.tables import Arrays, times_of

SHOPS = pa.schema({"instance_id": pa.string(), "shop": pa.large_string()})
DATES = ("release", "due", "weight")


def instances_table(rows: Sequence[Row]) -> pa.Table:
    columns = dict.fromkeys(key for row in rows for key in row)
    return pa.table({key: [row.get(key) for row in rows] for key in columns})


def shops_table(shard: Shard) -> pa.Table:
    """The instances that the other two tables do not hold whole."""
    pairs = zip(shard.rows, shard.documents, strict=True)
    rows = [{"instance_id": row["instance_id"], "shop": text} for row, text in pairs if text]
    return pa.Table.from_pylist(rows, SHOPS)


def jobs_schema(stages: int) -> pa.Schema:
    text = dict.fromkeys(("instance_id", "job", "family"), pa.string())
    numbers = dict.fromkeys((*DATES, *(f"p{s + 1}" for s in range(stages))), pa.float64())
    # Ties go to the family listed first, so the order of the families is part of the instance.
    return pa.schema(text | numbers | {"family_number": pa.int64()})


def jobs_tables(shard: Shard, stages: int, size: int = 2000) -> Iterator[pa.Table]:
    """The jobs of `size` instances at a time. A time is null where the job skips the stage."""
    for at in range(0, len(shard), size):
        rows = range(len(shard))[at : at + size]
        shops = list(map(shard.shop, rows))
        counts = [len(shop.family) for shop in shops]
        family = np.concatenate([shop.family for shop in shops])
        ids = pa.array([shard.rows[row]["instance_id"] for row in rows])
        if any(shard.documents[row] for row in rows):
            named = list(map(shard.instance, rows))
            jobs = pa.array([job for each in named for job in each.job_ids])
            families = pa.array(
                [each.family_names[i] for each in named for i in each.arrays.family.tolist()]
            )
        else:
            jobs, families = (
                _numbered("J", np.concatenate(list(map(np.arange, counts)))),
                _numbered("F", family),
            )
        columns = [ids.take(np.repeat(np.arange(len(rows)), counts)), jobs, families]
        columns += [np.concatenate([getattr(shop, name) for shop in shops]) for name in DATES]
        times = np.concatenate([_padded(times_of(shop), stages) for shop in shops], axis=1)
        columns += [pa.array(stage, mask=stage == 0) for stage in times]
        yield pa.table([*columns, family + 1], schema=jobs_schema(stages))


def most_stages(shards: Iterable[Shard]) -> int:
    return max(int(shard.arrays["stages"].max()) for shard in shards)


def stored_instance(layout: Layout, instance_id: str) -> tuple[Row, Instance]:
    rows = parquet.select(layout.instances, instance_id=instance_id).to_pylist()
    if not rows:
        first = parquet.read(layout.instances)["instance_id"][0]
        raise InputError(f"{layout.instances}: no instance {instance_id!r}; the first is {first}")
    if parquet.stamp_of(layout.instances)["format_version"] > 1:
        for text in parquet.select(layout.shops, instance_id=instance_id)["shop"].to_pylist():
            return rows[0], from_text(text, instance_id)
    jobs = parquet.select(layout.jobs, instance_id=instance_id)
    if len(jobs) != rows[0]["total_jobs"]:
        raise InputError(f"{layout.jobs}: jobs of {instance_id} are missing or repeated. {REMEDY}")
    return rows[0], _plain_instance(rows[0], jobs)


def _plain_instance(row: Row, jobs: pa.Table) -> Instance:
    def column(name: str) -> Any:
        return np.array(jobs[name].to_pylist())

    stages = [s for s in range(1, jobs.num_columns) if row.get(f"machines_{s}")]
    _, member, family = np.unique(column("family_number"), return_index=True, return_inverse=True)
    arrays = Arrays(
        np.array([row[f"machines_{stage}"] for stage in stages], np.int64),
        np.array([row[f"batch_size_{stage}"] for stage in stages], np.int64),
        np.array([column(f"p{stage}")[member] for stage in stages]),
        family.astype(np.int64),
        *map(column, DATES),
    )
    names = jobs["family"].take(member).to_pylist()
    return from_arrays(arrays, jobs["job"].to_pylist(), names)


def _numbered(letter: str, indices: Any) -> pa.Array:
    return pa.array([f"{letter}{index + 1}" for index in range(indices.max() + 1)]).take(indices)


def _padded(times: Any, stages: int) -> Any:
    return times if len(times) == stages else np.pad(times, ((0, stages - len(times)), (0, 0)))
