"""From an instance's valid parts to its features and its arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from batchshop.arrays import Floats
from batchshop.problem.parts import Job, Machine, Stage, merged, route
from batchshop.problem.tables import LINE, LOT, RECIPE, UNIT, Arrays

Families = Mapping[str, Sequence[float | None]]


def tidy_stage(stage: Stage) -> Stage:
    """With plain numbers, maps of its own, merged downtime, and no limit that is infinite."""
    fleet = [
        replace(
            machine,
            batch_size=_number(machine.batch_size),
            times=_numbers(machine.times),
            free_at=float(machine.free_at),
            down=merged(machine.down),
        )
        for machine in stage.fleet
    ]
    changeovers = {name: _numbers(times) for name, times in (stage.changeovers or {}).items()}
    wait = stage.max_wait
    return Stage(
        fleet or int(stage.machines),
        _number(stage.batch_size or max(machine.batch_size or 0 for machine in fleet)),
        name=stage.name,
        batch_sizes=_numbers(stage.batch_sizes),
        setups=_numbers(stage.setups),
        changeovers={name: times for name, times in changeovers.items() if times} or None,
        max_wait=_numbers(wait) if isinstance(wait, Mapping) else _number(wait),
        buffer=_number(stage.buffer),
    )


def tidy_job(job: Job) -> Job:
    return Job(
        job.id, job.family, float(job.release), float(job.due), float(job.weight),
        size=_number(job.size),
        times=job.times and [None if time is None else float(time) for time in job.times],
        first_stage=int(job.first_stage),
        machines=job.machines or None,
    )  # fmt: skip


def features_of(stages: Sequence[Stage], families: Families, jobs: Sequence[Job]) -> list[str]:
    """The rules that tidy parts use beyond the thesis's. Names alone are no rule."""
    fleet = [(stage, machine) for stage in stages for machine in stage.fleet]
    used = {
        "unequal capacities": any(m.batch_size not in (None, s.batch_size) for s, m in fleet),
        "capacities by family": any(stage.batch_sizes for stage in stages),
        "dedicated machines": any(machine.families is not None for _, machine in fleet),
        "machines' own times": any(machine.times for _, machine in fleet),
        "machines that are busy at first": any(machine.free_at for _, machine in fleet),
        "downtime": any(machine.down for _, machine in fleet),
        "setups": any(any((stage.setups or {}).values()) for stage in stages),
        "changeovers": any(stage.changeovers for stage in stages),
        "waiting limits": any(stage.max_wait is not None for stage in stages),
        "buffers": any(stage.buffer is not None for stage in stages),
        "skipped stages": any(time is None for times in families.values() for time in times),
        "jobs without a due date": any(job.due == math.inf for job in jobs),
        "job sizes": any(job.size != 1 for job in jobs),
        "jobs' own times": any(job.times is not None for job in jobs),
        "work in process": any(job.first_stage > 1 for job in jobs),
        "jobs tied to machines": any(job.machines for job in jobs),
    }
    return [name for name, present in used.items() if present]


def plain_arrays(stages: Sequence[Stage], families: Families, jobs: Sequence[Job]) -> Arrays:
    number = {name: index for index, name in enumerate(families)}
    processing = [[time or 0.0 for time in times] for times in families.values()]
    return Arrays(
        np.array([stage.machines for stage in stages], np.int64),
        np.array([math.ceil(stage.batch_size) for stage in stages], np.int64),
        np.array(processing, np.float64).T.copy(),
        np.array([number[job.family] for job in jobs], np.int64),
        np.array([job.release for job in jobs], np.float64),
        np.array([job.due for job in jobs], np.float64),
        np.array([job.weight for job in jobs], np.float64),
    )


def full_arrays(stages: Sequence[Stage], families: Families, jobs: Sequence[Job]) -> Arrays:
    number = {name: index for index, name in enumerate(families)}
    visits = np.array([[t or 0 for t in route(job, families)] for job in jobs], float).T.copy()
    return plain_arrays(stages, families, jobs)._replace(
        **_stage_tables(stages, number, visits),
        **_machine_tables(stages, number),
        **_job_tables(stages, jobs),
        visits=visits,
        since=np.full(len(jobs), np.inf),
    )


def _stage_tables(
    stages: Sequence[Stage], number: Mapping[str, int], visits: Floats
) -> dict[str, Any]:
    line, recipes = np.zeros(len(stages), LINE), np.zeros((len(stages), len(number)), RECIPE)
    changing = [s for s, stage in enumerate(stages) if stage.changeovers]
    changeovers = np.empty((len(changing), len(number), len(number)))
    line["first"] = np.cumsum([0] + [stage.machines for stage in stages[:-1]])
    line["buffer"] = [np.inf if stage.buffer is None else stage.buffer for stage in stages]
    line["changeovers"] = -1
    for s, stage in enumerate(stages):
        own = [time for machine in stage.fleet for time in (machine.times or {}).values()]
        line["shortest"][s] = min([*own, *visits[s, visits[s] > 0].tolist()], default=0.0)
        recipes["capacity"][s] = _by_family(stage.batch_sizes, number, np.inf)
        recipes["setup"][s] = _by_family(stage.setups, number, 0.0)
        recipes["max_wait"][s] = _by_family(stage.max_wait, number, np.inf)
    for table, s in enumerate(changing):
        line["changeovers"][s], changeovers[table] = table, recipes["setup"][s]
        np.fill_diagonal(changeovers[table], 0.0)
        for source, times in (stages[s].changeovers or {}).items():
            changeovers[table, number[source], [number[name] for name in times]] = [*times.values()]
    return {"line": line, "recipes": recipes, "changeovers": changeovers}


def _machine_tables(stages: Sequence[Stage], number: Mapping[str, int]) -> dict[str, Any]:
    units, rows = [], [np.zeros(len(number))]
    down: list[Sequence[float]] = []
    for stage in stages:
        for machine in stage.fleet or [Machine()] * stage.machines:
            special = machine.families is not None or bool(machine.times)
            if special:
                rows.append(_by_family(machine.times, number, 0.0))
            if machine.families is not None:
                may = _by_family(dict.fromkeys(machine.families, 1.0), number, 0.0)
                rows[-1][may == 0] = np.inf
            family = -1 if machine.family is None else number[machine.family]
            spans = len(down), len(down) + len(machine.down)
            capacity = machine.batch_size or stage.batch_size
            units.append((capacity, machine.free_at, family, special * (len(rows) - 1), *spans))
            down += machine.down
    spans_down = np.array(down, np.float64).reshape(-1, 2)
    return {"units": np.array(units, UNIT), "unit_times": np.array(rows), "down": spans_down}


def _job_tables(stages: Sequence[Stage], jobs: Sequence[Job]) -> dict[str, Any]:
    first = np.cumsum([0] + [stage.machines for stage in stages]).tolist()
    places = {m.name: (s, k) for s, stage in enumerate(stages) for k, m in enumerate(stage.fleet)}
    rows: dict[Any, int] = {None: 0}
    lots = [(j.size, j.times is not None, rows.setdefault(j.machines, len(rows))) for j in jobs]
    allowed = np.ones((len(rows), first[-1]), bool)
    for names, row in rows.items():
        listed = [places[name] for name in names or ()]
        for s, _ in listed:
            allowed[row, first[s] : first[s + 1]] = False
        allowed[row, [first[s] + k for s, k in listed]] = True
    return {"lots": np.array(lots, LOT), "allowed": allowed}


def _by_family(given: Any, number: Mapping[str, int], default: float) -> Floats:
    """`given` is None, one number for all families, or a map for some."""
    if not isinstance(given, Mapping):
        return np.full(len(number), default if given is None else given, np.float64)
    values = np.full(len(number), default)
    values[[number[name] for name in given]] = [*given.values()]
    return values


def _number(value: Any) -> Any:
    if value is None or value == math.inf:
        return None
    return int(value) if value == int(value) else float(value)


def _numbers(values: Mapping[str, Any] | None) -> Any:
    tidy = {name: _number(value) for name, value in (values or {}).items()}
    return {name: value for name, value in tidy.items() if value is not None} or None
