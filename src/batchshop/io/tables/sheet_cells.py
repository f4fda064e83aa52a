"""Values on their way into a workbook."""

from datetime import datetime
from typing import Any

from openpyxl.cell import WriteOnlyCell


def sheet_cell(sheet: Any, value: Any) -> Any:
    """What to append to an openpyxl sheet, so that text stays text."""
    if isinstance(value, datetime) and value.tzinfo:
        value = value.isoformat(" ")  # Excel's dates have no time zone
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.number_format = "@"
    return cell
