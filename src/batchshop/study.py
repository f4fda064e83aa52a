"""The steps of a study, for a notebook: design, run and analyse, and reading stored results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from batchshop.analysis.anova import anova_tables
from batchshop.analysis.best import best_runs
from batchshop.analysis.data import Data
from batchshop.analysis.means import means_tables
from batchshop.analysis.quality import quality_tables
from batchshop.analysis.statistics import statistics
from batchshop.design import config
from batchshop.errors import InputError, suggestion
from batchshop.methods.runner import Result
from batchshop.pipeline import replay, store
from batchshop.pipeline.generate import make_shard
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.plan import Plan
from batchshop.pipeline.shards import from_tables, stored_instance
from batchshop.pipeline.solve import Runner, run_all
from batchshop.problem.instance import Instance

__all__ = ["Analysis", "Design", "analyse", "design", "instance", "load", "read", "rerun", "run"]


class Design:
    """A study's instances, in memory. `design` and `load` make one."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        shards = [make_shard(plan.shard_spec(shard)) for shard in range(len(plan.shards))]
        self._instances, self._jobs = (
            pa.concat_tables(parts, promote_options="default")
            for parts in zip(*shards, strict=True)
        )

    @property
    def instances(self) -> pd.DataFrame:
        """As instances.parquet."""
        return self._instances.to_pandas()

    @property
    def jobs(self) -> pd.DataFrame:
        """As jobs.parquet."""
        return self._jobs.to_pandas()

    def instance(self, instance_id: str) -> Instance:
        wanted = pc.field("instance_id") == instance_id
        if not len(row := self._instances.filter(wanted)):
            raise InputError(f"the design has no instance {instance_id!r}")
        return next(from_tables(row, self._jobs.filter(wanted)))[1]

    def __repr__(self) -> str:
        return f"<Design of {self._plan.summary()}>"


@dataclass(frozen=True)
class Analysis:
    """`best` is as best.parquet. The others hold that folder's CSV files, by name."""

    best: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    anova: dict[str, pd.DataFrame]
    statistics: dict[str, pd.DataFrame]


def design(*, seed: int = 2012, **keys: Any) -> Design:
    """A design from the keys of one study of a config. `methods` may hold functions of your own."""
    functions: dict[str, Callable[..., Any]] = {}
    if isinstance(methods := keys.get("methods"), list | tuple):
        names = [getattr(m, "__name__", "own") if callable(m) else m for m in methods]
        functions = {n: m for n, m in zip(names, methods, strict=True) if callable(m)}
        keys["methods"] = names
    keys = {key: str(value) if isinstance(value, Path) else value for key, value in keys.items()}
    data = {"seed": seed, "own_methods": dict.fromkeys(functions, ""), "studies": {"study": keys}}
    return Design(Plan(config.validate(data, "design"), "study", functions))


def load(path: str | Path, name: str) -> Design:
    """The design of one study of a config file."""
    loaded = config.load([path])
    if name not in loaded.studies:
        raise InputError(f"{path}: no study {name!r}; {suggestion(name, loaded.studies)}")
    return Design(Plan(loaded, name))


def run(design: Design) -> pd.DataFrame:
    """Every run of the design, each checked, as runs.parquet. It uses one core."""
    plan = design._plan
    instances = list(from_tables(design._instances, design._jobs))
    runners = (
        Runner(plan.method_spec(point[0]), point, plan.functions.get(point[0]))
        for point in plan.points
    )
    return pa.concat_tables(run_all([runner], instances)[0] for runner in runners).to_pandas()


def analyse(design: Design, runs: pd.DataFrame) -> Analysis:
    """The tables and statistics of the design's runs, from `run` or from runs.parquet."""
    outline, instances = design._plan.outline(), design.instances
    best = best_runs(runs, instances["instance_id"], outline["grids"])
    data = Data.of(outline["factors"], outline["grids"], instances, best)
    folders = quality_tables(data) | means_tables(data), anova_tables(data), statistics(data)
    return Analysis(best, *({name: t.frame for name, t in each.items()} for each in folders))


def read(path: str | Path) -> pd.DataFrame:
    """A Parquet file of results. Unlike pandas, it checks the format version and the checksums."""
    return store.read(Path(path)).to_pandas()


def instance(folder: str | Path, instance_id: str) -> Instance:
    """An instance of the study whose results are in `folder`."""
    return stored_instance(Layout(folder), instance_id)[1]


def rerun(folder: str | Path, row: Mapping[str, Any] | pd.Series) -> Result:
    """Run a row of the folder's runs.parquet or best.parquet again, and get its schedule."""
    keys = (row[key] for key in ("instance_id", "method", "window", "look_ahead"))
    return replay.rerun(folder, replay.stored_run(folder, *keys))
