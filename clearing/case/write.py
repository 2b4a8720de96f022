"""A case as a folder that people can read and edit: `case.toml`, and a CSV file for each table."""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from clearing.case.case import Case
from clearing.case.clock import interval_labels
from clearing.case.schema import CASE_FORMAT, OFFER_TABLES, TABLES
from clearing.files.labels import protect
from clearing.resources.blocks import OfferBlock
from clearing.resources.fields import Series


def write_case(case: Case, folder: Path, notes: Sequence[str] = ()) -> None:
    """`notes` lead `case.toml` as comments."""
    fields = case.model_dump(exclude_defaults=True, exclude={"files"})
    settings: dict[str, Any] = {"format": CASE_FORMAT}
    for key, value in fields.items():
        settings[key] = f"{key}.csv" if isinstance(value, list | dict) else value
        if key in OFFER_TABLES:
            header = list(OfferBlock.model_fields)
            _write_csv(folder / settings[key], header, (list(vars(block).values()) for block in case.elements(key)))
        elif isinstance(value, list):
            header = [field for field in TABLES[key].model_fields if any(field in record for record in value)]
            _write_csv(folder / settings[key], header, ([record.get(field) for field in header] for record in value))
        elif isinstance(value, dict):
            write_series(folder / settings[key], value, interval_labels(case))
    lines = [f"# {' '.join(note.split())}" for note in notes]
    lines += [f"{key} = {json.dumps(_plain(value), ensure_ascii=False)}" for key, value in settings.items()]
    (folder / "case.toml").write_text("\n".join([*lines, ""]), encoding="utf-8")


def write_series(path: Path, columns: Series, labels: list[str] | None = None) -> None:
    """The columns must be equally long."""
    rows = list(zip(*columns.values(), strict=True))
    index = labels[:: len(labels) // len(rows)] if labels else range(1, len(rows) + 1)
    header = ["time" if labels else "interval", *columns]
    _write_csv(path, header, ([first, *row] for first, row in zip(index, rows, strict=True)))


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
