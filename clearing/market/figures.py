"""What an analyst asks of each day of a long run, beyond its money."""

import numpy as np

from clearing.market.dispatch import Dispatch


def day_figures(dispatch: Dispatch) -> dict[str, float]:
    """Only weather can be curtailed."""
    market, series, mw = dispatch.market, dispatch.series, dispatch.mw
    generators = market.generators
    is_free = generators.is_renewable & ~generators.switching.is_committable
    is_free[generators.ramps.ramped] = False
    is_online = series.online > 0
    starts = is_online & (generators.switching.hours_in_state(is_online, series.hours) < 0)
    return load_figures(dispatch) | {
        "curtailed_mwh": float((series.max_mw - mw[:, generators.among_resources])[:, is_free].sum() * series.hours),
        "starts": int(starts[:, generators.switching.is_committable].sum()),
    }


def load_figures(dispatch: Dispatch) -> dict[str, float]:
    """`mean_price` is what the load served would pay at its own buses, per MWh."""
    loads, legs = dispatch.market.case.among_resources("loads"), dispatch.market.stage.legs
    served_mwh = np.maximum(-dispatch.mw[:, loads], 0) * dispatch.series.hours
    value = (served_mwh * dispatch.flows.lmp[:, legs.bus[legs.first][loads]]).sum()
    mean_price = float(value / served_mwh.sum()) if served_mwh.any() else 0.0
    return {"load_mwh": float(served_mwh.sum()), "mean_price": mean_price}
