"""The grid's rows in the commitment problem. A limit joins when some solution comes near it.

Losses are straight lines through those of a dispatch. In a balance they never lie above the true losses.
"""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse, nonzero
from clearing.commitment.formulation import Formulation
from clearing.grid.duals import Duals, Pairs
from clearing.grid.losses import Tangent
from clearing.lp.solution import Solution

BROKEN_MW = 1e-6
MOST_NEW_ROWS = 30  # in one step and round


class GridRows:
    """Each row has a step and a key, as in `GridState`. `dispatches` are the ones that losses are linearised at."""

    def __init__(self, formulation: Formulation, dispatches: list[Solution]) -> None:
        self.formulation, self.program, self.span = formulation, formulation.program, formulation.fleet.span
        span, market = self.span, self.span.market
        self.at, self.keys, self.rows, self.penalties, self.penalty_steps = np.zeros((5, 0), dtype=np.int64)
        self._slacks: dict[tuple[int, int], int] = {}  # by step and line: the column that passes all of its pairs
        self._states = {t: state for at, state in span.grid.states for t in range(at.start, at.stop)}

        # Every dispatch's line is a lower limit on the losses, except where it would pay to burn power.
        balances = np.array([each.duals.rows[:, market.stage.rows :] * span.grid.is_balance for each in dispatches])
        may_pass = (balances.min(axis=(0, 2)) > -1e-6) & (len(dispatches) > 1)
        at, keys = nonzero(span.grid.is_balance & span.has_grid[:, None])
        self._earlier: list[tuple[slice, dict[int, Tangent]]] = []  # the rows of each dispatch but the last
        for dispatch in dispatches[:-1] if market.grid.losses else ():
            first = len(self.rows)
            self._linearise(dispatch.x)
            self._add(at[may_pass[at]], keys[may_pass[at]], may_pass)
            self._earlier.append((slice(first, len(self.rows)), self._tangents))
        self._linearise(dispatches[-1].x)
        self._add(at, keys, may_pass & bool(market.grid.losses))
        for dispatch in dispatches:
            self._add_binding(dispatch.duals)

    def add_broken(self, z: Floats) -> bool:
        """The rows that a solution breaks, and their like in the steps beside. False if there are none."""
        span, grid, first = self.span, self.span.market.grid, self.span.market.stage.rows
        if grid.rows == grid.branches.start:
            return False
        activity, worst = span.activity_and_pairs(self._with_losses(self.formulation.dispatch(z)))
        excess = np.maximum(activity - span.row_upper, span.row_lower - activity)[:, first:]
        excess[span.grid.is_balance] = 0
        keys = np.tile(np.arange(grid.rows), (len(span), 1))
        keys[:, grid.security] = grid.rows + worst
        at, row = nonzero(excess > BROKEN_MW)
        is_new = self._lacks(at, keys[at, row])
        at, row = at[is_new], row[is_new]
        order = np.lexsort((-excess[at, row], at))
        order = order[np.arange(len(at)) - np.searchsorted(at, at) < MOST_NEW_ROWS]
        self._add_around(at[order], keys[at, row][order])
        return len(at) > 0

    def duals(self, by_row: Floats) -> Duals:
        """The system's part of the program's duals."""
        span, formulation, grid = self.span, self.formulation, self.span.market.grid
        found = self._duals_of(slice(None), by_row)
        found.rows[formulation.system_places] = by_row[formulation.system_rows]
        if not grid.losses:
            return found
        latest = slice(self._earlier[-1][0].stop if self._earlier else 0, None)
        for rows, tangents in (*self._earlier, (latest, self._tangents)):  # each row has the slopes of its own line
            own = self._duals_of(rows, by_row)
            for t in np.flatnonzero(own.rows.any(axis=1)).tolist():
                prices = tangents[t].factors(*self._states[t].weighed(own[t : t + 1]))
                found.losses[t] += np.append(prices, tangents[t].costs(prices)[0, grid.losses.curved])
        found.losses[:, : grid.buses] -= span.grid.lossless_prices(found)
        return found

    def _duals_of(self, chosen: slice, by_row: Floats) -> Duals:
        """Of some of these rows, with nothing for losses."""
        span, grid = self.span, self.span.market.grid
        at, keys, duals = self.at[chosen], self.keys[chosen], by_row[self.rows[chosen]]
        rows, is_pair = np.zeros(span.row_upper.shape), keys >= grid.rows
        np.add.at(rows, (at[~is_pair], span.market.stage.rows + keys[~is_pair]), duals[~is_pair])
        pairs = Pairs(at, keys - grid.rows, duals).only(is_pair)
        return span.duals_of(rows, np.zeros((len(span), grid.loss_prices)), pairs)

    def _add_binding(self, duals: Duals) -> None:
        grid, pairs = self.span.market.grid, duals.pairs
        at, branch = nonzero(duals.rows[:, -grid.rows :][:, grid.branches] != 0)
        self._add_around(np.append(at, pairs.at), np.append(grid.branches.start + branch, grid.rows + pairs.key))

    def _add_around(self, at: Ints, keys: Ints) -> None:
        span, grid = self.span, self.span.market.grid
        codes = np.unique(np.concatenate([keys * len(span) + np.clip(at + k, 0, len(span) - 1) for k in (-1, 0, 1)]))
        keys, at = np.divmod(codes, len(span))
        row, is_pair = self._row_of(at, keys), keys >= grid.rows
        is_limit = np.isfinite(span.row_upper[at, row]) | np.isfinite(span.row_lower[at, row])
        is_limit[is_pair] &= span.grid.is_secured(Pairs(at, keys - grid.rows, np.zeros(len(at))).only(is_pair))
        is_new = is_limit & self._lacks(at, keys)
        self._add(at[is_new], keys[is_new], np.zeros(len(span), dtype=bool))

    def _lacks(self, at: Ints, keys: Ints) -> Mask:
        return ~np.isin(keys * len(self.span) + at, self.keys * len(self.span) + self.at)

    def _row_of(self, at: Ints, keys: Ints) -> Ints:
        """In the span."""
        stage, grid = self.span.market.stage, self.span.market.grid
        rows, is_pair = stage.rows + keys, keys >= grid.rows
        if is_pair.any():
            rows[is_pair] = self.span.security_rows(Pairs(at, keys - grid.rows, np.zeros(len(at))).only(is_pair))
        return rows

    def _add(self, at: Ints, keys: Ints, may_pass: Mask) -> None:
        if not len(at):
            return
        span, program = self.span, self.program
        matrix, constant = self._linear(at, keys)
        row, is_pair = self._row_of(at, keys), keys >= span.market.grid.rows
        upper = np.where(may_pass[at], np.inf, span.row_upper[at, row] - constant)
        rows = program.add_rows(span.row_lower[at, row] - constant, matrix @ self.formulation.in_span.matrix, upper)
        first = len(program.cost)
        for prices, sign in ((span.under_price, 1), (span.over_price, -1)):
            program.add_entries(rows[~is_pair], program.add_columns(prices[at, row][~is_pair], 0, np.inf), sign)
        lines = list(zip(at[is_pair].tolist(), row[is_pair].tolist(), strict=True))
        if new := [line for line in dict.fromkeys(lines) if line not in self._slacks]:
            columns = program.add_columns(np.array([span.over_price[line] for line in new]), 0, np.inf)
            self._slacks.update(zip(new, columns.tolist(), strict=True))
        program.add_entries(rows[is_pair], np.array([self._slacks[line] for line in lines], dtype=int), -1)
        self.at, self.keys, self.rows = np.append(self.at, at), np.append(self.keys, keys), np.append(self.rows, rows)
        self.penalties = np.append(self.penalties, np.arange(first, len(program.cost)))
        self.penalty_steps = np.concatenate(
            [self.penalty_steps, at[~is_pair], at[~is_pair], np.array([t for t, _ in new], dtype=int)]
        )

    def _linear(self, at: Ints, keys: Ints) -> tuple[Sparse, Floats]:
        """The rows over the span's columns, and their values where every column is 0."""
        span, market = self.span, self.span.market
        values, factors, which = span.grid.evaluated(at, keys, span.injection(self._centre))
        factors = factors[which]
        if self._tangents:
            factors = np.empty((len(at), market.grid.terminals))
            for t in np.unique(at).tolist():
                factors[at == t] = self._tangents[t].factors(*self._states[t].weights(keys[at == t]))
        by_column = sparse.csr_array(np.where(abs(factors) > 1e-10, factors, 0)) @ market.terminals
        if market.has_terms_beside_flows:
            terms = market.terms_beside_flows(keys)
            by_column, values = by_column + terms, values + terms.multiply(self._centre[at]).sum(axis=1)
        entries = by_column.tocoo()
        columns = at[entries.row] * market.stage.columns + entries.col
        matrix = sparse.csr_array((entries.data, (entries.row, columns)), shape=(len(at), span.cost.size))
        return matrix, values - matrix @ self._centre.ravel()

    def _linearise(self, x: Floats) -> None:
        losses = self.span.market.grid.losses
        self._tangents: dict[int, Tangent] = {}
        self._centre = x if losses else np.zeros(x.shape)
        if losses:
            self._flows = self.span.carried(x)
            slopes = losses.slopes(losses.delivering(self._flows))
            self._tangents = {t: Tangent(losses, state.network, slopes[t]) for t, state in self._states.items()}

    def _with_losses(self, x: Floats) -> Floats:
        market, losses = self.span.market, self.span.market.grid.losses
        if losses:
            terminals = (market.terminals @ x.T).T
            terminals[:, : losses.buses] += self.span.fixed_injection
            for t, tangent in self._tangents.items():
                x[t, market.stage.losses] = tangent.through(self._flows[[t]], terminals[[t]])[1]
        return x
