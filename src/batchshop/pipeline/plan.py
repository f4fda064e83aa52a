"""What a config means: its shards of instances and its runs, as plain data for the steps.

Every cluster job builds the plan again, so nothing here visits a generated design's instances.
"""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from batchshop import limits, sources
from batchshop.design.factorial import cell_count
from batchshop.design.factors import stage_count
from batchshop.design.schema import Budget, Config
from batchshop.errors import InputError
from batchshop.methods.registry import METHODS
from batchshop.pipeline import own
from batchshop.pipeline.layout import Point, Spec, instance_files, points

# Jobs times stages in one shard, which bounds a step's memory whatever the shard size.
SHARD_OPERATIONS = 6_000_000
# One job runs both, since the first is the first pass of the second.
PAIR = ("batc", "iterative_batc")

_PACKAGE = sources.ROOT / "batchshop"
_DATA = {"statistics": ["analysis/thesis/*.csv"], "report": ["report/templates/*"]}


class Plan:
    """One study of a config. `functions` are own methods that are already in memory."""

    def __init__(
        self, config: Config, name: str, functions: Mapping[str, Callable[..., Any]] | None = None
    ) -> None:
        self.config, self.name, self.study = config, name, config.studies[name]
        self.functions = dict(functions or {})
        try:
            self._methods = {name: self._describe(name) for name in (*self.study.methods, *PAIR)}
            self._check_limits()
        except InputError as error:
            raise InputError(f"studies.{name}: {error}") from None

    @cached_property
    def files(self) -> list[Path]:
        """The instance files of a folder study."""
        folder = Path(self.study.folder or "")
        if not folder.is_dir():
            raise InputError(f"there is no folder {folder}")
        if self.study.reference and not Path(self.study.reference).is_file():
            raise InputError(f"there is no reference file {self.study.reference}")
        files = instance_files(folder, self.study.files)
        if not files:
            raise InputError(f"no file in {folder} matches {' or '.join(self.study.files)}")
        return files

    @property
    def instances(self) -> int:
        study = self.study
        return cell_count(study.factors) * study.replicates if study.factors else len(self.files)

    @cached_property
    def shards(self) -> list[range]:
        study = self.study
        if study.factors:
            largest = study.most_jobs * stage_count(study.factors)
        else:  # no format spends fewer than 6 bytes on a job
            largest = max(path.stat().st_size for path in self.files) // 6 + 1
        size = max(min(study.shard_size, SHARD_OPERATIONS // largest), 1)
        everything = range(self.instances)
        return [everything[start : start + size] for start in everything[::size]]

    @cached_property
    def grids(self) -> Spec:
        """The windows and the look-aheads of each method."""
        return {
            method: [
                self.study.windows if "window" in self._methods[method][0] else [None],
                self.study.look_aheads if "look_ahead" in self._methods[method][0] else [None],
            ]
            for method in self.study.methods
        }

    @cached_property
    def points(self) -> list[Point]:
        return list(points(self.grids))

    def is_timed(self, method: str) -> bool:
        budget = self.study.budgets.get(method, Budget())
        reads = self._methods[method][0]
        only_time = method in METHODS and "time_limit" in reads and "iterations" not in reads
        return bool(budget.time_limit or budget.time_limit_per_job or only_time)

    def shard_spec(self, shard: int) -> Spec:
        study, positions = self.study, self.shards[shard]
        spec: Spec = {
            "seed": self.config.seed,
            "positions": [positions.start, positions.stop],
        }
        if study.factors:
            times = sorted(study.processing_times.items())
            return spec | {"factors": study.factors, "adjust": study.adjust, "times": times}
        files = self.files[positions.start : positions.stop]
        read = [*files, *([Path(study.reference)] if study.reference else [])]
        return spec | {
            **study.model_dump(include={"folder", "files", "reference", "reference_column"}),
            "contents": hashlib.sha256(b"".join(map(_file_digest, read))).hexdigest(),
            "readers": source_digest("folder"),
        }

    def solve_spec(self, method: str) -> Spec:
        """The job that runs a method."""
        return {"methods": list(map(self.method_spec, PAIR if method in PAIR else [method]))}

    def method_spec(self, method: str) -> Spec:
        """Only what the method reads, so that another method's setting does not rerun it."""
        reads, digest = self._methods[method]
        fixed = ("threshold", "max_passes", "rules_wait")
        return {
            "method": method,
            "own": self.config.own_methods.get(method),
            "reads": list(reads),
            "settings": {key: getattr(self.study, key) for key in fixed if key in reads},
            "budget": self.study.budgets.get(method, Budget()).model_dump(exclude_none=True),
            "timed": self.is_timed(method),
            "method_source": digest,
        }

    def outline(self) -> Spec:
        """What the steps after the runs need to know."""
        return {
            "name": self.name,
            "factors": list(self.study.factors),
            "grids": self.grids,
            "shards": len(self.shards),
        }

    def provenance(self) -> Spec:
        """The study's settings, stored with its results: enough to rerun any row."""
        study = self.study.model_dump(exclude_unset=True, warnings=False)
        methods = {method: self.method_spec(method) for method in self.study.methods}
        return self.outline() | {"seed": self.config.seed, "study": study, "methods": methods}

    def summary(self) -> str:
        runs = self.instances * len(self.points)
        return f"{self.name}: {self.instances:,} instances, {runs:,} runs"

    def _describe(self, method: str) -> tuple[tuple[str, ...], str]:
        if method in self.functions:
            return own.signature(self.functions[method]).names, ""
        if method in self.config.own_methods:
            takes, digest = own.describe(self.config.own_methods[method])
            return takes.names, digest
        module, reads = METHODS[method]
        return reads, sources.digest(module, within=("batchshop.methods",))

    def _check_limits(self) -> None:
        sizes = (
            ("instances", self.instances, limits.INSTANCES, ""),
            ("runs", self.instances * len(self.points), limits.RUNS, ""),
            (
                "jobs",
                len(self.shards) * len(self.points),
                limits.WORKFLOW_JOBS,
                "; raise shard_size",
            ),
        )
        for what, size, most, remedy in sizes:
            if size > most:
                raise InputError(f"{size:,} {what} are past the limit of {most:,}{remedy}")


@cache
def source_digest(step: str) -> str:
    """The source behind a step of batchshop.pipeline. Each method has a digest of its own."""
    packages = {
        "generate": ("design", "pipeline.shards", "pipeline.store"),
        "folder": ("io",),
        "example": ("pipeline.replay",),
        "solve": ("problem", "methods.runner", "pipeline"),
    }.get(step, ("pipeline", "analysis", "report", "plots"))
    within = tuple(f"batchshop.{package}" for package in packages)
    code = sources.digest(f"batchshop.pipeline.{step}", within=within)
    data = [path for pattern in _DATA.get(step, []) for path in sorted(_PACKAGE.glob(pattern))]
    return code + hashlib.sha256(b"".join(map(_file_digest, data))).hexdigest()[:8]


def _file_digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return path.name.encode() + hashlib.file_digest(file, "sha256").digest()
