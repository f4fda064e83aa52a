"""A shop and its jobs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from batchshop.arrays import Floats, Ints
from batchshop.errors import InputError, listing
from batchshop.problem.calendar import Calendar
from batchshop.problem.validation import faults

if TYPE_CHECKING:
    import pandas as pd


class Stage(NamedTuple):
    """Identical machines, each of which runs up to `batch_size` jobs of one family at once."""

    machines: int
    batch_size: int


class Job(NamedTuple):
    """A lot that passes through every stage in order."""

    id: str
    family: str
    release: float
    due: float
    weight: float = 1.0


Record = TypeVar("Record", Stage, Job)


class Arrays(NamedTuple):
    """An instance as kernels take it: read-only, contiguous, and counted from 0."""

    machines: Ints  # [stage]
    batch_size: Ints  # [stage]
    processing: Floats  # [stage, family]
    family: Ints  # [job]
    release: Floats  # [job]
    due: Floats  # [job]
    weight: Floats  # [job]


class Instance:
    """A flexible flow shop with batch machines, and the jobs to schedule in it.

    `families` maps each family's name to its processing time at each stage.
    """

    arrays: Arrays
    job_ids: tuple[str, ...]
    family_names: tuple[str, ...]
    calendar: Calendar | None = None  # set when releases and due dates came as dates

    def __init__(
        self,
        stages: Iterable[Stage],
        families: Mapping[str, Sequence[float]],
        jobs: Iterable[Job],
    ) -> None:
        stages, jobs = _records(Stage, stages, "stages"), _records(Job, jobs, "jobs")
        if not isinstance(families, Mapping):
            raise InputError(f"instance: families must map names to times, not {families!r:.60}")
        if found := [str(fault) for fault in faults(stages, families, jobs)]:
            raise InputError(listing("instance", found))
        number = {name: index for index, name in enumerate(families)}
        arrays = Arrays(
            np.array([stage.machines for stage in stages], np.int64),
            np.array([stage.batch_size for stage in stages], np.int64),
            np.array([list(times) for times in families.values()], np.float64).T.copy(),
            np.array([number[job.family] for job in jobs], np.int64),
            np.array([job.release for job in jobs], np.float64),
            np.array([job.due for job in jobs], np.float64),
            np.array([job.weight for job in jobs], np.float64),
        )
        _fill(self, arrays, [job.id for job in jobs], families)

    @staticmethod
    def from_frame(
        frame: "pd.DataFrame",
        *,
        machines: int | Sequence[int],
        batch_size: int | Sequence[int],
        time_unit: str | None = None,
        start: datetime | str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
    ) -> "Instance":
        """An instance from a job table. The keywords are those of `batchshop.read`."""
        from batchshop.io.options import Options
        from batchshop.io.shops.job_table import from_frame

        return from_frame(
            frame, Options(machines, batch_size, time_unit, start, decimal, date_order)
        )

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(map(Stage, self.arrays.machines.tolist(), self.arrays.batch_size.tolist()))

    @property
    def families(self) -> dict[str, tuple[float, ...]]:
        times = map(tuple, self.arrays.processing.T.tolist())
        return dict(zip(self.family_names, times, strict=True))

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        shop = self.arrays
        names = [self.family_names[index] for index in shop.family]
        numbers = (shop.release.tolist(), shop.due.tolist(), shop.weight.tolist())
        return tuple(map(Job, self.job_ids, names, *numbers))

    def describe_time(self, time: float) -> str:
        """A time as the user wrote theirs: a number, or a date."""
        if self.calendar:
            with suppress(OverflowError, ValueError):
                moment = self.calendar.moment(time)
                return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        return f"{time:.10g}"

    def __repr__(self) -> str:
        stages, families = self.arrays.processing.shape
        return f"<Instance: {len(self.job_ids)} jobs, {families} families, {stages} stages>"


def from_arrays(arrays: Arrays, job_ids: Iterable[str], family_names: Iterable[str]) -> Instance:
    """An instance from data that is known to be valid. Nothing is checked or copied."""
    instance = Instance.__new__(Instance)
    _fill(instance, arrays, job_ids, family_names)
    return instance


def _records(kind: type[Record], items: Any, name: str) -> list[Record]:
    """Each item may also be a plain tuple of the fields, or a mapping of them."""
    wanted = f"{kind.__name__}({', '.join(kind._fields)})"
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"instance: {name} must be a list of {wanted}, not {items!r:.60}")
    records = []
    for index, item in enumerate(items):
        try:
            records.append(kind(**item) if isinstance(item, Mapping) else kind(*item))
        except TypeError:
            raise InputError(
                f"instance: {name}[{index}] must be {wanted}, not {item!r:.60}"
            ) from None
    return records


def _fill(instance: Instance, arrays: Arrays, ids: Iterable[str], names: Iterable[str]) -> None:
    for array in arrays:
        array.setflags(write=False)
    instance.arrays = arrays
    instance.job_ids = tuple(ids)
    instance.family_names = tuple(names)
