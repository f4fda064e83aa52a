"""Why a single number or name is not valid."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

from batchshop import limits

LEAST = {"release": 0.0, "due": -limits.MAGNITUDE, "weight": 0.0}

# What a workbook or an SVG file cannot hold, and a terminal would obey.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Fault(NamedTuple):
    """A cause at a place, such as ("jobs", 3, "weight"). Positions count from 0."""

    place: tuple[str | int, ...]
    cause: str

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place)
        return f"{path[1:]}: {self.cause}"


def number_fault(
    value: Any,
    least: float = -limits.MAGNITUDE,
    most: float = limits.MAGNITUDE,
    *,
    whole: bool = False,
    positive: bool = False,
) -> str | None:
    """Why `value` is not a number in the range, or None if it is one."""
    # Real is slow to ask, and nearly every value is a plain number.
    real = type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))
    if not real or value != value:
        return f"must be a number, not {value!r:.60}"
    number: Any = value
    if positive and number <= 0:
        return f"must be above 0, not {number!s:.60}"
    if number < least:
        return f"must be at least {least:g}, not {number!s:.60}"
    if number > most:
        return f"{number!s:.60} is past the limit of {most:,.0f}"
    if whole and number != math.floor(number):
        return f"must be a whole number, not {number}"
    return None


def processing_fault(value: Any) -> str | None:
    return number_fault(value, 1 / limits.MAGNITUDE, positive=True)


def name_fault(name: Any) -> str | None:
    """Why `name` cannot be a job's id or a family's name, or None if it can."""
    if not isinstance(name, str) or not name.strip():
        return f"must be text that is not blank, not {name!r:.60}"
    if len(name) > limits.NAME_LENGTH:
        return f"is past the limit of {limits.NAME_LENGTH:,} characters"
    return f"{name!r:.60} holds a control character" if _UNPRINTABLE.search(name) else None


def is_sequence(value: object) -> bool:
    """Arrays count, though they are no Sequence."""
    ordered = isinstance(value, Sequence) or getattr(value, "ndim", 0) == 1
    return ordered and not isinstance(value, str | bytes)
