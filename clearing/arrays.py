"""Array types, and a few NumPy functions in the form that the solver needs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no types
Key = TypeVar("Key", bound=Hashable)


def canonical(matrix: Sparse) -> Sparse:
    """By row, with its entries sorted and merged, as any matrix that jobs share must be.

    SciPy otherwise does this in place when some operation first needs it, and sums round differently from then on.
    """
    by_row = matrix.tocsr()
    by_row.sum_duplicates()
    return by_row


def nonzero(mask: Mask) -> tuple[Ints, Ints]:
    """As `np.nonzero` of a matrix, in a tenth of the time when few entries are set."""
    return np.divmod(mask.ravel().nonzero()[0], max(mask.shape[1], 1))


def sums(group: Ints, values: Floats, groups: int) -> Floats:
    """The total of `values` in each group."""
    return np.asarray(np.bincount(group, values, groups), dtype=float)


def numbered(keys: Iterable[Key]) -> Iterator[tuple[Key, int]]:
    """Each with how often it has come so far, from 1."""
    seen = Counter[Key]()
    for key in keys:
        seen[key] += 1
        yield key, seen[key]


def any_in_row(mask: Mask) -> Mask:
    return np.asarray(mask.any(axis=1))


def widened(mask: Mask, steps: int) -> Mask:
    """Also set in this many steps before and after."""
    counts, now = np.cumsum(np.insert(mask, 0, False, axis=0), axis=0), np.arange(len(mask))
    return np.asarray(counts[np.minimum(now + steps + 1, len(mask))] > counts[np.maximum(now - steps, 0)])


def runs_of(mask: Mask) -> list[list[int]]:
    """The start and the stop of each run of set entries."""
    runs: list[list[int]] = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """All of range(start, stop) for each pair, end to end, and the pair that each number came from."""
    lengths = stops - starts
    pair = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(pair)) + (starts - np.cumsum(lengths) + lengths)[pair], pair
