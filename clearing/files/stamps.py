"""Dates and times as people type them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from clearing.errors import quoted

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_STAMP = re.compile(
    rf"(?:(?P<weekday>{'|'.join(WEEKDAYS)})[a-z]*\.?,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<gap>[-/., ]+)(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(?P<c>\d{1,4})"
    r"(?:(?:t|,?\s+(?:at\s+)?)(?P<hour>\d{1,2})(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt)?(?P<offset>[+-]\d\d?(?::?\d\d)?)?)?"
)


_CLOCK = re.compile(r"\d\d?([:.]\d\d){1,2}\s*([ap]\.?m\.?)?|\d\d?\s*[ap]\.?m\.?", re.IGNORECASE)


def is_time_of_day(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def needs_order(cell: str) -> bool:
    """Whether it is written with the day or the month first, as numbers."""
    match = _STAMP.fullmatch(cell.lower())
    return bool(match and _is_numeric_year_last(match))


def detect_order(cells: Iterable[str]) -> str | None:
    """`dmy` or `mdy` if some date in the column can be read only that way."""
    for cell in cells:
        match = _STAMP.fullmatch(cell.lower())
        if match and _is_numeric_year_last(match) and max(int(match["a"]), int(match["b"])) > 12:
            return "dmy" if int(match["a"]) > 12 else "mdy"
    return None


def joined_stamp(cells: list[str]) -> str:
    """From one cell, or a date and a time. A workbook gives its dates a midnight, and its times a day in 1899."""
    return cells[0] if len(cells) == 1 else re.sub(r"[ T]00:00:00(?= )| 1899-12-3[01](?= )", "", " ".join(cells))


def parse_stamp(cell: str, order: str | None = None) -> datetime:
    """Raises ValueError, with a message for the user."""
    # fromisoformat takes what follows a full stop for a fraction of a second, so 17.30 must not reach it.
    if not re.search(r"[ T]\d\d\.\d", cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    match = _STAMP.fullmatch(" ".join(cell.lower().split()))
    unreadable = ValueError(f"{quoted(cell)} is not a date and time; write it like 2024-07-15 13:00")
    if not match:
        raise unreadable
    a, b, c = match["a"], match["b"], match["c"]
    if _is_numeric_year_last(match):
        # Dates with full stops put the day first wherever they are used.
        order = order or detect_order([cell]) or ("dmy" if match["gap"] == "." or int(a) == int(b) else None)
        if order is None:
            raise ValueError(f'{cell!r} may have the day or the month first; set files.date_order to "dmy" or "mdy"')
        year, month, day = (c, b, a) if order == "dmy" else (c, a, b)
    elif a.isalpha():
        month, day, year = a, b, c
    elif len(a) == 4:
        year, month, day = a, b, c
    else:
        day, month, year = a, b, c
    try:
        date = datetime(int(year) + (2000 if len(year) == 2 else 0), _month(month), int(day), tzinfo=_zone(match))
        stamp = date + _time_of_day(match)
    except (ValueError, OverflowError):
        raise unreadable from None
    if match["weekday"] not in (None, WEEKDAYS[date.weekday()]):
        raise ValueError(f"{quoted(cell)} names another day of the week than {date:%Y-%m-%d}, a {date:%A}")
    return stamp


def _is_numeric_year_last(match: re.Match[str]) -> bool:
    return match["a"].isdigit() and len(match["a"]) <= 2 and match["b"].isdigit()


def _month(text: str) -> int:
    return int(text) if text.isdigit() else [name.startswith(text) for name in MONTHS].index(True) + 1


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (hour, minute, second) > ((12, 59, 59) if match["half"] else (24, 0, 0)):
        raise ValueError
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(match: re.Match[str]) -> timezone | None:
    if not match["offset"]:
        return UTC if match["zone"] else None
    digits = match["offset"][1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-offset if match["offset"][0] == "-" else offset)
