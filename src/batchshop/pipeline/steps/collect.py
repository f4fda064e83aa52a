"""Step: write a study's Parquet files, from its shards and the store."""

import platform
from contextlib import ExitStack
from importlib.metadata import version
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from batchshop import __version__
from batchshop.analysis.best import best_runs, look_ahead_profile
from batchshop.analysis.outline import Outline
from batchshop.errors import InputError
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.planning.tasks import Collect
from batchshop.pipeline.recipe import Recipe
from batchshop.pipeline.runs import results
from batchshop.pipeline.storage import archive, instances, parquet
from batchshop.pipeline.storage.identity import run_keys
from batchshop.pipeline.storage.runs import Keys, Runs, Store
from batchshop.pipeline.storage.shards import Shard, to_text

LIBRARIES = ("snakemake", "numpy", "numba", "pandas", "pyarrow", "scipy", "highspy")


class Candidate(NamedTuple):
    """A run on the example instance. `schedule` is None if the store has only its values."""

    value: float
    recipe: Recipe
    schedule: Any


def step(task: Collect) -> None:
    layout = task.layout
    shards = [Shard.load(layout.shard(number), jobs=False) for number in range(task.shards)]
    outline = results.settled(task.outline, shards)
    versions = {"batchshop": __version__, "python": platform.python_version()}
    provenance = {
        **task.provenance,
        "objective": outline.objective,
        "responses": outline.responses,
        "versions": versions | {name: version(name) for name in LIBRARIES},
    }
    whole = any(not shard.arrays["shape"].all() for shard in shards)
    stamp = parquet.Stamp(provenance, task.key, 2 if whole else 1)
    for optional in (layout.shops, layout.traces):
        optional.unlink(missing_ok=True)
    table = instances.instances_table([row for shard in shards for row in shard.rows])
    for shard in shards:
        del shard.rows  # a cache, and a large one
    _, number = min((shard.example[0], number) for number, shard in enumerate(shards))
    position = sum(map(len, shards[:number])) + shards[number].example[1]
    candidates = _write_runs(task, outline, shards, table, position, stamp)
    _write_example(layout, number, candidates, task.key)
    _write_jobs(layout, shards, stamp)
    parquet.write(layout.instances, table, stamp)
    print(f"{len(table):,} instances, none with a run missing or repeated")


def _write_runs(
    task: Collect,
    outline: Outline,
    shards: list[Shard],
    table: pa.Table,
    example: int,
    stamp: parquet.Stamp,
) -> list[Candidate]:
    """One method and window at a time, which bounds the memory."""
    layout, store = task.layout, Store(task.layout.store)
    own = dict.fromkeys(recipe.key for recipe in task.recipes if recipe.own)
    schema = results.runs_schema(store.columns(own))
    best_schema = schema.append(pa.field("grid_cpu_seconds", pa.float64()))
    ids, frame = table["instance_id"].combine_chunks(), table.to_pandas()
    uses: dict[str, list[Keys]] = {}
    candidates, profiles, add_traces = [], [], None
    with ExitStack() as files:
        add_runs = files.enter_context(parquet.writing(layout.runs, schema, stamp))
        add_best = files.enter_context(parquet.writing(layout.best, best_schema, stamp))
        for (name, window), recipes in groupby(task.recipes, lambda r: (r.name, r.window)):
            parts = []
            for recipe in recipes:
                keys = np.concatenate([run_keys(recipe, shard) for shard in shards])
                runs = store.find(recipe.key, keys)[0]
                try:
                    parts.append(results.runs_table(recipe, ids, keys, runs, schema))
                except KeyError:
                    raise InputError(
                        f"{store.folder}: runs of {name} are missing or damaged. "
                        "Run snakemake again, which solves them."
                    ) from None
                if len(traces := results.traces_table(recipe, ids, keys, runs)):
                    add_traces = add_traces or files.enter_context(
                        parquet.writing(layout.traces, results.TRACES, stamp)
                    )
                    add_traces(traces)
                uses.setdefault(recipe.key, []).append(keys)
                value = parts[-1]["objective"][example].as_py()
                candidates.append(Candidate(value, recipe, _schedule(runs, keys[example])))
            add_runs(pa.concat_tables(parts))
            best, profile = _over_look_aheads(pa.concat_tables(parts), frame, outline, name, window)
            add_best(best)
            profiles.append(profile)
    means = pa.Table.from_pandas(pd.concat(profiles), preserve_index=False)
    parquet.write(layout.profile, means, stamp)
    used = {recipe: np.concatenate(keys) for recipe, keys in uses.items()}
    # No rule can name these as outputs, since only some studies have them.
    beside = [layout.shops.name] * (stamp.format_version > 1)
    beside += [layout.traces.name] * bool(add_traces)
    archive.write(layout.uses, {"key": task.key, "beside": beside}, used)
    return candidates


def _over_look_aheads(
    runs: pa.Table, described: pd.DataFrame, outline: Outline, method: str, window: float | None
) -> tuple[pa.Table, pd.DataFrame]:
    """The best runs, and the mean at each look-ahead. pandas is quickest on numbers for names."""
    needed = {"window", "look_ahead", "repeat", "objective", "cpu_seconds", *outline.responses}
    slim = runs.select([name for name in runs.column_names if name in needed]).to_pandas()
    slim["row"] = np.arange(len(runs))
    slim["instance_id"] = slim["row"] % len(described)
    slim["method"] = pd.Categorical.from_codes(np.zeros(len(runs), np.int8), pd.Index([method]))
    numbered = described.assign(instance_id=np.arange(len(described)))
    best = best_runs(slim, numbered["instance_id"], {method: [[window], outline.grids[method][1]]})
    totals = pa.array(best["grid_cpu_seconds"])
    chosen = runs.take(best["row"].to_numpy()).append_column("grid_cpu_seconds", totals)
    return chosen, look_ahead_profile(slim, numbered, outline)


def _schedule(runs: Runs, key: Keys) -> Any:
    owners, pairs = runs.series.get("schedule", (np.empty(0, np.uint64), np.empty((0, 2))))
    return pairs[owners == key] if key in owners else None


def _write_example(layout: Layout, number: int, candidates: list[Candidate], key: str) -> None:
    """One schedule for the Gantt chart: the best that is stored, or that a dispatcher repeats."""
    shard = Shard.load(layout.shard(number))
    row = shard.example[1]
    cheap = [each for each in candidates if each.recipe.dispatches or each.schedule is not None]
    _, recipe, pairs = min(cheap or candidates, key=lambda each: each.value)
    if pairs is None:
        from batchshop.pipeline.runs.running import Runner, pairs_of

        pairs = pairs_of(Runner(recipe).run_row(shard, row).schedule)
    about = {"key": key, "instance_id": shard.rows[row]["instance_id"], "method": recipe.name}
    about["shop"] = to_text(shard.instance(row))
    archive.write(layout.example, about, {"schedule": pairs})


def _write_jobs(layout: Layout, shards: list[Shard], stamp: parquet.Stamp) -> None:
    stages = instances.most_stages(shards)
    with ExitStack() as files:
        add = files.enter_context(
            parquet.writing(layout.jobs, instances.jobs_schema(stages), stamp)
        )
        if stamp.format_version > 1:
            add_shops = files.enter_context(parquet.writing(layout.shops, instances.SHOPS, stamp))
        for number in range(len(shards)):
            shard = Shard.load(layout.shard(number))
            for table in instances.jobs_tables(shard, stages):
                add(table)
            if stamp.format_version > 1:
                add_shops(instances.shops_table(shard))
