"""The kinds of value in a config: numbers however they are typed, and lists of levels."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from batchshop import limits
from batchshop.design.factors import Factor, spell
from batchshop.errors import suggestion
from batchshop.problem.values import number_fault

Place = tuple[str | int, ...]
_NUMERAL = re.compile(r"[-+]?(\.inf|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)", re.IGNORECASE)


def number(least: float, most: float = limits.MAGNITUDE, **kind: bool) -> PlainValidator:
    """Accept a number in a range, also as text, since YAML 1.1 leaves `1e-1` as text."""

    def validate(value: Any) -> float:
        value = _parsed(value)
        if cause := number_fault(value, least, most, **kind):
            raise ValueError(cause)
        return int(value) if kind.get("whole") else float(value) + 0.0

    return PlainValidator(validate)


def _parsed(value: Any) -> Any:
    for parse in (int, float) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return parse(value.lower().replace(".inf", "inf"))
    return value


def free_value(value: Any) -> Any:
    """Read a value for a user's own function: a number, true or false, or text."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, str) and _NUMERAL.fullmatch(value):
        value = _parsed(value)
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value, value)
    if not isinstance(value, int | float) or value != value:
        raise ValueError(f"must be a number or a name, not {value!r:.60}")
    if abs(value) != math.inf and (cause := number_fault(value + 0)):
        raise ValueError(cause)
    return value


def own_level(value: Any) -> Any:
    """Read a level of a user's own factor, which must be fit for ids and tables."""
    value = free_value(value)
    if isinstance(value, str) and not (value.strip() and value.isprintable() and len(value) <= 60):
        raise ValueError(f"a name has 1 to 60 printable characters, unlike {value!r:.60}")
    return value


def choice(choices: tuple[Any, ...]) -> PlainValidator:
    """Accept one of some words or truth values, in upper or lower case."""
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


def _maybe_empty(value: Any) -> list[Any]:
    return [] if isinstance(value, list | tuple) and not value else _as_list(value)


def _distinct(levels: list[Any]) -> list[Any]:
    for index, level in enumerate(levels):
        if level in levels[:index]:
            raise ValueError(f"{spell(level)} is repeated")
    return levels


# LISTED accepts a single value, or a list that is not empty. DISTINCT refuses repeats.
LISTED = BeforeValidator(_as_list)
LISTED_OR_EMPTY = BeforeValidator(_maybe_empty)
DISTINCT = AfterValidator(_distinct)

Count = Annotated[int, number(1, whole=True)]
Seconds = Annotated[float, number(0, positive=True)]
Window = Annotated[float, number(0, math.inf)]
LookAhead = Annotated[float, number(1e-9, positive=True)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


def level_of(factor: Factor) -> PlainValidator:
    """Accept a level of one of the generator's factors."""
    if factor.choices:
        return choice(factor.choices)
    finite = number(factor.least, factor.most, whole=factor.whole)
    if factor.neutral != math.inf:
        return finite
    read: Callable[..., Any] = finite.func
    return PlainValidator(lambda v: math.inf if _parsed(v) == math.inf else float(read(v)))


def levels_of(
    validate: Callable[..., Any], value: Any
) -> tuple[list[Any], list[tuple[Place, str]]]:
    """Validate the levels of a factor or a setting. Return them, and the faults among them."""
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
    """Word the message for an unknown name, with the nearest known one."""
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
