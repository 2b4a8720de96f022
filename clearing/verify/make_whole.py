"""Make-whole payments: the loss of a unit that was held online, apart from what it failed to deliver."""

import numpy as np
import polars as pl

from clearing.arrays import Floats, Mask
from clearing.resources.time_series import TimeSeries
from clearing.verify.commitment import spells
from clearing.verify.findings import Findings
from clearing.verify.generators import ramp_steps
from clearing.verify.money import DOLLARS
from clearing.verify.tables import MarketTables

SHORT_MW = 1e-6


def check_make_whole(
    forward: MarketTables, tables: MarketTables, days: tuple[TimeSeries, TimeSeries], found: Findings
) -> None:
    """`days`: the forecast as the forward market had it, and the actual values as each unit was able to run."""
    settlement, names = tables.frames["settlement"], tables.case.accounts
    loss = np.maximum(-settlement["profit"].to_numpy(), 0) * is_held_online(tables)
    due = loss.copy()
    if tables.format > 1 and loss.any():
        planned, able = (_highest(tables, series)[: len(tables.series)] for series in days)
        able = np.where(able < planned - SHORT_MW, np.maximum(able, tables.of("generators", tables.mw)), np.inf)
        for g in np.flatnonzero(loss).tolist():
            due[g] = np.clip(loss[g] + _for_undelivered(forward, tables, g, able[:, g]), 0, loss[g])
    found.equal("settlement: make_whole", settlement["make_whole"], due, names, DOLLARS)


def is_held_online(tables: MarketTables) -> Mask:
    """By account: the generators that are committable, or have a minimum output or a cost of running or switching."""
    has_costs = [
        unit.no_load_cost > 0 or unit.no_load_heat > 0 or unit.stop_cost + unit.start_steps[-1][1] > 0
        for unit in tables.case.generators
    ]
    is_held = (tables.series.min_mw > 0).any(axis=0) | np.array(has_costs, dtype=bool)
    if tables.format > 2:
        is_held |= tables.static("generators", "committable") > 0
    return np.pad(is_held, (0, len(tables.case.accounts) - len(is_held)))


def could_have_run(tables: MarketTables, promised: Floats, had_failed: Mask | None) -> Floats:
    """In the shape of what was `promised`. A unit that is off for any reason but its own trip could have kept that."""
    is_committable = tables.static("generators", "committable") > 0
    steps = np.minimum(np.arange(len(promised)), len(tables.series) - 1)  # past its end, a day goes on as it is
    own = np.ix_(steps, is_committable)
    return np.asarray(np.maximum(tables.series.online[own], promised * ~has_failed(tables, had_failed)[own]))


def has_failed(tables: MarketTables, earlier: Mask | None) -> Mask:
    """(intervals, generators): off since a trip ended its run. `earlier` says so of the time before the day."""
    series = tables.series
    failed = np.zeros(series.online.shape, dtype=bool)
    for g, unit in enumerate(tables.case.generators):
        for number, spell in enumerate(spells(unit, series.online[:, g], series.hours) if unit.committable else ()):
            if not spell.is_online:
                by_trip = series.is_trip[spell.first, g] > 0 if number else earlier is not None and earlier[g]
                failed[spell.first : spell.stop, g] = by_trip
    return failed


def _highest(tables: MarketTables, series: TimeSeries) -> Floats:
    """The most that each generator could have produced within the day's limits and its ramps."""
    fall, rise = ramp_steps(tables, series, 1)
    path, last = series.max_mw.copy(), tables.static("generators", "initial_mw", np.inf)
    for t in range(len(series)):
        last = path[t] = np.clip(last + rise[t], series.min_mw[t], series.max_mw[t])
    for t in range(len(series) - 1, 0, -1):
        path[t - 1] = np.clip(path[t] + fall[t], series.min_mw[t - 1], path[t - 1])
    return path


def _for_undelivered(forward: MarketTables, tables: MarketTables, g: int, able: Floats) -> float:
    """What the unit received, sales and buy-backs together, for positions that it was not `able` to carry."""
    case, done = tables.case, len(able)
    if np.isinf(able).all():
        return 0
    up = [forward.reserve(reserve.name, "mw")[:done, g] for reserve in case.reserves if reserve.direction == "up"]
    is_short = forward.mw[:done, g] + sum(up) > able + SHORT_MW
    most = {
        reserve.name: np.where(is_short, tables.reserve(reserve.name, "mw")[:, g], np.inf) for reserve in case.reserves
    }
    most["energy"] = able
    trades = tables.frames["ledger"].filter(
        pl.col("resource") == case.generators[g].name, pl.col("interval") <= done, pl.col("product").is_in(list(most))
    )
    held, received = dict[tuple[str, int], float](), 0.0
    for product, interval, mw, price in trades.sort("cleared_at").select("product", "interval", "mw", "price").rows():
        before = held.get((product, interval), 0)
        held[product, interval], limit = before + mw, most[product][interval - 1]
        received += (max(before + mw - limit, 0) - max(before - limit, 0)) * price
    return received * tables.series.hours
