"""The time of one row, from the cells that say it together."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice
from math import isnan, nan
from typing import NamedTuple

from clearing.errors import quoted
from clearing.files.frames import Row
from clearing.files.stamps import detect_order, needs_order
from clearing.files.time_cells import (
    DAY_MINUTES,
    NO_DAY,
    Count,
    Moment,
    count_in,
    day_of,
    has_tight_ranges,
    is_serial,
    moment_in,
    start_of,
)
from clearing.files.time_columns import TimeColumns
from clearing.files.time_labels import Repeat
from clearing.files.units import FLAGS
from clearing.files.zones import zone_in_column

DAYS_TO_1904 = 1462  # from the day that a workbook's serials usually count from
PLACE_VALUES = {"year": 10_000, "month": 100, "day": 1}


class RowTime(NamedTuple):
    day: float
    minute: float
    period: float
    offset: float
    length: float
    repeat: float
    zone: float  # its place in the reader's `zones`


class RowReader:
    """It also gathers what the rows say of the whole table."""

    def __init__(
        self, columns: TimeColumns, rows: Callable[[], Iterable[Row]], order: str | None, is_from_1904: bool
    ) -> None:
        self._used, self._is_from_1904 = columns.used, is_from_1904
        self.marks, self.has_ranges, self.zones = "", False, {"": 0}
        self._date, self._repeats_dates = "", False
        self._texts = [self._used[part] for part in ("stamp", "date", "clock") if part in self._used]
        first = [cells for _, cells in islice(rows(), 3)]
        self._is_tight = any(has_tight_ranges([cells[column] for cells in first]) for column in self._texts)
        self._order = order
        if self._texts and first and not order and needs_order(self._start(first[0])):
            self._order = detect_order(self._start(cells) for _, cells in rows())
        self._moment, self._count = lru_cache(400)(self._read_moment), lru_cache(400)(self._read_count)
        self._day, self._zone = lru_cache(4)(day_of), lru_cache(4)(zone_in_column)

    def time_of(self, cells: list[str]) -> RowTime:
        """Raises ValueError, with a message for the user."""
        used = self._used
        day, minute, offset, length, repeat, zone = float(NO_DAY), 0.0, nan, nan, Repeat.NONE, ""
        for column in self._texts:
            cell = self._filled(cells[column]) if column == used.get("date") and len(used) > 1 else cells[column]
            moment = self._moment(cell, column == used.get("clock"))
            day, minute = day or moment.day, minute + moment.minute
            offset = offset if isnan(moment.offset) else moment.offset
            length = length if isnan(moment.length) else moment.length
            repeat, zone = moment.repeat or repeat, moment.zone or zone
        if "day" in used and "month" in used and "year" in used:
            day = self._day(cells[used["year"]], cells[used["month"]], cells[used["day"]])
        elif "day" in used or "month" in used or "year" in used:
            day = sum(size * self._number(cells[used[part]]) for part, size in PLACE_VALUES.items() if part in used)
        if "hour" in used:
            hour = self._count(cells[used["hour"]])
            minute, length, repeat = minute + 60 * hour.number, 60 * hour.length, hour.repeat or repeat
            zone = hour.zone or zone
        if "minute" in used:
            minute, length = minute + self._number(cells[used["minute"]]), nan
        period = self._number(cells[used["period"]]) if "period" in used else 0.0
        if not period.is_integer():
            raise ValueError(f"{period:g} is not the number of a period")
        if "zone" in used and not zone:
            zone = self._zone(cells[used["zone"]])
        if "repeat" in used and _is_flagged(cells[used["repeat"]]):
            repeat = repeat or Repeat.DST
        return RowTime(day, minute, period, offset, length, repeat, self.zones.setdefault(zone, len(self.zones)))

    def _filled(self, date: str) -> str:
        """A date may stand only in its day's first row, unless the table has shown that it repeats them."""
        self._repeats_dates |= bool(date) and date == self._date
        self._date = date if date or self._repeats_dates else self._date
        return self._date

    def _start(self, cells: list[str]) -> str:
        return start_of(cells[self._texts[0]], self._is_tight)

    def _read_moment(self, cell: str, is_clock: bool) -> Moment:
        if is_clock and re.fullmatch(r"[01]|[01][.,](\d|\d{3,})|0[.,][27]5", cell):  # a spreadsheet's share of a day
            return Moment(NO_DAY, round(float(cell.replace(",", ".")) * DAY_MINUTES))
        if is_clock and (digits := re.fullmatch(r"(\d{1,4})((?: .*|[*Xx])?)", cell)) and not re.search("[Mm]$", cell):
            cell = f"{int(digits[1]) // 100:02}:{int(digits[1]) % 100:02}{digits[2]}"
        moment = moment_in(cell, self._order, self._is_tight)
        self.has_ranges |= not isnan(moment.length)
        return moment._replace(day=moment.day + DAYS_TO_1904) if self._is_from_1904 and is_serial(cell) else moment

    def _read_count(self, cell: str) -> Count:
        if (count := count_in(cell)) is None:
            raise ValueError(f"{quoted(cell)} is not a number" if cell else "is empty")
        self.marks = self.marks or count.marks
        return count

    def _number(self, cell: str) -> float:
        """Only an hour may be a range, or have a label."""
        count = self._count(cell)
        if count.repeat or count.zone or not isnan(count.length):
            raise ValueError(f"{quoted(cell)} is not a number")
        return count.number


def _is_flagged(cell: str) -> bool:
    flags = FLAGS | {"": 0, "0": 0, "1": 1, "dst": 1}
    if cell.casefold() not in flags:
        raise ValueError(f"{quoted(cell)} is neither yes nor no")
    return bool(flags[cell.casefold()])
