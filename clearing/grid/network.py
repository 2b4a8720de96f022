"""DC power flow from one sparse factorisation. A branch is a line or, after the lines, an interface."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from clearing.arrays import Floats, Ints
from clearing.grid.topology import BASE_MVA, TIE_REACTANCE, topology
from clearing.resources.day import Day
from clearing.resources.line import Interface, Line

CACHED_FACTORS = 20_000_000
SOLVED_AT_ONCE = 16  # intervals; more no longer fit in the processor's cache


class Network:
    def __init__(self, buses: Sequence[str], lines: Sequence[Line], interfaces: Sequence[Interface]) -> None:
        grid = topology(buses, lines)
        self.island = grid.island
        self.buses = len(grid.island)
        self.branches = len(lines) + len(interfaces)
        self.shift_factors = lru_cache(CACHED_FACTORS // self.buses)(self._shift_factors)
        self.loop_flows = np.zeros(self.branches)
        if not lines:
            return

        # The unknowns are the angles, and the flow of each line that has no reactance to tie it to them.
        reactance = np.array([line.reactance for line in lines])
        shift = np.radians([line.shift_degrees for line in lines]) * BASE_MVA
        is_tie = abs(reactance) < 1e-8
        susceptance = np.where(is_tie, 0, 1 / np.where(is_tie, 1, reactance))
        self._free = np.setdiff1d(np.arange(self.buses), grid.references)
        incidence = grid.incidence[:, self._free]
        by_angle = sparse.diags_array(susceptance) @ incidence
        by_tie = sparse.eye_array(len(reactance), format="csc")[:, is_tie]
        ties = incidence[is_tie]
        drop = sparse.diags_array(
            -np.where(reactance == 0, TIE_REACTANCE, reactance)[is_tie], shape=(ties.shape[0],) * 2
        )
        equations = sparse.block_array([[incidence.T @ by_angle, ties.T], [ties, drop]], format="csc")
        self._factors = splu(
            equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True}
        )

        index = {line.name: position for position, line in enumerate(lines)}
        weights = sparse.lil_array((len(interfaces), len(index)))
        for row, interface in enumerate(interfaces):
            weights[row, [index[name] for name in interface.lines]] = list(interface.lines.values())
        to_branches = sparse.vstack([sparse.eye_array(len(index)), weights])
        self._to_flows = (to_branches @ sparse.hstack([by_angle, by_tie])).tocsr()
        pushed = np.concatenate([incidence.T @ (susceptance * shift), shift[is_tie]])
        self.loop_flows = self._to_flows @ self._factors.solve(pushed) - to_branches @ (susceptance * shift)

    def flows(self, injection: Floats) -> Floats:
        """(intervals, buses) → (intervals, branches). Each island's first bus takes up any imbalance."""
        if not self.branches:
            return np.zeros((len(injection), 0))
        flows = np.empty((len(injection), self.branches))
        for first in range(0, len(injection), SOLVED_AT_ONCE):
            part = injection[first : first + SOLVED_AT_ONCE]
            given = np.zeros((len(part), self._factors.shape[0]))
            given[:, : len(self._free)] = part.take(self._free, axis=1)
            np.add(
                (self._to_flows @ self._factors.solve(given.T)).T,
                self.loop_flows,
                out=flows[first : first + SOLVED_AT_ONCE],
            )
        return flows

    def _shift_factors(self, branch: int) -> Floats:
        """One row of the PTDF matrix: the branch's flow per MW injected at each bus."""
        row = slice(*self._to_flows.indptr[branch : branch + 2])
        given = np.zeros(self._factors.shape[0])
        given[self._to_flows.indices[row]] = self._to_flows.data[row]
        factors = np.zeros(self.buses)
        factors[self._free] = self._factors.solve(given, trans="T")[: len(self._free)]
        factors[abs(factors) < 1e-12] = 0
        return factors

    def shift_rows(self, branches: Ints) -> Floats:
        return np.array([self.shift_factors(branch) for branch in branches.tolist()]).reshape(-1, self.buses)

    def prices(self, balance_duals: Floats, branch_duals: Floats) -> Floats:
        """Eq. 13, LMP = Gᵀλ: (intervals, islands) and (intervals, branches) → (intervals, buses)."""
        prices = balance_duals[:, self.island]
        binding = np.flatnonzero((branch_duals != 0).any(axis=0))
        return prices + branch_duals[:, binding] @ self.shift_rows(binding) if len(binding) else prices


def branch_limits(day: Day) -> tuple[list[Floats], list[Floats]]:
    """Least and most flow, as blocks to stand side by side."""
    return [-day.line_limit_mw, day.interface_min_mw], [day.line_limit_mw, day.interface_max_mw]
