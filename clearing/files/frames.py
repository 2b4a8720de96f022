"""pandas and Polars frames, read as if they were files. Neither library is imported here."""

import json
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

from clearing.files.numbers import as_text

Row = tuple[int, list[str]]  # its number as the user sees it, and its cells
Rows = list[Row]


@dataclass(frozen=True)
class NamedFrame:
    name: str  # stands in messages where a file's path would
    frame: Any

    def __str__(self) -> str:
        return self.name


def is_frame(value: object) -> bool:
    return _library(value) in ("pandas", "polars") and hasattr(type(value), "columns")


def plain(value: Any) -> Any:
    """With lists and Python's own numbers in place of arrays, series, tuples and NumPy's numbers."""
    if _library(value) in ("numpy", "pandas", "polars") and not is_frame(value):
        if hasattr(value, "to_list"):
            value = value.to_list()
        elif hasattr(value, "tolist"):
            value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [item if type(item) in (float, int) else plain(item) for item in value]
    return value


def time_index(values: Any) -> list[str] | None:
    """The index of a pandas frame or Series, if it holds times."""
    if _library(values) != "pandas" or not hasattr(values, "iloc") or not len(values):
        return None
    index = values.index.to_timestamp() if hasattr(values.index, "to_timestamp") else values.index
    return [cell_text(stamp) for stamp in index] if isinstance(index[0], date) else None


def frame_rows(frame: Any, text_index: str) -> Rows:
    """The header, then the rows, as text.

    A pandas index is a column if it has a name, holds times, or holds text; `text_index` is the header for that.
    """
    if _library(frame) == "polars":
        frame = frame.lazy().collect()
        header, body = list(frame.columns), list(frame.iter_rows())
    else:
        if times := time_index(frame):
            frame = frame.set_axis(times).rename_axis("time")
        label = frame.index.name or (text_index if len(frame) and isinstance(frame.index[0], str) else None)
        has_index = label is not None and label not in frame.columns
        header = [label, *frame.columns] if has_index else list(frame.columns)
        body = list(frame.astype(object).where(frame.notna(), None).itertuples(index=has_index, name=None))
    return [(0, list(map(str, header))), *((n, [cell_text(cell) for cell in row]) for n, row in enumerate(body, 1))]


def cell_text(cell: object) -> str:
    cell = cell if type(cell) in (float, int, str) else plain(cell)
    if isinstance(cell, str):
        return as_text(cell)
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, list | dict):
        return json.dumps(cell, default=str)
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]
