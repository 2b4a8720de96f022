"""Columns that are for people, and are not read."""

import logging
import re
from collections.abc import Sequence

from clearing.errors import some_quoted
from clearing.files.numbers import is_number, split_number
from clearing.files.units import FLAGS, unit_of

log = logging.getLogger(__name__)

NOTES = re.compile(
    r"(?:.*[\s_-])?(?:notes?|comments?|remarks?|descriptions?|bemerkung(?:en)?|kommentar)", re.IGNORECASE
)
NAMED = 5


def is_notes_header(header: str) -> bool:
    return bool(NOTES.fullmatch(header))


def is_notes(header: str, cells: Sequence[str]) -> bool:
    return is_notes_header(header) or is_text(cells)


def is_text(cells: Sequence[str]) -> bool:
    """Whether a column holds no value that a field could have. An empty one does not."""
    return not any(is_value(cell) for cell in cells[:1000] if cell)


def is_value(cell: str) -> bool:
    number, unit = split_number(cell)
    return (is_number(number) and unit_of(unit) is not None) or cell.casefold() in FLAGS or cell.startswith("[[")


def warn_of_skipped(source: str, headers: Sequence[str]) -> None:
    if headers:
        names = some_quoted(headers, NAMED)
        log.warning("%s: not read: %s; list such columns in files.skip_columns to silence this", source, names)
