"""A shop and its jobs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import datetime
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

import batchshop
from batchshop.arrays import Floats
from batchshop.errors import InputError, listing, suggestion
from batchshop.problem import tabulate
from batchshop.problem.calendar import SECONDS, Calendar
from batchshop.problem.features import Feature, features_of
from batchshop.problem.normalise import normal_job, normal_route, normal_stage
from batchshop.problem.objective import Objective
from batchshop.problem.parts import Families, Job, Routes, Stage, steps_of
from batchshop.problem.routes import Router, Visit, family_names_of
from batchshop.problem.shop import BasicShop, Shop
from batchshop.problem.validation import faults

if TYPE_CHECKING:
    import pandas as pd

Part = TypeVar("Part", Stage, Job)


class Instance:
    """A shop of batch machines, and the jobs to schedule in it.

    Parameters
    ----------
    stages
        The stages, in the order in which jobs without a route pass through them.
    families
        Each family's processing time at each stage, or None at a stage that its jobs skip. It may
        be left out if every job has a route.
    jobs
        The jobs.
    routes
        Lists of `Step` by name, for jobs to refer to.
    start, time_unit
        The date and time of time 0, and ``"seconds"``, ``"minutes"``, ``"hours"`` or ``"days"``.
        With them, schedules are shown in dates, and shifts may be weekly.

    Attributes
    ----------
    stages, families, jobs, routes
        What the constructor took, in normal form.

    Raises
    ------
    InputError
        If a part is wrong, or a job fits no machine. The message names each fault and its place.

    Examples
    --------
    >>> jobs = [Job("L1", "oxide", due=30), Job("L2", "nitride", release=2, due=25)]
    >>> Instance([Stage(1, 2), Stage(2, 4)], {"oxide": [10, 15], "nitride": [5, 20]}, jobs)
    <Instance: 2 jobs, 2 families, 2 stages>
    """

    job_ids: tuple[str, ...]
    family_names: tuple[str, ...]  # of all families, also those that only steps name
    routes: Routes = MappingProxyType({})
    features: tuple[Feature, ...] = ()  # the rules that it uses beyond the thesis's
    basic: BasicShop | None = None  # the shop in the thesis's notation, if it has no feature
    objective: Objective | None = None  # set when its file names one
    # The columns of a job table that were not read: a value for each job, by header.
    own_columns: Mapping[str, Sequence[Any]] = MappingProxyType({})
    _calendar: Calendar | None = None

    def __init__(
        self,
        stages: Iterable[Stage],
        families: Families | None = None,
        jobs: Iterable[Job] = (),
        *,
        routes: Routes | None = None,
        start: datetime | None = None,
        time_unit: str | None = None,
    ) -> None:
        stages, jobs = _parts(Stage, stages, "stages"), _parts(Job, jobs, "jobs")
        families = _mapping(families, "families must map names to times")
        routes = _mapping(routes, "routes must map names to lists of steps")
        routes = {name: steps_of(route) for name, route in routes.items()}
        self._calendar = _calendar_of(start, time_unit)
        if found := faults(stages, families, jobs, routes, self._calendar):
            raise InputError(listing("instance", list(map(str, found))))
        self._take(stages, families, jobs, routes)

    def _take(
        self, stages: Sequence[Stage], families: Families, jobs: Sequence[Job], routes: Routes
    ) -> None:
        """Store valid parts in normal form, with what follows from them."""
        self.stages = tuple(map(normal_stage, stages))
        self.jobs = tuple(map(normal_job, jobs))
        self.routes = {name: normal_route(route) for name, route in routes.items()}
        self._families = {
            name: tuple(None if time is None else float(time) for time in times)
            for name, times in families.items()
        }
        self.job_ids = tuple(job.id for job in jobs)
        self.family_names = family_names_of(self.stages, families, self.visits)
        self.features = features_of(self.stages, families, self.jobs, self.routes)
        if not self.features:
            self.basic = _read_only(tabulate.basic_shop_of(self.stages, families, self.jobs))

    @staticmethod
    def from_frame(frame: "pd.DataFrame", **keywords: Any) -> "Instance":
        """Read an instance from a DataFrame that has the columns of a job table.

        Parameters
        ----------
        frame
            A row for each job.
        **keywords
            Those of `batchshop.read`.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If the table or a keyword is wrong.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"job": ["L1"], "family": ["a"], "due": [9], "p1": [4]})
        >>> Instance.from_frame(frame, machines=2, batch_size=4)
        <Instance: 1 jobs, 1 families, 1 stages>
        """
        if isinstance(frame, str | PathLike):
            raise InputError("expected a DataFrame; for a file, use batchshop.read")
        return batchshop.read(frame, **keywords)

    @cached_property
    def shop(self) -> Shop:
        """The tables of operations, jobs, stages and machines that kernels work on."""
        if self.basic:
            return tabulate.of_basic_shop(self.basic)
        return tabulate.of_parts(
            self.stages, self.family_names, self.jobs, self.visits, self.calendar
        )

    @cached_property
    def visits(self) -> list[tuple[Visit, ...]]:
        """Each job's remaining steps, with every default filled in."""
        return list(map(Router(self.stages, self._families, self.routes).visits, self.jobs))

    @cached_property
    def step_count(self) -> int:
        """The rows of a schedule's arrays: the stages, or the steps of the longest route."""
        if Feature.ROUTES not in self.features:
            return len(self.stages)
        return int(self.shop.operations["step"].max()) + 1

    @property
    def calendar(self) -> Calendar | None:
        """The date of time 0 and the unit of time, if the shop came with dates."""
        return self._calendar

    @calendar.setter
    def calendar(self, calendar: Calendar | None) -> None:
        if calendar != self._calendar or (calendar and calendar.zone):
            self.__dict__.pop("shop", None)  # weekly shifts depend on the calendar
        self._calendar = calendar

    @property
    def families(self) -> dict[str, tuple[Any, ...]]:
        """Each family's processing time at each stage, or None at a stage that its jobs skip."""
        return dict(self._families)

    # An instance made by `from_basic_shop` makes these three parts only when they are asked for.

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        assert self.basic
        return tuple(map(Stage, self.basic.machines.tolist(), self.basic.batch_size.tolist()))

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        assert self.basic
        names = [self.family_names[index] for index in self.basic.family]
        numbers = (self.basic.release.tolist(), self.basic.due.tolist(), self.basic.weight.tolist())
        return tuple(map(Job._make, zip(self.job_ids, names, *numbers, strict=True)))

    @cached_property
    def _families(self) -> Mapping[str, tuple[Any, ...]]:
        assert self.basic
        times = map(tuple, self.basic.processing.T.tolist())
        return dict(zip(self.family_names, times, strict=True))

    def machine_name(self, stage: int, machine: int) -> str | None:
        """Return the name of a stage's machine.

        Parameters
        ----------
        stage, machine
            Their numbers, from 1.

        Returns
        -------
        str or None
            None if the machine has no name.

        Raises
        ------
        IndexError
            If there is no such stage.

        Examples
        --------
        >>> from batchshop import Machine
        >>> Instance([([Machine("F1")], 2)], {"a": [5]}, [("L1", "a")]).machine_name(1, 1)
        'F1'
        """
        fleet = self.stages[stage - 1].fleet
        return fleet[machine - 1].name if 1 <= machine <= len(fleet) else None

    def describe_time(self, time: float) -> str:
        """Spell a time as the user wrote theirs: as a number, or as a date.

        Parameters
        ----------
        time
            In the shop's unit, from its time 0.

        Returns
        -------
        str

        Examples
        --------
        >>> from datetime import datetime
        >>> clock = {"start": datetime(2026, 3, 2, 6), "time_unit": "hours"}
        >>> Instance([(1, 2)], {"a": [5]}, [("L1", "a")], **clock).describe_time(1.5)
        '2026-03-02 07:30:00'
        """
        if self.calendar:
            with suppress(OverflowError, ValueError):
                moment = self.calendar.moment(time)
                return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        return f"{time:.15g}" if abs(time) >= 1e6 else f"{time:.10g}"

    def __repr__(self) -> str:
        jobs, families = len(self.job_ids), len(self.family_names)
        return f"<Instance: {jobs} jobs, {families} families, {len(self.stages)} stages>"


def with_parts(instance: Instance, stages: Sequence[Stage], jobs: Sequence[Job]) -> Instance:
    """Return the shop with other stages and jobs that are made from its own. Nothing is checked."""
    changed = Instance.__new__(Instance)
    changed._calendar = instance.calendar
    changed._take(stages, instance.families, jobs, instance.routes)
    return changed


def from_basic_shop(
    basic: BasicShop, job_ids: Iterable[str], family_names: Iterable[str]
) -> Instance:
    """Make an instance of a basic shop that is known to be valid. Nothing is checked or copied."""
    instance = Instance.__new__(Instance)
    instance.basic = _read_only(basic)
    instance.job_ids, instance.family_names = tuple(job_ids), tuple(family_names)
    return instance


def with_start_limits(
    instance: Instance, earliest_start: Floats, latest_start: Floats, queued_from: Floats
) -> Instance:
    """Return a copy whose operations must start within limits, as rescheduling needs.

    The first two arrays are by operation and the third is by job; `shop.py` gives their meaning.
    """
    operations, jobs = instance.shop.operations.copy(), instance.shop.jobs.copy()
    operations["earliest_start"] = np.maximum(operations["earliest_start"], earliest_start)
    operations["latest_start"], jobs["queued_from"] = latest_start, queued_from
    limited = with_shop(instance, instance.shop._replace(operations=operations, jobs=jobs))
    limited.features = (*instance.features, Feature.START_LIMITS)
    return limited


def with_shop(instance: Instance, shop: Shop) -> Instance:
    """Return a copy for methods to work on, whose tables have other numbers in the same rows."""
    changed = copy(instance)
    changed.stages, changed.jobs = instance.stages, instance.jobs
    changed._families = instance._families
    changed.basic, changed.shop = None, tabulate.read_only_shop(*shop)
    return changed


def _parts(kind: type[Part], items: Any, name: str) -> Sequence[Part]:
    """Return stages or jobs, each of which may be given as a tuple or a mapping of its fields."""
    wanted = f"{kind.__name__}({', '.join(kind._fields)})"
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"instance: {name} must be a list of {wanted}, not {items!r:.60}")
    parts = []
    for index, item in enumerate(items):
        try:
            if not isinstance(item, kind):
                item = kind(**item) if isinstance(item, Mapping) else kind(*item)
        except TypeError:
            raise InputError(
                f"instance: {name}[{index}] must be {wanted}, not {item!r:.60}"
            ) from None
        parts.append(item)
    return parts


def _mapping(given: Any, requirement: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"instance: {requirement}, not {given!r:.60}")
    return given or {}


def _calendar_of(start: Any, time_unit: Any) -> Calendar | None:
    if start is None and time_unit is None:
        return None
    if not isinstance(start, datetime):
        raise InputError(f"instance: start must be a datetime, not {start!r:.60}")
    if time_unit not in tuple(SECONDS):
        hint = suggestion(time_unit, SECONDS)
        raise InputError(f"instance: time_unit {time_unit!r:.60} is unknown; {hint}")
    return Calendar(start, time_unit)


def _read_only(basic: BasicShop) -> BasicShop:
    for array in basic:
        array.setflags(write=False)
    return basic
