"""A case's `forecast` and `actual`, inline or from files, as columns in time order."""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.arrays import Ints
from clearing.case.placing import consecutive_rows, covering_rows
from clearing.case.records import beside
from clearing.case.schema import Settings
from clearing.case.series_files import merge, series_file
from clearing.case.series_names import SeriesNames
from clearing.errors import InputError, quoted
from clearing.files.columns import LongColumn
from clearing.files.frames import NamedFrame, cell_text, is_frame, plain, time_index
from clearing.files.headers import header_key
from clearing.files.moments import read_moments
from clearing.files.sheet import Sheet
from clearing.files.time_columns import time_columns
from clearing.files.time_headers import is_time_header
from clearing.files.units import FLAG
from clearing.resources.kind import Columns
from clearing.words import counted


def read_series(
    label: str, given: Any, source: Path, case: Settings, known: SeriesNames, problems: list[str], whole: bool = True
) -> Columns:
    """`whole`: each column must cover the case, by interval or by forward period."""
    place = f"{source}: {label}"
    try:
        if isinstance(given, dict):
            columns = _inline(place, plain(_with_times_of_series(given, place)), case, known, problems, whole)
        else:
            paths = _paths(given, source, place)
            columns = Columns(" and ".join(map(str, paths)))
            for path in paths:
                merge(columns, series_file(path, case, known, problems, label, whole), problems)
    except InputError as error:
        problems += error.problems
        return Columns(place, readable=False)
    return of_right_length(columns, case, problems) if whole else columns


def _paths(given: Any, source: Path, place: str) -> Sequence[Path | NamedFrame]:
    if is_frame(given):
        return [NamedFrame(place, given)]
    if isinstance(given, Path):
        return [given]
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f"{place}: must map columns to lists of numbers, or be the path of a file")
    return [beside(source, name) for name in names]


def _with_times_of_series(given: dict[str, Any], source: str) -> dict[str, Any]:
    """The times in the index of a pandas Series place its values, as a `time` column would."""
    indexes = [time_index(values) for values in given.values()]
    if not any(indexes):
        return given
    if any(index != indexes[0] for index in indexes):
        raise InputError(f"{source}: one Series has an index of times, so all columns need the same; or give a frame")
    return given | {"time": indexes[0]}


def _inline(
    source: str, given: dict[str, Any], case: Settings, known: SeriesNames, problems: list[str], whole: bool
) -> Columns:
    columns, times = Columns(source), dict[str, list[Any]]()
    for key, values in given.items():
        name = unicodedata.normalize("NFC", str(key).strip())
        if name not in known and header_key(name) in case.files.skipped_keys:
            continue
        if name not in known and is_time_header(name) and isinstance(values, list):
            times[name] = values
            continue
        # An unquoted TOML key such as Town.mw makes a nested table.
        nested = {f"{name}.{part}": values[part] for part in values} if isinstance(values, dict) else {name: values}
        for column, numbers in nested.items():
            try:
                if column in columns.names:
                    raise ValueError("is given twice")
                columns.names.add(column)
                columns.values[column] = _numbers(numbers, flags=known.get(column) == FLAG)
            except ValueError as error:
                problems.append(f"{source}: {column}: {error}")
    if times:
        count = len(next(iter(times.values())))
        if uneven := [name for name, values in (times | columns.values).items() if len(values) != count]:
            raise InputError(
                *(f"{source}: {name}: needs a value for each of {counted(count, 'stamp')}" for name in uneven)
            )
        columns.first_interval, order = _placed(source, times, case, whole)
        columns.values = {name: [values[row] for row in order] for name, values in columns.values.items()}
    return columns


def _placed(source: str, times: dict[str, list[Any]], case: Settings, whole: bool) -> tuple[int | None, Ints]:
    rows = [
        (n, [cell_text(cell).strip() for cell in row]) for n, row in enumerate(zip(*times.values(), strict=True), 1)
    ]
    sheet = Sheet(NamedFrame(source, None), list(times), rows, "", case.files)
    moments = read_moments(sheet, time_columns(source, sheet.header, rows), noun="value")
    return (None, covering_rows(case, moments)) if whole else consecutive_rows(case, moments)


def _numbers(values: Any, flags: bool) -> Any:
    if isinstance(values, LongColumn):  # it was checked when it was read
        return values
    if not isinstance(values, list):
        raise ValueError(f"must be a list of numbers (got {quoted(values)})")
    if len(values) > limits.ROWS:
        raise ValueError(f"{len(values):,} values are over the limit of {limits.ROWS:,}")
    numbers = []
    for position, value in enumerate(values, 1):
        try:
            if not isinstance(value, int | float) or (isinstance(value, bool) and not flags):
                raise ValueError(f"{quoted(value)} is not a number")
            numbers.append(_in_range(value))
        except ValueError as error:
            raise ValueError(f"value {position}: {error}") from None
    return numbers


def _in_range(value: float) -> float:
    if not abs(value) <= limits.MAGNITUDE:
        nan = isinstance(value, float) and math.isnan(value)
        raise ValueError("NaN is not a number" if nan else f"is beyond the limit of {limits.MAGNITUDE:g}")
    return float(value)


def of_right_length(columns: Columns, case: Settings, problems: list[str]) -> Columns:
    periods = case.intervals // case.intervals_per_period
    wanted = counted(case.intervals, "interval")
    if periods < case.intervals:
        wanted += f" or {counted(periods, 'forward period')}"
    for name, values in list(columns.values.items()):
        if len(values) not in (case.intervals, periods):
            problems.append(f"{columns.source}: {name}: has {counted(len(values), 'value')}, but the case has {wanted}")
            del columns.values[name]
    return columns
