"""A span's matrices and bounds, and what a schedule or some duals come to in them."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from clearing.arrays import Floats, Ints, Mask, Sparse, nonzero
from clearing.grid.duals import Duals, Pairs
from clearing.grid.span import GridSpan
from clearing.lp.matrix import SpanMatrix
from clearing.model.market import Market

SMALLEST_VIOLATION = 1e-6  # MW


@dataclass
class SpanProgram:
    """`Span` builds it and sets its edges. Nothing here changes it."""

    market: Market
    grid: GridSpan
    inputs: Floats  # (inputs, intervals)
    matrices: SpanMatrix
    cost: Floats  # this, lower and upper: (intervals, columns)
    lower: Floats
    upper: Floats
    row_lower: Floats  # this and row_upper: (intervals, rows), the stage's and then the grid's
    row_upper: Floats
    under_price: Floats  # this and over_price: (intervals, rows), what each MW past a row's bounds costs
    over_price: Floats
    fixed_injection: Floats  # (intervals, buses)
    before: Floats  # the boundary state at the left edge
    _: KW_ONLY
    final: int | None = None  # how many of the first intervals no later clearing revises, if not all
    may_burn: Mask | bool = True  # (intervals, pairs of ways): False forbids it even at a negative price; see ways.py
    has_closed_ways: bool = False

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def matrix(self) -> Sparse:
        return self.matrices.by_row

    @property
    def balances(self) -> Ints:
        """The rows that are an island's balance in some interval."""
        return self.market.stage.rows + self.grid.balances

    @property
    def has_grid(self) -> Mask:
        """By interval: whether the grid's rows hold. They do not at an edge, nor where prices are given."""
        return np.asarray(np.isfinite(self.row_upper[:, self.market.stage.rows]))

    @property
    def finds_losses(self) -> bool:
        """Unless its bounds fix them."""
        losses = self.market.stage.losses[:1]
        return bool(len(losses) and (self.has_grid & (self.lower < self.upper)[:, losses[0]]).any())

    def befores(self, x: Floats) -> Floats:
        """(intervals, states): where each interval of a schedule starts from."""
        return np.vstack([self.before, self.market.states(x[:-1])])

    def injection(self, x: Floats) -> Floats:
        """(intervals, buses), less the losses drawn there."""
        return self.market.injection(x, self.fixed_injection)

    def positions(self, x: Floats) -> Floats:
        return self.market.positions(x, self.inputs, self.grid.series)

    def carried(self, x: Floats) -> Floats:
        """(intervals, carriers): the flows of the lines, and then of the links."""
        lines = self.grid.flows(self.injection(x))[:, : self.market.grid.lines]
        return np.hstack([lines, self.market.link_flows(x)])

    def stage_activity(self, x: Floats) -> Floats:
        return np.asarray(self.matrix @ x.ravel()).reshape(len(self), self.market.stage.rows)

    def activity(self, x: Floats) -> Floats:
        return self.activity_and_pairs(x)[0]

    def activity_and_pairs(self, x: Floats, near_mw: float = 0) -> tuple[Floats, Ints]:
        """With the worst pair of each line that comes this near to its emergency rating."""
        rows, activity = self.market.stage.rows, np.empty(self.row_upper.shape)
        activity[:, :rows] = self.stage_activity(x)
        emergency = self.row_upper[:, rows + self.market.grid.security.start :]
        worst = self.grid.write_activity(self.injection(x), emergency - near_mw, activity[:, rows:])
        if self.market.has_terms_beside_flows:
            activity[:, self.market.flow_rows] += (self.market.stage.flow_rows.matrix @ x.T).T
        return activity, worst

    def offer_cost(self, x: Floats) -> Floats:
        """(intervals,): what `x` costs without its violations, in $/h."""
        return np.asarray(np.delete(self.cost * x, self.market.stage.penalties.column, axis=1).sum(axis=1))

    def penalty(self, x: Floats, activity: Floats) -> Floats:
        """(intervals,): what the violations of `x` cost, in $/h."""
        stage = self.market.stage
        system, columns = slice(stage.own_rows, None), stage.penalties.column
        charges = [
            (x[:, columns], stage.cost.constant[columns]),
            ((self.row_lower - activity)[:, system], self.under_price[:, system]),
            ((activity - self.row_upper)[:, system], self.over_price[:, system]),
        ]
        return np.asarray(sum((np.where(mw > SMALLEST_VIOLATION, mw, 0) * price).sum(axis=1) for mw, price in charges))

    def row_value(self, duals: Floats) -> Floats:
        """Aᵀπ + Bᵀπ and the like, per column, for duals of the stage's rows."""
        return np.asarray(self.matrices.by_column @ duals.ravel()).reshape(self.cost.shape)

    def reduced_cost(self, duals: Duals) -> Floats:
        reduced = self.cost - self.row_value(duals.rows[:, : self.market.stage.rows])
        reduced -= (self.market.by_column @ self.grid.prices(duals).T).T
        if self.market.has_terms_beside_flows:
            reduced -= (self.market.stage.flow_rows.matrix.T @ duals.rows[:, self.market.flow_rows].T).T
        return reduced

    def leg_prices(self, duals: Duals) -> Floats:
        return self.market.leg_prices(duals, self.grid)

    def applicable(self, duals: Duals) -> Duals:
        """Another span's duals, without those of the bounds and the contingencies that this one lacks."""
        rows, priced = np.zeros(duals.rows.shape), nonzero(duals.rows != 0)
        values = duals.rows[priced]
        rows[priced] = values * np.isfinite(np.where(values > 0, self.row_lower[priced], self.row_upper[priced]))
        pairs = duals.pairs
        if len(pairs.at):
            is_limited = np.isfinite(self.row_upper[pairs.at, self.security_rows(pairs)])
            pairs = pairs.only(is_limited & self.grid.is_secured(pairs))
        return self.duals_of(rows, duals.losses * self.has_grid[:, None], pairs)

    def security_rows(self, pairs: Pairs) -> Ints:
        """The row of each pair's line."""
        grid = self.market.grid
        return self.market.stage.rows + grid.security.start + grid.pair_parts(pairs.key)[1]

    def duals_of(self, rows: Floats, losses: Floats, pairs: Pairs) -> Duals:
        """Fills in the security rows of `rows`."""
        if self.market.grid.contingencies:
            rows[:, self.market.stage.rows + self.market.grid.security.start :] = 0
            np.add.at(rows, (pairs.at, self.security_rows(pairs)), pairs.dual)
        return Duals.of(rows, losses, pairs)

    def opportunity_costs(self, duals: Duals) -> Floats:
        """Property 2, −Aᵀπ − Bᵀπ: (intervals, legs), in $/MWh of the leg's injection or award."""
        stage = self.market.stage
        carried = np.zeros((len(self), stage.rows))
        carried[:, stage.carried] = duals.rows[:, stage.carried]
        return np.asarray(-(stage.legs.per_mw @ self.row_value(carried).T).T)

    def stored_energy_value(self, duals: Duals) -> Floats:
        """(storage units,): what one more MWh at the end of the last interval would save, in $/h."""
        market = self.market
        last = np.zeros((len(self), market.stage.rows))
        last[-1, market.levels] = duals.rows[-1, market.levels]
        return np.asarray(-self.row_value(last)[-1, market.stage.states.matrix[market.levels].indices])
