"""Rule `generate`: make one shard of a study's instances."""

from collections.abc import Iterator
from pathlib import Path

from batchshop.design.generator import make
from batchshop.design.schema.study import Study
from batchshop.own.functions import as_generator
from batchshop.pipeline import digests, folder
from batchshop.pipeline.configuration import Functions
from batchshop.pipeline.experiment import Experiment
from batchshop.pipeline.jobs.resolve import digest_of_inputs
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.shards import Row, Shard
from batchshop.problem.instance import Instance


def generate(experiment: Experiment, shard: int, output: Path) -> None:
    """Draw or read the instances of a shard, and write them to `output`."""
    study, job = Study.model_validate(experiment.outline.config), experiment.generate[shard]
    made = make_shard(study, experiment.outline.seed, range(job.start, job.stop))
    files = [] if study.generated else folder.instance_files(study)[job.start : job.stop]
    found = digest_of_inputs(study, files)
    digests.require_unchanged("A generator or an instance file", job.inputs, found)
    digests.require_rule_unchanged("generate", experiment.sources)
    parquet.write(output, made.table, parquet.Stamp(key=job.key))
    print(f"{len(made):,} instances")


def make_shard(
    study: Study, seed: int, positions: range, functions: Functions | None = None
) -> Shard:
    """Return the instances at these positions of the study's design, or of its folder."""
    if not study.generated:
        return Shard.of(folder.read_instances(study, seed, positions), ours=False)
    return Shard.of(_drawn(study, seed, positions, functions or {}), ours=not study.generator)


def _drawn(
    study: Study, seed: int, positions: range, functions: Functions
) -> Iterator[tuple[Row, Instance]]:
    draw = as_generator(functions.get(own, own)) if (own := study.generator) else None
    for cell, replicate in study.points(positions.start, positions.stop):
        yield make(study, seed, cell, replicate, draw)
