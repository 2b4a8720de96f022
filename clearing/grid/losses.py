"""Losses by resistance. A carrier is a line or, after the lines, a link. Each draws half of its loss at each end."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from clearing.arrays import Floats
from clearing.grid.network import Network, PowerFlow, diagonal
from clearing.grid.topology import BASE_MVA, ends_of
from clearing.resources.line import Line
from clearing.resources.link import Link


class Losses:
    def __init__(self, buses: Sequence[str], lines: Sequence[Line], links: Sequence[Link]) -> None:
        self.buses, self.lines = len(buses), len(lines)
        self.per_square = np.array([each.resistance for each in (*lines, *links)], dtype=float) / BASE_MVA
        ends = ends_of(buses, [*lines, *links])
        halves = (np.full(ends.size, 0.5), (np.arange(len(ends)).repeat(2), ends.ravel()))
        self.halves = sparse.csr_array(halves, shape=(len(ends), len(buses)))  # (carriers, buses)
        self._to_buses = self.halves.T.tocsr()

    def of(self, flows: Floats) -> Floats:
        """Here and below, flows are (intervals, carriers)."""
        return np.asarray(self.per_square * flows**2)

    def slopes(self, flows: Floats) -> Floats:
        return np.asarray(2 * self.per_square * flows)

    def drawn(self, lost: Floats) -> Floats:
        """(intervals, carriers) → (intervals, buses)"""
        return np.asarray((self._to_buses @ lost.T).T)

    def worth(self, prices: Floats) -> Floats:
        """What a MW lost in each carrier costs: the mean of the prices at its ends."""
        return np.asarray((self.halves @ prices[:, : self.buses].T).T)

    def marginal(self, network: Network, flows: Floats, lmp: Floats) -> Floats:
        """(intervals, terminals): what the losses that one more MW causes add to each price."""
        cost = self.slopes(flows) * self.worth(lmp)
        by_bus = network.lossless.shift_factors(as_branches(cost[:, : self.lines], network))
        return -np.hstack([by_bus, cost[:, self.lines :]])


class Tangent:
    """A network in which each carrier's loss is a straight line of a given slope, so that all stays linear."""

    def __init__(self, losses: Losses, network: Network, slopes: Floats) -> None:
        self.losses, self.network, self.slopes = losses, network, slopes
        lines = losses.lines
        drawn = losses.halves[:lines][:, network.free].T @ diagonal(slopes[:lines]) @ network.to_flows[:lines]
        drawn.resize(network.equations.shape)
        self._power_flow = PowerFlow(network, (network.equations + drawn).tocsc())

    def flows(self, terminals: Floats, fixed_loss: Floats) -> Floats:
        """Of the carriers, when each loses its slope times its flow, and `fixed_loss` more."""
        losses, network = self.losses, self.network
        links = terminals[:, losses.buses :]
        known = np.hstack([np.tile(network.loop_flows[: losses.lines], (len(links), 1)), links])
        injection = terminals[:, : losses.buses] - losses.drawn(fixed_loss + self.slopes * known)
        return np.hstack([self._power_flow.flows(injection, network.loop_flows)[:, : losses.lines], links])

    def factors(self, by_bus: Floats, by_branch: Floats, by_carrier: Floats | float = 0) -> Floats:
        """What one MW at each terminal adds to weighted sums of the injections after losses, and of the flows."""
        losses, lines = self.losses, self.losses.lines
        carried = by_carrier + np.zeros((len(by_bus), len(self.slopes)))
        on_lines = (carried - self.slopes * losses.worth(by_bus))[:, :lines]
        factors = by_bus + self._power_flow.shift_factors(by_branch + as_branches(on_lines, self.network))
        return np.hstack([factors, (carried - self.slopes * losses.worth(factors))[:, lines:]])


def as_branches(by_line: Floats, network: Network) -> Floats:
    """With nothing on the interfaces."""
    return np.hstack([by_line, np.zeros((len(by_line), network.branches - network.lines))])
