"""What a verification found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from clearing.arrays import Floats

MW = 2e-5  # also for MWh and $/MWh
RELATIVE = 1e-9


class UnreadableError(Exception):
    """A table whose shape is wrong, so that its values cannot be checked."""


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    checked: int = 0
    responses: int = 0  # best responses worked out again
    responses_skipped: int = 0  # those that a sample left out
    contingencies: int = 0  # power flows worked out with a contingency's lines removed
    contingencies_skipped: int = 0
    unchecked: list[str] = field(default_factory=list)  # what could not be checked, and why
    where: str = ""
    first: int = 0  # the intervals before the day that is being checked

    def note(self, problem: str) -> None:
        self.problems.append(f"{self.where}{problem}")

    def at_most(
        self, what: str, value: ArrayLike, limit: ArrayLike, names: Sequence[str] = (), slack: float = MW
    ) -> None:
        """Arrays are (intervals, elements), (elements,) or single values."""
        value, limit = np.broadcast_arrays(np.asarray(value, dtype=float), np.asarray(limit, dtype=float))
        self._report(what, ~(value <= limit + slack + RELATIVE * abs(value)), value, "against", limit, names)

    def at_least(
        self, what: str, value: ArrayLike, limit: ArrayLike, names: Sequence[str] = (), slack: float = MW
    ) -> None:
        value, limit = np.broadcast_arrays(np.asarray(value, dtype=float), np.asarray(limit, dtype=float))
        self._report(what, ~(value >= limit - slack - RELATIVE * abs(value)), value, "against", limit, names)

    def equal(
        self, what: str, value: ArrayLike, due: ArrayLike, names: Sequence[str] = (), slack: float | Floats = MW
    ) -> None:
        value, due = np.broadcast_arrays(np.asarray(value, dtype=float), np.asarray(due, dtype=float))
        wrong = ~np.isclose(value, due, rtol=RELATIVE, atol=np.nan_to_num(slack), equal_nan=True)
        self._report(what, wrong, value, "should be", due, names)

    def _report(
        self, what: str, wrong: ArrayLike, value: Floats, verb: str, other: Floats, names: Sequence[str]
    ) -> None:
        self.checked += value.size
        if count := int(np.sum(wrong)):
            first = np.unravel_index(np.argmax(wrong), value.shape)
            place = ([f"interval {self.first + first[0] + 1}"] if value.ndim == 2 else []) + (
                [names[int(first[-1])]] if len(names) else []
            )
            more = f" (and {count - 1} more)" if count > 1 else ""
            self.note(": ".join([what, *place, f"{value[first]:.10g} {verb} {other[first]:.10g}{more}"]))


def positions(frame: pl.DataFrame, table: str, column: str, names: Sequence[str]) -> np.typing.NDArray[np.int64]:
    index = frame[column].replace_strict(list(names), list(range(len(names))), default=-1, return_dtype=pl.Int64)
    found = index.fill_null(-1).to_numpy()
    if (found < 0).any():
        raise UnreadableError(f"{table}: {column}: {frame[column][int(found.argmin())]!r} is not in the case")
    return found


def grid(
    frame: pl.DataFrame,
    table: str,
    label: str,
    names: Sequence[str],
    value: str,
    intervals: int,
    fill: float | None = None,
) -> Floats:
    """A long table's column as (intervals, names). With no `fill`, every cell must have exactly one row."""
    at = frame["interval"].fill_null(0).to_numpy() - 1
    if ((at < 0) | (at >= intervals)).any():
        raise UnreadableError(f"{table}: interval: must run from 1 to {intervals}")
    cell = at * len(names) + positions(frame, table, label, names)
    counts = np.bincount(cell, minlength=intervals * len(names))
    if (wrong := (counts > 1) if fill is not None else (counts != 1)).any():
        interval, index = divmod(int(wrong.argmax()), len(names))
        raise UnreadableError(
            f"{table}: interval {interval + 1}: {names[index]}: has {counts[wrong.argmax()]} rows, not one"
        )
    values = np.full(len(counts), fill or 0, dtype=float)
    values[cell] = frame[value].to_numpy()
    return values.reshape(intervals, len(names))
