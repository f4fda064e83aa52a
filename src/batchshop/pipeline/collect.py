"""Step: join the shards into instances.parquet, jobs.parquet and runs.parquet."""

import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa

from batchshop import __version__
from batchshop.errors import InputError
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec, points

LIBRARIES = ("snakemake", "numpy", "numba", "pandas", "pyarrow", "scipy", "statsmodels", "highspy")


def step(layout: Layout, spec: Spec) -> None:
    versions = {"batchshop": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    provenance = spec | {"versions": versions}
    shards = range(spec["shards"])
    _join(layout.instances, list(map(layout.shard_instances, shards)), provenance)
    _join(layout.jobs, list(map(layout.shard_jobs, shards)), provenance)
    schema = store.schema_of(layout.shard_runs(next(points(spec["grids"])), 0))
    store.write(layout.runs, _runs(layout, spec), schema, provenance)
    print(f"joined {len(shards)} shards")


def _join(target: Path, parts: list[Path], provenance: Spec) -> None:
    schema = pa.unify_schemas([store.schema_of(part) for part in parts])
    store.write(target, map(store.read, parts), schema, provenance)


def _runs(layout: Layout, spec: Spec) -> Iterator[pa.Table]:
    """Each part, once it is known to hold exactly one run for each instance of its shard."""
    shards = range(spec["shards"])
    ids = [store.read(layout.shard_instances(shard))["instance_id"] for shard in shards]
    for point in points(spec["grids"]):
        for shard in shards:
            path = layout.shard_runs(point, shard)
            runs = store.read(path)
            labels = [
                runs[name].unique().to_pylist() for name in ("method", "window", "look_ahead")
            ]
            if not runs["instance_id"].equals(ids[shard]) or labels != [[part] for part in point]:
                raise InputError(
                    f"{path}: runs are missing, repeated or out of place: it has {len(runs):,} "
                    f"for {len(ids[shard]):,} instances. {store.REMEDY}"
                )
            yield runs
