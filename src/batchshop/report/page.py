"""The report: one HTML file that needs no network and no script. It loads no numerical library."""

import base64
import json
import math
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from batchshop.analysis.words import counted
from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.report import overview
from batchshop.report.overview import Chapter

TEMPLATES = Path(__file__).with_name("templates")
CHAPTER, REPORT = ".chapter.json", "report.html"
# A table with more columns than this is split, so that each part fits a desktop screen.
MOST_COLUMNS = 12


def write(results: Path, names: Sequence[str]) -> None:
    """Write report.html from the chapters of the named studies. The first gives the overview."""

    def stored(study: str, path: str, kind: str) -> str:
        return address(_read(results / study / path), kind)

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "percent": "{:.0%}".format, "address": address}
    environment.globals |= {"stored": stored, "overview": overview, "panels": panels}
    page = environment.get_template(REPORT).render(chapters=chapters(results, names))
    with replacing(results / REPORT) as draft:
        draft.write_text(page, encoding="utf-8")


def panels(table: Mapping[str, Any]) -> list[list[int]]:
    """Order a table's columns with its results first, and split them if they are too many.

    Each part repeats the leading columns of words, which name the rows.
    """
    order = list(dict.fromkeys([*table["first"], *range(len(table["header"]))]))
    if len(order) <= MOST_COLUMNS:
        return [order]
    keys = list(takewhile(table["left"].__contains__, order))[: MOST_COLUMNS // 2]
    others = order[len(keys) :]
    step = math.ceil(len(others) / math.ceil(len(others) / (MOST_COLUMNS - len(keys))))
    return [keys + others[start : start + step] for start in range(0, len(others), step)]


def headline(results: Path, names: Sequence[str]) -> str:
    """Return the first study's ranking as text for the terminal."""
    (chapter,) = chapters(results, names[:1])
    response = chapter["responses"][0]
    rows = [["method", f"mean {response['response']['name']}", "ratio to best", "95% interval"]]
    for index, row in enumerate(response["ranking"]):
        ratio = "" if math.isnan(row["ratio"]) else f"{row['ratio']:.3f}"
        known = index and not math.isnan(row["low"])
        interval = f"{row['low']:.3f} to {row['high']:.3f}" if known else ""
        mean = f"{row['mean']:,.1f}" if abs(row["mean"]) >= 10 else f"{row['mean']:.3g}"
        rows.append([row["method"], mean, ratio, interval])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]
    return "\n".join([f"{chapter['name']}: {response['ranked_on']}", *lines])


def chapters(results: Path, names: Sequence[str]) -> list[Chapter]:
    """Read the chapters of the named studies."""
    return [read_json(results / name / CHAPTER) for name in names]


def read_json(path: Path) -> Any:
    """Read a file that an earlier step wrote, or say how to make it again."""
    content = _read(path)
    try:
        return json.loads(content)
    except ValueError:
        raise _incomplete(path, "damaged") from None


def address(content: bytes | str, kind: str) -> str:
    """Return a link that holds a file's content."""
    content = content.encode() if isinstance(content, str) else content
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise _incomplete(path, "missing") from None


def _incomplete(path: Path, fault: str) -> InputError:
    return InputError(f"{path} is {fault}. Run snakemake again, which makes it anew.")
