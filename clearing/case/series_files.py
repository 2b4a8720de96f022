"""A file or a frame of series: with a column for each, or with a row for each name and time."""

import logging
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from clearing import limits
from clearing.arrays import Floats, Ints
from clearing.case.long_series import VALUE_KEYS, by_name, label_columns
from clearing.case.placing import UNUSED, consecutive_rows, covering_rows
from clearing.case.schema import Settings
from clearing.case.series_names import SeriesNames
from clearing.errors import InputError, first_problems, quoted
from clearing.files.columns import ColumnFile
from clearing.files.frames import NamedFrame
from clearing.files.headers import header_key
from clearing.files.moments import read_moments, require_order
from clearing.files.notes import is_notes, warn_of_skipped
from clearing.files.numbers import NumberStyle
from clearing.files.sheet import Parts, Sheet, SheetReader
from clearing.files.time_columns import TimeColumns, time_columns
from clearing.files.totals import ends_with_sum
from clearing.files.units import PROFILE, SHARES_AS_PERCENT, Measure, per_hour
from clearing.resources.kind import Columns
from clearing.words import counted

log = logging.getLogger(__name__)

SHOWN_FAULTS = 3  # of one column
SKIP_ONE = "list one of its columns in files.skip_columns"


def series_file(
    path: Path | NamedFrame, case: Settings, known: SeriesNames, problems: list[str], label: str, whole: bool
) -> Columns:
    """`whole`: it is to cover the case."""
    most_bytes = limits.CHAINED_FILE_BYTES if _stays_on_disk(case, whole) else limits.FILE_BYTES
    reader = SheetReader(path, {*known.by_key, "series", *VALUE_KEYS}, case.files, label, most_bytes)
    first = reader.first
    data = {column for column, header in enumerate(first.header) if known.meant_by(header)}
    places = {
        column
        for column, header in enumerate(first.header)
        if header_key(header) == "zone" and not known.elements.isdisjoint(first.cells(column))
    }
    times = time_columns(str(path), first.header, first.rows, data | places)
    if (labels := label_columns(first, data | times.every, known)).get("name") is None:
        if reader.most_rows > case.intervals + limits.SPARE_ROWS:
            raise InputError(
                f"{path}: has {reader.most_rows:,} rows; the limit is {limits.SPARE_ROWS:,} more than the case's "
                f"{counted(case.intervals, 'interval')}"
            )
        others = [column for column in range(len(first.header)) if column not in data | times.every]
        notes = [each for each in others if _is_notes(first, each, known)]
        if others and others == notes and not data:
            raise InputError(f"{path}: has no column of values")
        warn_of_skipped(str(path), [first.header[column] for column in notes])
        return _WideTable(reader, times, case, known, whole).columns(sorted(data | {*others} - {*notes}), problems)
    merged = Columns(str(path))
    for group in by_name(reader.whole(), labels, times, known):
        own = [column for column in range(len(group.header)) if column not in times.every and group.header[column]]
        try:
            merge(merged, _WideTable(group, times, case, known, whole).columns(own, problems), problems)
        except InputError:
            if not whole or any(known.meant_by(group.header[column]) for column in own):
                raise
            merged.names |= {group.header[column] for column in own}  # it may have gaps, since the case does not use it
    return merged


def merge(merged: Columns, more: Columns, problems: list[str]) -> None:
    problems += [f"{more.source}: header: {name}: is in another file too" for name in sorted(more.names & merged.names)]
    if merged.names and merged.first_interval != more.first_interval:
        problems.append(f"{more.source}: all of an update's series must begin in the same interval")
    merged.values, merged.names = merged.values | more.values, merged.names | more.names
    merged.first_interval = more.first_interval


def _stays_on_disk(case: Settings, whole: bool) -> bool:
    return whole and case.is_chained


def _is_notes(sheet: Sheet, column: int, known: SeriesNames) -> bool:
    header = sheet.header[column]
    return not known.is_like_a_field(header) and is_notes(header, sheet.cells(column))


class _WideTable:
    def __init__(self, table: Parts, times: TimeColumns, case: Settings, known: SeriesNames, whole: bool) -> None:
        self._table, self._times, self._case, self._known, self._whole = table, times, case, known, whole
        self._source, self._header = str(table.first.path), table.first.header

    def columns(self, data: list[int], problems: list[str]) -> Columns:
        meant = {each: self._known.meant_by(self._header[each]) or (self._header[each], "") for each in data}
        names = {column: name for column, (name, _) in meant.items()}
        if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
            raise InputError(*(f"{self._source}: header: {name}: is given twice; {SKIP_ONE}" for name in repeated))
        columns, measures = Columns(self._source, names=set(names.values())), dict[int, Measure]()
        for column, (name, unit) in meant.items():
            try:
                if name in self._known or not self._known.is_like_a_field(name):  # any other is an error
                    measures[column] = self._measure(self._known.get(name, PROFILE), unit)
            except ValueError as error:
                problems.append(f"{self._source}: header: {self._header[column]}: {error}")
        used = [column for column in measures if names[column] in self._known]
        if measures:
            columns.first_interval, rows = self._rows(used or list(measures))
            found = self._numbers(measures, names, rows, problems)
            is_long = _stays_on_disk(self._case, self._whole)
            columns.values = found if is_long else {name: list(values) for name, values in found.items()}
        return columns

    def _measure(self, wanted: str, stated: str) -> Measure:
        """Where every row is an hour, its MWh are its MW."""
        is_hourly = self._case.interval_minutes == 60 and self._case.intervals_per_period == 1
        return Measure(wanted, per_hour(stated) if is_hourly and wanted in ("MW", PROFILE) else stated)

    def _rows(self, data: list[int]) -> tuple[int | None, Ints]:
        """An update's first interval, and the places of the rows that are read, in the order of time."""
        case, table = self._case, self._table
        if self._times.used:
            moments = read_moments(table, self._times, data)
            return (None, covering_rows(case, moments)) if self._whole else consecutive_rows(case, moments)
        count, fitting = 0, (case.intervals, case.intervals // case.intervals_per_period)
        for part in table.parts():
            if (count := count + len(part.rows)) > case.intervals + 1 and len(part.rows) < count:
                raise InputError(
                    f"{self._source}: has more rows than the case's {counted(case.intervals, 'interval')}, "
                    "and no column of times to choose them by"
                )
        require_order(table, self._times, with_blank_rows=not self._whole or count not in fitting)
        if count == len(table.first.rows) and not case.files.every_row and self._ends_with_totals(data):
            place, is_extra = f"{self._source}: row {table.first.rows[-1][0]}", count not in fitting
            what = "is skipped" if is_extra else "is read as an interval all the same"
            log.warning("%s adds up the rows above, and %s; files.every_row = true reads every row", place, what)
            count -= is_extra
        return None, np.arange(count)

    def _ends_with_totals(self, data: list[int]) -> bool:
        sheet = self._table.first
        style = sheet.number_style(data)
        try:
            return all(ends_with_sum([style.parse(cell) for cell in sheet.cells(column)]) for column in data)
        except ValueError:
            return False

    def _numbers(
        self, measures: dict[int, Measure], names: dict[int, str], rows: Ints, problems: list[str]
    ) -> dict[str, Any]:
        """The columns that have no fault."""
        # No element names the others, so nothing in them is a fault of the case.
        needed = [column for column in measures if names[column] in self._known or not self._whole]
        style, file = self._table.number_style(measures), ColumnFile(max(measures) + 1, len(rows))
        places = np.full(rows.max(initial=-1) + 1, UNUSED)  # by row of the table: where it belongs
        places[rows] = np.arange(len(rows))
        faults, done = defaultdict[int, list[str]](list), 0
        for part in self._table.parts():
            own, done = places[done : done + len(part.rows)], done + len(part.rows)
            used = replace(part, rows=[part.rows[row] for row in np.flatnonzero(own != UNUSED)])
            for column in (each for each in measures if used.rows and len(faults[each]) < SHOWN_FAULTS):
                values = _numbers_in(used, column, names[column], measures[column], style, faults[column])
                file.write(column, own[own != UNUSED], values)
            if done >= len(places) or all(len(faults[column]) == SHOWN_FAULTS for column in measures):
                break
        for column, measure in measures.items():
            if measure.is_percent and not faults[column] and 0 < file.column(column).highest <= 0.01:
                faults[column].append(f"{self._source}: {self._header[column]}: {SHARES_AS_PERCENT}")
        problems += first_problems(fault for column in needed for fault in faults[column])
        return {names[column]: file.column(column) for column in measures if not faults[column]}


def _numbers_in(part: Sheet, column: int, name: str, measure: Measure, style: NumberStyle, faults: list[str]) -> Floats:
    plain_values = measure.plain_values(part.cells(column), style)
    if plain_values is not None and abs(plain_values).max(initial=0) <= limits.MAGNITUDE:
        return plain_values
    values = np.zeros(len(part.rows))
    for row, (number, cells) in enumerate(part.rows):
        try:
            values[row] = measure.value(cells[column], style)
            if abs(values[row]) > limits.MAGNITUDE:
                raise ValueError(f"{quoted(cells[column])} is beyond the limit of {limits.MAGNITUDE:g}")
        except ValueError as error:
            faults.append(f"{part.path}: row {number}: {name}: {error}")
            if len(faults) == SHOWN_FAULTS:
                break
    return values
