"""A case's `forecast` and `actual`, inline or from files, as columns in time order."""

import math
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.clock import time_order
from clearing.case.records import FLAGS, TIME_KEYS, beside
from clearing.case.schema import VARYING, CaseFields, Settings, column_name
from clearing.errors import InputError, quoted, suggestion
from clearing.files.frames import NamedFrame, is_frame, plain, time_index
from clearing.files.sheet import Sheet, header_key, read_sheet
from clearing.files.stamps import joined_stamp
from clearing.resources.kind import Columns

INDEX_KEYS = (*TIME_KEYS, "interval")


def column_names(names: dict[str, set[str]], profiles: Collection[str]) -> set[str]:
    """Every column that means something, given the element names by table."""
    fields = ((table, name, key) for table in names for name in names[table] for key in VARYING[table])
    return {column_name(*field, names["generators"]) for field in fields} | set(profiles)


def known_columns(case: CaseFields) -> set[str]:
    profiles = {unit.profile for unit in case.generators} | {load.profile for load in case.loads}
    names = {table: {element.name for element in case.elements(table)} for table in VARYING}
    return column_names(names, [profile for profile in profiles if profile])


def read_series(
    label: str, given: Any, source: Path, case: Settings, known: set[str], problems: list[str], whole: bool = True
) -> Columns:
    """`whole`: each column must cover the case, by interval or by forward period."""
    try:
        if isinstance(given, str):
            return series_file(beside(source, given), case, known, problems, label, whole)
        if is_frame(given):
            return series_file(NamedFrame(f"{source}: {label}", given), case, known, problems, label, whole)
        if not isinstance(given, dict):
            raise InputError(f"{source}: {label}: must map columns to lists of numbers, or be the path of a file")
        given = _with_times_of_series(given, f"{source}: {label}")
        if not whole:
            _refuse_index([key for key in given if key not in known], f"{source}: {label}")
        columns = _inline(f"{source}: {label}", plain(given), case, known, problems)
    except InputError as error:
        problems += error.problems
        return Columns(f"{source}: {label}", readable=False)
    return _of_right_length(columns, case, problems) if whole else columns


def series_file(
    path: Path | NamedFrame,
    case: Settings,
    known: set[str],
    problems: list[str],
    label: str = "actual",
    whole: bool = True,
) -> Columns:
    by_key: dict[str, list[str]] = {}
    for name in known:
        by_key.setdefault(header_key(name), []).append(name)
    sheet = read_sheet(path, {*by_key, *INDEX_KEYS}, case.files, label)
    names = [_matched(cell, known, by_key) for cell in sheet.header]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(*(f"{path}: header: {name}: is given twice" for name in repeated))
    index = {
        header_key(name): i for i, name in enumerate(names) if name not in known and header_key(name) in INDEX_KEYS
    }
    if not whole:
        _refuse_index(index, str(path))
    data = [i for i in range(len(names)) if i not in index.values()]
    rows = [sheet.rows[row] for row in _row_order(sheet, index, case)]
    style = sheet.number_style(data)
    columns = Columns(str(path), names={names[i] for i in data})
    for i in data:
        flags = FLAGS if names[i].endswith(".online") else {}
        values, faults = [], []
        for number, cells in rows:
            try:
                values.append(
                    _in_range(flags[cells[i].lower()] if cells[i].lower() in flags else style.parse(cells[i]))
                )
            except ValueError as error:
                faults.append(f"{path}: row {number}: {names[i]}: {error}")
        problems += faults[:3]
        if not faults:
            columns.values[names[i]] = values
    return _of_right_length(columns, case, problems) if whole else columns


def unknown_column(name: str, known: set[str]) -> str:
    element, _, key = name.rpartition(".")
    keys = sorted(column.rpartition(".")[2] for column in known if element and column.rpartition(".")[0] == element)
    if keys:
        return f"{quoted(key)} is not a field of {quoted(element)} that varies in time ({', '.join(keys)})"
    return f"is neither an element's field nor a profile that an element names{suggestion(name, known)}"


def _with_times_of_series(given: dict[str, Any], source: str) -> dict[str, Any]:
    """The times in the index of a pandas Series place its values, as a `time` column would."""
    indexes = [time_index(values) for values in given.values()]
    if not any(indexes):
        return given
    if any(index != indexes[0] for index in indexes):
        raise InputError(f"{source}: one Series has an index of times, so all columns need the same; or give a frame")
    return given | {"time": indexes[0]}


def _refuse_index(columns: Iterable[str], source: str) -> None:
    for column in columns:
        if header_key(column) in INDEX_KEYS:
            raise InputError(
                f"{source}: {column}: an update has one value per interval, placed by first_interval alone"
            )


def _matched(cell: str, known: set[str], by_key: dict[str, list[str]]) -> str:
    alike = by_key.get(header_key(cell), [])
    return alike[0] if cell not in known and len(alike) == 1 else cell


def _row_order(sheet: Sheet, index: dict[str, int], case: Settings) -> list[int]:
    if stamped := [index[key] for key in TIME_KEYS if key in index]:
        stamps = [(f"row {number}", joined_stamp([cells[i] for i in stamped])) for number, cells in sheet.rows]
        return time_order(case, stamps, str(sheet.path))
    if "interval" not in index:
        return list(range(len(sheet.rows)))
    numbers = [cells[index["interval"]].removesuffix(".0").lstrip("0") for _, cells in sheet.rows]
    rows = {number: row for row, number in enumerate(numbers)}
    wanted = [str(number) for number in range(1, len(numbers) + 1)]
    if missing := [number for number in wanted if number not in rows]:
        raise InputError(f"{sheet.path}: interval: no row for {missing[0]}; the column must count from 1, once each")
    return [rows[number] for number in wanted]


def _inline(source: str, given: dict[str, Any], case: Settings, known: set[str], problems: list[str]) -> Columns:
    columns = Columns(source)
    order = None
    for key, values in given.items():
        name = unicodedata.normalize("NFC", str(key).strip())
        if name not in known and header_key(name) in TIME_KEYS and isinstance(values, list):
            order = time_order(case, [(f"value {i}", str(stamp)) for i, stamp in enumerate(values, 1)], source)
            continue
        # An unquoted TOML key such as Town.mw makes a nested table.
        nested = {f"{name}.{part}": values[part] for part in values} if isinstance(values, dict) else {name: values}
        for column, numbers in nested.items():
            try:
                if column in columns.names:
                    raise ValueError("is given twice")
                columns.names.add(column)
                columns.values[column] = _numbers(numbers, flags=column.endswith(".online"))
            except ValueError as error:
                problems.append(f"{source}: {column}: {error}")
    if order is not None:
        if uneven := [name for name, values in columns.values.items() if len(values) != len(order)]:
            raise InputError(*(f"{source}: {name}: needs one value for each of {len(order)} stamps" for name in uneven))
        columns.values = {name: [values[row] for row in order] for name, values in columns.values.items()}
    return columns


def _numbers(values: Any, flags: bool) -> list[float]:
    if not isinstance(values, list):
        raise ValueError(f"must be a list of numbers (got {quoted(values)})")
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


def _of_right_length(columns: Columns, case: Settings, problems: list[str]) -> Columns:
    periods = case.intervals // case.intervals_per_period
    wanted = f"{case.intervals} intervals" + (f" or {periods} forward periods" if periods < case.intervals else "")
    for name, values in list(columns.values.items()):
        if len(values) not in (case.intervals, periods):
            problems.append(f"{columns.source}: {name}: has {len(values)} values, but the case has {wanted}")
            del columns.values[name]
    return columns
