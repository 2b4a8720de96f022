"""Loss curves as arrays. Flows are (intervals, curves), and losses count from what is lost at 0 MW."""

from collections.abc import Sequence

import numpy as np

from clearing.arrays import Floats
from clearing.resources.loss_curve import Points, slopes_of

CORNER_MW = 1e-4  # a flow this near to a corner is on it


class Curves:
    """`starts`, `ends` and `slopes` are (curves, segments). Each has a corner at 0. Some segments are empty."""

    def __init__(self, curves: Sequence[Points]) -> None:
        width = max(map(len, curves), default=0)
        corners, self.slopes = np.zeros((len(curves), max(width - 1, 0))), np.zeros((len(curves), width))
        for c, curve in enumerate(curves):
            inner = np.array(curve)[1:-1, 0]
            corners[c] = np.sort(np.pad(inner, (0, width - 1 - len(inner))))
            own = np.maximum.accumulate(slopes_of(curve))
            self.slopes[c] = np.append(own[0], own[np.searchsorted(inner, corners[c], side="right")])
        self.starts = np.hstack([np.full((len(curves), 1), -np.inf), corners])[:, :width]
        self.ends = np.hstack([corners, np.full((len(curves), 1), np.inf)])[:, :width]
        # A one-way link may have no points for the other way.
        self.slopes = np.where(self.ends <= 0, np.minimum(self.slopes, 0), self.slopes)

    def lost(self, flows: Floats) -> Floats:
        within = np.clip(flows[..., None], self.starts, self.ends) - np.clip(0, self.starts, self.ends)
        return np.asarray((within * self.slopes).sum(axis=-1))

    def slope(self, flows: Floats, side: Floats | float) -> Floats:
        """On a corner, that of the segment on this `side`: −1 or 1."""
        segment = ((flows + side * CORNER_MW)[..., None] > self.ends).sum(axis=-1)
        return np.asarray(self.slopes[np.arange(len(self.slopes)), segment])
