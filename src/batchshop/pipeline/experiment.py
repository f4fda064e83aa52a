"""The resolved config: each study's configurations and jobs, as plain data.

Snakemake's jobs read this from one JSON file and never the config itself, so an edit of the config
does not reach a run that is under way. A *key* is a digest of all that a job's outputs depend on.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from operator import contains
from pathlib import Path
from typing import Any

from batchshop.analysis.outline import Entry, Outline
from batchshop.design.factors import spell
from batchshop.pipeline.configuration import Configuration
from batchshop.pipeline.digests import fingerprint
from batchshop.pipeline.layout import Layout


@dataclass(frozen=True)
class GenerateJob:
    """One shard: the instances from `start` up to `stop` of the design, or of the folder."""

    start: int
    stop: int
    inputs: str  # a digest of the user's generator, or of the shard's instance files
    key: str
    seconds: float  # estimated


@dataclass(frozen=True)
class SolveJob:
    """Some configurations on one shard. Of a slow method, each job takes one part of the shard."""

    configurations: Sequence[int]  # their positions in the experiment
    label: Sequence[str]  # their methods, windows and look-aheads, as the file's name spells them
    shard: int
    part: int  # from 1
    parts: int
    key: str
    seconds: float  # estimated


@dataclass(frozen=True)
class Experiment:
    """One study, resolved. `keys` and `seconds` are by rule, for `collect` and those after it."""

    folder: str
    outline: Outline
    configurations: Sequence[Configuration]  # in the order of runs.parquet
    generate: Sequence[GenerateJob]
    solve: Sequence[SolveJob]
    keys: Mapping[str, str]
    seconds: Mapping[str, float]  # estimated
    sources: Mapping[str, str]  # the digest of the code behind each rule

    @property
    def layout(self) -> Layout:
        return Layout(self.folder)

    def shard_file(self, shard: int) -> Path:
        return self.layout.shard(shard, self.generate[shard].key)

    def runs_file(self, job: SolveJob) -> Path:
        methods, window, look_ahead = job.label
        shard = f"{job.shard}.{job.part}" if job.parts > 1 else str(job.shard)
        return self.layout.solved(methods, window, look_ahead, shard, job.key)

    def job_outputs(self) -> dict[Path, float]:
        """Return the file that each generate and solve job writes, with the estimated seconds."""
        shards = {self.shard_file(shard): job.seconds for shard, job in enumerate(self.generate)}
        return shards | {self.runs_file(job): job.seconds for job in self.solve}

    def selection(self, job: SolveJob) -> dict[str, list[str]]:
        """Return the methods, the windows and the look-aheads of a job, as `select` takes them."""
        points = (_point(self.configurations[index]) for index in job.configurations)
        distinct = (list(dict.fromkeys(values)) for values in zip(*points, strict=True))
        return dict(zip(("methods", "windows", "look_aheads"), distinct, strict=True))

    def select(self, *selection: Sequence[str]) -> list[Configuration]:
        """Return the configurations that have one of these methods, windows and look-aheads."""
        return [each for each in self.configurations if all(map(contains, selection, _point(each)))]

    def summary(self) -> str:
        instances = self.generate[-1].stop
        runs = instances * len(self.configurations)
        return f"{self.outline.name}: {instances:,} instances, {runs:,} runs"


def _point(configuration: Configuration) -> tuple[str, ...]:
    values = (configuration.window, configuration.look_ahead)
    return configuration.name, *("none" if value is None else spell(value) for value in values)


def report_key(experiments: Mapping[str, Experiment]) -> str:
    """Return the key of the report, which depends on every study's chapter."""
    return fingerprint({name: each.keys["figures"] for name, each in experiments.items()})


def to_json(experiments: Mapping[str, Experiment]) -> str:
    """Write the resolved studies as the text that jobs read."""
    return json.dumps({name: asdict(each) for name, each in experiments.items()})


def from_json(text: str) -> dict[str, Experiment]:
    """Read what `to_json` wrote."""
    return {name: _experiment(data) for name, data in json.loads(text).items()}


def _experiment(data: dict[str, Any]) -> Experiment:
    methods = {name: Entry(**entry) for name, entry in data["outline"]["methods"].items()}
    data["outline"] = Outline(**data["outline"] | {"methods": methods})
    kinds = {"configurations": Configuration, "generate": GenerateJob, "solve": SolveJob}
    for name, kind in kinds.items():
        data[name] = [kind(**fields) for fields in data[name]]
    return Experiment(**data)
