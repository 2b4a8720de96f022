"""Write a result folder, a piece at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from clearing.files.labels import FORMULA, protect
from clearing.results.names import SUMMARY
from clearing.results.pieces import ROWS_AT_ONCE
from clearing.results.request_files import has_names_like_formulas, write_json, write_request
from clearing.results.summary import Tally
from clearing.run.request import RunRequest, RunResult


def write_results(result: RunResult, folder: Path, table_format: str) -> dict[str, Any]:
    """Of a case with one market day. Returns the summary."""
    writer, [day] = TableWriter(folder, table_format), result.days
    tally = Tally(result.run, result.request, protect if table_format == "csv" else str)
    with disk_errors():
        tally.add(day, writer.add)
        writer.close()
    write_request(result.request, folder)
    write_json(folder / SUMMARY, summary := tally.finished(result.failures))
    return summary


def write_tables(
    tables: dict[str, list[pl.LazyFrame]], request: RunRequest, summary: dict[str, Any], folder: Path, table_format: str
) -> None:
    """Tables that are already made, each in one piece or more."""
    escaped = [pl.col(pl.String).str.replace(f"^({FORMULA})", "'$1")] if has_names_like_formulas(request) else []
    with disk_errors():
        for name, pieces in tables.items():
            if table_format == "parquet":
                pl.concat(pieces).sink_parquet(folder / f"{name}.parquet", row_group_size=ROWS_AT_ONCE)
                continue
            with (folder / f"{name}.csv").open("wb") as file:
                for number, piece in enumerate(pieces):
                    piece.with_columns(escaped).sink_csv(file, include_header=number == 0)
    write_request(request, folder)
    write_json(folder / SUMMARY, summary)


@contextmanager
def disk_errors() -> Iterator[None]:
    try:
        yield
    except pl.exceptions.ComputeError as error:  # how Polars reports a full disk from its Parquet writer
        raise OSError(str(error).splitlines()[0]) from None


class TableWriter:
    def __init__(self, folder: Path, table_format: str) -> None:
        self.folder, self.format = folder, table_format
        self.parts: dict[str, list[Path]] = defaultdict(list)

    def add(self, name: str, frame: pl.DataFrame) -> None:
        if self.format == "csv":
            with (self.folder / f"{name}.csv").open("ab") as file:
                frame.write_csv(file, include_header=file.tell() == 0)
            return
        parts = self.parts[name]
        parts.append(self.folder / f"{name}.{len(parts)}.part")
        if len(parts) == 1:  # it may be the whole table
            frame.write_parquet(parts[-1])
        else:
            frame.write_ipc(parts[-1], compression="lz4")

    def close(self) -> None:
        for name, (first, *later) in self.parts.items():
            whole = self.folder / f"{name}.parquet"
            if not later:
                first.rename(whole)
                continue
            # A Parquet file cannot be appended to, so its parts are streamed into one.
            parts = [pl.scan_parquet(first, glob=False), pl.scan_ipc(later, glob=False)]
            pl.concat(parts).sink_parquet(whole, row_group_size=ROWS_AT_ONCE)
            for part in (first, *later):
                part.unlink()
