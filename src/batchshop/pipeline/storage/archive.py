"""Named arrays in a .npz file, with a header. Solve jobs use these, and so need no Parquet."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.pipeline.layout import REMEDY

FORMAT_VERSION = 1


class Damaged(InputError):
    """A file is cut short, or fails its checksum."""


def write(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    members: dict[str, Any] = {"header": to_bytes({"format_version": FORMAT_VERSION, **header})}
    with replacing(path) as draft:
        np.savez(draft, **members, **arrays)


def read(path: Path, *names: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header, and the named arrays or else all."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Run snakemake to make it.")
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = from_bytes(file["header"])
            newer = header["format_version"] > FORMAT_VERSION
            arrays = {} if newer else {name: file[name] for name in names or file.files}
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, NotImplementedError) as error:
        raise Damaged(f"{path}: truncated or damaged ({error}). {REMEDY}") from None
    if newer:
        raise InputError(f"{path}: its format is newer than this batchshop reads. Upgrade it.")
    arrays.pop("header", None)
    return header, arrays


def to_bytes(data: Any) -> Any:
    return np.frombuffer(json.dumps(data).encode(), np.uint8)


def from_bytes(array: Any) -> Any:
    return json.loads(array.tobytes())
