"""A long case's series in Redis: in blocks of about a day, so that a job reads only its own."""

import json
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from clearing.arrays import Floats
from clearing.case.calendar import Calendar
from clearing.case.excerpt import with_margins
from clearing.case.schema import CaseFields
from clearing.codec import decode, encode
from clearing.files.columns import LongColumn, value_range
from clearing.resources.fields import Series
from clearing.run.request import RunRequest

LEAST_INTERVALS = 288
KEPT_VALUES = 500_000


def series_of(request: RunRequest) -> dict[str, Series]:
    """By their labels in the store."""
    own = {f"actual:{number}": columns for number, columns in enumerate(request.actuals)}
    return {"forecast": request.case.forecast, "actual": request.case.actual} | own


def outline_key(label: str) -> str:
    return f"columns:{label}"


def block_key(label: str, number: int) -> str:
    return f"series:{label}:{number}"


def outline(columns: Series) -> bytes:
    return json.dumps({name: [len(values), *value_range(values)] for name, values in columns.items()}).encode()


class Blocks:
    """A block has each column's values in turn."""

    def __init__(self, case: CaseFields) -> None:
        self.case, self._calendar, period = case, Calendar(case), case.intervals_per_period
        self.size = max(self._calendar.usual_length, -(-LEAST_INTERVALS // period) * period)

    def read_by(self, first: int, stop: int) -> range:
        """The blocks that an excerpt of these intervals reads."""
        first, stop = with_margins(self.case, first, stop)
        return range(first // self.size, -(-min(stop, self.case.intervals) // self.size))

    def encoded(self, columns: Series, number: int) -> bytes:
        parts = (values[self._within(len(values), number)] for values in columns.values())
        return encode(np.concatenate([np.zeros(0), *parts]))

    def columns(self, label: str, read: Callable[[str], bytes]) -> Series:
        """They fetch their values with `read`, when those are asked for."""
        known: dict[str, tuple[int, float, float]] = json.loads(read(outline_key(label)))
        lengths = [length for length, _, _ in known.values()]
        in_one_market = self._calendar.longest_market(self.case.intervals) // self.size + 4
        values_in_one = max(sum(lengths) * self.size // self.case.intervals, 1)

        @lru_cache(max(in_one_market, KEPT_VALUES // values_in_one))
        def block(number: int) -> list[Floats]:
            sizes = [len(range(length)[self._within(length, number)]) for length in lengths]
            return np.split(decode(read(block_key(label, number))), np.cumsum(sizes)[:-1])

        def values(column: int, start: int, stop: int) -> Floats:
            size = self._within(lengths[column], 0).stop
            found = [block(number)[column] for number in range(start // size, -(-stop // size))]
            return np.concatenate(found)[start % size :][: stop - start]

        columns = {name: LongColumn(partial(values, column), *known[name]) for column, name in enumerate(known)}
        return dict(columns)  # type: ignore[arg-type]

    def _within(self, length: int, number: int) -> slice:
        """Of a column with so many values."""
        size = self.size // (self.case.intervals // length)
        return slice(number * size, (number + 1) * size)
