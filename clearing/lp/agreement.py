"""What quantities and prices must say of each other beyond the span's rows: about contingencies, and about losses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.grid.duals import Duals
from clearing.lp.span import SMALLEST_VIOLATION, Span

LARGE_GRID = 1000  # buses
# Of a loss iteration: MW between the losses that an interval supplies and those that its flows cause, and the error of
# a price's loss part as a share of the price level. On a large grid each further digit costs a third more time.
TIGHT, ON_A_LARGE_GRID, AHEAD_ON_A_LARGE_GRID = (5e-7, 2e-5), (4e-5, 1e-3), (0.5, 1e-2)


class Tolerance(NamedTuple):
    """By interval."""

    mw: Floats
    price: Floats

    @classmethod
    def of(cls, span: Span) -> "Tolerance":
        is_final = np.arange(len(span))[:, None] < (len(span) if span.final is None else span.final)
        is_large = span.market.grid.buses > LARGE_GRID
        return cls(*np.where(is_final, *((ON_A_LARGE_GRID, AHEAD_ON_A_LARGE_GRID) if is_large else (TIGHT, TIGHT))).T)


def disagreements(span: Span, x: Floats, duals: Duals, activity: Callable[[], Floats]) -> Mask:
    """By interval: a pair with a price is not its line's worst, or the losses or their prices are other flows'."""
    found, pairs = np.zeros(len(span), dtype=bool), duals.pairs
    if len(pairs.at):
        worst = activity()[pairs.at, span.security_rows(pairs)]
        found[pairs.at[span.grid.pair_flows(span.injection(x), pairs) < worst - SMALLEST_VIOLATION]] = True
    if span.market.grid.losses:
        flows, lmp, tolerance = span.carried(x), span.grid.lmp(duals), Tolerance.of(span)
        marginal = span.grid.marginal_losses(flows, lmp)
        is_mispriced = any_in_row(abs(duals.losses - marginal) > (tolerance.price * price_level(lmp))[:, None])
        found |= (is_mispriced | (loss_residual(span, x, flows) > 2 * tolerance.mw)) & span.has_grid
    return found


def loss_residual(span: Span, x: Floats, flows: Floats) -> Floats:
    """(intervals,) in MW: how far the losses that `x` supplies are from those of its carriers' `flows`."""
    losses = span.market.grid.losses
    assert losses is not None
    return np.asarray(abs(x[:, span.market.stage.losses] - losses.drawn(losses.of(flows))).sum(axis=1))


def price_level(lmp: Floats) -> Floats:
    """(intervals,): the mean size of the prices, and at least 1 $/MWh."""
    return np.asarray(np.maximum(abs(lmp).mean(axis=1), 1))
