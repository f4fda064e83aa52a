"""Every table of a study for one response, by the folder that it is stored in."""

from batchshop.analysis import experiments
from batchshop.analysis.comparisons import paired, quality
from batchshop.analysis.comparisons.means import means_tables
from batchshop.analysis.data import Data
from batchshop.analysis.models import anova, two_level
from batchshop.analysis.table import Table
from batchshop.analysis.thesis import verdicts
from batchshop.analysis.thesis.tables import side_by_side
from batchshop.analysis.words import listed, method_name, number

Folders = dict[str, dict[str, Table]]


def analyse(data: Data) -> Folders:
    first, note = data.first_reading, basis(data)
    folders = {
        "tables": quality.quality_tables(data) | means_tables(data),
        "anova": anova.anova_tables(first),
        "statistics": _statistics(first) | _thesis(data),
    }
    return {
        folder: {name: table.noting(note) for name, table in tables.items()}
        for folder, tables in folders.items()
    }


def basis(data: Data) -> str:
    """What one value is, where it is not simply one run's own."""
    grids: dict[int, list[str]] = {}
    for method in data.methods:
        grids.setdefault(len(data.outline.grids[method][1]), []).append(method)
    sentences = [
        f"For {_named(methods)}, an instance's value is the best of {number(size)} look-aheads."
        for size, methods in grids.items()
        if size > 1
    ]
    if "repeat" in data.all_best and (later := data.all_best["repeat"] > 1).any():
        seeded = set(data.all_best["method"][later])
        if methods := [method for method in data.methods if method in seeded]:
            seeds = number(int(data.all_best["repeat"].max()))
            sentences.append(
                f"For {_named(methods)}, an instance's value is a mean of {seeds} seeds."
            )
    return " ".join([*sentences, quality.inheritance(data)]).strip()


def _named(methods: list[str]) -> str:
    names = list(map(method_name, methods))
    return listed(names if len(names) <= 6 else [*names[:4], f"{len(names) - 4} more"])


def _statistics(data: Data) -> dict[str, Table]:
    tables = {
        "ranking": paired.ranking(data),
        "friedman": paired.friedman(data),
        "pairs": paired.pairs(data),
        "split_plot": anova.split_plot(data),
        "lack_of_fit": anova.lack_of_fit(data),
        "diagnostics": anova.diagnostics(data),
        "run_times": quality.run_times(data),
    }
    if two_level.applies(data):
        tables["effects"] = two_level.effects_table(data)
    return tables | experiments.tables(data)


def _thesis(data: Data) -> dict[str, Table]:
    """Stored for every study of TWT. The page shows them only if the study asks for it."""
    if data.response.key != "twt":
        return {}
    tables = {"claims": verdicts.table(data.first_reading)}
    if data.switches:
        tables["claims_by_reading"] = verdicts.by_reading(data)
    return tables | side_by_side(data.first_reading)
