"""What the readers, the writers and the command line agree on. It imports nothing heavy."""

import re
from collections.abc import Collection
from pathlib import Path

from batchshop.errors import InputError

VERSION = 1  # of schedule JSON
SCHEDULE_SUFFIXES = (".csv", ".xlsx", ".json")
CHART_SUFFIXES = (".png", ".svg", ".pdf")

# Apostrophes of the user's own count too, so that the guard can always be taken off again.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def suffix_of(path: str | Path, known: Collection[str]) -> str:
    """The suffix that decides an output's format, in lower case."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"{path}: the name must end in one of {', '.join(known)}")
    return suffix


def safe_cell(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def original_cell(text: str) -> str:
    """The inverse of `safe_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
