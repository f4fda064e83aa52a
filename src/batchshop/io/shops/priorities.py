"""The jobs' weights, from a column of weights or of priorities."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from batchshop.errors import suggestion
from batchshop.io.options import priority_key
from batchshop.io.spreadsheets.marks import Broken
from batchshop.io.tables.cells import Cells, is_blank
from batchshop.io.tables.grids import as_text
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import some
from batchshop.problem.values import number_fault

_IS, _TOP = r"\s*(?:=|:|-|is|means)?\s*(?:the )?", "(?:high|top|most|more|urgent|first|best|hot)"
_RANKS = re.compile(
    rf"^(?!.*weight).*(?:rank|order)|(?<![\d.-])1\s*=\s*(?:crit|rush|max|import|asap|emerg)"
    rf"|(?<![\d.-])[01]{_IS}{_TOP}|(?<![\d.])(?:[2-9]|\d\d+){_IS}(?:low|least|last)"
    rf"|{_TOP}[a-z ]*[=:]\s*[01]\b|(?:low|small)(?:e[rs]t?)?(?: number| value)?s?{_IS}{_TOP}"
)


def read_weights(cells: Cells, given: Mapping[str, float] | None) -> list[Any]:
    """`given` has the weight of each priority. Without it, a higher number must count more."""
    table, test = cells.table, partial(number_fault, least=0)
    if "weight" not in table.columns:
        if given:
            table.general_fault(
                "--weights needs a column of priorities; name it with --column weight=TITLE"
            )
        return [1] * len(table.labels)
    title, raw = table.columns["weight"].title, table.cells["weight"]
    if blank := [row for row, cell in enumerate(raw) if is_blank(cell)]:
        table.note(f"a blank in column {title!r} is a weight of 1: {table.rows(blank)}")
    if given:
        return cells.column("weight", partial(_looked_up, given), blank=1)
    filled = [cell for cell in raw if not is_blank(cell) and not isinstance(cell, Broken)]
    words = [cell for cell in filled if isinstance(cell, str) and not cells.is_number(cell)]
    ranks = _RANKS.search(title.lower())
    if 2 * len(words) > len(filled) or (ranks and filled):
        found = list(dict.fromkeys(map(as_text, filled)))
        kind = "words" if words else "ranks, where a low number counts more"
        table.general_fault(
            f"column {title!r} holds {kind} ({some(f'{word!r:.30}' for word in found)}); "
            f"give each its weight, as in --weights {_example(found)}"
        )
        return [1] * len(raw)
    if "prio" in title.lower() and "weight" not in title.lower():
        table.note(
            f"{title!r} is read as the weight, so a higher number counts more. "
            "If 1 is the most urgent, give each rank its weight, as in --weights 1=5,2=2,3=1"
        )
    return cells.column("weight", partial(_number, cells), test, blank=1)


def _number(cells: Cells, cell: Any) -> Any:
    if isinstance(cell, str) and not cells.is_number(cell):
        raise Unreadable(f"must be a number, not {cell!r:.60}; --weights gives words their weights")
    return cells.number(cell)


def _looked_up(weights: Mapping[str, float], cell: Any) -> float:
    if (key := priority_key(cell)) not in weights:
        raise Unreadable(
            f"--weights gives no weight for {as_text(cell)!r:.60}; {suggestion(key, weights)}"
        )
    return weights[key]


def _example(priorities: list[str]) -> str:
    """The likeliest to be urgent come first."""
    order = sorted(
        priorities, key=lambda word: (not re.match(_TOP, word.lower()), "low" in word.lower(), word)
    )[:5]
    text = ",".join(f"{word:.30}={len(order) - index}" for index, word in enumerate(order))
    return text if re.fullmatch(r"[\w=,.]+", text) else repr(text)
