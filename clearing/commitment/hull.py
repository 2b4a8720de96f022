"""The duals of the commitment problem's relaxation, and those of the units' convex hulls.

A unit whose states are whole in the relaxation is inside its hull already. Any other is held to a mix of sequences that
keep its rules, each with its own share of the unit's dispatch. A sequence joins when it is a better response to the
prices than that mix, so the result is exact. Since a column is a sequence and not a dispatch, few are needed.
"""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.commitment.relaxation import Relaxation
from clearing.commitment.responses import Responses, Units
from clearing.grid.duals import Duals
from clearing.lp.highs import BASIC

PERTURBATION_MW = 1e-4


def convex_duals(relaxation: Relaxation, units: Units, online: Mask | None) -> Duals:
    """Of the convex hulls, given some commitment `online`; without one, of the relaxation."""
    mixes, given = dict[int, Mix](), set[int]()
    while True:
        relaxation.settle(0)
        duals = relaxation.duals
        if online is not None and _mix_more(relaxation, units, mixes, duals, online):
            continue
        if not _give_idle_penalties_away(relaxation, given):
            return duals


def _mix_more(relaxation: Relaxation, units: Units, mixes: dict[int, "Mix"], duals: Duals, online: Mask) -> bool:
    problem, z, has_grown = relaxation.problem, relaxation.solved.z, False
    span = problem.fleet.span
    responses = Responses(units, span.leg_prices(duals))
    costs = responses.costs_of(z)
    for unit, mix in mixes.items():
        if better := responses.better(unit, costs[unit]):
            has_grown |= mix.add(better[1])
    for unit in sorted(set(np.flatnonzero(relaxation.is_fraction.any(axis=0)).tolist()) - mixes.keys()):
        relaxation.must_run[:, unit], relaxation.may_run[:, unit] = False, True
        mixes[unit], has_grown = Mix(units, unit), True
        starts, stops = (z[columns[:, unit]] for columns in (problem.formulation.start, problem.formulation.stop))
        for sequence in (online[:, unit], *_sequences(bool(problem.fleet.rules.was_online[unit]), starts, stops)):
            mixes[unit].add(sequence)
    return has_grown


def _sequences(was_online: bool, starts: Floats, stops: Floats) -> Mask:
    """Whole sequences of which fractions are a mix. Each switches where the running totals pass one level."""
    started, stopped = (was_online + starts.cumsum()).round(7), stops.cumsum().round(7)
    edges = np.unique(np.concatenate([[0, 1], started % 1, stopped % 1]).round(7))
    levels = (edges[:-1, None] + edges[1:, None]) / 2
    return np.asarray(np.floor(started - levels) > np.floor(stopped - levels))


def _give_idle_penalties_away(relaxation: Relaxation, given: set[int]) -> bool:
    """A penalty enters a price only where its violation occurs. So a little of each idle one is made free."""
    program, solved, columns = relaxation.problem.program, relaxation.solved, relaxation.problem.penalties
    is_idle = (solved.basis.columns[columns] == BASIC) & (solved.z[columns] < 1e-9)
    idle = sorted(set(columns[is_idle].tolist()) - given)
    if idle:
        given.update(idle)
        entries, free = program.matrix[:, idle].tocoo(), program.add_columns(np.zeros(len(idle)), 0, PERTURBATION_MW)
        program.add_entries(entries.row, free[entries.col], entries.data)
    return bool(idle)


class Mix:
    """Rows that make one unit's variables a weighted sum of its sequences'."""

    def __init__(self, units: Units, unit: int) -> None:
        self.units, self.unit, self._known = units, unit, set[bytes]()
        program, formulation, columns = units.problem.program, units.problem.formulation, units.block(unit)[1]
        is_match = np.isin(columns, formulation.matches)
        is_tied = ~is_match & ~np.isin(columns, formulation.stop)
        savings = sparse.csr_array([program.cost[columns] * is_match / max(abs(program.cost[columns]).max(), 1)])
        self._ties: Sparse = sparse.vstack([sparse.eye_array(len(columns), format="csr")[is_tied], savings], "csc")
        self._rows = program.add_rows(0, _placed(-self._ties, columns), 0)
        self._total = program.add_rows(1, sparse.csr_array((1, 1)), 1)

    def add(self, sequence: Mask) -> bool:
        """False if it has that one."""
        if sequence.tobytes() in self._known:
            return False
        self._known.add(sequence.tobytes())
        program = self.units.problem.program
        part = self.units.part_under(self.unit, program.cost, sequence)
        own = part.program
        weight = program.add_columns(np.zeros(1), 0, 1)
        shares = program.add_columns(np.zeros(len(own.cost)), np.minimum(own.lower, 0), np.maximum(own.upper, 0))
        both = np.append(shares, weight)
        program.add_entries(self._total, weight, 1)
        tied = sparse.hstack([self._ties[:, part.columns], (self._ties @ part.held)[:, None]]).tocoo()
        program.add_entries(self._rows[tied.row], both[tied.col], tied.data)

        # Every limit of the unit, scaled by the sequence's weight.
        limits = sparse.vstack([own.matrix, sparse.eye_array(len(shares))], format="csr")
        lower = np.append(own.row_lower, np.where(own.lower == 0, -np.inf, own.lower))
        for bounds, side in ((lower, (0, np.inf)), (np.append(own.row_upper, own.upper), (-np.inf, 0))):
            rows = np.flatnonzero(np.isfinite(bounds))
            program.add_rows(side[0], _placed(sparse.hstack([limits[rows], -bounds[rows, None]]), both), side[1])
        return True


def _placed(matrix: Sparse, columns: Ints) -> Sparse:
    entries = matrix.tocoo()
    return sparse.coo_array((entries.data, (entries.row, columns[entries.col])), (matrix.shape[0], columns.max() + 1))
