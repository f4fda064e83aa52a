"""The report's sentences, each computed from the studies' tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from batchshop.analysis.table import Display, Table, amount
from batchshop.analysis.thesis.evidence import CONFIRMED, CONTRADICTED, INCONCLUSIVE, NOT_TESTABLE


@dataclass(frozen=True)
class Chapter:
    """Everything that the page shows of one study."""

    name: str
    runs: int
    provenance: dict[str, Any]
    tables: dict[str, Table]
    anova: dict[str, Table]
    statistics: dict[str, Table]
    figures: dict[str, tuple[str, bytes]]  # caption and SVG
    instances: int

    @property
    def ranking(self) -> pd.DataFrame:
        return self.statistics["ranking"].frame

    @property
    def tested_instances(self) -> int:
        """Those of the first reading, on which the statistics rest."""
        return int(self.statistics["friedman"].frame["instances"].iloc[0])


def leaders(chapter: Chapter) -> list[str]:
    """The best method, or all that tie for it."""
    ranking = chapter.ranking
    return list(ranking["method"][ranking["mean_twt"] == ranking["mean_twt"].min()])


def best_method(chapter: Chapter) -> str:
    best = chapter.ranking.iloc[0]
    return (
        f"Mean TWT {amount(best['mean_twt'])} over the {chapter.tested_instances:,} instances of "
        f"{chapter.name}; best or tied on {best['best_share']:.0%} of them."
    )


def other_winners(chapters: Sequence[Chapter]) -> list[str]:
    """Where a method that the first study does not run beats its winner."""
    first, *others = chapters
    winner, sentences = leaders(first)[0], {}
    for chapter in others:
        ranking = chapter.ranking.set_index("method")
        best = ranking.index[0]
        new = best not in set(first.ranking["method"]) and winner in ranking.index
        if new and best not in sentences and ranking["low"][winner] > 1:
            gain = 1 - 1 / ranking["ratio"][winner]
            sentences[best] = f"In {chapter.name}, {best} is {gain:.1%} lower still."
    return list(sentences.values())


def margin(chapter: Chapter) -> tuple[str, str]:
    """The lead over the next method, in short and in full."""
    ranking, tied = chapter.ranking, len(leaders(chapter))
    if tied == len(ranking):
        return (
            "No lead",
            "There is no other method." if tied == 1 else "The methods' means are equal.",
        )
    second, last = ranking.iloc[tied], ranking.iloc[-1]
    if pd.isna(second["ratio"]):
        return (
            "No tardiness",
            f"The next, {second['method']}, has a mean TWT of {amount(second['mean_twt'])}.",
        )
    text = f"{second['method']} has {second['ratio']:.3f} times its TWT"
    if not pd.isna(second["low"]):
        text += f" (95% interval {second['low']:.3f}–{second['high']:.3f})"
    if tied + 1 < len(ranking):
        text += f"; the last, {last['method']}, has {last['ratio']:.2f} times"
    return f"{1 - 1 / second['ratio']:.1%} below the next", f"{text}."


def main_factors(chapter: Chapter, most: int = 5) -> list[tuple[str, float]]:
    """The terms that explain the most variance between instances, with their shares."""
    terms = chapter.statistics["split_plot"].frame
    terms = terms[(terms["stratum"] == "between") & (terms["df"] > 0)]
    terms = terms[~terms["term"].str.startswith("Error") & (terms["sum_sq"] > 0)]
    top = terms.nlargest(most, "sum_sq")
    return [
        (name.replace(":", " × "), size)
        for name, size in zip(top["term"], top["eta_sq"], strict=True)
    ]


def claims(chapters: Sequence[Chapter]) -> list[dict[str, Any]]:
    """Each claim with the verdict of the largest study that can test it, and any that dissent."""
    by_size = sorted(chapters, key=lambda chapter: -chapter.tested_instances)
    frames = [c.statistics["claims"].frame.assign(study=c.name) for c in by_size]
    rows = []
    for _, found in pd.concat(frames).groupby("key", sort=False):
        tested = found[found["verdict"] != NOT_TESTABLE]
        row = dict((found if tested.empty else tested).iloc[0])
        opposed = tested[~tested["verdict"].isin([row["verdict"], INCONCLUSIVE])]
        dissent = [f"{v} in {s}" for v, s in zip(opposed["verdict"], opposed["study"], strict=True)]
        rows.append(row | {"dissent": dissent})
    return rows


def tally(rows: Sequence[dict[str, Any]]) -> dict[str, int]:
    verdicts = [row["verdict"] for row in rows]
    return {
        name: verdicts.count(name) for name in (CONFIRMED, CONTRADICTED, INCONCLUSIVE, NOT_TESTABLE)
    }


def thesis_tables(chapters: Sequence[Chapter]) -> list[tuple[str, Display]]:
    """Each table of the thesis, from the largest study that has its levels."""
    found = {
        name: (chapter.name, table.display)
        for chapter in sorted(chapters, key=lambda chapter: chapter.tested_instances)
        for name, table in chapter.statistics.items()
        if name.startswith("thesis_")
    }
    return [found[name] for name in sorted(found, key=lambda name: int(name.split("-")[1]))]
