"""Overloads that were chosen only because a dispatch within the limits cost more than their penalty."""

from copy import copy
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats
from clearing.lp.highs import SolverClock
from clearing.lp.solver import optimum
from clearing.lp.span import Span
from clearing.market.dispatch import Dispatch

SMALLEST_MW = 1e-4


def avoidable_overloads(dispatch: Dispatch, is_foreseen: bool, clock: SolverClock) -> dict[str, float]:
    """By line or interface, the most MW of overload that another dispatch would have avoided at no other penalty.

    If the day `is_foreseen`, all of it may be dispatched otherwise. If not, each overloaded interval is judged alone,
    from the state that it started in and with no more use of stored energy or fuel.
    """
    market, day, found = dispatch.market, dispatch.day, dispatch.violations
    overloaded = sorted({t for t, kind in zip(found.interval, found.kind, strict=True) if kind == "overload"})
    if not overloaded:
        return {}
    if is_foreseen:
        avoided = _avoided(Span.over(market, day, dispatch.befores[0]).fix_left(), dispatch.x, clock)
    else:
        avoided = np.zeros(market.network.branches)
        for t in overloaded:
            span = Span.over(market, day.between(t, t + 1), dispatch.befores[t]).fix_left()
            avoided = np.maximum(avoided, _avoided(span.end_with_energy(dispatch.x[t]), dispatch.x[t : t + 1], clock))
    branches = (*market.case.lines, *market.case.interfaces)
    return {branches[index].name: float(avoided[index]) for index in np.flatnonzero(avoided > SMALLEST_MW)}


def _avoided(span: Span, x: Floats, clock: SolverClock) -> Floats:
    """Solve for the least overload, with every offer free and every other violation no larger than under `x`."""
    stage, activity = span.market.stage, span.activity(x)
    market = copy(span.market)
    market.under_price = market.under_price.copy()
    market.under_price[stage.requirements] = market.over_price[stage.requirements]
    strict = replace(span, market=market, cost=np.zeros_like(span.cost))
    strict.lower = np.minimum(span.lower, x)  # a dispatch may owe fuel that a later interval passes
    strict.upper[:, stage.penalties.column] = x[:, stage.penalties.column]
    for rows in (stage.balances, stage.requirements):
        strict.row_lower[:, rows] = np.minimum(span.row_lower[:, rows], activity[:, rows])
        strict.row_upper[:, rows] = np.maximum(span.row_upper[:, rows], activity[:, rows])

    def overloads(activity: Floats) -> Floats:
        return np.maximum(np.maximum(activity - span.row_upper, span.row_lower - activity)[:, stage.rows :], 0)

    relief = overloads(activity) - overloads(span.activity(optimum(strict, None, clock).x))
    return np.asarray(relief.max(axis=0) * (relief.sum() > SMALLEST_MW))
