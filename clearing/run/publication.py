"""What a live day publishes for each dispatched interval."""

from collections.abc import Sequence
from typing import Any

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.islands import trading_buses
from clearing.market.dispatch import Dispatch
from clearing.market.figures import load_figures
from clearing.market.records import DispatchedInterval, MarketResult
from clearing.resources.fields import Element


def publication(dispatch: Dispatch, dispatched: DispatchedInterval) -> dict[str, Any]:
    market, case = dispatch.market, dispatch.market.case
    prices = dispatch.span.leg_prices(dispatch.duals)
    if dispatched.own_opportunity_costs is not None:
        prices -= dispatched.own_opportunity_costs
    result = dispatch.result(prices, dispatched.trades, all_flows=False)
    found = result.violations

    def named(elements: Sequence[Element], values: Floats) -> dict[str, float]:
        return dict(zip((element.name for element in elements), (values[0].round(9) + 0.0).tolist(), strict=True))

    return {
        "degraded": dispatched.is_degraded,
        "lmp": dict(zip(case.bus_names, (result.lmp[0].round(9) + 0.0).tolist(), strict=True)),
        "mw": named(case.resources, result.mw),
        "stored_mwh": named(case.storage, result.stored_mwh),
        "reserve_prices": named(case.reserves, market.reserve_prices(dispatch.duals)),
        **({} if result.online is None else {"online": named(case.committable, result.online.astype(int))}),
        **_constraints(result, case),
        "violations": [
            {"kind": kind, "element": element, "amount": amount}
            for kind, element, amount in zip(found.kind, found.element, found.amount, strict=True)
        ],
    }


def _constraints(result: MarketResult, case: Case) -> dict[str, dict[str, float]]:
    """The shadow prices of those that have one, and the variables."""
    found = {}
    if constraints := result.constraints:
        prices = zip(constraints.names, constraints.shadow_price[0].round(9).tolist(), strict=True)
        found["shadow_prices"] = {name: price for name, price in prices if price}
    if result.variables is not None:
        values = (result.variables[0].round(9) + 0.0).tolist()
        found["variables"] = dict(zip((variable.name for variable in case.variables), values, strict=True))
    return found


def market_figures(dispatch: Dispatch) -> dict[str, float]:
    """Of one interval."""
    found, hours = dispatch.violations, dispatch.series.hours
    lmp = dispatch.flows.lmp[trading_buses(dispatch.market.case, dispatch.series)]
    load = load_figures(dispatch)

    def total(kind: str) -> float:
        return sum(amount for each, amount in zip(found.kind, found.amount, strict=True) if each == kind)

    figures = {
        "mean_price": load["mean_price"] if load["load_mwh"] else lmp.mean(),
        **{"lmp_min": lmp.min(), "lmp_max": lmp.max(), "load_mw": load["load_mwh"] / hours},
        **{"unserved_mw": total("unserved"), "unserved_mwh": total("unserved") * hours},
        "reserve_shortage_mw": total("reserve_shortage"),
    }
    return {name: round(float(value), 9) + 0.0 for name, value in figures.items()}
