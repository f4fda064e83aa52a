"""Write a study's tables and figures, and the chapter from which the page shows them."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.experiments import design_tables
from batchshop.analysis.folders import analyse
from batchshop.analysis.outline import Outline
from batchshop.analysis.table import Table
from batchshop.io.atomic import replacing
from batchshop.io.formats import safe_cell
from batchshop.plots import study as plots
from batchshop.plots.common import SETTINGS, Plot
from batchshop.plots.style import save_for_study
from batchshop.problem.schedule import Schedule
from batchshop.report import chapter
from batchshop.report.chapter import Items
from batchshop.report.latex import latex
from batchshop.report.markdown import markdown
from batchshop.report.page import CHAPTER


def study(
    folder: Path,
    outline: Outline,
    instances: pd.DataFrame,
    best: pd.DataFrame,
    profile: pd.DataFrame,
    *,
    runs: int,
    example: tuple[Schedule, str, str] | None = None,
    traces: pd.DataFrame | None = None,
) -> None:
    """The first response goes in the study's own folders, and each other under responses/."""
    first, parts = Data.of(outline, instances, best), []
    for stale in ("responses", "design"):
        shutil.rmtree(folder / stale, ignore_errors=True)
    for index, response in enumerate(outline.responses):
        data = first.about(response) if index else first
        place = Path("responses", response) if index else Path()
        folders = analyse(data)
        drawn = plots.of_response(data, folders, profile, traces)
        if not index:
            drawn = chain(drawn, plots.of_runs(data, plots.Example(*example) if example else None))
        items = {name: _tables(folder, place / name, each) for name, each in folders.items()}
        if not index and (design := design_tables(outline)):
            items["design"] = _tables(folder, Path("design"), design)
        items["figures"] = _figures(folder, place / "figures", drawn)
        parts.append(chapter.Part(data, folders, items))
    with replacing(folder / CHAPTER) as draft:
        draft.write_text(json.dumps(chapter.of(parts, runs), default=_plain), encoding="utf-8")


def _tables(study: Path, place: Path, tables: Mapping[str, Table]) -> Items:
    items = {}
    with _new_folder(study / place) as draft:
        for name, table in tables.items():
            label = ":".join([study.name, *(p for p in place.parts if p != "responses"), name])
            (draft / f"{name}.csv").write_text(_csv(table.frame), encoding="utf-8")
            (draft / f"{name}.md").write_text(markdown(table.display), encoding="utf-8")
            (draft / f"{name}.tex").write_text(latex(table.display, label), encoding="utf-8")
            items[name] = {"path": (place / name).as_posix(), **asdict(table.display)}
    return items


def _figures(study: Path, place: Path, drawn: Iterable[tuple[str, Plot | None]]) -> Items:
    items = {}
    with _new_folder(study / place) as draft, matplotlib.rc_context(SETTINGS):
        for name, plot in drawn:
            if plot:
                save_for_study(plot.figure, draft, name)
                width, height = plot.figure.get_size_inches() * 96
                items[name] = {"path": (place / name).as_posix(), "caption": plot.caption}
                items[name] |= {"width": round(width), "height": round(height)}
    return items


def _csv(frame: pd.DataFrame) -> str:
    def guarded(cell: Any) -> Any:
        return safe_cell(cell) if isinstance(cell, str) else cell

    texts = {name: frame[name].map(guarded) for name in frame.select_dtypes(["object", "str"])}
    return frame.assign(**texts).to_csv(index=False, lineterminator="\n")  # type: ignore[arg-type]


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's."""
    return value.item()


@contextmanager
def _new_folder(folder: Path) -> Iterator[Path]:
    """A draft that replaces the whole folder at the end, so that nothing stale or partial stays."""
    draft = folder.with_name(f".{folder.name}-draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
