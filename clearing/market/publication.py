"""What a live day publishes for each dispatched interval."""

from collections.abc import Sequence
from typing import Any

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Element
from clearing.market.appraisal import Appraisal
from clearing.market.evaluation import Cleared
from clearing.model.market import Market


def publication(market: Market, interval: Day, cleared: Cleared) -> dict[str, Any]:
    case = market.case
    appraisal = Appraisal(market, interval, cleared.before[None], cleared.x[None], cleared.duals[None])
    prices = market.leg_prices(appraisal.duals)
    if cleared.own_opportunity_costs is not None:
        prices -= cleared.own_opportunity_costs
    clearing = appraisal.clearing(prices, cleared.trades, all_flows=False)
    found = clearing.violations

    def named(elements: Sequence[Element], values: Floats) -> dict[str, float]:
        return dict(zip((element.name for element in elements), (values[0].round(9) + 0.0).tolist(), strict=True))

    return {
        "degraded": cleared.is_degraded,
        "lmp": dict(zip(case.bus_names, (clearing.lmp[0].round(9) + 0.0).tolist(), strict=True)),
        "mw": named(case.resources, clearing.mw),
        "stored_mwh": named(case.storage, clearing.stored_mwh),
        "reserve_prices": named(case.reserves, appraisal.duals[:, market.stage.requirements]),
        "violations": [
            {"kind": kind, "element": element, "amount": amount}
            for kind, element, amount in zip(found.kind, found.element, found.amount, strict=True)
        ],
    }
