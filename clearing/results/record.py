"""A run as it was asked for: all that it takes to verify or repeat it."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from clearing.case.day import Day, actual_day
from clearing.case.format_1 import with_sloped_series
from clearing.case.load import load_actual, load_case
from clearing.case.scenarios import drawn_day
from clearing.case.schema import Case, Series
from clearing.case.updates import Update, updated_days
from clearing.case.write import write_series
from clearing.errors import InputError
from clearing.files.document import read_document
from clearing.files.settings import DETECT
from clearing.options import Options, Plan
from clearing.results.names import SCENARIOS

RESULTS_FORMAT = 2


@dataclass(frozen=True)
class RunRecord:
    case: Case
    options: Options
    updates: list[Update] = field(default_factory=list)
    actuals: list[Series] = field(default_factory=list)  # one for each of options.scenario_files
    format: int = RESULTS_FORMAT  # it also says by which rules the run was cleared

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.case, self.options)

    @cached_property
    def cleared_case(self) -> Case:
        return as_cleared(self.case, self.format)

    def actual(self, scenario: int) -> Day:
        case = self.cleared_case
        if self.actuals:
            return actual_day(case.model_copy(update={"actual": self.actuals[scenario]}))
        if self.options.scenarios:
            return drawn_day(case, self.options, scenario)
        return updated_days(case, self.updates)[1]

    def write(self, folder: Path) -> None:
        (folder / "case.json").write_text(self.case.to_json(), encoding="utf-8")
        updates = [update.model_dump() for update in self.updates]
        write_json(
            folder / "options.json",
            {"format": self.format, "options": self.options.model_dump(), "updates": updates},
        )
        for name, columns in zip(self.options.scenario_files, self.actuals, strict=True):
            (folder / SCENARIOS).mkdir(exist_ok=True)
            write_series(folder / SCENARIOS / f"{name}.csv", columns)

    @classmethod
    def read(cls, folder: Path) -> "RunRecord":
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
        return cls(case, options, updates, actuals, document["format"])


def as_cleared(case: Case, format: int) -> Case:
    """The case with the series that a run of this format read from it."""
    return with_sloped_series(case) if format == 1 else case


def write_json(path: Path, document: dict[str, Any]) -> None:
    with path.open("w", encoding="utf-8") as file:
        json.dump(document, file, indent=1, ensure_ascii=False)
        file.write("\n")


def read_versioned(path: Path) -> dict[str, Any]:
    if not (path.parent / "summary.json").is_file():
        raise InputError(f"{path.parent}: is not a result folder: it has no summary.json")
    document = read_document(path)
    version = document.get("format")
    if type(version) is not int or not 1 <= version <= RESULTS_FORMAT:
        raise InputError(f"{path}: format: {version!r} is not one that this Clearing reads (up to {RESULTS_FORMAT})")
    return document
