"""A schedule as an Excel workbook."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.utils import get_column_letter

from batchshop.io.tables.sheet_cells import sheet_cell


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
            sheet.append([sheet_cell(sheet, value) for value in row])
    book.save(path)
