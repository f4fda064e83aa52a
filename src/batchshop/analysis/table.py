"""A table, as data and as people read it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from batchshop.analysis.words import level_name, method_name

BLANK = "–"


@dataclass(frozen=True)
class Display:
    """Cells of plain text. `left` lists the columns of words; `bold` lists [row, column] pairs."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: list[int]
    bold: list[list[int]] = field(default_factory=list)
    note: str = ""


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    display: Display

    def noting(self, note: str) -> "Table":
        note = f"{self.display.note} {note}".strip()
        return Table(self.frame, replace(self.display, note=note))


# The columns to display, each with its heading and its format.
Columns = dict[str, tuple[str, Callable[[Any], str]]]
_WORDS = (str, method_name, level_name)


def tabulate(
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    note: str = "",
    shown: pd.DataFrame | None = None,
) -> Table:
    """A table that stores `frame`, and displays some columns of it, or else of `shown`."""
    shown = frame if shown is None else shown
    rows = [
        [BLANK if pd.isna(row[name]) else write(row[name]) for name, (_, write) in columns.items()]
        for row in shown.to_dict("records")
    ]
    left = [index for index, (_, write) in enumerate(columns.values()) if write in _WORDS]
    header = [heading for heading, _ in columns.values()]
    return Table(frame, Display(title, header, rows, left, note=note))


def amount(value: float) -> str:
    """One decimal, or three significant digits where that says more."""
    return f"{value:,.1f}" if abs(value) >= 10 or value == 0 else f"{value:#.3g}"


def count(value: float) -> str:
    return f"{value:,.0f}"


def fixed(value: float) -> str:
    return f"{value:.3f}"


def percent(value: float) -> str:
    return f"{value:.1%}"


def p_value(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"{value:.4f}"


def ratio(value: float, base: float) -> float:
    """value ÷ base. Two zeros are equal; nothing else has a ratio to zero or less."""
    return value / base if base > 0 else 1.0 if value == base == 0 else math.nan
