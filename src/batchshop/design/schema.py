"""The keys of a config, with their defaults. docs/config.md describes each."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, field_validator, model_validator

from batchshop import limits
from batchshop.design import factors as declared
from batchshop.design.factorial import cell_count
from batchshop.design.factors import FACTORS, PROCESSING_TIMES
from batchshop.design.values import (
    DISTINCT,
    LISTED,
    Count,
    LookAhead,
    Name,
    Place,
    Seconds,
    Window,
    level_of,
    levels_of,
    number,
    refuse,
    unknown,
)
from batchshop.methods.registry import (
    LOOK_AHEADS,
    MAX_PASSES,
    METHODS,
    THESIS_METHODS,
    THRESHOLD,
    WINDOW,
)

CONFIG_VERSION = 1
Faults = Iterator[tuple[Place, str]]


class Section(BaseModel):
    """A map of known keys. A key set to null is as good as absent, so a later file can unset it."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"must be a map of keys and values, not {data!r:.60}")
        fields = cls.model_fields
        refuse(((str(key),), cls._hint(key)) for key in data if key not in fields)
        return {key: _without_nulls(value) for key, value in data.items() if value is not None}

    @classmethod
    def _hint(cls, key: Any) -> str:
        if declared.find(str(key)):
            return "unknown key; it is a factor, and belongs under a study's factors"
        return unknown(key, cls.model_fields)


def _without_nulls(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: item for key, item in value.items() if item is not None}


class Budget(Section):
    """When an anytime method stops."""

    iterations: Count | None = None
    time_limit: Seconds | None = None
    time_limit_per_job: Seconds | None = None

    @model_validator(mode="after")
    def _one_time_limit(self) -> Self:
        if self.time_limit and self.time_limit_per_job:
            raise ValueError("give time_limit or time_limit_per_job; set the other to null")
        return self


class Study(Section):
    """Instances, generated from `factors` or read from `folder`, and the methods to run on them."""

    factors: dict[str, list[Any]] = {}
    replicates: Count = 5
    processing_times: dict[
        Annotated[float, number(1e-6, 1e9, positive=True)], Annotated[float, number(0, 1)]
    ] = PROCESSING_TIMES
    adjust: Annotated[str, level_of(FACTORS["adjust"])] = "before_dates"

    folder: str | None = None
    files: Annotated[list[str], LISTED] = ["*.json", "*.txt"]
    reference: str | None = None
    reference_column: str | None = None

    methods: Annotated[list[Name], LISTED, DISTINCT] = list(THESIS_METHODS)
    windows: Annotated[list[Window], LISTED, DISTINCT] = [WINDOW]
    look_aheads: Annotated[list[LookAhead], LISTED, DISTINCT] = list(LOOK_AHEADS)
    threshold: Count = THRESHOLD
    max_passes: Count = MAX_PASSES
    rules_wait: Annotated[bool, level_of(FACTORS["rules_wait"])] = False
    budgets: dict[str, Budget] = {}
    shard_size: Count = 12_000

    @field_validator("factors", mode="before")
    @classmethod
    def _levels(cls, data: Any) -> dict[str, list[Any]]:
        if not isinstance(data, dict):
            raise ValueError("must map each factor to its levels")
        factors, faults = {}, []
        for key, value in data.items():
            if factor := declared.find(str(key)):
                factors[key], found = levels_of(factor, value)
                faults += [((key, *place), cause) for place, cause in found]
            else:
                faults.append(((str(key),), unknown(key, declared.names(3), "factor")))
        refuse(faults)
        return factors

    @field_validator("processing_times")
    @classmethod
    def _sums_to_one(cls, table: dict[float, float]) -> dict[float, float]:
        if abs(sum(table.values()) - 1) > 1e-6:
            raise ValueError(f"the probabilities sum to {sum(table.values()):g}, not to 1")
        return table

    @model_validator(mode="after")
    def _whole(self) -> Self:
        refuse(self._source_faults())
        if self.factors:
            refuse(self._missing_factors())
            refuse(self._design_faults())
        return self

    @property
    def most_jobs(self) -> int:
        """The size of the design's largest instance."""
        most = {name: max(levels) for name, levels in self.factors.items()}
        return int(most.get("total_jobs") or most["families"] * most["jobs_per_family"])

    def _source_faults(self) -> Faults:
        if bool(self.factors) == (self.folder is not None):
            yield (), "give either factors or a folder of instance files"
            return
        foreign = (
            ("files", "reference", "reference_column")
            if self.factors
            else ("replicates", "processing_times", "adjust")
        )
        for key in foreign:
            if key in self.model_fields_set:
                yield (key,), f"has no use with {'factors' if self.factors else 'a folder'}"
        for key in declared.SWITCHES:
            if key in self.factors and key in self.model_fields_set:
                yield (key,), "is also among the factors; keep one of the two"

    def _missing_factors(self) -> Faults:
        stages = declared.stage_count(self.factors)
        if stages > limits.STAGES:
            yield ("factors",), f"{stages} stages are past the limit of {limits.STAGES}"
            return
        optional = {"jobs_per_family", "total_jobs", "bottleneck", *declared.SWITCHES}
        if stages == 1:
            optional.add("bottleneck_factor")
        for key in declared.names(stages):
            if key not in self.factors and key not in optional:
                yield ("factors", key), "is missing"
        if ("jobs_per_family" in self.factors) == ("total_jobs" in self.factors):
            yield ("factors",), "give either jobs_per_family or total_jobs (null unsets a key)"

    def _design_faults(self) -> Faults:
        factors, stages = self.factors, declared.stage_count(self.factors)
        if max(factors.get("bottleneck", [1])) > stages:
            yield ("factors", "bottleneck"), f"names a stage past the last, which is {stages}"
        if min(factors.get("total_jobs", [limits.JOBS])) < max(factors["families"]):
            yield ("factors", "total_jobs"), "must be at least the number of families"
        if self.most_jobs > limits.JOBS:
            yield ("factors",), f"{self.most_jobs:,} jobs are past the limit of {limits.JOBS:,}"
        if (count := cell_count(factors) * self.replicates) > limits.INSTANCES:
            yield (), f"{count:,} instances are past the limit of {limits.INSTANCES:,}"


class Config(Section):
    version: Count = CONFIG_VERSION
    seed: Annotated[int, number(0, 2**63 - 1, whole=True)] = 2012
    results_dir: Name = "results"
    run: Annotated[list[Name], LISTED, DISTINCT] = []
    own_methods: dict[Name, str] = {}
    studies: dict[Name, Study]

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, data: Any) -> Any:
        version = data.get("version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > CONFIG_VERSION:
            refuse([(("version",), f"{version} is newer than this batchshop reads; upgrade it")])
        return data

    @model_validator(mode="after")
    def _whole(self) -> Self:
        refuse([*self._name_faults(), *self._method_faults()])
        return self

    @property
    def selected(self) -> list[str]:
        """The studies to build: those in `run`, or else all."""
        return self.run or list(self.studies)

    def _name_faults(self) -> Faults:
        if not self.studies:
            yield ("studies",), "there are none"
        if not self.results_dir.strip() or set(self.results_dir) & set("{}\0\n"):
            yield ("results_dir",), "must be a path without braces"
        for index, name in enumerate(self.run):
            if name not in self.studies:
                yield ("run", index), unknown(name, self.studies, f"study {name!r}")
        for section, names in (("studies", self.studies), ("own_methods", self.own_methods)):
            for name in names:
                if not _fits_a_folder(name):
                    yield (section, name), _FOLDER_RULE

    def _method_faults(self) -> Faults:
        known = [*METHODS, *self.own_methods]
        for name in self.own_methods.keys() & METHODS.keys():
            yield ("own_methods", name), "is the name of a built-in method"
        for title, study in self.studies.items():
            for index, name in enumerate(study.methods):
                if name not in known:
                    yield (
                        ("studies", title, "methods", index),
                        unknown(name, known, f"method {name!r}"),
                    )
            for name, budget in study.budgets.items():
                place = ("studies", title, "budgets", name)
                if name not in known:
                    yield place, unknown(name, known, "method")
                for key in budget.model_fields_set if name in METHODS else ():
                    if key.removesuffix("_per_job") not in METHODS[name].reads:
                        yield (*place, key), f"{name} has no use for it"


_FOLDER_RULE = (
    "the name becomes a folder: at most 100 bytes, no / \\ { or }, "
    "and no dot, dash or space at the start"
)


def _fits_a_folder(name: str) -> bool:
    plain = name.isprintable() and not set(name) & set("/\\{}") and name[:1] not in ". -"
    return plain and len(name.encode()) <= 100 and name not in ("report.html", "README.md")
