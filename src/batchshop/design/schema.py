"""The keys of a config, with their defaults. docs/config.md describes each."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator, model_validator

from batchshop import limits
from batchshop.design import factorial, settings
from batchshop.design import factors as declared
from batchshop.design.columns import INSTANCE_COLUMNS, RESPONSES, RUN_COLUMNS, column_fault
from batchshop.design.factors import FACTORS, PAIRED, PROCESSING_TIMES, Cell
from batchshop.design.fraction import Fraction, most_factors, two_level
from batchshop.design.values import (
    DISTINCT,
    LISTED,
    LISTED_OR_EMPTY,
    Count,
    LookAhead,
    Name,
    Place,
    Seconds,
    Window,
    choice,
    free_value,
    level_of,
    levels_of,
    number,
    own_level,
    refuse,
    unknown,
)
from batchshop.errors import InputError
from batchshop.methods.registry import (
    LOOK_AHEADS,
    MAX_PASSES,
    METHODS,
    THESIS_METHODS,
    THRESHOLD,
    WINDOW,
)
from batchshop.problem import objective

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

    iterations: Annotated[int, number(0, whole=True)] | None = None
    time_limit: Seconds | None = None
    time_limit_per_job: Seconds | None = None

    @model_validator(mode="after")
    def _one_time_limit(self) -> Self:
        if self.time_limit and self.time_limit_per_job:
            raise ValueError("give time_limit or time_limit_per_job; set the other to null")
        return self


class Thinning(Section):
    """Which fraction of the design to run."""

    resolution: Annotated[int, number(3, 1000, whole=True)]


class Study(Section):
    """Instances, generated from `factors` or read from `folder`, and the methods to run on them."""

    question: str = ""
    claims: Annotated[bool, choice((False, True))] = False

    generator: str | None = None
    factors: dict[str, list[Any]] = {}
    fraction: Thinning | None = None
    replicates: Count = 5
    processing_times: dict[
        Annotated[float, number(1e-6, 1e9, positive=True)], Annotated[float, number(0, 1)]
    ] = PROCESSING_TIMES
    adjust: Annotated[str, level_of(FACTORS["adjust"])] = "before_dates"

    folder: str | None = None
    files: Annotated[list[str], LISTED] = ["*.json", "*.txt"]
    reference: str | None = None
    reference_column: str | None = None

    methods: Annotated[list[Name], LISTED_OR_EMPTY, DISTINCT] = list(THESIS_METHODS)
    variants: dict[Name, dict[str, Any]] = {}
    seeds: Annotated[int, number(1, 1000, whole=True)] = 1
    objective: dict[str, float] | None = None
    responses: Annotated[list[str], LISTED, DISTINCT] = []
    windows: Annotated[list[Window], LISTED, DISTINCT] = [WINDOW]
    look_aheads: Annotated[list[LookAhead], LISTED, DISTINCT] = list(LOOK_AHEADS)
    threshold: Count = THRESHOLD
    max_passes: Count = MAX_PASSES
    rules_wait: Annotated[bool, level_of(FACTORS["rules_wait"])] = False
    budgets: dict[str, Budget] = {}
    shard_size: Count = 12_000

    @field_validator("factors", mode="before")
    @classmethod
    def _levels(cls, data: Any, info: ValidationInfo) -> dict[str, list[Any]]:
        if not isinstance(data, dict):
            raise ValueError("must map each factor to its levels")
        factors, faults = {}, []
        for key, value in data.items():
            if info.data.get("generator") is not None:
                factors[key], found = levels_of(own_level, value)
                faults += [((key, *place), cause) for place, cause in found]
                if cause := column_fault(key, INSTANCE_COLUMNS):
                    faults.append(((str(key),), cause))
            elif factor := declared.find(str(key)):
                factors[key], found = levels_of(level_of(factor).func, value)
                faults += [((key, *place), cause) for place, cause in found]
            else:
                faults.append(((str(key),), unknown(key, declared.names(3), "factor")))
        refuse(faults)
        return factors

    @field_validator("variants", mode="before")
    @classmethod
    def _settings(cls, data: Any) -> dict[str, dict[str, Any]]:
        if not isinstance(data, dict):
            raise ValueError("must map each name to a method and its settings")
        variants: dict[str, dict[str, Any]] = {}
        faults: list[tuple[Place, str]] = []
        for name, keys in data.items():
            keys = _without_nulls(keys)
            method = keys.pop("method", None) if isinstance(keys, dict) else None
            if not isinstance(method, str):
                example = "{method: search, iterations: 5000}"
                faults.append(((str(name),), f"must name one method, as in {example}"))
                continue
            values, found = settings.parse(keys, built_in=method in METHODS)
            variants[name] = {"method": method, **values}
            faults += [((str(name), *place), cause) for place, cause in found]
        refuse(faults)
        return variants

    @field_validator("objective", mode="before")
    @classmethod
    def _weights(cls, data: Any) -> dict[str, float]:
        if isinstance(data, dict):
            data = {name: free_value(weight) for name, weight in data.items()}
        try:
            return objective.parse(data).weights()
        except InputError as error:
            raise ValueError(str(error).removeprefix("objective").lstrip(": ")) from None

    @field_validator("processing_times")
    @classmethod
    def _sums_to_one(cls, table: dict[float, float]) -> dict[float, float]:
        if abs(sum(table.values()) - 1) > 1e-6:
            raise ValueError(f"the probabilities sum to {sum(table.values()):g}, not to 1")
        return table

    @model_validator(mode="after")
    def _whole(self) -> Self:
        refuse(self._source_faults())
        if self.factors and self.generator is None:
            refuse(self._missing_factors())
            refuse(self._design_faults())
        refuse(self._fraction_faults())
        if (count := self.cell_count * self.replicates) > limits.INSTANCES:
            raise ValueError(f"{count:,} instances are past the limit of {limits.INSTANCES:,}")
        if not self.methods and not self.variants:
            refuse([(("methods",), "the list is empty, and there are no variants")])
        return self

    @property
    def generated(self) -> bool:
        return self.folder is None

    @property
    def paired(self) -> list[str]:
        """The factors whose levels are compared on the same jobs."""
        return [name for name in self.factors if name in PAIRED and self.generator is None]

    @property
    def analysed(self) -> list[str]:
        """The responses: without that key, the objective alone."""
        weights = self.objective or {"twt": 1}
        return self.responses or (list(weights) if [*weights.values()] == [1] else ["objective"])

    @property
    def aliasing(self) -> Fraction | None:
        return Fraction.of(self.factors, self.fraction.resolution) if self.fraction else None

    @property
    def cell_count(self) -> int:
        return factorial.cell_count(self._crossed())

    def points(self, start: int, stop: int) -> Iterator[tuple[Cell, int]]:
        """The cell and replicate at each position."""
        fraction = self.aliasing
        for cell, replicate in factorial.points(self._crossed(), start, stop):
            if fraction:
                levels = {**cell, **fraction.complete(cell)}
                cell = {name: levels[name] for name in self.factors}
            yield cell, replicate

    def _crossed(self) -> dict[str, list[Any]]:
        """The factors that are crossed in full; a fraction derives the others from them."""
        derived = fraction.words if (fraction := self.aliasing) else {}
        return {name: levels for name, levels in self.factors.items() if name not in derived}

    @property
    def most_jobs(self) -> int | None:
        """The size of the design's largest instance, unless only a user's generator knows it."""
        if self.generator is not None:
            return None
        most = {name: max(levels) for name, levels in self.factors.items()}
        return int(most.get("total_jobs") or most["families"] * most["jobs_per_family"])

    def _source_faults(self) -> Faults:
        if (bool(self.factors) or self.generator is not None) != self.generated:
            yield (), "give either factors or a folder of instance files"
            return
        of_files, of_ours = (
            ["files", "reference", "reference_column"],
            ["processing_times", "adjust"],
        )
        if not self.generated:
            source, foreign = "a folder", ["replicates", "fraction", *of_ours]
        elif self.generator is not None:
            source, foreign = "a generator of your own", [*of_files, *of_ours]
        else:
            source, foreign = "factors", of_files
        for key in foreign:
            if key in self.model_fields_set:
                yield (key,), f"has no use with {source}"
        for key in declared.SWITCHES:
            if key in self.factors and key in self.model_fields_set:
                yield (key,), "is also among the factors; keep one of the two"

    def _missing_factors(self) -> Faults:
        stages = declared.stage_count(self.factors)
        if stages > limits.STAGES:
            yield ("factors",), f"{stages} stages are past the limit of {limits.STAGES}"
            return
        optional = {"jobs_per_family", "total_jobs", "bottleneck", *declared.SWITCHES, *PAIRED}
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
        if (jobs := self.most_jobs or 0) > limits.JOBS:
            yield ("factors",), f"{jobs:,} jobs are past the limit of {limits.JOBS:,}"

    def _fraction_faults(self) -> Faults:
        if self.fraction:
            count, resolution = len(two_level(self.factors)), self.fraction.resolution
            if resolution <= count and count > (most := most_factors(resolution)):
                cause = f"{count} two-level factors are past the limit of {most} at this resolution"
                yield ("fraction",), cause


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
        refuse([*self._name_faults(), *self._method_faults(), *self._variant_faults()])
        refuse(self._response_faults())
        return self

    @property
    def selected(self) -> list[str]:
        """The studies to build: those in `run`, or else all."""
        return self.run or list(self.studies)

    def study(self, name: str) -> Study:
        if name not in self.studies:
            raise InputError(unknown(name, self.studies, f"study {name!r}"))
        return self.studies[name]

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
                variant = study.variants.get(name, {})
                method = variant.get("method", name)
                if not variant and name not in known:
                    yield place, unknown(name, [*known, *study.variants], "method")
                elif variant.keys() & settings.BUDGET:
                    yield place, "the variant has a budget of its own; keep one of the two"
                for key in budget.model_fields_set if method in METHODS else ():
                    if key.removesuffix("_per_job") not in METHODS[method].reads:
                        yield (*place, key), f"{method} has no use for it"

    def _variant_faults(self) -> Faults:
        known = [*METHODS, *self.own_methods]
        for title, study in self.studies.items():
            taken = set(study.methods)
            for name, keys in study.variants.items():
                place, method = ("studies", title, "variants", name), keys["method"]
                stated = {key: value for key, value in keys.items() if key != "method"}
                if method not in known:
                    yield (*place, "method"), unknown(method, known, f"method {method!r}")
                elif method in METHODS:
                    takes = settings.Signature(METHODS[method].reads)
                    for key, cause in settings.unused(method, takes, stated, own=False):
                        yield (*place, key), cause
                for each, _ in settings.sweep(name, stated):
                    # The analysis knows a built-in method by its name.
                    if each in taken or (each in known and each != method):
                        yield place, f"{each!r} is the name of a method or of another variant"
                    elif not _fits_a_folder(each):
                        yield place, f"{each!r:.110}: {_FOLDER_RULE}"
                    taken.add(each)

    def _response_faults(self) -> Faults:
        for title, study in self.studies.items():
            methods = [*study.methods, *(keys["method"] for keys in study.variants.values())]
            own = not self.own_methods.keys().isdisjoint(methods)
            for index, name in enumerate(study.responses):
                if name not in RESPONSES and (not own or column_fault(name, RUN_COLUMNS)):
                    place = ("studies", title, "responses", index)
                    yield place, unknown(name, RESPONSES, f"response {name!r}")


_FOLDER_RULE = (
    "the name becomes a folder: at most 100 bytes, no / \\ { or }, "
    "and no dot, dash or space at the start"
)


def _fits_a_folder(name: str) -> bool:
    plain = name.isprintable() and not set(name) & set("/\\{}") and name[:1] not in ". -"
    return plain and len(name.encode()) <= 100 and name not in ("report.html", "README.md")
