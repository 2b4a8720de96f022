"""What a live day publishes for each dispatched interval."""

from collections.abc import Sequence
from typing import Any

from clearing.arrays import Floats
from clearing.market.dispatch import Dispatch
from clearing.market.records import DispatchedInterval
from clearing.model.market import Market
from clearing.resources.day import Day
from clearing.resources.fields import Element


def publication(market: Market, interval: Day, dispatched: DispatchedInterval) -> dict[str, Any]:
    case = market.case
    dispatch = Dispatch(market, interval, dispatched.before[None], dispatched.x[None], dispatched.duals)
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
        "violations": [
            {"kind": kind, "element": element, "amount": amount}
            for kind, element, amount in zip(found.kind, found.element, found.amount, strict=True)
        ],
    }
