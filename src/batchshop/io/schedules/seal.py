"""Tell a plan's workbook as we wrote it from one that someone has saved since.

A planner may have added anything anywhere, so the seal is a digest of all the archive's other
parts, kept as the document's identifier.
"""

import hashlib
import io
import zipfile
import zlib
from pathlib import Path
from typing import Any

_PROPERTIES, _BLANK = "docProps/core.xml", "batchshop plan"


def save_sealed(book: Any, path: Path) -> None:
    """Save an openpyxl workbook."""
    book.properties.creator, book.properties.identifier = "batchshop", _BLANK
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as target:
        seal = _seal(source)
        for part in source.infolist():
            data = source.read(part)
            sealed = data.replace(_BLANK.encode(), seal) if part.filename == _PROPERTIES else data
            target.writestr(part.filename, sealed, zipfile.ZIP_DEFLATED)


def is_sealed(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_PROPERTIES) as properties:
            return _seal(archive) in properties.read(10_000)
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError, ValueError):
        return False


def _seal(archive: zipfile.ZipFile) -> bytes:
    parts = [(p.filename, p.CRC) for p in archive.infolist() if p.filename != _PROPERTIES]
    return f"{_BLANK} {hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}".encode()
