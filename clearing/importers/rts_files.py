"""The files of RTS-GMLC and Prescient: tables of records, and series that run for a year."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from clearing.errors import InputError, quoted
from clearing.files.numbers import NumberStyle
from clearing.files.settings import FileSettings
from clearing.files.sheet import Sheet, header_key, read_sheet
from clearing.files.stamps import detect_order, parse_stamp

DATE_KEYS = ("year", "month", "day")
STAMP_KEYS = ("time", "datetime", "timestamp")


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]  # by header key
    style: NumberStyle

    def text(self, column: str, default: str | None = None) -> str:
        cell = self.cells.get(header_key(column), "")
        if not cell and default is None:
            raise InputError(f"{self.place}: {column}: is empty")
        return cell or default or ""

    def bus(self, column: str) -> str:
        """A bus's or a region's number, which a spreadsheet may have given a decimal point."""
        return re.sub(r"^(\d+)[.,]0+$", r"\1", self.text(column, None if "bus" in column.lower() else ""))

    def has(self, column: str) -> bool:
        return self.text(column, "").upper() not in ("", "NA")

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.has(column):
            return default
        try:
            return self.style.parse(self.text(column))
        except ValueError as error:
            raise InputError(f"{self.place}: {column}: {error}") from None

    def items(self, column: str) -> list[str]:
        """A list written like `(Gas CT,Coal)`."""
        return [item.strip() for item in self.text(column, "").strip("()").split(",") if item.strip()]


def find(folder: Path, relative: str) -> Path | None:
    """The file, in whatever letter case: the pointer file does not always spell a folder as it is."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if not path.is_dir():
            return None
        names = sorted(entry.name for entry in path.iterdir() if entry.name.lower() == part.lower())
        if not names and part not in ("", ".", ".."):
            return None
        path /= part if part in names or not names else names[0]
    return path if path.is_file() else None


def read_rows(
    folder: Path, name: str, required: Collection[str], settings: FileSettings, optional: bool = False
) -> list[Row]:
    path = find(folder, name)
    if path is None and optional:
        return []
    sheet = read_sheet(path or folder / name, {header_key(column) for column in required}, settings)
    keys = [header_key(cell) for cell in sheet.header]
    if sheet.rows and (missing := [column for column in required if header_key(column) not in keys]):
        raise InputError(*(f"{sheet.path}: header: {column}: is required" for column in missing))
    style = sheet.number_style(range(len(keys)))
    return [
        Row(f"{sheet.path}: row {number}", dict(zip(keys, cells, strict=True)), style) for number, cells in sheet.rows
    ]


class DaysOfSeries:
    """Some days of a series file. It has a row per period (Year, Month, Day, Period; or a time), or a row per day."""

    def __init__(self, path: Path, day: date | None, days: int, settings: FileSettings) -> None:
        sheet = read_sheet(path, {*DATE_KEYS, *STAMP_KEYS, "period"}, settings)
        self.path, self.header = path, sheet.header
        self.keys = keys = [header_key(cell) for cell in sheet.header]
        by_day: dict[date, list[tuple[float, tuple[int, list[str]]]]] = defaultdict(list)
        for (when, period), row in zip(self._moments(sheet), sheet.rows, strict=True):
            by_day[when].append((period, row))
        if not by_day:
            raise InputError(f"{path}: has no rows")
        self.day, self.rows = day or min(by_day), list[tuple[int, list[str]]]()
        is_stamped = any(key in keys for key in STAMP_KEYS)
        for when in (self.day + timedelta(days=later) for later in range(days)):
            if when not in by_day:
                raise InputError(f"{path}: has no rows for {when}; it runs from {min(by_day)} to {max(by_day)}")
            chosen = sorted(by_day[when])
            periods = [period for period, _ in chosen]
            step = 1440 / len(periods) if is_stamped else 1
            if periods[0] != (0 if is_stamped else 1) or any(b - a != step for a, b in pairwise(periods)):
                raise InputError(f"{path}: the rows of {when} have a gap or a repeat")
            if len(chosen) != len(by_day[self.day]):
                raise InputError(
                    f"{path}: has {len(chosen)} rows for {when}, but {len(by_day[self.day])} for {self.day}"
                )
            self.rows += [row for _, row in chosen]
        self.is_wide = not is_stamped and "period" not in keys
        self.data = [index for index, key in enumerate(keys) if key not in (*DATE_KEYS, *STAMP_KEYS, "period")]
        self.style = sheet.number_style(self.data)

    def has(self, name: str) -> bool:
        return self.is_wide or header_key(name) in self.keys

    def values(self, name: str, periods: int | None = None) -> list[float]:
        if not self.has(name):
            raise InputError(f"{self.path}: header: has no column {quoted(name)}")
        columns = (
            self.data
            if self.is_wide
            else [self.header.index(name) if name in self.header else self.keys.index(header_key(name))]
        )
        values = []
        for number, cells in self.rows:
            for column in columns:
                try:
                    values.append(self.style.parse(cells[column]))
                except ValueError as error:
                    raise InputError(f"{self.path}: row {number}: {self.header[column]}: {error}") from None
        if periods is not None and len(values) != periods:
            raise InputError(f"{self.path}: {name}: has {len(values)} values from {self.day} on, not {periods}")
        return values

    def _moments(self, sheet: Sheet) -> list[tuple[date, float]]:
        """Each row's day, and its period's number or its minute of the day."""
        keys = self.keys
        stamp = next((keys.index(key) for key in STAMP_KEYS if key in keys), None)
        if stamp is None and not set(DATE_KEYS) <= set(keys):
            raise InputError(f"{self.path}: header: needs Year, Month and Day, or time")
        order = (
            None
            if stamp is None
            else sheet.settings.date_order or detect_order(cells[stamp] for _, cells in sheet.rows)
        )
        parts = [keys.index(key) for key in (*DATE_KEYS, "period") if key in keys]
        moments: list[tuple[date, float]] = []
        for number, cells in sheet.rows:
            try:
                if stamp is None:
                    year, month, day, *period = (int(cells[index].removesuffix(".0")) for index in parts)
                    moments.append((date(year, month, day), period[0] if period else 1))
                else:
                    when: datetime = parse_stamp(cells[stamp], order)
                    moments.append((when.date(), when.hour * 60 + when.minute))
            except (ValueError, OverflowError) as error:
                reason = (
                    "Year, Month, Day and Period must be whole numbers that make a date"
                    if stamp is None
                    else f"time: {error}"
                )
                raise InputError(f"{self.path}: row {number}: {reason}") from None
        return moments
