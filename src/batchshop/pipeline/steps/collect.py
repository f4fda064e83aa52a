"""Rule `collect`: gather the files of the generate and solve jobs into a study's Parquet files."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from batchshop.analysis.best import best_runs, look_ahead_profile
from batchshop.analysis.outline import Outline
from batchshop.errors import InputError, suggestion
from batchshop.pipeline import environment
from batchshop.pipeline.configuration import Configuration
from batchshop.pipeline.experiment import Experiment
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.schedules import kept_schedules
from batchshop.pipeline.storage import instances, parquet, runs_table
from batchshop.pipeline.storage.shards import Row, Shard, to_text


def collect(experiment: Experiment) -> list[Path]:
    """Write instances, jobs, runs and best, with shops, traces and schedules if there are any.

    Returns the files that it wrote. It deletes the parts that earlier configs left behind.
    """
    layout = experiment.layout
    shard_files = list(map(experiment.shard_file, range(len(experiment.generate))))
    shards = [Shard.read(path, content=False) for path in shard_files]
    outline = settled(experiment.outline, shards)
    extended = any(shard.column("shop extended").any() for shard in shards)
    provenance = _provenance(experiment, outline)
    stamp = parquet.Stamp(provenance, experiment.keys["collect"], 2 if extended else 1)
    optional = (layout.shops, layout.traces, layout.schedules)
    for path in optional:
        path.unlink(missing_ok=True)

    described = parquet.joined([shard.instances_table() for shard in shards])
    parquet.write(layout.instances, described, stamp)
    instances.write_jobs(layout, shard_files, instances.most_steps(shards), stamp)
    position = int(np.concatenate([each.column("shop illegibility") for each in shards]).argmin())
    on_example = _write_runs(experiment, outline, described, position, stamp)
    _write_example(experiment, position, on_example, stamp)
    _delete_unused_parts(layout, experiment.job_outputs())
    print(f"{len(described):,} instances, none with a run missing or repeated")
    return [*layout.outputs["collect"], *filter(Path.exists, optional)]


def settled(outline: Outline, shards: Sequence[Shard]) -> Outline:
    """Return the outline with the objective and responses that it leaves to its instances."""
    found = {objective for shard in shards for objective in shard.objectives}
    objective = outline.objective or (found.pop().weights() if len(found) == 1 else {})
    response = next(iter(objective)) if list(objective.values()) == [1] else "objective"
    return replace(outline, objective=objective, responses=outline.responses or [response])


def require_responses(outline: Outline, columns: Iterable[str]) -> None:
    """Refuse a response that no run has. An own method's numbers are known only once it has run."""
    no_numbers = {*runs_table.LABELS, "status", "inherited", "software", "processor"}
    known = [name for name in columns if name not in no_numbers]
    for response in outline.responses:
        if response not in known:
            raise InputError(
                f"studies.{outline.name}.responses: no method gave a number called {response!r}; "
                f"{suggestion(response, known)}"
            )


def _provenance(experiment: Experiment, outline: Outline) -> dict[str, Any]:
    """Return what is stored with the results, which is enough to make any run again."""
    counts: Counter[tuple[str, str]] = Counter()
    for path in map(experiment.runs_file, experiment.solve):
        runs = parquet.read(path, ["software", "processor"]).to_pandas()
        counts.update(runs.groupby(["software", "processor"]).size().to_dict())
    return {
        "name": outline.name,
        "factors": outline.factors,
        "grids": outline.grids,
        "shards": len(experiment.generate),
        "seed": outline.seed,
        "study": outline.config,
        "methods": {each.name: each.provenance() for each in experiment.configurations},
        "objective": outline.objective,
        "responses": outline.responses,
        "versions": environment.versions(*environment.SOLVING, *environment.ANALYSING),
        "environments": [
            {"runs": runs, "cpu": processor, "versions": environment.parse_software(software)}
            for (software, processor), runs in counts.most_common()
        ],
    }


def _write_runs(
    experiment: Experiment,
    outline: Outline,
    described: pa.Table,
    example: int,
    stamp: parquet.Stamp,
) -> list[Row]:
    """Write the runs, the best of them, traces and schedules. Return each run on the example."""
    layout, frame = experiment.layout, described.to_pandas()
    files = map(experiment.runs_file, experiment.solve)
    schema = runs_table.schema_with(n for path in files for n in parquet.schema_of(path).names)
    best_schema = schema.append(pa.field("grid_cpu_seconds", pa.float64()))
    on_example, profiles = [], []

    @lru_cache(maxsize=1)
    def shard_of(number: int) -> Shard:
        return Shard.read(experiment.shard_file(number))

    with ExitStack() as stack:

        @cache  # a file is opened for its first rows, so that none is written empty
        def writer(path: Path, columns: pa.Schema) -> Callable[[pa.Table], None]:
            return stack.enter_context(parquet.writing(path, columns, stamp))

        for runs in _by_method_and_window(experiment, described["instance_id"]):
            on_example += runs.take(np.arange(example, len(runs), len(frame))).to_pylist()
            if len(traces := runs_table.traces(runs)):
                writer(layout.traces, runs_table.TRACES)(traces)
            public = runs_table.public(runs, schema)
            rows, totals, profile = over_look_aheads(public, frame, outline)
            writer(layout.runs, schema)(public)
            best = public.take(rows).append_column("grid_cpu_seconds", pa.array(totals))
            writer(layout.best, best_schema)(best)
            for table in kept_schedules(experiment, runs, rows, frame, shard_of):
                writer(layout.schedules, runs_table.SCHEDULES)(table)
            profiles.append(profile)
            del runs, public, best  # before the next ones are read
    means = pa.Table.from_pandas(pd.concat(profiles), preserve_index=False)
    parquet.write(layout.look_aheads, means, stamp)
    return on_example


def _by_method_and_window(experiment: Experiment, ids: Any) -> Iterator[pa.Table]:
    """Yield the runs of one method and window at a time, which bounds the memory.

    They are in the order of the configurations, and within each in the order of the instances.
    """
    numbered = enumerate(experiment.configurations)
    for _, group in groupby(numbered, lambda pair: (pair[1].name, pair[1].window)):
        parts: dict[int, list[pa.Table]] = {index: [] for index, _ in group}
        for job in experiment.solve:
            if parts.keys() & job.configurations:
                runs = parquet.read(experiment.runs_file(job))
                size = len(runs) // len(job.configurations)
                for place, index in enumerate(job.configurations):
                    if index in parts:
                        parts[index].append(runs.take(np.arange(size) + place * size))
        whole = (parquet.joined(parts.pop(index)) for index in list(parts))
        yield parquet.joined([in_order_of(ids, runs) for runs in whole])


def in_order_of(ids: Any, runs: pa.Table) -> pa.Table:
    """Sort one configuration's runs by instance, and refuse them if one is missing or repeated."""
    positions = pc.index_in(ids, runs["instance_id"])
    if positions.null_count or len(runs) != len(ids):
        raise InputError(
            "the solve jobs' files do not have one run for each instance. Delete the study's "
            "parts/ and run snakemake again; the stored runs are kept."
        )
    return runs.take(positions)


def over_look_aheads(
    runs: pa.Table, described: pd.DataFrame, outline: Outline
) -> tuple[Any, Any, pd.DataFrame]:
    """Compare the look-aheads in the runs of one method and window.

    Returns the positions of the best runs, the CPU seconds of the whole grid for each of them, and
    the method's mean at each look-ahead.
    """
    method, window = runs["method"][0].as_py(), runs["window"][0].as_py()
    needed = {"window", "look_ahead", "repeat", "status", "objective", "cpu_seconds"}
    needed.update(outline.responses)
    slim = runs.select([name for name in runs.column_names if name in needed]).to_pandas()
    # pandas groups by numbers much faster than by names.
    slim["row"] = np.arange(len(runs))
    slim["instance_id"] = slim["row"] % len(described)
    slim["method"] = pd.Categorical.from_codes(np.zeros(len(runs), np.int8), pd.Index([method]))
    numbered = described.assign(instance_id=np.arange(len(described)))
    best = best_runs(slim, numbered["instance_id"], {method: [[window], outline.grids[method][1]]})
    profile = look_ahead_profile(slim, numbered, outline)
    return best["row"].to_numpy(), best["grid_cpu_seconds"].to_numpy(), profile


def _write_example(
    experiment: Experiment, position: int, runs: list[Row], stamp: parquet.Stamp
) -> None:
    """Write the Gantt chart's schedule: the best among the stored and the dispatched runs.

    If there are none of those, the best run is solved again. A swept setting comes last, since
    it may be one that loses its sweep.
    """
    number = next(n for n, job in enumerate(experiment.generate) if position < job.stop)
    shard = Shard.read(experiment.shard_file(number))
    row = position - experiment.generate[number].start
    solved = [
        p
        for p in zip(runs, experiment.configurations, strict=True)
        if p[0]["objective"] is not None
    ]
    quick = [(run, each) for run, each in solved if each.dispatches or run.get("schedule start")]
    examples = []
    if solved:
        entry = experiment.outline.entry
        run, configuration = min(
            quick or solved,
            key=lambda pair: (bool(entry(pair[1].name).sweep), pair[0]["objective"]),
        )
        run = run if run.get("schedule start") else _run_again(configuration, shard, row)
        example: Row = {"instance_id": shard.ids[row], "method": configuration.name}
        example |= {name: run.get(f"schedule {name}") for name in ("start", "machine")}
        examples = [example | {"shop": to_text(shard.instance(row))}] if example["start"] else []
    parquet.write(experiment.layout.example, pa.Table.from_pylist(examples), stamp)


def _run_again(configuration: Configuration, shard: Shard, row: int) -> Row:
    from batchshop.pipeline import running

    return dict(next(running.one_by_one(configuration, shard, [row])).to_pylist()[0])


def _delete_unused_parts(layout: Layout, parts: Iterable[Path]) -> None:
    """Delete the files and logs of jobs that are not of this config. The store keeps the runs."""
    used = {layout.look_aheads, layout.example, *parts, *map(layout.log, parts)}
    for path in sorted([*layout.parts.rglob("*"), *layout.logs.glob("*/**/*")], reverse=True):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
        elif path.is_file() and path not in used:
            path.unlink()
