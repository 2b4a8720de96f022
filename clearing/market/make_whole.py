"""Footnote 3: what a unit that is held online loses by following its dispatch."""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.day import Day
from clearing.market.appraisal import Appraisal
from clearing.model.stage import ENERGY
from clearing.results.outcome import Trades

TOLERANCE_MW = 1e-6


def make_whole(appraisal: Appraisal, actual: Day, forward: Floats, trades: Trades, loss: Floats) -> Floats:
    """Per resource. `forward`: the legs' forward positions. `trades`: of both markets, in order.

    What a unit sold and then failed to deliver is left out, both the sale and the buy-back.
    """
    case, day = appraisal.market.case, appraisal.day
    is_held = np.zeros(len(loss), dtype=bool)
    no_load = np.array([unit.no_load_cost for unit in case.generators])
    is_held[: len(case.generators)] = (day.min_mw.max(axis=0) > 0) | (no_load > 0)
    loss = np.maximum(loss, 0) * is_held
    if not loss.any():
        return loss
    failed = _undelivered_amounts(appraisal, _deliverable(appraisal, actual, forward), trades, loss > 0)
    return np.clip(loss + failed, 0, loss)


def _deliverable(appraisal: Appraisal, actual: Day, forward: Floats) -> Floats:
    """(intervals, legs): the most that a position can have been without a failure to deliver."""
    market, done = appraisal.market, len(appraisal.day)
    case, legs, ramps = market.case, market.stage.legs, market.generator_ramps
    initial = np.array([unit.initial_mw for unit in case.generators], dtype=float)
    planned, able = (ramps.stated(day).highest(initial)[:done] for day in (market.forecast, actual))
    output = legs.first[: len(case.generators)]
    able = np.where(able < planned - TOLERANCE_MW, np.maximum(able, appraisal.positions[:, output]), np.inf)
    most = np.full(appraisal.positions.shape, np.inf)
    most[:, output] = able

    # A unit that can no longer carry its forward energy and reserves together failed to hold the reserves it gave up.
    awards = np.flatnonzero((legs.product != ENERGY) & (legs.owner < len(case.generators)))
    promised = forward[:done, output]
    for leg in awards:
        if case.reserves[legs.product[leg]].direction == "up":
            promised[:, legs.owner[leg]] += forward[:done, leg]
    is_short = (promised > able + TOLERANCE_MW)[:, legs.owner[awards]]
    most[:, awards] = np.where(is_short, appraisal.positions[:, awards], np.inf)
    return most


def _undelivered_amounts(appraisal: Appraisal, deliverable: Floats, trades: Trades, wanted: Mask) -> Floats:
    """What each of the `wanted` resources received for the part of its positions that was beyond `deliverable`."""
    legs, amounts = appraisal.market.stage.legs, np.zeros(len(wanted))
    for leg in np.flatnonzero(np.isfinite(deliverable).any(axis=0) & wanted[legs.owner]):
        own = np.flatnonzero((trades.resource == legs.owner[leg]) & (trades.product == legs.product[leg]))
        for t in np.flatnonzero(np.isfinite(deliverable[:, leg])):
            steps = own[trades.interval[own] == t]
            beyond = np.maximum(trades.mw[steps].cumsum() - deliverable[t, leg], 0)
            amounts[legs.owner[leg]] += np.diff(beyond, prepend=0) @ trades.price[steps]
    return amounts * appraisal.day.hours
