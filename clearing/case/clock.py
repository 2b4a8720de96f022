"""Clock time: when a case's intervals begin, and which of them a series' stamps mean."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from clearing.case.schema import Settings
from clearing.errors import quoted, suggestion
from clearing.files.stamps import is_time_of_day, parse_stamp


@dataclass(frozen=True)
class Clock:
    first: datetime  # in UTC
    zone: tzinfo | None  # None: a wall clock that names no place, and never jumps
    on_the_wall: datetime  # `first` as it was written; a midnight that the clocks skip stays midnight

    @classmethod
    def of(cls, start: str, timezone: str | None, date_order: str | None = None) -> "Clock":
        """Raises ValueError, with the field's name leading the message."""
        zone: tzinfo | None = _zone(timezone) if timezone else None
        try:
            stamp = parse_stamp(start, date_order)
            if not 1900 <= stamp.year <= 9000:
                raise ValueError(f"the year {stamp.year} is out of range")
            zone = zone or (UTC if stamp.tzinfo else None)
            instants = instants_of(stamp, zone)
            if len(instants) > 1 and (stamp.time() != time() or ":" in start):
                raise ValueError(f"{start} happens twice in {zone}; add its UTC offset")
        except ValueError as error:
            raise ValueError(f"start: {error}") from None
        return cls(instants[0], zone, stamp.astimezone(zone) if stamp.tzinfo else stamp.replace(tzinfo=zone or UTC))

    def minutes_in_days(self, days: int) -> float:
        """Until the wall clock shows the first time again, so many days on."""
        return ((self.on_the_wall + timedelta(days=days)).astimezone(UTC) - self.first) / timedelta(minutes=1)

    def label(self, minutes: float) -> str:
        local = (self.first + timedelta(seconds=round(minutes * 60))).astimezone(self.zone or UTC)
        return (local if self.zone else local.replace(tzinfo=None)).isoformat()


def clock_of(case: Settings) -> Clock | None:
    return Clock.of(case.start, case.timezone, case.files.date_order) if case.start else None


def interval_labels(case: Settings, intervals: Iterable[int] | None = None) -> list[str] | None:
    """Of all of them, unless `intervals` says which, from 0."""
    clock, chosen = clock_of(case), range(case.intervals) if intervals is None else intervals
    return [clock.label(index * case.interval_minutes) for index in chosen] if clock else None


def intervals_until(case: Settings, text: str) -> float:
    """How many intervals after the case's start a stamp lies. Raises ValueError, with a message for the user.

    A time of day alone, such as 14:30, must come only once in the case.
    """
    clock = clock_of(case)
    if clock is None:
        raise ValueError(f"{quoted(text)} is a clock time, but the case has no start; give an interval's number")
    step = timedelta(minutes=case.interval_minutes)
    if not is_time_of_day(text):
        instants = instants_of(parse_stamp(text, case.files.date_order), clock.zone)
    else:
        end, instants = clock.first + case.intervals * step, []
        for days in range(-1, (end - clock.first).days + 2):
            with suppress(ValueError):
                stamp = parse_stamp(f"{clock.on_the_wall.date() + timedelta(days=days)} {text}")
                instants += [instant for instant in instants_of(stamp, clock.zone) if clock.first <= instant <= end]
        if not instants:
            raise ValueError(f"{text} is no time of the case, which runs from {clock.label(0)}; add a date")
        if len(instants) > 1:  # a day's first instant and its last have one time; 24:00 means the last
            unmeant = clock.first if text.startswith("24") else end
            instants = [instant for instant in instants if instant != unmeant]
    if len(instants) > 1:
        wanted = "its date and its UTC offset" if clock.zone else "its date"
        raise ValueError(f"{text} happens more than once; give {wanted}")
    return round((instants[0] - clock.first) / step, 6)


def instants_of(stamp: datetime, zone: tzinfo | None) -> list[datetime]:
    """In UTC: two where the clocks go back. Raises ValueError, with a message for the user."""
    if stamp.tzinfo:
        if zone is None:
            raise ValueError(f"{stamp.isoformat()} has a UTC offset, so the case needs a timezone")
        return [stamp.astimezone(UTC)]
    zone = zone or UTC
    readings = {stamp.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    instants = sorted(instant for instant in readings if instant.astimezone(zone).replace(tzinfo=None) == stamp)
    if not instants and stamp.time() == time():
        return [stamp.replace(tzinfo=zone).astimezone(UTC)]  # the day begins when the clocks have jumped
    if not instants:
        raise ValueError(f"{stamp.isoformat()} does not exist in {zone}: the clocks skip it")
    return instants


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone: unknown zone {quoted(name)}{suggestion(name, available_timezones())}") from None
