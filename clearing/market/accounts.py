"""Section IV: a track's costs, surpluses and lost opportunity costs."""

from dataclasses import replace
from typing import Any

import numpy as np

from clearing.arrays import Floats, Ints, nonzero
from clearing.case.excerpt import Carried
from clearing.case.islands import trading_buses
from clearing.grid.duals import Duals
from clearing.lp.highs import SolverClock
from clearing.market.dispatch import Dispatch
from clearing.market.figures import day_figures
from clearing.market.forward import Contracts
from clearing.market.make_whole import make_whole
from clearing.market.opportunity import lost_opportunity_costs
from clearing.market.overloads import avoidable_overloads
from clearing.market.records import (
    RESULTS_FORMAT,
    Accounts,
    AdvisoryPrices,
    DispatchedInterval,
    Starts,
    TrackDetail,
    TrackResult,
    Trades,
)
from clearing.market.scenarios import CommittedScenarios
from clearing.market.settlement import amounts, apart_from_energy, ledger, netted, settle
from clearing.market.warnings import by_interval
from clearing.model.market import Market
from clearing.resources.kind import PARTIES
from clearing.resources.time_series import TimeSeries


def track_result(
    market: Market,
    scenarios: CommittedScenarios,
    contracts: Contracts,
    windows: list[DispatchedInterval],
    realtime: Trades,
    advisory: AdvisoryPrices | None,
    clock: SolverClock,
    *,
    first: int,
    with_detail: bool,
    all_flows: bool,
) -> tuple[TrackResult, Carried]:
    """Of the whole day or, without LOC, of its first windows; and the state that they end in.

    The day follows so many `first` intervals.
    """
    case, legs = market.case, market.stage.legs
    done, count = len(windows), len(case.accounts)

    def stacked(name: str) -> Floats:
        return np.array([getattr(window, name) for window in windows])

    online = promised = None
    if contracts.online is not None:  # past their ends, both go on as they are
        online = stacked("online")[np.minimum(np.arange(case.intervals), done - 1)] > 0
        promised = contracts.online[np.minimum(np.arange(case.intervals), len(contracts.positions) - 1)]
    actual = scenarios.under(online).actual
    planned = market.generators.committed(market.forecast, promised, market.forecast)
    series = actual.between(0, done)
    duals = Duals.joined([window.duals for window in windows])
    dispatch = Dispatch(market, series, stacked("before"), stacked("x"), duals)
    prices = uniform = dispatch.span.leg_prices(duals)
    has_own_prices = windows[0].own_opportunity_costs is not None
    if has_own_prices:
        prices = uniform - stacked("own_opportunity_costs")

    positions = netted(legs, contracts.positions)
    forward, _ = settle(legs, 0, 0, np.zeros_like(positions), positions, contracts.prices)
    received = [amounts(trades, count, series.hours, done) for trades in (forward, realtime)]
    cost = dispatch.costs()
    is_whole = done == len(contracts.positions)
    loc = lost_opportunity_costs(dispatch, prices, clock) if is_whole else np.full(count, np.nan)
    able, carried = actual, dispatch.carried()
    if online is not None and promised is not None:
        # A unit that is off for any reason but its own trip could have kept its forward commitment.
        earlier = market.carried.has_failed if market.carried else None
        switching = market.generators.switching
        is_trip = switching.trips(scenarios.given.actual, market.forecast)
        has_failed = switching.has_failed(actual.online > 0, is_trip, earlier)
        able = scenarios.under(online | (promised & ~has_failed[:, market.committable.index])).actual
        carried = replace(carried, has_failed=has_failed[done - 1])
    trades = ledger([forward, realtime])
    owed = make_whole(dispatch, (planned, able), contracts.positions, trades, cost - sum(received))
    paid = trades.mw * trades.price * series.hours * (trades.interval < done)
    parts = apart_from_energy(trades.resource, trades.product, paid, len(case.reserves), count)
    accounts = Accounts(received[0], received[1], cost, loc, owed, *dispatch.quantities(), *parts)

    deviation = dispatch.positions - contracts.positions[:done]
    summary = _summary(dispatch, accounts, contracts, [forward, realtime]) | {
        "resource_price_cost": float(((prices - uniform) * deviation).sum() * series.hours),
        "replans": sum(window.is_replan for window in windows),
        "degraded": [t for t, window in enumerate(windows, first + 1) if window.is_degraded],
        "intervals": done,
        "format": RESULTS_FORMAT,
        "avoidable_overload_mw": avoidable_overloads(dispatch, is_foreseen=False, clock=clock),
        "unsettled_loss_mw": by_interval(dispatch.flows.unsettled_mw(), first),
    }
    summary |= day_figures(dispatch)
    if not with_detail:
        return TrackResult(summary, accounts), carried
    suppliers = sum(len(kind.elements) for kind in market.resource_kinds if kind.party != "consumers")
    detail = TrackDetail(
        dispatch.result(prices, realtime, all_flows),
        dispatch.per_resource(stacked("guide_opportunity_costs"))[:, :suppliers],
        market.stored_mwh(stacked("guide_states")),
        dispatch.per_resource(prices) if has_own_prices else None,
        prices[:, legs.charging] if has_own_prices else None,
        np.array([window.is_replan for window in windows]),
        advisory,
        _starts(market, series, windows),
        np.array([window.pricing_flows for window in windows]) if _all_have(windows, "pricing_flows") else None,
    )
    return TrackResult(summary, accounts, detail), carried


def _all_have(windows: list[DispatchedInterval], field: str) -> bool:
    """Those of an earlier release may lack it."""
    return all(getattr(window, field) is not None for window in windows)


def _starts(market: Market, series: TimeSeries, windows: list[DispatchedInterval]) -> Starts | None:
    if not _all_have(windows, "ordered_at"):
        return None
    units, online = market.committable, series.online[:, market.committable.index] > 0
    at, unit = nonzero(online & (units.hours_in_state(online, series.hours) < 0))
    return Starts(at, unit, np.array([window.ordered_at for window in windows])[at, unit])


def _summary(dispatch: Dispatch, accounts: Accounts, contracts: Contracts, markets: list[Trades]) -> dict[str, Any]:
    case, series, found = dispatch.market.case, dispatch.series, dispatch.violations
    kinds = dispatch.market.resource_kinds

    def total(kind: str, weights: dict[str, float] | None = None) -> float:
        rows = zip(found.kind, found.element, found.amount, strict=True)
        return float(sum(amount * (weights[element] if weights else 1) for k, element, amount in rows if k == kind))

    def paid(products: Ints) -> float:
        own = (
            (each.mw * each.price)[np.isin(each.product, products) & (each.interval < len(series))] for each in markets
        )
        return sum(float(rates.sum()) * series.hours for rates in own)

    reserve_payments = paid(np.arange(len(case.reserves)))
    received = accounts.forward_amount + accounts.realtime_amount
    unserved_mwh = total("unserved") * series.hours
    served_mwh = (
        float(np.maximum(series.load_mw[:, dispatch.market.loads.is_fixed], 0).sum()) * series.hours - unserved_mwh
    )
    surplus = dict.fromkeys(PARTIES, 0.0)
    for kind in kinds:
        surplus[kind.party] += float((received - accounts.cost)[kind.among_resources].sum())
    surplus["consumers"] += case.value_of_lost_load * served_mwh - reserve_payments
    link_cost, loss_surplus = dispatch.link_cost(), contracts.loss_surplus(dispatch)
    # What the owners of constraints are paid for flows in them comes out of the congestion rent.
    unowned = np.delete(np.arange(len(dispatch.market.constraints)), dispatch.market.stage.constraints.owned)
    operators_rent = -paid(len(case.reserves) + unowned)
    surplus["congestion_rent"] = reserve_payments - float(received.sum()) - link_cost - loss_surplus - operators_rent
    surplus["loss_surplus"] = loss_surplus
    loc = {kind.table: float(accounts.loc[kind.among_resources].sum()) for kind in kinds}
    variables = slice(len(case.resources), len(case.resources) + len(case.variables))
    surplus["variables"] = float((received - accounts.cost)[variables].sum())
    surplus["constraint_rent"] = operators_rent + float(received[variables.stop :].sum())
    loc["variables"] = float(accounts.loc[variables].sum())
    loc["total"] = sum(loc.values())
    # A missed target earns no credit, even where the forward market had more stored energy than it wanted.
    values = dict(zip((unit.name for unit in case.storage), contracts.stored_energy_value.clip(0), strict=True))
    cost, lmp = float(accounts.cost.sum()) + link_cost, dispatch.flows.lmp[trading_buses(case, series)]
    return {
        "cost": cost,
        "penalty_cost": dispatch.penalty_cost(),
        "adjusted_cost": cost + total("missed_target", values),
        "unserved_mwh": unserved_mwh,
        "missed_target_mwh": total("missed_target"),
        "violations": len(found.kind),
        "surplus": surplus | {"total": sum(surplus.values())},
        "loc": {name: None if np.isnan(accounts.loc).any() else value for name, value in loc.items()},
        "make_whole": float(accounts.make_whole.sum()),
        "reserve_payments": reserve_payments,
        "lmp_min": float(lmp.min()),
        "lmp_max": float(lmp.max()),
        "loss_mwh": dispatch.flows.lost_mw() * series.hours,
        "link_cost": link_cost,
        "co2_t": float(dispatch.quantities()[2].sum()),
        "end_value": dispatch.end_value(),
    }
