"""The cells of a CSV file, whatever separates them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from clearing import limits
from clearing.errors import InputError
from clearing.files.frames import Row

DELIMITERS = ",;\t|"
TITLE_ROWS = 20
SAMPLE_CHARACTERS = 200_000


def delimiter_of(lines: Callable[[], Iterable[str]], path: Path, score: Callable[[list[str]], int]) -> str:
    """`score` says how much a row looks like the header."""
    sample = [line[:SAMPLE_CHARACTERS] for line in islice(filter(str.strip, lines()), 10 * TITLE_ROWS)]
    while len(sample) > 2 and sum(map(len, sample)) > 2 * SAMPLE_CHARACTERS:
        sample.pop()

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows = [cells for _, cells in filled(csv_rows(sample, delimiter, path, strict=False))]
        if not rows:
            return -1, 0, 0
        header = max(rows[: top_rows(rows)], key=score)
        # In a file of one column, a comma is a decimal mark: it makes rows wider than the header.
        return score(header), len(header), -sum(len(row) > len(header) for row in rows[rows.index(header) :])

    return max(DELIMITERS, key=merit)


def top_rows(rows: list[list[str]]) -> int:
    """Among how many of the first the header may be. Comments do not count against the limit."""
    return TITLE_ROWS + next((count for count, cells in enumerate(rows) if not cells[0].startswith("#")), 0)


def csv_rows(text: Iterable[str], delimiter: str, path: Path, strict: bool = True) -> Iterator[Row]:
    csv.field_size_limit(limits.FILE_BYTES)
    # Strict mode finds unclosed quotes, but also refuses the harmless spaces after a closed one.
    padding = re.compile(rf'(?<=[^"{re.escape(delimiter)}\n]") +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = (padding.sub("", line) if '" ' in line else line for line in text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS:
                raise InputError(f"{path}: row {start}: has {len(cells):,} columns; the limit is {limits.COLUMNS:,}")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: row {start}: a quotation mark is not closed, or is followed by text") from None


def csv_heads(text: Iterable[str], delimiter: str, path: Path, count: int) -> Iterator[Row]:
    """As `csv_rows`, but quicker: all cells after the first `count` make one, which is empty if they all are."""
    lines, number = iter(text), 0
    for line in lines:
        number += 1
        if '"' in line:
            reader = csv.reader(chain([line], lines), delimiter=delimiter, skipinitialspace=True)
            cells = next(reader, [])
            yield number, [*cells[:count], "".join(cells[count:])]
            number += reader.line_num - 1
        else:
            cells = line.split(delimiter, count)
            yield number, [*cells[:count], "".join(cells[count:]).strip(f"{delimiter} \n")]


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield number, trimmed
