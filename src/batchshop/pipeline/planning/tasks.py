"""The argument of each step. A task's `key` covers everything that its outputs depend on."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from batchshop.analysis.outline import Outline
from batchshop.pipeline.layout import REPORT, Layout
from batchshop.pipeline.recipe import Recipe

if TYPE_CHECKING:
    from batchshop.design.schema.study import Study


@dataclass(frozen=True, kw_only=True)
class Task:
    """`folder` is the study's, and `seconds` an estimate of its CPU time."""

    folder: Path
    key: str
    seconds: float

    @property
    def step(self) -> str:
        """Its module in `pipeline.steps`."""
        return type(self).__name__.lower()

    @property
    def layout(self) -> Layout:
        return Layout(self.folder)

    @property
    def outputs(self) -> list[Path]:
        """The files and folders that carry the key."""
        raise NotImplementedError

    @property
    def log(self) -> Path:
        return self.layout.logs / f"{self.step}.log"


@dataclass(frozen=True, kw_only=True)
class Generate(Task):
    """One shard of instances: the design's at `positions`, or else those of the folder's files."""

    study: "Study"
    seed: int
    number: int
    positions: range

    @property
    def outputs(self) -> list[Path]:
        return [self.layout.shard(self.number)]

    @property
    def log(self) -> Path:
        return self.layout.log(self.outputs[0])


class Wildcards(NamedTuple):
    """What a solve job is called in paths and in Snakemake's graph."""

    methods: str
    window: str
    look_ahead: str
    shard: str


@dataclass(frozen=True, kw_only=True)
class Solve(Task):
    """Recipes on some `rows` of a shard."""

    recipes: tuple[Recipe, ...]
    shard: int
    rows: range
    wildcards: Wildcards

    @property
    def outputs(self) -> list[Path]:
        return [self.layout.receipt(*self.wildcards)]

    @property
    def log(self) -> Path:
        return self.layout.log(self.outputs[0])


@dataclass(frozen=True, kw_only=True)
class Collect(Task):
    """`provenance` is stored with the results, and is enough to rerun any row."""

    recipes: tuple[Recipe, ...]
    shards: int
    outline: Outline
    provenance: Mapping[str, Any]

    @property
    def outputs(self) -> list[Path]:
        return self.layout.collected


@dataclass(frozen=True, kw_only=True)
class Analyse(Task):
    outline: Outline

    @property
    def outputs(self) -> list[Path]:
        return self.layout.analysed


@dataclass(frozen=True, kw_only=True)
class Report(Task):
    """Its `folder` is the one that holds the studies."""

    studies: tuple[str, ...]

    @property
    def outputs(self) -> list[Path]:
        return [self.folder / REPORT]

    @property
    def log(self) -> Path:
        return self.folder / ".report.log"
