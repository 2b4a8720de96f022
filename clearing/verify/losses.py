"""What each carrier loses at its flow, and where it draws that. Flows are (intervals, carriers)."""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.case.case import Case
from clearing.grid.topology import BASE_MVA

CORNER_MW = 1e-3  # a flow this near to a corner of its curve may have the price of either side


class Losses:
    """`idle_mw` is lost at 0 MW. All else is what is lost beyond that."""

    def __init__(self, case: Case, ends: Ints) -> None:
        carriers, self._at_receiving = [*case.lines, *case.links], case.losses_at == "receiving"
        self._per_square = np.array([each.resistance for each in carriers], dtype=float) * case.losses / BASE_MVA
        self._lines: dict[int, tuple[Floats, Floats]] = {}  # by carrier: the slope and intercept of each segment
        self.idle_mw = np.zeros(len(carriers))
        for k in (k for k, each in enumerate(carriers) if each.loss_curve and case.losses):
            flow, loss = np.array(carriers[k].loss_curve).T
            slopes = np.diff(loss) / np.diff(flow)
            at_zero = loss[1:] - slopes * flow[1:]
            self.idle_mw[k] = at_zero.max()
            self._lines[k] = np.append(slopes, 0), np.append(at_zero - at_zero.max(), 0)
        self.curved = list(self._lines)
        self.is_lossy = (self._per_square > 0) | np.isin(np.arange(len(carriers)), self.curved)
        shape = len(carriers), len(case.bus_names)
        self._from, self._to = (
            sparse.csr_array((np.ones(len(end)), (np.arange(len(end)), end)), shape) for end in ends.T
        )

    def of(self, flows: Floats) -> Floats:
        """A convex curve is the highest of its segments' lines."""
        lost: Floats = self._per_square * flows**2
        for k, (slopes, at_zero) in self._lines.items():
            lost[:, k] = (flows[:, [k]] * slopes + at_zero).max(axis=1)
        return lost

    def drawn(self, lost: Floats, flows: Floats | float) -> Floats:
        """(intervals, buses)"""
        arriving = self._share_at_to_bus(flows)
        return np.asarray((lost * arriving) @ self._to + (lost * (1 - arriving)) @ self._from)

    def marginal_costs(self, flows: Floats, lmp: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each one's loss can add to the cost of one more MW of flow."""
        sides = []
        for side in (-CORNER_MW, CORNER_MW):
            slopes, beside = 2 * self._per_square * flows, flows.copy()
            beside[:, self.curved] += side
            for k, (own, at_zero) in self._lines.items():
                slopes[:, k] = own[(beside[:, [k]] * own + at_zero).argmax(axis=1)]
            arriving = self._share_at_to_bus(beside)
            sides.append(slopes * (arriving * (lmp @ self._to.T) + (1 - arriving) * (lmp @ self._from.T)))
        return np.minimum(*sides), np.maximum(*sides)

    def _share_at_to_bus(self, flows: Floats | float) -> Floats | float:
        return (1 + np.sign(flows)) / 2 if self._at_receiving else 0.5
