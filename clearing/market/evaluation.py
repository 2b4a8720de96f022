"""Section IV: a track's costs, surpluses and lost opportunity costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.topology import trading_buses
from clearing.codec import stored
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.solver import optimum
from clearing.market import problems
from clearing.market.appraisal import Appraisal
from clearing.market.forward import Contracts
from clearing.market.make_whole import make_whole
from clearing.market.overloads import avoidable_overloads
from clearing.market.settlement import amounts, ledger, netted, settle
from clearing.model.market import Market
from clearing.model.stage import ENERGY
from clearing.options import Options
from clearing.results.outcome import Accounts, Detail, Outcome, Trades


@stored
@dataclass(frozen=True)
class Cleared:
    """A finished window: its dispatched interval, and its trades. It never changes."""

    before: Floats
    x: Floats
    duals: Floats
    own_opportunity_costs: Floats | None
    guide_opportunity_costs: Floats
    guide_states: Floats
    trades: Trades
    is_replan: bool
    is_degraded: bool


def evaluate(
    market: Market, actual: Day, contracts: Contracts, windows: list[Cleared], options: Options, clock: SolverClock
) -> Outcome:
    """Of the whole day or, without LOC, of its first windows."""
    case, legs = market.case, market.stage.legs
    done, resources = len(windows), len(case.resources)

    def stacked(name: str) -> Floats:
        return np.array([getattr(window, name) for window in windows])

    day = actual.between(0, done)
    appraisal = Appraisal(market, day, stacked("before"), stacked("x"), stacked("duals"))
    prices = uniform = market.leg_prices(appraisal.duals)
    has_own_prices = windows[0].own_opportunity_costs is not None
    if has_own_prices:
        prices = uniform - stacked("own_opportunity_costs")

    positions = netted(legs, contracts.positions)
    forward, _ = settle(legs, 0, 0, np.zeros_like(positions), positions, contracts.prices)
    realtime = ledger([window.trades for window in windows])
    received = [amounts(trades, resources, day.hours, done) for trades in (forward, realtime)]
    cost = appraisal.costs()
    loc = lost_opportunity_costs(appraisal, prices, clock) if done == case.intervals else np.full(resources, np.nan)
    owed = make_whole(appraisal, actual, contracts.positions, ledger([forward, realtime]), cost - sum(received))
    accounts = Accounts(received[0], received[1], cost, loc, owed)

    deviation = appraisal.positions - contracts.positions[:done]
    reserve_payments = sum(
        float((trades.mw * trades.price)[(trades.product != ENERGY) & (trades.interval < done)].sum()) * day.hours
        for trades in (forward, realtime)
    )
    summary = _summary(appraisal, accounts, contracts, reserve_payments) | {
        "resource_price_cost": float(((prices - uniform) * deviation).sum() * day.hours),
        "replans": sum(window.is_replan for window in windows),
        "degraded": [t for t, window in enumerate(windows, 1) if window.is_degraded],
        "intervals": done,
        "avoidable_overload_mw": avoidable_overloads(appraisal, is_foreseen=False, clock=clock),
    }
    if options.tables == "summary":
        return Outcome(summary, accounts)
    suppliers = len(case.generators) + len(case.storage)
    detail = Detail(
        appraisal.clearing(prices, realtime, options.all_flows),
        appraisal.per_resource(stacked("guide_opportunity_costs"))[:, :suppliers],
        market.stored_mwh(stacked("guide_states")),
        appraisal.per_resource(prices) if has_own_prices else None,
        prices[:, legs.charging] if has_own_prices else None,
        np.array([window.is_replan for window in windows]),
    )
    return Outcome(summary, accounts, detail)


def lost_opportunity_costs(appraisal: Appraisal, leg_prices: Floats, clock: SolverClock) -> Floats:
    """The most that each resource could have earned at these prices, less what following its dispatch earned."""
    x = appraisal.x
    span = problems.best_response(appraisal.market, appraisal.day, appraisal.befores, x, leg_prices)
    inside = (x > span.lower) & (x < span.upper)
    best = optimum(span, Solution(x, appraisal.duals, inside, appraisal.duals != 0, np.zeros(len(x))), clock)
    loc = appraisal.by_resource(appraisal.market.stage.owner, span.cost * (x - best.x))
    return np.where(abs(loc) < 1e-6, 0, loc)


def _summary(appraisal: Appraisal, accounts: Accounts, contracts: Contracts, reserve_payments: float) -> dict[str, Any]:
    case, day, found = appraisal.market.case, appraisal.day, appraisal.violations
    bounds = np.cumsum([len(case.generators), len(case.storage)])

    def by_class(values: Floats) -> list[float]:
        return [float(part.sum()) for part in np.split(values, bounds)]

    def total(kind: str, weights: dict[str, float] | None = None) -> float:
        rows = zip(found.kind, found.element, found.amount, strict=True)
        return float(sum(amount * (weights[element] if weights else 1) for k, element, amount in rows if k == kind))

    received = accounts.forward_amount + accounts.realtime_amount
    producers, storage, loads = by_class(received - accounts.cost)
    unserved_mwh = total("unserved") * day.hours
    is_fixed = np.array([not case.bids(load) for load in case.loads], dtype=bool)
    served_mwh = float(np.maximum(day.load_mw[:, is_fixed], 0).sum()) * day.hours - unserved_mwh
    surplus = {
        "consumers": loads + case.value_of_lost_load * served_mwh - reserve_payments,
        "producers": producers,
        "storage": storage,
        "congestion_rent": reserve_payments - float(received.sum()),
    }
    loc = dict(zip(("generators", "storage", "loads"), by_class(accounts.loc), strict=True))
    loc["total"] = sum(loc.values())
    # A missed target earns no credit, even where the forward market had more stored energy than it wanted.
    values = dict(zip((unit.name for unit in case.storage), contracts.stored_energy_value.clip(0), strict=True))
    cost, lmp = float(accounts.cost.sum()), appraisal.market.lmp(appraisal.duals)[:, trading_buses(case)]
    return {
        "cost": cost,
        "penalty_cost": appraisal.penalty_cost(),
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
    }
