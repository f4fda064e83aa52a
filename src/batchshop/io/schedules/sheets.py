"""Sheets that read well on a screen and on paper."""

import re
import textwrap
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter

from batchshop.io.tables.sheet_cells import sheet_cell

_TITLE_LENGTH = 31  # Excel's limit
_LINE, _TALLEST = 15, 409  # points
_WIDEST, _MEASURED = 60, 200  # characters, and the rows that decide a column's width
_font = partial(Font, name="Calibri", size=11)
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"font": _font(size=16, bold=True)},
    "header": {"font": _font(bold=True), "fill": PatternFill("solid", fgColor="DDE5F0")},
    "late": {"font": _font(color="C00000")},
    "ruled": {"border": Border(bottom=Side("thin", color="999999"))},
    "down": {"font": _font(italic=True), "fill": PatternFill("solid", fgColor="E4E4E4")},
}


class Row(NamedTuple):
    cells: Sequence[Any]
    look: str = ""


class Sheets:
    """A workbook that is written a whole sheet at a time."""

    def __init__(self, moment_format: str) -> None:
        self.book = Workbook(write_only=True)
        self._moment_format = moment_format
        self._titles = {"history"}  # which Excel keeps for itself
        self._style = cache(self._new_style)

    def add(
        self,
        title: str,
        header: Sequence[str],
        rows: Sequence[Row],
        heading: str | None = None,
        formats: dict[str, str] | None = None,
        wrapped: Collection[str] = (),
    ) -> None:
        """A sheet with a `heading` is for paper, and one without gets filters."""
        sheet = self.book.create_sheet(self._free_title(title))
        top = 2 if heading else 1
        sheet.freeze_panes = f"A{top + 1}"
        sheet.print_title_rows = f"1:{top}"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.oddFooter.center.text = "&A, page &P"
        if not heading:
            sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
        widths = []
        for index, name in enumerate(header):
            lengths = (self._length(row.cells[index]) for row in rows[:_MEASURED])
            widths.append(min(max([len(name) + 2, *lengths]) + 3, _WIDEST))
            sheet.column_dimensions[get_column_letter(index + 1)].width = widths[-1]
        if heading:
            sheet.row_dimensions[1].height = 2 * _LINE
            sheet.append([self._cell(sheet, heading, "title")])
        sheet.append([self._cell(sheet, name, "header") for name in header])
        kinds = [((formats or {}).get(name), name in wrapped) for name in header]
        long = [index for index, name in enumerate(header) if name in wrapped]
        for number, (cells, look) in enumerate(rows, top + 1):
            if long:  # LibreOffice does not fit a row to its wrapped text on opening
                lines = max(len(textwrap.wrap(cells[i] or "-", widths[i] - 3)) for i in long)
                sheet.row_dimensions[number].height = min(lines * _LINE + 4, _TALLEST)
            pairs = zip(cells, kinds, strict=True)
            sheet.append([self._cell(sheet, value, look, *kind) for value, kind in pairs])
        sheet.close()  # or each sheet would hold a file open

    def _free_title(self, wanted: str) -> str:
        stem = re.sub(r"[\\/*?:\[\]\x00-\x1f]", "-", wanted)
        title, count = stem[:_TITLE_LENGTH].strip("' ") or "machine", 1
        while title.casefold() in self._titles:
            ending = f" ({(count := count + 1)})"
            title = stem[: _TITLE_LENGTH - len(ending)].lstrip("' ") + ending
        self._titles.add(title.casefold())
        return title

    def _length(self, value: Any) -> int:
        if isinstance(value, datetime):
            return 25 if value.tzinfo else len(self._moment_format)
        return len(f"{value:.8g}" if isinstance(value, float) else str(value or ""))

    def _cell(
        self, sheet: Any, value: Any, look: str, shown_as: str | None = None, wrap: bool = False
    ) -> Any:
        cell = sheet_cell(sheet, value)
        if not isinstance(cell, Cell):
            cell = WriteOnlyCell(sheet, cell)
        if cell.data_type == "s" or isinstance(value, date | time | timedelta):
            is_moment = isinstance(cell.value, datetime)
            shown_as = self._moment_format if is_moment else cell.number_format
        cell.style = self._style(look, shown_as or "General", wrap)
        return cell

    def _new_style(self, look: str, shown_as: str, wrap: bool) -> str:
        """openpyxl hashes a font or a fill each time that one is set, but not a named style."""
        name = f"plan {len(self.book.named_styles)}"
        alignment = Alignment("left", "top", wrap_text=wrap)
        parts: dict[str, Any] = {"font": _font(), **_LOOKS[look]}
        self.book.add_named_style(
            NamedStyle(name, alignment=alignment, number_format=shown_as, hidden=True, **parts)
        )
        return name
