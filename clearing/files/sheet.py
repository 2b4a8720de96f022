"""A table from a CSV, `.xlsx` or Parquet file, however it was saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

from clearing import limits
from clearing.errors import InputError, quoted
from clearing.files.frames import NamedFrame, Rows, frame_rows
from clearing.files.labels import unprotect
from clearing.files.numbers import NumberStyle
from clearing.files.settings import DETECT, FileSettings
from clearing.files.text import decode, file_size, line_reader, read_bytes
from clearing.files.workbook import long_parquet_rows, parquet_rows, xlsx_rows

DELIMITERS = ",;\t|"
TITLE_ROWS = 20
WHOLE_UP_TO_BYTES, CELLS_AT_ONCE = 100_000, 30_000

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells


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


Parts = Callable[[], Iterator[Sheet]]  # each call gives a table's rows again, in one part or more


def read_sheet(
    path: Path | NamedFrame, expected: Collection[str], settings: FileSettings = DETECT, name: str = ""
) -> Sheet:
    """`expected` holds header keys: they tell the header from a title. `name` picks among a workbook's sheets."""
    if isinstance(path, NamedFrame):
        (_, header), *body = frame_rows(path.frame, "name" if "name" in expected else "time")
        return Sheet(path, header, [(number, [cell.strip() for cell in cells]) for number, cells in body], "", settings)
    raw, delimiter = read_bytes(path), ""
    rows: Iterable[Row]
    if _is_workbook(raw, path):
        rows = xlsx_rows(raw, path, name)
    elif _is_parquet(raw, path):
        rows = parquet_rows(raw, path)
    else:
        text = decode(raw, path, settings.encoding)
        delimiter = _delimiter(lambda: io.StringIO(text), path, expected)
        rows = _csv_rows(io.StringIO(text), delimiter, path)
    top, below = _below_header(rows, path, expected)
    return Sheet(path, *_squared(path, top, list(below)), delimiter, settings)


def read_in_parts(path: Path | NamedFrame, expected: Collection[str], settings: FileSettings, name: str) -> Parts:
    """As `read_sheet`, but a long CSV or Parquet file is never in memory at once."""
    if isinstance(path, NamedFrame) or file_size(path, limits.CHAINED_FILE_BYTES) < WHOLE_UP_TO_BYTES:
        return whole_sheet(path, expected, settings, name)
    start, delimiter = read_bytes(path, 4), ""
    if _is_workbook(start, path):
        return whole_sheet(path, expected, settings, name)
    if not _is_parquet(start, path):
        lines = line_reader(path, settings.encoding)
        delimiter = _delimiter(lines, path, expected)

    def parts() -> Iterator[Sheet]:
        rows = _csv_rows(lines(), delimiter, path) if delimiter else long_parquet_rows(path, CELLS_AT_ONCE)
        (top, body), earlier = _below_header(rows, path, expected), 0
        while (part := list(islice(body, max(CELLS_AT_ONCE // len(top[1]), 1)))) or not earlier:
            yield Sheet(path, *_squared(path, top, part, earlier), delimiter, settings)
            earlier += max(len(part), 1)

    return parts


def whole_sheet(path: Path | NamedFrame, expected: Collection[str], settings: FileSettings, name: str) -> Parts:
    sheet = read_sheet(path, expected, settings, name)
    return lambda: iter([sheet])


def _is_workbook(start: bytes, path: Path) -> bool:
    return start.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx"


def _is_parquet(start: bytes, path: Path) -> bool:
    return start.startswith(b"PAR1") or path.suffix.lower() == ".parquet"


def _score(cells: list[str], expected: Collection[str]) -> int:
    return sum(header_key(unprotect(cell)) in expected for cell in cells)


def _below_header(rows: Iterable[Row], path: Path, expected: Collection[str]) -> tuple[Row, Iterator[Row]]:
    """The header, and the rows after it."""
    filled = _filled(rows)
    first = list(islice(filled, TITLE_ROWS))
    if not first:
        raise InputError(f"{path}: is empty")
    top = max(range(len(first)), key=lambda index: _score(first[index][1], expected))
    return first[top], chain(first[top + 1 :], filled)


def _delimiter(lines: Callable[[], Iterable[str]], path: Path, expected: Collection[str]) -> str:
    score = partial(_score, expected=expected)

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows = [
            cells for _, cells in islice(_filled(_csv_rows(lines(), delimiter, path, strict=False)), 2 * TITLE_ROWS)
        ]
        if not rows:
            return -1, 0, 0
        header = max(rows[:TITLE_ROWS], key=score)
        # In a file of one column, a comma is a decimal mark: it makes rows wider than the header.
        return score(header), len(header), -sum(len(row) > len(header) for row in rows[rows.index(header) :])

    return max(DELIMITERS, key=merit)


def _csv_rows(text: Iterable[str], delimiter: str, path: Path, strict: bool = True) -> Iterator[Row]:
    csv.field_size_limit(limits.FILE_BYTES)
    # Strict mode finds unclosed quotes, but also refuses the harmless spaces after a closed one.
    padding = re.compile(rf'(?<=[^"{re.escape(delimiter)}\n]") +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = (padding.sub("", line) if '" ' in line else line for line in text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: row {start}: a quotation mark is not closed, or is followed by text") from None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield number, trimmed


def _squared(path: Path, top: Row, body: Rows, earlier: int = 0) -> tuple[list[str], Rows]:
    """Drop columns with no header, which may be empty or a data frame's row numbers, and pad short rows.

    So many `earlier` rows lie between the header and the `body`.
    """
    header = [unprotect(cell) for cell in top[1]]
    if not header[0] and body and all(re.match(r"\d{4}-\d\d-\d\d", cells[0]) for _, cells in body):
        header[0] = "time"  # a data frame's index
    named = [index for index, cell in enumerate(header) if cell]
    if len(named) == len(header) and all(len(cells) == len(header) for _, cells in body):
        return header, body
    firsts = [cells[0] for _, cells in body]
    numbered = any(firsts == [str(base + earlier + row) for row in range(len(body))] for base in (0, 1))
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
