"""The parts of an instance: machines, stages and jobs. docs/shops.md gives their meaning."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self


@dataclass(frozen=True)
class Machine:
    """A machine that differs from its stage's others, or has a name."""

    name: str | None = None
    batch_size: float | None = None
    families: Sequence[str] | None = None
    times: Mapping[str, float] | None = field(default=None, hash=False)
    free_at: float = 0.0
    family: str | None = None
    down: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "families", _frozen(self.families))
        object.__setattr__(self, "down", _frozen(self.down))


class _Keywords:
    """A named tuple with further fields, which are given by keyword and do not unpack.

    Programs unpack a stage into two values and a job into five, so the tuples cannot grow. Only the
    keywords that differ from the class's defaults are stored.
    """

    keywords: ClassVar[tuple[str, ...]]

    def _keep(self, **given: Any) -> Self:
        for name, value in given.items():
            default = getattr(type(self), name)
            plain = type(value) in (int, float, tuple)
            if value is not None and not (plain and value == default):
                self.__dict__[name] = _frozen(value)
        return self

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | self.__dict__  # type: ignore[misc]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace

    def __eq__(self, other: object) -> bool:
        same = super().__eq__(other)
        return same if same is not True else self.__dict__ == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; use _replace({name}=…)")

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({fields})"


class _Stage(NamedTuple):
    machines: int
    batch_size: Any  # a whole number, unless jobs have sizes


class Stage(_Keywords, _Stage):
    """Machines that each run a batch of one family, whose sizes sum to at most `batch_size`.

    `machines` may be given as a list of Machines. It then holds their count, and `fleet` the list.
    """

    keywords = ("name", "batch_sizes", "setups", "changeovers", "max_wait", "buffer")
    fleet: tuple[Machine, ...] = ()
    name: str | None = None
    batch_sizes: Mapping[str, float] | None = None
    setups: Mapping[str, float] | None = None
    changeovers: Mapping[str, Mapping[str, float]] | None = None
    max_wait: float | Mapping[str, float] | None = None
    buffer: int | None = None

    def __new__(
        cls,
        machines: int | Sequence[Machine],
        batch_size: float | None = None,
        *,
        name: str | None = None,
        batch_sizes: Mapping[str, float] | None = None,
        setups: Mapping[str, float] | None = None,
        changeovers: Mapping[str, Mapping[str, float]] | None = None,
        max_wait: float | Mapping[str, float] | None = None,
        buffer: int | None = None,
    ) -> Self:
        fleet = tuple(map(_machine, machines)) if isinstance(machines, list | tuple) else None
        count: Any = machines if fleet is None else len(fleet)
        stage = tuple.__new__(cls, (count, batch_size))
        return stage._keep(
            fleet=fleet, name=name, batch_sizes=batch_sizes, setups=setups,
            changeovers=changeovers, max_wait=max_wait, buffer=buffer,
        )  # fmt: skip

    def _asdict(self) -> dict[str, Any]:
        fields = super()._asdict()
        return fields | {"machines": fields.pop("fleet")} if self.fleet else fields


class _Job(NamedTuple):
    id: str
    family: str
    release: float
    due: float
    weight: float = 1.0


class Job(_Keywords, _Job):
    """A lot that passes through the stages in order. Without a due date, `due` is infinite."""

    keywords = ("size", "times", "first_stage", "machines")
    size: float = 1
    times: Sequence[float | None] | None = None
    first_stage: int = 1
    machines: Sequence[str] | None = None

    def __new__(
        cls,
        id: str,
        family: str,
        release: float = 0.0,
        due: float | None = None,
        weight: float = 1.0,
        *,
        size: float = 1,
        times: Sequence[float | None] | None = None,
        first_stage: int = 1,
        machines: Sequence[str] | None = None,
    ) -> Self:
        job = tuple.__new__(cls, (id, family, release, math.inf if due is None else due, weight))
        return job._keep(size=size, times=times, first_stage=first_stage, machines=machines)


def route(job: Job, families: Mapping[str, Sequence[float | None]]) -> list[float | None]:
    """A job's time at each stage, before any machine's own; None where it does not visit."""
    times = families[job.family] if job.times is None else job.times
    passed = int(job.first_stage) - 1
    return [None] * passed + list(times[passed:])


def merged(spans: Iterable[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    """Spans of downtime in order, with those that overlap or touch as one, and no empty one."""
    found: list[tuple[float, float]] = []
    for begin, end in sorted((float(begin), float(end)) for begin, end in spans if begin < end):
        if found and begin <= found[-1][1]:
            found[-1] = (found[-1][0], max(found[-1][1], end))
        else:
            found.append((begin, end))
    return tuple(found)


def _machine(given: Any) -> Any:
    """A name or a mapping of fields stands for a Machine. Validation names anything else."""
    if isinstance(given, Mapping) and given.keys() <= Machine.__dataclass_fields__.keys():
        return Machine(**given)
    return Machine(given) if isinstance(given, str) else given


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return tuple(map(_frozen, value))
    return value
