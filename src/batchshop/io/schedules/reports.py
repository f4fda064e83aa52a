"""What a planner reports of a batch. A cell in any one of its rows holds for all of them."""

from collections import Counter
from collections.abc import Sequence
from datetime import time
from typing import Any, NamedTuple

from batchshop.errors import suggestion
from batchshop.io.tables.grids import as_text
from batchshop.io.tables.headers import squeezed
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table
from batchshop.io.tables.time_of_day import clock_time
from batchshop.planning.rescheduling.earlier import Mark

_MARKS = {
    **dict.fromkeys(("didnotrun", "didntrun", "notrun"), Mark.NOT_RUN),
    **dict.fromkeys(("locked", "lock"), Mark.LOCKED),
}


class Report(NamedTuple):
    """The cells that a planner has filled in for one batch."""

    real_start: float | None = None
    real_end: float | None = None
    mark: Mark | None = None


def is_mark(cell: Any) -> bool:
    """Tell whether a cell holds one of the marks, in any spelling."""
    return squeezed(str(cell)) in _MARKS


def mark_of(cell: Any) -> Mark:
    """Read a cell of the column `mark`."""
    if found := _MARKS.get(squeezed(str(cell))):
        return found
    raise Unreadable(f"{cell!r:.60} is no mark; {suggestion(cell, [each.value for each in Mark])}")


def clock_of(cell: Any) -> time:
    """Read a time of day, in any form that the sheet of shifts takes."""
    try:
        return time.fromisoformat("00:00" if (text := clock_time(cell)) == "24:00" else text)
    except Unreadable:
        raise Unreadable(
            f"must be a time such as 14:30 or 2026-03-04 14:30, not {as_text(cell)!r:.60}"
        ) from None


def by_batch(table: Table, batches: Sequence[Any], given: Sequence[Report]) -> list[Report]:
    """Give each row the report of its whole batch, and note a fault where rows disagree.

    `batches` has a key for each row, which the rows of one batch share.
    """
    merged: dict[Any, Report] = {}
    for row, (batch, report) in enumerate(zip(batches, given, strict=True)):
        if report == _BLANK:
            continue
        known = merged.get(batch, _BLANK)
        for field, value, other in zip(Report._fields, report, known, strict=True):
            if value is not None and other not in (None, value):
                table.fault(row, field, "another row of this batch says otherwise; clear one")
            elif value is not None:
                known = known._replace(**{field: value})  # type: ignore[arg-type]
        if known.mark is Mark.NOT_RUN and known._replace(mark=None) != _BLANK:
            table.fault(row, "mark", "a batch that did not run has no real start or end")
        merged[batch] = known
    return [merged.get(batch, _BLANK) for batch in batches]


def edited_end(ends: Sequence[float], planned: float, rounding: float) -> float:
    """Return the end of a batch whose rows give several, because only some were edited.

    It is the rarest of those that differ from the end that the shop's times give.
    """
    counts = Counter(end for end in ends if abs(end - planned) > rounding) or Counter(ends)
    return min(counts, key=lambda end: (counts[end], -abs(end - planned)))


_BLANK = Report()
