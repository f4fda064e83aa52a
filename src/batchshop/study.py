"""The steps of a study, for a notebook: design, run and analyse, and reading stored results."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from batchshop.analysis import folders
from batchshop.analysis.best import best_runs
from batchshop.analysis.data import Data
from batchshop.analysis.experiments.aliases import design_tables
from batchshop.design import config
from batchshop.design.schema.document import Config
from batchshop.errors import InputError, suggestion
from batchshop.methods.runner import Result
from batchshop.pipeline import replay
from batchshop.pipeline.configuration import Functions
from batchshop.pipeline.jobs.resolve import resolve
from batchshop.pipeline.layout import STORE, Layout
from batchshop.pipeline.schedules import kept_schedules
from batchshop.pipeline.steps import collect
from batchshop.pipeline.steps.generate import make_shard
from batchshop.pipeline.steps.solve import Runs
from batchshop.pipeline.storage import instances as stored
from batchshop.pipeline.storage import parquet, runs_table
from batchshop.pipeline.storage.store import Store
from batchshop.problem.instance import Instance

__all__ = [
    "Analysis",
    "Design",
    "analyse",
    "design",
    "instance",
    "load",
    "read",
    "rerun",
    "run",
]


class Design:
    """A study's instances, in memory. `design` and `load` make one.

    Examples
    --------
    >>> def draw(rng, lots):
    ...     jobs = [Job(f"L{n}", "oxide", due=rng.uniform(5, 30)) for n in range(lots)]
    ...     return Instance([Stage(1, 2)], {"oxide": [10]}, jobs)
    >>> race = study.design(generator=draw, factors={"lots": [4, 8]}, methods=["edd", "fifo"])
    >>> race.instances["instance_id"][0], len(race.jobs)
    ('lots=4-r1', 60)
    >>> race.instance("lots=4-r1")
    <Instance: 4 jobs, 1 families, 1 stages>
    """

    def __init__(
        self, settings: Config, name: str, functions: Functions, results_dir: str | Path | None
    ) -> None:
        self._resolve = partial(resolve, settings, name, functions)
        self._experiment, self._functions = self._resolve(), functions
        self._store = None if results_dir is None else Store(Path(results_dir).expanduser() / STORE)
        self._shards = [
            make_shard(settings.studies[name], settings.seed, range(job.start, job.stop), functions)
            for job in self._experiment.generate
        ]
        self._instances = parquet.joined([shard.instances_table() for shard in self._shards])
        self._traces = runs_table.TRACES.empty_table()
        self._schedules = runs_table.SCHEDULES.empty_table()

    @property
    def instances(self) -> pd.DataFrame:
        """A row for each instance, as in instances.parquet."""
        return self._instances.to_pandas()

    @property
    def jobs(self) -> pd.DataFrame:
        """A row for each job, as in jobs.parquet."""
        steps = stored.most_steps(self._shards)
        tables = [table for shard in self._shards for table in stored.jobs_tables(shard, steps)]
        return pa.concat_tables(tables).to_pandas()

    @property
    def traces(self) -> pd.DataFrame:
        """The improvements of the last `run` of this design, as in traces.parquet."""
        return self._traces.to_pandas()

    @property
    def schedules(self) -> pd.DataFrame:
        """The schedules that the last `run` of this design kept, as in schedules.parquet."""
        return self._schedules.to_pandas()

    def instance(self, instance_id: str) -> Instance:
        """Return one of the design's instances.

        Parameters
        ----------
        instance_id
            An id from `instances`.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If the design has no such instance.

        Examples
        --------
        >>> at_once = study.load("config/config.yaml", "at_once")
        >>> len(at_once.instance(at_once.instances["instance_id"][0]).stages)
        2
        """
        for shard in self._shards:
            if instance_id in shard.ids:
                return shard.instance(shard.ids.index(instance_id))
        raise InputError(f"the design has no instance {instance_id!r}")

    def __repr__(self) -> str:
        return f"<Design of {self._experiment.summary()}>"


@dataclass(frozen=True)
class Analysis:
    """The tables of a study, as `analyse` returns them.

    Attributes
    ----------
    best
        The best run over the look-aheads, as in best.parquet.
    tables, anova, statistics, design
        The CSV files of the results folder of that name, as frames by their names.
    responses
        The same for each response but the first.

    Examples
    --------
    >>> def draw(rng, lots):
    ...     jobs = [Job(f"L{n}", "oxide", due=rng.uniform(5, 30)) for n in range(lots)]
    ...     return Instance([Stage(1, 2)], {"oxide": [10]}, jobs)
    >>> race = study.design(generator=draw, factors={"lots": [4, 8]}, methods=["edd", "fifo"])
    >>> study.analyse(race, study.run(race)).anova["edd"]["term"].tolist()
    ['lots', 'Residual']
    """

    best: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    anova: dict[str, pd.DataFrame]
    statistics: dict[str, pd.DataFrame]
    design: dict[str, pd.DataFrame] = field(default_factory=dict)
    responses: dict[str, "Analysis"] = field(default_factory=dict)


def design(
    *,
    seed: int = 2012,
    own_methods: Mapping[str, str | Callable[..., Any]] | None = None,
    results_dir: str | Path | None = None,
    **keys: Any,
) -> Design:
    """Make the instances of a study, from the keys that it would have in a config.

    Parameters
    ----------
    seed
        The seed of all instances and random choices.
    own_methods
        A name for each method of your own: a function, a formula, or what a config would give.
    results_dir
        A results folder whose stored runs `run` is to use and add to.
    **keys
        The keys of one study. A function or formula of your own may stand in `methods`, as a
        variant's `method`, or as the `generator`.

    Returns
    -------
    Design

    Raises
    ------
    InputError
        If a key is unknown or its value is wrong. The message names each.

    Examples
    --------
    >>> def draw(rng, lots):
    ...     jobs = [Job(f"L{n}", "oxide", due=rng.uniform(5, 30)) for n in range(lots)]
    ...     return Instance([Stage(1, 2)], {"oxide": [10]}, jobs)
    >>> race = study.design(generator=draw, factors={"lots": [4, 8]}, methods=["edd", "fifo"])
    >>> race
    <Design of study: 10 instances, 20 runs>
    """
    functions = {name: each for name, each in (own_methods or {}).items() if callable(each)}

    def named(given: Any, otherwise: str = "") -> Any:
        """Return the name by which the config knows a function: its own, or its variant's."""
        if not callable(given):
            return str(given) if isinstance(given, Path) else given
        name = getattr(given, "__name__", "")
        if not name.isidentifier() or functions.get(name, given) is not given:
            name = otherwise or name or "own"
        if functions.setdefault(name, given) is not given:
            remedy = "name them in own_methods"
            raise InputError(f"design: two different functions are called {name!r}; {remedy}")
        return name

    if callable(keys.get("methods")):
        keys["methods"] = [keys["methods"]]
    if isinstance(keys.get("methods"), list | tuple):
        keys["methods"] = list(map(named, keys["methods"]))
    for key in ("variants", "tune"):
        if isinstance(keys.get(key), Mapping):
            keys[key] = {
                name: {**each, "method": named(each.get("method"), str(name))}
                if isinstance(each, Mapping)
                else each
                for name, each in keys[key].items()
            }
    methods = dict(own_methods or {}) | dict.fromkeys(functions, "")
    keys = {key: named(value, key) for key, value in keys.items()}
    data = {"seed": seed, "own_methods": methods, "studies": {"study": keys}}
    return Design(config.validate(data, "design"), "study", functions, results_dir)


def load(path: str | Path, name: str, *, results_dir: str | Path | None = None) -> Design:
    """Make the instances of one study of a config file.

    Parameters
    ----------
    path, name
        The config file, and the study's name in it.
    results_dir
        A results folder whose stored runs `run` is to use and add to. The default is the config's,
        if the workflow has run there.

    Returns
    -------
    Design

    Raises
    ------
    InputError
        If the config is wrong, or has no such study.

    Examples
    --------
    >>> at_once = study.load("config/config.yaml", "at_once")
    >>> len(at_once.instances)
    120
    """
    loaded = config.load([path])
    if name not in loaded.studies:
        raise InputError(f"{path}: no study {name!r}; {suggestion(name, loaded.studies)}")
    if results_dir is None and (Path(loaded.results_dir) / STORE).is_dir():
        results_dir = loaded.results_dir
    return Design(loaded, name, {}, results_dir)


def run(design: Design) -> pd.DataFrame:
    """Make every run of a design on one core, and check each schedule.

    Parameters
    ----------
    design
        From `design` or `load`. Its `traces` and `schedules` are then those of these runs.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as in runs.parquet.

    Raises
    ------
    InputError, InfeasibleSchedule
        If a method of your own fails, unless the study has ``on_failure="record"``.

    Examples
    --------
    >>> def draw(rng, lots):
    ...     jobs = [Job(f"L{n}", "oxide", due=rng.uniform(5, 30)) for n in range(lots)]
    ...     return Instance([Stage(1, 2)], {"oxide": [10]}, jobs)
    >>> race = study.design(generator=draw, factors={"lots": [4, 8]}, methods=["edd", "fifo"])
    >>> study.run(race)["method"].value_counts().to_dict()
    {'edd': 10, 'fifo': 10}
    """
    # The file of an own method may have been edited since the design was made.
    experiment = design._experiment = design._resolve()
    by_shard = []
    for shard in design._shards:
        rows = np.arange(len(shard))
        runs = Runs(experiment.configurations, shard, rows, design._store, design._functions)
        for _ in runs.solve_missing():
            pass
        by_shard.append(runs.tables())
    table = parquet.joined([part for parts in zip(*by_shard, strict=True) for part in parts])
    design._traces = runs_table.traces(table)
    design._schedules = parquet.joined([design._schedules[:0], *_kept_schedules(design, table)])
    return runs_table.public(table, runs_table.schema_with(table.column_names)).to_pandas()


def _kept_schedules(design: Design, table: pa.Table) -> Iterator[pa.Table]:
    """Yield the rows of schedules.parquet, given the runs in the order of the configurations."""
    experiment, described, first = design._experiment, design.instances, 0
    outline = collect.settled(experiment.outline, design._shards)
    if not (outline.config.get("keep_schedules") or "reference" in described):
        return
    for _, group in groupby(experiment.configurations, lambda each: (each.name, each.window)):
        runs = table.slice(first, len(list(group)) * len(described))
        best, *_ = collect.over_look_aheads(runs, described, outline)
        shard_of = design._shards.__getitem__
        yield from kept_schedules(experiment, runs, best, described, shard_of, design._functions)
        first += len(runs)


def analyse(design: Design, runs: pd.DataFrame) -> Analysis:
    """Make the tables, the analyses of variance and the statistics of a design's runs.

    Parameters
    ----------
    design
        From `design` or `load`.
    runs
        Its runs, from `run` or from runs.parquet.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If a run is missing or repeated, or no run has one of the responses.

    Examples
    --------
    >>> def draw(rng, lots):
    ...     jobs = [Job(f"L{n}", "oxide", due=rng.uniform(5, 30)) for n in range(lots)]
    ...     return Instance([Stage(1, 2)], {"oxide": [10]}, jobs)
    >>> race = study.design(generator=draw, factors={"lots": [4, 8]}, methods=["edd", "fifo"])
    >>> by_lots = study.analyse(race, study.run(race)).tables["by_lots"]
    >>> by_lots.loc[by_lots["ratio_to_best"] == 1, "method"].tolist()
    ['edd', 'edd']
    """
    outline = collect.settled(design._experiment.outline, design._shards)
    instances = design.instances
    collect.require_responses(outline, runs.columns)
    best = best_runs(runs, instances["instance_id"], outline.grids)
    data = Data.of(outline, instances, best, runs)

    def about(response: str) -> dict[str, Any]:
        found = folders.analyse(data.about(response))
        return {name: {n: table.frame for n, table in each.items()} for name, each in found.items()}

    first, *others = outline.responses
    responses = {response: Analysis(best, **about(response)) for response in others}
    fraction = {name: table.frame for name, table in design_tables(outline).items()}
    return Analysis(best, **about(first), design=fraction, responses=responses)


def read(path: str | Path) -> pd.DataFrame:
    """Read a Parquet file of results, and unlike pandas check its format version and checksum.

    Parameters
    ----------
    path
        A file such as results/main/runs.parquet.

    Returns
    -------
    pandas.DataFrame

    Raises
    ------
    InputError
        If the file is missing, damaged, or of a newer format.

    Examples
    --------
    >>> study.read("results/main/best.parquet").columns[:2].tolist()
    ['instance_id', 'method']
    """
    return parquet.read(Path(path).expanduser()).to_pandas()


def instance(folder: str | Path, instance_id: str) -> Instance:
    """Return an instance of a finished study.

    Parameters
    ----------
    folder
        The study's results, such as results/main.
    instance_id
        An id from its instances.parquet.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If the folder has no such instance.

    Examples
    --------
    >>> first = study.read("results/main/instances.parquet")["instance_id"][0]
    >>> len(study.instance("results/main", first).stages)
    2
    """
    return stored.stored_instance(Layout(folder), instance_id)[1]


def rerun(folder: str | Path, row: Mapping[str, Any] | pd.Series) -> Result:
    """Make a run of a finished study again, to get its schedule.

    Parameters
    ----------
    folder
        The study's results, such as results/main.
    row
        A row of its runs.parquet or best.parquet.

    Returns
    -------
    Result
        Its value is the stored one, unless the run had a time limit or the method has changed.

    Raises
    ------
    InputError
        If the study has no such run.

    Examples
    --------
    >>> row = study.read("results/main/best.parquet").iloc[0]
    >>> bool(study.rerun("results/main", row).objective == row["twt"])
    True
    """
    keys = {key: row[key] for key in ("instance_id", "method", "window", "look_ahead")}
    return replay.rerun(folder, replay.stored_run(folder, **keys, repeat=row.get("repeat", 1)))
