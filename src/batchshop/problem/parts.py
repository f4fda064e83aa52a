"""The parts of an instance, as a user states them. docs/shops.md gives their exact meaning."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self

from batchshop.problem.shifts import Shifts
from batchshop.problem.values import frozen

# Each family's processing time at each stage, or None at a stage that its jobs skip.
Families = Mapping[str, Sequence[float | None]]


@dataclass(frozen=True)
class Machine:
    """A machine that has a name, or differs from the others of its stage.

    Parameters
    ----------
    name
        Unique in the shop. Jobs and steps refer to the machine by it.
    batch_size, min_batch_size, shifts
        In place of the stage's.
    families
        The only families that it may run.
    times
        Its own processing time for some families.
    free_at, family
        When it is first free, and the family that it is then set up for.
    down
        Spans ``(from, to)`` in which it does nothing.

    Examples
    --------
    >>> small = Machine("F2", batch_size=100, times={"oxide": 12}, down=[(24, 32)])
    """

    name: str | None = None
    batch_size: float | None = None
    families: Sequence[str] | None = None
    times: Mapping[str, float] | None = field(default=None, hash=False)
    free_at: float = 0.0
    family: str | None = None
    down: Sequence[Sequence[float]] = ()
    shifts: Shifts | None = None
    min_batch_size: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "families", frozen(self.families))
        object.__setattr__(self, "down", frozen(self.down))
        object.__setattr__(self, "shifts", from_mapping(Shifts, self.shifts))


@dataclass(frozen=True)
class Step:
    """One step of a route. One job at one step is an operation.

    Parameters
    ----------
    stage
        The stage's name, or its number from 1.
    family
        The operations of one family may share a batch here, whatever their routes and steps. The
        default is the job's family, else the route's name, else the job's id.
    time
        The processing time. The default is the machine's time for the family, else the family's
        time at the stage. A machine that has neither may not run the step.
    machines
        The names of the only machines that it may use.
    min_wait, max_wait
        The least and the most time from the previous step's end to this one's start. `max_wait`
        is in place of the stage's. Neither applies to a job's first remaining step.
    max_time
        The longest batch that the job can stand.

    Examples
    --------
    >>> gear = [Step("wash", "any", 1), Step("furnace", "temper", 3, max_time=4, max_wait=6)]
    """

    stage: str | int
    family: str | None = None
    time: float | None = None
    _: KW_ONLY
    machines: Sequence[str] | None = None
    min_wait: float = 0.0
    max_wait: float | None = None
    max_time: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "machines", frozen(self.machines))


Routes = Mapping[str, Sequence[Step]]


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
                self.__dict__[name] = frozen(value)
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
    """Parallel machines, each of which runs one batch of one family at a time.

    A stage unpacks into `machines` and `batch_size`, and has its keywords as further attributes.

    Parameters
    ----------
    machines
        A count, or a list of `Machine`. The attribute is always the count; `fleet` has the list.
    batch_size
        The largest sum of job sizes that a batch holds.
    name
        For routes, messages, schedules and charts.
    batch_sizes
        A lower capacity for some families.
    min_batch_size, min_batch_sizes
        The minimum load, for all families and for some. A batch that holds less is short.
    setups
        By family, the time to change to it from another family or from none.
    changeovers, changeover_costs
        By the family before and then the family after: the time of the change, which is in place
        of `setups`, and its cost.
    max_wait
        The longest time from a job's previous end to its start here: a number, or one by family.
    buffer
        The most jobs that may wait in front of the stage at one moment.
    shifts
        When its machines are open.

    Examples
    --------
    >>> machines, batch_size = Stage(3, 4)
    >>> furnaces = Stage([Machine("F1"), Machine("F2")], 150, name="furnace", max_wait=6)
    """

    keywords = (
        "name", "batch_sizes", "setups", "changeovers", "max_wait", "buffer",
        "shifts", "min_batch_size", "min_batch_sizes", "changeover_costs",
    )  # fmt: skip
    fleet: tuple[Machine, ...] = ()
    name: str | None = None
    batch_sizes: Mapping[str, float] | None = None
    setups: Mapping[str, float] | None = None
    changeovers: Mapping[str, Mapping[str, float]] | None = None
    max_wait: float | Mapping[str, float] | None = None
    buffer: int | None = None
    shifts: Shifts | None = None
    min_batch_size: float | None = None
    min_batch_sizes: Mapping[str, float] | None = None
    changeover_costs: Mapping[str, Mapping[str, float]] | None = None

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
        shifts: Shifts | None = None,
        min_batch_size: float | None = None,
        min_batch_sizes: Mapping[str, float] | None = None,
        changeover_costs: Mapping[str, Mapping[str, float]] | None = None,
    ) -> Self:
        fleet = tuple(map(_machine, machines)) if isinstance(machines, list | tuple) else None
        count: Any = machines if fleet is None else len(fleet)
        stage = tuple.__new__(cls, (count, batch_size))
        return stage._keep(
            fleet=fleet, name=name, batch_sizes=batch_sizes, setups=setups,
            changeovers=changeovers, max_wait=max_wait, buffer=buffer,
            shifts=from_mapping(Shifts, shifts), min_batch_size=min_batch_size,
            min_batch_sizes=min_batch_sizes, changeover_costs=changeover_costs,
        )  # fmt: skip

    def _asdict(self) -> dict[str, Any]:
        fields = super()._asdict()
        return fields | {"machines": fields.pop("fleet")} if self.fleet else fields


class _Job(NamedTuple):
    id: str
    family: Any  # text, or None for a job whose route gives the families
    release: float
    due: float
    weight: float = 1.0


class Job(_Keywords, _Job):
    """A job (a lot), which follows its route, or else passes through the stages in order.

    A job unpacks into its first five parameters, and has its keywords as further attributes.

    Parameters
    ----------
    id
        Unique among the jobs.
    family
        Only jobs of one family share a batch. A job with a route may leave it to the steps.
    release, due, weight
        When it is ready, when it is due, and what each unit of tardiness costs. Without a due date
        the job is never late, and the attribute is infinite.
    size
        How much of a batch's capacity it takes.
    times
        For a job without a route: its own time at each stage, or None to skip one.
    first_stage, first_step
        It has passed the earlier stages, or the earlier steps of its route, and reaches this one
        at its release. Both count from 1.
    machines
        The names of the only machines that it may use, at each stage that has one of them.
    route
        The name of one of the instance's routes, or a list of `Step`.
    order
        The customer order that it belongs to, if that was split into several jobs.

    Examples
    --------
    >>> lot = Job("L1", "oxide", release=0, due=30, weight=2, size=25)
    >>> twice = Job("L2", due=40, route=[Step(1, "a", 2), Step(2, "b", 5), Step(1, "a", 2)])
    """

    keywords = ("size", "times", "first_stage", "machines", "route", "first_step", "order")
    size: float = 1
    times: Sequence[float | None] | None = None
    first_stage: int = 1
    machines: Sequence[str] | None = None
    route: str | Sequence[Step] | None = None
    first_step: int = 1
    order: str | None = None

    def __new__(
        cls,
        id: str,
        family: str | None = None,
        release: float = 0.0,
        due: float | None = None,
        weight: float = 1.0,
        *,
        size: float = 1,
        times: Sequence[float | None] | None = None,
        first_stage: int = 1,
        machines: Sequence[str] | None = None,
        route: str | Sequence[Step] | None = None,
        first_step: int = 1,
        order: str | None = None,
    ) -> Self:
        job = tuple.__new__(cls, (id, family, release, math.inf if due is None else due, weight))
        return job._keep(
            size=size, times=times, first_stage=first_stage, machines=machines,
            route=steps_of(route), first_step=first_step, order=order,
        )  # fmt: skip


def machines_of(stage: Stage) -> Sequence[Machine]:
    """List a stage's machines, also if it only counts them."""
    return stage.fleet or [Machine()] * int(stage.machines)


def steps_of(given: Any) -> Any:
    """Return a list of steps with each mapping as a Step. Validation names anything else."""
    if isinstance(given, list | tuple):
        return tuple(from_mapping(Step, step) for step in given)
    return given


def from_mapping(kind: type, given: Any) -> Any:
    """Return the dataclass `kind` if `given` is a mapping of its fields, and else `given`."""
    if isinstance(given, Mapping) and given.keys() <= {each.name for each in fields(kind)}:
        with suppress(TypeError):
            return kind(**given)
    return given


def _machine(given: Any) -> Any:
    """Return the Machine that a name or a mapping stands for. Validation names anything else."""
    return Machine(given) if isinstance(given, str) else from_mapping(Machine, given)
