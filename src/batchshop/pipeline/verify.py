"""`batchshop verify`: check a study's kept schedules again, and compare their values."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.io.read import read
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.storage import parquet
from batchshop.pipeline.storage.instances import stored_instances
from batchshop.pipeline.storage.runs_table import LABELS, SCHEDULES
from batchshop.problem.checker import check
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule

# The values of LABELS, which name one run.
Labels = tuple[Any, ...]


def verify(path: Path, instances: Path | None = None) -> Iterator[list[str]]:
    """Yield for each kept schedule what is wrong with it, which is nothing if it is right.

    `path` is a study's results folder, whose best runs the values must match too, or a lone
    schedules.parquet. `instances` is the folder of the benchmark's files, if not the stored ones.
    """
    layout = Layout(path.parent if path.is_file() else path)
    file = path if path.is_file() else layout.schedules
    if not path.is_file() and not layout.best.is_file():
        raise InputError(f"{path}: is not the results of a finished study, as results/main is")
    if not file.is_file():
        raise InputError(f"{file}: there is no such file; set `keep_schedules: true` in the study")
    reported: dict[Labels, float] | None = None
    if not path.is_file():
        best = pd.concat(_frames(layout.best, [*LABELS, "objective"]))
        reported = dict(zip(map(_key, best[LABELS].to_numpy()), best["objective"], strict=True))
    instance_of = _reader(instances) if instances else stored_instances(layout)
    unseen = set(_to_be_kept(layout, reported or {}))
    for labels, rows in _runs(file):
        unseen.discard(labels)
        values = {"schedules.parquet": rows["objective"].iloc[0]}
        if reported is not None:
            values["best.parquet"] = reported.get(labels, math.nan)
        faults = _faults(instance_of(labels[0]), rows, values)
        yield [f"{_where(labels)}: {fault}" for fault in faults]
    for labels in sorted(unseen, key=str):
        yield [f"{_where(labels)}: its schedule is missing"]


def _to_be_kept(layout: Layout, reported: dict[Labels, float]) -> list[Labels]:
    """List the best runs that have a schedule, if the study keeps them all."""
    with suppress(InputError):  # the file may have been written by another program
        if reported and parquet.stamp_of(layout.best)["provenance"]["study"].get("keep_schedules"):
            return [labels for labels, value in reported.items() if not math.isnan(value)]
    return []


def _where(labels: Labels) -> str:
    return ", ".join(f"{n} {v}" for n, v in zip(LABELS, labels, strict=True) if v is not None)


def _reader(folder: Path) -> Callable[[str], Instance]:
    return lru_cache(maxsize=1)(lambda name: read(folder / Path(name).name))


def _faults(instance: Instance, rows: pd.DataFrame, values: dict[str, float]) -> Iterator[str]:
    """Check one schedule. `values` has what each file says that it is worth."""
    job = pd.Index(instance.job_ids).get_indexer(pd.Index(rows["job"]))
    step = rows["step"].to_numpy() - 1
    if (job < 0).any() or (step < 0).any() or (step >= instance.step_count).any():
        yield "it has a job or a step that the instance lacks"
        return
    if rows.duplicated(["job", "step"]).any():
        yield "an operation runs twice"
        return
    start = np.full((instance.step_count, len(instance.job_ids)), np.nan)
    machine = np.zeros(start.shape, np.int64)
    start[step, job], machine[step, job] = rows["start"], rows["machine"]
    schedule = Schedule(instance, start, machine)
    try:
        value = check(instance, schedule, rows["minimised"].iloc[0])
    except InfeasibleSchedule as error:
        yield from error.violations[:3]
        return
    if not np.allclose(schedule.end[step, job], rows["end"], rtol=1e-9):
        yield "an end does not follow from its start"
    for name, stated in values.items():
        if not math.isclose(value, stated, rel_tol=1e-9, abs_tol=1e-9):
            yield f"its value is {value:.10g}, but {name} has {stated:.10g}"


def _runs(file: Path) -> Iterator[tuple[Labels, pd.DataFrame]]:
    """Yield the labels and the rows of each schedule. Its rows stand together in the file."""
    open_run: list[tuple[Labels, pd.DataFrame]] = []  # it may go on in the next frame
    for frame in _frames(file, SCHEDULES.names):
        frame = pd.concat([*(rows for _, rows in open_run), frame])
        groups = frame.groupby(LABELS, dropna=False, sort=False)
        *ended, last = ((_key(labels), rows) for labels, rows in groups)
        yield from ended
        open_run = [last]
    yield from open_run


def _frames(file: Path, columns: list[str]) -> Iterator[pd.DataFrame]:
    """Read a file in pieces. Any program may have written it, since its content is tested."""
    try:
        with pq.ParquetFile(file, page_checksum_verification=True) as content:
            if missing := [name for name in columns if name not in content.schema_arrow.names]:
                raise InputError(f"{file}: there is no column {missing[0]!r}")
            for batch in content.iter_batches(columns=columns):
                yield batch.to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file}: cannot be read ({error})") from None


def _key(labels: Any) -> Labels:
    return tuple(None if pd.isna(label) else label for label in labels)
