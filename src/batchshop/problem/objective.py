"""The five measures of a schedule, and objectives as weighted sums of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from batchshop.errors import InputError, suggestion
from batchshop.problem.values import number_fault


class Measures(NamedTuple):
    twt: float
    makespan: float
    flow_time: float
    late_jobs: int
    batches: int


class Objective(NamedTuple):
    """The weight of each measure."""

    twt: float = 0.0
    makespan: float = 0.0
    flow_time: float = 0.0
    late_jobs: float = 0.0
    batches: float = 0.0

    def value(self, measures: Sequence[float]) -> float:
        return float(sum(w * measure for w, measure in zip(self, measures, strict=True) if w))

    def weights(self) -> dict[str, float]:
        return {name: weight for name, weight in self._asdict().items() if weight}

    def __str__(self) -> str:
        """As `parse` reads it."""
        weights = self.weights()
        if list(weights.values()) == [1]:
            return next(iter(weights))
        return ",".join(f"{name}={w!r}".removesuffix(".0") for name, w in weights.items())


MEASURES = Measures._fields
TWT, MAKESPAN = Objective(twt=1.0), Objective(makespan=1.0)


def parse(given: Any) -> Objective:
    """From a name, from text such as `twt=1,batches=20`, or from a map of names to weights."""
    if isinstance(given, Objective):
        given = given.weights()
    if isinstance(given, str):
        pairs = [_term(term) for term in given.split(",")]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        raise InputError(
            f"objective must be a name or a map of names to weights, not {given!r:.60}"
        )
    weights: dict[str, float] = {}
    for name, weight in pairs:
        if name not in MEASURES:
            raise InputError(f"unknown objective {name!r:.60}; {suggestion(name, MEASURES)}")
        if name in weights:
            raise InputError(f"objective: {name} is repeated")
        if cause := number_fault(weight, 0):
            raise InputError(f"objective: the weight of {name} {cause}")
        weights[name] = float(weight)
    if not any(weights.values()):
        raise InputError("objective: at least one weight must be above 0")
    return Objective(**weights)


def objective_of(given: Any, instance: Any) -> Objective:
    """The one given; else the instance's own; else TWT, or the makespan if no job is ever due."""
    if given is not None:
        return parse(given)
    return instance.objective or (TWT if instance.arrays.due.min() < float("inf") else MAKESPAN)


def _term(text: str) -> tuple[str, Any]:
    name, equals, weight = (part.strip() for part in text.partition("="))
    try:
        return name.lower(), float(weight) if equals else 1.0
    except ValueError:
        return name.lower(), weight
