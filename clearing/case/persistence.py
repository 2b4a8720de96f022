"""The forecast plus the latest error: what a window expects of the intervals after its first."""

import numpy as np

from clearing.arrays import Floats
from clearing.resources.time_series import TimeSeries

# An error in these is added to the forecast. The first group keeps its sign.
AMOUNTS = ("load_mw", "requirement_mw", "inflow_mw", "charge_mw", "discharge_mw")
PRICES = ("price", "load_bid", "offer_price", "bid_price", "fuel_price", "variable_price")
# These are states. One that is not as it was forecast stays as it is.
STATES = (
    *("online", "idle_mw", "line_online", "line_limit_mw", "line_emergency_mw"),
    *("link_online", "link_min_mw", "link_max_mw", "link_price", "interface_min_mw", "interface_max_mw"),
    *("constraint_min", "constraint_max", "variable_min", "variable_max"),
)
RANGES = (
    ("constraint_min", "constraint_max"),
    ("variable_min", "variable_max"),
    ("link_min_mw", "link_max_mw"),
    ("interface_min_mw", "interface_max_mw"),
)
CURVES = ("block_up_to_mw", "block_price")


def persisted(actual: TimeSeries, forecast: TimeSeries, ratings: Floats) -> TimeSeries:
    """`actual` has one interval, and `forecast` that one and the later ones. The result has those later ones."""
    expected, later = forecast.between(0, 1), forecast.between(1, len(forecast))

    def error(name: str) -> Floats:
        return actual.arrays[name] - expected.arrays[name]

    names = (name for name in (*AMOUNTS, *PRICES, *STATES, *CURVES) if name in actual.arrays)
    differs = {name: actual.arrays[name] != expected.arrays[name] for name in names}
    changed = {}
    for name in (name for name in differs if differs[name].any()):
        values = later.arrays[name]
        if name in AMOUNTS:
            moved = values + error(name)
            changed[name] = np.where(np.minimum(values, actual.arrays[name]) >= 0, np.maximum(moved, 0), moved)
        elif name in PRICES:
            changed[name] = values + error(name)
        elif name in STATES:
            changed[name] = np.where(differs[name], actual.arrays[name], values)
    if any(differs[name].any() for name in CURVES):
        units = actual.max_mw.shape[1]
        is_new = np.any([differs[name].reshape(-1, units) for name in CURVES], axis=(0, 1))
        is_held = np.tile(is_new, actual.block_price.shape[1] // units)
        changed |= {name: np.where(is_held, actual.arrays[name], later.arrays[name]) for name in CURVES}
    series = later.changed(**changed)
    if "idle_mw" in changed:
        series = series.changed(idle_mw=series.idle_mw * (series.online == 0))
    for least, most in (pair for pair in RANGES if changed.keys() & pair):
        series = series.changed(**{least: np.minimum(series.arrays[least], series.arrays[most])})
    return _with_output_limits(series, actual, expected, ratings)


def _with_output_limits(series: TimeSeries, actual: TimeSeries, expected: TimeSeries, ratings: Floats) -> TimeSeries:
    if (actual.max_mw == expected.max_mw).all() and (actual.min_mw == expected.min_mw).all():
        return series
    offered_mw = series.block_up_to_mw[:, series.block_up_to_mw.shape[1] - len(ratings) :]
    ceiling = np.minimum(np.maximum(np.maximum(ratings, actual.max_mw), series.max_mw), offered_mw)
    floor = np.minimum(np.minimum(series.max_mw, actual.max_mw), 0)
    max_mw = np.clip(series.max_mw + (actual.max_mw - expected.max_mw), floor, ceiling)
    # An error at dusk puts no sun in the night.
    max_mw = np.where((series.max_mw == 0) & (expected.max_mw != 0), 0, max_mw) * (series.online > 0)
    min_mw = series.min_mw + (actual.min_mw - expected.min_mw)
    min_mw = np.clip(min_mw, np.minimum(np.minimum(series.min_mw, actual.min_mw), 0), max_mw) * (series.online > 0)
    return series.changed(max_mw=max_mw, min_mw=min_mw)
