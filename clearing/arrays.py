"""Array types, and a quicker `nonzero`."""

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
