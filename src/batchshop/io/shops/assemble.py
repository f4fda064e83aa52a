"""The last step of every instance reader."""

from collections.abc import Mapping, Sequence

from batchshop.errors import InputError
from batchshop.problem.calendar import Calendar
from batchshop.problem.instance import Instance
from batchshop.problem.parts import Job, Stage


def assemble(
    name: str,
    stages: Sequence[Stage],
    families: Mapping[str, Sequence[float]],
    jobs: Sequence[Job],
    calendar: Calendar | None = None,
) -> Instance:
    """A valid instance, or an error that names the file."""
    try:
        instance = Instance(stages, families, jobs)
    except InputError as error:
        raise InputError(name + str(error).removeprefix("instance")) from None
    if calendar:
        shop = instance.arrays
        horizon = shop.release.max() + shop.processing[:, shop.family].sum()
        try:
            for time in (shop.due.min(), shop.due.max(), horizon):
                calendar.moment(time)
        except OverflowError:
            raise InputError(
                f"{name}: in {calendar.time_unit}, its times reach outside the years 1 to 9999"
            ) from None
        instance.calendar = calendar
    return instance
