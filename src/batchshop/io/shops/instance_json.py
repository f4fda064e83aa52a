"""Instance JSON. Version 1 holds the thesis's shop, and version 2 any."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, listing
from batchshop.io.atomic import replacing
from batchshop.io.json_file import key_faults, load, repeated_keys, write_json
from batchshop.io.shops.assemble import assemble
from batchshop.limits import JOBS
from batchshop.problem import objective
from batchshop.problem.calendar import SECONDS, Calendar, named_zone, on_clock
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Machine, Stage

NEWEST = 2

_PARTS = {"stages": list, "families": dict, "jobs": list}
_CALENDAR = ("start", "time_unit", "time_zone")
_MACHINE = {field.name: field.default for field in fields(Machine)}
_NAMING = {"id", "name", "family", "families", "machines"}


def read_instance(text: str, name: str) -> Instance:
    return from_document(load(text, name, NEWEST), name)


def write_instance(instance: Instance, path: str | Path) -> None:
    """As JSON, which reads back to the same instance bit for bit."""
    with replacing(path) as draft:
        write_json(to_document(instance), draft)


def to_document(instance: Instance) -> dict[str, Any]:
    """In JSON's own types, and in the lowest version that holds the instance."""
    document: dict[str, Any] = {"version": NEWEST if _novelties(instance) else 1}
    if calendar := instance.calendar:
        document |= {"start": calendar.start.isoformat(), "time_unit": calendar.time_unit}
        if calendar.zone:
            document["time_zone"] = calendar.zone.key
    if instance.objective:
        document["objective"] = instance.objective.weights()
    return document | {
        "stages": [_plain(stage._asdict()) for stage in instance.stages],
        "families": _plain(instance.families),
        "jobs": [_plain(job._asdict()) for job in instance.jobs],
    }


def from_document(document: dict[str, Any], name: str) -> Instance:
    """The inverse of `to_document`. An error names every fault, under `name`."""
    if isinstance(listed := document.get("jobs"), list) and len(listed) > JOBS:
        raise InputError(f"{name}: {len(listed):,} jobs are past the limit of {JOBS:,}")
    if found := list(_shape_faults(document)):
        raise InputError(listing(name, found))
    stages = list(map(_stage, document["stages"]))
    jobs = [Job(**_named(job)) for job in document["jobs"]]
    try:
        calendar = _calendar(document)
        aim = None if document.get("objective") is None else objective.parse(document["objective"])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    instance = assemble(name, stages, document["families"], jobs, calendar)
    instance.objective = aim
    if document.get("version") == 1 and (new := _novelties(instance)):
        raise InputError(f'{name}: version 1 cannot hold {", ".join(new)}; write "version": 2')
    return instance


def _novelties(instance: Instance) -> list[str]:
    """What version 1 cannot hold, in words."""
    more = {
        "a time zone": instance.calendar and instance.calendar.zone,
        "an objective": instance.objective,
    }
    found = [*instance.features, *(words for words, present in more.items() if present)]
    if not found and any(stage._asdict() != Stage(*stage)._asdict() for stage in instance.stages):
        return ["names or lists of machines"]
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, Machine):
        value = {
            key: v for key, default in _MACHINE.items() if (v := getattr(value, key)) != default
        }
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item != math.inf}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _stage(given: dict[str, Any]) -> Stage:
    machines = given["machines"]
    if isinstance(machines, list):
        machines = [
            Machine(**{key: value for key, value in _named(machine).items() if value is not None})
            if isinstance(machine, dict)
            else machine
            for machine in machines
        ]
    return Stage(**_named(given) | {"machines": machines})


def _named(given: dict[str, Any]) -> dict[str, Any]:
    return {key: _name(value) if key in _NAMING else value for key, value in given.items()}


def _name(value: Any) -> Any:
    """A whole number serves as a name."""
    if isinstance(value, list):
        return [str(item) if type(item) is int else item for item in value]
    return str(value) if type(value) is int else value


def _shape_faults(document: dict[str, Any]) -> Iterator[str]:
    yield from key_faults(document, "", _PARTS, ("version", *_CALENDAR, "objective"))
    parts = {part: document.get(part, kind()) for part, kind in _PARTS.items()}
    for part, kind in _PARTS.items():
        if not isinstance(parts[part], kind):
            wanted = "a list" if kind is list else "an object"
            yield f"{part}: must be {wanted}, not {parts[part]!r:.60}"
            parts[part] = kind()
    yield from repeated_keys(parts["families"], "families")
    yield from repeated_keys(document.get("objective"), "objective")
    for index, stage in enumerate(parts["stages"]):
        yield from _stage_faults(stage, f"stages[{index}]")
    required = ("id", "family", "due") if document.get("version") == 1 else ("id", "family")
    optional = [key for key in (*Job._fields, *Job.keywords) if key not in required]
    for index, job in enumerate(parts["jobs"]):
        yield from key_faults(job, f"jobs[{index}]", required, optional)


def _stage_faults(stage: Any, place: str) -> Iterator[str]:
    machines = stage.get("machines") if isinstance(stage, dict) else None
    if not isinstance(machines, list):
        yield from key_faults(stage, place, Stage._fields, Stage.keywords)
    else:
        yield from key_faults(stage, place, ["machines"], ("batch_size", *Stage.keywords))
        for index, machine in enumerate(machines):
            if not isinstance(machine, str):
                yield from key_faults(machine, f"{place}.machines[{index}]", (), _MACHINE)
            if isinstance(machine, dict):
                yield from repeated_keys(machine.get("times"), f"{place}.machines[{index}].times")
    for key, value in stage.items() if isinstance(stage, dict) else ():
        yield from repeated_keys(value, f"{place}.{key}")
        for family, inner in value.items() if isinstance(value, dict) else ():
            yield from repeated_keys(inner, f"{place}.{key}.{family}")


def _calendar(document: dict[str, Any]) -> Calendar | None:
    if not document.keys() & _CALENDAR:
        return None
    start, unit, zone = map(document.get, _CALENDAR)
    if unit not in tuple(SECONDS):
        raise InputError(f"time_unit: must be one of {', '.join(SECONDS)}, not {unit!r:.60}")
    try:
        moment = datetime.fromisoformat(str(start))
    except ValueError:
        raise InputError(
            f"start: must be a date and time such as 2026-03-04T06:00, not {start!r:.60}"
        ) from None
    if zone is not None:
        clock = named_zone(zone)
        try:
            moment = on_clock(moment, clock)
        except InputError as error:
            raise InputError(f"start: {error}") from None
    return Calendar(moment, str(unit))
