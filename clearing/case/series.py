"""A case's `forecast` and `actual`, inline or from files, as columns in time order."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from clearing import limits
from clearing.arrays import Floats, Ints
from clearing.case.clock import time_order
from clearing.case.records import FLAGS, TIME_KEYS, beside
from clearing.case.schema import VARYING, CaseFields, Settings, column_name
from clearing.errors import InputError, quoted, suggestion
from clearing.files.columns import ColumnFile, LongColumn
from clearing.files.frames import NamedFrame, is_frame, plain, time_index
from clearing.files.numbers import NumberStyle
from clearing.files.sheet import Parts, Row, Sheet, header_key, read_in_parts, whole_sheet
from clearing.files.stamps import joined_stamp
from clearing.resources.kind import Columns

INDEX_KEYS = (*TIME_KEYS, "interval")
SHOWN_FAULTS = 3  # of one column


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
        if isinstance(given, list) and given and all(isinstance(name, str) for name in given):
            return _of_several_files([beside(source, name) for name in given], case, known, problems, label, whole)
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
    """The columns of a case with `forward_hours` stay on disk."""
    by_key: dict[str, list[str]] = {}
    for name in known:
        by_key.setdefault(header_key(name), []).append(name)
    is_long = case.is_chained and whole
    parts = (read_in_parts if is_long else whole_sheet)(path, {*by_key, *INDEX_KEYS}, case.files, label)
    header = next(parts()).header
    names = [_matched(cell, known, by_key) for cell in header]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(*(f"{path}: header: {name}: is given twice" for name in repeated))
    index = {
        header_key(name): i for i, name in enumerate(names) if name not in known and header_key(name) in INDEX_KEYS
    }
    if not whole:
        _refuse_index(index, str(path))
    data = {i: name for i, name in enumerate(names) if i not in index.values()}
    places = np.argsort(_row_order(partial(_rows_under, header, parts), index, case, str(path)))
    found = _numbers_of(parts, data, places, problems)
    columns = Columns(str(path), found if is_long else {name: list(found[name]) for name in found}, set(data.values()))
    return _of_right_length(columns, case, problems) if whole else columns


def _rows_under(header: list[str], parts: Parts) -> Iterator[Row]:
    for part in parts():
        if part.header != header:
            raise InputError(f"{part.path}: row {part.rows[0][0]}: column 1 has no header, and not only times in it")
        yield from part.rows


def _numbers_of(parts: Parts, names: dict[int, str], places: Ints, problems: list[str]) -> dict[str, Any]:
    """The columns that have no fault. `places` says where each row belongs."""
    styles = (part.number_style(names) for part in parts())
    style = next((style for style in styles if style.mark), None) or next(parts()).number_style(names)
    file, done = ColumnFile(max(names, default=0) + 1, len(places)), 0
    faults: dict[int, list[str]] = {i: [] for i in names}
    for part in parts():
        for i, name in names.items():
            values = _numbers_in(part, i, name, style, faults[i])
            file.write(i, places[done : done + len(values)], values)
        done += len(part.rows)
    problems += [fault for own in faults.values() for fault in own]
    return {name: file.column(i) for i, name in names.items() if not faults[i]}


def _numbers_in(part: Sheet, column: int, name: str, style: NumberStyle, faults: list[str]) -> Floats:
    plain_values = style.parse_plain([cells[column] for _, cells in part.rows])
    if plain_values is not None and abs(plain_values).max(initial=0) <= limits.MAGNITUDE:
        return plain_values
    flags, values = FLAGS if name.endswith(".online") else {}, np.zeros(len(part.rows))
    for row, (number, cells) in enumerate(part.rows):
        cell = cells[column]
        try:
            values[row] = _in_range(flags[cell.lower()] if cell.lower() in flags else style.parse(cell))
        except ValueError as error:
            faults += [f"{part.path}: row {number}: {name}: {error}"] * (len(faults) < SHOWN_FAULTS)
    return values


def _of_several_files(
    paths: list[Path], case: Settings, known: set[str], problems: list[str], label: str, whole: bool
) -> Columns:
    merged = Columns(" and ".join(map(str, paths)))
    for path in paths:
        columns = series_file(path, case, known, problems, label, whole)
        problems += [f"{path}: header: {name}: is in another file too" for name in sorted(columns.names & merged.names)]
        merged.values |= columns.values
        merged.names |= columns.names
    return merged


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


def _row_order(rows: Callable[[], Iterator[Row]], index: dict[str, int], case: Settings, source: str) -> Ints:
    if stamped := [index[key] for key in TIME_KEYS if key in index]:
        return time_order(
            case, lambda: ((f"row {n}", joined_stamp([cells[i] for i in stamped])) for n, cells in rows()), source
        )
    if "interval" not in index:
        return np.arange(sum(1 for _ in rows()))
    cells = (cells[index["interval"]].removesuffix(".0").lstrip("0") for _, cells in rows())
    numbers = np.fromiter((int(cell) if re.fullmatch("[0-9]{1,9}", cell) else 0 for cell in cells), int)
    if len(missing := np.setdiff1d(np.arange(1, len(numbers) + 1), numbers)):
        raise InputError(f"{source}: interval: no row for {missing[0]}; the column must count from 1, once each")
    return np.argsort(numbers)


def _inline(source: str, given: dict[str, Any], case: Settings, known: set[str], problems: list[str]) -> Columns:
    columns = Columns(source)
    order = None
    for key, values in given.items():
        name = unicodedata.normalize("NFC", str(key).strip())
        if name not in known and header_key(name) in TIME_KEYS and isinstance(values, list):
            order = time_order(case, [(f"value {i}", str(stamp)) for i, stamp in enumerate(values, 1)].copy, source)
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


def _numbers(values: Any, flags: bool) -> Any:
    if isinstance(values, LongColumn):  # it was checked when it was read
        return values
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
