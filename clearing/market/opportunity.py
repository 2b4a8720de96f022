"""Opportunity costs: those that TLMP takes out of a price, and those that a resource has lost (section IV)."""

import numpy as np

from clearing.arrays import Floats
from clearing.grid.duals import Duals
from clearing.lp.highs import SolverClock
from clearing.lp.rounds import two_way_optimum
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ways import closed_ways
from clearing.market import problems
from clearing.market.dispatch import Dispatch
from clearing.market.one_way_response import one_way_response
from clearing.resources.indices import NO_BUS


def own_opportunity_costs(span: Span, duals: Duals, hours_left: float) -> Floats:
    """(legs,) in the first interval, which ends so many hours before the case does.

    A storage unit's end value is its own, as its offer is, so it is no part of them. What a constraint charges for
    its stored energy is, and so it does not also pay that.
    """
    market, legs, costs = span.market, span.market.stage.legs, _of_own_limits(span, duals)
    costs[np.column_stack([legs.charging - 1, legs.charging])] -= market.storage.own_value(hours_left)
    if len(of_states := market.stage.constraints.state_legs):
        costs[of_states] = market.shadow_prices(duals)[0, legs.product[of_states] - len(market.case.reserves)]
    return costs


def _of_own_limits(span: Span, duals: Duals) -> Floats:
    """A start or a stop limit counts as the ramp that it replaces.

    So a unit that slows down for a stop loses nothing by it, even if the stop is then called off. Nor does a storage
    unit by the way that was closed to it.
    """
    costs, series, stage = span.opportunity_costs(duals)[0], span.grid.series.between(0, 1), span.market.stage
    if not (series.switch_mw < series.max_mw).any() and not closed_ways(span)[0].any():
        return np.asarray(costs)
    unlimited = Span.over(span.market, series.changed(switch_mw=np.full(series.max_mw.shape, np.inf)), span.before)
    is_limit = (unlimited.row_upper[0] > span.row_upper[0])[: stage.rows]
    is_limit[stage.carried] = False
    by_rows = -stage.legs.per_mw @ unlimited.row_value(duals.rows[:1, : stage.rows] * is_limit)[0]
    forgone = np.maximum(-span.reduced_cost(duals)[0], 0) * (unlimited.upper[0] > span.upper[0])
    by_leg = stage.legs.matrix * forgone  # negative for charging
    by_limits = by_rows + by_leg.max(axis=1).toarray() + by_leg.min(axis=1).toarray()
    return np.asarray(costs + by_limits * (stage.legs.bus != NO_BUS))


def lost_opportunity_costs(dispatch: Dispatch, leg_prices: Floats, clock: SolverClock) -> Floats:
    """The most that each resource could have earned at these prices, less what following its dispatch earned.

    Each unit's commitment stays as it was dispatched.
    """
    x = dispatch.x
    span = problems.best_response(dispatch.market, dispatch.series, dispatch.befores, x, leg_prices)
    inside = (x > span.lower) & (x < span.upper)
    start = Solution(x, dispatch.duals, inside, dispatch.duals.rows != 0, np.zeros(len(x)))
    best = one_way_response(span, two_way_optimum(span, start, clock).x, dispatch.flows.lmp, clock)
    loc = dispatch.by_account(dispatch.market.stage.owner, span.cost * (x - best))
    return np.where(loc < 1e-6, 0, loc)
