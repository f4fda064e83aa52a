"""Read an instance from a file, whose contents tell its format."""

import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from batchshop import limits
from batchshop.errors import InputError
from batchshop.io import json_file
from batchshop.io.options import Options, flag
from batchshop.io.shops import chiang, instance_json, job_table
from batchshop.io.tables.grids import grids, is_binary, text_grids
from batchshop.io.text import decode, read_bytes
from batchshop.problem.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


def read(
    path: str | Path,
    *,
    machines: int | Sequence[int] | None = None,
    batch_size: int | Sequence[int] | None = None,
    time_unit: str | None = None,
    start: datetime | str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read instance JSON, a Chiang file, or a job table in CSV, TSV, xlsx or Parquet.

    A job table needs `machines` and `batch_size`, with a number for each stage. If it has dates,
    `time_unit` (seconds, minutes, hours or days) is that of the processing times, and the plan
    begins at `start`, or else at the first release. `decimal` ("." or ","), `date_order` (dmy, mdy
    or ymd), `encoding` and `sheet` settle what the file leaves open.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"expected a file's path, not {type(path).__name__}; "
            "for a DataFrame, use Instance.from_frame"
        )
    options = Options(
        machines, batch_size, time_unit, start, decimal, date_order, encoding, sheet
    ).validated()
    name, data = str(path), read_bytes(path)
    if is_binary(data):
        return job_table.from_grids(grids(data, name, options, limits.JOBS), name, options)
    text = decode(data, name, encoding)
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    if json_file.looks_like_json(text, name):
        reader = instance_json.read_instance
    elif chiang.looks_like_chiang(text) and not name.lower().endswith((".csv", ".tsv")):
        reader = chiang.read_instance
    else:
        return job_table.from_grids(text_grids(text, name), name, options)
    for option in ("machines", "batch_size", "time_unit", "start"):
        if getattr(options, option) is not None:
            raise InputError(f"{name} describes its own shop; {flag(option)} is for job tables")
    return reader(text, name)


def from_frame(
    frame: "pd.DataFrame",
    *,
    machines: int | Sequence[int],
    batch_size: int | Sequence[int],
    time_unit: str | None = None,
    start: datetime | str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """An instance from a job table. The keywords are those of `batchshop.read`."""
    options = Options(machines, batch_size, time_unit, start, decimal, date_order)
    return job_table.from_frame(frame, options)
