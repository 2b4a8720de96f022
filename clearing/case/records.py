"""A case's tables, inline or from files, as validated elements."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from clearing import limits
from clearing.case.schema import TABLES
from clearing.errors import InputError, quoted, suggestion
from clearing.files.document import parse_json
from clearing.files.frames import NamedFrame, is_frame
from clearing.files.labels import unprotect
from clearing.files.numbers import NumberStyle
from clearing.files.settings import FileSettings
from clearing.files.sheet import header_key, read_sheet
from clearing.resources.contingency import EVERY_LINE
from clearing.resources.fields import Element

Model = TypeVar("Model", bound=BaseModel)

TEXT_FIELDS = {"name", "bus", "from_bus", "to_bus", "profile", "kind", "direction", "between_periods", "time"}
NESTED_FIELDS = {"offer", "offers", "lines", "providers", "counts_toward"}
FLAG_FIELDS = {"online", "must_run", "committable", "offline", "shares_ramp"}
TIME_KEYS = ("date", "time", "timestamp", "time_stamp", "datetime", "date_time")
FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass
class Table:
    """The valid elements of one table, and where each came from."""

    elements: list[Any] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)  # of faulty records too, so that one fault makes one error
    profiles: set[str] = field(default_factory=set)
    readable: bool = True


def validated(
    model: type[Model], record: dict[str, Any], place: str, problems: list[str], known: list[str] | None = None
) -> Model | None:
    """The record as a model, or None. Unknown fields are reported but do not hide the record's other faults."""
    fields = model.model_fields
    for key in record.keys() - fields.keys():
        problems.append(f"{place}: {key}: unknown field{suggestion(str(key), known or fields)}")
    try:
        return model.model_validate({key: value for key, value in record.items() if key in fields})
    except ValidationError as error:
        problems += [f"{place}: {line}" for line in describe(error)]
        return None


def describe(error: ValidationError) -> Iterator[str]:
    for fault in error.errors(include_url=False):
        path = " ".join(f"item {part + 1}" if isinstance(part, int) else part for part in fault["loc"])
        if fault["type"] == "missing":
            yield f"{path}: is required"
        elif fault["type"] == "extra_forbidden":
            yield f"{path}: unknown field"
        elif fault["type"] == "float_type" and isinstance(fault["input"], list):
            yield f"{path}: must be one number; values that vary in time go under forecast, as NAME.FIELD"
        else:
            message = re.sub(r"^(Input|String|List|Dictionary|Tuple) should", "must", fault["msg"])
            message = message.removeprefix("Value error, ").split(", unable to parse")[0]
            yield f"{path}: {message} (got {quoted(fault['input'])})" if path else message


def read_records(
    table: str, columns: dict[str, bool], given: Any, source: Path, settings: FileSettings, problems: list[str]
) -> list[tuple[str, dict[str, Any], bool]]:
    """Each row's place, its fields, and whether all of its cells could be read. Raises InputError if none can be.

    `columns` says of each whether it is required.
    """
    if isinstance(given, str):
        return _file_records(table, columns, beside(source, given), settings, problems)
    if is_frame(given):
        return _file_records(table, columns, NamedFrame(f"{source}: {table}", given), settings, problems)
    if not isinstance(given, list):
        forms = f'"{EVERY_LINE}", a list' if table == "contingencies" else "a list"
        raise InputError(f"{source}: {table}: must be {forms} of records or the path of a file")
    records = []
    for row, record in enumerate(given, 1):
        if isinstance(record, dict):
            records.append((f"{source}: {table} row {row}", record, True))
        else:
            problems.append(f"{source}: {table} row {row}: must be a record with named fields (got {quoted(record)})")
    return records


def columns_of(model: type[BaseModel]) -> dict[str, bool]:
    return {key: declared.is_required() for key, declared in model.model_fields.items()}


def read_table(table: str, given: Any, source: Path, settings: FileSettings, problems: list[str]) -> Table:
    result = Table()
    try:
        records = read_records(table, columns_of(TABLES[table]), given, source, settings, problems)
    except InputError as error:
        problems += error.problems
        return Table(readable=False)
    if table == "buses" and len(records) > limits.BUSES:
        raise InputError(f"{source}: buses: {len(records):,} is over the limit of {limits.BUSES:,}")
    for place, record, whole in records:
        if "name" in record:
            place = f"{place} ({quoted(record['name'])})"
            result.names.add(str(record["name"]).strip())
        if record.get("profile") is not None:
            result.profiles.add(str(record["profile"]).strip())
        element: Element | None = validated(TABLES[table], record, place, problems) if whole else None
        if element is not None:
            result.elements.append(element)
            result.places.append(place)
            result.names.add(element.name)
    return result


def beside(source: Path, relative: str) -> Path:
    if "\0" in relative:
        raise InputError(f"{source}: {quoted(relative)} is not a path")
    return source.parent / relative.replace("\\", "/")


def _file_records(
    table: str, known: dict[str, bool], path: Path | NamedFrame, settings: FileSettings, problems: list[str]
) -> list[tuple[str, dict[str, Any], bool]]:
    sheet = read_sheet(path, known, settings, table)
    keys = [header_key(cell) for cell in sheet.header]
    if "time" in known:
        keys = ["time" if key in TIME_KEYS[1:] else key for key in keys]
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise InputError(*(f"{path}: header: {key}: is given twice" for key in repeated))
    problems += [
        f"{path}: header: {cell}: unknown field{suggestion(key, known)}"
        for cell, key in zip(sheet.header, keys, strict=True)
        if key not in known
    ]
    if sheet.header and (missing := [key for key, is_required in known.items() if is_required and key not in keys]):
        raise InputError(*(f"{path}: header: {key}: is required" for key in missing))
    style = sheet.number_style(i for i, key in enumerate(keys) if key not in TEXT_FIELDS | NESTED_FIELDS)
    records = []
    for number, cells in sheet.rows:
        record, faults = {}, []
        for key, cell in zip(keys, cells, strict=True):
            try:
                if cell and key in known:
                    record[key] = _value(key, cell, style)
            except ValueError as error:
                faults.append(f"{key}: {error}")
        name = f" ({quoted(record['name'])})" if "name" in record else ""
        problems += [f"{path}: row {number}{name}: {fault}" for fault in faults]
        records.append((f"{path}: row {number}", record, not faults))
    return records


def _value(key: str, cell: str, style: NumberStyle) -> Any:
    if key in TEXT_FIELDS:
        return cell.lower() if key in ("direction", "between_periods") else unprotect(cell)
    if key in ("providers", "lines", "counts_toward") and not cell.startswith(("[", "{")):
        return [name for name in re.split(r"[;,|]", cell) if name.strip()]
    if key in NESTED_FIELDS or (key == "start_cost" and cell.startswith("[")):
        return parse_json(cell)
    return FLAGS[cell.lower()] if key in FLAG_FIELDS and cell.lower() in FLAGS else style.parse(cell)
