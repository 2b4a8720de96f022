"""A table from a CSV, `.xlsx` or Parquet file, however it was saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from clearing import limits
from clearing.errors import InputError, quoted
from clearing.files.frames import NamedFrame, Rows, frame_rows
from clearing.files.labels import unprotect
from clearing.files.numbers import NumberStyle
from clearing.files.settings import DETECT, FileSettings
from clearing.files.text import decode, read_bytes
from clearing.files.workbook import parquet_rows, xlsx_rows

DELIMITERS = ",;\t|"
TITLE_ROWS = 20


def header_key(text: str) -> str:
    """What is left of a header once letter case and spacing are set aside."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", text).strip().casefold())


@dataclass(frozen=True)
class Sheet:
    path: Path | NamedFrame
    header: list[str]
    rows: Rows  # each as wide as the header
    delimiter: str  # empty where the file types its own numbers
    settings: FileSettings

    def number_style(self, columns: Iterable[int]) -> NumberStyle:
        """The decimal mark of these columns. Names and dates must stay out of it."""
        if not self.delimiter or self.settings.decimal:
            return NumberStyle(self.settings.decimal if self.delimiter else ".")
        cells = (row[column] for column in columns for _, row in self.rows)
        return NumberStyle.detect(cells, point_is_usual=self.delimiter != ";")


def read_sheet(
    path: Path | NamedFrame, expected: Collection[str], settings: FileSettings = DETECT, name: str = ""
) -> Sheet:
    """`expected` holds header keys: they tell the header from a title. `name` picks among a workbook's sheets."""
    if isinstance(path, NamedFrame):
        (_, header), *body = frame_rows(path.frame, "name" if "name" in expected else "time")
        return Sheet(path, header, [(number, [cell.strip() for cell in cells]) for number, cells in body], "", settings)
    raw = read_bytes(path)

    def score(cells: list[str]) -> int:
        return sum(header_key(unprotect(cell)) in expected for cell in cells)

    delimiter = ""
    if raw.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        rows = _filled(xlsx_rows(raw, path, name))
    elif raw.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        rows = _filled(parquet_rows(raw, path))
    else:
        text = decode(raw, path, settings.encoding)
        delimiter = _delimiter(text, path, score)
        rows = _filled(_csv_rows(text, delimiter, path))
    table = list(rows)
    if not table:
        raise InputError(f"{path}: is empty")
    top = max(range(min(TITLE_ROWS, len(table))), key=lambda index: score(table[index][1]))
    header, body = _squared(path, table[top], table[top + 1 :])
    return Sheet(path, header, body, delimiter, settings)


def _delimiter(text: str, path: Path, score: Callable[[list[str]], int]) -> str:
    def merit(delimiter: str) -> tuple[int, int, int]:
        rows = [cells for _, cells in islice(_filled(_csv_rows(text, delimiter, path, strict=False)), 2 * TITLE_ROWS)]
        if not rows:
            return -1, 0, 0
        header = max(rows[:TITLE_ROWS], key=score)
        # In a file of one column, a comma is a decimal mark: it makes rows wider than the header.
        return score(header), len(header), -sum(len(row) > len(header) for row in rows[rows.index(header) :])

    return max(DELIMITERS, key=merit)


def _csv_rows(text: str, delimiter: str, path: Path, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    csv.field_size_limit(limits.FILE_BYTES)
    # Strict mode finds unclosed quotes, but also refuses the harmless spaces after a closed one.
    padding = re.compile(rf'(?<=[^"{re.escape(delimiter)}\n]") +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = (padding.sub("", line) if '" ' in line else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: row {start}: a quotation mark is not closed, or is followed by text") from None


def _filled(rows: Iterable[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    for number, cells in rows:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield number, trimmed


def _squared(path: Path, top: tuple[int, list[str]], body: Rows) -> tuple[list[str], Rows]:
    """Drop columns with no header, which may be empty or a data frame's row numbers, and pad short rows."""
    header = [unprotect(cell) for cell in top[1]]
    if not header[0] and body and all(re.match(r"\d{4}-\d\d-\d\d", cells[0]) for _, cells in body):
        header[0] = "time"  # a data frame's index
    named = [index for index, cell in enumerate(header) if cell]
    if len(named) == len(header) and all(len(cells) == len(header) for _, cells in body):
        return header, body
    firsts = [cells[0] for _, cells in body]
    numbered = any(firsts == [str(base + row) for row in range(len(body))] for base in (0, 1))
    allowed = {*named, 0} if numbered else set(named)
    problems = [
        f"{path}: row {number}: {quoted(cell)} stands in column {index + 1}, which has no header"
        for number, cells in body
        for index, cell in enumerate(cells)
        if cell and index not in allowed
    ]
    if problems:
        raise InputError(*problems)
    rows = [(number, [cells[index] if index < len(cells) else "" for index in named]) for number, cells in body]
    return [header[index] for index in named], rows
