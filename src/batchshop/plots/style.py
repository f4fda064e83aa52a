"""How figures are saved."""

import logging
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from batchshop.io.atomic import replacing
from batchshop.io.formats import CHART_SUFFIXES, suffix_of

# Text stays text, and neither a date nor a random id gets into the file.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "batchshop", "pdf.fonttype": 42}
_METADATA: dict[str, Any] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def save(figure: Figure, path: str | Path) -> None:
    """As PNG, SVG or PDF, by the suffix. The same figure gives the same bytes."""
    suffix = suffix_of(path, CHART_SUFFIXES)
    with (
        replacing(path) as draft,
        matplotlib.rc_context(_SETTINGS),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(draft, format=suffix[1:], dpi=150, metadata=_METADATA[suffix])
    if suffix != ".svg" and any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("batchshop").warning(
            "The chart's font lacks some characters of your names; an SVG chart shows them."
        )
