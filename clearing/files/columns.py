"""Columns of numbers that are too long to keep in memory, and parts of them."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from clearing.arrays import Floats, Ints

VALUES_AT_ONCE = 50_000
IN_MEMORY_BYTES = 2**18
VALUE_BYTES = 8


class LongColumn(Sequence[float]):
    """It stands in for a list of numbers. `read(start, stop)` fetches some of them."""

    def __init__(self, read: Callable[[int, int], Floats], length: int, lowest: float, highest: float) -> None:
        self._read, self._length, self.lowest, self.highest = read, length, lowest, highest

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, at: Any) -> Any:
        chosen = range(self._length)[at]
        if isinstance(chosen, int):
            return float(self._read(chosen, chosen + 1)[0])
        if chosen.step != 1:
            return list(self)[at]
        return self._read(chosen.start, chosen.stop).tolist() if chosen else []

    def __iter__(self) -> Iterator[float]:
        for start in range(0, self._length, VALUES_AT_ONCE):
            yield from self[start : start + VALUES_AT_ONCE]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self._read(0, self._length), dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | LongColumn) and np.array_equal(self, other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __repr__(self) -> str:
        return f"<{self._length:,} values from {self.lowest:g} to {self.highest:g}>"


class ColumnPart(list[float]):
    """Some days of a column. It keeps the range of the whole, since that decides how a series is read.

    Each value lasts for `steps` intervals. The first `skipped` intervals come before those days, and are there only so
    that a curve joins the day before.
    """

    def __init__(self, values: Sequence[float], steps: int, skipped: int, whole_range: tuple[float, float]) -> None:
        super().__init__(values)
        self.steps, self.skipped, (self.lowest, self.highest) = steps, skipped, whole_range

    @property
    def value_before(self) -> float | None:
        """In the interval just ahead of those days, if there is one."""
        at = (self.skipped - 1) // self.steps
        return self[at] if 0 <= at < len(self) else None


def value_range(values: Sequence[float]) -> tuple[float, float]:
    if isinstance(values, LongColumn | ColumnPart):
        return values.lowest, values.highest
    return min(values), max(values)


def product_range(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """No product of their values lies outside it."""
    corners = np.outer(value_range(first), value_range(second))
    return float(corners.min()), float(corners.max())


def product(first: Sequence[float], second: Sequence[float]) -> Sequence[float]:
    values: list[float] = np.multiply(first, second).tolist()
    if isinstance(first, ColumnPart):
        return ColumnPart(values, first.steps, first.skipped, product_range(first, second))
    return values


class ColumnFile:
    """Equally long columns in a temporary file, which goes when the last of them does."""

    def __init__(self, columns: int, rows: int) -> None:
        self._rows, self._lock = rows, threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._ranges = np.tile([np.inf, -np.inf], (columns, 1))
        weakref.finalize(self, self._file.close)
        if columns * rows * VALUE_BYTES > IN_MEMORY_BYTES:
            self._file.rollover()

    def write(self, column: int, rows: Ints, values: Floats) -> None:
        lowest, highest = self._ranges[column]
        self._ranges[column] = values.min(initial=lowest), values.max(initial=highest)
        firsts = np.flatnonzero(np.diff(rows, prepend=-2) != 1)
        for first, run in zip(firsts, np.split(values, firsts[1:]), strict=False):
            self._seek(column, int(rows[first]))
            self._file.write(run.tobytes())

    def column(self, column: int) -> LongColumn:
        return LongColumn(partial(self._read, column), self._rows, *self._ranges[column].tolist())

    def _read(self, column: int, start: int, stop: int) -> Floats:
        with self._lock:
            self._seek(column, start)
            return np.frombuffer(self._file.read((stop - start) * VALUE_BYTES))

    def _seek(self, column: int, row: int) -> None:
        self._file.seek((column * self._rows + row) * VALUE_BYTES)
