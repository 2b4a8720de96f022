"""Overloads that were chosen only because a dispatch within the limits cost more than their penalty."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Floats
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.span import Span
from clearing.market.dispatch import Dispatch

SMALLEST_MW = 1e-4


def avoidable_overloads(dispatch: Dispatch, is_foreseen: bool, clock: SolverClock) -> dict[str, float]:
    """By line or interface, the most MW of overload that another dispatch would have avoided at no other penalty.

    If the day `is_foreseen`, all of it may be dispatched otherwise. If not, each overloaded interval is judged alone,
    from the state that it started in and with no more use of stored energy or fuel.
    """
    market, series, found = dispatch.market, dispatch.series, dispatch.violations
    overloaded = sorted({t for t, kind in zip(found.interval, found.kind, strict=True) if kind.endswith("overload")})
    if not overloaded:
        return {}
    branches = (*market.case.lines, *market.case.interfaces)
    if is_foreseen:
        avoided = _avoided(Span.over(market, series, dispatch.befores[0]).fix_left(), dispatch.x, clock)
    else:
        avoided = np.zeros(market.grid.branches.stop - market.grid.branches.start)
        for t in overloaded:
            span = Span.over(market, series.between(t, t + 1), dispatch.befores[t]).fix_left()
            avoided = np.maximum(avoided, _avoided(span.end_with_energy(dispatch.x[t]), dispatch.x[t : t + 1], clock))
    return {branch.name: float(mw) for branch, mw in zip(branches, avoided, strict=False) if mw > SMALLEST_MW}


def _avoided(span: Span, x: Floats, clock: SolverClock) -> Floats:
    """Solve for the least overload, with every offer free and every other violation no larger than under `x`."""
    stage, grid, activity = span.market.stage, span.market.grid, span.activity(x)
    strict = replace(span, cost=np.zeros_like(span.cost), under_price=span.under_price.copy())
    strict.under_price[:, stage.system_rows] = span.market.last_resort
    strict.lower = np.minimum(span.lower, x)  # a dispatch may owe fuel that a later interval passes
    strict.upper[:, stage.penalties.column] = x[:, stage.penalties.column]
    is_eased = np.hstack([np.zeros((len(span), stage.rows), dtype=bool), span.grid.is_balance])
    is_eased[:, stage.system_rows] = True
    np.minimum(span.row_lower, activity, out=strict.row_lower, where=is_eased)
    np.maximum(span.row_upper, activity, out=strict.row_upper, where=is_eased)

    def overloads(activity: Floats) -> Floats:
        """By branch, before and after contingencies together."""
        passed = np.maximum(np.maximum(activity - span.row_upper, span.row_lower - activity), 0) * ~is_eased
        before, after = (passed[:, stage.rows :][:, rows] for rows in (grid.branches, grid.security))
        before[:, : after.shape[1]] += after
        return np.asarray(before)

    relief = overloads(activity) - overloads(span.activity(optimum(strict, None, clock).x))
    return np.asarray(relief.max(axis=0) * (relief.sum() > SMALLEST_MW))
