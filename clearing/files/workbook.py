"""The cells of an `.xlsx` workbook, as text."""

import io
import logging
import zipfile
import zlib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from clearing import limits
from clearing.errors import InputError
from clearing.files.delimited import TITLE_ROWS, filled
from clearing.files.frames import Rows
from clearing.files.headers import header_key
from clearing.files.numbers import as_text
from clearing.files.worksheet import Survey, counts_from_1904, surveyed

log = logging.getLogger(__name__)

DAMAGED_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    StopIteration,
    EOFError,
    RuntimeError,
    LookupError,
    ValueError,
    ArithmeticError,
    OSError,
)
# One workbook may hold a whole case, so a sheet with one of these names is never taken for another table.
CASE_SHEETS = {
    *("buses", "lines", "links", "interfaces", "contingencies", "generators", "storage", "loads", "reserves"),
    *("fuels", "variables", "constraints", "constraint_terms"),
    *("offers", "actual_offers", "forecast", "actual"),
}


def xlsx_rows(raw: bytes, path: Path, table: str, score: Callable[[list[str]], int]) -> tuple[Rows, bool]:
    """Of the sheet that is named after the `table` or, with none, of the one whose header has the best `score`.

    They come with whether the workbook counts its days from 1904.
    """
    import fastexcel  # noqa: PLC0415

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        book = fastexcel.read_excel(raw)
        names = book.sheet_names
        named = names if len(names) == 1 else [name for name in names if header_key(name) == table][:1]
        extra = [name for name in names if header_key(name) not in CASE_SHEETS and name not in named]
        surveys = {name: surveyed(archive, name, path) for name in (*named, *extra)}
        extra = [name for name in extra if surveys[name].cells]
        chosen = named[0] if named else _likeliest({name: surveys[name] for name in extra}, book, score)
        if chosen is None:
            raise InputError(f"{path}: has the sheets {', '.join(names)}; name the one to read {table or 'data'!r}")
        if surveys[chosen].problems:
            raise InputError(*surveys[chosen].problems)
        if skipped := [name for name in extra if name != chosen]:
            log.warning("%s: the sheet %r is read, and not %s", path, chosen, ", ".join(map(repr, skipped)))
        return _rows(book, chosen, surveys[chosen]), counts_from_1904(archive)
    except (fastexcel.FastExcelError, *DAMAGED_ARCHIVE):
        raise InputError(f"{path}: not a readable .xlsx workbook") from None


def _likeliest(surveys: dict[str, Survey], book: Any, score: Callable[[list[str]], int]) -> str | None:
    """None unless just one sheet has a header that fits."""
    if len(surveys) == 1:
        return next(iter(surveys))
    if too_large := [survey for survey in surveys.values() if survey.is_too_large]:
        raise InputError(*too_large[0].problems)
    tops = {name: list(filled(_rows(book, name, survey)))[:TITLE_ROWS] for name, survey in surveys.items()}
    scores = {name: max((score(cells) for _, cells in top), default=0) for name, top in tops.items()}
    fitting = [name for name, own in scores.items() if 2 * own > max(scores.values())]
    return fitting[0] if len(fitting) == 1 else None


def _rows(book: Any, name: str, survey: Survey) -> Rows:
    frame = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    rows = [(number, [cell or "" for cell in row]) for number, row in enumerate(frame.iter_rows(), 1)]
    for row, column, value in survey.percentages:
        rows[row - 1][1][column - survey.first_column] = f"{Decimal(value).scaleb(2):f}%"
    for row, column in survey.texts:
        # The reader leaves out empty texts at the table's edges.
        if row <= len(rows) and 0 <= (place := column - survey.first_column) < len(cells := rows[row - 1][1]):
            cells[place] = as_text(cells[place])
    return rows
