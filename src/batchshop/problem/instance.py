"""A shop and its jobs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np

from batchshop.arrays import Floats
from batchshop.errors import InputError, listing
from batchshop.problem import tabulate
from batchshop.problem.calendar import Calendar
from batchshop.problem.objective import Objective
from batchshop.problem.parts import Job, Stage
from batchshop.problem.tables import Arrays
from batchshop.problem.validation import faults

Part = TypeVar("Part", Stage, Job)


class Instance:
    """A flexible flow shop with batch machines, and the jobs to schedule in it.

    `families` maps each family's name to its processing time at each stage, or None to skip one.
    """

    arrays: Arrays
    job_ids: tuple[str, ...]
    family_names: tuple[str, ...]
    features: tuple[str, ...] = ()  # the rules that it uses beyond the thesis's, in words
    calendar: Calendar | None = None  # set when releases and due dates came as dates
    objective: Objective | None = None  # set when its file names one
    # The columns of a job table that were not read: a value for each job, by header.
    own_columns: Mapping[str, Sequence[Any]] = MappingProxyType({})
    # Reading is a layer above this one, so `batchshop.public` supplies it.
    from_frame: ClassVar[Callable[..., "Instance"]]

    def __init__(
        self,
        stages: Iterable[Stage],
        families: Mapping[str, Sequence[float | None]],
        jobs: Iterable[Job],
    ) -> None:
        stages, jobs = _parts(Stage, stages, "stages"), _parts(Job, jobs, "jobs")
        if not isinstance(families, Mapping):
            raise InputError(f"instance: families must map names to times, not {families!r:.60}")
        if found := [str(fault) for fault in faults(stages, families, jobs)]:
            raise InputError(listing("instance", found))
        self.stages = tuple(map(tabulate.tidy_stage, stages))
        if any(job.__dict__ for job in jobs):
            self.jobs = jobs = tuple(map(tabulate.tidy_job, jobs))
        self.features = tuple(tabulate.features_of(self.stages, families, jobs))
        to_arrays = tabulate.full_arrays if self.features else tabulate.plain_arrays
        _fill(self, to_arrays(self.stages, families, jobs), [job.id for job in jobs], families)

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(map(Stage, self.arrays.machines.tolist(), self.arrays.batch_size.tolist()))

    @property
    def families(self) -> dict[str, tuple[Any, ...]]:
        times = (tuple(time or None for time in row) for row in self.arrays.processing.T.tolist())
        return dict(zip(self.family_names, times, strict=True))

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        shop = self.arrays
        names = [self.family_names[index] for index in shop.family]
        numbers = (shop.release.tolist(), shop.due.tolist(), shop.weight.tolist())
        return tuple(map(Job._make, zip(self.job_ids, names, *numbers, strict=True)))

    def machine_name(self, stage: int, machine: int) -> str | None:
        """The name of a stage's machine, if it has one. Both count from 1."""
        fleet = self.stages[stage - 1].fleet
        return fleet[machine - 1].name if 1 <= machine <= len(fleet) else None

    def describe_time(self, time: float) -> str:
        """A time as the user wrote theirs: a number, or a date."""
        if self.calendar:
            with suppress(OverflowError, ValueError):
                moment = self.calendar.moment(time)
                return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        return f"{time:.15g}" if abs(time) >= 1e6 else f"{time:.10g}"

    def __repr__(self) -> str:
        stages, families = self.arrays.processing.shape
        return f"<Instance: {len(self.job_ids)} jobs, {families} families, {stages} stages>"


def from_arrays(arrays: Arrays, job_ids: Iterable[str], family_names: Iterable[str]) -> Instance:
    """A plain shop from data that is known to be valid. Nothing is checked or copied."""
    instance = Instance.__new__(Instance)
    _fill(instance, arrays, job_ids, family_names)
    return instance


def already_waiting(instance: Instance, since: Floats) -> Instance:
    """A copy whose jobs have waited in front of their first stage since these times, or ∞."""
    arrays = tabulate.full_arrays(instance.stages, instance.families, instance.jobs)
    changed = copy(instance)
    changed.features = (*instance.features, "jobs that already wait")
    arrays = arrays._replace(since=np.array(since, np.float64))
    _fill(changed, arrays, instance.job_ids, instance.family_names)
    return changed


def _parts(kind: type[Part], items: Any, name: str) -> Sequence[Part]:
    """Each item may also be a plain tuple of the fields, or a mapping of them."""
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


def _fill(instance: Instance, arrays: Arrays, ids: Iterable[str], names: Iterable[str]) -> None:
    for array in arrays:
        array.setflags(write=False)
    instance.arrays = arrays
    instance.job_ids = tuple(ids)
    instance.family_names = tuple(names)
