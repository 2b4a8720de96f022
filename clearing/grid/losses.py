"""Losses that depend on flows. A carrier is a line or, after the lines, a link.

Each loses by its resistance or by its curve, and draws that half at each end or all where its flow arrives.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Sparse
from clearing.grid.curves import CORNER_MW, Curves
from clearing.grid.network import Network, PowerFlow, diagonal
from clearing.grid.topology import BASE_MVA, ends_of
from clearing.resources.line import Line
from clearing.resources.link import Link

STEEPEST = 0.999  # of the slope at which one more MW in a line delivers nothing


class Losses:
    """Flows are (intervals, carriers). Of a `way`, only the sign counts: it says which end is receiving."""

    def __init__(self, buses: Sequence[str], lines: Sequence[Line], links: Sequence[Link], at_receiving: bool) -> None:
        self.buses, self.lines, self.at_receiving = len(buses), len(lines), at_receiving
        carriers = [*lines, *links]
        self.per_square = np.array([each.resistance for each in carriers], dtype=float) / BASE_MVA
        self.curved = np.flatnonzero([each.loss_curve is not None for each in carriers])
        self.curves = Curves([each.loss_curve for each in carriers if each.loss_curve])
        self.is_lossy = self.per_square > 0
        self.is_lossy[self.curved] = True
        self.ends = ends_of(buses, carriers)
        places, shape = (np.arange(len(carriers)).repeat(2), self.ends.ravel()), (len(carriers), len(buses))
        self.halves = sparse.csr_array((np.full(self.ends.size, 0.5), places), shape=shape)
        self.onward = sparse.csr_array((np.tile([-0.5, 0.5], len(carriers)), places), shape=shape)  # to its to_bus
        self._halves_by_bus, self._onward_by_bus = self.halves.T.tocsr(), self.onward.T.tocsr()

    def of(self, flows: Floats) -> Floats:
        lost: Floats = self.per_square * flows**2
        if len(self.curved):
            lost[:, self.curved] = self.curves.lost(flows[:, self.curved])
        return lost

    def slopes(self, flows: Floats) -> Floats:
        """On a curve's corner, the mean of its two sides."""
        slopes: Floats = 2 * self.per_square * flows
        if len(self.curved):
            slopes[:, self.curved] = sum(self.curves.slope(flows[:, self.curved], side) for side in (-1, 1)) / 2
        return slopes

    def delivering(self, flows: Floats) -> Floats:
        """No further out than where a resistance still lets one more MW deliver something."""
        farthest = STEEPEST / np.maximum(self.per_square * (2 if self.at_receiving else 1), 1e-300)
        return np.clip(flows, -farthest, farthest)

    def shares(self, way: Floats) -> Sparse:
        """(carriers, buses): where each draws its loss, in one interval."""
        return self.halves + diagonal(np.sign(way)) @ self.onward if self.at_receiving else self.halves

    def drawn(self, lost: Floats, way: Floats) -> Floats:
        """(intervals, carriers) → (intervals, buses)"""
        drawn = self._halves_by_bus @ lost.T
        return np.asarray(drawn + self._onward_by_bus @ (lost * np.sign(way)).T if self.at_receiving else drawn).T

    def drawn_by(self, flows: Floats) -> Floats:
        return self.drawn(self.of(flows), flows)

    def worth(self, prices: Floats, way: Floats | float) -> Floats:
        """What a MW lost in each carrier costs, at the prices where it is drawn."""
        at_buses = prices[:, : self.buses].T
        worth = (self.halves @ at_buses).T
        return np.asarray(worth + np.sign(way) * (self.onward @ at_buses).T if self.at_receiving else worth)

    def marginal_costs(self, flows: Floats, lmp: Floats, of_curves: Floats) -> Floats:
        """By carrier: what its loss adds to the cost of one more MW of flow. `of_curves` stands for the curves'."""
        cost: Floats = self.slopes(flows) * self.worth(lmp, flows)
        cost[:, self.curved] = of_curves
        return cost

    def nearest_of_curves(self, flows: Floats, lmp: Floats, stated: Floats) -> Floats:
        """The curves' marginal costs. On a corner, any between those of its two sides is right."""
        if not len(self.curved):
            return stated
        sides = [
            self.curves.slope(flows[:, self.curved], side) * self.worth(lmp, flows + side * CORNER_MW)[:, self.curved]
            for side in (-1, 1)
        ]
        return np.asarray(np.clip(stated, np.minimum(*sides), np.maximum(*sides)))

    def prices(self, network: Network, flows: Floats, lmp: Floats, stated: Floats) -> Floats:
        """What `Duals.losses` should be, with the curves' marginal costs as near as they can be to those `stated`."""
        of_curves = self.nearest_of_curves(flows, lmp, stated)
        cost = self.marginal_costs(flows, lmp, of_curves)
        by_bus = network.lossless.shift_factors(as_branches(cost[:, : self.lines], network))
        return np.hstack([-by_bus, -cost[:, self.lines :], of_curves])


class Tangent:
    """A network in which each carrier's loss is a straight line of a given slope, so that all stays linear."""

    def __init__(self, losses: Losses, network: Network, slopes: Floats) -> None:
        self.losses, self.network, self.slopes = losses, network, slopes
        lines = losses.lines
        drawn = losses.shares(slopes)[:lines][:, network.free].T @ diagonal(slopes[:lines]) @ network.to_flows[:lines]
        drawn.resize(network.equations.shape)
        self._power_flow = PowerFlow(network, (network.equations + drawn).tocsc())

    def through(self, centre: Floats, terminals: Floats) -> tuple[Floats, Floats]:
        """The carriers' flows, and the losses at each bus, when each straight line goes through the `centre`."""
        losses, network, slopes = self.losses, self.network, self.slopes
        links, at_centre = terminals[:, losses.buses :], losses.drawn_by(centre)
        known = np.hstack([np.tile(network.loop_flows[: losses.lines], (len(links), 1)), links])
        injection = terminals[:, : losses.buses] - at_centre - losses.drawn(slopes * (known - centre), slopes)
        flows = np.hstack([self._power_flow.flows(injection, network.loop_flows)[:, : losses.lines], links])
        return flows, at_centre + losses.drawn(slopes * (flows - centre), slopes)

    def factors(self, by_bus: Floats, by_branch: Floats, by_carrier: Floats | float = 0) -> Floats:
        """What one MW at each terminal adds to weighted sums of the injections after losses, and of the flows."""
        lines, carried = self.losses.lines, by_carrier + np.zeros((len(by_bus), len(self.slopes)))
        on_lines = (carried - self.costs(by_bus))[:, :lines]
        factors = by_bus + self._power_flow.shift_factors(by_branch + as_branches(on_lines, self.network))
        return np.hstack([factors, (carried - self.costs(factors))[:, lines:]])

    def costs(self, prices: Floats) -> Floats:
        """By carrier: what its loss adds to the cost of one more MW of flow."""
        return self.slopes * self.losses.worth(prices, self.slopes)


def as_branches(by_line: Floats, network: Network) -> Floats:
    """With nothing on the interfaces."""
    return np.hstack([by_line, np.zeros((len(by_line), network.branches - network.lines))])
