"""Instance JSON."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, listing
from batchshop.io.atomic import replacing
from batchshop.io.formats import VERSION
from batchshop.io.json_file import key_faults, load, write_json
from batchshop.io.shops.assemble import assemble
from batchshop.limits import JOBS
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage

_PARTS = {"stages": list, "families": dict, "jobs": list}


def write_instance(instance: Instance, path: str | Path) -> None:
    """As JSON, which reads back to the same instance bit for bit."""
    document = {
        "version": VERSION,
        **(instance.calendar._asdict() if instance.calendar else {}),
        "stages": [stage._asdict() for stage in instance.stages],
        "families": instance.families,
        "jobs": [job._asdict() for job in instance.jobs],
    }
    with replacing(path) as draft:
        write_json(document, draft)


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
