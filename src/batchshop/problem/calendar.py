"""Dates and times for an instance whose methods see only numbers."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


class Calendar(NamedTuple):
    """Time 0 is `start`, and time counts in `time_unit`, a key of SECONDS."""

    start: datetime
    time_unit: str

    def time(self, moment: datetime) -> float:
        elapsed = _steady(moment) - _steady(self.start)
        return elapsed / timedelta(seconds=SECONDS[self.time_unit])

    def moment(self, time: float) -> datetime:
        """To the millisecond, which is as much as a spreadsheet holds."""
        elapsed = timedelta(milliseconds=round(time * SECONDS[self.time_unit] * 1000))
        moment = _steady(self.start) + elapsed
        return moment.astimezone(self.start.tzinfo) if moment.tzinfo else moment


def _steady(moment: datetime) -> datetime:
    """Python's arithmetic within one time zone overlooks changes of the clocks."""
    return moment.astimezone(UTC) if moment.tzinfo else moment
