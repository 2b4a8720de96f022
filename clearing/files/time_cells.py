"""One cell that says when: a stamp, a date, a time of day, a range of those, a serial, or an hour's number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from enum import Enum
from math import isnan, nan
from typing import NamedTuple

from clearing.errors import quoted
from clearing.files.stamps import is_time_of_day, parse_stamp
from clearing.files.time_labels import REPEATS, Labelled, Repeat, labelled
from clearing.files.zones import offset_named

DAY_MINUTES = 1440
SERIAL_ZERO, SERIALS = datetime(1899, 12, 30), (20_000, 80_000)  # the years 1954 to 2119
NO_DAY = 0

_COUNT = re.compile(r"(?:(?P<word>[a-z]{1,12}(?: [a-z]+)?)\.? ?)?(?P<number>\d{1,7}(?:[.,]\d+)?) ?(?P<mark>[abh]?)")
_COUNTED = ("he", "hb", "h", "hr", "hour", "hour ending", "hour beginning", "p", "sp", "t", "period", "interval")
_HOURS = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)h?")
_MARKS = {"he": "ending", "hour ending": "ending", "hb": "beginning", "hour beginning": "beginning"}
_RANGE = re.compile(r"(.+?)(?: +(?:-|to|bis) +| *[–—] *|(?<=\d[\dZz])/(?=\d{4}-))(.+)")
_TIGHT_RANGE = re.compile(r"(.*?(\d\d?)[:.](\d\d)) ?- ?(\d\d?)[:.](\d\d)")
# A workbook puts a time of day on the day that it counts from, and 24:00 on the next.
_WORKBOOK_DAYS = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1904-01-01": 0, "1904-01-02": 1}
_WORKBOOK_TIME = re.compile(rf"({'|'.join(_WORKBOOK_DAYS)})[ T](\d\d:\d\d:\d\d)")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_PLAIN_STAMP = re.compile(r"2\d{3}-\d\d-\d\d[ T](?!24)\d\d:[\d:+Z-]+")
_OFFSET = re.compile(r" ?(Z|UTC|GMT|[+-]\d\d:?\d\d)$")
_MIDNIGHT_AT_END = re.compile(r"(?:^|[ Tt])24(?:[:.]00|$)")


class CellKind(Enum):
    STAMP = "a date with a time of day"
    DATE = "a date"
    CLOCK = "a time of day"
    COUNT = "the number of an hour or of a period"


class Moment(NamedTuple):
    day: int  # its ordinal, or NO_DAY
    minute: float  # of the day, as it is written; 24:00 is 1440
    offset: float = nan  # minutes ahead of UTC
    length: float = nan  # of a range, in minutes
    zone: str = ""
    repeat: Repeat = Repeat.NONE


class Count(NamedTuple):
    number: float
    marks: str  # the end of its hour that the cell says it marks, if any
    length: float  # of a range, in hours, or NaN
    zone: str
    repeat: Repeat


def kind_of(cells: Sequence[str]) -> CellKind | None:
    """What most of a column's cells are. None if they do not look like time."""
    cells = [cell for cell in cells if cell]
    is_tight = has_tight_ranges(cells[:3])
    kinds = [_kind(start_of(cell, is_tight)) for cell in cells]
    recognised = sum(kind is not None for kind in kinds)
    if not recognised or 2 * recognised < len(cells):
        return None
    return next((kind for kind in CellKind if kind in kinds), None)


def _kind(cell: str) -> CellKind | None:
    if count_in(cell) is not None and ":" not in cell:
        return CellKind.COUNT
    for order in ("dmy", "mdy"):
        try:
            moment = _instant(cell, order)
        except ValueError:
            continue
        if moment.day == NO_DAY:
            return CellKind.CLOCK
        return CellKind.STAMP if moment.minute else CellKind.DATE
    return None


def count_in(cell: str) -> Count | None:
    """A number such as `7`, `HE07`, `2X` or `06-07`."""
    text, zone, repeat = labelled(cell)
    if hours := _HOURS.fullmatch(text):
        return Count(float(hours[1]), "beginning", (int(hours[2]) - int(hours[1])) % 24, zone, repeat)
    found = _COUNT.fullmatch(text.casefold())
    if not found or (found["word"] and found["word"] not in _COUNTED):
        return None
    number = float(found["number"].replace(",", "."))
    return Count(number, _MARKS.get(found["word"], ""), nan, zone, REPEATS.get(found["mark"], repeat))


def has_tight_ranges(cells: Sequence[str]) -> bool:
    """In `01:00-02:00` the second part is an end if it moves with the first, and else a UTC offset."""
    found = [match for cell in cells if (match := _TIGHT_RANGE.fullmatch(labelled(cell).text))]
    if not found or len(found) < len(cells):
        return False
    lengths = {(60 * (int(each[4]) - int(each[2])) + int(each[5]) - int(each[3])) % DAY_MINUTES for each in found}
    if len({each.group(2, 3) for each in found}) == 1:
        return is_time_of_day(found[0][1])
    return len(lengths) == 1


def start_of(cell: str, is_tight: bool) -> str:
    """The text of its time, or of its range's start, without labels."""
    return cell if not is_tight and _PLAIN_STAMP.fullmatch(cell) else _ends(cell, is_tight)[0].text


def is_serial(cell: str) -> bool:
    return bool((serial := _SERIAL.fullmatch(cell)) and SERIALS[0] <= int(serial[1]) < SERIALS[1])


def moment_in(cell: str, order: str | None, is_tight: bool = False) -> Moment:
    """Of a range, its start. Raises ValueError, with a message for the user."""
    if not is_tight and _PLAIN_STAMP.fullmatch(cell):
        return _instant(cell, order)
    start, *others = (_with_labels(end, order) for end in _ends(cell, is_tight))
    if not others:
        return start
    end = others[0]
    if NO_DAY in (start.day, end.day):
        length = (end.minute - start.minute) % DAY_MINUTES or end.minute - start.minute
    else:
        length = (end.day - start.day) * DAY_MINUTES + end.minute - start.minute
    if not isnan(change := _offset_of(end) - _offset_of(start)):
        length = length - change if start.day and end.day else (length - change) % DAY_MINUTES
    # What stands only after a range is said of all of it.
    zoned = start if start.zone or not isnan(start.offset) else end
    return Moment(start.day, start.minute, zoned.offset, length, zoned.zone, start.repeat or end.repeat)


def _ends(cell: str, is_tight: bool) -> list[Labelled]:
    """The two of a range, or else the one time."""
    whole = labelled(cell)
    if is_tight and (tight := _TIGHT_RANGE.fullmatch(whole.text)):
        return [Labelled(tight[1]), whole._replace(text=f"{tight[4]}:{tight[5]}")]
    found = _RANGE.fullmatch(cell)
    if found and re.search(r"\d[AB]?[:.]\d\d|[ap]m", found[1], re.IGNORECASE):
        return [labelled(found[1]), labelled(found[2])]
    return [whole]


def _with_labels(time: Labelled, order: str | None) -> Moment:
    moment = _instant(time.text, order)
    if abs(moment.offset - offset_named(time.zone)) > 0:
        raise ValueError(f"the UTC offset in {quoted(time.text)} is not that of {time.zone}")
    return moment._replace(zone=time.zone, repeat=time.repeat)


def _offset_of(moment: Moment) -> float:
    return offset_named(moment.zone) if isnan(moment.offset) else moment.offset


def _instant(cell: str, order: str | None) -> Moment:
    if not cell:
        raise ValueError("is empty")
    if _PLAIN_STAMP.fullmatch(cell):
        with suppress(ValueError):
            return _moment_of(datetime.fromisoformat(cell))
    if saved := _WORKBOOK_TIME.fullmatch(cell):
        return Moment(NO_DAY, _instant(saved[2], None).minute + DAY_MINUTES * _WORKBOOK_DAYS[saved[1]])
    is_clock = is_time_of_day(_OFFSET.sub("", cell))
    try:
        stamp = _stamp(f"2000-01-01 {cell}" if is_clock else cell, order)
    except ValueError:
        if is_clock:
            raise ValueError(f"{quoted(cell)} is not a time of day") from None
        raise
    day, minute, offset, *_ = _moment_of(stamp)
    is_end_of_day = not minute and bool(_MIDNIGHT_AT_END.search(cell)) and (is_clock or ":" in cell)
    if is_end_of_day:
        day, minute = day - 1, DAY_MINUTES
    return Moment(NO_DAY if is_clock else day, minute, offset)


def _moment_of(stamp: datetime) -> Moment:
    offset = stamp.utcoffset()
    minute = stamp.hour * 60 + stamp.minute + (stamp.second + stamp.microsecond / 1e6) / 60
    return Moment(stamp.toordinal(), minute, nan if offset is None else offset.total_seconds() / 60)


def _stamp(cell: str, order: str | None) -> datetime:
    if is_serial(cell):
        seconds = 60 if len(cell) < len("45365.541667") else 1  # fewer digits do not fix the second
        return SERIAL_ZERO + timedelta(seconds=seconds * round(float(cell.replace(",", ".")) * 86_400 / seconds))
    if re.fullmatch(r"[12]\d{9}", cell) and not cell.startswith("20"):
        return datetime.fromtimestamp(int(cell), UTC)
    return parse_stamp(cell, order)


def day_of(year: str, month: str, day: str) -> int:
    """Raises ValueError, with a message for the user."""
    try:
        parts = [part.removesuffix(".0") for part in (year, month, day)]
        if parts[1].isdigit():
            return date(*map(int, parts)).toordinal()
        return parse_stamp(" ".join(reversed(parts))).toordinal()
    except (ValueError, OverflowError):
        raise ValueError(f"Year, Month and Day must make a date (got {quoted(f'{year}-{month}-{day}')})") from None
