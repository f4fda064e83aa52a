"""Rules `tables`, `anova`, `statistics` and `figures`. Each returns the files that it wrote."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from batchshop.analysis.data import Data
from batchshop.errors import InputError
from batchshop.pipeline.experiment import Experiment
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.steps.collect import require_responses
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.runs_table import LABELS
from batchshop.pipeline.storage.shards import from_text
from batchshop.problem.schedule import Schedule
from batchshop.report.tables import write_anova, write_statistics, write_tables


def tables(experiment: Experiment) -> list[Path]:
    """Tabulate the means, and describe a fractional design."""
    write_tables(*_results(experiment))
    return _files(experiment.layout, "tables") + _files(experiment.layout, "design")


def anova(experiment: Experiment) -> list[Path]:
    """Analyse each method's variance."""
    write_anova(*_results(experiment))
    return _files(experiment.layout, "anova")


def statistics(experiment: Experiment) -> list[Path]:
    """Compare the methods, and test the thesis's claims."""
    write_statistics(*_results(experiment))
    return _files(experiment.layout, "statistics")


def figures(experiment: Experiment) -> list[Path]:
    """Draw the figures, and write the study's chapter of the report, which shows them."""
    from batchshop.report.chapter import write_chapter
    from batchshop.report.figures import write_figures

    layout, results = experiment.layout, _results(experiment)
    profile = parquet.read(layout.look_aheads).to_pandas()
    traces = parquet.read(layout.traces).to_pandas() if layout.traces.exists() else None
    write_figures(*results, profile, example=_example(layout), traces=traces)
    write_chapter(*results, runs=experiment.generate[-1].stop * len(experiment.configurations))
    return [*_files(layout, "figures"), layout.chapter]


def _results(experiment: Experiment) -> tuple[Path, Data]:
    """Return the study's folder, and its results as the analysis takes them."""
    layout = experiment.layout
    instances, best = (parquet.read(path).to_pandas() for path in (layout.instances, layout.best))
    stamp = parquet.stamp_of(layout.best)
    if stamp.get("key") != experiment.keys["collect"]:
        raise InputError(f"{layout.best} is not of this config. Does another run write there?")
    learned = ("objective", "responses", "versions", "environments")
    outline = replace(experiment.outline, **{name: stamp["provenance"][name] for name in learned})
    require_responses(outline, best.columns)
    statuses = None
    if outline.on_failure == "record":  # the best of a look-ahead grid may hide a failed run
        statuses = parquet.read(layout.runs, [*LABELS, "status"]).to_pandas()
    return layout.folder, Data.of(outline, instances, best, statuses)


def _example(layout: Layout) -> tuple[Schedule, str, str] | None:
    for row in parquet.read(layout.example).to_pylist():
        instance = from_text(row["shop"], row["instance_id"])
        schedule = Schedule(instance, np.array(row["start"]), np.array(row["machine"]))
        return schedule, row["instance_id"], row["method"]
    return None


def _files(layout: Layout, name: str) -> list[Path]:
    """Return the files in the folder of this name, for every response."""
    files = [*layout.folder.glob(f"{name}/*"), *layout.folder.glob(f"responses/*/{name}/*")]
    return [path for path in files if path != layout.checksums(name)]
