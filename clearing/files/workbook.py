"""The cells of `.xlsx` and Parquet files, as text."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import ParseError, fromstring, iterparse

from clearing import limits
from clearing.errors import InputError
from clearing.files.frames import Rows

DAMAGED_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    StopIteration,
    EOFError,
    RuntimeError,
    LookupError,
    ValueError,
    OSError,
)
MOST_CELLS = limits.FILE_BYTES // 4


def xlsx_rows(raw: bytes, path: Path, sheet: str | None) -> Rows:
    import fastexcel  # noqa: PLC0415

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        book = fastexcel.read_excel(raw)
        names = book.sheet_names
        chosen = names if len(names) == 1 else [name for name in names if name.strip().lower() == sheet]
        if not chosen:
            raise InputError(f"{path}: has the sheets {', '.join(names)}; name the one to read {sheet!r}")
        _refuse_cells_without_values(archive, chosen[0], path)
        frame = book.load_sheet(chosen[0], header_row=None, skip_rows=0, dtypes="string").to_polars()
    except (fastexcel.FastExcelError, *DAMAGED_ARCHIVE):
        raise InputError(f"{path}: not a readable .xlsx workbook") from None
    return [(number, [cell or "" for cell in row]) for number, row in enumerate(frame.iter_rows(), 1)]


def _refuse_cells_without_values(archive: zipfile.ZipFile, sheet: str, path: Path) -> None:
    """The reader gives `#N/A`, or a formula that was never worked out, as an empty cell, which would mean a default."""
    book, links = (fromstring(archive.read(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels"))
    entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
    problems = []
    with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as cells:
        for _, node in iterparse(cells):
            if node.tag.endswith("}c"):
                value, place = node.findtext("{*}v"), f"{path}: sheet {sheet}: cell {node.get('r')}"
                if node.get("t") == "e":
                    problems.append(f"{place}: holds the error {value}")
                elif not value and node.get("t") != "str" and node.find("{*}f") is not None:
                    problems.append(f"{place}: its formula has no saved value; open the workbook and save it")
                node.clear()
    if problems:
        raise InputError(*problems)


def parquet_rows(raw: bytes, path: Path) -> Rows:
    return list(_parquet_rows(io.BytesIO(raw), path, MOST_CELLS, MOST_CELLS))


def long_parquet_rows(path: Path, cells_at_once: int) -> Iterator[tuple[int, list[str]]]:
    return _parquet_rows(path, path, limits.CHAINED_FILE_BYTES // 4, cells_at_once)


def _parquet_rows(
    source: io.BytesIO | Path, path: Path, most_cells: int, cells_at_once: int
) -> Iterator[tuple[int, list[str]]]:
    import polars as pl  # noqa: PLC0415

    try:
        lazy = pl.scan_parquet(source, glob=False)
        header, count = lazy.collect_schema().names(), lazy.select(pl.len()).collect().item()
        if count * len(header) > most_cells:
            raise InputError(f"{path}: holds more than the limit of {most_cells:,} cells")
        yield 0, header
        step = max(cells_at_once // max(len(header), 1), 1)
        for first in range(0, count, step):
            rows = lazy.slice(first, step).collect().iter_rows()
            yield from ((number, [_text(cell) for cell in row]) for number, row in enumerate(rows, first + 1))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, OverflowError):
        raise InputError(f"{path}: not a readable Parquet file") from None


def _text(cell: object) -> str:
    return "" if cell is None else cell.isoformat() if isinstance(cell, datetime) else str(cell)
