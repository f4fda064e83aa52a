"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from openpyxl import load_workbook

from batchshop.errors import InputError
from batchshop.limits import UNPACKED_BYTES

Rows = Iterator[tuple[object, Sequence[Any]]]


def read_sheets(data: bytes, name: str, title: str | None) -> dict[str, Rows]:
    """The sheet with this title, or else each visible one. A formula gives its saved value."""
    with _damage_named(name):
        # No member can unpack to more than the size that the archive declares for it.
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(member.file_size for member in members) > UNPACKED_BYTES:
            raise InputError(f"{name}: unpacked, it is past the limit of {UNPACKED_BYTES:,} bytes")
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if title is None:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (sheets := [s for s in book.worksheets if s.title.lower() == title.lower()]):
        titles = ", ".join(map(repr, book.sheetnames))
        raise InputError(f"{name}: there is no sheet {title!r}, only {titles}")
    return {sheet.title: _rows(sheet, name) for sheet in sheets}


def _rows(sheet: Any, name: str) -> Rows:
    # Some programs declare too small a range, and the rows beyond it would be lost.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        # Row by row, so that the caller's own errors and warnings stay as they are.
        with _damage_named(name):
            if (row := next(rows, None)) is None:
                return
            cells = [_shown(cell) for cell in row[1]]
        yield row[0], cells


def _shown(cell: Any) -> Any:
    """The value, but 007 where that is how the sheet shows 7."""
    if type(cell.value) is int and set(cell.number_format) == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib or its XML code raises
        raise InputError(f"{name}: this is no xlsx workbook, or is damaged ({error})") from None
