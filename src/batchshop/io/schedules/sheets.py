"""Sheets that read well on a screen and on paper.

XlsxWriter writes them, as a plan has several rows for each job and openpyxl is much slower.
"""

import io
import math
import re
import textwrap
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

from xlsxwriter import Workbook  # type: ignore[import-untyped, unused-ignore]

_TITLE_LENGTH = 31  # Excel's limit
_LINE, _TALLEST = 15, 409  # points
_WIDEST, _MEASURED = 60, 200  # characters, and the rows that decide a column's width
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"font_size": 16, "bold": True},
    "header": {"bold": True, "bg_color": "#DDE5F0"},
    "late": {"font_color": "#C00000"},
    "ruled": {"bottom": 1, "bottom_color": "#999999"},
    "down": {"italic": True, "bg_color": "#E4E4E4"},
}


class Row(NamedTuple):
    cells: Sequence[Any]
    look: str = ""


class Sheets:
    """A workbook that is written a whole sheet at a time."""

    def __init__(self, moment_format: str, comment: str) -> None:
        self._file = io.BytesIO()
        self._book: Any = Workbook(self._file, {"in_memory": True})
        self._book.set_properties({"author": "batchshop", "comments": comment})
        self._dated = {
            datetime: moment_format,
            date: "yyyy-mm-dd",
            time: "hh:mm:ss",
            timedelta: "[h]:mm:ss",
        }
        self._titles = {"history"}  # which Excel keeps for itself
        self._format = cache(self._new_format)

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
        sheet, top = self._book.add_worksheet(self._free_title(title)), 1 if heading else 0
        _set_up(sheet, top)
        if heading:
            sheet.set_row(0, 2 * _LINE)
            self._write(sheet, 0, 0, heading, "title")
        else:
            sheet.autofilter(0, 0, len(rows), len(header) - 1)
        for column, name in enumerate(header):
            lengths = (self._length(row.cells[column]) for row in rows[:_MEASURED])
            width = min(max([len(name) + 2, *lengths]) + 2, _WIDEST)
            sheet.set_column(column, column, width)
            self._write(sheet, top, column, name, "header")
            shown_as, wrap = (formats or {}).get(name, "General"), name in wrapped
            for row, (cells, look) in enumerate(rows, top + 1):
                self._write(sheet, row, column, cells[column], look, shown_as, wrap)
                if wrap:  # not every program fits a row to its wrapped text on opening
                    lines = len(textwrap.wrap(cells[column] or "-", width - 2))
                    sheet.set_row(row, min(lines * _LINE + 4, _TALLEST))

    def finished(self) -> io.BytesIO:
        self._book.close()
        return self._file

    def _free_title(self, wanted: str) -> str:
        stem = re.sub(r"[\\/*?:\[\]\x00-\x1f\U00010000-\U0010ffff]", "-", wanted)
        title, count = stem[:_TITLE_LENGTH].strip("' ") or "machine", 1
        while title.casefold() in self._titles:
            ending = f" ({(count := count + 1)})"
            title = stem[: _TITLE_LENGTH - len(ending)].lstrip("' ") + ending
        self._titles.add(title.casefold())
        return title

    def _length(self, value: Any) -> int:
        if isinstance(value, datetime):
            return 25 if value.tzinfo else len(self._dated[datetime])
        return len(f"{value:.8g}" if isinstance(value, float) else str(value or ""))

    def _write(
        self,
        sheet: Any,
        row: int,
        column: int,
        value: Any,
        look: str,
        shown_as: str = "General",
        wrap: bool = False,
    ) -> None:
        """By the value's type alone, so that no text becomes a formula, a link or a number."""
        if value is None:
            sheet.write_blank(row, column, None, self._format(look, shown_as, wrap))
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._format(look, shown_as, wrap))
        elif isinstance(value, float | int | Decimal | Real) and math.isfinite(value):
            sheet.write_number(row, column, value, self._format(look, shown_as, wrap))
        elif _fits_a_date_cell(value):
            shown_as = next(form for kind, form in self._dated.items() if isinstance(value, kind))
            sheet.write_datetime(row, column, value, self._format(look, shown_as, wrap))
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take it for markup of its own.
            sheet.write_rich_string(row, column, *text[:2], text[2:], self._format(look, "@", wrap))
        else:
            sheet.write_string(row, column, text, self._format(look, "@", wrap))

    def _new_format(self, look: str, shown_as: str, wrap: bool) -> Any:
        placed = {"align": "left", "valign": "top", "text_wrap": wrap, "num_format": shown_as}
        return self._book.add_format(placed | _LOOKS[look])


def _set_up(sheet: Any, header_row: int) -> None:
    sheet.freeze_panes(header_row + 1, 0)
    sheet.repeat_rows(0, header_row)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&C&A, page &P")
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _fits_a_date_cell(value: Any) -> bool:
    """Excel's dates have no time zone, and programs disagree on those of 1900."""
    timely = isinstance(value, date | time | timedelta)
    return timely and not getattr(value, "tzinfo", None) and getattr(value, "year", 2000) > 1900
