"""A case's tables, inline or from files, as validated elements."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from clearing import limits
from clearing.case.schema import TABLES, Settings
from clearing.case.table_files import Record, file_records
from clearing.errors import MOST_PROBLEMS, InputError, quoted, suggestion
from clearing.files.frames import NamedFrame, is_frame
from clearing.files.settings import FileSettings
from clearing.resources.contingency import EVERY_LINE
from clearing.resources.fields import Element, as_name

Model = TypeVar("Model", bound=BaseModel)
Row = dict[str, Any]
IN_PLACE_OF = {"price": "offer", "offer": "price", "resistance": "loss_curve", "loss_curve": "resistance"}


@dataclass
class Table:
    """The valid elements of one table, and where each came from."""

    elements: list[Any] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)  # of faulty records too, so that one fault makes one error
    profiles: set[str] = field(default_factory=set)
    readable: bool = True
    restated: set[tuple[str, str]] = field(default_factory=set)  # the names and fields that replace those of a base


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
    table: str,
    model: type[BaseModel],
    given: Any,
    source: Path,
    settings: FileSettings,
    problems: list[str],
    timed_by: Settings | None = None,
    may_be_partial: bool = False,
) -> list[Record]:
    """Raises InputError if no row can be read. A file that `may_be_partial` needs no column but `name`."""
    if isinstance(given, str) or is_frame(given):
        path = beside(source, given) if isinstance(given, str) else NamedFrame(f"{source}: {table}", given)
        return file_records(table, model, path, settings, problems, timed_by, may_be_partial)
    if not isinstance(given, list):
        forms = f'"{EVERY_LINE}", a list' if table == "contingencies" else "a list"
        raise InputError(f"{source}: {table}: must be {forms} of records or the path of a file")
    records = []
    for row, record in enumerate(given, 1):
        if isinstance(record, dict):
            records.append(Record(f"{source}: {table} row {row}", record))
        else:
            problems.append(f"{source}: {table} row {row}: must be a record with named fields (got {quoted(record)})")
    return records


def read_table(
    table: str, given: Any, source: Path, settings: FileSettings, problems: list[str], inherited: dict[str, Row]
) -> Table:
    """Its own records add to the `inherited` rows, or change those that have their names."""
    result = Table()
    try:
        records = read_records(table, TABLES[table], given, source, settings, problems, may_be_partial=bool(inherited))
    except InputError as error:
        problems += error.problems
        return Table(readable=False)
    if inherited:
        result.restated = {(name, key) for _, own, _ in records if (name := _name_of(own)) in inherited for key in own}
        records = _laid_over(inherited, records, f"{source}: {table} of its base")
    if table == "buses" and len(records) > limits.BUSES:
        raise InputError(f"{source}: buses: {len(records):,} is over the limit of {limits.BUSES:,}")
    for place, record, whole in records:
        if len(problems) > MOST_PROBLEMS:
            return Table(readable=False)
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


def _laid_over(inherited: dict[str, Row], records: list[Record], place: str) -> list[Record]:
    """In the order of the inherited rows, and then of the new ones. A field that is None is unset."""
    merged, unchanged, added = {name: Record(place, row) for name, row in inherited.items()}, set(inherited), []
    for record in records:
        if (name := _name_of(record.fields)) not in unchanged:
            added.append(record)
            continue
        unchanged.remove(name)
        replaced = {IN_PLACE_OF.get(key) for key in record.fields}
        fields = {key: value for key, value in inherited[name].items() if key not in replaced} | record.fields
        merged[name] = record._replace(fields={key: value for key, value in fields.items() if value is not None})
    return [*merged.values(), *added]


def _name_of(fields: Row) -> str:
    return str(as_name(fields.get("name", "")))


def beside(source: Path, relative: str) -> Path:
    if "\0" in relative:
        raise InputError(f"{source}: {quoted(relative)} is not a path")
    return source.parent / relative.replace("\\", "/")
