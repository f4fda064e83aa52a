"""Rows of totals and subtotals among the jobs."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from batchshop.io.tables.grids import as_text
from batchshop.io.tables.numbers import readings
from batchshop.io.tables.table import Table, some

_WORD = (
    "(?:(?:grand|sub|overall)[ -]?)?totals?|sum|totale?|totaal|summe|gesamt(?:summe|ergebnis)?"
    "|(?:teil|zwischen)(?:summe|ergebnis)|ergebnis|somme|suma|average|count|σ|∑|合計|合计|総計|итого"
)
_LABEL = re.compile(rf"(?:.* )?(?:{_WORD})(?:[:=.]| ?\(.*\)|:? .*)?", re.IGNORECASE)
_COUNT = re.compile(r"-+|all|\d+( (lots?|jobs?|rows?|orders?|recipes?|famil\w+))?", re.IGNORECASE)


def drop_totals(table: Table, families: Collection[str] = ()) -> None:
    """A row that says Total, or has no name and adds up, is no job. One of `families` always is."""
    count = len(table.labels)
    jobs, kinds = (table.cells.get(field, [""] * count) for field in ("job", "family"))
    columns = [*table.cells.values(), *table.unread.values()]
    words = {cell for column in columns for cell in column if isinstance(cell, str)}
    labels = {word for word in words if len(word) < 100 and _LABEL.fullmatch(word)}
    found: dict[int, str | None] = {}
    sums = _Sums(table)
    for row in range(count if labels or None in jobs or None in kinds or "" in jobs else 0):
        names = [
            name for name in (jobs[row], kinds[row]) if not (isinstance(name, str) and not name)
        ]
        said = (c[row] for c in columns if isinstance(c[row], str) and c[row] in labels)
        label = next(said, None) if labels else None
        if as_text(kinds[row]) in families and jobs[row] is not None:
            total = False
        elif label:
            total = _is_total(label, names, kinds, sums.add_up(row, 1), row == count - 1)
            if not total and label in names[:1] and re.fullmatch(_WORD, label, re.IGNORECASE):
                table.note(f"row {table.labels[row]} says {label!r}, but is read as a job")
        else:
            nameless = all(name is None for name in names) and any(c[row] is None for c in columns)
            total = nameless and sums.add_up(row, 2)
        if total and len(found) + 1 < count:
            found[row] = label
        sums.passed(row, total)
    if found:
        said_so = some(dict.fromkeys(repr(label) for label in found.values() if label))
        table.note(f"totals are left out: {table.rows(list(found))}{said_so and f' ({said_so})'}")
        table.drop(found)


def _is_total(label: str, names: list[Any], kinds: list[Any], adds_up: bool, last: bool) -> bool:
    """A customer may be called Total, and so may a lot, if the rest of its row is a job's."""
    if any(name is None for name in names):
        return True
    others = [as_text(name) for name in names if as_text(name) != label]
    if len(others) == len(names) > 0:
        return adds_up and all(map(_COUNT.fullmatch, others))
    # A family's name may be a number too, but then other jobs are likely to share it.
    if others and isinstance(kinds[0], str) and kinds.count(label) > 1 and not adds_up:
        return False
    plain = bool(re.fullmatch(rf"(?:{_WORD})(?::.*| ?\(.*\))?", label, re.IGNORECASE))
    counted = bool(others) and all(map(_COUNT.fullmatch, others))
    return (adds_up and (plain or last or counted)) or (plain and last and (counted or not others))


class _Sums:
    """The sums of the times or sizes above a row: of all the jobs, and since the last total."""

    def __init__(self, table: Table) -> None:
        summed = [field for field in table.cells if re.fullmatch(r"p\d+|size", field)]
        self._columns = [table.cells[field] for field in summed]
        self._all, self._recent = [0.0] * len(summed), [0.0] * len(summed)
        self._jobs = 0

    def passed(self, row: int, total: bool) -> None:
        self._jobs += not total
        for index, column in enumerate(self._columns):
            value = 0 if total else _value(column[row])
            self._all[index] += value
            self._recent[index] = 0 if total else self._recent[index] + value

    def add_up(self, row: int, least_jobs: int) -> bool:
        values = [_value(column[row]) for column in self._columns]
        return (
            self._jobs >= least_jobs
            and any(values)
            and any(
                all(
                    not v or math.isclose(v, s, rel_tol=1e-3)
                    for v, s in zip(values, sums, strict=True)
                )
                for sums in (self._all, self._recent)
            )
        )


def _value(cell: Any) -> float:
    if isinstance(cell, str):
        return min(readings(cell).values(), default=0.0)
    with suppress(OverflowError, ValueError):
        return float(cell) if isinstance(cell, Real | Decimal) else 0.0
    return 0.0
