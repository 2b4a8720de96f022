"""What quantities and prices must say of each other beyond the span's rows: about contingencies, and about losses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.grid.duals import Duals
from clearing.grid.grid import GridState
from clearing.lp.span import Span
from clearing.lp.span_program import SMALLEST_VIOLATION

LARGE_GRID = 1000  # buses
# Of a loss iteration: MW between the losses that an interval supplies and those that its flows cause, and the error of
# a price's loss part as a share of the price level. On a large grid each further digit costs a third more time.
TIGHT, ON_A_LARGE_GRID, AHEAD_ON_A_LARGE_GRID = (5e-7, 2e-5), (4e-5, 1e-3), (0.5, 1e-2)
UNBALANCED_MW = 2e-4  # with a larger residual, supply does not balance


class Tolerance(NamedTuple):
    """By interval."""

    mw: Floats
    price: Floats

    @classmethod
    def of(cls, span: Span) -> "Tolerance":
        is_final = np.arange(len(span))[:, None] < (len(span) if span.final is None else span.final)
        is_large = span.market.grid.buses > LARGE_GRID
        return cls(*np.where(is_final, *((ON_A_LARGE_GRID, AHEAD_ON_A_LARGE_GRID) if is_large else (TIGHT, TIGHT))).T)


class Progress:
    """How far a loss iteration has come, in each interval."""

    def __init__(self, span: Span, most_steps: int) -> None:
        self.span, self.steps, self._most_steps, self._tolerance = span, 0, most_steps, Tolerance.of(span)
        self._residual_mw = np.zeros(len(span))
        self.is_priced: Mask = np.zeros(len(span), dtype=bool)
        self.is_settled: Mask = np.zeros(len(span), dtype=bool)

    @property
    def is_over(self) -> bool:
        return bool(self.is_settled.all()) or self.steps >= self._most_steps

    @property
    def unsettled_mw(self) -> Floats:
        """By interval. Where only the prices have not settled, it is the tolerance."""
        return np.where(self.is_settled, 0, np.maximum(self._residual_mw, self._tolerance.mw))

    def record(self, residual_mw: Floats, loss_prices: Floats, flows: Floats, lmp: Floats) -> None:
        """Count a step that ended with these."""
        self.steps += 1
        self._residual_mw = residual_mw * self.span.has_grid
        self.judge_prices(loss_prices, flows, lmp)
        self.is_settled = self.is_priced & (self._residual_mw <= self._tolerance.mw)

    def judge_prices(self, loss_prices: Floats, flows: Floats, lmp: Floats) -> None:
        """The margin leaves room for what the last steps still move."""
        error = abs(loss_prices - self.span.grid.marginal_losses(flows, lmp, loss_prices)).max(axis=1)
        self.is_priced = error * self.span.has_grid <= 0.9 * self._tolerance.price * price_level(lmp)


def grid_states(span: Span) -> dict[int, GridState]:
    """The state of the grid in each interval where its rows hold."""
    has_grid = span.has_grid
    return {t: state for at, state in span.grid.states for t in range(at.start, at.stop) if has_grid[t]}


def disagreements(span: Span, x: Floats, duals: Duals, activity: Callable[[], Floats]) -> Mask:
    """By interval: a pair with a price is not its line's worst, or the losses or their prices are other flows'."""
    found, pairs = np.zeros(len(span), dtype=bool), duals.pairs
    if len(pairs.at):
        worst = activity()[pairs.at, span.security_rows(pairs)]
        found[pairs.at[span.grid.pair_flows(span.injection(x), pairs) < worst - SMALLEST_VIOLATION]] = True
    if span.market.grid.losses:
        flows, lmp, tolerance = span.carried(x), span.grid.lmp(duals), Tolerance.of(span)
        marginal = span.grid.marginal_losses(flows, lmp, duals.losses)
        is_mispriced = any_in_row(abs(duals.losses - marginal) > (tolerance.price * price_level(lmp))[:, None])
        found |= (is_mispriced | (loss_residual(span, x, flows) > 2 * tolerance.mw)) & span.has_grid
    return found


def loss_residual(span: Span, x: Floats, flows: Floats) -> Floats:
    """(intervals,) in MW: how far the losses that `x` supplies are from those of its carriers' `flows`."""
    losses = span.market.grid.losses
    assert losses is not None
    return np.asarray(abs(x[:, span.market.stage.losses] - losses.drawn_by(flows)).sum(axis=1))


def price_level(lmp: Floats) -> Floats:
    """(intervals,): the mean size of the prices, and at least 1 $/MWh."""
    return np.asarray(np.maximum(abs(lmp).mean(axis=1), 1))
