"""Changes to a case, each named as `ELEMENT.FIELD`, as a profile, or as a top-level field."""

from collections.abc import Mapping
from typing import Any

from clearing.case.schema import OFFER_TABLES, TABLES, VARYING, Settings, column_name
from clearing.case.table_files import NESTED_FIELDS, STEPPED_FIELDS
from clearing.errors import InputError, quoted, suggestion
from clearing.files.frames import plain

TOP_LEVEL = (*Settings.model_fields, "contingencies", *OFFER_TABLES)


def with_changes(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Changes the document, and returns it. Raises InputError for every key that names nothing."""
    if not isinstance(changes, Mapping):
        raise InputError('changes: must map names to values, as in {"Gen1.price": 55}')
    listed = {table: rows if isinstance(rows := document.get(table), list) else [] for table in TABLES}
    records = {table: {record["name"]: record for record in rows} for table, rows in listed.items()}
    forecast, problems = document.setdefault("forecast", {}), []
    for key, given in changes.items():
        value = plain(given)
        try:
            if key in TOP_LEVEL:
                _set(document, key, value)
            elif key in forecast and "." not in key:
                forecast[key] = value if isinstance(value, list) else [value] * len(forecast[key])
            else:
                _change_element(records, forecast, str(key), value)
        except ValueError as error:
            problems.append(f"changes: {key}: {error}")
    if problems:
        raise InputError(*problems)
    return document


def _change_element(records: dict[str, dict[str, Any]], forecast: dict[str, Any], key: str, value: Any) -> None:
    name, _, field = key.rpartition(".")
    tables = [table for table in TABLES if name in records[table]]
    prefix, _, rest = name.partition(".")
    if not tables and rest in records.get(prefix, ()):
        tables, name = [prefix], rest
    if not tables:
        known = [*TOP_LEVEL, *forecast] if not name else [n for table in TABLES for n in records[table]]
        raise ValueError(f"names no element's field, profile or top-level field{suggestion(name or field, known)}")
    fields = {other: table for table in tables for other in TABLES[table].model_fields}
    owners = [table for table in tables if field in TABLES[table].model_fields]
    if not owners:
        raise ValueError(f"{quoted(name)} has no field {quoted(field)}{suggestion(field, fields)}")
    columns = {table: column_name(table, name, field, records["generators"]) for table in owners}
    owners = [table for table in owners if columns[table] == key] or owners
    if len(owners) > 1:
        raise ValueError(f"fits two elements; write {owners[0]}.{key} or {owners[1]}.{key}")
    if isinstance(value, list) and field not in NESTED_FIELDS | STEPPED_FIELDS:
        if field not in VARYING[owners[0]]:
            raise ValueError("does not vary in time, so it takes one value")
        forecast[columns[owners[0]]] = value
    else:
        forecast.pop(columns[owners[0]], None)  # or the series would outrank the new value
        _set(records[owners[0]][name], field, value)


def _set(record: dict[str, Any], field: str, value: Any) -> None:
    if value is None:
        record.pop(field, None)
    else:
        record[field] = value
