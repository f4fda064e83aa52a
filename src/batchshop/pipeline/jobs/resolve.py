"""Resolve a study of the config into its configurations and jobs, without making any instance."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from statistics import fmean

from batchshop import limits
from batchshop.analysis.outline import Entry, Outline
from batchshop.design.factors import stage_count
from batchshop.design.schema.document import Config
from batchshop.design.schema.study import Study
from batchshop.design.variants import Variant, expand
from batchshop.errors import InputError
from batchshop.methods.registry import METHODS
from batchshop.own.describe import Description, describe, describe_generator
from batchshop.own.watch import files_in
from batchshop.pipeline import digests
from batchshop.pipeline.configuration import Configuration, Functions
from batchshop.pipeline.digests import fingerprint
from batchshop.pipeline.experiment import Experiment, GenerateJob
from batchshop.pipeline.folder import factor_levels, instance_files
from batchshop.pipeline.jobs import costs
from batchshop.pipeline.jobs.partition import solve_jobs

# These take microseconds for each job, so they run through `methods.bulk`.
DISPATCHING = ("edd", "fifo", "atc", "random", "batc", "iterative_batc", "wait_batc")
# The most operations in one shard, which bounds a job's memory whatever the shard size.
# Extended shops are held as JSON, which takes ten times the memory.
SHARD_OPERATIONS, EXTENDED_SHARD_OPERATIONS = 6_000_000, 600_000
# The size that is assumed for an own generator's instances.
USUAL_JOBS, USUAL_STAGES = 100, 2
# These keys of a study do not affect its instances, so a change in them regenerates no shard.
AFTER_INSTANCES = {
    *("methods", "variants", "windows", "look_aheads", "threshold", "max_passes", "rules_wait"),
    *("budgets", "seeds", "objective", "responses", "claims", "question", "replicates"),
    *("tune", "on_failure", "keep_schedules"),
}

# A process keeps the code that it first loaded, so it keeps the first digests too.
_of_method, _of_rule = cache(digests.of_method), cache(digests.of_rule)


def resolve(config: Config, name: str, functions: Functions | None = None) -> Experiment:
    """Resolve the study of this name. `functions` are own methods and generators in memory."""
    try:
        return _resolve(config, name, functions or {})
    except InputError as error:
        raise InputError(f"studies.{name}: {error}") from None


def _resolve(config: Config, name: str, functions: Functions) -> Experiment:
    study = config.studies[name]
    own = {
        method: describe(functions.get(method) or config.own_methods[method])
        for method in study.used_methods
        if method not in METHODS
    }
    variants = expand(study, {method: each.signature for method, each in own.items()}, config.seed)
    files = [] if study.generated else instance_files(study)
    instances = len(files) or study.cell_count * study.replicates
    points = sum(len(v.windows) * len(v.look_aheads) * v.repeats for v in variants)
    _within("instances", instances, limits.INSTANCES)
    _within("runs", instances * points, limits.RUNS)
    _within("shards", instances // study.shard_size, limits.WORKFLOW_JOBS, "; raise shard_size")
    _within("settings of methods", points, limits.WORKFLOW_JOBS)

    configurations = [c for each in variants for c in _configurations(config, study, each, own)]
    shards = list(_shards(study, config.seed, instances, files, functions))
    size = _mean_size(study, files)
    run_seconds = [costs.run(each, *size, _extended(study)) for each in configurations]
    jobs = solve_jobs(configurations, shards, run_seconds)
    solve = list(itertools.islice(jobs, limits.WORKFLOW_JOBS + 1))
    _within("Snakemake jobs or more", len(solve), limits.WORKFLOW_JOBS, "; raise shard_size")

    outline = _outline(config, name, variants, files)
    responses = len(outline.responses) or 1
    seconds = costs.after_solving(instances, instances * points, len(variants), responses)
    sources = {rule: _of_rule(rule) for rule in digests.SOURCES}
    methods = {each.name: each.provenance() for each in configurations}
    runs = fingerprint([job.key for job in solve], asdict(outline), methods, sources["collect"])
    return Experiment(
        folder=str(Path(config.results_dir, name)),
        outline=outline,
        configurations=configurations,
        generate=shards,
        solve=solve,
        keys={rule: fingerprint(runs, sources[rule]) for rule in seconds},
        seconds=seconds,
        sources=sources,
    )


def _configurations(
    config: Config, study: Study, variant: Variant, own: Mapping[str, Description]
) -> Iterator[Configuration]:
    """Yield a variant at each of its windows and look-aheads, for each of its seeds."""
    method, repeats = variant.method, range(1, variant.repeats + 1)
    formula = method in own and own[method].kind == "formula"
    dispatches = formula or method in DISPATCHING
    # A run under a time limit could never be repeated for its schedule.
    may_be_kept = bool(study.keep_schedules or study.reference or variant.timed)
    for window, look_ahead, repeat in itertools.product(
        variant.windows, variant.look_aheads, repeats
    ):
        yield Configuration(
            name=variant.name,
            method=method,
            reads=list(variant.reads),
            settings=dict(variant.settings),
            source=_of_method(method),
            own=config.own_methods.get(method),
            own_source=own[method].digest if method in own else "",
            formula=formula,
            records_failures=method in own and study.on_failure == "record",
            objective=study.objective,
            pinned="rules_wait" in variant.fixed,
            timed=variant.timed,
            dispatches=dispatches,
            stores_schedules=may_be_kept and not dispatches,
            window=window,
            look_ahead=look_ahead,
            repeat=repeat,
        )


def _shards(
    study: Study, seed: int, instances: int, files: Sequence[Path], functions: Functions
) -> Iterator[GenerateJob]:
    jobs, stages = _mean_size(study, files)
    if files:  # no format spends fewer than 6 bytes on an operation
        fitting = SHARD_OPERATIONS // (max(map(_bytes, files)) // 6 + 1)
    else:
        most = EXTENDED_SHARD_OPERATIONS if _extended(study) else SHARD_OPERATIONS
        fitting = most // ((study.most_jobs or USUAL_JOBS) * stages)
    size = max(min(study.shard_size, fitting), 1)
    # A generate job checks that the reference values are for the study's objective.
    unused = AFTER_INSTANCES - {"objective"} if study.reference else AFTER_INSTANCES
    keys = study.model_dump(exclude=unused, warnings=False)
    design = fingerprint(seed, keys, factor_levels(study, files), _of_rule("generate"))
    generator = digest_of_inputs(study, [], functions) if study.generated else ""
    for start in range(0, instances, size):
        stop = min(start + size, instances)
        inputs = digest_of_inputs(study, files[start:stop]) if files else generator
        seconds = costs.generating(stop - start, jobs * stages, _extended(study))
        yield GenerateJob(start, stop, inputs, fingerprint(design, start, stop, inputs), seconds)


def digest_of_inputs(
    study: Study, files: Sequence[Path], functions: Functions | None = None
) -> str:
    """Return a digest of the study's own generator, or of these files and its reference."""
    if own := study.generator:
        return describe_generator((functions or {}).get(own, own), study.factors)
    return digests.of_files([*files, *([Path(study.reference)] if study.reference else [])])


def _outline(
    config: Config, name: str, variants: Sequence[Variant], files: Sequence[Path]
) -> Outline:
    """Describe the study for the analysis. `collect.settled` adds what its instances decide."""
    study = config.studies[name]
    levels = study.factors or factor_levels(study, files)
    return Outline(
        name=name,
        factors=list(levels),
        levels=dict(levels),
        grids={v.name: [list(v.windows), list(v.look_aheads)] for v in variants},
        seed=config.seed,
        replicates=study.replicates if study.generated else 1,
        seeds=study.seeds,
        objective=study.objective or {},
        responses=study.analysed if study.responses or study.objective else (),
        methods={
            v.name: Entry(v.method, v.settings, v.method not in METHODS, v.sweep, v.fixed)
            for v in variants
        },
        claims=study.claims,
        question=study.question or "",
        generator=study.generator or "",
        folder=study.folder or "",
        rivals=study.rivals,
        on_failure=study.on_failure,
        resolution=study.fraction.resolution if study.fraction else None,
        config=study.model_dump(exclude_unset=True, warnings=False),
    )


def _mean_size(study: Study, files: Sequence[Path]) -> tuple[float, int]:
    """Estimate the jobs and the stages of an instance."""
    if files:
        return min(fmean(map(_bytes, files)) / 40, limits.JOBS), USUAL_STAGES
    if study.generator:
        return USUAL_JOBS, USUAL_STAGES
    total, families, each = (
        fmean(study.factors.get(name, [0]))
        for name in ("total_jobs", "families", "jobs_per_family")
    )
    passes = max(study.factors.get("reentry", [1]))
    return total or families * each, stage_count(study.factors) * int(passes)


def _extended(study: Study) -> bool:
    """Return whether the instances may use more than the thesis's rules."""
    return bool(study.generator or study.paired or not study.generated)


def _within(what: str, size: int, most: int, remedy: str = "") -> None:
    if size > most:
        raise InputError(f"{size:,} {what} are past the limit of {most:,}{remedy}")


def _bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in files_in(path))
