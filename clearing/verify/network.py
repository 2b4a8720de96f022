"""Kirchhoff's laws on one set of lines in service. Arrays are (intervals, buses) or (intervals, lines)."""

import numpy as np
from scipy.sparse.linalg import splu

from clearing.arrays import Floats
from clearing.grid.topology import Topology, branch_equations


class Kirchhoff:
    """Raises RuntimeError if the flows are not defined."""

    def __init__(self, topology: Topology, reactance: Floats, shift: Floats) -> None:
        self.topology, self._shift = topology, shift * topology.is_online
        self._free = np.setdiff1d(np.arange(len(topology.island)), topology.references)
        self._equations = None
        if lines := len(reactance):
            matrix = branch_equations(topology, reactance)
            self._equations, self._of_flows, self._of_angles = splu(matrix), matrix[:, :lines], matrix[:, lines:]

    def flows(self, injection: Floats) -> Floats:
        if self._equations is None:
            return np.zeros((len(injection), 0))
        given = np.hstack([np.tile(self._shift, (len(injection), 1)), injection[:, self._free]]).T
        flows, angles = np.split(self._equations.solve(given), [lines := len(self._shift)])
        # The angles' rounding errors drive about 0.001 MW round a loop of bus ties. One step of refinement takes that
        # out, provided that the angles cancel before the ties' tiny drops are added.
        residual = (given - self._of_angles @ angles) - self._of_flows @ flows
        return np.asarray(flows + self._equations.solve(residual)[:lines]).T

    def prices(self, per_mw: Floats) -> Floats:
        """Each bus's price less that of its island's first bus, if each MW in a line costs this much."""
        prices = np.zeros((len(per_mw), len(self.topology.island)))
        if self._equations is not None:
            given = np.hstack([per_mw, prices[:, self._free]])
            prices[:, self._free] = -self._equations.solve(given.T, trans="T").T[:, len(self._shift) :]
        return prices
