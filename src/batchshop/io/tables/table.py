"""Find the table in a file: its header, its columns and its rows."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from batchshop.errors import InputError, listing
from batchshop.io.tables.grids import Grid
from batchshop.io.tables.headers import Layout, Meaning
from batchshop.limits import CELLS, COLUMNS, HEADER_ROWS, SHEET_ROWS

log = logging.getLogger("batchshop")


class Column(NamedTuple):
    position: int
    title: str
    unit: str | None


@dataclass
class Table:
    """The cells of each known field, None where empty, and the faults found in them so far."""

    name: str
    separator: str | None
    in_workbook: bool
    header: object
    columns: dict[str, Column]
    ignored: list[str]
    labels: list[object] = field(default_factory=list)
    cells: dict[str, list[Any]] = field(default_factory=dict)
    faults: list[tuple[int, int, str]] = field(default_factory=list)

    def fault(self, row: int, name: str, cause: str) -> None:
        column = self.columns[name]
        place = f"row {self.labels[row]}, column {column.title!r}"
        self.faults.append((row, column.position, f"{place}: {cause}"))

    def general_fault(self, cause: str) -> None:
        self.faults.append((-1, len(self.faults), cause))

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(listing(self.name, [text for *_, text in sorted(self.faults)]))


class _Header(NamedTuple):
    grid: Grid
    label: object
    cells: Sequence[Any]
    meanings: dict[int, Meaning]
    missing: list[str]


def find_table(grids: Sequence[Grid], name: str, layout: Layout, most_rows: int) -> Table:
    header = _choose(grids, name, layout)
    if header.grid.sheet:
        name = f"{name}, sheet {header.grid.sheet!r}"
    others = (cell for i, cell in enumerate(header.cells) if i not in header.meanings)
    ignored = [str(cell).strip() for cell in others if _tidy(cell) is not None]
    grid, columns = header.grid, _columns(header, name)
    table = Table(name, grid.separator, bool(grid.sheet), header.label, columns, ignored)
    _fill(table, header, most_rows)
    if not table.labels:
        raise InputError(f"{name}: the {layout.noun} has no rows below its header")
    return table


def _choose(grids: Sequence[Grid], name: str, layout: Layout) -> _Header:
    """The one grid with a full header, whose rows then continue below it."""
    near: list[_Header] = []
    errors = []
    for grid in grids:
        try:
            near.extend(_candidates(grid, name, layout))
        except InputError as error:
            # Under the wrong separator, sound quotation marks seem out of place.
            if not grid.separator:
                raise
            errors.append(error)
        if grid.separator and near and not near[-1].missing:
            return near[-1]
    full = [header for header in near if not header.missing]
    if len(full) > 1:
        sheets = ", ".join(repr(header.grid.sheet) for header in full)
        raise InputError(f"{name}: sheets {sheets} each hold a {layout.noun}; {layout.remedy}")
    if errors and len(errors) == len(grids):
        raise errors[0]
    if full:
        return full[0]
    wanted = f"a {layout.noun} needs the columns {', '.join(layout.required)}"
    if not near:
        raise InputError(f"{name}: no header was found in the first {HEADER_ROWS} rows; {wanted}")
    best = min(near, key=lambda header: len(header.missing))
    titles = ", ".join(f"{cell!r:.40}" for cell in best.cells[:30] if _tidy(cell) is not None)
    raise InputError(
        f"{name}: row {best.label}: there is no column for {', '.join(best.missing)} "
        f"among {titles}; {wanted}"
    )


def _candidates(grid: Grid, name: str, layout: Layout) -> Iterator[_Header]:
    """The rows that name two fields or more, up to the first that names all those needed."""
    for label, cells in islice(grid.rows, HEADER_ROWS):
        if sum(_tidy(cell) is not None for cell in cells) > COLUMNS:
            raise InputError(f"{name}: row {label} is past the limit of {COLUMNS:,} columns")
        meanings = {i: m for i, cell in enumerate(cells) if (m := layout.meaning(cell))}
        fields = {meaning.field for meaning in meanings.values()}
        missing = [needed for needed in layout.required if needed not in fields]
        if len(fields) > 1:
            yield _Header(grid, label, cells, meanings, missing)
        if not missing:
            return


def _columns(header: _Header, name: str) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for index, meaning in sorted(header.meanings.items(), key=lambda item: item[1].rank):
        column = Column(index, header.cells[index].strip(), meaning.unit)
        first = columns.setdefault(meaning.field, column)
        if first is column:
            continue
        both = f"columns {first.title!r} and {column.title!r} could both be {meaning.field}"
        if header.meanings[first.position].rank == meaning.rank:
            raise InputError(f"{name}: row {header.label}: {both}; rename or remove one")
        log.warning("%s: %s; %r is used.", name, both, first.title)
    return columns


def _fill(table: Table, header: _Header, most_rows: int) -> None:
    rows: list[Sequence[Any]] = []
    seen = 0
    for count, (label, cells) in enumerate(header.grid.rows):
        if count > max(most_rows, SHEET_ROWS) or (seen := seen + len(cells)) > CELLS:
            limit = f"{CELLS:,} cells" if seen > CELLS else f"{count - 1:,} rows"
            raise InputError(f"{table.name}: it is past the limit of {limit}, empty ones included")
        if all(_tidy(cell) is None for cell in cells):
            continue
        if len(table.labels) == most_rows:
            raise InputError(f"{table.name}: it is past the limit of {most_rows:,} rows")
        table.labels.append(label)
        rows.append(cells)
    for name, (position, *_) in table.columns.items():
        table.cells[name] = [_tidy(row[position]) if position < len(row) else None for row in rows]
    if table.separator:
        _refuse_shifted_rows(table, header, rows)


def _refuse_shifted_rows(table: Table, header: _Header, rows: Sequence[Sequence[str]]) -> None:
    """A separator inside a value, as in 0,5, moves every later cell to the wrong column.

    If the last column is one of notes, an empty cell may be all that spills over. That is a mere
    closing separator only if every row has it, and no digits have moved in among the notes.
    """
    width = max(i for i, cell in enumerate(header.cells) if _tidy(cell) is not None) + 1
    notes, shortest = max(header.meanings) + 1, min(map(len, rows), default=0)
    for row, cells in enumerate(rows):
        if len(cells) <= width:
            continue
        digits = len(cells) > len(header.cells) and cells[notes].isdigit()
        if any(map(_tidy, cells[width:])) or (notes < width and (len(cells) > shortest or digits)):
            cause = (
                f"row {table.labels[row]} has {len(cells)} cells under {width} column names; "
                f"a value with {table.separator!r} in it needs quotation marks"
            )
            table.faults.append((row, -1, cause))


def _tidy(cell: Any) -> Any:
    return (cell.strip().strip("\u200b\ufeff").strip() or None) if isinstance(cell, str) else cell
