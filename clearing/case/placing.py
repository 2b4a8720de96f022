"""Which row of a series belongs to each interval of a case."""

import logging
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from clearing.arrays import Ints
from clearing.case.clock import clock_of
from clearing.case.elapsed import LONGEST_DAY, elapsed
from clearing.case.ranges import require_lengths
from clearing.case.schema import Settings
from clearing.errors import InputError
from clearing.files.moments import SHOWN_FAULTS, Moments
from clearing.files.time_headers import ENDING
from clearing.words import counted

log = logging.getLogger(__name__)

UNUSED = -1
SET_STAMPS = 'set files.stamps to "beginning" or "ending"'


class Placed(NamedTuple):
    """The rows of a table that are used, in the order of time."""

    rows: Ints  # among the moments
    outside: int  # how many others there are
    first_interval: int = 1


def covering_rows(case: Settings, moments: Moments) -> Ints:
    """Places in the table: one for each interval, or one for each forward period."""
    placed = _counted(moments, must_begin=True) if _is_counted(moments) else _either_way(case, moments)
    if placed.outside:
        log.warning("%s: not read: %s outside the case", moments.source, counted(placed.outside, "row"))
    return moments.place[placed.rows]


def consecutive_rows(case: Settings, moments: Moments) -> tuple[int, Ints]:
    """For an update: the number of its first interval, and the place in the table of each interval's row."""
    if _is_counted(moments):
        placed = _counted(moments, must_begin=False)
        return placed.first_interval, moments.place[placed.rows]
    intervals = intervals_of(case, moments)
    rows = np.argsort(intervals, kind="stable")
    if (wrong := np.flatnonzero(np.diff(intervals[rows]) != 1)).size:
        raise InputError(f"{moments.where(rows[wrong[0] + 1])}: an update has one row for each interval, with no gap")
    require_lengths(case, moments, rows, intervals[rows] - 1, 1)
    return int(intervals.min()), moments.place[rows]


def intervals_of(case: Settings, moments: Moments) -> Ints:
    """Each row's, from 1, in a table that need not cover the case."""
    if moments.period is not None and moments.day is None:
        return moments.period + 1
    if moments.day is None and case.intervals * case.interval_minutes > LONGEST_DAY and not moments.is_in_hours:
        raise InputError(f"{moments.where(0)}: needs a date, since the case is longer than a day")
    if moments.is_in_hours and not moments.marks:
        raise InputError(f"{moments.source}: its hours may count from 0 or from 1; {SET_STAMPS}")
    is_ending = moments.marks == ENDING or (not moments.marks and moments.has_end_of_day)
    intervals, _ = _intervals(case, moments, is_ending, may_repeat=True)
    if (outside := np.flatnonzero(intervals == UNUSED)).size:
        raise InputError(_outside(case, moments, outside[0]))
    return intervals + 1


def _is_counted(moments: Moments) -> bool:
    return moments.day is None and moments.minute is None


def _counted(moments: Moments, must_begin: bool) -> Placed:
    assert moments.period is not None
    first = 0 if must_begin else int(moments.period.min())
    if len(missing := np.setdiff1d(first + np.arange(len(moments)), moments.period)):
        raise InputError(
            f"{moments.source}: interval: no row for {missing[0] + 1}; the column must count up by 1, once each"
        )
    return Placed(np.argsort(moments.period), 0, first + 1)


def _either_way(case: Settings, moments: Moments) -> Placed:
    """Where a table does not say which end of an interval it marks, the reading that fits the case is taken."""
    if moments.marks or moments.minute is None or not case.start:
        return _covering(case, moments, moments.marks == ENDING)
    as_beginning, as_ending = (_tried(case, moments, is_ending) for is_ending in (False, True))
    if isinstance(as_beginning, Placed) and not as_beginning.outside:
        if moments.has_end_of_day and not moments.is_in_hours:
            log.warning("%s: 24:00 is read as the beginning of an interval; to be sure, %s", moments.source, SET_STAMPS)
        return as_beginning
    if moments.has_end_of_day:
        return _covering(case, moments, True)
    if isinstance(as_ending, Placed) and (moments.is_in_hours or moments.runs_to_midnight):
        if isinstance(as_beginning, Placed):
            raise InputError(f"{moments.source}: its times may begin or end their intervals; {SET_STAMPS}")
        if not moments.is_in_hours:
            log.warning("%s: its times are read as the ends of intervals; to be sure, %s", moments.source, SET_STAMPS)
        return as_ending
    if isinstance(as_beginning, Placed):
        return as_beginning
    problems = list(as_beginning.problems)
    if isinstance(as_ending, Placed):
        problems.append(f'{moments.source}: if its times end their intervals, set files.stamps = "ending"')
    raise InputError(*problems)


def _tried(case: Settings, moments: Moments, is_ending: bool) -> Placed | InputError:
    try:
        return _covering(case, moments, is_ending)
    except InputError as error:
        return error


def _covering(case: Settings, moments: Moments, is_ending: bool) -> Placed:
    intervals, skipped = _intervals(case, moments, is_ending)
    inside = np.flatnonzero(intervals != UNUSED)
    if not len(inside):
        raise InputError(_outside(case, moments, 0))
    rows = np.full(case.intervals, UNUSED)
    rows[intervals[inside]] = inside
    step = 1 if (intervals[inside] % case.intervals_per_period).any() else case.intervals_per_period
    if len(missing := np.flatnonzero(rows[::step] == UNUSED) * step):
        more = f" and {counted(len(missing) - 1, 'later time')}" if len(missing) > 1 else ""
        raise InputError(f"{moments.source}: time: no row for {_label(case, missing[0] * case.interval_minutes)}{more}")
    require_lengths(case, moments, inside, intervals[inside], step)
    outside = len(moments) - len(inside) - skipped
    if outside and moments.day is None and (not case.start or len(moments) * (moments.step or 0) > LONGEST_DAY):
        raise InputError(
            f"{moments.source}: has {len(moments):,} rows for {counted(len(inside), 'time')}, "
            "and no dates to choose them by"
        )
    return Placed(rows[::step], outside)


def _intervals(case: Settings, moments: Moments, is_ending: bool, may_repeat: bool = False) -> tuple[Ints, int]:
    """Each row's, from 0, and how many rows stand for an hour that the clocks skip."""
    minutes, faults, clock_faults = elapsed(case, moments, is_ending)
    nearest = np.rint(minutes / case.interval_minutes)
    is_inside = (minutes > -1 / 120) & (minutes < case.intervals * case.interval_minutes - 1 / 120)
    intervals = np.where(is_inside, nearest, UNUSED).astype(int)
    # In winter, a file that keeps one time all year is right all the same.
    is_summer = bool(clock_faults) and _has_summer_time(case)
    faults |= {row: own for row, own in clock_faults.items() if is_summer or is_inside[max(row - 1, 0) : row + 2].any()}
    is_between = is_inside & (abs(minutes - nearest * case.interval_minutes) > 1 / 120)
    for row in np.flatnonzero(is_between)[:SHOWN_FAULTS].tolist():
        faults[row] = f"{_label(case, minutes[row])} is not the beginning of an interval; average or delete such rows"
    is_repeat = is_inside & ~is_between & (not may_repeat)
    is_repeat[np.unique(np.where(is_between, UNUSED, intervals), return_index=True)[1]] = False
    for row in np.flatnonzero(is_repeat)[:SHOWN_FAULTS].tolist():
        faults[row] = f"{_label(case, minutes[row])} is repeated"
    if faults:
        raise InputError(*(f"{moments.where(row)}: {faults[row]}" for row in sorted(faults)[:SHOWN_FAULTS]))
    return intervals, int(np.isnan(minutes).sum())


def _has_summer_time(case: Settings) -> bool:
    clock = clock_of(case)
    days = range(int(case.intervals * case.interval_minutes / 1440) + 2)
    return bool(clock and clock.zone and any((clock.first + timedelta(n)).astimezone(clock.zone).dst() for n in days))


def _outside(case: Settings, moments: Moments, row: int) -> str:
    first, last = _label(case, 0), _label(case, (case.intervals - 1) * case.interval_minutes)
    return f"{moments.where(row)}: it is outside the case, whose intervals begin from {first} to {last}"


def _label(case: Settings, minutes: float) -> str:
    clock = clock_of(case)
    return clock.label(minutes) if clock else f"{round(minutes) // 60:02}:{round(minutes) % 60:02}"
