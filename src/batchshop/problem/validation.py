"""What makes an instance valid. Kernels trust their input, so this is the only gate."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from batchshop import limits

if TYPE_CHECKING:
    from batchshop.problem.instance import Job, Stage

LEAST = {"release": 0.0, "due": -limits.MAGNITUDE, "weight": 0.0}

# What a workbook or an SVG file cannot hold, and a terminal would obey.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Fault(NamedTuple):
    """A cause at a place, such as ("jobs", 3, "weight"). Positions count from 0."""

    place: tuple[str | int, ...]
    cause: str

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place)
        return f"{path[1:]}: {self.cause}"


def number_fault(
    value: Any,
    least: float = -limits.MAGNITUDE,
    most: float = limits.MAGNITUDE,
    *,
    whole: bool = False,
    positive: bool = False,
) -> str | None:
    """Why `value` is not a number in the range, or None if it is one."""
    # Real is slow to ask, and nearly every value is a plain number.
    real = type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))
    if not real or value != value:
        return f"must be a number, not {value!r:.60}"
    number: Any = value
    if positive and number <= 0:
        return f"must be above 0, not {number!s:.60}"
    if number < least:
        return f"must be at least {least:g}, not {number!s:.60}"
    if number > most:
        return f"{number!s:.60} is past the limit of {most:,.0f}"
    if whole and number != math.floor(number):
        return f"must be a whole number, not {number}"
    return None


def processing_fault(value: Any) -> str | None:
    return number_fault(value, 1 / limits.MAGNITUDE, positive=True)


def name_fault(name: Any) -> str | None:
    """Why `name` cannot be a job's id or a family's name, or None if it can."""
    if not isinstance(name, str) or not name.strip():
        return f"must be text that is not blank, not {name!r:.60}"
    if len(name) > limits.NAME_LENGTH:
        return f"is past the limit of {limits.NAME_LENGTH:,} characters"
    return f"{name!r:.60} holds a control character" if _UNPRINTABLE.search(name) else None


def faults(
    stages: Sequence["Stage"], families: Mapping[str, Sequence[float]], jobs: Sequence["Job"]
) -> list[Fault]:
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
    found = [*stage_faults(stages), *_family_faults(families, len(stages))]
    found += _job_faults(jobs, families)
    return found or list(_range_faults(families, jobs))


def stage_faults(stages: Sequence["Stage"]) -> Iterator[Fault]:
    for index, stage in enumerate(stages):
        for field, most in (("machines", limits.MACHINES), ("batch_size", limits.BATCH_SIZE)):
            if cause := number_fault(getattr(stage, field), 1, most, whole=True):
                yield Fault(("stages", index, field), cause)


def _family_faults(families: Mapping[str, Sequence[float]], stages: int) -> Iterator[Fault]:
    for name, times in families.items():
        if cause := name_fault(name):
            yield Fault(("families",), f"a name {cause}")
        elif not _is_sequence(times) or len(times) != stages:
            yield Fault(
                ("families", name), f"needs one processing time for each of {stages} stages"
            )
        else:
            for stage, time in enumerate(times):
                if cause := processing_fault(time):
                    yield Fault(("families", name, stage), cause)


def _is_sequence(value: object) -> bool:
    """Arrays count, though they are no Sequence."""
    ordered = isinstance(value, Sequence) or getattr(value, "ndim", 0) == 1
    return ordered and not isinstance(value, str | bytes)


def _job_faults(jobs: Sequence["Job"], families: Mapping[str, object]) -> Iterator[Fault]:
    seen = set()
    for index, job in enumerate(jobs):
        if cause := name_fault(job.id):
            yield Fault(("jobs", index, "id"), cause)
        elif job.id in seen:
            yield Fault(("jobs", index, "id"), f"{job.id!r} is repeated")
        else:
            seen.add(job.id)
        if not isinstance(job.family, str) or job.family not in families:
            yield Fault(("jobs", index, "family"), f"{job.family!r:.60} is not among the families")
        for field, least in LEAST.items():
            if cause := number_fault(getattr(job, field), least):
                yield Fault(("jobs", index, field), cause)


def _range_faults(
    families: Mapping[str, Sequence[float]], jobs: Sequence["Job"]
) -> Iterator[Fault]:
    horizon = max(job.release for job in jobs) + sum(sum(families[job.family]) for job in jobs)
    shortest = min(min(families[job.family]) for job in jobs)
    if horizon > limits.TIME_RANGE * shortest:
        yield Fault(
            ("families",),
            f"the horizon {horizon:g} is past the limit of {limits.TIME_RANGE:g} times the "
            f"shortest processing time, {shortest:g}",
        )
