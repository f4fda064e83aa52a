"""Dates and times for an instance whose methods see only numbers."""

from bisect import bisect
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from batchshop.errors import InputError, suggestion

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
# Weekly shifts follow the changes of the clocks for so many weeks from the start: fifty years.
WEEKS_AHEAD = 2609


class Calendar(NamedTuple):
    """Time 0 is `start`, and time counts in `time_unit`, a key of SECONDS."""

    start: datetime
    time_unit: str

    @property
    def zone(self) -> ZoneInfo | None:
        """The shop's clock, if `start` is in a zone with a name rather than at a fixed offset."""
        zone = self.start.tzinfo
        return zone if isinstance(zone, ZoneInfo) and zone.key else None

    def time(self, moment: datetime) -> float:
        """Return the shop's time of a date and time."""
        elapsed = _steady(moment) - _steady(self.start)
        return elapsed / timedelta(seconds=SECONDS[self.time_unit])

    def moment(self, time: float) -> datetime:
        """Return the date of a time, to the millisecond, as much as a spreadsheet holds."""
        elapsed = timedelta(milliseconds=round(time * SECONDS[self.time_unit] * 1000))
        moment = _steady(self.start) + elapsed
        return moment.astimezone(self.start.tzinfo) if moment.tzinfo else moment

    def local(self, time: float) -> datetime:
        """Return what the shop's clock shows at a time; with an offset if it shows that twice."""
        moment = self.moment(time)
        if self.zone and moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
            return moment.replace(tzinfo=None)
        return moment

    def clock_changes(self) -> list[tuple[float, float]]:
        """List each time at which the clocks change, and how far they are then from the start's."""
        if not (zone := self.zone):
            return []

        def offset(second: int) -> timedelta:
            moment = _steady(self.start).replace(microsecond=0) + timedelta(seconds=second)
            return moment.astimezone(zone).utcoffset() or timedelta(0)

        unit, week, changes = SECONDS[self.time_unit], 7 * SECONDS["days"], []
        with suppress(OverflowError):  # the calendar ends with the year 9999
            for begin in range(0, WEEKS_AHEAD * week, week):
                if (before := offset(begin)) != offset(begin + week):
                    seconds = range(begin, begin + week + 1)
                    second = seconds[bisect(seconds, False, key=lambda s: offset(s) != before)]
                    time = (second - self.start.microsecond / 1e6) / unit
                    changes.append((time, (offset(second) - offset(0)).total_seconds() / unit))
        return changes


def named_zone(name: object) -> ZoneInfo:
    """Return the zone of the IANA database that has this name, in any letter case."""
    zones = _zones()
    wanted = str(name).strip().lower().replace(" ", "_")
    if wanted in zones:
        return ZoneInfo(zones[wanted])
    city = [zone for key, zone in zones.items() if key.endswith(f"/{wanted}")]
    hint = f"did you mean {city[0]!r}?" if city else suggestion(name, zones.values())
    if not hint.startswith("did you mean"):
        hint = "give a name such as Europe/Berlin or UTC"
    raise InputError(f"unknown time zone {name!r:.60}; {hint}")


def on_clock(moment: datetime, zone: ZoneInfo) -> datetime:
    """Put a moment on a zone's clock. Without an offset, the clock must show it just once."""
    try:
        if moment.tzinfo:
            return moment.astimezone(zone)
        first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        gap = _steady(second) - _steady(first)
    except OverflowError:
        raise InputError(f"{moment} is outside the years 1 to 9999") from None
    if gap < timedelta(0):
        raise InputError(f"{moment} does not exist in {zone.key}: the clocks go forward past it")
    if gap:
        raise InputError(
            f"{moment} exists twice in {zone.key}, as the clocks go back; "
            f"write {first} for the first or {second} for the second"
        )
    return first


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in sorted(available_timezones() - {"localtime"})}


def _steady(moment: datetime) -> datetime:
    """Convert a moment to UTC, since Python's arithmetic within a zone ignores clock changes."""
    return moment.astimezone(UTC) if moment.tzinfo else moment
