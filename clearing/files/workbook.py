"""The cells of `.xlsx` and Parquet files, as text."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

from clearing import limits
from clearing.errors import InputError

Rows = list[tuple[int, list[str]]]  # (row number as the user sees it, cells)

MOST_CELLS = limits.FILE_BYTES // 4


def xlsx_rows(raw: bytes, path: Path, sheet: str | None) -> Rows:
    import fastexcel

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > limits.FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        book = fastexcel.read_excel(raw)
        names = book.sheet_names
        chosen = names if len(names) == 1 else [name for name in names if name.strip().lower() == sheet]
        if not chosen:
            raise InputError(f"{path}: has the sheets {', '.join(names)}; name the one to read {sheet!r}")
        frame = book.load_sheet(chosen[0], header_row=None, skip_rows=0, dtypes="string").to_polars()
    except (fastexcel.FastExcelError, zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{path}: not a readable .xlsx workbook") from None
    return [(number, [cell or "" for cell in row]) for number, row in enumerate(frame.iter_rows(), 1)]


def parquet_rows(raw: bytes, path: Path) -> Rows:
    import polars as pl

    try:
        lazy = pl.scan_parquet(io.BytesIO(raw))
        if lazy.select(pl.len()).collect().item() * len(lazy.collect_schema()) > MOST_CELLS:
            raise InputError(f"{path}: holds more than the limit of {MOST_CELLS:,} cells")
        frame = lazy.collect()
        body = [(number, [_text(cell) for cell in row]) for number, row in enumerate(frame.iter_rows(), 1)]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, OverflowError):
        raise InputError(f"{path}: not a readable Parquet file") from None
    return [(0, frame.columns), *body]


def _text(cell: object) -> str:
    return "" if cell is None else cell.isoformat() if isinstance(cell, datetime) else str(cell)
