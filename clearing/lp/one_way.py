"""A link carries power one way at a time. At a negative price the LP would use both, to burn energy in its losses."""

import numpy as np

from clearing.arrays import nonzero
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE


class OneWayLinks:
    """The way against a link's net flow is closed. If the link then idles and that way would pay, they swap, once."""

    def __init__(self, span: Span) -> None:
        self.span, self.columns = span, span.market.stage.transfers[span.market.loss_share > 0]
        self._closed: dict[tuple[int, int, int], float] = {}  # interval, closed column, open one → its upper bound

    def adjust(self, solution: Solution) -> bool:
        """Changes the span's bounds. False if the solution needs no change."""
        if not len(self.columns):
            return False
        span, x = self.span, solution.x
        reduced = span.reduced_cost(solution.duals)
        swaps = [
            (t, closed, used)
            for t, closed, used in self._closed
            if x[t, used] < TOLERANCE and reduced[t, closed] < -TOLERANCE
        ]
        for t, closed, used in swaps:
            span.upper[t, closed], span.upper[t, used] = self._closed.pop((t, closed, used)), 0
        can_close = (x > TOLERANCE / 10) & (span.lower == 0)
        at, link = nonzero(np.asarray(can_close[:, self.columns].all(axis=2)))
        for t, ways in zip(at.tolist(), self.columns[link].tolist(), strict=True):
            closed, used = sorted(ways, key=x[t].__getitem__)
            self._closed[t, closed, used], span.upper[t, closed] = span.upper[t, closed], 0
        return bool(swaps or len(at))
