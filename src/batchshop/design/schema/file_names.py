"""Read the factors of a benchmark from the names of its files, by a study's `names`."""

import re
from collections.abc import Sequence
from typing import Any

from batchshop.design.columns import INSTANCE_COLUMNS, column_fault
from batchshop.design.schema.values import own_level
from batchshop.errors import InputError

_PART = re.compile(r"\{([^{}]*)\}|\*")
_NUMBER = re.compile(r"-?[\d.]+")


def factors_of(pattern: str) -> list[str]:
    """List the names that stand in braces, or raise ValueError if they cannot name factors."""
    names = [match[1] for match in _PART.finditer(pattern) if match[0] != "*"]
    if not names or set(_PART.sub("", pattern)) & set("{}"):
        raise ValueError('must have each factor in braces, as in "n{jobs}-{replicate}.txt"')
    if "}{" in pattern:
        raise ValueError("two factors need some text between them")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{{{name}}} is repeated")
        if name != "replicate" and (cause := column_fault(name, INSTANCE_COLUMNS)):
            raise ValueError(f"{{{name}}}: {cause}")
    return names


def read_levels(pattern: str, files: Sequence[str]) -> dict[str, list[Any]]:
    """Return each factor's level for each file, as numbers if all of its levels are numbers.

    A star in the pattern stands for any text, and the pattern may leave out the suffix. Where a
    star makes it fit in two ways, the one that gives more factors of numbers counts.
    """
    loose, strict = (
        list(map(_expression(pattern, strict).fullmatch, files)) for strict in (False, True)
    )
    if not all(loose):
        raise InputError(
            f"names: the file {files[loose.index(None)]} does not fit {pattern}; correct `names`, "
            "or narrow `files` so that it leaves this file out"
        )
    names = factors_of(pattern)
    readings = [
        {name: [m[group] for m in matches if m] for group, name in enumerate(names, 1)}
        for matches in (loose, strict)
        if all(matches)
    ]
    found = max(
        readings, key=lambda each: sum(all(map(_NUMBER.fullmatch, x)) for x in each.values())
    )
    return {name: _as_levels(name, texts) for name, texts in found.items()}


def _expression(pattern: str, strict: bool) -> re.Pattern[str]:
    """Translate a pattern. If `strict`, a level holds none of its separators, such as - or _."""
    texts = _PART.split(pattern)[::2]
    separators = re.escape("".join(re.findall(r"[^A-Za-z0-9.]", "".join(texts))))
    level = f"([^{separators}]+?)" if strict and separators else "(.+?)"
    gaps = [".*?" if match[0] == "*" else level for match in _PART.finditer(pattern)]
    whole = "".join(re.escape(text) + gap for text, gap in zip(texts, [*gaps, ""], strict=True))
    return re.compile(whole + r"(?:\.[A-Za-z]+)?")


def _as_levels(name: str, texts: list[str]) -> list[Any]:
    try:
        levels = [own_level(text) for text in texts]
    except ValueError as error:
        raise InputError(f"names: {{{name}}}: {error}") from None
    if name == "replicate":
        if all(type(level) is int for level in levels):
            return levels
        numbers = {text: number for number, text in enumerate(sorted(set(texts)), 1)}
        return [numbers[text] for text in texts]
    kinds = {type(level) for level in levels}
    if not kinds <= {int, float}:
        return texts
    return levels if kinds == {int} else list(map(float, levels))
