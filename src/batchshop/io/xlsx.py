"""Excel workbooks."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter


def write_sheets(sheets: Mapping[str, Sequence[Sequence[Any]]], path: Path) -> None:
    """Each sheet's first row is its header."""
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, value in enumerate(rows[-1], 1):
            width = 26 if isinstance(value, str | datetime) else 12
            sheet.column_dimensions[get_column_letter(column)].width = width
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, datetime) and value.tzinfo:
        value = value.isoformat(" ")  # Excel's dates have no time zone
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.number_format = "@"
    return cell
