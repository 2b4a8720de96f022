"""Opportunity costs: those that TLMP takes out of a price, and those that a resource has lost (section IV)."""

import numpy as np

from clearing.arrays import Floats
from clearing.errors import InfeasibleError
from clearing.grid.duals import Duals
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.solver import optimum
from clearing.lp.span import Span
from clearing.market import problems
from clearing.market.dispatch import Dispatch

ROUNDING = 1e-6  # MW or MWh


def own_opportunity_costs(span: Span, duals: Duals) -> Floats:
    """(legs,) in the first interval. A start or a stop limit counts as the ramp that it replaces.

    So a unit that slows down for a stop loses nothing by it, even if the stop is then called off.
    """
    costs, day, stage = span.opportunity_costs(duals)[0], span.grid.day.between(0, 1), span.market.stage
    if not (day.switch_mw < day.max_mw).any():
        return np.asarray(costs)
    unlimited = Span.over(span.market, day.changed(switch_mw=np.full(day.max_mw.shape, np.inf)), span.before)
    is_limit = (unlimited.row_upper[0] > span.row_upper[0])[: stage.rows]
    is_limit[stage.carried] = False
    by_rows = -stage.legs.per_mw @ unlimited.row_value(duals.rows[:1, : stage.rows] * is_limit)[0]
    forgone = np.maximum(-span.reduced_cost(duals)[0], 0) * (unlimited.upper[0] > span.upper[0])
    return np.asarray(costs + by_rows + (stage.legs.matrix * forgone).max(axis=1).toarray())


def lost_opportunity_costs(dispatch: Dispatch, leg_prices: Floats, clock: SolverClock) -> Floats:
    """The most that each resource could have earned at these prices, less what following its dispatch earned.

    Each unit's commitment stays as it was dispatched.
    """
    x = dispatch.x
    span = problems.best_response(dispatch.market, dispatch.day, dispatch.befores, x, leg_prices)
    inside = (x > span.lower) & (x < span.upper)
    start = Solution(x, dispatch.duals, inside, dispatch.duals.rows != 0, np.zeros(len(x)))
    try:
        best = optimum(span, start, clock)
    except InfeasibleError:  # the dispatch's rounding errors add up, and can put its own end just out of reach
        span.lower[-1, dispatch.market.handed_on] -= ROUNDING
        span.upper[-1, dispatch.market.handed_on] += ROUNDING
        best = optimum(span, start, clock)
    loc = dispatch.by_resource(dispatch.market.stage.owner, span.cost * (x - best.x))
    return np.where(abs(loc) < 1e-6, 0, loc)
