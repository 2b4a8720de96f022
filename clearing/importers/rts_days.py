"""Some days of a series file of RTS-GMLC or Prescient, which may run for a year."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.errors import InputError, quoted
from clearing.files.frames import Rows
from clearing.files.headers import header_key, key_and_unit
from clearing.files.moments import Moments, read_moments
from clearing.files.settings import FileSettings
from clearing.files.sheet import read_sheet
from clearing.files.time_cells import DAY_MINUTES
from clearing.files.time_columns import time_columns
from clearing.files.time_headers import ENDING, is_time_header
from clearing.files.units import Measure
from clearing.words import counted


class DaysOfSeries:
    """The file has a row for each period, or a row for each day with a column for each period."""

    def __init__(self, path: Path, day: date | None, days: int, settings: FileSettings) -> None:
        sheet = read_sheet(path, (), settings)
        self.path, self._header = path, sheet.header
        self._columns = {header_key(cell): column for column, cell in enumerate(sheet.header)}
        named = [column for column, cell in enumerate(sheet.header) if cell[:1].isdigit() or not is_time_header(cell)]
        times = time_columns(str(path), sheet.header, sheet.rows, named if len(named) < len(sheet.header) else ())
        if not times.used:
            raise InputError(f"{path}: header: needs the time, or Year, Month and Day")
        moments = read_moments(sheet, times)
        self._is_wide = moments.minute is None and moments.period is None
        self.day, rows = _chosen(moments, day, days)
        self._rows: Rows = [sheet.rows[place] for place in moments.place[rows]]
        self._data = [each for each in range(len(sheet.header)) if each not in times.every]
        self._style = sheet.number_style(self._data)

    def has(self, name: str) -> bool:
        return self._is_wide or self._column_of(name) is not None

    def values(self, name: str, periods: int, unit: str = "MW") -> list[float]:
        found = self._column_of(name)
        if not self._is_wide and found is None:
            raise InputError(f"{self.path}: header: has no column {quoted(name)}")
        columns = [found] if found and not self._is_wide else [(column, "") for column in self._data]
        place, header, values = "header", self._header[columns[0][0]] if columns else name, list[float]()
        try:
            measures = {column: Measure(unit, stated) for column, stated in columns}
            for number, cells in self._rows:
                for column, measure in measures.items():
                    place, header = f"row {number}", self._header[column]
                    values.append(measure.value(cells[column], self._style))
        except ValueError as error:
            raise InputError(f"{self.path}: {place}: {header}: {error}") from None
        if len(values) != periods:
            raise InputError(
                f"{self.path}: {name}: has {counted(len(values), 'value')} from {self.day} on, not {periods}"
            )
        return values

    def _column_of(self, name: str) -> tuple[int, str] | None:
        """And the unit that its header states."""
        if name in self._header:
            return self._header.index(name), ""
        if (key := header_key(name)) in self._columns:
            return self._columns[key], ""
        units = ((column, key_and_unit(cell, [key])) for column, cell in enumerate(self._header) if name in cell)
        return next(((column, found[1]) for column, found in units if found), None)


def _chosen(moments: Moments, day: date | None, days: int) -> tuple[date | None, Ints]:
    """The first day, and the rows of all the days in the order of time. A file with no dates has only those days."""
    within = _within_day(moments)
    if moments.day is None:
        rows = np.argsort(within, kind="stable")
        if within.min() or len(np.unique(np.diff(within[rows]))) > 1 or len(np.unique(within)) < len(rows):
            raise InputError(f"{moments.source}: its rows have a gap or a repeat")
        return day, rows
    later_days, within = divmod(within, DAY_MINUTES)
    dates = moments.day + later_days if moments.period is None else moments.day
    first, last = (date.fromordinal(int(np.clip(each, 1, date.max.toordinal()))) for each in (dates.min(), dates.max()))
    day, chosen = day or first, list[Ints]()
    for when in (day + timedelta(days=later) for later in range(days)):
        rows = np.flatnonzero(dates == when.toordinal())
        if not len(rows):
            raise InputError(f"{moments.source}: has no rows for {when}; it runs from {first} to {last}")
        chosen.append(rows[np.argsort(within[rows], kind="stable")])
        step = DAY_MINUTES / len(rows) if moments.period is None else 1
        if not np.allclose(within[chosen[-1]], step * np.arange(len(rows))):
            raise InputError(f"{moments.source}: the rows of {when} have a gap or a repeat")
        if len(rows) != len(chosen[0]):
            raise InputError(
                f"{moments.source}: has {counted(len(rows), 'row')} for {when}, but {len(chosen[0])} for {day}"
            )
    return day, np.concatenate(chosen)


def _within_day(moments: Moments) -> Floats:
    """Each row's period, or the minute at which it begins."""
    if moments.minute is None:
        return np.zeros(len(moments)) if moments.period is None else moments.period.astype(float)
    is_ending = moments.marks == ENDING or (not moments.marks and (moments.has_end_of_day or moments.runs_to_midnight))
    row_minutes = 60 if moments.is_in_hours else moments.step or DAY_MINUTES
    return moments.minute - (row_minutes if is_ending else 0)
