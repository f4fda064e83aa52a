"""The step that writes a study's chapter: all that the page shows of it, as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from batchshop.analysis import tuning
from batchshop.analysis.data import Data
from batchshop.analysis.folders import Folders, reported
from batchshop.analysis.words import CONFIRMED, CONTRADICTED
from batchshop.report import files, findings, methods, questions
from batchshop.report.latex import escape
from batchshop.report.page import CHAPTER, read_json
from batchshop.report.tables import read_tests

MOST_OPEN = 5
# What a study shows without a click, after the evidence for its answers. The rest is folded.
FEATURED = (
    "figures/critical_difference",
    "figures/quality_time",
    "figures/profiles",
    "figures/effect_sizes",
)
# These are shown only by a study that asks for the thesis's claims.
OF_THE_THESIS = ("statistics/claims*", "statistics/reading_*", "statistics/thesis_*")
GROUPS = {
    "figures": "More figures",
    "tables": "Means by each factor",
    "statistics": "Comparisons, effects and checks",
    "anova": "Analysis of variance for each method",
    "design": "The design",
}
_READINGS = {
    ("adjust", "before_dates"): "if the bottleneck is adjusted before the dates are set",
    ("adjust", "after_dates"): (
        "if the bottleneck is adjusted after the dates are set (after_dates), the order in which "
        "the thesis tells it"
    ),
    ("adjust", "none"): "if the bottleneck is not adjusted",
    ("release_span", "per_stage"): "if the releases are spread as in Table 7-1",
    ("release_span", "pooled"): "if the releases are spread as equation 7.1 is printed",
    ("rules_wait", False): "if the rules do not wait to fill a batch",
    ("rules_wait", True): "if the rules wait to fill a batch",
}


class Part(NamedTuple):
    """What the report has of one response.

    `folders` has the tables that it shows. `items` has those and the figures as the page takes
    them, by folder and name: each with its `path`, and with its cells or its `caption`.
    """

    data: Data
    folders: Folders
    items: dict[str, dict[str, Any]]


def write_chapter(study: Path, results: Data, *, runs: int) -> None:
    """Write the study's chapter, from its stored tables, statistics and figures.

    `runs` is the number of rows of runs.parquet.
    """
    parts = [_read_part(study, place, data) for data, place in files.by_response(results, "")]
    files.write_json(study / CHAPTER, _chapter(parts, runs))


def _read_part(study: Path, place: Path, data: Data) -> Part:
    """Read the tables and figures of one response. Of a sweep, only the winner's are shown."""
    stored = {"tables": files.read_folder(study / place / "tables")} | read_tests(
        study, place, data
    )
    if place == Path() and data.outline.resolution is not None:
        stored["design"] = files.read_folder(study / "design")
    names = {folder: {name: name for name in tables} for folder, tables in stored.items()}
    names["statistics"] = reported(stored["statistics"])
    if tuning.sweeps(data):
        names["anova"] = {name: name for name in tuning.winners(data).methods}
        del names["tables"]["overall"]  # the ranking has these means, where the winner is held out
    folders = {
        folder: {name: stored[folder][key] for name, key in keys.items()}
        for folder, keys in names.items()
    }
    items = {
        f"{folder}/{name}": asdict(table.display)
        | {"path": (place / folder / names[folder][name]).as_posix()}
        for folder, tables in folders.items()
        for name, table in tables.items()
    }
    for name, figure in read_json(study / place / "figures" / files.CONTENTS).items():
        items[f"figures/{name}"] = figure | {"path": (place / "figures" / name).as_posix()}
    return Part(data, folders, items)


def _chapter(parts: Sequence[Part], runs: int) -> dict[str, Any]:
    data, outline = parts[0].data, parts[0].data.outline
    paragraph = methods.paragraph([(part.data, part.folders) for part in parts], runs)
    keys = yaml.safe_dump(
        dict(outline.config), default_flow_style=None, sort_keys=False, allow_unicode=True
    )
    return {
        "name": outline.name,
        "question": outline.question,
        "instances": len(data.attempted),
        "tested_instances": len(data.tested.instances),
        "readings": len(data.readings),
        "runs": runs - len(data.failed_runs),
        "methods": methods.compared(data),
        "factors": methods.varied(data.design),
        "held": methods.held(data.design),
        "paragraph": paragraph,
        "paragraph_latex": escape(paragraph),
        "keys": keys,
        "responses": list(map(_response, parts)),
        "thesis": next(filter(None, map(_thesis, parts)), None),
    }


def _response(part: Part) -> dict[str, Any]:
    """Arrange one response: its answers, what stands open below them, and what is folded."""
    data = part.data
    frames = {
        f"{folder}/{name}": table.frame
        for folder, tables in part.folders.items()
        for name, table in tables.items()
    }
    own, general = questions.cards(data, frames)
    hidden = OF_THE_THESIS[-1:] if data.outline.claims else OF_THE_THESIS
    items = {path: item for path, item in part.items.items() if not _matching([path], hidden)}
    wanted = [pattern for card in (*own, *general) for pattern in card.evidence]
    failures = ["tables/failures"] * bool(len(data.failed_runs))
    opened = [
        items.pop(path) for path in _matching(items, [*failures, *wanted, *FEATURED])[:MOST_OPEN]
    ]
    groups = {title: _matching(items, [f"{folder}/*"]) for folder, title in GROUPS.items()}
    ranking = frames.get("statistics/ranking", pd.DataFrame())
    ranking = ranking.rename(columns={data.response.mean_column: "mean"})
    return {
        "response": data.response._asdict() | {"scale": data.scale_name if data.methods else ""},
        "aimed": data.is_objective,
        "cards": [card._asdict() for card in (*own, *general)],
        "own_cards": len(own),
        "best": general[0].answer,
        "ranking": ranking.filter(["method", "mean", "ratio", "low", "high"]).to_dict("records"),
        "ranked_on": findings.compared_on(data),
        "beaten": findings.beaten(frames),
        "shares": findings.factor_shares(data, frames),
        "figure": part.items.get("figures/ranking"),
        "open": opened,
        "groups": {title: [items[x] for x in paths] for title, paths in groups.items() if paths},
    }


def _matching(paths: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """List the paths that match some pattern, in the order of the patterns."""
    paths = list(paths)
    return list(dict.fromkeys(x for pattern in patterns for x in paths if fnmatchcase(x, pattern)))


def _thesis(part: Part) -> dict[str, Any] | None:
    """Gather the verdicts and the thesis's tables beside ours, if the study asks for them."""
    statistics = part.folders["statistics"]
    if not part.data.outline.claims or "claims" not in statistics:
        return None
    claims: list[dict[Any, Any]] = statistics["claims"].frame.to_dict("records")
    return {
        "claims": [claim | {"readings": _other_readings(part, claim)} for claim in claims],
        "tables": {x: part.items[x] for x in _matching(part.items, OF_THE_THESIS[-1:])},
    }


def _other_readings(part: Part, claim: dict[str, Any]) -> list[dict[str, str]]:
    """List the clear verdicts that differ from the first reading's when one switch is changed."""
    if "claims_by_reading" not in part.folders["statistics"]:
        return []
    frame, switches = part.folders["statistics"]["claims_by_reading"].frame, part.data.switches
    first, *others = frame[frame["key"] == claim["key"]].to_dict("records")
    return [
        {"verdict": row["verdict"], "when": _READINGS[changed[0], row[changed[0]]]}
        for row in others
        if len(changed := [name for name in switches if row[name] != first[name]]) == 1
        and row["verdict"] in {CONFIRMED, CONTRADICTED} - {first["verdict"]}
    ]
