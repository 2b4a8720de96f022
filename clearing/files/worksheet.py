"""What a worksheet's XML shows, and its reader does not: errors, formats, and how much memory reading it would take."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse

from clearing import limits
from clearing.errors import MOST_PROBLEMS

PERCENT_FORMATS = {"9", "10"}  # those that are built in
TEXT_KINDS = ("s", "str", "inlineStr")
SPARSE_FROM_CELLS, MOST_EMPTY_PER_CELL = 1_000_000, 50


@dataclass
class Survey:
    cells: int = 0  # that hold something
    first_column: int = 2**31
    is_too_large: bool = False
    percentages: list[tuple[int, int, str]] = field(default_factory=list)  # row, column and share
    texts: list[tuple[int, int]] = field(default_factory=list)  # row and column
    problems: list[str] = field(default_factory=list)


def surveyed(archive: zipfile.ZipFile, sheet: str, path: Path) -> Survey:
    """The reader gives `#N/A`, or a formula that was never worked out, as an empty cell, which would mean a default.

    It also allocates the whole rectangle up to the furthest cell.
    """
    survey, percent_styles, place = Survey(), _percent_styles(archive), f"{path}: sheet {sheet}"
    rows = columns = 0
    furthest = 0, ""  # the cell that made the rectangle grow most
    for row, column, cell in _cells(archive, sheet):
        value, kind, name = cell.findtext("{*}v"), cell.get("t", "n"), cell.get("r", f"{column} of row {row}")
        fault = None
        if kind == "e":
            fault = f"holds the error {value}"
        elif not value and kind != "str" and cell.find("{*}f") is not None:
            fault = "its formula has no saved value; open the workbook and save it"
        elif value and kind == "n" and cell.get("s") in percent_styles:
            survey.percentages.append((row, column, value))
        elif kind in TEXT_KINDS and (value or cell.find("{*}is") is not None):
            survey.texts.append((row, column))
        if fault and len(survey.problems) < MOST_PROBLEMS:
            survey.problems.append(f"{place}: cell {name}: {fault}")
        if value or cell.find("{*}is") is not None:
            survey.cells, survey.first_column = survey.cells + 1, min(survey.first_column, column)
            area, rows, columns = rows * columns, max(rows, row), max(columns, column)
            furthest = max(furthest, (rows * columns - area, name))
    if rows * columns > min(max(SPARSE_FROM_CELLS, MOST_EMPTY_PER_CELL * survey.cells), limits.CELLS):
        cause = f"cell {furthest[1]} lies far from the table, and stretches it to {rows * columns:,} cells; clear it"
        survey.is_too_large, survey.problems = True, [f"{place}: {cause}"]
    return survey


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    settings = fromstring(archive.read("xl/workbook.xml")).find("{*}workbookPr")
    return settings is not None and settings.get("date1904") in ("1", "true")


def _cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, Element]]:
    """Each with its row and column, from 1. A file may leave those out, and then they count on."""
    book, links = (fromstring(archive.read(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels"))
    entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
    row = 0
    with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as xml:
        for _, node in iterparse(xml):
            if node.tag.endswith("}row"):
                row, column = int(node.get("r", row + 1)), 0
                for cell in node:
                    address = re.fullmatch(r"([A-Za-z]+)(\d+)", cell.get("r", ""))
                    column = _column(address[1]) if address else column + 1
                    yield int(address[2]) if address else row, column, cell
                node.clear()


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = {node.get("numFmtId"): node.get("formatCode", "") for node in styles.iterfind("{*}numFmts/{*}numFmt")}
    # In quotation marks or after a backslash, the sign is only text.
    formats = PERCENT_FORMATS | {number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code)}
    return {str(n) for n, node in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if node.get("numFmtId") in formats}
