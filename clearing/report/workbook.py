"""Sheets as an Excel workbook. Users' text stays text, and a table that does not fit is named and not cut."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from clearing.files.destination import replacing

log = logging.getLogger(__name__)

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384  # Excel's own limits
MOST_CELLS = 5_000_000  # of one sheet; a larger one takes minutes to write, and to open
TOP_ROWS = 2  # the note and the header
NUMBER_FORMATS = {"$": "#,##0.00", "$/MWh": "#,##0.00", "count": "0", "": "#,##0.00"}
OTHER_NUMBERS, TIMES = "#,##0.0##", "yyyy-mm-dd hh:mm"

Cell = str | float | datetime | bool | None


@dataclass(frozen=True)
class Sheet:
    """`rows` is called only if the sheet fits. A column's unit gives its number format."""

    name: str
    note: str
    header: Sequence[str]
    units: Sequence[str]
    length: int
    rows: Callable[[], Iterable[Sequence[Cell]]]
    labels: int = 1  # how many columns stay in view
    source: str = ""  # the file that has all of it

    @property
    def fits(self) -> bool:
        width = len(self.header)
        return self.length + TOP_ROWS <= MOST_ROWS and width <= MOST_COLUMNS and self.length * width <= MOST_CELLS


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> Path:
    """The first sheet is the summary. The second lists them all."""
    contents = [[sheet.name, sheet.note if sheet.fits else _left_out(sheet)] for sheet in sheets]
    for sheet in (sheet for sheet in sheets if not sheet.fits):
        log.warning("%s: %s: %s", path.name, sheet.name, _left_out(sheet))
    listed = Sheet(
        "Contents", "What each sheet has.", ["sheet", "what it has"], ["", ""], len(sheets), lambda: contents
    )
    try:
        with replacing(path) as partial, Workbook(partial, {"constant_memory": True, "use_zip64": True}) as book:
            for sheet in (sheet for sheet in (*sheets[:1], listed, *sheets[1:]) if sheet.fits):
                _write_sheet(book, sheet)
    except FileCreateError as error:
        raise error.args[0] from None
    return path


def _left_out(sheet: Sheet) -> str:
    size = f"{sheet.length:,} rows of {len(sheet.header):,} columns"
    return f"It is left out, since {size} are too many for a sheet. All of it is in {sheet.source}."


def _write_sheet(book: Any, sheet: Sheet) -> None:
    page, bold = book.add_worksheet(sheet.name), book.add_format({"bold": True, "bottom": 1})
    formats = {unit: book.add_format({"num_format": NUMBER_FORMATS.get(unit, OTHER_NUMBERS)}) for unit in sheet.units}
    times, widths = book.add_format({"num_format": TIMES}), [max(len(label), 12) for label in sheet.header]
    page.freeze_panes(TOP_ROWS, sheet.labels)
    _write_text(page, 0, 0, sheet.note, book.add_format({"italic": True}))
    for column, label in enumerate(sheet.header):
        _write_text(page, 1, column, label, bold)
    for row, cells in enumerate(sheet.rows(), TOP_ROWS):
        for column, (value, unit) in enumerate(zip(cells, sheet.units, strict=True)):
            if isinstance(value, str):
                _write_text(page, row, column, value, formats[unit])
                widths[column] = max(widths[column], len(value))
            elif isinstance(value, datetime):
                page.write_datetime(row, column, value, times)
                widths[column] = len(TIMES)
            elif isinstance(value, bool):
                page.write_boolean(row, column, value)
            elif value is not None and math.isfinite(value):
                page.write_number(row, column, value, formats[unit])
    for column, width in enumerate(widths):
        page.set_column(column, column, min(width + 3, 100))


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup of its own
        page.write_rich_string(row, column, text[:1], style, text[1:], style)
    else:
        page.write_string(row, column, text, style)
