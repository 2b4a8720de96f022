"""The result folder of a long run, which gains a day at a time and can be read meanwhile."""

import shutil
from pathlib import Path
from typing import Any

from clearing.files.destination import sync
from clearing.results.names import BY_DAY, SUMMARY, TOTALS
from clearing.results.reading import ResultFolder
from clearing.results.request_files import write_json, write_request
from clearing.results.summary import Tally
from clearing.results.writing import TableWriter, disk_errors, write_tables
from clearing.run.request import DayResult, RunRequest


class GrowingFolder:
    """Its summary says how many days it has, and is replaced only once they are safely on disk."""

    def __init__(self, path: Path, run: str, request: RunRequest) -> None:
        """It goes on from the days that are already at `path`."""
        self.path, self.request, self._tally = path, request, Tally(run, request)
        if (path / SUMMARY).exists():
            earlier = ResultFolder(path, request)
            self._tally.summary = earlier.summary
            self._tally.totals = {name: earlier.scan(name).collect() for name in TOTALS if earlier.file(name)}

    @property
    def days(self) -> int:
        return int(self._tally.summary["days"])

    def add(self, day: DayResult, is_kept: bool = False) -> None:
        """If the folder `is_kept`, it stands alone and survives a power cut."""
        folder = self.path / BY_DAY / str(day.day.number)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        writer = TableWriter(folder, "parquet")
        with disk_errors():
            self._tally.add(day, writer.add)
            writer.close()
        if is_kept:
            if self.days == 1:
                write_request(self.request, self.path)
            write_json(partial := self.path / f".{SUMMARY}", self._tally.finished([]))
            for path in (*folder.iterdir(), folder, partial):
                sync(path)
            partial.replace(self.path / SUMMARY)
            sync(self.path)

    def write_whole(self, folder: Path, table_format: str, failures: list[dict[str, Any]]) -> dict[str, Any]:
        """As an ordinary result folder, with one file for each table. Returns the summary."""
        summary = self._tally.finished(failures)
        grown = ResultFolder(self.path, self.request, summary)
        tables = {name: grown.pieces(name) for name in summary["control_totals"]}
        write_tables(tables, self.request, summary, folder, table_format)
        return summary
