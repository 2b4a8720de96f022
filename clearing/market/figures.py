"""What an analyst asks of each day, beyond its money."""

from typing import Any

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.lp.span_program import SMALLEST_VIOLATION
from clearing.market.dispatch import Dispatch


def day_figures(dispatch: Dispatch) -> dict[str, Any]:
    """Only weather can be curtailed."""
    market, series, mw = dispatch.market, dispatch.series, dispatch.mw
    generators = market.generators
    is_free = generators.is_renewable & ~generators.switching.is_committable
    is_free[generators.ramps.ramped] = False
    is_online = series.online > 0
    starts = is_online & (generators.switching.hours_in_state(is_online, series.hours) < 0)
    shed_mw = market.shed_mw(dispatch.x)
    shed_mw = np.where(shed_mw > SMALLEST_VIOLATION, shed_mw, 0)
    return load_figures(dispatch) | {
        "curtailed_mwh": float((series.max_mw - mw[:, generators.among_resources])[:, is_free].sum() * series.hours),
        "starts": int(starts[:, generators.switching.is_committable].sum()),
        "unserved_mwh": float(shed_mw.sum() * series.hours),
        "shed_hours": float(shed_mw.any(axis=1).sum() * series.hours),
        "zones": _zone_figures(dispatch),
    }


def load_figures(dispatch: Dispatch) -> dict[str, float]:
    """`mean_price` is what the load served would pay at its own buses, per MWh."""
    _, mwh, value = _served(dispatch)
    return {"load_mwh": float(mwh.sum()), "mean_price": float(value.sum() / mwh.sum()) if mwh.any() else 0.0}


def _zone_figures(dispatch: Dispatch) -> dict[str, dict[str, float]]:
    """Likewise. A zone that serves no load has the mean of its own price over its `hours`."""
    case, found = dispatch.market.case, {}
    bus, mwh, value = _served(dispatch)
    for zone, prices in zip(case.zones, dispatch.zone_prices.T, strict=True):
        is_in = np.array([each.zone == zone for each in case.buses])[bus]
        served = mwh[is_in].sum()
        price = value[is_in].sum() / served if served > SMALLEST_VIOLATION else prices.mean()
        hours = len(prices) * dispatch.series.hours
        found[zone] = {"mean_price": float(price), "load_mwh": float(served), "hours": hours}
    return found


def _served(dispatch: Dispatch) -> tuple[Ints, Floats, Floats]:
    """By load: its bus, the MWh that it took, and what those are worth at its bus."""
    mwh = np.maximum(-dispatch.mw[:, dispatch.market.case.among_resources("loads")], 0) * dispatch.series.hours
    bus = dispatch.market.load_bus
    return bus, mwh.sum(axis=0), (mwh * dispatch.flows.lmp[:, bus]).sum(axis=0)
