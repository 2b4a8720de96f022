"""A run's request in a result folder: `case.json`, `options.json` and the scenarios' files."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from clearing.case.case import Case, load_case
from clearing.case.reading import load_actual
from clearing.case.schema import TABLES
from clearing.case.updates import Update
from clearing.case.write import write_series, write_series_files
from clearing.errors import InputError
from clearing.files.document import read_document
from clearing.files.labels import protect
from clearing.files.settings import DETECT
from clearing.market.records import RESULTS_FORMAT
from clearing.results.names import COMPARISON_NOTES, SCENARIOS
from clearing.run.options import Options
from clearing.run.request import RunRequest


def write_request(request: RunRequest, folder: Path) -> None:
    (folder / "case.json").write_text(_written_case(request.case, folder), encoding="utf-8")
    updates = [update.model_dump() for update in request.updates]
    write_json(
        folder / "options.json",
        {"format": request.format, "options": request.options.model_dump(), "updates": updates},
    )
    for name, columns in zip(request.options.scenario_files, request.actuals, strict=True):
        (folder / SCENARIOS).mkdir(exist_ok=True)
        write_series(folder / SCENARIOS / f"{name}.csv", columns)


def _written_case(case: Case, folder: Path) -> str:
    """A long case's series go beside it, in files that can be read a day at a time."""
    if not case.is_chained:
        return case.to_json()
    as_written = case.model_copy(update={"files": DETECT.model_copy(update={"date_order": case.files.date_order})})
    series = {label: columns for label in ("forecast", "actual") if (columns := getattr(case, label))}
    files = {label: write_series_files(folder, f"case-{label}", columns) for label, columns in series.items()}
    return json.dumps(json.loads(as_written.to_json(with_series=False)) | files, ensure_ascii=False)


def has_names_like_formulas(request: RunRequest) -> bool:
    names = [element.name for table in TABLES for element in request.case.elements(table)]
    return any(
        protect(name) != name
        for name in (*names, *request.case.accounts, *request.case.zones, *request.options.scenario_files)
    )


def read_request(folder: Path) -> RunRequest:
    path = folder / "options.json"
    document = read_versioned(path)
    try:
        options = Options.model_validate(document["options"])
        updates = [Update.model_validate(update) for update in document["updates"]]
    except (KeyError, TypeError, ValidationError):
        raise InputError(f"{path}: is not as a run wrote it") from None
    case = load_case(folder / "case.json")
    as_written = case.model_copy(update={"files": DETECT})
    actuals = [load_actual(as_written, folder / SCENARIOS / f"{name}.csv") for name in options.scenario_files]
    return RunRequest(case, options, updates, actuals, document["format"])


def write_json(path: Path, document: dict[str, Any]) -> None:
    with path.open("w", encoding="utf-8") as file:
        json.dump(document, file, indent=1, ensure_ascii=False)
        file.write("\n")


def read_versioned(path: Path) -> dict[str, Any]:
    if (path.parent / COMPARISON_NOTES).is_file():
        raise InputError(f"{path.parent}: is a comparison; name one result folder, such as that of a variant in it")
    if not (path.parent / "summary.json").is_file():
        raise InputError(f"{path.parent}: is not a result folder: it has no summary.json")
    document = read_document(path)
    version = document.get("format")
    if type(version) is not int or not 1 <= version <= RESULTS_FORMAT:
        raise InputError(f"{path}: format: {version!r} is not one that this Clearing reads (up to {RESULTS_FORMAT})")
    return document
