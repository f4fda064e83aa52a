"""A study's instances as its tables `instances`, `jobs` and `shops`, and back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from batchshop.errors import InputError
from batchshop.pipeline.layout import REMEDY, Layout
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.shards import Row, Shard, from_text
from batchshop.problem.instance import Instance, from_basic_shop
from batchshop.problem.schedule import by_step
from batchshop.problem.shop import BasicShop

SHOPS = pa.schema({"instance_id": pa.string(), "shop": pa.large_string()})
DATES = ("release", "due", "weight")
# The jobs of this many instances are laid out at a time, which bounds the memory.
CHUNK = 2000


def write_jobs(layout: Layout, shards: Sequence[Path], steps: int, stamp: parquet.Stamp) -> None:
    """Write jobs.parquet, and shops.parquet for the instances that it cannot hold whole."""
    with ExitStack() as stack:
        add_jobs = stack.enter_context(parquet.writing(layout.jobs, _jobs_schema(steps), stamp))
        if extended := stamp.format_version > 1:
            add_shops = stack.enter_context(parquet.writing(layout.shops, SHOPS, stamp))
        for shard in map(Shard.read, shards):
            for table in jobs_tables(shard, steps):
                add_jobs(table)
            if extended:
                shops = shard.table.select(["instance_id", "shop json"]).drop_null()
                add_shops(shops.rename_columns(SHOPS.names))


def most_steps(shards: Iterable[Shard]) -> int:
    """Return the steps of the longest route. jobs.parquet has a column of times for each."""
    return max(int(shard.column("shop steps").max()) for shard in shards)


def jobs_tables(shard: Shard, steps: int) -> Iterator[pa.Table]:
    """Yield the shard's rows of jobs.parquet. A time is null where the job has no such step."""
    for at in range(0, len(shard), CHUNK):
        instances = list(map(shard.instance, range(len(shard))[at : at + CHUNK]))
        family, *dates, times = map(
            np.hstack, zip(*(_jobs(i, steps) for i in instances), strict=True)
        )
        owner = np.repeat(np.arange(len(instances)), [len(each.job_ids) for each in instances])
        first_family = np.cumsum([0, *(len(each.family_names) for each in instances)])
        family_names = pa.array([name for each in instances for name in each.family_names])
        columns = [
            pa.array(shard.ids[at : at + CHUNK]).take(owner),
            pa.array([job for each in instances for job in each.job_ids]),
            family_names.take(first_family[owner] + family),
            *dates,
            *(pa.array(step, mask=(step == 0) | np.isinf(step)) for step in times),
            family + 1,
        ]
        yield pa.table(columns, schema=_jobs_schema(steps))


def _jobs(instance: Instance, steps: int) -> tuple[Any, ...]:
    """Return by job the family, release, due date and weight, and the times by [step, job]."""
    if basic := instance.basic:
        columns: tuple[Any, ...] = basic.family, basic.release, basic.due, basic.weight
        times = basic.processing[:, basic.family]
    else:
        number = {name: index for index, name in enumerate(instance.family_names)}
        # A job with a route may have no family of its own, and then goes by its first step's.
        of_first_step = instance.shop.operations["family"][instance.shop.jobs["first"]].tolist()
        pairs = zip(instance.jobs, of_first_step, strict=True)
        family = np.array([number.get(job.family, first) for job, first in pairs])
        columns = family, *(instance.shop.jobs[name] for name in DATES)
        times = by_step(instance, instance.shop.operations["time"], 0.0)
    if len(times) < steps:
        times = np.pad(times, ((0, steps - len(times)), (0, 0)))
    return *columns, times


def _jobs_schema(steps: int) -> pa.Schema:
    text = dict.fromkeys(("instance_id", "job", "family"), pa.string())
    numbers = dict.fromkeys((*DATES, *(f"p{step + 1}" for step in range(steps))), pa.float64())
    # Ties go to the family listed first, so the order of the families is part of the instance.
    return pa.schema(text | numbers | {"family_number": pa.int64()})


def stored_instance(layout: Layout, instance_id: str) -> tuple[Row, Instance]:
    """Return an instance of a finished study, with its row of instances.parquet."""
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
    return rows[0], _basic_instance(rows[0], jobs)


def stored_instances(layout: Layout) -> Callable[[str], Instance]:
    """Read the instances of a finished study, and return a function that gives one by its id."""
    rows = {row["instance_id"]: row for row in parquet.read(layout.instances).to_pylist()}
    texts = {}
    if parquet.stamp_of(layout.instances)["format_version"] > 1:
        texts = dict(zip(*parquet.read(layout.shops).to_pydict().values(), strict=True))
    jobs = parquet.read(layout.jobs)
    ends = dict(zip(rows, accumulate(row["total_jobs"] for row in rows.values()), strict=True))

    def instance(name: str) -> Instance:
        if name not in rows:
            raise InputError(f"{layout.instances}: no instance {name!r}")
        if name in texts:
            return from_text(texts[name], name)
        count = rows[name]["total_jobs"]
        return _basic_instance(rows[name], jobs.slice(ends[name] - count, count))

    return instance


def _basic_instance(row: Row, jobs: pa.Table) -> Instance:
    def column(name: str) -> Any:
        return np.array(jobs[name].to_pylist())

    stages = [s for s in range(1, jobs.num_columns) if row.get(f"machines_{s}")]
    _, member, family = np.unique(column("family_number"), return_index=True, return_inverse=True)
    basic = BasicShop(
        np.array([row[f"machines_{stage}"] for stage in stages], np.int64),
        np.array([row[f"batch_size_{stage}"] for stage in stages], np.int64),
        np.array([column(f"p{stage}")[member] for stage in stages]),
        family.astype(np.int64),
        *map(column, DATES),
    )
    return from_basic_shop(basic, jobs["job"].to_pylist(), jobs["family"].take(member).to_pylist())
