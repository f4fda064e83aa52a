"""The schedules that a study keeps: of the best runs on request, and of any that beats a reference.

The store holds the schedules of slow methods with their runs. A dispatching method is run again,
which is quicker than reading its schedule would be.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from batchshop.analysis.benchmarks import beats
from batchshop.errors import InputError
from batchshop.pipeline.configuration import Configuration, Functions
from batchshop.pipeline.experiment import Experiment
from batchshop.pipeline.storage.runs_table import LABELS, SCHEDULES
from batchshop.pipeline.storage.shards import Row, Shard
from batchshop.problem.objective import objective_of
from batchshop.problem.schedule import Schedule, by_operation, findings

# This many schedules are written at a time, which bounds the memory.
CHUNK = 1000


def kept_schedules(
    experiment: Experiment,
    runs: pa.Table,
    best: Any,
    described: pd.DataFrame,
    shard_of: Callable[[int], Shard],
    functions: Functions | None = None,
) -> Iterator[pa.Table]:
    """Yield the rows of schedules.parquet for one method and window.

    Parameters
    ----------
    experiment
        The study.
    runs
        The method's runs at that window, by configuration and then by instance.
    best
        The positions of the best runs among them.
    described
        The frame of instances.parquet.
    shard_of
        Gives the shard of a number.
    functions
        Own methods that exist only in memory.
    """
    point = runs["method"][0].as_py(), runs["window"][0].as_py()
    configurations = [c for c in experiment.configurations if (c.name, c.window) == point]
    which, position = np.divmod(_wanted(experiment, runs, best, described), len(described))
    for number, job in enumerate(experiment.generate):
        inside = (job.start <= position) & (position < job.stop)
        if not inside.any():
            continue
        shard = shard_of(number)
        for index in np.unique(which[inside]).tolist():
            positions = position[inside & (which == index)]
            for chunk in np.array_split(positions, len(positions) // CHUNK + 1):
                stored = runs.take(index * len(described) + chunk).to_pylist()
                rows = (chunk - job.start).tolist()
                found = _schedules(configurations[index], shard, rows, stored, functions)
                tables = (_table(configurations[index], *pair) for pair in found)
                yield pa.concat_tables(tables).combine_chunks()


def _wanted(experiment: Experiment, runs: pa.Table, best: Any, described: pd.DataFrame) -> Any:
    """Return the positions of those best runs whose schedules are to be kept."""
    value = runs["objective"].take(best).to_numpy()
    if experiment.outline.config.get("keep_schedules"):
        return best[~np.isnan(value)]  # a failed run has no value
    if "reference" not in described:
        return best[:0]
    return best[beats(value, described["reference"].to_numpy(np.float64)[best % len(described)])]


def _schedules(
    configuration: Configuration,
    shard: Shard,
    rows: Sequence[int],
    runs: Sequence[Row],
    functions: Functions | None,
) -> Iterator[tuple[Row, Schedule]]:
    """Yield each run with its schedule. `rows` has the places of their instances in the shard."""
    from batchshop.pipeline import running  # a study that keeps nothing is spared Numba

    solved: Sequence[Row] = runs
    if not configuration.stores_schedules:
        storing = replace(configuration, stores_schedules=True)
        solved = [t.to_pylist()[0] for t in running.one_by_one(storing, shard, rows, functions)]
    for row, run, again in zip(rows, runs, solved, strict=True):
        if not np.isclose(again.get("objective", np.nan), run["objective"], rtol=1e-9, atol=0):
            raise InputError(
                f"method {run['method']}, instance {run['instance_id']}: a second run gave another "
                "value, so the schedule cannot be kept"
            )
        start, machine = (np.array(again[f"schedule {name}"]) for name in ("start", "machine"))
        yield run, Schedule(shard.instance(row), start, machine)


def _table(configuration: Configuration, run: Row, schedule: Schedule) -> pa.Table:
    """Lay out a schedule with a row for each operation, as `Schedule.to_frame` does."""
    instance, found = schedule.instance, findings(schedule)
    operations = instance.shop.operations
    stage = operations["stage"] + 1
    start, machine = (by_operation(instance, each) for each in (schedule.start, schedule.machine))
    order = np.lexsort((machine, start, stage))
    opened = np.cumsum(np.diff(found["first"][order], prepend=-1) != 0)  # through all stages
    first_of_stage = np.searchsorted(stage[order], stage[order])
    about = {name: run[name] for name in (*LABELS, "objective")}
    about["minimised"] = str(objective_of(configuration.objective, instance))
    columns = {
        name: pa.repeat(pa.scalar(value, SCHEDULES.field(name).type), len(order))
        for name, value in about.items()
    }
    columns |= {
        "job": pa.array(instance.job_ids).take(operations["job"][order]),
        "step": operations["step"][order] + 1,
        "stage": stage[order],
        "machine": machine[order],
        "batch": opened - opened[first_of_stage] + 1,
        "start": start[order],
        "end": found["end"][order],
    }
    return pa.table(columns, schema=SCHEDULES)
