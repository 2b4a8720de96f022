"""Footnote 3: what a unit that is held online loses by following its dispatch."""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.market.dispatch import Dispatch
from clearing.market.records import Trades
from clearing.resources.time_series import TimeSeries

TOLERANCE_MW = 1e-6


def losses_held(dispatch: Dispatch, loss: Floats) -> Floats:
    """Each account's `loss`, if it has one and was held online."""
    is_held: Mask = np.concatenate([kind.is_held_online(dispatch.series) for kind in dispatch.market.resource_kinds])
    return np.maximum(loss, 0) * np.pad(is_held, (0, len(loss) - len(is_held)))


def make_whole(
    dispatch: Dispatch, days: tuple[TimeSeries, TimeSeries], forward: Floats, trades: Trades, loss: Floats
) -> Floats:
    """Per account. What a unit sold and then failed to deliver is left out, both the sale and the buy-back.

    `days`: as planned, and as each unit was able to run. `forward`: the legs' positions. `trades`: all, in order.
    """
    loss = losses_held(dispatch, loss)
    if not loss.any():
        return loss
    failed = _undelivered_amounts(dispatch, _deliverable(dispatch, days, forward), trades, loss > 0)
    return np.clip(loss + failed, 0, loss)


def _deliverable(dispatch: Dispatch, days: tuple[TimeSeries, TimeSeries], forward: Floats) -> Floats:
    """(intervals, legs): the most that a position can have been without a failure to deliver."""
    market, done = dispatch.market, len(dispatch.series)
    case, legs, ramps = market.case, market.stage.legs, market.generators.ramps
    initial = np.array([unit.initial_mw for unit in case.generators], dtype=float)
    planned, able = (ramps.stated(series).highest(initial)[:done] for series in days)
    output = legs.first[: len(case.generators)]
    able = np.where(able < planned - TOLERANCE_MW, np.maximum(able, dispatch.positions[:, output]), np.inf)
    most = np.full(dispatch.positions.shape, np.inf)
    most[:, output] = able

    # A unit that can no longer carry its forward energy and reserves together failed to hold the reserves it gave up.
    awards = np.flatnonzero(market.is_award & (legs.owner < len(case.generators)))
    promised = forward[:done, output]
    for leg in awards:
        if case.reserves[legs.product[leg]].direction == "up":
            promised[:, legs.owner[leg]] += forward[:done, leg]
    is_short = (promised > able + TOLERANCE_MW)[:, legs.owner[awards]]
    most[:, awards] = np.where(is_short, dispatch.positions[:, awards], np.inf)
    return most


def _undelivered_amounts(dispatch: Dispatch, deliverable: Floats, trades: Trades, wanted: Mask) -> Floats:
    """What each of the `wanted` resources received for the part of its positions that was beyond `deliverable`."""
    legs, amounts = dispatch.market.stage.legs, np.zeros(len(wanted))
    for leg in np.flatnonzero(np.isfinite(deliverable).any(axis=0) & wanted[legs.owner]):
        own = np.flatnonzero((trades.resource == legs.owner[leg]) & (trades.product == legs.product[leg]))
        for t in np.flatnonzero(np.isfinite(deliverable[:, leg])):
            steps = own[trades.interval[own] == t]
            beyond = np.maximum(trades.mw[steps].cumsum() - deliverable[t, leg], 0)
            amounts[legs.owner[leg]] += np.diff(beyond, prepend=0) @ trades.price[steps]
    return amounts * dispatch.series.hours
