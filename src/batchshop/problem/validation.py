"""What makes an instance valid. Kernels trust their input, so this is the only gate."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from batchshop import limits
from batchshop.errors import MOST_SHOWN, suggestion
from batchshop.problem.fit import fit_faults
from batchshop.problem.parts import Job, Machine, Stage, route
from batchshop.problem.values import (
    LEAST,
    Fault,
    is_sequence,
    name_fault,
    number_fault,
    processing_fault,
)

Families = Mapping[str, Sequence[float | None]]
Place = tuple[str | int, ...]
Test = Callable[[Any], str | None]


def faults(stages: Sequence[Stage], families: Families, jobs: Sequence[Job]) -> list[Fault]:
    """Everything that is wrong with these parts of an instance."""
    sizes = [
        ("stages", len(stages), limits.STAGES),
        ("families", len(families), limits.JOBS),
        ("jobs", len(jobs), limits.JOBS),
    ]
    found = [Fault((part,), "there are none") for part, size, _ in sizes if not size]
    found += [
        Fault((part,), f"{size:,} are past the limit of {most:,}")
        for part, size, most in sizes
        if size > most
    ]
    if found:
        return found
    sized = any("size" in job.__dict__ for job in jobs)
    known = _Names("family", [name for name in families if isinstance(name, str)])
    found = [*stage_faults(stages, sized), *_rule_faults(stages, known, sized)]
    found += _family_faults(families, len(stages))
    if found:
        return [*found, *_job_faults(jobs, known, stages)]
    found += _job_faults(jobs, known, stages)
    faulty = {fault.place[1] for fault in found}
    sound = [(index, job) for index, job in enumerate(jobs) if index not in faulty]
    found += fit_faults(stages, families, sound)
    return found or [*_table_faults(stages, families, jobs), *_range_faults(stages, families, jobs)]


def stage_faults(stages: Sequence[Stage], sized: bool = False) -> Iterator[Fault]:
    """Faults in the counts of machines and the batch sizes. `sized`: some job has a size."""
    for index, stage in enumerate(stages):
        if cause := number_fault(stage.machines, 1, limits.MACHINES, whole=True):
            yield Fault(("stages", index, "machines"), cause)
        if stage.batch_size is not None:
            cause = _capacity_test(sized)(stage.batch_size)
        elif stage.fleet and all(getattr(m, "batch_size", 1) is not None for m in stage.fleet):
            cause = None
        else:
            cause = "is needed, unless each machine has its own"
        if cause:
            yield Fault(("stages", index, "batch_size"), cause)


class _Names:
    """The families or the machines, to which other parts refer."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._kind, self._names, self._hints = kind, dict.fromkeys(names), MOST_SHOWN

    def fault(self, name: Any) -> str | None:
        if isinstance(name, str) and name in self._names:
            return None
        among = "families" if self._kind == "family" else "named machines"
        self._hints -= 1  # finding the nearest is slow, and only so many faults are shown
        hint = f"; {suggestion(name, self._names)}" if self._hints >= 0 else ""
        return f"{name!r:.60} is not among the {among}{hint}"

    def list_faults(self, place: Place, names: Any) -> Iterator[Fault]:
        if names is not None and not is_sequence(names):
            yield Fault(place, f"must be a list of {self._kind} names, not {names!r:.60}")
        else:
            yield from (Fault(place, cause) for name in names or () if (cause := self.fault(name)))

    def map_faults(self, place: Place, values: Any, test: Test) -> Iterator[Fault]:
        if values is not None and not isinstance(values, Mapping):
            yield Fault(place, f"must give a value for each {self._kind}, not {values!r:.60}")
            return
        for name, value in (values or {}).items():
            if cause := self.fault(name) or test(value):
                yield Fault((*place, str(name)), cause)


def _capacity_test(sized: bool) -> Test:
    """Without sizes a capacity counts jobs, so 2.5 is a slip."""
    if sized:
        return _size_fault
    return lambda value: number_fault(value, 1, limits.BATCH_SIZE, whole=True)


def _size_fault(value: Any) -> str | None:
    return number_fault(value, 1 / limits.MAGNITUDE, limits.BATCH_SIZE, positive=True)


def _span_fault(value: Any) -> str | None:
    return number_fault(value, 0)


def _limit_fault(value: Any, whole: bool = False) -> str | None:
    return None if _is_unlimited(value) else number_fault(value, 0, whole=whole)


def _is_unlimited(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value == math.inf)


def _rule_faults(stages: Sequence[Stage], families: _Names, sized: bool) -> Iterator[Fault]:
    capacity = _capacity_test(sized)
    stage_names: set[str] = set()
    machine_names: set[str] = set()
    for index, stage in enumerate(stages):
        at: Place = ("stages", index)
        yield from _own_name_faults((*at, "name"), stage.name, stage_names)
        yield from families.map_faults((*at, "batch_sizes"), stage.batch_sizes, capacity)
        yield from families.map_faults((*at, "setups"), stage.setups, _span_fault)
        yield from families.map_faults((*at, "changeovers"), stage.changeovers, lambda _: None)
        if isinstance(stage.changeovers, Mapping):
            for source, times in stage.changeovers.items():
                yield from families.map_faults((*at, "changeovers", source), times, _span_fault)
        if isinstance(stage.max_wait, Mapping):
            yield from families.map_faults((*at, "max_wait"), stage.max_wait, _limit_fault)
        elif cause := _limit_fault(stage.max_wait):
            yield Fault((*at, "max_wait"), cause)
        if cause := _limit_fault(stage.buffer, whole=True):
            yield Fault((*at, "buffer"), cause)
        for number, machine in enumerate(stage.fleet):
            place = (*at, "machines", number)
            if isinstance(machine, Machine):
                yield from _own_name_faults((*place, "name"), machine.name, machine_names)
                yield from _machine_faults(place, machine, families, capacity)
            else:
                fields = ", ".join(Machine.__dataclass_fields__)
                yield Fault(place, f"must be Machine({fields}), not {machine!r:.60}")


def _own_name_faults(place: Place, name: Any, seen: set[str]) -> Iterator[Fault]:
    if name is None:
        return
    if cause := name_fault(name):
        yield Fault(place, cause)
    elif name in seen:
        yield Fault(place, f"{name!r} is repeated")
    else:
        seen.add(name)


def _machine_faults(at: Place, machine: Machine, families: _Names, size: Test) -> Iterator[Fault]:
    if machine.batch_size is not None and (cause := size(machine.batch_size)):
        yield Fault((*at, "batch_size"), cause)
    yield from families.list_faults((*at, "families"), machine.families)
    yield from families.map_faults((*at, "times"), machine.times, processing_fault)
    if cause := _span_fault(machine.free_at):
        yield Fault((*at, "free_at"), cause)
    if machine.family is not None and (cause := families.fault(machine.family)):
        yield Fault((*at, "family"), cause)
    if not is_sequence(machine.down):
        yield Fault((*at, "down"), f"must be a list of [from, to], not {machine.down!r:.60}")
        return
    for index, span in enumerate(machine.down):
        if not is_sequence(span) or len(span) != 2:
            yield Fault((*at, "down", index), f"must be [from, to], not {span!r:.60}")
        elif cause := number_fault(span[0]) or number_fault(span[1]):
            yield Fault((*at, "down", index), cause)
        elif span[1] < span[0]:
            cause = f"ends at {span[1]:.10g}, before it starts at {span[0]:.10g}"
            yield Fault((*at, "down", index), cause)


def _family_faults(families: Families, stages: int) -> Iterator[Fault]:
    for name, times in families.items():
        if cause := name_fault(name):
            yield Fault(("families",), f"a name {cause}")
        else:
            yield from _time_faults(("families", name), times, stages)


def _time_faults(place: Place, times: Any, stages: int) -> Iterator[Fault]:
    if not is_sequence(times) or len(times) != stages:
        yield Fault(place, f"needs one processing time for each of {stages} stages")
        return
    for stage, time in enumerate(times):
        if time is not None and (cause := processing_fault(time)):
            yield Fault((*place, stage), cause)


def _job_faults(jobs: Sequence[Job], families: _Names, stages: Sequence[Stage]) -> Iterator[Fault]:
    names = (getattr(machine, "name", None) for stage in stages for machine in stage.fleet)
    machines = _Names("machine", (name for name in names if isinstance(name, str)))
    seen: set[str] = set()
    for index, job in enumerate(jobs):
        at: Place = ("jobs", index)
        if job.id is None:
            yield Fault((*at, "id"), str(name_fault(job.id)))
        yield from _own_name_faults((*at, "id"), job.id, seen)
        if cause := families.fault(job.family):
            yield Fault((*at, "family"), cause)
        for field, least in LEAST.items():
            value = getattr(job, field)
            if (cause := number_fault(value, least)) and not (
                field == "due" and _is_unlimited(value)
            ):
                yield Fault((*at, field), cause)
        if not job.__dict__:
            continue
        if cause := _size_fault(job.size):
            yield Fault((*at, "size"), cause)
        if cause := number_fault(job.first_stage, 1, whole=True):
            yield Fault((*at, "first_stage"), cause)
        elif job.first_stage > len(stages):
            yield Fault((*at, "first_stage"), f"there are only {len(stages)} stages")
        if job.times is not None:
            yield from _time_faults((*at, "times"), job.times, len(stages))
        yield from machines.list_faults((*at, "machines"), job.machines)


def _table_faults(
    stages: Sequence[Stage], families: Collection[str], jobs: Sequence[Job]
) -> Iterator[Fault]:
    fleet = [machine for stage in stages for machine in stage.fleet]
    changing = sum(bool(stage.changeovers) for stage in stages)
    special = sum(machine.families is not None or bool(machine.times) for machine in fleet)
    lists = len({job.machines for job in jobs if job.machines})
    cells = {
        "families × families × stages with changeovers": len(families) ** 2 * changing,
        "families × machines with their own families or times": len(families) * special,
        "machines × the jobs' different lists of them": lists * sum(s.machines for s in stages),
    }
    for what, count in cells.items():
        if count > limits.TABLE_CELLS:
            cause = f"{what} come to {count:,}, past the limit of {limits.TABLE_CELLS:,}"
            yield Fault(("stages",), cause)
    if (spans := sum(len(machine.down) for machine in fleet)) > limits.DOWNTIMES:
        yield Fault(("stages",), f"{spans:,} downtimes are past the limit of {limits.DOWNTIMES:,}")


def _range_faults(
    stages: Sequence[Stage], families: Families, jobs: Sequence[Job]
) -> Iterator[Fault]:
    """The horizon is no earlier than the end of the jobs run one at a time."""
    fleet = [machine for stage in stages for machine in stage.fleet]
    own = [time for machine in fleet for time in (machine.times or {}).values()]
    times = [time for job in jobs for time in route(job, families) if time is not None]
    moments = [job.release for job in jobs] + [machine.free_at for machine in fleet]
    moments += [end for machine in fleet for _, end in machine.down]
    tables = [t for s in stages for t in (s.setups, *(s.changeovers or {}).values()) if t]
    extra = max((max(table.values()) for table in tables), default=0) + max(own, default=0)
    horizon, shortest = max(moments) + sum(times) + extra * len(times), min(times + own)
    if horizon > limits.TIME_RANGE * shortest:
        yield Fault(
            ("families",),
            f"the horizon {horizon:g} is past the limit of {limits.TIME_RANGE:g} times the "
            f"shortest processing time, {shortest:g}",
        )
