"""Read a result folder."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from clearing.errors import InputError
from clearing.files.labels import FORMULA
from clearing.results.days import COUNTS
from clearing.results.names import BY_DAY, SUMMARY, TOTALS
from clearing.results.request_files import has_names_like_formulas, read_request, read_versioned
from clearing.run.request import RunRequest

TEXT = {
    "scenario",
    "method",
    "time",
    "bus",
    "resource",
    "line",
    "contingency",
    "product",
    "constraint",
    "variable",
    "zone",
    "kind",
    "element",
    "unit",
    "worker",
}
DAMAGE = (pl.exceptions.PolarsError, KeyError, TypeError, IndexError, ValueError, AttributeError)
WHOLE = {
    "window",
    "interval",
    "cleared_at",
    "ordered_at",
    "attempts",
    "updates_seen",
    "replanned",
    "degraded",
    "online",
    "day",
    *COUNTS,
}
ROWS_AT_ONCE, BYTES_AT_ONCE = 100_000, 2**20


class TableSource(Protocol):
    @property
    def request(self) -> RunRequest: ...
    @property
    def summary(self) -> dict[str, Any]: ...

    def scan(self, name: str) -> pl.LazyFrame: ...

    def pieces(self, name: str) -> list[pl.LazyFrame]: ...


class ResultFolder:
    def __init__(self, path: Path, request: RunRequest | None = None, summary: dict[str, Any] | None = None) -> None:
        """A caller that has just written the folder can spare reading `request` and `summary` again."""
        self.path, self._request = path, request
        self._stamp = self._summary_stamp()
        self.keeps: object = None  # whatever must live for as long as the folder is read
        self.summary = summary or read_versioned(path / SUMMARY)

    @cached_property
    def request(self) -> RunRequest:
        return self._request or read_request(self.path)

    def file(self, name: str) -> Path | None:
        return next(iter(self._files(name)), None)

    def scan(self, name: str) -> pl.LazyFrame:
        return pl.concat(self.pieces(name))

    def pieces(self, name: str) -> list[pl.LazyFrame]:
        """One for each of a table's files."""
        paths = self._existing_files(name)
        return [pl.scan_parquet(path, glob=False) if path.suffix == ".parquet" else self._csv(path) for path in paths]

    def batches(self, name: str) -> Iterator[pl.DataFrame]:
        """A table's rows in order, a few at a time. The first batch may be empty."""
        for path in self._existing_files(name):
            if path.suffix == ".csv":
                yield from (self._csv(block).collect() for block in _csv_blocks(path))
                continue
            table = pl.scan_parquet(path, glob=False)
            for first in range(0, max(table.select(pl.len()).collect().item(), 1), ROWS_AT_ONCE):
                yield table.slice(first, ROWS_AT_ONCE).collect()

    def _existing_files(self, name: str) -> list[Path]:
        if self._summary_stamp() != self._stamp:
            raise InputError(f"{self.path}: has been replaced or removed since it was opened; load it again")
        if paths := self._files(name):
            return paths
        raise InputError(f"{self.path}: has no table {name}")

    def _files(self, name: str) -> list[Path]:
        folders = [self.path]
        if (self.path / BY_DAY).is_dir():
            days = self.summary["days"]
            folders = [self.path / BY_DAY / str(day) for day in range(days if name in TOTALS else 1, days + 1)]
        found = ([folder / f"{name}.{suffix}" for suffix in ("csv", "parquet")] for folder in folders)
        return [path for paths in found for path in islice(filter(Path.is_file, paths), 1)]

    def _csv(self, source: Path | bytes) -> pl.LazyFrame:
        columns = pl.scan_csv(source, infer_schema=False, glob=False).collect_schema().names()
        schema = {c: pl.String if c in TEXT else pl.Float64 for c in columns}
        return pl.scan_csv(source, schema=schema, glob=False).with_columns(
            *(pl.col(c).str.replace(f"^'({FORMULA})", "$1") for c in columns if c in TEXT and self._may_be_escaped),
            *(pl.col(c).cast(pl.Int64) for c in columns if c in WHOLE),
        )

    def _summary_stamp(self) -> tuple[int, int] | None:
        """A run that has not ended only adds days to its folder, so there the options stand for it."""
        with suppress(OSError):
            found = (self.path / ("options.json" if (self.path / BY_DAY).is_dir() else SUMMARY)).stat()
            return found.st_ino, found.st_mtime_ns
        return None

    @cached_property
    def _may_be_escaped(self) -> bool:
        return has_names_like_formulas(self.request)


def _csv_blocks(path: Path) -> Iterator[bytes]:
    """Each has the header, and whole rows."""
    with path.open("rb") as file:
        header = file.readline()
        yield header
        while block := file.read(BYTES_AT_ONCE) + file.readline():
            while block.count(b'"') % 2 and (rest := file.readline()):  # a name may hold a line's end
                block += rest
            yield header + block
