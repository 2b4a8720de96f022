"""Write a result folder, a piece at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from clearing.files.labels import FORMULA, protect
from clearing.results.names import SUMMARY
from clearing.results.request_files import write_json, write_request
from clearing.results.summary import tabulate
from clearing.run.request import RunRequest, RunResult

BUFFERED_ROWS = 100_000


def write_results(result: RunResult, folder: Path, table_format: str) -> dict[str, Any]:
    """Returns the summary."""
    writer = TableWriter(folder, table_format)
    with _disk_errors():
        summary = tabulate(result, writer.add, protect if table_format == "csv" else str)
        writer.close()
    write_request(result.request, folder)
    write_json(folder / SUMMARY, summary)
    return summary


def write_tables(
    tables: dict[str, pl.LazyFrame], request: RunRequest, summary: dict[str, Any], folder: Path, table_format: str
) -> None:
    """Tables that are already made."""
    with _disk_errors():
        for name, table in tables.items():
            if table_format == "csv":
                table.with_columns(pl.col(pl.String).str.replace(f"^({FORMULA})", "'$1")).sink_csv(
                    folder / f"{name}.csv"
                )
            else:
                table.sink_parquet(folder / f"{name}.parquet", row_group_size=BUFFERED_ROWS)
    write_request(request, folder)
    write_json(folder / SUMMARY, summary)


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except pl.exceptions.ComputeError as error:  # how Polars reports a full disk from its Parquet writer
        raise OSError(str(error).splitlines()[0]) from None


class TableWriter:
    def __init__(self, folder: Path, table_format: str) -> None:
        self.folder, self.format = folder, table_format
        self.pieces: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.parts: dict[str, list[Path]] = defaultdict(list)
        self.rows = 0

    def add(self, name: str, frame: pl.DataFrame) -> None:
        self.pieces[name].append(frame)
        self.rows += max(len(frame), 50)  # an empty frame takes memory too
        if self.rows > BUFFERED_ROWS:
            self._flush()

    def close(self) -> None:
        self._flush()
        for name, parts in self.parts.items():
            whole = self.folder / f"{name}.parquet"
            if len(parts) == 1:
                parts[0].rename(whole)
                continue
            # A Parquet file cannot be appended to, so its parts are streamed into one.
            pl.scan_parquet(parts, glob=False, low_memory=True).sink_parquet(whole, row_group_size=BUFFERED_ROWS)
            for part in parts:
                part.unlink()

    def _flush(self) -> None:
        for name, pieces in self.pieces.items():
            frame = pl.concat(pieces, rechunk=len(pieces) > 2)
            if self.format == "csv":
                with (self.folder / f"{name}.csv").open("ab") as file:
                    frame.write_csv(file, include_header=file.tell() == 0)
            else:
                self.parts[name].append(self.folder / f"{name}.{len(self.parts[name])}.part")
                frame.write_parquet(self.parts[name][-1])
        self.pieces.clear()
        self.rows = 0
