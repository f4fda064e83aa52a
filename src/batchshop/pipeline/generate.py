"""Step: make one shard of a study's instances."""

from collections.abc import Iterator

import pyarrow as pa

from batchshop.design.factorial import draw_id, instance_id, points, run_seed
from batchshop.design.generator import generate
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.shards import Row, to_tables
from batchshop.problem.instance import Instance


def step(layout: Layout, spec: Spec, shard: str) -> None:
    instances, jobs = make_shard(spec)
    store.write_table(layout.shard_jobs(shard), jobs, spec)
    store.write_table(layout.shard_instances(shard), instances, spec)
    print(f"{len(instances):,} instances with {len(jobs):,} jobs")


def make_shard(spec: Spec) -> tuple[pa.Table, pa.Table]:
    if "factors" in spec:
        return to_tables(_generated(spec))
    from batchshop.pipeline.folder import read_shard

    return to_tables(read_shard(spec))


def _generated(spec: Spec) -> Iterator[tuple[Row, Instance]]:
    for cell, replicate in points(spec["factors"], *spec["positions"]):
        instance, bottleneck = generate(
            {"adjust": spec["adjust"], **cell}, replicate, spec["seed"], dict(spec["times"])
        )
        row = {
            "instance_id": instance_id(cell, replicate),
            **cell,
            "replicate": replicate,
            "bottleneck_stage": bottleneck,
            "seed": run_seed(spec["seed"], draw_id(cell, replicate)),
        }
        yield row, instance
