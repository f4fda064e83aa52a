"""A shop workbook to fill in: formats, drop-down lists and a sheet of help."""

import io
import math
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from batchshop.io.tables.sheet_cells import sheet_cell
from batchshop.io.workbook.rows import Rows
from batchshop.io.workbook.sheets import HELP, NEEDED, SETTINGS, SHEETS
from batchshop.problem.calendar import SECONDS
from batchshop.problem.objective import MEASURES

_DATE = "yyyy-mm-dd hh:mm"
_HEAD, _BAND = PatternFill("solid", fgColor="1F3864"), PatternFill("solid", fgColor="DCE4F2")
_WHITE, _BOLD = Font(name="Calibri", bold=True, color="FFFFFF"), Font(name="Calibri", bold=True)
_LEFT = Alignment(horizontal="left", vertical="top")
_WRAPPED = Alignment(vertical="top", wrap_text=True)
_SPARE_ROWS = 2_000  # below those that are filled, so many have their drop-down lists too
_HELP_WIDTHS = (14, 14, 84)

# The sheet whose first column lists what a kind of cell refers to, and whether it takes several.
_LISTS = {
    "family": ("families", False),
    "families": ("families", True),
    "stage": ("stages", False),
    "machine": ("machines", False),
    "machines": ("machines", True),
}
_CHOICES = {
    "time_unit": SECONDS,
    "time_zone": [
        "UTC",
        "Europe/London",
        "Europe/Berlin",
        "America/New_York",
        "America/Chicago",
        "America/Phoenix",
        "America/Los_Angeles",
        "Asia/Kolkata",
        "Asia/Shanghai",
        "Asia/Taipei",
        "Asia/Singapore",
        "Asia/Seoul",
        "Asia/Tokyo",
    ],
    "objective": MEASURES,
}
_INTRODUCTION = (
    "Describe your shop in the other sheets, save the file, and run:",
    "batchshop solve THIS-FILE.xlsx --output plan.xlsx --gantt plan.html",
    "Only the sheets jobs and machines are needed. Any other may be empty.",
    "A moment is a date and time, or a number of time units from the start.",
    "A length of time is a number of time units, or is spelled out, as in 45 min or 2h 30m.",
    "Part several names in a cell by commas. Columns of your own in jobs go along into the plan.",
)
_OWN_TIMES = (
    "p1, p2 …",
    "Add these to give a job its own time at each stage; - skips one. "
    "A row without any takes its family's.",
)


def write_xlsx(sheets: Mapping[str, Rows], path: Path, dated: bool) -> None:
    book = Workbook(write_only=True)
    book.properties.creator = "batchshop"
    _write_help(_new_sheet(book, HELP))
    _write_settings(_new_sheet(book, "settings"), sheets["settings"])
    for kind in SHEETS:
        _write_table(_new_sheet(book, kind), kind, sheets, dated)
    # If openpyxl itself meets a missing folder or a full disk, each open sheet prints a traceback.
    book.save(packed := io.BytesIO())
    path.write_bytes(packed.getvalue())


def _new_sheet(book: Workbook, title: str) -> Any:
    sheet = book.create_sheet(title)
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    return sheet


def _write_table(sheet: Any, kind: str, sheets: Mapping[str, Rows], dated: bool) -> None:
    header, *rows = sheets[kind]
    sheet.freeze_panes = "B2"
    for index, title in enumerate(header):
        letter, field = get_column_letter(index + 1), SHEETS[kind].fields.get(title)
        holds = field.holds if field else "number"
        column = sheet.column_dimensions[letter]
        longest = max((len(r[index]) for r in rows if isinstance(r[index], str)), default=0)
        wide = (holds == "moment" and dated) or any(isinstance(r[index], date) for r in rows)
        column.width = min(40, max(len(title) + 3, longest + 3, 18 if wide else 12))
        column.alignment = _LEFT
        if holds == "name" or holds in _LISTS:
            column.number_format = "@"  # or 007 would turn into 7 as it is typed
        if holds in _LISTS:
            source, several = _LISTS[holds]
            choices = f"{source}!$A$2:$A${len(sheets[source]) + _SPARE_ROWS}"
            cells = f"{letter}2:{letter}{len(rows) + _SPARE_ROWS}"
            _offer(sheet, cells, choices, None if several else f"It is not in the sheet {source}.")
    sheet.append([_styled(sheet, title, _WHITE, _HEAD) for title in header])
    for row in rows:
        sheet.append([_value(sheet, value) for value in row])


def _write_settings(sheet: Any, rows: Rows) -> None:
    for letter, width in zip("ABC", (14, 28, 64), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.append([_styled(sheet, title, _WHITE, _HEAD) for title in (*rows[0], "meaning")])
    for number, (name, value) in enumerate(rows[1:], 2):
        if name in _CHOICES:
            warning = "Choose a unit from the list." if name == "time_unit" else None
            _offer(sheet, f"B{number}", f'"{",".join(_CHOICES[name])}"', warning)
        sheet.row_dimensions[number].height = 32
        sheet.append(
            [_styled(sheet, name, _BOLD), _value(sheet, value), _styled(sheet, SETTINGS[name])]
        )


def _write_help(sheet: Any) -> None:
    sheet.sheet_view.showGridLines = False
    for letter, width in zip("ABC", _HELP_WIDTHS, strict=True):
        sheet.column_dimensions[letter].width = width
    title = sheet_cell(sheet, "A shop for batchshop")
    title.font = Font(name="Calibri", bold=True, size=14)
    for row in ([title], *([line] for line in _INTRODUCTION), []):
        sheet.append(row)
    sheet.append([_styled(sheet, text, _WHITE, _HEAD) for text in ("sheet", "column", "meaning")])
    for kind, declared in SHEETS.items():
        about = f"One row for each {declared.row}.{' Needed.' * (kind in NEEDED)}"
        sheet.append([_styled(sheet, text, _BOLD, _BAND) for text in (kind, "", about)])
        fields = [(name, field.about) for name, field in declared.fields.items()]
        for name, meaning in (*fields, *[_OWN_TIMES] * (kind == "jobs")):
            sheet.append([None, _styled(sheet, name), _styled(sheet, meaning)])


def _offer(sheet: Any, cells: str, choices: str, warning: str | None) -> None:
    """A drop-down list. Anything else may be typed too, after the warning if there is one."""
    rule = DataValidation("list", formula1=choices, allow_blank=True, sqref=cells)
    rule.showErrorMessage, rule.errorStyle, rule.error = bool(warning), "warning", warning
    sheet.data_validations.append(rule)


def _styled(
    sheet: Any, text: str, font: Font | None = None, fill: PatternFill | None = None
) -> Any:
    cell = sheet_cell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    cell.alignment = _WRAPPED
    if font:
        cell.font = font
    if fill:
        cell.fill = fill
    return cell


def _value(sheet: Any, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, float) and math.isfinite(value):
        cell = WriteOnlyCell(sheet, repr(float(value)))  # openpyxl would drop the last digit
        cell.data_type = "n"
    elif _fits_a_cell(value):
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, datetime):
            cell.number_format = _DATE + ":ss" * bool(value.second)
    else:
        cell = sheet_cell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
    cell.alignment = _LEFT
    return cell


def _fits_a_cell(value: Any) -> bool:
    """A spreadsheet's dates have no zone and no early years, and may lose a second's fractions."""
    if isinstance(value, datetime | time) and (value.tzinfo or value.microsecond):
        return False
    return (
        value.year > 1900 if isinstance(value, date) else isinstance(value, int | time | timedelta)
    )
