"""A study's instances from a folder of files, with their reference values."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from batchshop.design.factorial import run_seed
from batchshop.design.generator import workloads
from batchshop.errors import InputError, suggestion
from batchshop.io.read import read
from batchshop.io.text import read_text
from batchshop.pipeline.layout import Spec, instance_files
from batchshop.pipeline.shards import Row
from batchshop.problem.instance import Instance

USUAL_COLUMNS = ("reference", "optimum", "best_known")


def read_shard(spec: Spec) -> Iterator[tuple[Row, Instance]]:
    files = instance_files(spec["folder"], spec["files"])
    references = {}
    if spec["reference"]:
        references = read_references(Path(spec["reference"]), spec["reference_column"])
        if not any(path.name in references or path.stem in references for path in files):
            raise InputError(f"{spec['reference']}: names no file of {spec['folder']}")
    for path in files[slice(*spec["positions"])]:
        instance = read(path)
        shop = instance.arrays
        sizes = np.bincount(shop.family, minlength=len(instance.family_names))
        load = workloads(shop.processing, sizes, shop.machines, shop.batch_size)
        row: Row = {"instance_id": path.name}
        for number, stage in enumerate(instance.stages, 1):
            row |= {f"machines_{number}": stage.machines, f"batch_size_{number}": stage.batch_size}
        row |= {
            "families": int(np.count_nonzero(sizes)),
            "replicate": 1,
            "bottleneck_stage": int(np.argmax(load)) + 1,
            "seed": run_seed(spec["seed"], path.name),
        }
        if references:
            row["reference"] = references.get(path.name, references.get(path.stem))
        yield row, instance


def read_references(path: Path, column: str | None) -> dict[str, float | None]:
    """The value for each file, from a CSV whose first column holds the file names."""
    lines = read_text(path).splitlines()
    delimiter = max(",;\t", key=next(filter(str.strip, lines), "").count)
    try:
        table = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    rows = [(number, row) for number, row in enumerate(table, 1) if any(row)]
    if len(rows) < 2 or len(header := rows[0][1]) < 2:
        raise InputError(f"{path}: needs a header, then a file name and a value on each line")
    place = 1 + _value_column(path, [name.lower() for name in header[1:]], column)
    values: dict[str, float | None] = {}
    for number, row in rows[1:]:
        where = f"{path}, line {number}"
        if len(row) != len(header):
            raise InputError(f"{where}: has {len(row)} cells, and the header {len(header)}")
        if row[0] in values:
            raise InputError(f"{where}: {row[0]!r} is repeated")
        values[row[0]] = _value(row[place], where) if row[place] else None
    return values


def _value_column(path: Path, names: list[str], wanted: str | None) -> int:
    if wanted is not None:
        if wanted.lower() not in names:
            raise InputError(f"{path}: no column {wanted!r}; {suggestion(wanted, names)}")
        return names.index(wanted.lower())
    usual = [name for name in names if name in USUAL_COLUMNS or len(names) == 1]
    if len(usual) != 1:
        raise InputError(f"{path}: set reference_column to one of {', '.join(names)}")
    return names.index(usual[0])


def _value(cell: str, where: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{where}: {cell!r} is not a TWT, written with a decimal point")
    return value
