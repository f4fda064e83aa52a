"""Our JSON documents, read strictly: a key that is repeated or unknown is an error."""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, suggestion
from batchshop.io.formats import VERSION
from batchshop.limits import JSON_PARTS


class _Object(dict[str, Any]):
    """A JSON object that remembers its repeated keys, to be named once their place is known."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        counts = Counter(key for key, _ in pairs) if len(self) < len(pairs) else {}
        self.repeated = [key for key, count in counts.items() if count > 1]


def looks_like_json(text: str, name: str) -> bool:
    """Tell by its name or its first character whether a file is meant to be JSON."""
    return name.lower().endswith(".json") or text.lstrip().startswith("{")


def load(text: str, name: str, newest: int = VERSION) -> dict[str, Any]:
    """Parse a document and return its top object, unless its version is above `newest`."""
    if text.count("{") + text.count("[") > JSON_PARTS:
        raise InputError(f"{name}: it is past the limit of {JSON_PARTS:,} objects and lists")
    try:
        document = json.loads(text, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 20, 0) : error.pos + 20]
        raise InputError(
            f"{name}: line {error.lineno}, column {error.colno}: "
            f"this is not valid JSON ({error.msg}, near {near!r})"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: it is nested too deeply, or a number is too long") from None
    if not isinstance(document, dict):
        raise InputError(f"{name}: it must hold one JSON object, in braces")
    version = document.get("version", VERSION)
    if isinstance(version, bool) or version not in range(1, newest + 1):
        newer = isinstance(version, int) and version > newest
        raise InputError(
            f"{name}: version {version!r:.60} is {'newer than' if newer else 'not'} the version "
            f"{newest} that this batchshop reads{'; upgrade batchshop' * newer}"
        )
    return document


def key_faults(
    value: Any, place: str, required: Collection[str], optional: Collection[str] = ()
) -> Iterator[str]:
    """Yield a message for each key of an object that is repeated, unknown or missing."""
    prefix = place and f"{place}: "
    if not isinstance(value, dict):
        yield f"{prefix}must be an object with {', '.join(required or optional)}, not {value!r:.60}"
        return
    yield from repeated_keys(value, place)
    for key in value:
        if key not in required and key not in optional:
            hint = _hint(key[:60], *dict.fromkeys([*required, *optional]))
            yield f"{prefix}unknown key {key!r:.60}; {hint}"
    yield from (f"{prefix}the key {key!r} is missing" for key in required if key not in value)


def repeated_keys(value: Any, place: str) -> Iterator[str]:
    """Yield a message for each key that an object of `load` had more than once."""
    for key in getattr(value, "repeated", ()):
        yield f"{place and f'{place}: '}the key {key!r:.60} is repeated"


@lru_cache(maxsize=256)
def _hint(key: str, *known: str) -> str:
    """Suggest a key. This is cached, since a key that is wrong in one job is wrong in all."""
    return suggestion(key, known)


def write_json(document: dict[str, Any], path: Path) -> None:
    """Write a document with a line for each job, stage or row, so that people can edit it."""
    dump = json.JSONEncoder(ensure_ascii=False, default=datetime.isoformat).encode

    def spread(value: Any) -> str:
        if isinstance(value, list):
            return "[\n    " + ",\n    ".join(map(dump, value)) + "\n  ]"
        return dump(value)

    body = ",\n".join(f"  {dump(key)}: {spread(value)}" for key, value in document.items())
    path.write_text(f"{{\n{body}\n}}\n", encoding="utf-8")
