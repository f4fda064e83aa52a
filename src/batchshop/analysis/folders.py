"""The tables of a study for one response, grouped by the folder that they are stored in.

Each function takes a study's results and returns tables by name. To add a table, write a function
from `Data` to `Table` and list it here: it is then stored as CSV, Markdown and LaTeX, returned by
`batchshop.study.analyse`, and shown in the report.
"""

from collections.abc import Callable, Mapping

from batchshop.analysis import notes, tuning
from batchshop.analysis.benchmarks import benchmark_tables
from batchshop.analysis.comparisons import paired, quality
from batchshop.analysis.comparisons.means import means_tables
from batchshop.analysis.data import Data
from batchshop.analysis.experiments import effort, replicates, rules, seeds, sweeps, windows
from batchshop.analysis.failures import failure_tables, without_results
from batchshop.analysis.models import anova, checks, two_level
from batchshop.analysis.table import Table
from batchshop.analysis.thesis import readings, verdicts
from batchshop.analysis.thesis.tables import side_by_side

Tables = dict[str, Table]
Folders = dict[str, Tables]

# The numbers of these tables depend on which methods are in them. A study with a sweep stores each
# twice: with every setting, and as `sweep_<name>` with the winner alone.
OF_ALL_METHODS = ("ranking", "friedman", "pairs", "quality_time", "split_plot")


def analyse(data: Data) -> Folders:
    """Return every table of one response, by folder and name."""
    return {"tables": summaries(data), "anova": anovas(data), "statistics": statistics(data)}


def summaries(data: Data) -> Tables:
    """Return the tables of `tables/`: means by each factor, and quality against known values."""
    if not data.methods:
        return {"overall": without_results(data)} | failure_tables(data)
    return _showing_winners(data, _summaries) | failure_tables(data)


def anovas(data: Data) -> Tables:
    """Return the tables of `anova/`: one for each method."""
    tables = anova.anova_tables(data.tested, data.methods) if data.methods else {}
    for name, table in tables.items():
        tables[name] = table.noting(notes.on_tests(data.of_methods([name])))
    return tables | {name: anova.without_values(data, name) for name in data.left_out}


def statistics(data: Data) -> Tables:
    """Return the tables of `statistics/`: comparisons, effects, model checks and verdicts."""
    if not data.methods:
        return {"ranking": without_results(data)}
    tested = data.tested
    of_all = _comparisons(tested) | {"split_plot": anova.split_plot(tested)}
    tables = _noted(of_all, notes.on_tests(data))
    tables |= _showing_winners(data, _of_each_method)
    more = {**sweeps.tables(tested), "replicates_needed": replicates.table(tested)}
    if tuning.sweeps(data):
        more |= _after_tuning(tested)
    winners = tuning.winners(data)
    return tables | _noted(more, notes.on_tests(winners)) | _thesis(winners)


def reported(statistics: Mapping[str, Table]) -> dict[str, str]:
    """Map the name of each table that the report shows to the name that it is stored under."""
    if "sweep_ranking" not in statistics:
        return {name: name for name in statistics}
    tuned = {f"sweep_{name}": name for name in OF_ALL_METHODS}
    return {tuned.get(name, name): name for name in statistics if name not in OF_ALL_METHODS}


def _summaries(data: Data) -> Tables:
    tables = quality.quality_tables(data) | benchmark_tables(data) | means_tables(data)
    of_single_runs = {name: tables[name] for name in ("beats_reference",) if name in tables}
    return _noted(tables, notes.on_means(data)) | of_single_runs


def _comparisons(data: Data) -> dict[str, Table | None]:
    return {
        "ranking": paired.ranking(data),
        "friedman": paired.friedman(data),
        "pairs": paired.pairs(data),
        "quality_time": effort.table(data),
    }


def _of_each_method(data: Data) -> Tables:
    """Return the statistics in which one method's figures do not depend on the others."""
    tested = data.tested
    tables = {
        "lack_of_fit": checks.lack_of_fit(tested),
        "diagnostics": checks.diagnostics(tested),
        "run_times": quality.run_times(tested),
        "effects": two_level.effects_table(tested) if two_level.applies(tested) else None,
        "windows": windows.table(tested),
        **rules.tables(tested),
        "seeds": seeds.table(tested),
    }
    return _noted(tables, notes.on_tests(data))


def _after_tuning(data: Data) -> Tables:
    """Compare each sweep's winner with the other methods, on the instances that were held out."""
    held_out = _noted(_comparisons(tuning.compared(data)), notes.on_held_out(data))
    tables = held_out | {"split_plot": anova.split_plot(tuning.winners(data))}
    return {
        f"sweep_{name}": table.titled(f"{table.display.title}, after tuning")
        for name, table in tables.items()
    }


def _thesis(data: Data) -> Tables:
    """Return the verdicts on the thesis's claims, which every study of TWT stores."""
    if data.response.key != "twt":
        return {}
    tables = {"claims": verdicts.table(data.tested), **side_by_side(data.tested)}
    tables = _noted(tables, notes.on_tests(data))
    if data.switches:
        by_reading = {"claims_by_reading": verdicts.by_reading(data), **readings.tables(data)}
        tables |= _noted(by_reading, notes.on_values(data))
    return tables


def _showing_winners(data: Data, make: Callable[[Data], Tables]) -> Tables:
    """Make tables that store every setting of a sweep, and display only its winner."""
    tables, winners = make(data), tuning.winners(data)
    for name, brief in make(winners).items() if winners is not data else ():
        tables[name] = Table(tables[name].frame, brief.display).noting(notes.WINNERS_ONLY)
    return tables


def _noted(tables: Mapping[str, Table | None], note: str) -> Tables:
    """Add a note to each table, and drop the names of those that do not apply."""
    return {name: table.noting(note) for name, table in tables.items() if table is not None}
