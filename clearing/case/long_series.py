"""A series file with a row for each name and time, as one wide table for each name."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from clearing.case.series_names import SeriesNames, or_skip
from clearing.errors import InputError, nearest, quoted, suggestion
from clearing.files.frames import Rows
from clearing.files.headers import header_key, names_and_units, split_brackets
from clearing.files.notes import is_notes_header, is_text, is_value, warn_of_skipped
from clearing.files.sheet import Sheet
from clearing.files.time_columns import TimeColumns
from clearing.files.totals import is_summary_label
from clearing.files.units import unit_of

NAME_KEYS = ("name", "series", "column", "variable", "element", "resource", "profile", "generator", "load", "id")
FIELD_KEYS = ("field", "attribute", "property", "parameter", "variable")
VALUE_KEYS, UNIT_KEYS = ("value", "values"), ("unit", "units")
# Operators' headers for the values, where the name alone says which series they are.
QUANTITY = re.compile(r".*(load|demand|consumption|generation|output|forecast|actual).*|(.*_)?(gen|mwh?)(_.*)?")
FIELD_LIKENESS = 0.75
SAMPLE_CELLS, SHARE_OF_VALUES = 1000, 0.3


class Series(NamedTuple):
    name: str
    field: str
    unit: str


def label_columns(sheet: Sheet, taken: set[int], known: SeriesNames) -> dict[str, int]:
    """Those of a long table: the name, and perhaps the field and the unit."""
    keys = {header_key(cell): column for column, cell in enumerate(sheet.header) if column not in taken}
    has_value = any(_name_of(cell) in VALUE_KEYS for cell in sheet.header)
    labels: dict[str, int] = {}
    for label, own in (("name", NAME_KEYS), ("field", FIELD_KEYS), ("unit", UNIT_KEYS)):
        found = [keys[key] for key in own if key in keys and keys[key] not in labels.values()]
        if found := [column for column in found if is_text(sheet.cells(column)) or has_value]:
            labels[label] = found[0]
    if "name" not in labels and not any(map(known.meant_by, sheet.header)):
        texts = [column for column in keys.values() if column not in labels.values() and is_text(sheet.cells(column))]
        if found := [column for column in texts if any(_is_known(cell, known) for cell in set(sheet.cells(column)))]:
            labels["name"] = found[0]
    return labels if len(sheet.header) > len(taken) + len(labels) else {}


def by_name(sheet: Sheet, labels: dict[str, int], times: TimeColumns, known: SeriesNames) -> list[Sheet]:
    """A sheet for each series, whose headers are those that a wide table would have. Other columns get none."""
    others = [column for column in range(len(sheet.header)) if column not in {*labels.values(), *times.every}]
    others = [column for column in others if any(sheet.cells(column))]
    values = [column for column in others if _has_values(sheet.header[column], sheet.cells(column))]
    groups = _groups(sheet, labels, times, known)
    absent = sorted(known.elements - {series.name.rpartition(".")[0] or series.name for series in groups})
    headers: dict[Series, dict[int, str]] = {}
    has_fields = "field" in labels or any(_name_of(sheet.header[column]) not in VALUE_KEYS for column in values)
    for series, rows in groups.items():
        filled = {column: sheet.header[column] for column in values if any(cells[column] for _, cells in rows)}
        if filled:
            headers[series] = _headers(series, filled, known)
            if has_fields and not _is_known(series.name, known) and (hint := suggestion(series.name, absent)):
                raise InputError(or_skip(f"{sheet.path}: row {rows[0][0]}: {quoted(series.name)} is no element{hint}"))
        elif _is_known(series.name, known):
            raise InputError(f"{sheet.path}: row {rows[0][0]}: {quoted(series.name)} has no values")
    read = {column for own in headers.values() for column in own}
    warn_of_skipped(str(sheet.path), [sheet.header[column] for column in others if column not in read])
    whole = replace(sheet, blank_rows=[], style=sheet.number_style(read))
    return [
        replace(whole, header=[own.get(column, "") for column in range(len(sheet.header))], rows=groups[series])
        for series, own in headers.items()
    ]


def _has_values(header: str, cells: list[str]) -> bool:
    """A column of places is text, though one of them be ON or 500KV."""
    filled = [cell for cell in cells[:SAMPLE_CELLS] if cell]
    return not is_notes_header(header) and SHARE_OF_VALUES * len(filled) <= sum(map(is_value, filled))


def _name_of(header: str) -> str:
    return header_key(split_brackets(header)[0])


def _is_known(name: str, known: SeriesNames) -> bool:
    return name in known.elements or known.meant_by(name) is not None


def _groups(sheet: Sheet, labels: dict[str, int], times: TimeColumns, known: SeriesNames) -> dict[Series, Rows]:
    groups: dict[Series, Rows] = defaultdict(list)
    for number, cells in sheet.rows:
        if not (name := cells[labels["name"]]) and any(is_summary_label(cells[each]) for each in times.every):
            continue
        if not name:
            raise InputError(f"{sheet.path}: row {number}: {sheet.header[labels['name']]}: is empty")
        if not is_summary_label(name) or known.meant_by(name) or any(cells[each] for each in times.every):
            series = Series(*(str(cells[labels[key]]) if key in labels else "" for key in Series._fields))
            groups[series].append((number, cells))
    if not groups:
        raise InputError(f"{sheet.path}: has no rows")
    skipped = sheet.settings.skipped_keys
    return {series: rows for series, rows in groups.items() if header_key(series.name) not in skipped}


def _headers(series: Series, given: dict[int, str], known: SeriesNames) -> dict[int, str]:
    """By column that is read."""
    literal = {column: _literal(series, header, known) for column, header in given.items()}
    meant = {column: header for column, header in literal.items() if known.meant_by(header)}
    quantities = [column for column, header in given.items() if QUANTITY.fullmatch(_name_of(header))]
    if meant:
        # Others are left out, unless they may be slips, which the case's checks then name.
        return {
            column: header
            for column, header in literal.items()
            if column in meant or _is_near_a_field(series.name, given[column], known)
        }
    name = f"{series.name}.{series.field}" if series.field else series.name
    if not known.meant_by(name) and any(re.search("(?i)load|demand", given[column]) for column in quantities):
        name = f"{name}.mw" if known.meant_by(f"{name}.mw") else name
    if known.meant_by(name) and quantities:
        units = (next((unit for _, unit in names_and_units(given[column])), "") for column in quantities)
        return {column: _with_unit(name, series.unit or unit) for column, unit in zip(quantities, units, strict=True)}
    if _is_known(series.name, known) or known.is_like_a_field(series.name):
        return literal
    # It stands as a profile that no element names, of which the case's checks warn.
    return {(quantities or list(given))[0]: f"{series.name} {series.field}".strip()}


def _literal(series: Series, header: str, known: SeriesNames) -> str:
    """The column's header is `value`, a unit or a field."""
    own, stated = split_brackets(header)
    name, unit = f"{series.name}.{series.field}" if series.field else series.name, series.unit or stated
    if header_key(own) not in VALUE_KEYS:
        is_unit = known.meant_by(f"{name}.{own}") is None and known.meant_by(f"{name} [{own}]") and not unit
        name, unit = (name, own) if is_unit and unit_of(own) else (f"{name}.{own}", unit)
    return _with_unit(name, unit)


def _is_near_a_field(element: str, header: str, known: SeriesNames) -> bool:
    return nearest(_name_of(header), known.fields_of(element), FIELD_LIKENESS) is not None


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name
