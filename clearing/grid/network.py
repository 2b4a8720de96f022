"""DC power flow on one set of lines in service. A branch is a line or, after the lines, an interface."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from clearing.arrays import Floats, Ints, Sparse
from clearing.grid.loops import loops
from clearing.grid.topology import TIE_REACTANCE, Topology

SOLVED_AT_ONCE = 16  # intervals; more no longer fit in the processor's cache


@dataclass(frozen=True)
class Wiring:
    """What a case's lines are like, whichever are in service."""

    reactance: Floats
    shift: Floats  # radians, times the base power
    to_branches: Sparse  # (branches, lines)


class PowerFlow:
    """One sparse factorisation. Each island's first bus takes up any imbalance."""

    def __init__(self, network: "Network", equations: Sparse) -> None:
        self._network = network
        self._factors = (
            splu(equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})
            if equations.shape[0]
            else None
        )

    def solved(self, given: Floats, trans: str = "N") -> Floats:
        """(unknowns, any) → the same."""
        return given if self._factors is None else self._factors.solve(given, trans=trans)

    def flows(self, injection: Floats, base: Floats) -> Floats:
        """(intervals, buses) → (intervals, branches), added to the `base` flows."""
        network = self._network
        flows = np.empty((len(injection), len(base)))
        for first in range(0, len(injection) if len(base) else 0, SOLVED_AT_ONCE):
            part = injection[first : first + SOLVED_AT_ONCE]
            given = np.zeros((len(part), network.to_flows.shape[1]))
            given[:, : len(network.free)] = part.take(network.free, axis=1)
            np.add((network.to_flows @ self.solved(given.T)).T, base, out=flows[first : first + SOLVED_AT_ONCE])
        return flows

    def shift_factors(self, weights: Floats) -> Floats:
        """What one MW at each bus adds to a weighted sum of flows: (sums, branches) → (sums, buses)."""
        network = self._network
        factors = np.zeros((len(weights), len(network.topology.island)))
        factors[:, network.free] = self.solved(network.from_flows @ weights.T, trans="T")[: len(network.free)].T
        return factors


class Network:
    """The unknowns are the angles, and the flow of each line that has no reactance to tie it to them."""

    def __init__(self, wiring: Wiring, topology: Topology) -> None:
        self.topology, self.lines = topology, len(wiring.reactance)
        self.branches = wiring.to_branches.shape[0]
        self.free = np.setdiff1d(np.arange(len(topology.island)), topology.references)
        reactance, is_short = wiring.reactance, abs(wiring.reactance) < 1e-8
        is_tie = is_short & topology.is_online
        self._susceptance = topology.is_online * ~is_short / np.where(is_short, 1, reactance)

        incidence = topology.incidence[:, self.free]
        by_angle = diagonal(self._susceptance) @ incidence
        self._to_lines = sparse.hstack([by_angle, diagonal(np.ones(self.lines)).tocsc()[:, is_tie]], format="csr")
        tie_reactance = np.where(reactance == 0, TIE_REACTANCE, reactance)
        drop = diagonal(-tie_reactance[is_tie])
        self.equations = sparse.vstack(
            [incidence.T @ self._to_lines, sparse.hstack([incidence[is_tie], drop])], format="csc"
        )
        self._around_loops = _around_loops(topology, np.flatnonzero(is_tie), tie_reactance)
        if self._around_loops is not None:
            self.equations = (self._around_loops @ self.equations).tocsc()
        self.to_flows = (wiring.to_branches @ self._to_lines).tocsr()
        self.from_flows = self.to_flows.T.tocsr()
        self.lossless = PowerFlow(self, self.equations)
        self.loop_flows: Floats = wiring.to_branches @ self._driven_by(wiring.shift[:, None])[:, 0]

    def flows(self, injection: Floats) -> Floats:
        return self.lossless.flows(injection, self.loop_flows)

    def circulation(self, lines: Ints) -> Floats:
        """(lines of the case, these lines): the flows that a unit phase shift in each drives. It is symmetric."""
        shifts = np.zeros((self.lines, len(lines)))
        shifts[lines, np.arange(len(lines))] = 1
        return self._driven_by(shifts)

    def _driven_by(self, shifts: Floats) -> Floats:
        given = self._to_lines.T @ shifts
        solved = self.lossless.solved(given if self._around_loops is None else self._around_loops @ given)
        return np.asarray(self._to_lines @ solved - self._susceptance[:, None] * shifts)


def _around_loops(topology: Topology, ties: Ints, reactance: Floats) -> Sparse | None:
    """What replaces the equation of each tie that closes a loop of ties by that loop's sum. None if there is no loop.

    The angles cancel in the sum. Left in, their rounding errors would drive a flow of about 0.0001 MW round the loop.
    """
    if len(ties) < 2:
        return None
    closing, signs = loops(topology, ties, abs(reactance))
    if not len(closing):
        return None
    sums = diagonal(np.ones(len(ties))).tolil()
    sums[np.searchsorted(ties, closing)] = diagonal(1 / reactance[closing]) @ signs[:, ties]
    angles = len(topology.island) - len(topology.references)
    return sparse.block_diag([diagonal(np.ones(angles)), sums], format="csr")


def diagonal(values: Floats) -> Sparse:
    """As `sparse.diags_array`, but it may be empty."""
    places = np.arange(len(values) + 1)
    return sparse.csr_array((values, places[:-1], places), shape=(len(values), len(values)))
