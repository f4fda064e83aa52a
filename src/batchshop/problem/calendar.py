"""Dates and times for an instance whose methods see only numbers."""

from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from batchshop.errors import InputError, suggestion

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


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
        elapsed = _steady(moment) - _steady(self.start)
        return elapsed / timedelta(seconds=SECONDS[self.time_unit])

    def moment(self, time: float) -> datetime:
        """To the millisecond, which is as much as a spreadsheet holds."""
        elapsed = timedelta(milliseconds=round(time * SECONDS[self.time_unit] * 1000))
        moment = _steady(self.start) + elapsed
        return moment.astimezone(self.start.tzinfo) if moment.tzinfo else moment

    def local(self, time: float) -> datetime:
        """As the shop's clock shows it: with an offset only where that alone tells the moment."""
        moment = self.moment(time)
        if self.zone and moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
            return moment.replace(tzinfo=None)
        return moment


def named_zone(name: object) -> ZoneInfo:
    """A zone of the IANA database, in any letter case."""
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
    """A moment without an offset is read on the zone's clock, which must show it just once."""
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
    """Python's arithmetic within one time zone overlooks changes of the clocks."""
    return moment.astimezone(UTC) if moment.tzinfo else moment
