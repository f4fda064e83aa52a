"""What the titles in a header row stand for: a field, and the unit of the cells below."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from batchshop.io.tables.units import COUNTS, MASSES, TIME_UNITS

# Patterns for the squeezed titles of several kinds of table.
ID, WHEN = "(id|no|nr|number|name|code|index)?", "(date|time|datetime|at|on|by)?"
JOB = (f"(job|lot){ID}", f"id|name|(work)?order{ID}")

_HOURS, _MINUTES, _SECONDS = "(?:hh?|hrs?|hours?)", "(?:mm?|mins?|minutes?)", "(?:ss?|sec[a-z]*)"
_CLOCK = re.compile(
    rf"(?:\bin )?(?<![a-z])(?:({_HOURS})\]? ?: ?{_MINUTES}(?: ?: ?{_SECONDS})?"
    rf"|{_MINUTES}\]? ?: ?{_SECONDS})\b"
)
# These are units only in brackets or at a title's end: `min wait` and `second stage` have none.
_ALSO_WORDS = {"s", "sec", "second", "min", "minute", "hour", "d", "day", "tag", "std", "week"}
_ALSO_WORDS |= {"wk", "month", "shift", "ms", "g", "t", "mt"}
_WORKING = re.compile(r"\b(work(ing)?|business|arbeits|werk) ?(days?|tage)\b")
_WEIGHED = re.compile("weight|mass|size|capacity|load|gewicht|^unit")
AMOUNTS = ("size", "batch_size", "min_batch_size", "quantity", "time_per_piece")


class Title(NamedTuple):
    """What a column's title says."""

    names: list[str]  # squeezed: the whole title first, then without a unit or a remark
    unit: str | None  # of time or of mass, by its usual name
    clock: str | None  # what the first part of 2:30 counts, if the title says so, as `mm:ss` does

    @property
    def mass(self) -> bool:
        return self.unit in MASSES

    def allows(self, field: str) -> bool:
        """Tell whether the unit suits a field. `Weight (kg)` is no weight of tardiness."""
        return not self.mass or field in AMOUNTS


class Meaning(NamedTuple):
    """The field that a title stands for. Of two columns for one field, the lower rank is read."""

    field: str
    rank: int  # 0 for our own name, 1 for a usual synonym, and more for a loose one


class Layout(NamedTuple):
    """A kind of table, with the fields that it needs and the titles that they go by."""

    noun: str
    required: tuple[str, ...]
    remedy: str  # what to do about a workbook that holds several such tables
    lookup: Callable[[str], tuple[str, int] | None]  # the field and rank of a squeezed title
    usual: tuple[str, ...] = ()  # a row that also names these is the header beyond doubt
    dated: tuple[str, ...] = ()  # the fields that may hold dates
    chosen: Mapping[str, str] = MappingProxyType({})  # the user's own title for a field, or ""
    may_be_empty: bool = False

    def meaning(self, cell: object) -> Meaning | None:
        """Look a title up. Case, spaces, punctuation and a unit make no difference."""
        if not isinstance(cell, str) or not 0 < len(cell) <= 100:
            return None
        title = parsed(cell)
        found = next(filter(None, map(self.lookup, title.names)), None)
        return Meaning(*found) if found and title.allows(found[0]) else None


def parsed(title: str) -> Title:
    """Take a title apart. Its unit may stand anywhere: `Due (h)`, `Days until due`, `DueDays`."""
    text = unicodedata.normalize("NFKC", title[:100])
    text = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    if clock := _CLOCK.search(text):
        text = text.replace(clock[0], " ")
    bare = re.sub(r"[(\[].*?[)\]]", " ", text)
    words, all_words = (re.findall(r"[^\W_]+", part) for part in (bare, text))
    trailing = [word for word in all_words if word not in words] + all_words[1:][-1:]
    if not _WEIGHED.search(text):
        trailing = [word for word in trailing if word not in ("t", "mt")]
    rates = re.findall(
        r"([^\W_]+) ?(?:/ ?|\bper )(?:piece|pc|unit|part)", text.replace("_", " ")
    )  # as in min/piece
    candidates = trailing + rates + [word for word in words if word not in _ALSO_WORDS]
    unit = next(filter(None, map((TIME_UNITS | MASSES).get, candidates)), None)
    names = [all_words, words]
    if bare == text and any(word in TIME_UNITS or word in MASSES for word in trailing):
        names += [words[:-1], words[:-2]]  # as in `due hours` and `due in hours`
    counts = None if not clock else "hours" if clock[1] else "minutes"
    return Title(
        list(map("".join, names)), "working days" if _WORKING.search(text) else unit, counts
    )


def is_unit(text: str) -> bool:
    """Tell whether a cell is a unit, such as h, mm:ss or pcs, or any words in brackets."""
    text = text.casefold()
    plain = text in TIME_UNITS or text in MASSES or text in COUNTS or text == "%"
    return plain or bool(_CLOCK.fullmatch(text) or re.fullmatch(r"[(\[]\D{1,30}[)\]]", text))


def squeezed(text: str) -> str:
    """Return only the letters and digits of a text, in lower case."""
    return "".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def ranked(synonyms: Mapping[str, tuple[str, str]]) -> dict[str, tuple[str, int]]:
    """Map patterns of squeezed titles to a field and a rank, for `match`.

    `synonyms` has two patterns for each field: that of its usual titles, and that of loose ones.
    """
    names: dict[str, tuple[str, int]] = {}
    for field, patterns in synonyms.items():
        for rank, pattern in enumerate((squeezed(field), *patterns)):
            if pattern:
                names.setdefault(pattern, (field, rank))
    return names


def match(names: Mapping[str, tuple[str, int]], name: str) -> tuple[str, int] | None:
    """Return the field and rank of the first pattern that a squeezed title fits."""
    return next((found for pattern, found in names.items() if re.fullmatch(pattern, name)), None)
