"""Clock time: when a case's intervals begin, and which of them a series' stamps mean."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from clearing.arrays import Ints
from clearing.case.schema import Settings
from clearing.errors import InputError, quoted, suggestion
from clearing.files.stamps import detect_order, parse_stamp

NO_ROW, SHOWN_STAMPS = -1, 5
TIME_OF_DAY = re.compile(r"\d\d?([:.]\d\d){1,2}\s*([ap]\.?m\.?)?|\d\d?\s*[ap]\.?m\.?", re.IGNORECASE)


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
            instants = _instants(stamp, zone)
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


def time_order(case: Settings, stamps: Callable[[], Iterable[tuple[str, str]]], source: str) -> Ints:
    """The rows of a series in time order, given each row's (place, stamp). They must cover the case exactly."""
    clock = clock_of(case)
    if clock is None:
        raise InputError(f"{source}: has time stamps, so the case needs a start")
    order = case.files.date_order or detect_order(text for _, text in stamps())
    rows, problems, faults = np.full(case.intervals, NO_ROW), list[str](), 0
    for row, (place, text) in enumerate(stamps()):
        try:
            rows[_interval(case, clock, text, order, rows)] = row
        except (ValueError, OverflowError) as error:
            problems += [f"{source}: {place}: time: {error}"] * (faults < SHOWN_STAMPS)
            faults += 1
    if problems:
        raise InputError(*problems, *[f"{source}: and {faults - SHOWN_STAMPS} more stamps"] * (faults > SHOWN_STAMPS))
    step = case.intervals_per_period
    step = 1 if (np.flatnonzero(rows != NO_ROW) % step).any() else step
    if missing := (np.flatnonzero(rows[::step] == NO_ROW) * step).tolist():
        more = f" and {len(missing) - 1} later times" if missing[1:] else ""
        raise InputError(f"{source}: time: no row for {clock.label(missing[0] * case.interval_minutes)}{more}")
    return rows[::step]


def intervals_until(case: Settings, text: str) -> float:
    """How many intervals after the case's start a stamp lies. Raises ValueError, with a message for the user.

    A time of day alone, such as 14:30, must come only once in the case.
    """
    clock = clock_of(case)
    if clock is None:
        raise ValueError(f"{quoted(text)} is a clock time, but the case has no start; give an interval's number")
    step = timedelta(minutes=case.interval_minutes)
    if not TIME_OF_DAY.fullmatch(text):
        instants = _instants(parse_stamp(text, case.files.date_order), clock.zone)
    else:
        end, instants = clock.first + case.intervals * step, []
        for days in range(-1, (end - clock.first).days + 2):
            with suppress(ValueError):
                stamp = parse_stamp(f"{clock.on_the_wall.date() + timedelta(days=days)} {text}")
                instants += [instant for instant in _instants(stamp, clock.zone) if clock.first <= instant <= end]
        if not instants:
            raise ValueError(f"{text} is no time of the case, which runs from {clock.label(0)}; add a date")
        if len(instants) > 1:  # a day's first instant and its last have one time; 24:00 means the last
            unmeant = clock.first if text.startswith("24") else end
            instants = [instant for instant in instants if instant != unmeant]
    if len(instants) > 1:
        raise ValueError(f"{text} happens more than once; give its date and its UTC offset")
    return round((instants[0] - clock.first) / step, 6)


def _interval(case: Settings, clock: Clock, text: str, order: str | None, rows: Ints) -> int:
    """When the clocks go back, the first row with a repeated local time is the earlier one."""
    for instant in _instants(parse_stamp(text, order), clock.zone):
        position = (instant - clock.first) / timedelta(minutes=case.interval_minutes)
        index = round(position)
        if not 0 <= index < case.intervals:
            last = clock.label((case.intervals - 1) * case.interval_minutes)
            raise ValueError(f"{text} is outside the case, whose intervals begin from {clock.label(0)} to {last}")
        if abs(position - index) * case.interval_minutes * 60 > 0.5:
            raise ValueError(f"{text} is not the beginning of an interval")
        if rows[index] == NO_ROW:
            return index
    raise ValueError(f"{text} is repeated")


def _instants(stamp: datetime, zone: tzinfo | None) -> list[datetime]:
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
