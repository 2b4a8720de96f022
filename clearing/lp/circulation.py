"""Among equal optima, no power circulates: links carry the least that gets the same injections where they go."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE

FLOW_PRICE = 1e-3  # $/MWh; far too little to be worth any penalty


def without_circulation(span: Span, solution: Solution, intervals: int, clock: SolverClock) -> Solution:
    """In the first `intervals`. No cost and no loss changes, so the duals stay optimal."""
    market = span.market
    is_lossless = [
        not (link.loss_share or ((link.resistance or link.loss_curve) and market.case.losses))
        for link in market.case.links
    ]
    links = market.stage.transfers[np.array(is_lossless, dtype=bool)]
    if not len(links):
        return solution
    x = solution.x.copy()
    x[:intervals, links] -= (x[:intervals, links] - span.lower[:intervals, links]).min(axis=2, keepdims=True)
    columns, flows = links.ravel(), x[:intervals]
    may_shrink = (flows[:, columns] > span.lower[:intervals, columns] + TOLERANCE) & (
        span.cost[:intervals, columns] == 0
    )
    if may_shrink.any():
        head = span.head(intervals)
        is_free = np.zeros(flows.shape, dtype=bool)
        is_free[:, columns] = (head.cost == 0)[:, columns] & (
            abs(head.reduced_cost(solution.duals[:intervals])[:, columns]) < TOLERANCE
        )
        if (is_free[:, columns] & may_shrink).any():
            x[:intervals] = _least_flows(head, flows, is_free, clock)
    return replace(solution, x=x)


def _least_flows(span: Span, x: Floats, is_free: Mask, clock: SolverClock) -> Floats:
    """Only the free columns move. No system row may pass its limit, nor further than it did."""
    stage, grid, activity = span.market.stage, span.market.grid, span.activity(x)
    row_lower, row_upper = np.minimum(span.row_lower, activity), np.maximum(span.row_upper, activity)
    row_lower[:, : stage.own_rows], row_upper[:, : stage.own_rows] = -np.inf, np.inf
    if grid.losses:
        lossy = stage.rows + grid.branches.start + np.flatnonzero(grid.losses.is_lossy[: grid.lines])
        row_lower[:, lossy], row_upper[:, lossy] = activity[:, lossy] - 1e-9, activity[:, lossy] + 1e-9
    lower, upper = np.where(is_free, span.lower, x), np.where(is_free, span.upper, x)
    least = replace(
        span,
        cost=np.where(is_free, FLOW_PRICE, 0.0),
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
    )
    found = optimum(least, None, clock).x
    is_less = ((found - x) * is_free).sum(axis=1) < -TOLERANCE
    activity = least.activity(found)
    is_passed = any_in_row((activity < row_lower - TOLERANCE / 2) | (activity > row_upper + TOLERANCE / 2))
    return np.where((is_less & ~is_passed)[:, None], found, x)
