"""Lengths of time with their units spelled out: 45 min, 2h 30m, 1 day 2:30:00, PT2H30M."""

import re
import unicodedata

from batchshop.io.options import UNITS
from batchshop.problem.calendar import SECONDS

_LENGTHS = {
    **{word: SECONDS[unit] for word, unit in UNITS.items()},
    **dict.fromkeys(("m", "mn"), 60),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 * 86400),
}
_PART = re.compile(r"(\d[\d.,]*|[.,]\d+) ?([a-z]+)\.?(?:,? and |[, ]*)", re.ASCII)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_LONGEST = 64  # characters


def parts(text: str) -> list[tuple[str, int]]:
    """Each number as typed, with the seconds in its unit. Empty if `text` is no such length."""
    if len(text) > _LONGEST:
        return []
    text = unicodedata.normalize("NFKC", text).lower()
    if iso := re.fullmatch(r"p(\d+d)?t(.+)", text):
        text = (iso[1] or "") + iso[2]
    text = re.sub(r"^(\d+):([0-5]\d) ?(h|hrs?|hours)$", r"\1h\2", text)
    found: list[tuple[str, int]] = []
    while (part := _PART.match(text)) and part[2] in _LENGTHS:
        found.append((part[1], _LENGTHS[part[2]]))
        text = text[part.end() :]
    last = found[-1][1] if found else None
    if last == 3600 and re.fullmatch("[0-5][0-9]", text):
        found.append((text, 60))
    elif last == 86400 and (clock := _CLOCK.fullmatch(text)):
        found += zip(clock.groups("0"), (3600, 60, 1), strict=True)
    elif text:
        return []
    lengths = [length for _, length in found]
    return found if lengths == sorted(set(lengths), reverse=True) else []
