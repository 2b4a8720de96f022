"""A case's time-varying values as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats


@dataclass(frozen=True)
class TimeSeries:
    """Each array is (intervals, elements of its table), and is also an attribute: `series.max_mw`.

    Each kind's `series` says which arrays it adds. `ends_day` is (intervals, 1), with 1 in the case's last interval.
    `is_priced` has that shape too, with 0 in the tail that follows a market's look-ahead. `clearing.case.marks` has
    the other arrays that mark a time.
    A field that never varies is a broadcast view.
    """

    minutes: float
    arrays: dict[str, Floats]
    peaks: frozenset[str] = frozenset()  # the arrays of which a longer period takes the highest value, not the mean

    def __getattr__(self, name: str) -> Floats:
        arrays: dict[str, Floats] = self.__dict__.get("arrays", {})
        if name not in arrays:
            raise AttributeError(f"the series have no array {name!r}")
        return arrays[name]

    def __len__(self) -> int:
        return len(self.arrays["ends_day"])

    @property
    def hours(self) -> float:
        return self.minutes / 60

    def changed(self, **arrays: Floats) -> "TimeSeries":
        return TimeSeries(self.minutes, self.arrays | arrays, self.peaks)

    @property
    def goes_on(self) -> bool:
        """Whether the market has more intervals after these."""
        return not self.ends_day[-1, 0]

    @property
    def priced_steps(self) -> int:
        """How many come before the tail."""
        return len(self) if self.is_priced[-1, 0] else int(np.count_nonzero(self.is_priced))

    def between(self, start: int, stop: int) -> "TimeSeries":
        return self._map(lambda _, values: values[start:stop])

    def followed_by(self, later: "TimeSeries") -> "TimeSeries":
        intervals = len(self) + len(later)

        def join(name: str, values: Floats) -> Floats:
            others = later.arrays[name]
            if is_constant(values) and is_constant(others) and (values[0] == others[0]).all():
                return np.ndarray((intervals, values.shape[1]), buffer=values[0].copy(), strides=(0, values.itemsize))
            return np.concatenate([values, others])

        return self._map(join) if len(self) and len(later) else self if len(self) else later

    def coarsened(self, steps: int) -> "TimeSeries":
        """Means over periods of `steps` intervals. A last, shorter period counts as a whole one."""
        if steps == 1:
            return self
        firsts = np.arange(0, len(self), steps)
        counts = np.diff(firsts, append=len(self))[:, None]

        def merge(name: str, values: Floats) -> Floats:
            if is_constant(values):
                return values[: len(firsts)]
            if name in self.peaks:
                return np.maximum.reduceat(values, firsts)
            return np.asarray(np.add.reduceat(values, firsts) / counts)

        return replace(self._map(merge), minutes=self.minutes * steps)

    def _map(self, change: Callable[[str, Floats], Floats]) -> "TimeSeries":
        return TimeSeries(
            self.minutes, {name: change(name, values) for name, values in self.arrays.items()}, self.peaks
        )


def is_constant(values: Floats) -> bool:
    return values.strides[0] == 0 or values.size == 0
