"""What the analysis steps share: loading the results, and writing folders of tables."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.table import Display, Table
from batchshop.errors import InputError
from batchshop.io.formats import safe_cell
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec
from batchshop.report.markup import latex, markdown

# What a folder holds, in order and with titles, for the steps that follow.
INDEX = ".index.json"


def load_data(layout: Layout, spec: Spec) -> Data:
    instances, best = (store.read(path).to_pandas() for path in (layout.instances, layout.best))
    try:
        return Data.of(spec["factors"], spec["grids"], instances, best)
    except InputError as error:
        raise InputError(f"{layout.best}: {error}. {store.REMEDY}") from None


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A draft that replaces the whole folder at the end, so that nothing stale or partial stays."""
    draft = folder.with_name(f".{folder.name}-draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_tables(folder: Path, tables: Mapping[str, Table]) -> None:
    with new_folder(folder) as draft:
        for name, table in tables.items():
            frame = table.frame.map(lambda cell: safe_cell(cell) if isinstance(cell, str) else cell)
            frame.to_csv(draft / f"{name}.csv", index=False, lineterminator="\n")
            (draft / f"{name}.md").write_text(markdown(table.display), encoding="utf-8")
            (draft / f"{name}.tex").write_text(latex(table.display), encoding="utf-8")
        index = {
            name: [table.frame.to_dict("list"), asdict(table.display)]
            for name, table in tables.items()
        }
        (draft / INDEX).write_text(json.dumps(index))
    print(f"{len(tables)} tables")


def read_index(folder: Path) -> Any:
    try:
        return json.loads((folder / INDEX).read_text())
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: incomplete ({error}). {store.REMEDY}") from None


def read_tables(folder: Path) -> dict[str, Table]:
    return {
        name: Table(pd.DataFrame(columns), Display(**display))
        for name, (columns, display) in read_index(folder).items()
    }
