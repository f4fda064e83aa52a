"""Instance JSON. Version 1 holds the thesis's shop, 2 any flow shop, and 3 routes and shifts."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from batchshop.errors import InputError, listing
from batchshop.io.atomic import replacing
from batchshop.io.json_file import key_faults, load, repeated_keys, write_json
from batchshop.io.shops.assemble import assemble
from batchshop.limits import JOBS
from batchshop.problem import objective
from batchshop.problem.calendar import SECONDS, Calendar, named_zone, on_clock
from batchshop.problem.features import Feature
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Machine, Stage, Step
from batchshop.problem.shifts import WEEKLY_KEYS, Shifts

NEWEST = 3

_PARTS = {"stages": list, "families": dict, "routes": dict, "jobs": list}
_CALENDAR = ("start", "time_unit", "time_zone")
_DEFAULTS = {
    kind: {field.name: field.default for field in fields(kind)} for kind in (Machine, Step, Shifts)
}
# The keys whose values are names, for which a whole number will do.
_NAMING = {"id", "name", "family", "families", "machines", "route", "order"}
_FEATURES_OF_VERSION_3 = {
    Feature.ROUTES, Feature.MIN_WAITS, Feature.MAX_TIMES,
    Feature.SHIFTS, Feature.MIN_LOADS, Feature.CHANGEOVER_COSTS,
}  # fmt: skip
_MEASURES_OF_VERSION_3 = {"run_time", "setup_time", "setup_cost", "short_batches"}


def read_instance(text: str, name: str) -> Instance:
    """Read an instance from JSON text. Errors name the file as `name`."""
    instance = from_document(load(text, name, NEWEST), name)
    _note_slips(instance, name)
    return instance


def _note_slips(instance: Instance, name: str) -> None:
    """Point out a family that only a rule names, if it looks like a slip for one that jobs have."""
    if not instance.features:
        return
    known = {*instance.families, *(visit.family for route in instance.visits for visit in route)}
    spelling = {family.casefold(): family for family in sorted(known)}
    for family in [each for each in instance.family_names if each not in known][:20]:
        for near in get_close_matches(family.casefold(), spelling, 1, 0.8):
            logging.getLogger("batchshop").warning(
                "%s: no job has the family %r; did you mean %r?", name, family, spelling[near]
            )


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write JSON that reads back to the same instance, bit for bit."""
    with replacing(path) as draft:
        write_json(to_document(instance), draft)


def to_document(instance: Instance) -> dict[str, Any]:
    """Return the instance in JSON's own types, and in the lowest version that holds it."""
    document: dict[str, Any] = {"version": max(_versions_needed(instance).values(), default=1)}
    if calendar := instance.calendar:
        document |= {"start": calendar.start.isoformat(), "time_unit": calendar.time_unit}
        if calendar.zone:
            document["time_zone"] = calendar.zone.key
    if instance.objective:
        document["objective"] = instance.objective.weights()
    parts = {
        "stages": [_plain(stage._asdict()) for stage in instance.stages],
        "families": _plain(instance.families),
        "routes": _plain(instance.routes),
        "jobs": [_plain(job._asdict()) for job in instance.jobs],
    }
    return document | {key: part for key, part in parts.items() if part}


def from_document(document: dict[str, Any], name: str) -> Instance:
    """Undo `to_document`. An error names every fault, under `name`."""
    if isinstance(listed := document.get("jobs"), list) and len(listed) > JOBS:
        raise InputError(f"{name}: {len(listed):,} jobs are past the limit of {JOBS:,}")
    if found := list(_shape_faults(document)):
        raise InputError(listing(name, found))
    stages = list(map(_stage, document["stages"]))
    routes = {key: _route(steps) for key, steps in document.get("routes", {}).items()}
    jobs = [Job(**_named(job) | {"route": _route(job.get("route"))}) for job in document["jobs"]]
    try:
        calendar = _calendar(document)
        aim = None if document.get("objective") is None else objective.parse(document["objective"])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    instance = assemble(name, stages, document.get("families", {}), jobs, calendar, routes)
    instance.objective = aim
    version, needed = document.get("version", NEWEST), _versions_needed(instance)
    if newer := [what for what, since in needed.items() if since > version]:
        raise InputError(
            f"{name}: version {version} cannot hold {', '.join(newer)}; "
            f'write "version": {max(needed.values())}'
        )
    return instance


def _versions_needed(instance: Instance) -> dict[str, int]:
    """Name all that version 1 cannot hold, each with the first version that can."""
    needed = {str(each): 3 if each in _FEATURES_OF_VERSION_3 else 2 for each in instance.features}
    if not needed and any(stage._asdict() != Stage(*stage)._asdict() for stage in instance.stages):
        needed["names or lists of machines"] = 2
    if instance.calendar and instance.calendar.zone:
        needed["a time zone"] = 2
    if instance.objective:
        needed["an objective"] = 2
        needed |= dict.fromkeys(sorted(_MEASURES_OF_VERSION_3 & {*instance.objective.weights()}), 3)
    if any(job.order for job in instance.jobs):
        needed["orders"] = 3
    if any(m.min_batch_size == 0 for stage in instance.stages for m in stage.fleet):
        needed[Feature.MIN_LOADS] = 3  # it lifts a minimum, and so is no feature by itself
    return needed


def _plain(value: Any) -> Any:
    """Return a part in JSON's types, without the keys that have their defaults."""
    if defaults := _DEFAULTS.get(type(value)):
        value = {
            key: v for key, default in defaults.items() if (v := getattr(value, key)) != default
        }
        if "weekly" in value:
            value["weekly"] = tuple(dict(zip(WEEKLY_KEYS, w, strict=True)) for w in value["weekly"])
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item not in (math.inf, None)}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _stage(given: dict[str, Any]) -> Stage:
    machines = given["machines"]
    if isinstance(machines, list):
        machines = [Machine(**_set(each)) if isinstance(each, dict) else each for each in machines]
    return Stage(**_set(given) | {"machines": machines})


def _route(given: Any) -> Any:
    if isinstance(given, list):
        return [Step(**_set(step) | {"stage": step["stage"]}) for step in given]
    return _name(given)


def _set(given: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that are not null, as the arguments of a part."""
    arguments = {key: value for key, value in _named(given).items() if value is not None}
    if "shifts" in arguments:
        arguments["shifts"] = Shifts(**_set(arguments["shifts"]))
    return arguments


def _named(given: dict[str, Any]) -> dict[str, Any]:
    return {key: _name(value) if key in _NAMING else value for key, value in given.items()}


def _name(value: Any) -> Any:
    """Read a name, which may also be written as a whole number."""
    if isinstance(value, list):
        return [str(item) if type(item) is int else item for item in value]
    return str(value) if type(value) is int else value


def _shape_faults(document: dict[str, Any]) -> Iterator[str]:
    """Yield each key that is unknown, missing or repeated. The values are checked by `Instance`."""
    jobs = document.get("jobs")
    routed = isinstance(jobs, list) and any(isinstance(j, dict) and "route" in j for j in jobs)
    required = ("stages", "jobs") if routed else ("stages", "families", "jobs")
    yield from key_faults(document, "", required, ("version", *_CALENDAR, "objective", *_PARTS))
    parts = {part: document.get(part, kind()) for part, kind in _PARTS.items()}
    for part, kind in _PARTS.items():
        if not isinstance(parts[part], kind):
            wanted = "a list" if kind is list else "an object"
            yield f"{part}: must be {wanted}, not {parts[part]!r:.60}"
            parts[part] = kind()
    for part in ("families", "routes", "objective"):
        yield from repeated_keys(document.get(part), part)
    for index, stage in enumerate(parts["stages"]):
        yield from _stage_faults(stage, f"stages[{index}]")
    for name, steps in parts["routes"].items():
        yield from _route_faults(steps, f"routes.{name}")
    required = ("id", "family", "due") if document.get("version") == 1 else ("id", "family")
    for index, job in enumerate(parts["jobs"]):
        route = job.get("route") if isinstance(job, dict) else None
        needed = required if route is None else ("id",)
        yield from key_faults(job, f"jobs[{index}]", needed, (*Job._fields, *Job.keywords))
        yield from _route_faults(route, f"jobs[{index}].route")


def _route_faults(steps: Any, place: str) -> Iterator[str]:
    for index, step in enumerate(steps) if isinstance(steps, list) else ():
        yield from key_faults(step, f"{place}[{index}]", ["stage"], _DEFAULTS[Step])


def _stage_faults(stage: Any, place: str) -> Iterator[str]:
    machines = stage.get("machines") if isinstance(stage, dict) else None
    if not isinstance(machines, list):
        yield from key_faults(stage, place, Stage._fields, Stage.keywords)
    else:
        yield from key_faults(stage, place, ["machines"], ("batch_size", *Stage.keywords))
        for index, machine in enumerate(machines):
            if not isinstance(machine, str):
                yield from key_faults(machine, f"{place}.machines[{index}]", (), _DEFAULTS[Machine])
                yield from _inner_faults(machine, f"{place}.machines[{index}]")
    yield from _inner_faults(stage, place)


def _inner_faults(part: Any, place: str) -> Iterator[str]:
    """Yield the faults of shape in the objects that a stage or a machine holds."""
    for key, value in part.items() if isinstance(part, dict) else ():
        if key == "shifts" and value is not None:
            yield from key_faults(value, f"{place}.shifts", (), _DEFAULTS[Shifts])
            weekly = value.get("weekly") if isinstance(value, dict) else None
            for index, entry in enumerate(weekly) if isinstance(weekly, list) else ():
                at = f"{place}.shifts.weekly[{index}]"
                yield from key_faults(entry, at, ("from", "to"), ["days"])
            continue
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
