"""Read a result folder."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from clearing.case.schema import TABLES
from clearing.errors import InputError
from clearing.files.labels import FORMULA, protect
from clearing.results.names import SUMMARY
from clearing.results.request_files import read_request, read_versioned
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
    "kind",
    "element",
    "unit",
    "worker",
}
DAMAGE = (pl.exceptions.PolarsError, KeyError, TypeError, IndexError, ValueError, AttributeError)
WHOLE = {"window", "interval", "cleared_at", "attempts", "updates_seen", "replanned", "degraded", "online"}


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
        return next((path for suffix in ("csv", "parquet") if (path := self.path / f"{name}.{suffix}").is_file()), None)

    def scan(self, name: str) -> pl.LazyFrame:
        if self._summary_stamp() != self._stamp:
            raise InputError(f"{self.path}: has been replaced or removed since it was opened; load it again")
        path = self.file(name)
        if path is None:
            raise InputError(f"{self.path}: has no table {name}")
        if path.suffix == ".parquet":
            return pl.scan_parquet(path, glob=False)
        columns = pl.scan_csv(path, infer_schema=False, glob=False).collect_schema().names()
        schema = {c: pl.String if c in TEXT else pl.Float64 for c in columns}
        return pl.scan_csv(path, schema=schema, glob=False).with_columns(
            *(pl.col(c).str.replace(f"^'({FORMULA})", "$1") for c in columns if c in TEXT and self._may_be_escaped),
            *(pl.col(c).cast(pl.Int64) for c in columns if c in WHOLE),
        )

    def _summary_stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            found = (self.path / SUMMARY).stat()
            return found.st_ino, found.st_mtime_ns
        return None

    @cached_property
    def _may_be_escaped(self) -> bool:
        names = [element.name for table in TABLES for element in self.request.case.elements(table)]
        return any(protect(name) != name for name in (*names, *self.request.options.scenario_files))
