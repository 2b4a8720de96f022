"""How long after a case's start each row of a table begins."""

import logging
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.case.clock import Clock, clock_of, instants_of
from clearing.case.repeats import in_order, marked_later, seen_before
from clearing.case.schema import Settings
from clearing.errors import InputError
from clearing.files.moments import Moments
from clearing.files.time_cells import DAY_MINUTES

log = logging.getLogger(__name__)

LONGEST_DAY = DAY_MINUTES + 60
SET_ZONE = "if the file keeps one time all year, set files.timezone"
HOUR_25 = "hour 25 is read as the day's last; if it is the repeated hour, as CAISO may mean it, move it after hour 2"
DAY_ONE = datetime(1, 1, 1)


class Elapsed(NamedTuple):
    minutes: Floats  # NaN for a row that has a fault, or stands for an hour that the clocks skip
    faults: dict[int, str]  # by row
    clock_faults: dict[int, str]  # likewise, on days when the clocks change


def elapsed(case: Settings, moments: Moments, is_ending: bool) -> Elapsed:
    """If `is_ending`, each time or hour marks the end of its row."""
    clock = clock_of(case)
    step = moments.step or case.interval_minutes
    row_minutes = 60 if moments.is_in_hours else step
    wall = moments.wall - (row_minutes if is_ending and moments.minute is not None else 0)
    if moments.day is None and (clock is None or _counts_hours(case, clock, moments, wall)):
        wall = wall if wall.max() >= DAY_MINUTES else wall + DAY_MINUTES * _later_days(wall, 0)
        marked = np.flatnonzero(moments.repeat)[:1].tolist()
        faults = dict.fromkeys(marked, "is marked as a repeated hour, so it needs a date, and the case a timezone")
        return Elapsed(wall - (0 if clock else wall.min()), faults, {})
    if clock is None:
        raise InputError(f"{moments.source}: has time stamps, so the case needs a start")
    if clock.zone is None and (moments.zone or not np.isnan(moments.offset).all()):
        raise InputError(f"{moments.where(0)}: has a zone or a UTC offset, so the case needs a timezone")
    zone = moments.zone or clock.zone or UTC
    if moments.day is None:
        begins = _minutes(clock.first.astimezone(zone).replace(tzinfo=None))
        days = int(begins // DAY_MINUTES) + _later_days(wall, begins % DAY_MINUTES)
        wall = wall + DAY_MINUTES * days
    else:
        days = moments.day if moments.is_in_hours else (wall // DAY_MINUTES).astype(int)
    rows = _Rows(moments, wall, zone)
    order, period_minutes = np.argsort(days, kind="stable"), _period_minutes(case, moments)
    for own in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        if moments.period is not None:
            rows.place_periods(int(days[own[0]]), own, moments.period[own].astype(float) * period_minutes)
        else:
            rows.place_times(int(days[own[0]]), own, step if is_ending or moments.is_in_hours else None)
    in_utc = np.where(np.isnan(moments.offset) | (moments.period is not None), rows.in_utc, wall - moments.offset)
    return Elapsed(in_utc - _minutes(clock.first), rows.faults, rows.clock_faults)


class _Rows:
    def __init__(self, moments: Moments, wall: Floats, zone: tzinfo) -> None:
        self._moments, self._wall, self._zone = moments, wall, zone
        self.in_utc = np.full(len(moments), np.nan)
        self._is_later, self.faults = np.zeros(len(moments), dtype=bool), dict[int, str]()
        self.clock_faults = dict[int, str]()
        if moments.period is None:
            self._is_later, self.faults = marked_later(moments, wall, zone, _stamp)

    def place_periods(self, day: int, rows: Ints, minutes: Floats) -> None:
        """They count on through a change of the clocks, so such a day has fewer or more."""
        begins, ends = self._midnight(day), self._midnight(day + 1)
        offsets = self._moments.offset[rows[np.argsort(minutes)]]
        if not np.isnan(offsets).any():
            begins, ends = day * DAY_MINUTES - offsets[0], (day + 1) * DAY_MINUTES - offsets[-1]
        self.in_utc[rows] = begins + minutes
        self._past_the_day(rows[begins + minutes >= ends], is_usual_day=ends - begins == DAY_MINUTES)

    def place_times(self, day: int, rows: Ints, step: float | None) -> None:
        """Markets number the hours of a day with a change in many ways. Given their `step`, they are only counted."""
        begins, ends, wall = self._midnight(day), self._midnight(day + 1), self._wall[rows]
        if ends - begins == DAY_MINUTES:
            self.in_utc[rows] = wall - day * DAY_MINUTES + begins
            self._past_the_day(rows[wall >= (day + 1) * DAY_MINUTES], is_usual_day=True)
            return
        if step and len(rows) * step > ends - begins < DAY_MINUTES:
            with_values = rows[~self._is_blank(rows)]
            rows = with_values if len(with_values) * step == ends - begins else rows
        is_later = self._is_later[rows] & (ends - begins > DAY_MINUTES)
        if not is_later.any():
            is_later = seen_before(self._wall[rows], runs_backwards=self._wall[0] > self._wall[-1])
        if step and len(rows) * step == ends - begins:
            rows = rows[in_order(self._wall[rows], is_later)]
            self.in_utc[rows] = np.arange(begins, ends, step)
            if self._wall[rows[-1]] >= (day + 1) * DAY_MINUTES and str(self._zone) == "America/Los_Angeles":
                log.warning("%s: %s", self._moments.source, HOUR_25)
        else:
            for at in np.flatnonzero(np.isnan(self._moments.offset[rows])):
                self._place_alone(int(rows[at]), is_later[at])

    def _place_alone(self, row: int, is_later: bool) -> None:
        try:
            self.in_utc[row] = _minutes(instants_of(_stamp(self._wall[row]), self._zone)[-1 if is_later else 0])
        except ValueError as error:
            if not self._is_blank(row):
                self.clock_faults[row] = f"{error}; {SET_ZONE}"

    def _is_blank(self, rows: Ints | int) -> Mask:
        return np.asarray(self._moments.blanks()[self._moments.place[rows]])

    def _past_the_day(self, rows: Ints, is_usual_day: bool) -> None:
        faults, hint = (self.faults, "") if is_usual_day else (self.clock_faults, f"; {SET_ZONE}")
        faults |= dict.fromkeys(rows[:1].tolist(), f"is past the end of its day{hint}")
        self.in_utc[rows] = np.nan

    def _midnight(self, day: int) -> float:
        try:
            return _minutes(instants_of(_stamp(day * DAY_MINUTES), self._zone)[0])
        except OverflowError:
            raise InputError(f"{self._moments.source}: time: a year is out of range") from None


def _counts_hours(case: Settings, clock: Clock, moments: Moments, wall: Floats) -> bool:
    """Whether hours with no date count from the case's start, and are not those of the clock."""
    if not moments.is_in_hours or wall.max() >= LONGEST_DAY:
        return moments.is_in_hours
    length, first = case.intervals * case.interval_minutes, clock.on_the_wall
    if wall.min() != 0 or (first.hour, first.minute) == (0, 0) or wall.max() + (moments.step or 60) != length:
        return length > LONGEST_DAY and wall.max() >= DAY_MINUTES
    if length == DAY_MINUTES:
        raise InputError(
            f"{moments.source}: its hours may count from midnight or from the case's start, {first:%H:%M}; "
            "add a date column, or head them `interval`"
        )
    return True


def _later_days(wall: Floats, first_minute: float) -> Ints:
    """For times with no date. If they repeat, a new day begins wherever they fall back by hours."""
    if len(wall) - len(np.unique(wall)) > len(wall) / 20 + 1:
        return np.asarray(np.cumsum(np.diff(wall, prepend=wall[0]) < -120) + (wall[0] < first_minute))
    return (wall < first_minute).astype(int)


def _period_minutes(case: Settings, moments: Moments) -> float:
    """A file of whole days shows it by their number. Otherwise it is an interval, or a forward period."""
    if moments.period is None or moments.day is None:
        return case.interval_minutes
    counts = np.unique(moments.day, return_counts=True)[1]
    if len(counts) > 2:
        return DAY_MINUTES / float(np.median(counts))
    by_period = case.forward_minutes or case.interval_minutes
    is_by_period = len(moments) * case.intervals_per_period == case.intervals
    return by_period if is_by_period or abs(counts.max() * by_period - DAY_MINUTES) <= 60 else case.interval_minutes


def _minutes(stamp: datetime) -> float:
    return (stamp.replace(tzinfo=None) - DAY_ONE) / timedelta(minutes=1) + DAY_MINUTES


def _stamp(minutes: float) -> datetime:
    return DAY_ONE + timedelta(seconds=round(60 * (minutes - DAY_MINUTES)))
