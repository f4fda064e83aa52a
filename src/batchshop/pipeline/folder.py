"""A study's instances from a folder of files, with their reference values."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from batchshop.design.factorial import run_seed
from batchshop.design.generator import busiest_stage
from batchshop.design.schema.study import Study
from batchshop.errors import InputError, suggestion
from batchshop.io.text import read_text
from batchshop.pipeline.storage.shards import Row
from batchshop.problem.instance import Instance

USUAL_COLUMNS = ("reference", "optimum", "best_known")


def instance_files(study: Study) -> list[Path]:
    """What matches `files`. If that key is left out, shop workbooks count too."""
    from batchshop.io.workbook.sources import is_workbook

    folder = Path(study.folder or "")
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    if study.reference and not Path(study.reference).is_file():
        raise InputError(f"there is no reference file {study.reference}")

    def counts(path: Path) -> bool:
        named = any(map(path.match, study.files))
        if named and path.is_file():
            return True
        return (named or "files" not in study.model_fields_set) and is_workbook(path)

    # An office program's lock file starts with ~$.
    files = [
        p for p in sorted(folder.iterdir()) if not p.name.startswith((".", "~$")) and counts(p)
    ]
    if not files:
        raise InputError(f"no file in {folder} matches {' or '.join(study.files)}")
    return files


def read_instances(study: Study, seed: int, positions: range) -> Iterator[tuple[Row, Instance]]:
    from batchshop.io.read import read

    files = instance_files(study)
    references = {}
    if study.reference:
        references = read_references(Path(study.reference), study.reference_column)
        if not any(path.name in references or path.stem in references for path in files):
            raise InputError(f"{study.reference}: names no file of {study.folder}")
    for path in files[positions.start : positions.stop]:
        instance = read(path)
        shop = instance.arrays
        row: Row = {"instance_id": path.name}
        for stage, (machines, size) in enumerate(
            zip(shop.machines, shop.batch_size, strict=True), 1
        ):
            row |= {f"machines_{stage}": int(machines), f"batch_size_{stage}": int(size)}
        row |= {
            "families": len(np.unique(shop.family)),
            "replicate": 1,
            "bottleneck_stage": busiest_stage(instance),
            "seed": run_seed(seed, path.name),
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
