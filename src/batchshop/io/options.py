"""What a file cannot say for itself."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from batchshop.errors import InputError, suggestion
from batchshop.problem.calendar import SECONDS

DECIMALS = (".", ",")
DATE_ORDERS = ("dmy", "mdy", "ymd")
UNITS = {
    **dict.fromkeys(("seconds", "second", "secs", "sec", "s"), "seconds"),
    **dict.fromkeys(("minutes", "minute", "mins", "min"), "minutes"),
    **dict.fromkeys(("hours", "hour", "hrs", "hr", "h"), "hours"),
    **dict.fromkeys(("days", "day", "d"), "days"),
}


class Options(NamedTuple):
    """The keywords of `batchshop.read`. Messages spell them as the command line does."""

    machines: int | Sequence[int] | None = None
    batch_size: int | Sequence[int] | None = None
    time_unit: str | None = None
    start: datetime | str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def validated(self) -> "Options":
        for name in ("time_unit", "decimal", "date_order", "encoding", "sheet"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{flag(name)} must be text, not {value!r:.60}")
        if self.decimal not in (None, *DECIMALS):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}")
        if self.time_unit is None:
            return self
        if not (unit := UNITS.get(self.time_unit.lower())):
            hint = suggestion(self.time_unit, SECONDS)
            raise InputError(f"unknown --time-unit {self.time_unit!r}; {hint}")
        return self._replace(time_unit=unit)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
