"""What a dispatch does in the grid: its flows, before and after contingencies, and its losses."""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats, nonzero
from clearing.grid.duals import Duals, Pairs
from clearing.lp.agreement import UNBALANCED_MW, Tolerance, loss_residual
from clearing.lp.span import Span
from clearing.lp.span_program import SMALLEST_VIOLATION
from clearing.market.records import ContingencyFlows, Flows

SMALLEST_PRICE = 1e-7  # $/MWh


class GridFlows:
    """Shadow prices are signed so that each, times its flow, is a rent."""

    def __init__(self, span: Span, x: Floats, duals: Duals) -> None:
        self.span, self.x, self.duals, self.market = span, x, duals, span.market
        self.activity, self._worst = span.activity_and_pairs(x)

    @cached_property
    def lmp(self) -> Floats:
        return self.span.grid.lmp(self.duals)

    @cached_property
    def carried(self) -> Floats:
        return self.span.carried(self.x)

    def listed(self, all_flows: bool) -> Flows:
        """Every link, and the lines and interfaces that bind or have a price."""
        market, span, first = self.market, self.span, self.market.grid.branches.start
        rows = slice(first, first + len(market.case.lines) + len(market.case.interfaces))
        branches = slice(market.stage.rows + rows.start, market.stage.rows + rows.stop)
        is_branch = ~span.grid.is_balance[:, rows]
        mw, prices = self.activity[:, branches] * is_branch, -self.duals.rows[:, branches] * is_branch
        room = np.minimum(mw - span.row_lower[:, branches], span.row_upper[:, branches] - mw)
        shown = ((room < SMALLEST_VIOLATION) & is_branch) | (abs(prices) > SMALLEST_PRICE) | all_flows
        link_mw = market.link_flows(self.x)
        at, branch = nonzero(np.hstack([shown, np.ones(link_mw.shape, dtype=bool)]))
        mw, prices = np.hstack([mw, link_mw]), np.hstack([prices, self._link_prices(link_mw)])
        return Flows(at.astype(np.int32), branch.astype(np.int32), mw[at, branch], prices[at, branch])

    def _link_prices(self, mw: Floats) -> Floats:
        """What one more MW earns after its losses and its price. An idle link has that of a way that would pay."""
        if not mw.size:
            return mw
        earned = -self.span.reduced_cost(self.duals)[:, self.market.stage.transfers]
        out, back = earned[..., 0], earned[..., 1]
        when_idle = np.where(out >= back, np.maximum(out, 0), -np.maximum(back, 0))
        return np.where(mw > SMALLEST_VIOLATION, out, np.where(mw < -SMALLEST_VIOLATION, -back, when_idle))

    def after_contingencies(self) -> ContingencyFlows:
        """The pairs that have a price, and the worst pair of each line that reaches its emergency rating."""
        span, grid = self.span, self.market.grid
        security = slice(self.market.stage.rows + grid.security.start, None)
        at, line = nonzero(self.activity[:, security] > np.maximum(span.row_upper[:, security] - SMALLEST_VIOLATION, 0))
        reached, priced = Pairs(at, self._worst[at, line], np.zeros(len(at))), self.duals.pairs
        # Several contingencies can be equally bad. One with a price then stands for them.
        injection, covered = span.injection(self.x), np.zeros(self.activity.shape)
        np.maximum.at(covered, (priced.at, span.security_rows(priced)), span.grid.pair_flows(injection, priced))
        reached = reached.only((covered < self.activity - SMALLEST_VIOLATION)[at, security.start + line])
        pairs = priced.followed_by(reached)
        pairs = pairs.only(np.lexsort((pairs.key, pairs.at)))
        contingency, line, sign = grid.pair_parts(pairs.key)
        mw = sign * span.grid.pair_flows(injection, pairs)
        return ContingencyFlows(pairs.at, contingency, line, mw, -sign * pairs.dual)

    def lost_mw(self) -> float:
        """Added up over the intervals."""
        stage = self.market.stage
        shared = self.x[:, stage.transfers].sum(axis=2) @ self.market.loss_share
        return float(self.x[:, stage.losses].sum() + shared.sum() + self._idle_mw.sum())

    @property
    def _idle_mw(self) -> Floats:
        return self.market.idle_losses.lost(self.span.grid.series)

    @property
    def of_curves(self) -> Floats:
        """(intervals, loss curves): what each one's loss adds to the cost of one more MW of flow."""
        return self.duals.losses[:, self.market.grid.terminals :]

    def loss_surplus(self, settled: Floats | None = None) -> Floats:
        """(intervals,) in $/h: what charging for marginal losses leaves, on the change from the `settled` flows."""
        losses = self.market.grid.losses
        if losses is None:
            return np.zeros(len(self.x))
        flows, before = self.carried, np.zeros(self.carried.shape) if settled is None else settled
        charged = (losses.marginal_costs(flows, self.lmp, self.of_curves) * (flows - before)).sum(axis=1)
        bought = (self.lmp * (losses.drawn_by(flows) - losses.drawn_by(before))).sum(axis=1)
        if settled is None:
            bought += (losses.worth(self.lmp, 0)[:, self.market.idle_losses.mw > 0] * self._idle_mw).sum(axis=1)
        return np.asarray(charged - bought)

    def unsettled_mw(self) -> Floats:
        """(intervals,): the residual where the losses of the dispatch, or of the prices, did not settle.

        Only the dispatch's own residual can pass `UNBALANCED_MW`, since the prices may be another problem's.
        """
        if self.market.grid.losses is None:
            return self.duals.unsettled_mw
        residual = loss_residual(self.span, self.x, self.carried)
        of_prices = np.minimum(self.duals.unsettled_mw, UNBALANCED_MW)
        return np.maximum(of_prices, residual * (residual > 4 * Tolerance.of(self.span).mw))
