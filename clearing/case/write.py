"""A case as a folder that people can read and edit: `case.toml`, and a CSV file for each table."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from clearing.case.case import Case
from clearing.case.clock import interval_labels
from clearing.case.doubts import PRICES
from clearing.case.schema import CASE_FORMAT, OFFER_TABLES, TABLES
from clearing.files.columns import VALUES_AT_ONCE
from clearing.files.labels import protect
from clearing.files.layout import COMMENT
from clearing.files.totals import may_be_total
from clearing.resources.blocks import OfferBlock
from clearing.resources.fields import Series

BY_PERIOD = "-by-period"


def write_case(case: Case, folder: Path, notes: Sequence[str] = ()) -> None:
    """`notes` lead `case.toml` as comments."""
    fields = case.model_dump(exclude_defaults=True, exclude={"files", "forecast", "actual"})
    settings: dict[str, Any] = {"format": CASE_FORMAT}
    for key, value in fields.items():
        is_table = isinstance(value, list) and key in (*TABLES, *OFFER_TABLES)
        settings[key] = f"{key}.csv" if is_table else value
        if key in OFFER_TABLES:
            header = list(OfferBlock.model_fields)
            _write_csv(folder / settings[key], header, (list(vars(block).values()) for block in case.elements(key)))
        elif is_table:
            header = [field for field in TABLES[key].model_fields if any(field in record for record in value)]
            # An empty price would get a warning when it is read.
            defaults = {field: TABLES[key].model_fields[field].default for field in PRICES.get(key, ())}
            rows = ([(defaults | record).get(field) for field in header] for record in value)
            _write_csv(folder / settings[key], header, rows)
    for label in (label for label in ("forecast", "actual") if getattr(case, label)):
        names = write_series_files(folder, label, getattr(case, label), case)
        settings[label] = names if len(names) > 1 else names[0]
    lines = [f"# {' '.join(note.split())}" for note in notes]
    lines += [f"{key} = {json.dumps(_plain(value), ensure_ascii=False)}" for key, value in settings.items()]
    tables = [case.elements(table) for table in TABLES]
    if any(_may_be_skipped(element.name, len(table)) for table in tables for element in table):
        lines.append("files = { every_row = true }")
    (folder / "case.toml").write_text("\n".join([*lines, ""]), encoding="utf-8")


def _may_be_skipped(name: str, rows: int) -> bool:
    """As a comment or a total."""
    return bool(COMMENT.match(name)) or may_be_total(name, rows)


def write_series_files(folder: Path, label: str, columns: Series, times_of: Case | None = None) -> list[str]:
    """One file, and a second if only some columns are by forward period. Returns their names."""
    lengths = sorted({len(values) for values in columns.values()}, reverse=True)
    names = [f"{label}.csv", f"{label}{BY_PERIOD}.csv"][: len(lengths)]
    for name, length in zip(names, lengths, strict=True):
        write_series(folder / name, {key: values for key, values in columns.items() if len(values) == length}, times_of)
    return names


def write_series(path: Path, columns: Series, times_of: Case | None = None) -> None:
    """The columns must be equally long. The rows are numbered, unless a case gives them times."""
    length, step = max(map(len, columns.values())), max(VALUES_AT_ONCE // len(columns), 1)
    case = times_of if times_of and times_of.start else None

    def rows() -> Iterator[list[Any]]:
        for first in range(0, length, step):
            own = range(first, min(first + step, length))
            labels = case and interval_labels(case, (row * (case.intervals // length) for row in own))
            values = (column[own.start : own.stop] for column in columns.values())
            yield from map(list, zip(labels or (row + 1 for row in own), *values, strict=True))

    _write_csv(path, ["time" if case else "interval", *columns], rows())


def _write_csv(path: Path, header: list[str], rows: Iterable[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(protect, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, bool):
        return json.dumps(value)
    return protect(value) if isinstance(value, str) else _plain(value)


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
