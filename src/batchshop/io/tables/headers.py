"""What the names in a header row stand for."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple

from batchshop.io.options import UNITS

_MASSES = {"kg", "g", "lb", "lbs"}  # `Weight (kg)` is no price of tardiness
# Those that --time-unit lacks must still be seen, or they would pass for the other columns' unit.
_UNITS = {
    **UNITS,
    **dict.fromkeys(("milliseconds", "msec", "ms"), "milliseconds"),
    **dict.fromkeys(("weeks", "week", "wks", "wk"), "weeks"),
    **dict.fromkeys(("months", "month"), "months"),
    **dict.fromkeys(("shifts", "shift"), "shifts"),
}


class Meaning(NamedTuple):
    """Of two columns for one field, the lower rank wins: 0 is our own name, 2 a loose match."""

    field: str
    rank: int
    unit: str | None


class Layout(NamedTuple):
    """A kind of table: the fields that it needs, and the field and rank of a squeezed name."""

    noun: str
    required: tuple[str, ...]
    remedy: str  # for a workbook with several
    lookup: Callable[[str], tuple[str, int] | None]

    def meaning(self, cell: object) -> Meaning | None:
        """Case, spaces and punctuation don't count, and a unit may follow: `Due date (h)`."""
        if not isinstance(cell, str) or not 0 < len(cell) <= 100:
            return None
        text = unicodedata.normalize("NFKC", cell).casefold()
        bare = re.sub(r"[(\[].*?[)\]]", " ", text)
        words, all_words = (re.findall(r"[^\W_]+", part) for part in (bare, text))
        after = [word for word in all_words if word not in words] + all_words[1:][-1:]
        if _MASSES.intersection(after):
            return None
        unit = next(filter(None, map(_UNITS.get, after)), None)
        names = [all_words, words, *([words[:-1], words[:-2]] if unit and bare == text else [])]
        found = next(filter(None, (self.lookup("".join(name)) for name in names)), None)
        return Meaning(*found, unit) if found else None


def ranked(synonyms: Mapping[str, tuple[str, str]]) -> dict[str, tuple[str, int]]:
    """For each field a pattern of its usual synonyms, and one of loose ones."""
    return {
        pattern: (field, rank)
        for field, patterns in synonyms.items()
        for rank, pattern in enumerate((field, *patterns))
    }


ID, WHEN = "(id|no|nr|number|name|code)?", "(date|time|datetime|at|on|by)?"
JOB = (f"(job|lot){ID}", f"id|name|(work)?order{ID}")
_JOB_NAMES = ranked(
    {
        "job": JOB,
        "family": (f"(job|product|lot)?family{ID}|recipe{ID}", f"(product|type|group){ID}"),
        "release": (f"(released?|ready){WHEN}", f"(arrival|available|earlieststart){WHEN}|r"),
        "due": (f"due{WHEN}|deadline", f"(need|needed|required|promised?){WHEN}|d"),
        "weight": ("(job|lot|tardiness|priority)?weights?|priority|prio", "importance|penalty|w"),
    }
)
_TIME = "(?:p|pt|(?:proc|process|processing|run)(?:time)?|duration)"
_PROCESSING = re.compile(
    rf"(?:{_TIME}|time)?(?:at)?(?:stage|step|s)?(?<=[a-z])([0-9]{{1,3}})(?:{_TIME}|time)?"
)


def match(names: Mapping[str, tuple[str, int]], name: str) -> tuple[str, int] | None:
    return next((found for pattern, found in names.items() if re.fullmatch(pattern, name)), None)


def _job_field(name: str) -> tuple[str, int] | None:
    if numbered := _PROCESSING.fullmatch(name):
        field = f"p{int(numbered[1])}"
        return field, 0 if name == field else 1
    if re.fullmatch("p|pt|(proc|process|processing|run)time|processing|duration", name):
        return "p1", 2
    return match(_JOB_NAMES, name)


JOBS = Layout("job table", ("job", "family", "due", "p1"), "choose one with --sheet", _job_field)
