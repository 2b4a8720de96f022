"""A market's tables together with the values that it was cleared on."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from clearing.case.calendar import MarketDay
from clearing.case.case import Case
from clearing.case.excerpt import Excerpt
from clearing.case.time_series import time_series_of
from clearing.case.updates import timelines
from clearing.resources.time_series import TimeSeries
from clearing.run.request import RunRequest
from clearing.verify.commitment import as_committed, read_online
from clearing.verify.findings import MW
from clearing.verify.generators import ramp_steps
from clearing.verify.tables import MarketTables

Frames = dict[str, pl.DataFrame]  # their intervals count from the day's first


def planned_series(request: RunRequest, day: MarketDay, excerpt: Excerpt) -> TimeSeries:
    """The forecast as the day's forward market saw it."""
    return time_series_of(timelines(request.cleared_case, request.chain.seen_by_forward(day.number), excerpt)[0])


def forward_tables(
    request: RunRequest, day: MarketDay, excerpt: Excerpt, frames: Frames, forecast: TimeSeries
) -> MarketTables:
    case = excerpt.of(request.cleared_case)
    steps = case.intervals_per_period
    means = forecast.coarsened(steps)
    committed = as_committed(
        case, means, read_online(case, frames, "forward_", day.intervals)[::steps], means, request.format
    )
    repeated = {name: values.repeat(steps, axis=0) for name, values in committed.arrays.items()}
    settled = forecast.changed(**repeated).between(0, day.intervals)
    return _with_stop_limits_eased(
        MarketTables(case, settled, steps, frames, request.format, "forward_", first=day.first, totals=_totals(excerpt))
    )


def realtime_tables(
    request: RunRequest, day: MarketDay, excerpt: Excerpt, frames: Frames, forecast: TimeSeries, result: dict[str, Any]
) -> tuple[MarketTables, TimeSeries]:
    """And the actual values of the whole excerpt, though the result may have fewer intervals."""
    case, done = excerpt.of(request.cleared_case), result["intervals"]
    scenario = request.scenario_numbers[result["scenario"]]
    online, settled_by = read_online(case, frames, "", done), result.get("format", request.format)
    actual = as_committed(case, request.actual(scenario, excerpt), online, forecast, settled_by)
    updates = [
        update.model_copy(update={"window": update.window - day.first})
        for update in request.updates
        if day.first < update.window <= day.stop
    ]
    tables = MarketTables(
        case, actual.between(0, done), 1, frames, request.format, "", updates, day.first, _totals(excerpt)
    )
    return _with_stop_limits_eased(tables), actual


def _totals(excerpt: Excerpt) -> dict[str, float]:
    """`verify` carries them by their constraints' names."""
    return (excerpt.carried and excerpt.carried.by_label) or {}


def _with_stop_limits_eased(tables: MarketTables) -> MarketTables:
    """A stop limit gives way to a unit that falls as fast as its ramp allows."""
    series, steps = tables.series, tables.steps
    if not (series.max_mw < series.headroom_mw).any():
        return tables
    mw = tables.of("generators", tables.mw)
    lowest = (tables.previous("generators", "mw", mw) - ramp_steps(tables, series, steps)[0])[::steps].repeat(
        steps, axis=0
    )
    is_eased = (mw > series.max_mw + MW) & (lowest > series.max_mw)
    eased = np.minimum(lowest, series.headroom_mw)
    known_max_mw = np.where(is_eased & (series.known_max_mw == series.max_mw), eased, series.known_max_mw)
    return replace(
        tables, series=series.changed(max_mw=np.where(is_eased, eased, series.max_mw), known_max_mw=known_max_mw)
    )


def has_dispatch_prices(case: Case, method: str, pricing: str) -> bool:
    """Whether real time's prices are the duals of the problem that made the dispatch."""
    has_fast_starts = pricing != "restricted" and any(unit.start_minutes is not None for unit in case.generators)
    return method in ("tlmp", "coordinated-tlmp") or (method in ("myopic", "first-only") and not has_fast_starts)
