"""The second-order cost of losses.

Near a centre, moving the injections by Δ costs ½ ΔᵀHΔ more than the straight lines say. An interior-point method
proposes the optimum with that cost. An LP then finds a vertex there, with exact bounds and a basis: its objective is
the slope at the proposal, and each terminal pays a rising price for leaving it. That LP is sound whatever is proposed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse, ranges
from clearing.grid.grid import GridState
from clearing.lp.agreement import Tolerance
from clearing.lp.highs import AT_LOWER, AT_UPPER, BASIC, Basis, Optimum, Program, SolverClock, optimise
from clearing.lp.interior import Proposal, propose
from clearing.lp.restriction import Restriction
from clearing.lp.span import Span

FIRST_SLOPE = 0.1  # of the tolerance for prices: a gain below this moves nothing
SEGMENTS, GROWTH = 5, 8.0  # on each side of the proposal, and how much steeper each is than the one before
LEAST_WORTH = 1e-3  # of the price level. Where a loss costs less, or earns, it is taken to cost this
FLAT = 1e-8  # $/MWh per MW, of the price level: the least curvature
FAR = 0.05  # of the price level: a column with a larger reduced cost is left out of a proposal
CALLING = 1e-3  # of the price level: it comes back if it would gain this much at the proposal
MANY_AWARDS = 100  # in one interval
DRIFT = 0.05  # of the worth of losses, before H is worked out again


@dataclass(frozen=True)
class Hessian:
    """One interval's H, among some terminals."""

    terminals: Ints
    worth: Floats  # of each carrier's loss, when it was worked out
    matrix: Floats  # in $/MWh per MW


@dataclass(frozen=True)
class Moves:
    """Each terminal that the working columns move in each interval, and what each column adds to it."""

    at: Ints
    terminal: Ints
    matrix: Sparse  # (these, the program's columns)

    @classmethod
    def of(cls, restriction: Restriction) -> "Moves":
        span = restriction.working.span
        at, column = np.divmod(restriction.columns, span.market.stage.columns)
        entries, terminals = span.market.by_column[column].tocoo(), span.market.grid.terminals
        kept = span.has_grid[at[entries.row]]
        places, row = np.unique((at[entries.row] * terminals + entries.col)[kept], return_inverse=True)
        shape = len(places), len(restriction.program.cost)
        return cls(
            *np.divmod(places, terminals), sparse.csr_array((entries.data[kept], (row, entries.row[kept])), shape=shape)
        )

    def within(self, t: int) -> slice:
        return slice(*np.searchsorted(self.at, [t, t + 1]))

    def slopes(self, hessians: dict[int, Floats], change: Floats) -> Floats:
        """H Δ: what one more MW at each of these costs, after a change in the program's columns."""
        moved, slopes = self.matrix @ change, np.zeros(len(self.at))
        for t, hessian in hessians.items():
            slopes[self.within(t)] = hessian @ moved[self.within(t)]
        return slopes

    def dense(self, t: int, is_wanted: Mask) -> tuple[Ints, Floats]:
        """The wanted columns that move one interval's terminals, and their part of the matrix."""
        own, matrix = self.within(t), self.matrix
        entry, row = ranges(matrix.indptr[own], matrix.indptr[1:][own])
        kept = is_wanted[matrix.indices[entry]]
        columns, column = np.unique(matrix.indices[entry[kept]], return_inverse=True)
        factors = np.zeros((own.stop - own.start, len(columns)))
        factors[row[kept], column] = matrix.data[entry[kept]]
        return columns, factors


class Curvature:
    def __init__(self, span: Span, centre: Floats) -> None:
        self.span, self.centre = span, np.clip(centre, span.lower, span.upper)
        self._hessians: dict[int, Hessian] = {}
        self.is_wary = False  # whether a proposal is checked against the columns that it holds

    def optimise(
        self, restriction: Restriction, worth: Floats, level: Floats, is_near: bool, clock: SolverClock
    ) -> tuple[Optimum, Floats]:
        """The restriction's optimum with the cost of moving, and what that cost adds to each terminal's price.

        A centre that `is_near` the optimum is itself the proposal.
        """
        span, base, moves = self.span, restriction.program, Moves.of(restriction)
        hessians = {
            t: self._hessian(t, state, moves.terminal[moves.within(t)], worth[t], level[t])
            for stretch, state in span.grid.states
            for t in np.intersect1d(moves.at, np.arange(stretch.start, stretch.stop)).tolist()
        }
        centre = np.clip(np.zeros(len(base.cost)), base.lower, base.upper)
        centre[: len(restriction.columns)] = self.centre.ravel()[restriction.columns]
        proposal = None if is_near else self._proposal(restriction, moves, hessians, centre, level, clock)
        target, basis = (proposal.x, proposal.basis) if proposal else (centre, restriction.basis())

        slopes = moves.slopes(hessians, target - centre)
        curvature = np.concatenate([np.zeros(0), *(hessian.diagonal() for hessian in hessians.values())])
        sloped = replace(base, cost=base.cost + moves.matrix.T @ slopes)
        program = _with_parabolas(
            sloped,
            moves.matrix,
            moves.matrix @ target,
            curvature,
            (FIRST_SLOPE * Tolerance.of(span).price * level)[moves.at],
        )
        if basis:
            segments = np.full(len(program.cost) - len(base.cost), AT_LOWER)
            rows = np.where(abs(moves.matrix) @ (basis.columns == BASIC) > 0, AT_LOWER, BASIC)
            basis = Basis(np.append(basis.columns, segments), np.append(basis.rows, rows), is_guess=True)
        found = optimise(program, basis, clock)

        prices = np.zeros((len(span), span.market.grid.terminals))
        prices[moves.at, moves.terminal] = found.duals[base.shape[0] :] - slopes
        return restriction.own_part(found), prices

    def _proposal(
        self,
        restriction: Restriction,
        moves: Moves,
        hessians: dict[int, Floats],
        centre: Floats,
        level: Floats,
        clock: SolverClock,
    ) -> Proposal | None:
        """Columns that are far from the margin are held where they are, unless the proposal's own prices call them.

        An offer that is held wrongly would be replaced by whatever else can move, however far that has to go. The check
        begins when `is_wary` is set.
        """
        base, at = restriction.program, restriction.column_intervals
        is_far = (abs(base.cost) > FAR * level[at]) & (centre == np.where(base.cost > 0, base.lower, base.upper))
        count, in_stage = len(restriction.columns), restriction.columns % self.span.market.stage.columns
        is_far[count:] = False
        is_idle = np.zeros(len(at), dtype=bool)
        is_idle[:count] = self._is_held_when_idle[in_stage] & (centre[:count] < 1e-9)
        # On the scale of an interval with a shortage, the offers of one with prices near 0 would all look alike.
        scale = level[self.span.has_grid].min()
        while True:
            is_held = is_far | is_idle
            lower, upper = (np.where(is_held, centre, bound) for bound in (base.lower, base.upper))
            program = replace(base, cost=base.cost / scale, lower=lower, upper=upper)
            parts = [(*moves.dense(t, ~is_held), hessian) for t, hessian in hessians.items()]
            squares = [(own, factors.T @ hessian @ factors / scale) for own, factors, hessian in parts if len(own)]
            proposal = propose(program, at, squares, centre, clock) if squares else None
            is_called = is_far  # with no proposal, any of them may be needed
            if proposal:
                proposal.basis.columns[is_held & (base.cost < 0)] = AT_UPPER
            if proposal and self.is_wary:
                slopes = moves.matrix.T @ moves.slopes(hessians, proposal.x - centre)
                reduced = base.cost + slopes - scale * (base.matrix.T @ proposal.duals)
                is_called = is_far & ~is_idle & (reduced * np.sign(base.cost) < -CALLING * level[at])
            if not (self.is_wary and is_called.any()):
                return proposal
            is_far = is_far & ~is_called

    @cached_property
    def _is_held_when_idle(self) -> Mask:
        """By column of the stage. Many idle awards would only widen the band, and the LP that follows may use them."""
        stage = self.span.market.stage
        is_award = np.zeros(stage.columns, dtype=bool)
        is_award[stage.legs.matrix[self.span.market.is_award].indices] = True
        return np.asarray(is_award & (is_award.sum() > MANY_AWARDS))

    def _hessian(self, t: int, state: GridState, terminals: Ints, worth: Floats, level: float) -> Floats:
        """One interval's H. The last one is used again until the terminals change or the worth of losses drifts."""
        worth, known = np.maximum(worth, LEAST_WORTH * level), self._hessians.get(t)
        if known and len(known.terminals) == len(terminals) and (abs(worth / known.worth - 1) < DRIFT).all():
            return known.matrix
        grid = state.grid
        assert grid.losses is not None
        flows = np.array([grid.sensitivity(state, each) for each in terminals.tolist()])
        flows *= np.sqrt(2 * grid.losses.per_square * worth)
        # Each island's terminals take up its imbalance evenly, so that its reference bus plays no part.
        island = np.append(state.topology.island, np.full(grid.terminals - grid.buses, -1))[terminals]
        together = (island[:, None] == island) & (island >= 0)
        balanced = np.eye(len(terminals)) - together / np.maximum(together.sum(axis=1), 1)
        matrix: Floats = balanced @ (flows @ flows.T) @ balanced + FLAT * level * np.eye(len(terminals))
        self._hessians[t] = Hessian(terminals, worth, matrix)
        return matrix


def _with_parabolas(base: Program, moves: Sparse, bound: Floats, curvature: Floats, first_slope: Floats) -> Program:
    """More rows, each of which its segments must bring to `bound`."""
    rows, width = len(bound), 2 * SEGMENTS
    slopes = first_slope[:, None] * GROWTH ** np.arange(SEGMENTS)
    # The ends are such that each segment is a chord of the parabola.
    ends = slopes * (2 * GROWTH / (GROWTH + 1)) / curvature[:, None]
    lengths = np.diff(ends, axis=1, prepend=0)
    lengths[:, -1] = np.inf
    signs = np.tile(np.repeat([-1.0, 1.0], SEGMENTS), rows)
    segments = sparse.csr_array(
        (signs, np.arange(rows * width), np.arange(rows + 1) * width), shape=(rows, rows * width)
    )
    added = sparse.hstack([moves, segments], format="csr")
    return Program(
        np.append(base.cost, np.tile(slopes, 2)),
        np.append(base.lower, np.zeros(rows * width)),
        np.append(base.upper, np.tile(lengths, 2)),
        np.append(base.row_lower, bound),
        np.append(base.row_upper, bound),
        np.append(base.starts, len(base.values) + added.indptr[1:]).astype(np.int32),
        np.append(base.indices, added.indices).astype(np.int32),
        np.append(base.values, added.data),
    )
