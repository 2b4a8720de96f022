"""Array types, and three NumPy functions in the form that the solver needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no types


def nonzero(mask: Mask) -> tuple[Ints, Ints]:
    """As `np.nonzero` of a matrix, in a tenth of the time when few entries are set."""
    return np.divmod(mask.ravel().nonzero()[0], max(mask.shape[1], 1))


def sums(group: Ints, values: Floats, groups: int) -> Floats:
    """The total of `values` in each group."""
    return np.asarray(np.bincount(group, values, groups), dtype=float)


def any_in_row(mask: Mask) -> Mask:
    return np.asarray(mask.any(axis=1))


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """All of range(start, stop) for each pair, end to end, and the pair that each number came from."""
    lengths = stops - starts
    pair = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(pair)) + (starts - np.cumsum(lengths) + lengths)[pair], pair
