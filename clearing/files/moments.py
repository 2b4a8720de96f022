"""When each row of a table is, as the table itself says it."""

import logging
import re
from array import array
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cache, partial

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.errors import InputError
from clearing.files.row_times import RowReader, RowTime
from clearing.files.sheet import Parts, rows_of
from clearing.files.time_cells import DAY_MINUTES, NO_DAY
from clearing.files.time_columns import TimeColumns
from clearing.files.time_headers import BEGINNING, ENDING
from clearing.files.totals import is_summary_label
from clearing.files.zones import SUMMER, WINTER, offsets_and_clock, zone_named

log = logging.getLogger(__name__)

SHOWN_FAULTS = 5
MOST_PERIODS_IN_AN_HOUR = 60


@dataclass(frozen=True)
class Moments:
    """Each array has one value for each row that has a time. A row of totals has none."""

    source: str
    noun: str  # what a message calls a row
    row: Ints  # its number, as the user sees it
    place: Ints  # among all of the table's rows, from 0
    day: Ints | None  # an ordinal
    minute: Floats | None  # of that day, as it is written. With no days, it may count on past midnight
    period: Ints | None  # from 0, in that day or in the table. Only where there are no minutes
    offset: Floats  # minutes ahead of UTC, or NaN
    length: Floats  # the minutes of its range, or NaN
    repeat: Ints  # its mark, a Repeat
    blanks: Callable[[], Mask]  # by place: whether the row has no values. The first call reads the table again
    is_in_hours: bool  # whether the minutes are from the numbers of hours
    marks: str  # BEGINNING or ENDING, where that is certain
    zone: tzinfo | None

    def __len__(self) -> int:
        return len(self.row)

    def where(self, at: int) -> str:
        return f"{self.source}: {self.noun} {self.row[at]}: time"

    @property
    def wall(self) -> Floats:
        """Minutes on the wall clock, since day 0."""
        days = np.zeros(len(self)) if self.day is None else self.day.astype(float) * DAY_MINUTES
        return days if self.minute is None else days + self.minute

    @property
    def step(self) -> float | None:
        """The commonest number of minutes between rows. None if that cannot be told."""
        if self.period is not None:
            return None
        gaps, counts = np.unique(np.diff(np.unique(self.wall)).round(3), return_counts=True)
        if len(gaps):
            return float(gaps[counts.argmax()])
        return 60 if self.is_in_hours else None

    @property
    def has_end_of_day(self) -> bool:
        """Whether it writes midnight as 24:00, and never as 00:00."""
        return self.minute is not None and bool((self.minute == DAY_MINUTES).any() and self.minute.all())

    @property
    def runs_to_midnight(self) -> bool:
        """Whether it begins one step after a midnight and ends on one, as stamps that end their intervals do."""
        wall, step = self.wall, self.step
        if self.minute is None or not step or step >= DAY_MINUTES:
            return False
        first, last = (wall[0], wall[-1]) if self.day is None else (wall.min(), wall.max())
        return bool(abs(first % DAY_MINUTES - step) < 1e-3 and last % DAY_MINUTES == 0)


def read_moments(table: Parts, columns: TimeColumns, values: Collection[int] = (), noun: str = "row") -> Moments:
    """`values` are the columns that a row leaves blank if it only stands for an hour that the clocks skip."""
    source, settings, used = str(table.first.path), table.first.settings, columns.used.keys()
    if not used:
        raise InputError(f"{source}: time: its cells are not dates, times or numbers of periods")
    reader, read = _read_rows(table, columns, noun)
    row, place, day, minute, period, offset, length, repeat, zones = read
    marks = settings.stamps or reader.marks or columns.marks
    is_in_hours = "hour" in used and "minute" not in used
    has_minutes = bool(used & {"stamp", "clock", "hour", "minute"} or minute.any())
    if is_in_hours and not marks:
        marks = _marks_of_hours(minute)
    has_period = "period" in used
    if period.min() > 0:  # they are counted from 1
        period = period - 1
    if has_period and has_minutes and period.max() < MOST_PERIODS_IN_AN_HOUR:
        minute, is_in_hours, has_period = minute + period * 60 / (period.max() + 1), True, False
        length = length / (period.max() + 1)
    elif has_period:
        has_minutes = False
    if is_dated := bool(used & {"stamp", "date"} or used >= {"year", "month", "day"}):
        if (day == NO_DAY).any():
            raise InputError(f"{source}: {noun} {row[(day == NO_DAY).argmax()]:.0f}: time: has no date")
    elif used & {"year", "month", "day"}:  # they only say which rows share a day
        later = np.unique(day, return_inverse=True)[1]
        minute, period = minute + later * DAY_MINUTES, period + later * (period.max() + 1)
        has_period |= not has_minutes
    named_offsets, clock = _zones(source, reader, columns, day if is_dated else day[:0])
    is_zoned = bool(clock or columns.zone or settings.timezone or len(reader.zones) > 1) or not np.isnan(offset).all()
    _warn_of_title(source, table.first.title, is_zoned, is_marked=bool(marks) or reader.has_ranges)
    return Moments(
        source=source,
        noun=noun,
        row=row.astype(int),
        place=place.astype(int),
        day=day.astype(int) if is_dated else None,
        minute=minute if has_minutes else None,
        period=period.astype(int) if has_period else None,
        offset=np.where(np.isnan(offset), named_offsets[zones.astype(int)], offset),
        length=length,
        repeat=repeat.astype(int),
        blanks=cache(partial(_blanks, table, values)),
        is_in_hours=is_in_hours and has_minutes,
        marks=BEGINNING if reader.has_ranges else marks,
        zone=clock or zone_named(columns.zone or settings.timezone or ""),
    )


def _read_rows(table: Parts, columns: TimeColumns, noun: str) -> tuple[RowReader, Floats]:
    """By row that has a time: its number, its place, and the fields of its RowTime."""
    first, rows = table.first, partial(table.heads, max(columns.every))
    reader = RowReader(columns, rows, first.settings.date_order, first.is_from_1904)
    read, problems = array("d"), list[str]()
    for place, (number, cells) in enumerate(rows()):
        try:
            read.extend((number, place, *reader.time_of(cells)))
        except (ValueError, OverflowError) as error:
            times = [cells[column] for column in columns.every]
            if not first.settings.every_row and any(map(is_summary_label, times if any(times) else cells[:1])):
                continue
            problems.append(f"{first.path}: {noun} {number}: time: {error}")
        if len(problems) == SHOWN_FAULTS:
            break
    if problems or not read:
        raise InputError(*problems or [f"{first.path}: has no rows"])
    return reader, np.frombuffer(read).reshape(-1, 2 + len(RowTime._fields)).T


def _zones(source: str, reader: RowReader, columns: TimeColumns, days: Floats) -> tuple[Floats, tzinfo | None]:
    """The offset of each zone that the rows name, and the clock that they name, if any.

    After a range or in a column of zones, CET is the clock all year, as ENTSO-E means it. Beside a single time, or
    under a header that says CET/CEST, it is winter time.
    """
    winter_is_clock = (reader.has_ranges or "zone" in columns.used) and "/" not in columns.zone
    try:
        offsets, clock = offsets_and_clock(list(reader.zones), winter_is_clock)
    except ValueError as error:
        raise InputError(f"{source}: time: {error}") from None
    if clock and columns.zone and clock != zone_named(columns.zone):
        raise InputError(f"{source}: time: its header says {columns.zone}, but its rows say {clock}")
    names = {name.casefold() for name in reader.zones}
    if (
        not clock
        and not columns.zone
        and SUMMER.isdisjoint(names)
        and (winter := min(names & WINTER.keys(), default=""))
    ):
        local = zone_named(winter)
        if local and any(local.dst(datetime.fromordinal(int(day)).replace(hour=12)) for day in np.unique(days)):
            log.warning(
                "%s: %s is read as winter time in summer too; if the times follow summer time, name the zone in the "
                "header instead",
                *(source, winter.upper()),
            )
    return np.array(offsets), clock


def _warn_of_title(source: str, title: str, is_zoned: bool, is_marked: bool) -> None:
    """A zone after a number is that of the time at which the file was made."""
    words = re.findall(r"(?<![\d ]) *\b([A-Z]{3,4})\b", title)
    if not is_zoned and (zone := next((word for word in words if word != "WEST" and zone_named(word)), None)):
        log.warning(
            "%s: %s in its title is not read; if that is the zone of its times, set files.timezone", source, zone
        )
    if not is_marked and re.search(r"\bending\b", title, re.IGNORECASE):
        log.warning('%s: its title is not read; if its times end their intervals, set files.stamps = "ending"', source)


def _blanks(table: Parts, values: Collection[int]) -> Mask:
    """Operators also write `-` or `N/A` there."""
    texts = ("".join(cells[column] for column in values) for _, cells in rows_of(table))
    return np.array([bool(values) and not re.search(r"\d", text) for text in texts])


def require_order(table: Parts, columns: TimeColumns, with_blank_rows: bool) -> None:
    """For a table with no times, whose rows count in the order in which they stand."""
    blank, count, last = list[int](), 0, -1
    for part in table.parts():
        blank, count = blank + part.blank_rows, count + len(part.rows)
        for number, cells in part.rows if columns.index is not None else ():
            if (index := cells[columns.index or 0]).isdecimal() and last >= (last := int(index)):
                raise InputError(
                    f"{table.first.path}: row {number}: column 1 has no header, and its numbers do not rise; "
                    "sort the rows, or head it `interval`"
                )
    # In a file that is double-spaced, no blank row stands for a value.
    if with_blank_rows and 0 < len(blank) < max(count - 1, 2):
        raise InputError(f"{table.first.path}: row {blank[0]}: is empty; give its value, or delete the row")


def _marks_of_hours(minute: Floats) -> str:
    """Hours from 0 begin their rows, and hours from 1 or up to 24 end them. Others do not tell."""
    if minute.min() == 0:
        return BEGINNING
    return ENDING if minute.min() == 60 or minute.max() >= DAY_MINUTES else ""
