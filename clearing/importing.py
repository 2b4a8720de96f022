"""Import a case from Python."""

import logging
import os
from typing import Any

from clearing.case.case import Case
from clearing.files.destination import as_path
from clearing.importers.formats import read_source

log = logging.getLogger(__name__)


def import_case(
    format: str,
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Case:
    """Make a case of another tool's files, as `clearing import FORMAT` does. The keywords are that command's options.

    With `out`, it also writes a case folder. The notes on what was approximated or left out are logged as warnings.
    Raises InputError for a bad file or option.
    """
    folder = None if out is None else as_path(out, "out")
    imported = read_source(format, as_path(source, "source"), options)
    if folder is not None:
        imported.write(folder, overwrite)
    for note in imported.notes:
        log.warning("%s", note)
    return imported.case
