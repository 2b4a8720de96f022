"""A cleared span. It is also the warm start of the next, so no result depends on a worker's memory."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.codec import stored
from clearing.grid.duals import Duals


@stored
@dataclass(frozen=True)
class Solution:
    x: Floats  # (intervals, columns)
    duals: Duals
    basic: Mask  # (intervals, columns)
    tight: Mask  # (intervals, rows): the rows that the basis holds at a bound
    penalty: Floats  # (intervals,) in $/h

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, at: slice | Ints) -> "Solution":
        return Solution(self.x[at], self.duals[at], self.basic[at], self.tight[at], self.penalty[at])


def joined(*parts: Solution) -> Solution:
    arrays = zip(*((part.x, part.basic, part.tight, part.penalty) for part in parts), strict=True)
    x, *others = (np.concatenate(pieces) for pieces in arrays)
    return Solution(x, Duals.joined([part.duals for part in parts]), *others)
