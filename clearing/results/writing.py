"""Write a result folder, a piece at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from clearing.files.labels import FORMULA, protect
from clearing.results.names import SUMMARY
from clearing.results.request_files import has_names_like_formulas, write_json, write_request
from clearing.results.summary import Tally
from clearing.run.request import RunRequest, RunResult

BUFFERED_ROWS = 100_000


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
    escaped = [pl.col(pl.String).str.replace(f"^({FORMULA})", "'$1")] * has_names_like_formulas(request)
    with disk_errors():
        for name, pieces in tables.items():
            if table_format == "parquet":
                pl.concat(pieces).sink_parquet(folder / f"{name}.parquet", row_group_size=BUFFERED_ROWS)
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
