"""A penalty enters a price only where its violation occurs.

At a tie, such as load equal to capacity, the simplex can end with a penalty in its basis and no violation. The
price is then the penalty, though other prices are optimal too. Such a penalty is called idle.

To find the other prices, the LP is perturbed and solved again. The bounds that belong to each idle penalty move by
a hundredth of a MW, which breaks the tie so that an offer sets the price. Every bound that does not bind moves far
away, so that the perturbation cannot make it bind. The perturbed LP's duals are therefore optimal in the original one
too. Only they are kept: the dispatch stays as it was. `solver.py` chooses the perturbations and their order.
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from clearing.arrays import Floats, Mask, nonzero
from clearing.grid.duals import Duals
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE

PERTURBATION_MW = 0.01
STRETCH_MW = 1000  # limits that do not bind move this far away, so that a perturbation cannot reach them


class Perturbation(Enum):
    """How a tie is broken. Under all three, each row whose penalty is idle is also widened."""

    FORCE_VIOLATIONS = "a little of each violation must be made; the price goes to the next offer on its other side"
    EASE_RAMPS = "ramps are eased instead; a unit that they hold from both sides sets the price at its offer"
    WAIVE_PENALTIES = "a little of each violation is free of charge; the price goes no further than 0"


@dataclass(frozen=True)
class IdlePenalties:
    """Penalties that a price has reached with no violation, and loads whose price no offer has set."""

    columns: Mask  # (intervals, penalty columns)
    rows: Mask  # (intervals, rows)
    unpriced: Mask  # (intervals, balances)

    def __or__(self, other: "IdlePenalties") -> "IdlePenalties":
        return IdlePenalties(self.columns | other.columns, self.rows | other.rows, self.unpriced | other.unpriced)

    def __len__(self) -> int:
        return int(self.columns.sum() + self.rows.sum() + self.unpriced.sum())

    @property
    def intervals(self) -> Mask:
        return np.asarray(np.hstack([self.columns, self.rows, self.unpriced]).any(axis=1))

    def includes(self, other: "IdlePenalties") -> bool:
        return len(self | other) == len(self)

    def replaced_by(self, other: "IdlePenalties") -> "IdlePenalties":
        """The other's in each interval where it has any, and these in the rest."""
        kept = ~other.intervals[:, None]
        return IdlePenalties(self.columns & kept, self.rows & kept, self.unpriced & kept) | other


def idle_penalties(span: Span, solution: Solution) -> IdlePenalties | None:
    """None unless one of them is in the basis. A price that a real violation sets may equal an idle penalty too."""
    penalised, by_row = span.market.stage.penalties.column, solution.duals.rows
    rows = np.zeros(by_row.shape, dtype=bool)
    priced = at, row = nonzero(by_row != 0)
    duals = by_row[priced]
    reached = (duals > span.under_price[priced] - TOLERANCE) | (-duals > span.over_price[priced] - TOLERANCE)
    if reached.any():
        rows[at[reached], row[reached]] = True
        activity = span.activity(solution.x)
        rows &= (activity > span.row_lower - TOLERANCE) & (activity < span.row_upper + TOLERANCE)

    balances = span.balances
    unpriced = ~solution.tight[:, balances] & (by_row[:, balances] == 0) & span.has_grid[:, None]
    if unpriced.any():
        unpriced &= span.grid.totals(span.fixed_injection) < -TOLERANCE

    at, column = nonzero(solution.basic[:, penalised])
    in_rows = rows.any() or unpriced.any()
    if not in_rows and not (solution.x[at, penalised[column]] < TOLERANCE).any():
        return None
    columns = (solution.x[:, penalised] < TOLERANCE) & ((span.upper - span.lower)[:, penalised] > TOLERANCE)
    columns &= span.reduced_cost(solution.duals)[:, penalised] < TOLERANCE
    return IdlePenalties(columns, rows, unpriced) if in_rows or columns[at, column].any() else None


def perturbed(span: Span, x: Floats, idle: IdlePenalties, perturbation: Perturbation) -> Span:
    """A span whose optimal duals are among this one's: those that keep furthest from the idle penalties."""
    activity = span.activity(x)
    lower, upper, cost = _stretched(span.lower, x), _stretched(span.upper, x), span.cost.copy()
    row_lower = _stretched(span.row_lower, activity) - PERTURBATION_MW * idle.rows
    row_upper = _stretched(span.row_upper, activity) + PERTURBATION_MW * idle.rows
    at, column = nonzero(idle.columns)
    violations = at, span.market.stage.penalties.column[column]
    match perturbation:
        case Perturbation.FORCE_VIOLATIONS:
            lower[violations] = PERTURBATION_MW
            row_lower[:, span.balances] -= PERTURBATION_MW * idle.unpriced
            row_upper[:, span.balances] -= PERTURBATION_MW * idle.unpriced
        case Perturbation.EASE_RAMPS:
            row_lower[:, span.market.ramps] -= PERTURBATION_MW
            row_upper[:, span.market.ramps] += PERTURBATION_MW
        case Perturbation.WAIVE_PENALTIES:
            upper[violations], cost[violations] = PERTURBATION_MW, 0
    return replace(span, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def zero_where_nothing_trades(span: Span, solution: Solution) -> Solution:
    """In an island where nothing can take power, any price below the offers is optimal. Make it 0."""
    balances, grid = span.balances, span.grid
    idle = (grid.totals(span.fixed_injection) == 0) & (solution.duals.rows[:, balances] > 0)
    if not idle.any():
        return solution
    idle &= grid.is_balance[:, grid.balances] & ~_can_withdraw(span)
    if not idle.any():
        return solution
    solution = replace(solution, duals=_without_loss_prices(span, solution.duals, idle))
    lowest, lmp = np.full(idle.shape[::-1], np.inf), grid.lmp(solution.duals)
    for at, state in grid.states:
        np.minimum.at(lowest[:, at], np.searchsorted(grid.balances, state.balance_of), lmp[at].T)
    rows = solution.duals.rows.copy()
    rows[:, balances] -= np.where(idle, np.maximum(lowest.T, 0), 0)
    return replace(solution, duals=replace(solution.duals, rows=rows))


def _without_loss_prices(span: Span, duals: Duals, idle: Mask) -> Duals:
    """A loss curve with no flow is on a corner, where it may have a price. `idle` is (intervals, balances)."""
    grid, losses = span.grid, span.market.grid.losses
    if losses is None or not len(losses.curved):
        return duals
    buses = np.concatenate([np.arange(losses.buses), losses.ends[losses.lines :, 0], losses.ends[losses.curved, 0]])
    is_idle = np.vstack(
        [idle[at][:, np.searchsorted(grid.balances, state.balance_of[buses])] for at, state in grid.states]
    )
    return replace(duals, losses=duals.losses * ~is_idle)


def _can_withdraw(span: Span) -> Mask:
    """(intervals, balances): whether some column within its bounds takes power, other than as a violation."""
    stage, grid = span.market.stage, span.grid
    real = np.setdiff1d(np.arange(stage.columns), stage.penalties.column)
    injection, can = stage.injection.tocsc()[:, real], np.zeros((len(span), len(grid.balances)), dtype=bool)
    for at, state in grid.states:
        signs = state.by_island @ injection
        taken = (signs < 0) @ (span.upper[at, real] > 0).T | (signs > 0) @ (span.lower[at, real] < 0).T
        can[at, np.searchsorted(grid.balances, state.balances)] = taken.T
    return can


def _stretched(bounds: Floats, values: Floats) -> Floats:
    """Move each bound that does not bind further from its value."""
    gap = bounds - values
    return np.asarray(bounds + STRETCH_MW * np.sign(gap) * (abs(gap) > TOLERANCE))
