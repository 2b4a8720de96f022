"""Other tools' formats, turned into cases."""

from dataclasses import dataclass
from pathlib import Path

from clearing.case.case import Case
from clearing.case.schema import OFFER_TABLES, TABLES
from clearing.case.write import BY_PERIOD, write_case
from clearing.files.destination import claim

SERIES_FILES = [f"{label}{kind}" for label in ("forecast", "actual") for kind in ("", BY_PERIOD)]
CASE_FILES = ("case.toml", *(f"{name}.csv" for name in (*TABLES, *OFFER_TABLES, *SERIES_FILES)))


@dataclass(frozen=True)
class Imported:
    case: Case
    notes: list[str]  # what was approximated or left out

    def write(self, folder: Path, overwrite: bool = False) -> None:
        with claim(folder, overwrite, "case.toml", CASE_FILES) as destination:
            staging = destination.staging()
            write_case(self.case, staging, self.notes)
            destination.publish(staging, "case.toml", CASE_FILES)
