"""What the names in a header row stand for."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from batchshop.io.options import UNITS

ID, WHEN = "(id|no|nr|number|name|code|index)?", "(date|time|datetime|at|on|by)?"
JOB = (f"(job|lot){ID}", f"id|name|(work)?order{ID}")

_MASSES = {"kg", "g", "lb", "lbs"}  # `Weight (kg)` is no price of tardiness
# Those that --time-unit lacks must still be seen, or they would pass for the other columns' unit.
_UNITS = {
    **UNITS,
    **dict.fromkeys(("milliseconds", "msec", "ms"), "milliseconds"),
    **dict.fromkeys(("weeks", "week", "wks", "wk"), "weeks"),
    **dict.fromkeys(("months", "month"), "months"),
    **dict.fromkeys(("shifts", "shift"), "shifts"),
}
_HOURS, _MINUTES, _SECONDS = "(?:hh?|hrs?|hours?)", "(?:mm?|mins?|minutes?)", "(?:ss?|sec[a-z]*)"
_CLOCK = re.compile(
    rf"(?:\bin )?(?<![a-z])(?:({_HOURS})\]? ?: ?{_MINUTES}(?: ?: ?{_SECONDS})?"
    rf"|{_MINUTES}\]? ?: ?{_SECONDS})\b"
)


class Meaning(NamedTuple):
    """Of two columns for one field, the lower rank wins: 0 is our own name, 2 a loose match.

    `clock` is what the first part of 2:30 counts, if the title says so, as `mm:ss` does.
    """

    field: str
    rank: int
    unit: str | None
    clock: str | None


class Layout(NamedTuple):
    """A kind of table: the fields that it needs, and the field and rank of a squeezed name."""

    noun: str
    required: tuple[str, ...]
    remedy: str  # for a workbook with several
    lookup: Callable[[str], tuple[str, int] | None]
    usual: tuple[str, ...] = ()  # a row that also names these is the header beyond doubt
    dated: tuple[str, ...] = ()  # these may have their time of day in a second column
    chosen: Mapping[str, str] = MappingProxyType({})  # the user's own title for a field, or ""
    may_be_empty: bool = False

    def meaning(self, cell: object) -> Meaning | None:
        """Case, spaces and punctuation don't count, and a unit may follow: `Due date (h)`."""
        if not isinstance(cell, str) or not 0 < len(cell) <= 100:
            return None
        title = parsed(cell)
        found = next(filter(None, map(self.lookup, title.names)), None)
        if not found or (title.mass and not found[0].endswith("size")):
            return None
        return Meaning(*found, title.unit, title.clock)


class Title(NamedTuple):
    names: list[str]  # squeezed, with and without what may be a unit or a remark
    unit: str | None
    clock: str | None
    mass: bool


def parsed(title: str) -> Title:
    text = unicodedata.normalize("NFKC", title).casefold()
    if clock := _CLOCK.search(text):
        text = text.replace(clock[0], " ")
    bare = re.sub(r"[(\[].*?[)\]]", " ", text)
    words, all_words = (re.findall(r"[^\W_]+", part) for part in (bare, text))
    after = [word for word in all_words if word not in words] + all_words[1:][-1:]
    unit = next(filter(None, map(_UNITS.get, after)), None)
    names = [all_words, words, *([words[:-1], words[:-2]] if unit and bare == text else [])]
    counts = None if not clock else "hours" if clock[1] else "minutes"
    return Title(list(map("".join, names)), unit, counts, bool(_MASSES.intersection(after)))


def is_unit(text: str) -> bool:
    """Such as h, mm:ss, pcs, or any words in brackets."""
    text = text.casefold()
    plain = text in _UNITS or text in _MASSES or text in ("pcs", "pieces", "units", "wafers", "%")
    return plain or bool(_CLOCK.fullmatch(text) or re.fullmatch(r"[(\[]\D{1,30}[)\]]", text))


def squeezed(text: str) -> str:
    return "".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def ranked(synonyms: Mapping[str, tuple[str, str]]) -> dict[str, tuple[str, int]]:
    """For each field a pattern of its usual synonyms, and one of loose ones."""
    names: dict[str, tuple[str, int]] = {}
    for field, patterns in synonyms.items():
        for rank, pattern in enumerate((squeezed(field), *patterns)):
            if pattern:
                names.setdefault(pattern, (field, rank))
    return names


def match(names: Mapping[str, tuple[str, int]], name: str) -> tuple[str, int] | None:
    return next((found for pattern, found in names.items() if re.fullmatch(pattern, name)), None)
