"""Our JSON documents, read strictly: a key that is repeated or unknown is an error."""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any

from batchshop.errors import InputError, listing, suggestion
from batchshop.io.assemble import assemble
from batchshop.io.formats import VERSION
from batchshop.limits import JOBS, JSON_PARTS
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.instance import Instance, Job, Stage

_PARTS = {"stages": list, "families": dict, "jobs": list}


class _Object(dict[str, Any]):
    """A JSON object that remembers its repeated keys, to be named once their place is known."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        counts = Counter(key for key, _ in pairs) if len(self) < len(pairs) else {}
        self.repeated = [key for key, count in counts.items() if count > 1]


def looks_like_json(text: str, name: str) -> bool:
    return name.lower().endswith(".json") or text.lstrip().startswith("{")


def load(text: str, name: str) -> dict[str, Any]:
    """The top object of a document of a version that we know."""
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
    if isinstance(version, bool) or version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        raise InputError(
            f"{name}: version {version!r:.60} is {'newer than' if newer else 'not'} the version "
            f"{VERSION} that this batchshop reads{'; upgrade batchshop' * newer}"
        )
    return document


def key_faults(
    value: Any, place: str, required: Collection[str], optional: Collection[str] = ()
) -> Iterator[str]:
    prefix = place and f"{place}: "
    if not isinstance(value, _Object):
        yield f"{prefix}must be an object with {', '.join(required)}, not {value!r:.60}"
        return
    yield from (f"{prefix}the key {key!r:.60} is repeated" for key in value.repeated)
    for key in value:
        if key not in required and key not in optional:
            yield f"{prefix}unknown key {key!r:.60}; {_hint(key[:60], *required, *optional)}"
    yield from (f"{prefix}the key {key!r} is missing" for key in required if key not in value)


@lru_cache(maxsize=256)
def _hint(key: str, *known: str) -> str:
    """A key that is wrong in one job is usually wrong in all."""
    return suggestion(key, known)


def read_instance(text: str, name: str) -> Instance:
    document = load(text, name)
    if isinstance(listed := document.get("jobs"), list) and len(listed) > JOBS:
        raise InputError(f"{name}: {len(listed):,} jobs are past the limit of {JOBS:,}")
    if found := list(_shape_faults(document)):
        raise InputError(listing(name, found))
    stages = [Stage(**stage) for stage in document["stages"]]
    jobs = [
        Job(**{"release": 0, **job, "id": as_name(job["id"]), "family": as_name(job["family"])})
        for job in document["jobs"]
    ]
    return assemble(name, stages, document["families"], jobs, _calendar(document, name))


def as_name(value: Any) -> Any:
    """A whole number serves as a name."""
    return str(value) if type(value) is int else value


def _shape_faults(document: dict[str, Any]) -> Iterator[str]:
    yield from key_faults(document, "", _PARTS, ("version", *Calendar._fields))
    parts = {part: document.get(part, kind()) for part, kind in _PARTS.items()}
    for part, kind in _PARTS.items():
        if not isinstance(parts[part], kind):
            wanted = "a list" if kind is list else "an object"
            yield f"{part}: must be {wanted}, not {parts[part]!r:.60}"
            parts[part] = kind()
    for family in getattr(parts["families"], "repeated", ()):
        yield f"families: the key {family!r:.60} is repeated"
    for index, stage in enumerate(parts["stages"]):
        yield from key_faults(stage, f"stages[{index}]", Stage._fields)
    for index, job in enumerate(parts["jobs"]):
        yield from key_faults(job, f"jobs[{index}]", ("id", "family", "due"), ("release", "weight"))


def _calendar(document: dict[str, Any], name: str) -> Calendar | None:
    if not document.keys() & set(Calendar._fields):
        return None
    unit, start = document.get("time_unit"), document.get("start")
    if unit not in tuple(SECONDS):
        raise InputError(
            f"{name}: time_unit: must be one of {', '.join(SECONDS)}, not {unit!r:.60}"
        )
    try:
        return Calendar(datetime.fromisoformat(str(start)), str(unit))
    except ValueError:
        raise InputError(
            f"{name}: start: must be a date and time such as 2026-03-04T06:00, not {start!r:.60}"
        ) from None
