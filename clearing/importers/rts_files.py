"""The tables of records among the files of RTS-GMLC and Prescient."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from clearing.errors import InputError
from clearing.files.headers import header_key
from clearing.files.numbers import NumberStyle
from clearing.files.settings import FileSettings
from clearing.files.sheet import read_sheet
from clearing.files.totals import without_totals
from clearing.files.units import Measure


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]  # by header key
    style: NumberStyle

    def text(self, column: str, default: str | None = None) -> str:
        cell = self.cells.get(header_key(column), "")
        if not cell and default is None:
            raise InputError(f"{self.place}: {column}: is empty")
        return cell or default or ""

    def bus(self, column: str) -> str:
        """A bus's or a region's number, which a spreadsheet may have given a decimal point."""
        return re.sub(r"^(\d+)[.,]0+$", r"\1", self.text(column, None if "bus" in column.lower() else ""))

    def has(self, column: str) -> bool:
        return self.text(column, "").upper() not in ("", "NA")

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.has(column):
            return default
        unit = next((unit for unit in ("$", "MW") if unit in column), "")
        try:
            return Measure(unit).value(self.text(column), self.style)
        except ValueError as error:
            raise InputError(f"{self.place}: {column}: {error}") from None

    def items(self, column: str) -> list[str]:
        """A list written like `(Gas CT,Coal)`."""
        return [item.strip() for item in self.text(column, "").strip("()").split(",") if item.strip()]


def find(folder: Path, relative: str) -> Path | None:
    """The file, in whatever letter case: the pointer file does not always spell a folder as it is."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if not path.is_dir():
            return None
        names = sorted(entry.name for entry in path.iterdir() if entry.name.lower() == part.lower())
        if not names and part not in ("", ".", ".."):
            return None
        path /= part if part in names or not names else names[0]
    return path if path.is_file() else None


def read_rows(
    folder: Path, name: str, required: Collection[str], settings: FileSettings, optional: bool = False
) -> list[Row]:
    path = find(folder, name)
    if path is None and optional:
        return []
    sheet = read_sheet(path or folder / name, {header_key(column) for column in required}, settings)
    keys = [header_key(cell) for cell in sheet.header]
    if sheet.rows and (missing := [column for column in required if header_key(column) not in keys]):
        raise InputError(*(f"{sheet.path}: header: {column}: is required" for column in missing))
    style = sheet.number_style(range(len(keys)))
    rows = without_totals(sheet, 0, range(1, len(keys)), style) if sheet.rows else []
    return [Row(f"{sheet.path}: row {number}", dict(zip(keys, cells, strict=True)), style) for number, cells in rows]
