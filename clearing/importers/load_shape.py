"""The `--profile` file that makes a day of a single-hour case."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from clearing import limits
from clearing.arrays import Ints
from clearing.case.elapsed import elapsed
from clearing.case.placing import SET_STAMPS, covering_rows
from clearing.case.records import validated
from clearing.case.schema import Settings
from clearing.errors import InputError
from clearing.files.frames import Row
from clearing.files.headers import INDEX, header_key, key_and_unit, names_and_units
from clearing.files.moments import Moments, read_moments, require_order
from clearing.files.notes import is_notes, is_value, warn_of_skipped
from clearing.files.numbers import split_number
from clearing.files.settings import FileSettings
from clearing.files.sheet import Sheet, read_sheet
from clearing.files.time_cells import DAY_MINUTES
from clearing.files.time_columns import time_columns
from clearing.files.time_headers import BEGINNING, ENDING
from clearing.files.totals import ends_with_sum
from clearing.files.units import POWER, PROFILE, SHARES_AS_PERCENT, Measure, per_hour, unit_of
from clearing.importers.grid import Record
from clearing.words import counted

NAME = "load"
HEADERS = {NAME, "demand", "profile", "factor", "forecast", "actual", "mw"}
UNITS = {"factor": "factor", "percent": "%", "mw": "MW"}
LARGEST_FACTOR, LARGEST_PERCENT = 10, 150
ROWS_OF_A_DAY = (96, 288, 1440)  # any other count that divides a day is as likely to be hours


@dataclass(frozen=True)
class ProfileChoice:
    path: Path
    minutes: float | None = None
    unit: str | None = None  # a key of UNITS


def add_load_shape(document: Record, loads: list[Record], choice: ProfileChoice, settings: FileSettings) -> list[str]:
    """Give a case's document its clock, and these of its loads the profile. Returns the notes."""
    total_mw = sum(load["mw"] for load in loads)
    path, sheet = choice.path, _with_header(read_sheet(choice.path, HEADERS, settings))
    known = [column for column, header in enumerate(sheet.header) if key_and_unit(header, HEADERS)]
    times = time_columns(str(path), sheet.header, sheet.rows, known)
    columns = _load_columns(sheet, [column for column in range(len(sheet.header)) if column not in times.every])
    if len(sheet.rows) > limits.INTERVALS:
        raise InputError(f"{path}: {len(sheet.rows):,} rows are over the limit of {limits.INTERVALS:,} intervals")
    if times.used:
        fields, rows, notes = _timed(read_moments(sheet, times, columns.values()), choice.minutes)
    else:
        require_order(sheet, times, with_blank_rows=len(sheet.rows) % 24 > 0)
        fields, rows, notes = {}, np.arange(len(sheet.rows)), []
    sheet = replace(sheet, rows=[sheet.rows[row] for row in rows], style=sheet.number_style(columns.values()))
    if not times.used and not settings.every_row and ends_with_sum(_values(sheet, columns["forecast"], "")):
        raise InputError(
            f"{path}: row {sheet.rows[-1][0]}: is the sum of the rows above; delete it, or add --every-row"
        )
    if "interval_minutes" not in fields:
        fields["interval_minutes"] = choice.minutes or _minutes_of_bare_rows(path, len(rows))
        if not choice.minutes:
            notes.append(f"{path.name} does not say how long a row is; --interval-minutes does.")

    unit = _unit(sheet, columns["forecast"], choice.unit, total_mw)
    is_mw = (known_unit := unit_of(per_hour(unit))) is not None and known_unit.kind == POWER
    if is_mw and total_mw <= 0:
        raise InputError(f"{path}: is in MW, but the case has no load to share that among")
    for label, column in columns.items():
        stated = _stated_unit(sheet, column) or unit
        values = _values(sheet, column, per_hour(stated))
        if per_hour(stated) != stated:  # each row's energy
            values = [mwh * 60 / fields["interval_minutes"] for mwh in values]
        fields[label] = {NAME: [value / total_mw if is_mw else value for value in values]}
    if is_mw:
        meaning = "the total load"
    elif "%" in unit:
        meaning = "percentages of every load"
    else:
        meaning = "factors on every load"
    peak_mw = max(fields["forecast"][NAME]) * total_mw
    length = f"{counted(len(rows), 'interval')} of {counted(fields['interval_minutes'], 'minute')}"
    note = f"{path.name} is read as {meaning}, for {length}. The peak is {peak_mw:,.6g} MW."
    document.update(fields, intervals=len(rows))
    for load in loads:
        load["profile"] = NAME
    return [note, *notes]


def _with_header(sheet: Sheet) -> Sheet:
    """A bare list has none, so that its first value was taken for one."""
    header = sheet.header
    if not header or not is_value(header[-1]):
        return sheet
    is_series = header[-1] == "0" and (len(header) > 1 or len(sheet.rows) % 24 == 0)
    if header == ["0"] and not is_series and (len(sheet.rows) + 1) % 24:
        raise InputError(f"{sheet.path}: row {sheet.top}: 0 may be a header or a value; put the header `load` first")
    if is_series and header[0] in ("0", INDEX, "time"):  # as pandas heads a Series with no name
        return replace(sheet, header=[*header[:-1], NAME])
    rows: list[Row] = [(sheet.top, header), *sheet.rows]
    is_in_digits = all(cell.isdecimal() or not cell for _, cells in rows for cell in cells)
    is_counted = all(cells[0].isdecimal() and cells[-1] for _, cells in rows)
    is_counted = is_counted and set(np.diff([int(cells[0][:9]) for _, cells in rows])) == {1}
    if sheet.delimiter == "," and len(header) == 2 and is_in_digits and not is_counted:  # decimal commas
        return replace(sheet, header=[NAME], rows=[(n, [",".join(filter(None, cells))]) for n, cells in rows])
    counters = ["interval" if is_counted else "time"] * (len(header) - 1)
    return replace(sheet, header=[*counters, NAME], rows=rows)


def _load_columns(sheet: Sheet, others: list[int]) -> dict[str, int]:
    notes = [each for each in others if is_notes(sheet.header[each], sheet.cells(each))]
    data = [column for column in others if column not in notes] or others
    actual = [column for column in data if "actual" in header_key(sheet.header[column])]
    forecast = [column for column in data if column not in actual] or actual[:1]
    if len(forecast) != 1 or len(data) > 2 or not sheet.rows:
        raise InputError(
            f"{sheet.path}: needs one column of load, with perhaps `actual` and the time beside it; "
            "--skip-column leaves others out"
        )
    warn_of_skipped(str(sheet.path), [sheet.header[column] for column in others if column not in data])
    return dict(zip(("forecast", "actual"), [*forecast, *set(data) - set(forecast)], strict=False))


def _values(sheet: Sheet, column: int, unit: str) -> list[float]:
    place, values = f"{sheet.path}: header", list[float]()
    try:
        measure, style = Measure(PROFILE, unit), sheet.number_style([column])
        for number, cells in sheet.rows:
            place = f"{sheet.path}: row {number}"
            values.append(measure.value(cells[column], style))
        if measure.is_percent and 0 < max(values) <= 0.02:
            raise ValueError(SHARES_AS_PERCENT)
    except ValueError as error:
        raise InputError(f"{place}: {sheet.header[column]}: {error}") from None
    return values


def _stated_unit(sheet: Sheet, column: int) -> str:
    header = sheet.header[column]
    in_header = header if unit_of(header) else next((unit for _, unit in names_and_units(header)), "")
    in_cell = split_number(sheet.rows[0][1][column])[1]
    return in_header or (in_cell if unit_of(in_cell) else "")


def _unit(sheet: Sheet, column: int, chosen: str | None, total_mw: float) -> str:
    """Where nothing states it, the values must leave no doubt."""
    if stated := _stated_unit(sheet, column):
        if chosen and unit_of(stated) != unit_of(UNITS[chosen]):
            raise InputError(f"{sheet.path}: is in {stated}, but --profile-unit is {chosen}")
        return stated
    if chosen:
        return UNITS[chosen]
    peak = max(_values(sheet, column, ""))
    if peak > LARGEST_FACTOR and (peak <= LARGEST_PERCENT or not total_mw / 20 < peak < total_mw * 20):
        raise InputError(
            f"{sheet.path}: its peak of {peak:,.10g} may be MW or not, in a case with {total_mw:,.10g} MW of load; "
            "put the unit in the header, as in `load (%)`, or give --profile-unit"
        )
    return "MW" if peak > LARGEST_FACTOR else "factor"


def _minutes_of_bare_rows(path: Path, rows: int) -> float:
    if rows in ROWS_OF_A_DAY:
        return DAY_MINUTES / rows
    if rows > 24 and DAY_MINUTES % rows == 0:
        raise InputError(
            f"{path}: its {rows} rows may be hours, or one day in steps of {DAY_MINUTES // rows} minutes; "
            "give --interval-minutes"
        )
    return 60


def _timed(moments: Moments, minutes: float | None) -> tuple[dict[str, Any], Ints, list[str]]:
    """The case's clock, the rows in the order of time, and notes."""
    if moments.day is None and (moments.minute is None or (moments.is_in_hours and minutes)):
        if moments.minute is not None:  # the hours only count the rows
            moments = replace(moments, minute=None, period=((moments.minute - moments.minute.min()) // 60).astype(int))
        return {}, covering_rows(Settings(interval_minutes=60, intervals=len(moments)), moments), []
    step, notes = _step(moments, minutes), list[str]()
    if not moments.marks and moments.is_in_hours and moments.day is not None:
        raise InputError(f"{moments.source}: its hours may count from 0 or from 1; {SET_STAMPS}")
    if not moments.marks and (moments.has_end_of_day or moments.runs_to_midnight):
        notes = ["Its times end at midnight, so they are read as the ends of intervals (--stamps)."]
    moments = replace(moments, marks=moments.marks or (ENDING if notes else BEGINNING))
    fields: dict[str, Any] = {"interval_minutes": step, **_start(moments, step)}
    problems: list[str] = []
    case = validated(Settings, fields | {"intervals": len(moments)}, moments.source, problems)
    if case is None:
        raise InputError(*problems)
    try:
        skipped = int(np.isnan(elapsed(case, moments, moments.marks == ENDING).minutes).sum())
        case = case.model_copy(update={"intervals": max(len(moments) - skipped, 1)})
        return fields, covering_rows(case, moments), notes
    except (ValueError, OverflowError) as error:
        raise InputError(f"{moments.source}: {error}") from None
    except InputError as error:
        if case.timezone or moments.day is None:
            raise
        raise InputError(*error.problems, f"{moments.source}: if the clocks change then, give --timezone") from None


def _step(moments: Moments, minutes: float | None) -> float:
    if moments.period is not None and moments.day is not None:
        count = int(np.median(np.unique(moments.day, return_counts=True)[1]))
        if not minutes and count not in (24, 48, *ROWS_OF_A_DAY):
            raise InputError(f"{moments.source}: does not say how long a period is; give --interval-minutes")
        return minutes or DAY_MINUTES / count
    if minutes and moments.step not in (None, minutes):
        raise InputError(f"{moments.source}: its rows are {counted(moments.step, 'minute')} apart, not {minutes:g}")
    return moments.step or minutes or 60


def _start(moments: Moments, step: float) -> dict[str, str]:
    if moments.day is None:
        return {}
    offsets = moments.offset
    if moments.zone and np.isnan(offsets).any():  # the others only tell apart the hours that the clocks repeat
        offsets = np.full(len(moments), np.nan)
    if len(set(np.isnan(offsets))) > 1:
        raise InputError(f"{moments.source}: time: some stamps have a UTC offset and some have none")
    wall = moments.wall if moments.period is None else moments.wall + moments.period * step
    first = int((wall - np.nan_to_num(offsets)).argmin())
    row_minutes = 60 if moments.is_in_hours else step
    earlier = row_minutes if moments.marks == ENDING and moments.period is None else 0
    try:
        start = datetime.min + timedelta(minutes=wall[first] - earlier - DAY_MINUTES)
    except OverflowError:
        raise InputError(f"{moments.where(first)}: the year is out of range") from None
    if not np.isnan(offset := offsets[first]):
        start = start.replace(tzinfo=timezone(timedelta(minutes=offset)))
    if isinstance(moments.zone, ZoneInfo):
        return {"start": start.isoformat(), "timezone": moments.zone.key}
    return {"start": start.replace(tzinfo=start.tzinfo or moments.zone).isoformat()}
