"""Parquet files that are complete or absent, and that carry their format version and provenance."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from batchshop import __version__
from batchshop.errors import InputError, suggestion
from batchshop.io.atomic import replacing
from batchshop.pipeline.layout import REMEDY

# Version 2 adds shops.parquet. Results that have none are still written as version 1.
FORMAT_VERSION = 2
KEY = b"batchshop"


class Stamp(NamedTuple):
    """`key` is that of the task which writes the file."""

    provenance: Any
    key: str = ""
    format_version: int = 1


@contextmanager
def writing(path: Path, schema: pa.Schema, stamp: Stamp) -> Iterator[Callable[[pa.Table], None]]:
    """A function that adds a table to the file. Columns that a table lacks are null."""
    schema = schema.with_metadata({KEY: json.dumps({"batchshop": __version__, **stamp._asdict()})})
    path.parent.mkdir(parents=True, exist_ok=True)
    text = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with (
        replacing(path) as draft,
        pq.ParquetWriter(draft, schema, use_dictionary=text, write_page_checksum=True) as writer,
    ):
        yield lambda table: writer.write_table(
            pa.concat_tables([schema.empty_table(), table], promote_options="default")
        )


def write(path: Path, table: pa.Table, stamp: Stamp) -> None:
    with writing(path, table.schema, stamp) as add:
        add(table)


def read(path: Path, **options: Any) -> pa.Table:
    """The whole file. `options` go to pyarrow's ParquetFile."""
    with opened(path, **options) as file:
        return file.read(use_threads=False).replace_schema_metadata()


def select(path: Path, **equal: Any) -> pa.Table:
    """The rows whose columns have these values. None matches any value."""
    wanted = {name: value for name, value in equal.items() if value is not None}
    with opened(path) as file:
        found = [file.schema_arrow.empty_table()]
        for group in range(file.num_row_groups):  # one at a time, which bounds the memory
            labels = file.read_row_group(group, list(wanted))
            keep = reduce(pc.and_, [pc.equal(labels[n], value) for n, value in wanted.items()])
            if pc.any(keep).as_py():
                found.append(file.read_row_group(group).filter(keep))
    return pa.concat_tables(found)


def schema_of(path: Path) -> pa.Schema:
    with opened(path) as file:
        return file.schema_arrow


def row_count(path: Path) -> int:
    with opened(path) as file:
        return int(file.metadata.num_rows)


def stamp_of(path: Path) -> Any:
    return json.loads(schema_of(path).metadata[KEY])


@contextmanager
def opened(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file{_instead(path)}")
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, **options) as file:
            _check_version(path, file.schema_arrow.metadata or {})
            yield file
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path}: truncated or damaged ({error}). {REMEDY}") from None


def _instead(path: Path) -> str:
    """The study may be misspelt, or be left out of the path."""
    folder = path.parent
    near = folder if folder.is_dir() else folder.parent
    studies = sorted(str(each.parent) for each in near.glob("*/runs.parquet"))
    return f"; {suggestion(folder, studies)}" if studies else ". Run snakemake to make it."


def _check_version(path: Path, metadata: dict[bytes, bytes]) -> None:
    try:
        version = int(json.loads(metadata[KEY])["format_version"])
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{path}: not written by batchshop. {REMEDY}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than version {FORMAT_VERSION}, which "
            f"batchshop {__version__} reads. Upgrade batchshop."
        )
