"""Instances as two tables, `instances` and `jobs`, and back."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from batchshop.errors import InputError
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout
from batchshop.problem.instance import Instance, from_arrays
from batchshop.problem.tables import Arrays

Row = dict[str, Any]
TEXT_COLUMNS = ["instance_id", "job", "family"]


def to_tables(described: Iterable[tuple[Row, Instance]]) -> tuple[pa.Table, pa.Table]:
    """Each row needs `instance_id`, and `machines_s` and `batch_size_s` for each stage s."""
    rows, shops = [], []
    text: dict[str, list[pa.Array]] = {name: [] for name in TEXT_COLUMNS}
    for row, instance in described:
        shop = instance.arrays
        rows.append(row | {"total_jobs": len(shop.family)})
        shops.append(shop)
        text["instance_id"].append(pa.repeat(row["instance_id"], len(shop.family)))
        text["job"].append(pa.array(instance.job_ids))
        text["family"].append(pa.array([instance.family_names[i] for i in shop.family.tolist()]))
    jobs = {name: pa.concat_arrays(arrays) for name, arrays in text.items()}
    for name in ("release", "due", "weight"):
        jobs[name] = np.concatenate([getattr(shop, name) for shop in shops])
    for stage in range(max(len(shop.machines) for shop in shops)):
        times = np.concatenate([_times(shop, stage) for shop in shops])
        jobs[f"p{stage + 1}"] = pa.array(times, mask=np.isnan(times))
    # Ties go to the family listed first, so the order of the families is part of the instance.
    jobs["family_number"] = np.concatenate(
        [np.unique(shop.family, return_inverse=True)[1] + 1 for shop in shops]
    )
    columns = dict.fromkeys(key for row in rows for key in row)
    return pa.table({key: [row.get(key) for row in rows] for key in columns}), pa.table(jobs)


def from_tables(instances: pa.Table, jobs: pa.Table) -> Iterator[tuple[Row, Instance]]:
    """The inverse of `to_tables`, less any family that has no job."""
    rows = instances.to_pylist()
    sizes = _numbers(instances["total_jobs"])
    if sizes.sum() != len(jobs):
        raise InputError(f"the instances have {sizes.sum():,} jobs, but {len(jobs):,} are stored")
    family = _numbers(jobs["family_number"]) - 1
    release, due, weight = (_numbers(jobs[name]) for name in ("release", "due", "weight"))
    job_ids = _words(jobs["job"])
    job_starts = np.cumsum([0, *sizes])
    counts = np.maximum.reduceat(family, job_starts[:-1]) + 1
    family_starts = np.cumsum([0, *counts])
    member = np.empty(family_starts[-1], np.int64)  # one job of each family
    member[np.repeat(family_starts[:-1], sizes) + family] = np.arange(len(jobs))
    names = _words(jobs["family"].take(member))
    columns = [name for name in jobs.column_names if name[0] == "p" and name[1:].isdigit()]
    times = np.array([_numbers(jobs[name])[member] for name in columns])
    for index, row in enumerate(rows):
        own = slice(job_starts[index], job_starts[index + 1])
        families = slice(family_starts[index], family_starts[index + 1])
        stages = [s for s in range(1, len(columns) + 1) if row.get(f"machines_{s}")]
        arrays = Arrays(
            np.array([row[f"machines_{stage}"] for stage in stages], np.int64),
            np.array([row[f"batch_size_{stage}"] for stage in stages], np.int64),
            times[: len(stages), families].copy(),
            family[own], release[own], due[own], weight[own],
        )  # fmt: skip
        yield row, from_arrays(arrays, job_ids[own].tolist(), names[families].tolist())


def stored_instance(layout: Layout, instance_id: str) -> tuple[Row, Instance]:
    instances = store.select(layout.instances, instance_id=instance_id)
    if not len(instances):
        first = store.read(layout.instances)["instance_id"][0]
        raise InputError(f"{layout.instances}: no instance {instance_id!r}; the first is {first}")
    return next(from_tables(instances, store.select(layout.jobs, instance_id=instance_id)))


def _times(shop: Arrays, stage: int) -> Any:
    if stage >= len(shop.machines):
        return np.full(len(shop.family), np.nan)
    return shop.processing[stage, shop.family]


def _numbers(column: pa.ChunkedArray) -> Any:
    return column.combine_chunks().to_numpy(zero_copy_only=False)


def _words(column: pa.ChunkedArray) -> Any:
    """Text as an array of objects, each distinct word made once."""
    coded = pc.dictionary_encode(column).combine_chunks()
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()]
