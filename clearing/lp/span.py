"""The LP over consecutive intervals, and the edges that turn it into each of the paper's problems.

A right edge is one more interval, whose columns are fixed and of whose rows only the couplings remain. SP's
edge is then eased, which opens whatever columns and rows a rule has declared for it.
"""

from copy import copy
from typing import Self

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.grid.span import GridSpan
from clearing.lp.matrix import SpanMatrix, span_matrix
from clearing.lp.span_program import SpanProgram
from clearing.model.market import Market
from clearing.model.spare import Spare
from clearing.resources.time_series import TimeSeries

TAIL_PENALTY = 1 - 1e-8  # of the usual, so that a violation that can wait is left to the day on which it happens


class Span(SpanProgram):
    """Eq. 1-4 with both edges still open. The methods that set an edge change the span, and return it."""

    @classmethod
    def over(cls, market: Market, series: TimeSeries, before: Floats) -> Self:
        """`before` is the state ahead of the first interval or, if two-dimensional, of each of the first few."""
        stage = market.stage
        known = np.atleast_2d(before)
        inputs = market.inputs(series, known)
        grid = GridSpan(market.grid, series)
        lower, upper = (np.empty((len(series), stage.rows + market.grid.rows)) for _ in range(2))
        lower[:, : stage.rows], upper[:, : stage.rows] = stage.row_lower(inputs), stage.row_upper(inputs)
        grid.write_limits(lower[:, stage.rows :], upper[:, stage.rows :])
        if stage.flow_rows.flows:
            lower[:, market.flow_rows] = stage.flow_rows.lower(inputs)
            upper[:, market.flow_rows] = stage.flow_rows.upper(inputs)
        span = cls(
            market,
            grid,
            inputs,
            span_matrix(market, inputs),
            stage.cost(inputs),
            stage.lower(inputs),
            stage.upper(inputs),
            lower,
            upper,
            _slack_prices(market, grid, market.under_price),
            _slack_prices(market, grid, market.over_price),
            stage.fixed_injection(inputs),
            known[0],
        )
        return span._with_tail(series.priced_steps) if series.priced_steps < len(series) else span

    def _with_tail(self, first: int) -> Self:
        """From `first` on, each resource has only its own limits to keep, and pays only its own penalties."""
        stage = self.market.stage
        penalties = self.cost[first:, stage.penalties.column]
        self.cost[first:] = 0
        self.cost[first:, stage.penalties.column] = TAIL_PENALTY * penalties
        self.lower[first:, stage.totals.rate] = self.upper[first:, stage.totals.rate] = 0
        return self._free(slice(first, None), slice(stage.own_rows, None))

    def copy(self) -> Self:
        """With bounds and costs of its own, so that it can take other edges."""
        other = copy(self)
        for name in ("cost", "lower", "upper", "row_lower", "row_upper"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def head(self, intervals: int) -> "Span":
        return self.part(0, intervals, self.before)

    def part(self, start: int, stop: int, before: Floats) -> "Span":
        """Some intervals alone, with copies of their bounds and costs. Unless they are the first, its left is open."""
        stage, own = self.market.stage, slice(start, stop)
        return Span(
            self.market,
            GridSpan(self.market.grid, self.grid.series.between(start, stop)),
            self.inputs[:, own],
            SpanMatrix(
                self.matrix[start * stage.rows : stop * stage.rows, start * stage.columns : stop * stage.columns]
            ),
            self.cost[own].copy(),
            self.lower[own].copy(),
            self.upper[own].copy(),
            self.row_lower[own].copy(),
            self.row_upper[own].copy(),
            self.under_price[own],
            self.over_price[own],
            self.fixed_injection[own],
            before,
            may_burn=self.may_burn if isinstance(self.may_burn, bool) else self.may_burn[own],
            has_closed_ways=self.has_closed_ways,
        )

    def revised_after(self, intervals: int | None) -> Self:
        self.final = intervals
        return self

    def fix_left(self, also_priced_at: Floats | None = None) -> Self:
        """Start from the boundary state."""
        couplings = slice(self.market.stage.couplings)
        unbound = np.isnan(self.before)
        self.row_lower[0, couplings] = np.where(unbound, -np.inf, self.row_lower[0, couplings] + self.before)
        self.row_upper[0, couplings] = np.where(unbound, np.inf, self.row_upper[0, couplings] + self.before)
        if also_priced_at is not None:
            self._charge_couplings(0, also_priced_at)
        return self

    def price_left(self, duals: Floats) -> Self:
        """Eq. 12's −πᵀA x: the couplings into the span are paid for instead of kept."""
        self._charge_couplings(0, duals)
        return self._free(0, slice(self.market.stage.couplings))

    def fix_right(self, x: Floats, spare: Spare | None = None) -> Self:
        """Eq. 11: end where `x` can follow, or as far from there as each budget has to `spare`."""
        if spare is not None:
            self.row_lower[-1, spare.states] -= spare.higher
            self.row_upper[-1, spare.states] += spare.lower
        return self._make_edge(x)

    def ease_right(self, series: TimeSeries, planned: Floats) -> Self:
        """Give each rule its leeway at a fixed right edge. `planned`: the states that the edge follows on from."""
        market = self.market
        before, planned_states = market.by_kind(self.before[None]), market.by_kind(planned[None])
        for kind in market.resource_kinds:
            for state, rise, fall in kind.edge_leeway(series, before, planned_states):
                self.row_upper[-1, market.states_of[state]] += rise
                self.row_lower[-1, market.states_of[state]] -= fall
        return self._with_edge_parts()

    def open_right(self, also_priced_at: Floats | None = None) -> Self:
        """End anywhere from which the edge's own limits can be met: within a ramp of them, and with no fuel owed.

        The edge keeps each of the system's budgets, with its limits and its penalty, but adds nothing to it.
        """
        market, couplings, totals = self.market, slice(self.market.stage.couplings), self.market.stage.totals
        columns, rows = np.append(market.total_columns, totals.passed), np.append(totals.state, totals.limit)
        by_column = [(values, values[-1, columns]) for values in (self.cost, self.lower, self.upper)]
        by_row = [(values, values[-1, rows]) for values in (self.row_lower, self.row_upper)]
        if also_priced_at is not None:
            self._charge_couplings(len(self) - 1, also_priced_at)
        least, most = market.states(np.array([self.lower[-1], self.upper[-1]]))
        self.row_lower[-1, couplings] -= most
        self.row_upper[-1, couplings] -= least
        self._make_edge(np.zeros(market.stage.columns))._free(-1, market.levels)
        for places, kept in ((columns, by_column), (rows, by_row)):
            for values, own in kept:
                values[-1, places] = own
        return self

    def price_right(self, duals: Floats) -> Self:
        """Eq. 12's −πᵀB x: the couplings out of the span are paid for instead of kept."""
        self._charge_couplings(len(self) - 1, duals)
        return self._make_edge(np.zeros(self.market.stage.columns))._free(-1, slice(None))

    def end_with_energy(self, x: Floats) -> Self:
        """An open right edge, but for stored energy and budgets, which end where `x` has them (budgets no lower)."""
        states = self.market.stage.states
        stored, budgets = states.matrix[self.market.levels].indices, states.matrix[states.is_budget].indices
        self.lower[-1, stored] = self.upper[-1, stored] = x[stored]
        self.lower[-1, budgets] = np.maximum(x[budgets], 0)
        return self

    def end_with_totals(self, x: Floats, spare: Spare) -> Self:
        """At an open right edge: the system's budgets end where `x` has them, give or take their `spare`."""
        columns, own = self.market.total_columns, np.isin(spare.states, self.market.stage.totals.state)
        self.lower[-1, columns] = np.maximum(x[columns] - spare.lower[own], self.lower[-1, columns])
        self.upper[-1, columns] = np.minimum(x[columns] + spare.higher[own], self.upper[-1, columns])
        return self

    def totals_reach(self, interval: int, states: Floats) -> Self:
        """The system's budgets are as `states` has them after this interval, whatever was added until then."""
        totals, columns = self.market.stage.totals, self.market.total_columns
        self.lower[interval, columns] = self.upper[interval, columns] = states[totals.state]
        return self._free(slice(interval + 1), np.append(totals.state, totals.limit))

    def value_output(self, duals: Floats) -> Self:
        """At an open right edge: the ramps out of the span are paid for at these duals, as at a priced one."""
        ramps = self.market.ramps
        self.cost[-1] += self.market.stage.states.matrix[ramps].T @ duals[ramps]
        return self

    def price_system(self, leg_prices: Floats) -> Self:
        """Eq. 5: in the first intervals, each system row is paid for instead of kept, so every leg has a price."""
        stage, first = self.market.stage, slice(len(leg_prices))
        self.cost[first] -= (stage.legs.matrix.T @ leg_prices.T).T
        # A variable with no max never gains at a clearing's own prices, but a rounding error could make it seem to.
        endless = np.isinf(self.upper[first])
        self.cost[first][endless] = np.maximum(self.cost[first][endless], 0)
        return self._free(first, slice(stage.own_rows, None))

    def widened_to(self, x: Floats) -> Self:
        """Let every bound and own row give way as far as `x` needs, if only by a rounding error."""
        rows, activity = np.s_[:, : self.market.stage.rows], self.stage_activity(x)
        self.lower, self.upper = np.minimum(self.lower, x), np.maximum(self.upper, x)
        self.row_lower[rows] = np.minimum(self.row_lower[rows], activity)
        self.row_upper[rows] = np.maximum(self.row_upper[rows], activity)
        return self

    def _charge_couplings(self, interval: int, duals: Floats) -> None:
        couplings = self.market.stage.couplings
        charged = np.zeros((len(self), self.market.stage.rows))
        charged[interval, :couplings] = duals[:couplings]
        self.cost -= self.row_value(charged)

    def _make_edge(self, x: Floats) -> Self:
        self.lower[-1] = self.upper[-1] = x
        self.cost[-1] = 0
        return self._free(-1, slice(self.market.stage.couplings, None))

    def _with_edge_parts(self) -> Self:
        stage, edge, inputs = self.market.stage, self.market.stage.edge, self.inputs[:, -1:]
        if len(edge.columns) or len(edge.rows):
            self.cost[-1, edge.columns] = stage.cost(inputs)[0, edge.columns]
            self.lower[-1, edge.columns], self.upper[-1, edge.columns] = edge.lower(inputs)[0], edge.upper(inputs)[0]
            self.row_lower[-1, edge.rows] = edge.row_lower(inputs)[0]
            self.row_upper[-1, edge.rows] = edge.row_upper(inputs)[0]
        return self

    def _free(self, intervals: int | slice, rows: slice | Ints) -> Self:
        self.row_lower[intervals, rows] = -np.inf
        self.row_upper[intervals, rows] = np.inf
        return self


def _slack_prices(market: Market, grid: GridSpan, by_row: Floats) -> Floats:
    prices = np.broadcast_to(by_row, (len(grid.series), len(by_row)))
    if len(grid.balances) > market.grid.branches.start:
        prices = prices.copy()
        prices[:, market.stage.rows :][grid.is_balance] = market.last_resort
    return prices
