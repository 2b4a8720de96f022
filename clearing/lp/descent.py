"""Losses the slow and sure way, by a series of LPs that each hold the whole network.

Each step draws the losses as chords about the latest flows. Chords lie above their parabola and touch it at the centre,
so a step can always stay where it is, and whatever it gains is a true gain. The cost therefore falls until no move
pays. Where no price is negative the problem is convex, and that is its optimum. The chords shrink with the steps, which
makes both the losses and their slopes exact. A loss curve is its own chords, so with curves alone the first step is the
optimum.

Where a loss is free or earns money, the LP could fill the chords out of order and so burn energy. A toll on what is
lost beyond the tangent prevents that. It is nothing at the centre, so it vanishes from the answer.
"""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Sparse
from clearing.grid.curves import CORNER_MW
from clearing.lp.agreement import Progress, grid_states, loss_residual, price_level
from clearing.lp.chords import ChordedNetwork
from clearing.lp.highs import AT_LOWER, BASIC, Basis, Program, SolverClock, optimise
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.working_set import WorkingSet

MOST_STEPS = 200
WIDEST, NARROWEST = 1.0, 1e-6  # of the chords' reach, in MW lost per MW
WIDENING, NARROWING = 4.0, 8.0  # the reach is so many times the last move, and falls at most so many times in a step
LEAST_TOLL = 1e-3  # of the price level
TOLL_MARGIN, TOLL_RISE = 1.25, 8.0  # times what a loss earns, and times a toll that did not prevent burning
LEAST_FRICTION, FRICTION_RISE = 2e-7, 4.0  # the first is in $/MWh, just above HiGHS's tolerance
BURNT_MW = 1e-8


class LossDescent:
    near_mw = 0.0

    def __init__(self, working: WorkingSet, start: Solution) -> None:
        span = working.span
        assert span.market.grid.losses is not None
        self.working, self.span, self.losses = working, span, span.market.grid.losses
        self.progress = Progress(span, MOST_STEPS)
        self._state = grid_states(span)
        self._flows = span.carried(np.clip(start.x, span.lower, span.upper))
        self._reach = np.full(len(span), WIDEST)
        self._heading = np.ones((len(span), len(self.losses.curved)))
        self._toll, self._friction = self._least_toll(), np.full(len(span), LEAST_FRICTION)

    def step(self, clock: SolverClock) -> Floats:
        """Solve about the centre, and move the centre there. Returns what `Restriction.adopt` does."""
        working, span = self.working, self.span
        working.forget_duals()
        working.x[np.ix_(np.flatnonzero(span.has_grid), span.market.stage.losses)] = 0
        restriction = Restriction(working)
        networks = {
            t: ChordedNetwork(state, self._flows[t], self._reach[t], self._heading[t], self._toll[t], self._friction[t])
            for t, state in self._state.items()
        }
        found = optimise(self._program(restriction, networks), _basis(restriction, networks), clock)
        row, column = restriction.program.shape
        slack_cost = restriction.adopt(restriction.own_part(found))

        moved, burnt = np.zeros((2, *self._flows.shape))
        of_curves = working.loss_prices[:, span.market.grid.terminals :]
        for t, network in networks.items():
            height, width = network.matrix.shape
            working.x[t, span.market.stage.losses], moved[t], burnt[t] = network.parts(found.x[column : column + width])
            duals = found.duals[row : row + height]
            working.loss_prices[t, network.terminals] = duals[: len(network.terminals)]
            of_curves[t] = network.marginal_costs(duals)[self.losses.curved]
            row, column = row + height, column + width

        self._flows = span.carried(working.x)
        farthest = (abs(moved) * self.losses.per_square).max(axis=1, initial=0)
        self._reach = np.clip(np.maximum(WIDENING * farthest, self._reach / NARROWING), NARROWEST, WIDEST)
        lmp = span.grid.lmp(working.all_duals())
        raised = np.maximum(TOLL_RISE * self._toll, LEAST_TOLL * price_level(lmp)[:, None])
        self._toll = np.maximum(self._least_toll(), np.where(burnt > BURNT_MW, raised, self._toll / 2))
        self._turn(moved[:, self.losses.curved], of_curves, lmp)
        self.progress.record(loss_residual(span, working.x, self._flows), working.loss_prices, self._flows, lmp)
        # Flows that still creep when the prices are right gain next to nothing by it. Friction brings them to rest.
        self._friction[self.progress.is_priced & ~self.progress.is_settled] *= FRICTION_RISE
        self._friction[~self.progress.is_priced] /= FRICTION_RISE
        self._friction = np.maximum(self._friction, LEAST_FRICTION)
        return slack_cost

    def _least_toll(self) -> Floats:
        """A curve whose loss costs something needs none."""
        lmp = self.span.grid.lmp(self.working.all_duals())
        worth = np.minimum(self.losses.worth(lmp, -1), self.losses.worth(lmp, 1))
        needs_one = (self.losses.per_square > 0) | (worth < LEAST_FRICTION)
        return np.asarray(np.maximum(-TOLL_MARGIN * worth, 0) + needs_one * LEAST_TOLL * price_level(lmp)[:, None])

    def _turn(self, moved: Floats, costs: Floats, lmp: Floats) -> None:
        """A curve heads on as it moved. One that only its toll holds on a corner turns round."""
        is_held = abs(costs - self.losses.nearest_of_curves(self._flows, lmp, costs)) > LEAST_FRICTION
        at_rest = np.where(is_held, -self._heading, self._heading)
        self._heading = np.where(abs(moved) > CORNER_MW, np.sign(moved), at_rest)

    def _program(self, restriction: Restriction, networks: dict[int, ChordedNetwork]) -> Program:
        """The restriction, whose grid rows know no losses, joined to each interval's network."""
        working, span, base = self.working, self.span, restriction.program
        market, grid_rows = span.market, restriction.grid_rows
        held = np.where(working.columns, 0, working.x)
        terminals = (market.terminals @ held.T).T
        terminals[:, : market.grid.buses] += span.fixed_injection
        at, column = np.divmod(restriction.columns, market.stage.columns)

        drawing: list[Sparse] = []
        feeding: list[Sparse] = []
        given, drawn = [], np.zeros(base.shape[0])
        for t, network in networks.items():
            height, width = network.matrix.shape
            rows, own = grid_rows.at == t, np.flatnonzero(at == t)
            factors = self._state[t].rows(grid_rows.key[rows])[:, :-1]
            drawn[grid_rows.row[rows]] = factors @ network.drawn_at_centre
            entries = sparse.coo_array(-factors)
            places = grid_rows.row[rows][entries.row], entries.col
            drawing.append(sparse.csr_array((entries.data, places), shape=(base.shape[0], width)))
            entries = market.terminals[network.terminals][:, column[own]].tocoo()
            feeding.append(sparse.csr_array((entries.data, (entries.row, own[entries.col])), (height, base.shape[1])))
            lacking = (network.terminals_at_centre - terminals[t])[network.terminals]
            given.append(np.append(lacking, np.zeros(height - len(lacking))))

        own_rows = sparse.block_diag([network.matrix for network in networks.values()])
        matrix = sparse.block_array(
            [[base.matrix, sparse.hstack(drawing)], [sparse.vstack(feeding), own_rows]], format="csr"
        )
        parts: list[Program | ChordedNetwork] = [base, *networks.values()]
        return Program(
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([base.row_lower + drawn, *given]),
            np.concatenate([base.row_upper + drawn, *given]),
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )


def _basis(restriction: Restriction, networks: dict[int, ChordedNetwork]) -> Basis | None:
    """A guess in which the flows follow the injections."""
    own = restriction.basis()
    if own is None:
        return None
    columns = [np.where(network.is_basic, BASIC, AT_LOWER) for network in networks.values()]
    rows = np.full(sum(network.matrix.shape[0] for network in networks.values()), AT_LOWER)
    return Basis(np.concatenate([own.columns, *columns]), np.append(own.rows, rows), is_guess=True)
