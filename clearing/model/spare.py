"""What a schedule has to spare of each budget: how far from it a span may end, with the rest still as planned."""

from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries


class Spare(NamedTuple):
    states: Ints
    lower: Floats  # this and the next: by how much each of those may be
    higher: Floats


def spare_of(market: Market, x: Floats, series: TimeSeries) -> Spare:
    """Of a schedule that runs to the market's end, as `series` does."""
    stage = market.stage
    parts = [_of_resources(market, x, series)] if stage.states.is_budget.any() else []
    parts += [_of_the_system(market, x, series, over) for over in np.unique(stage.totals.over).tolist()]
    states, lower, higher = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(states)
    return Spare(states[order], lower[order], higher[order])


def _of_resources(market: Market, x: Floats, series: TimeSeries) -> Spare:
    """Such as fuel. The least that is ever left, beyond what must be kept at the end."""
    states = market.stage.states
    used = np.unique(states.spare.indices)
    by_step = states.spare[:, used] @ x[:, used].T
    by_step[:, -1] -= market.states(market.stage.lower(_inputs_at(market, series, len(series) - 1)))[
        0, states.is_budget
    ]
    lower = np.maximum(by_step, 0).min(axis=1)
    return Spare(np.flatnonzero(states.is_budget), lower, np.full(len(lower), np.inf))


def _of_the_system(market: Market, x: Floats, series: TimeSeries, over: int) -> Spare:
    """How far each total is within its limits when it next closes."""
    stage, is_own = market.stage, market.stage.totals.over == over
    states, rows = stage.totals.state[is_own], stage.totals.limit[is_own]
    closings = np.flatnonzero(series.closes[:, over])
    if not len(closings):
        return Spare(states, *np.full((2, len(states)), np.inf))
    inputs, total = _inputs_at(market, series, closings[0]), x[closings[0], market.total_columns[is_own]]
    least, most = stage.row_lower(inputs)[0, rows], stage.row_upper(inputs)[0, rows]
    return Spare(states, np.maximum(total - least, 0), np.maximum(most - total, 0))


def _inputs_at(market: Market, series: TimeSeries, step: int) -> Floats:
    return market.inputs(series.between(step, step + 1), market.stage.states.initial[None])
