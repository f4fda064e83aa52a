"""Where a study's files are, and the plain data that describes its steps."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from batchshop.design.factors import spell

# What a step needs to know. It travels as JSON, and a change in it reruns the step.
Spec = dict[str, Any]
# A method, a window and a look-ahead; None where the method has no use for one.
Point = tuple[str, float | None, float | None]

UNUSED = "none"
REPORT = "report.html"


class Layout:
    """The files of one study. Its arguments may be Snakemake wildcards."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.instances = self.folder / "instances.parquet"
        self.jobs = self.folder / "jobs.parquet"
        self.runs = self.folder / "runs.parquet"
        self.best = self.folder / "best.parquet"
        self.tables = self.folder / "tables"
        self.anova = self.folder / "anova"
        self.statistics = self.folder / "statistics"
        self.figures = self.folder / "figures"
        self.logs = self.folder / "logs"
        self.parts = self.folder / "parts"
        self.profile = self.parts / "look_aheads.parquet"
        self.example = self.parts / "example.parquet"

    def shard_instances(self, shard: int | str) -> Path:
        return self.parts / "instances" / f"{shard}.parquet"

    def shard_jobs(self, shard: int | str) -> Path:
        return self.parts / "jobs" / f"{shard}.parquet"

    def shard_runs(self, point: tuple[Any, Any, Any], shard: int | str) -> Path:
        method, window, look_ahead = point
        name = f"window_{label(window)}/look_ahead_{label(look_ahead)}/{shard}.parquet"
        return self.parts / "runs" / method / name


def label(value: float | str | None) -> str:
    """A window or a look-ahead, as it stands in a path."""
    return UNUSED if value is None else spell(value)


def unlabel(word: str) -> float | None:
    return None if word == UNUSED else float(word)


def points(grids: Spec) -> Iterator[Point]:
    """Every run of an instance, from each method's windows and look-aheads."""
    for method, (windows, look_aheads) in grids.items():
        yield from itertools.product([method], windows, look_aheads)


def instance_files(folder: str | Path, patterns: Iterable[str]) -> list[Path]:
    return [
        path
        for path in sorted(Path(folder).iterdir())
        if path.name[0] != "." and any(map(path.match, patterns)) and path.is_file()
    ]
