"""The limits after a contingency that HiGHS sees. A line's pairs in one interval share one penalty for passing them."""

import numpy as np

from clearing.arrays import Ints, Mask
from clearing.grid.duals import Pairs
from clearing.lp.span import Span


class WorkingPairs:
    def __init__(self, span: Span, start: Pairs) -> None:
        self.span, self.pairs = span, start
        self.tight = np.ones(len(start.at), dtype=bool)
        if len(start.at):
            # A pair that binds in one interval is likely to bind in the next.
            at, key = np.concatenate([start.at - 1, start.at + 1]), np.tile(start.key, 2)
            near = Pairs(at, key, np.zeros(len(at))).only((at >= 0) & (at < len(span)))
            near = near.only(
                np.isfinite(span.row_upper[near.at, span.security_rows(near)]) & span.grid.is_secured(near)
            )
            self.add(near.at, near.key)

    def lacks(self, at: Ints, key: Ints) -> Mask:
        return ~np.isin(self._code(at, key), self._code(self.pairs.at, self.pairs.key))

    def add(self, at: Ints, key: Ints) -> None:
        key, at = np.divmod(np.unique(self._code(at, key)[self.lacks(at, key)]), len(self.span))
        added = Pairs(at, key, np.zeros(len(at)))
        self.pairs = self.pairs.followed_by(added)
        self.tight = np.append(self.tight, np.zeros(len(at), dtype=bool))

    def _code(self, at: Ints, key: Ints) -> Ints:
        return key * len(self.span) + at
