"""Where a run's results go, and how."""

import logging
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clearing.errors import ClearingError
from clearing.files.destination import Destination, as_path, claim
from clearing.results.names import COMPARISON_FILES, COMPARISON_NOTES, RESULT_FILES, SUMMARY, check_format

log = logging.getLogger(__name__)


class FailedJobsError(ClearingError):
    """Some of a run's jobs failed. `results` has the tracks that finished, if any did, or a study's `Comparison`."""

    def __init__(self, message: str, results: Any) -> None:
        super().__init__(message)
        self.results = results


class TemporaryFolder:
    """Goes when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="clearing-results-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(frozen=True)
class Output:
    folder: Path
    table_format: str
    report: bool
    overwrite: bool
    temporary: TemporaryFolder | None = None  # holds the folder, if the user named none

    @classmethod
    def of(cls, out: str | os.PathLike[str] | None, table_format: str, report: bool, overwrite: bool) -> "Output":
        """With no `out`, the tables wait in a temporary folder, so that a large sweep need not fit in memory."""
        check_format(table_format)
        if out is not None:
            return cls(as_path(out, "out"), table_format, report, overwrite)
        temporary = TemporaryFolder()
        return cls(temporary.path / "results", "parquet", False, False, temporary)

    def claimed(self) -> AbstractContextManager[Destination]:
        return claim(self.folder, self.overwrite, SUMMARY, RESULT_FILES)

    def claimed_for_a_study(self) -> AbstractContextManager[Destination]:
        return claim(self.folder, self.overwrite, COMPARISON_NOTES, (*COMPARISON_FILES, SUMMARY))


def warn_once(warnings: Iterable[str], warned: set[str]) -> None:
    for warning in warnings:
        if warning not in warned:
            warned.add(warning)
            log.warning("%s", warning)
