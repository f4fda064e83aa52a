"""Values on their way into a workbook."""

import re
from datetime import datetime
from typing import Any

from openpyxl.cell import WriteOnlyCell


def sheet_cell(sheet: Any, value: Any) -> Any:
    """What to append to an openpyxl sheet, so that text stays text."""
    if isinstance(value, datetime) and value.tzinfo:
        value = value.isoformat(" ")  # Excel's dates have no time zone
    if not isinstance(value, str):
        return value
    # In this format _x000D_ stands for a character, unless its first underscore is written so too.
    cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value))
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.number_format = "@"
    return cell
