"""Parquet files that are complete or absent, and carry their format version and provenance.

Parquet's own checksums cover the values but not the headers or the footer. So the footer also holds
the SHA-256 of the whole file, taken with zeros in its own place.
"""

import hashlib
import json
import mmap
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

# Version 2 adds shops.parquet. Results that have none are written as version 1.
FORMAT_VERSION = 2
KEY = b"batchshop"
_CHECKSUM_LABEL, _ZEROS = b"batchshop-sha256:", b"0" * 64
_BLOCK = 2**20


class Damaged(InputError):
    """A file is cut short, or fails its checksum."""


class Stamp(NamedTuple):
    """The metadata of a file. `key` is that of the job which writes it."""

    provenance: Any = None
    key: str = ""
    format_version: int = 1


@contextmanager
def writing(path: Path, schema: pa.Schema, stamp: Stamp) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that adds a table to the file. Columns that a table lacks are null."""
    about = {"batchshop": __version__, "checksum": "sha256", **stamp._asdict()}
    schema = schema.with_metadata({KEY: json.dumps(about)})
    path.parent.mkdir(parents=True, exist_ok=True)
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with replacing(path) as draft:
        with pq.ParquetWriter(
            draft.absolute(), schema, use_dictionary=repetitive, write_page_checksum=True
        ) as writer:
            yield lambda table: writer.write_table(joined([schema.empty_table(), table]))
            writer.add_key_value_metadata({"checksum": _CHECKSUM_LABEL + _ZEROS})
        with draft.open("r+b") as file:
            place, _, checksum = _checksums(file)
            file.seek(place)
            file.write(checksum)


def write(path: Path, table: pa.Table, stamp: Stamp) -> None:
    """Write a whole table."""
    with writing(path, table.schema, stamp) as add:
        add(table)


def joined(tables: list[pa.Table]) -> pa.Table:
    """Return the rows of all the tables, with the columns of any of them."""
    return pa.concat_tables(tables, promote_options="permissive")


def read(path: Path, columns: list[str] | None = None) -> pa.Table:
    """Read a checked file, or some of its columns."""
    with opened(path) as file:
        return file.read(columns, use_threads=False).replace_schema_metadata()


def select(path: Path, **equal: Any) -> pa.Table:
    """Return the rows whose columns have these values. None matches any value."""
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
    """Return a file's columns and their types."""
    with opened(path) as file:
        return file.schema_arrow.remove_metadata()


def stamp_of(path: Path) -> Any:
    """Return a file's `Stamp`, as a map."""
    with opened(path) as file:
        return json.loads(file.schema_arrow.metadata[KEY])


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    """Open a file after checking its checksum and its format version."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file{_instead(path)}")
    with path.open("rb") as content:
        try:
            _, stored, actual = _checksums(content)
            if stored and stored != actual:
                raise ValueError("it fails its checksum")
            with pq.ParquetFile(content, page_checksum_verification=True) as file:
                # Files of earlier releases have only Parquet's own checksums.
                if "checksum" in _checked_stamp(path, file) and not stored:
                    raise ValueError("its checksum is lost")
                yield file
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            raise Damaged(f"{path}: truncated or damaged ({error}). {REMEDY}") from None


def _checksums(file: Any) -> tuple[int, bytes, bytes]:
    """Return the place of the checksum, the one stored there, and the one that the content has."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if (label := content.rfind(_CHECKSUM_LABEL)) < 0:
            return -1, b"", b""
    start, digest = label + len(_CHECKSUM_LABEL), hashlib.sha256()
    file.seek(0)
    for at in range(0, start, _BLOCK):  # so that the file is never in memory whole
        digest.update(file.read(min(start - at, _BLOCK)))
    stored = file.read(len(_ZEROS))
    digest.update(_ZEROS + file.read())
    return start, stored, digest.hexdigest().encode()


def _checked_stamp(path: Path, file: pq.ParquetFile) -> Any:
    try:
        stamp = json.loads(file.schema_arrow.metadata[KEY])
        version = int(stamp["format_version"])
    except (KeyError, ValueError, TypeError):
        raise Damaged(f"{path}: not written by batchshop. {REMEDY}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than version {FORMAT_VERSION}, which "
            f"batchshop {__version__} reads. Upgrade batchshop."
        )
    return stamp


def _instead(path: Path) -> str:
    """Suggest a study, since its name may be misspelt or be left out of the path."""
    if path.is_dir():
        return f"; it is a folder, so name a file in it, such as {path / 'runs.parquet'}"
    folder = path.parent
    near = folder if folder.is_dir() else folder.parent
    studies = sorted(str(each.parent) for each in near.glob("*/runs.parquet"))
    return f"; {suggestion(folder, studies)}" if studies else ". Run snakemake to make it."
