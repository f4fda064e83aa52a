"""The last step of every instance reader."""

from collections.abc import Mapping, Sequence

import numpy as np

from batchshop.errors import InputError, listing
from batchshop.problem.calendar import Calendar
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage
from batchshop.problem.tables import times_of
from batchshop.problem.validation import faults
from batchshop.problem.values import Fault

Families = Mapping[str, Sequence[float | None]]


def assemble(
    name: str,
    stages: Sequence[Stage],
    families: Families,
    jobs: Sequence[Job],
    calendar: Calendar | None = None,
) -> Instance:
    """A valid instance, or an error that names the file."""
    instance, found = built(stages, families, jobs)
    if not instance:
        raise InputError(listing(name, list(map(str, found))))
    return dated(instance, calendar, name)


def built(
    stages: Sequence[Stage], families: Families, jobs: Sequence[Job]
) -> tuple[Instance | None, list[Fault]]:
    """An instance, or else its faults with their places."""
    try:
        return Instance(stages, families, jobs), []
    except InputError:
        return None, faults(stages, families, jobs)


def dated(instance: Instance, calendar: Calendar | None, name: str) -> Instance:
    """Give the instance its calendar, which must be able to show all its times."""
    if calendar:
        try:
            for time in _extremes(instance):
                calendar.moment(time)
        except OverflowError:
            raise InputError(
                f"{name}: in {calendar.time_unit}, its times reach outside the years 1 to 9999"
            ) from None
        instance.calendar = calendar
    return instance


def _extremes(instance: Instance) -> tuple[float, float]:
    """The earliest moment that the shop names, and one that no sensible schedule passes."""
    shop = instance.arrays
    waits = np.concatenate([shop.release, shop.units["free_at"], shop.down.ravel()])
    dues, times = shop.due[np.isfinite(shop.due)], times_of(shop)
    setup = max(shop.recipes["setup"].max(initial=0), shop.changeovers.max(initial=0))
    slow = shop.unit_times[np.isfinite(shop.unit_times)].max(initial=0)
    horizon = waits.max() + times.sum() + (setup + slow) * np.count_nonzero(times)
    return dues.min(initial=waits.min()), dues.max(initial=horizon)
