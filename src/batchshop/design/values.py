"""The kinds of value in a config: numbers however they are typed, and lists of levels."""

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from batchshop import limits
from batchshop.design.factors import Factor, spell
from batchshop.errors import suggestion
from batchshop.problem.values import number_fault

Place = tuple[str | int, ...]


def number(least: float, most: float = limits.MAGNITUDE, **kind: bool) -> PlainValidator:
    """A number in a range. Text such as `1e-1` counts, since YAML 1.1 leaves it as text."""

    def validate(value: Any) -> float:
        if isinstance(value, str):
            for parse in (int, float):
                with contextlib.suppress(ValueError):
                    value = parse(value.lower().replace(".inf", "inf"))
                    break
        if cause := number_fault(value, least, most, **kind):
            raise ValueError(cause)
        return int(value) if kind.get("whole") else float(value) + 0.0

    return PlainValidator(validate)


def choice(choices: tuple[Any, ...]) -> PlainValidator:
    words = {spell(option): option for option in choices}

    def validate(value: Any) -> Any:
        if not isinstance(value, str | bool) or spell(value).lower() not in words:
            hint = "; to cross several, list them under factors" if isinstance(value, list) else ""
            raise ValueError(f"must be one of {', '.join(words)}, not {value!r}{hint}")
        return words[spell(value).lower()]

    return PlainValidator(validate)


def _as_list(value: Any) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | dict)
    levels = list(value) if many else [value]
    if not levels:
        raise ValueError("the list is empty")
    if len(levels) > limits.LEVELS:
        raise ValueError(f"{len(levels):,} entries are past the limit of {limits.LEVELS}")
    return levels


def _distinct(levels: list[Any]) -> list[Any]:
    for index, level in enumerate(levels):
        if level in levels[:index]:
            raise ValueError(f"{spell(level)} is repeated")
    return levels


# A list without repeats. A single value counts as a list of one.
LISTED = BeforeValidator(_as_list)
DISTINCT = AfterValidator(_distinct)

Count = Annotated[int, number(1, whole=True)]
Seconds = Annotated[float, number(0, positive=True)]
Window = Annotated[float, number(0, math.inf)]
LookAhead = Annotated[float, number(1e-9, positive=True)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


def level_of(factor: Factor) -> PlainValidator:
    if factor.choices:
        return choice(factor.choices)
    return number(factor.least, factor.most, whole=factor.whole)


def levels_of(factor: Factor, value: Any) -> tuple[list[Any], list[tuple[Place, str]]]:
    """A factor's levels, and the faults among them."""
    validate: Callable[..., Any] = level_of(factor).func
    levels, faults = [], []
    try:
        for index, level in enumerate(_as_list(value)):
            try:
                levels.append(validate(level))
            except ValueError as error:
                faults.append(((index,), str(error)))
        return _distinct(levels), list(faults)
    except ValueError as error:
        return [], [*faults, ((), str(error))]


def unknown(key: Any, known: Iterable[str], kind: str = "key") -> str:
    return f"unknown {kind}; {suggestion(key, known)}"


def refuse(faults: Iterable[tuple[Place, str]]) -> None:
    """Raise the faults, if there are any, each at its place below the value being validated."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("config", "{cause}", {"cause": cause}), loc=place, input=None
        )
        for place, cause in faults
    ]
    if details:
        raise ValidationError.from_exception_data("config", details)
