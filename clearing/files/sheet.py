"""A table from a CSV, `.xlsx` or Parquet file or from a frame, however it was saved."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

from clearing import limits
from clearing.errors import InputError
from clearing.files.delimited import csv_heads, csv_rows, delimiter_of, filled
from clearing.files.frames import NamedFrame, Row, Rows, frame_rows
from clearing.files.layout import Layout, header_score
from clearing.files.numbers import NumberStyle, Text, has_thousands_points
from clearing.files.parquet import parquet_rows
from clearing.files.settings import DETECT, FileSettings
from clearing.files.text import file_size, line_count, line_reader, read_bytes
from clearing.files.workbook import xlsx_rows

CELLS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Sheet:
    """A table, or some rows of one."""

    path: Path | NamedFrame
    header: list[str]
    rows: Rows  # each as wide as the header
    delimiter: str  # empty where the file types its own numbers
    settings: FileSettings
    top: int = 0  # the number of the header's row
    blank_rows: list[int] = field(default_factory=list)  # those above some row with data
    style: NumberStyle | None = None  # if other rows of the file have decided it
    title: str = ""  # all that stands above the header
    is_workbook: bool = False
    is_from_1904: bool = False  # whether its serials count from then

    @property
    def first(self) -> "Sheet":
        return self

    def parts(self) -> Iterator["Sheet"]:
        yield self

    def heads(self, column: int) -> Iterator[Row]:
        return iter(self.rows)

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def number_style(self, columns: Collection[int]) -> NumberStyle:
        """The decimal mark of these columns. Names and dates must stay out of it."""
        if self.style:
            return self.style
        is_typed = not self.delimiter
        if self.settings.decimal:
            return NumberStyle(self.settings.decimal, is_typed=is_typed)
        cells = [row[column] for column in columns for _, row in self.rows]
        cells = [cell for cell in cells if isinstance(cell, Text)] if is_typed else cells
        style = NumberStyle.detect(cells, point_is_usual=self.delimiter in ("", ",") and not self.is_workbook)
        if cells and style == NumberStyle(None) and any(has_thousands_points(self.cells(each)) for each in columns):
            style = NumberStyle(None, point_is_usual=False)
        return replace(style, is_typed=is_typed)


class SheetReader:
    """It reads a CSV or Parquet file anew for each use, so that a long one is never in memory at once.

    `expected` holds header keys: they tell the header from a title. `name` picks among a workbook's sheets.
    """

    def __init__(
        self,
        path: Path | NamedFrame,
        expected: Collection[str],
        settings: FileSettings = DETECT,
        name: str = "",
        most_bytes: int = limits.FILE_BYTES,
    ) -> None:
        self.path, self._settings, self._delimiter, self.most_rows = path, settings, "", 0
        self._lines: Callable[[], Iterable[str]] | None = None
        self._is_workbook = self._is_from_1904 = False
        self._rows = self._open(path, expected, name, most_bytes)
        self._layout = Layout(str(path), self._rows(), expected, settings)
        self.first = next(self.parts())

    def parts(self) -> Iterator[Sheet]:
        """At least one."""
        layout = self._layout
        body, last = layout.body(self._rows()), layout.top
        while (part := list(islice(body, max(CELLS_AT_ONCE // max(len(layout.header), 1), 2)))) or last == layout.top:
            numbers = [last, *(number for number, _ in part)]
            blank = [
                above + 1 for above, below in pairwise(numbers) if below > above + 1 and layout.is_blank(above + 1)
            ]
            rows = layout.squared(part)
            yield Sheet(
                *(self.path, layout.header, rows, self._delimiter, self._settings, layout.top, blank),
                title=layout.title,
                is_workbook=self._is_workbook,
                is_from_1904=self._is_from_1904,
            )
            last = numbers[-1] if part else numbers[-1] + 1

    def heads(self, column: int) -> Iterator[Row]:
        """The rows as far as a column, and then some cell that is empty only if all the others are."""
        if self._lines is None or not isinstance(self.path, Path):
            return rows_of(self)
        rows = csv_heads(self._lines(), self._delimiter, self.path, self._layout.cells_up_to(column))
        return self._layout.heads(filled(rows), column)

    def whole(self) -> Sheet:
        if (cells := self.most_rows * len(self.first.header)) > limits.CELLS:
            raise InputError(f"{self.path}: {cells:,} cells are over the limit of {limits.CELLS:,}")
        parts = list(self.parts())
        rows, blank = [row for part in parts for row in part.rows], [n for part in parts for n in part.blank_rows]
        return replace(self.first, rows=rows, blank_rows=blank)

    def number_style(self, columns: Collection[int]) -> NumberStyle:
        """As a sheet's. Where no part shows a decimal mark, one part's doubt is the file's."""
        style = NumberStyle(None, is_typed=not self._delimiter)
        for part in self.parts():
            own = part.number_style(columns)
            if own.mark:
                return own
            style = style if own.point_is_usual else own
        return style

    def _open(
        self, path: Path | NamedFrame, expected: Collection[str], name: str, most_bytes: int
    ) -> Callable[[], Iterable[Row]]:
        """A file's empty rows are left out, but not a frame's."""
        if isinstance(path, NamedFrame):
            rows = frame_rows(path.frame, "name" if "name" in expected else "time")
            return lambda: ((number, [cell.strip() for cell in cells] or [""]) for number, cells in rows)
        file_size(path, most_bytes)
        start, suffix = read_bytes(path, 4), path.suffix.lower()
        score = partial(header_score, expected=expected)
        if start.startswith(b"PK\x03\x04") or suffix == ".xlsx":
            rows, self._is_from_1904 = xlsx_rows(read_bytes(path), path, name, score)
            self._is_workbook = True
            return list(filled(rows)).copy
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: is an .xls workbook, or one with a password; save it as .xlsx or CSV")
        if start.startswith(b"PAR1") or suffix == ".parquet":
            count, read = parquet_rows(path, CELLS_AT_ONCE)
            self._limit_rows(count)
            return lambda: filled(read())
        self._limit_rows(line_count(path))
        self._lines = lines = line_reader(path, self._settings.encoding)
        self._delimiter = delimiter_of(lines, path, score)
        return lambda: filled(csv_rows(lines(), self._delimiter, path))

    def _limit_rows(self, count: int) -> None:
        if count > limits.ROWS:
            raise InputError(f"{self.path}: {count:,} rows are over the limit of {limits.ROWS:,}")
        self.most_rows = count


Parts = Sheet | SheetReader


def rows_of(table: Parts) -> Iterator[Row]:
    return (row for part in table.parts() for row in part.rows)


def read_sheet(
    path: Path | NamedFrame, expected: Collection[str], settings: FileSettings = DETECT, name: str = ""
) -> Sheet:
    return SheetReader(path, expected, settings, name).whole()
