"""The forward market's prices where commitment makes it non-convex, and what they leave each resource."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Floats
from clearing.commitment.hull import convex_duals
from clearing.commitment.responses import End, Responses, Units
from clearing.grid.duals import Duals
from clearing.lp.highs import SolverClock
from clearing.lp.penalties import zero_where_nothing_trades
from clearing.lp.ties import TOLERANCE, keep_prices
from clearing.market.committing import Decision
from clearing.market.dispatch import Dispatch
from clearing.market.make_whole import losses_held
from clearing.market.opportunity import lost_opportunity_costs
from clearing.market.records import Accounts
from clearing.market.settlement import apart_from_energy

RESTRICTED = "restricted"


def priced(decision: Decision, units: Units, rule: str) -> Duals:
    best = decision.best
    if rule == RESTRICTED:
        return _nearest_to_the_relaxation(decision)
    duals = convex_duals(decision.relaxation, units, best.online if rule == "convex-hull" else None)
    return zero_where_nothing_trades(best.span, replace(best.solution, duals=duals)).duals


def _nearest_to_the_relaxation(decision: Decision) -> Duals:
    """Where several offers could set a restricted price, the one that sets it in the relaxation does."""
    span, solution, relaxation = decision.best.span, decision.best.solution, decision.relaxation
    if not np.isfinite(relaxation.bound):
        return solution.duals
    stage, relaxed = span.market.stage, relaxation.duals
    is_offer = np.asarray(abs(stage.injection).sum(axis=0) > 0)
    is_offer[stage.penalties.column] = False
    sets_price = is_offer & (span.lower < span.upper) & (abs(span.reduced_cost(relaxed)) < TOLERANCE)
    is_ordinary = sets_price.any(axis=1) & (abs(relaxed.rows).max(axis=1) < span.market.least_penalty / 2)
    return keep_prices(span, solution, relaxed.where(is_ordinary, solution.duals)).duals


def forward_accounts(
    dispatch: Dispatch, prices: Floats, units: Units | None, are_duals: bool, clock: SolverClock
) -> Accounts:
    """Prices that `are_duals` of the dispatch, with no way closed, leave LOC only to the committable `units`."""
    stage, hours = dispatch.market.stage, dispatch.series.hours
    amount, cost = dispatch.by_account(stage.legs.owner, dispatch.positions * prices), dispatch.costs()
    loc = np.zeros(len(cost)) if are_duals else lost_opportunity_costs(dispatch, prices, clock)
    if units:
        columns = stage.penalties.column
        net = cost - amount + dispatch.by_account(stage.owner[columns], (dispatch.span.cost * dispatch.x)[:, columns])
        rents = dispatch.market.rents  # they do not depend on what their owner does
        net += dispatch.by_account(stage.legs.owner[rents], (dispatch.positions * prices)[:, rents])
        index = dispatch.market.committable.index
        end = End(dispatch.series.online[-1, index] > 0, dispatch.x[-1]) if dispatch.series.goes_on else None
        responses = Responses(units, prices, end)
        for unit, g in enumerate(index):
            better = responses.better(unit, net[g] / hours)
            loc[g] = net[g] - better[0] * hours if better else 0
    owed = losses_held(dispatch, cost - amount)
    by_leg, reserves = (dispatch.positions * prices).sum(axis=0) * hours, len(dispatch.market.case.reserves)
    parts = apart_from_energy(stage.legs.owner, stage.legs.product, by_leg, reserves, len(cost))
    return Accounts(amount, np.zeros(len(cost)), cost, loc, owed, *dispatch.quantities(), *parts)
