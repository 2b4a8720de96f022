"""The second-order cost of losses, as rows and columns of an LP.

Near a centre, moving the injections by Δ costs ½ ΔᵀHΔ more than the straight lines say. H is needed only among the
terminals that are at the margin. Each of its eigenvectors is one row, whose parabola is cut into segments. They are
finest at the centre, so each step lands closer to the optimum, and a centre that is close enough stays where it is.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, sums
from clearing.grid.grid import GridState
from clearing.lp.highs import AT_LOWER, Basis, Optimum, Program, SolverClock, optimise
from clearing.lp.restriction import Restriction
from clearing.lp.span import Span

FIRST_SLOPE = 2e-6  # of the price level: a gain below this moves nothing
SEGMENTS, GROWTH = 11, 3.0  # on each side of the centre, and how much steeper each is than the one before
LEAST_WORTH = 1e-3  # of the price level. Where a loss costs less, or earns, it is taken to cost this
FLAT = 1e-9  # $/MWh per MW, of the price level: a direction that curves less needs no row
MOVED_MW = 1e-6


@dataclass(frozen=True)
class Bends:
    """One interval's H, among some terminals."""

    terminals: Ints
    worth: Floats  # of each carrier's loss, when it was worked out
    directions: Floats  # (directions, terminals), each of length 1
    curvature: Floats  # (directions,) in $/MWh per MW


class Curvature:
    def __init__(self, span: Span, x: Floats | None) -> None:
        self.span = span
        self._x: Floats | None = None
        self._sizes = abs(span.market.terminals)
        self._is_marginal = np.zeros((len(span), span.market.grid.terminals), dtype=bool)
        self._bends: dict[int, Bends] = {}
        if x is not None:
            self.move_to(x)

    def move_to(self, x: Floats) -> None:
        """A terminal is at the margin once one of its columns has lain between its bounds, or has moved."""
        span = self.span
        is_loose = (x > span.lower + MOVED_MW) & (x < span.upper - MOVED_MW)
        if self._x is not None:
            is_loose |= abs(x - self._x) > MOVED_MW
        self._is_marginal |= (self._sizes @ is_loose.T).T > 0
        self._x = np.clip(x, span.lower, span.upper)

    def optimise(
        self, restriction: Restriction, worth: Floats, level: Floats, clock: SolverClock
    ) -> tuple[Optimum, Floats]:
        """The restriction's optimum with the cost of moving, and what that cost adds to each terminal's price."""
        span, base, basis = self.span, restriction.program, restriction.basis()
        bends = {
            t: self._bends_of(t, state, np.maximum(worth[t], LEAST_WORTH * level[t]), level[t])
            for stretch, state in span.grid.states
            for t in range(stretch.start, stretch.stop)
            if span.has_grid[t]
        }
        at = np.repeat(list(bends), [len(each.curvature) for each in bends.values()])
        prices = np.zeros(self._is_marginal.shape)
        if self._x is None or not len(at):
            return optimise(base, basis, clock), prices

        marginal = np.flatnonzero(self._is_marginal.any(axis=0))
        factors = np.zeros((len(at), len(marginal)))
        for t, each in bends.items():
            factors[np.ix_(at == t, np.searchsorted(marginal, each.terminals))] = each.directions
        by_column = span.market.by_column[:, marginal]
        columns, of_row, values = restriction.entries(at, by_column @ factors.T, np.arange(len(at)))
        x = restriction.working.x
        moved = np.einsum("rk,kr->r", factors, (by_column.T @ (x - self._x).T)[:, at])
        held = moved - sums(of_row, values * x.ravel()[restriction.columns[columns]], len(at))
        curvature = np.concatenate([each.curvature for each in bends.values()])
        program = _with_parabolas(base, (of_row, columns, values), -held, curvature, FIRST_SLOPE * level[at])
        if basis:
            added = np.full(len(program.cost) - len(base.cost), AT_LOWER)
            basis = Basis(np.append(basis.columns, added), np.append(basis.rows, np.full(len(at), AT_LOWER)), True)
        found, width, height = optimise(program, basis, clock), len(base.cost), len(base.row_lower)

        by_terminal = np.zeros((len(span), len(marginal)))
        np.add.at(by_terminal, at, factors * found.duals[height:, None])
        prices[:, marginal] = by_terminal
        return Optimum(found.x[:width], found.duals[:height], found.basic_columns[:width], found.basic_rows[:height]), prices

    def _bends_of(self, t: int, state: GridState, worth: Floats, level: float) -> Bends:
        terminals, known = np.flatnonzero(self._is_marginal[t]), self._bends.get(t)
        if known and len(known.terminals) == len(terminals) and (abs(worth / known.worth - 1) < 0.2).all():
            return known
        grid = state.grid
        assert grid.losses is not None
        flows = np.array([grid.sensitivity(state, each) for each in terminals.tolist()]).reshape(-1, len(worth))
        flows *= np.sqrt(2 * grid.losses.per_square * worth)
        # Each island's terminals take up its imbalance evenly, so that its reference bus plays no part.
        island = np.append(state.topology.island, np.full(grid.terminals - grid.buses, -1))[terminals]
        together = (island[:, None] == island) & (island >= 0)
        balanced = np.eye(len(terminals)) - together / np.maximum(together.sum(axis=1), 1)
        curvature, directions = np.linalg.eigh(balanced @ (flows @ flows.T) @ balanced)
        is_curved = curvature > FLAT * level
        self._bends[t] = Bends(terminals, worth, directions.T[is_curved], curvature[is_curved])
        return self._bends[t]


def _with_parabolas(
    base: Program, entries: tuple[Ints, Ints, Floats], bound: Floats, curvature: Floats, first_slope: Floats
) -> Program:
    """More rows, each of which its segments must bring to `bound`."""
    rows, width = len(bound), 2 * SEGMENTS
    slopes = first_slope[:, None] * GROWTH ** np.arange(SEGMENTS)
    # The ends are such that each segment is a chord of the parabola.
    ends = slopes * (2 * GROWTH / (GROWTH + 1)) / curvature[:, None]
    lengths = np.diff(ends, axis=1, prepend=0)
    lengths[:, -1] = np.inf
    of_row = np.append(entries[0], np.arange(rows).repeat(width))
    order = np.argsort(of_row, kind="stable")
    indices = np.append(entries[1], len(base.cost) + np.arange(rows * width))[order]
    values = np.append(entries[2], np.tile(np.repeat([-1.0, 1.0], SEGMENTS), rows))[order]
    starts = np.searchsorted(of_row[order], np.arange(1, rows + 1))
    return Program(
        np.append(base.cost, np.tile(slopes, 2)),
        np.append(base.lower, np.zeros(rows * width)),
        np.append(base.upper, np.tile(lengths, 2)),
        np.append(base.row_lower, bound),
        np.append(base.row_upper, bound),
        np.append(base.starts, len(base.values) + starts).astype(np.int32),
        np.append(base.indices, indices).astype(np.int32),
        np.append(base.values, values),
    )
