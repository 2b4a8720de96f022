"""Where a table stands among a file's rows: its header, a row of units, comments, and columns with no header."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from clearing.errors import InputError, first_problems, quoted
from clearing.files.delimited import TITLE_ROWS, top_rows
from clearing.files.frames import Row, Rows
from clearing.files.headers import INDEX, header_key, key_and_unit, split_brackets
from clearing.files.labels import unprotect
from clearing.files.numbers import is_number, split_number
from clearing.files.settings import FileSettings
from clearing.files.time_cells import CellKind, kind_of
from clearing.files.time_headers import is_time_header
from clearing.files.units import unit_of

log = logging.getLogger(__name__)

SAMPLE_CELLS, SCORED_CELLS, TIME_CELLS, SHOWN_COMMENTS = 20_000, 200, 5, 3
COMMENT = re.compile(r"//|```|#(?!N/A|NAME\?|[A-Z/0]+!)")  # a spreadsheet's error values are none
NO_HEADER = re.compile(r"|Unnamed: \d+|#|__index_level_0__")
NO_UNIT = ("", "-", "unit", "units", "einheit", "text")


def header_score(cells: list[str], expected: Collection[str]) -> int:
    """How many of its cells are headers that the table may have. A row with a time in it holds data."""
    if any(cell[:1].isdigit() and ":" in cell and kind_of([cell]) for cell in cells[:TIME_CELLS]):
        return 0
    names = (_as_header(cell, is_first=not place) for place, cell in enumerate(cells[:SCORED_CELLS]) if cell)
    return sum(bool(key_and_unit(name, expected) or is_time_header(name)) for name in names if not is_number(name))


class Layout:
    """It is found from a table's first rows."""

    def __init__(self, source: str, rows: Iterable[Row], expected: Collection[str], settings: FileSettings) -> None:
        self._source, self._settings, self._comments = source, settings, set[int]()
        rows = iter(rows)
        first = _sample(rows)
        if not first:
            raise InputError(f"{source}: is empty")
        has_own_header = first[0][0] == 0  # as a frame or a Parquet file does
        candidates = range(1 if has_own_header else min(top_rows([cells for _, cells in first]), len(first)))
        # Of two rows that score alike, a comment is not the header.
        top = max(candidates, key=lambda n: (header_score(first[n][1], expected), not COMMENT.match(first[n][1][0])))
        self.top, cells = first[top]
        self.title = " ".join(cell for _, above in first[:top] for cell in above)
        self._header = [_as_header(cell, is_first=not place) for place, cell in enumerate(cells)]
        body = first[top + 1 :]
        self._is_name = self._names_like_comments(body)
        body = [row for row in body if not self._is_comment(row)]
        if body and self._is_units(body[0][1], body[1][1] if len(body) > 1 else []):
            self._add_units(body[0][1])
            self.top, body = body[0][0], body[1:]
        self._name_first_column([cells[0] for _, cells in body], expected)
        skipped = settings.skipped_keys
        self._kept = [place for place, name in enumerate(self._header) if name and header_key(name) not in skipped]
        self._named = {place for place, name in enumerate(self._header) if name}
        self.header = [self._header[place] for place in self._kept]

    def body(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Of all the file's filled rows, those that hold data."""
        return (row for row in rows if row[0] > self.top and not self._is_comment(row))

    def squared(self, body: Rows) -> Rows:
        """Each row with one cell for each header."""
        width = len(self._header)
        if len(self._kept) == width and all(len(cells) == width for _, cells in body):
            return body
        if problems := first_problems(
            f"{self._source}: row {number}: {quoted(cell)} stands in column {place + 1}, which has no header"
            for number, cells in body
            for place, cell in enumerate(cells)
            if cell and place not in self._named
        ):
            raise InputError(*problems)
        return [
            (number, [cells[place] if place < len(cells) else "" for place in self._kept]) for number, cells in body
        ]

    def cells_up_to(self, column: int) -> int:
        """How many of a row's own cells it takes to reach a column of the header."""
        return self._kept[column] + 1

    def heads(self, rows: Iterable[Row], column: int) -> Iterator[Row]:
        """As `body`, of rows that are cut short after that column. Their last cell stands for all that is cut off."""
        kept = self._kept[: column + 1]
        for number, cells in self.body(rows):
            yield number, [*(cells[place] if place < len(cells) - 1 else "" for place in kept), cells[-1]]

    def is_blank(self, number: int) -> bool:
        """Of a row that `body` has passed over."""
        return number not in self._comments

    def _names_like_comments(self, body: Rows) -> re.Pattern[str] | None:
        """Units are often called #1 and #2."""
        if header_key(self._header[0]) != "name":
            return None
        if all(cells[0].startswith("#") for _, cells in body):
            return re.compile(r"#\S")
        return None if any(cells[0][:1].isdigit() for _, cells in body) else re.compile(r"#\d")

    def _is_comment(self, row: Row) -> bool:
        number, cells = row
        if cells[0][:1] not in ("#", "/", "`") or self._settings.every_row or not COMMENT.match(cells[0]):
            return False
        if self._is_name and self._is_name.match(cells[0]):
            return False
        has_data = any(cells[1:]) or len(self._header) == 1
        if has_data and number not in self._comments and len(self._comments) < SHOWN_COMMENTS:
            log.warning(
                "%s: row %d (%s) is a comment, and is skipped; set files.every_row = true to read such rows",
                *(self._source, number, quoted(cells[0])),
            )
        self._comments.add(number)
        return True

    def _is_units(self, cells: list[str], below: list[str]) -> bool:
        units = [_as_unit(cell) for cell in cells]
        is_named = header_key(self._header[0]) == "name"
        if (is_named and units[0] and not cells[0].startswith(("(", "["))) or any(map(is_number, cells)):
            return False
        if not any(units) and (any(cells[1:]) or not is_named):  # it says that there are none
            return True
        under = chain(below, [""] * len(units))
        return any(
            unit and unit_of(unit) and (not cell or is_number(split_number(cell)[0]))
            for unit, cell in zip(units, under, strict=False)
        )

    def _add_units(self, cells: list[str]) -> None:
        for place, (name, unit) in enumerate(zip(self._header, map(_as_unit, cells), strict=False)):
            if name and unit and header_key(unit) not in (header_key(name), header_key(split_brackets(name)[1])):
                self._header[place] = f"{name} [{unit}]"

    def _name_first_column(self, cells: list[str], expected: Collection[str]) -> None:
        """A data frame saves its index there, with no header."""
        name, others = self._header[0], {header_key(split_brackets(cell)[0]) for cell in self._header[1:]}
        if not any(cells) or (name and (header_key(name) != "index" or "index" in expected)):
            return
        if all(re.fullmatch(r"\d{1,7}", cell) for cell in cells if cell):
            self._header[0] = INDEX
        elif kind_of(cells) not in (None, CellKind.COUNT) and "time" not in others:
            self._header[0] = "time"
        elif "name" in expected and "name" not in others:
            self._header[0] = "name"


def _sample(rows: Iterator[Row]) -> Rows:
    first = list(islice(rows, 3))
    width = max((len(cells) for _, cells in first), default=1)
    more = SAMPLE_CELLS // width
    if width < SAMPLE_CELLS:
        more = max(more, TITLE_ROWS)
    return first + list(islice(rows, min(more, 300)))


def _as_header(cell: str, is_first: bool) -> str:
    """NumPy writes its header as a comment."""
    cell = cell.removeprefix("# ") if is_first else cell
    return "" if NO_HEADER.fullmatch(cell) else str(unprotect(cell))


def _as_unit(cell: str) -> str:
    unit = cell[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell
    return "" if unit.casefold().rstrip(":") in NO_UNIT else unit
