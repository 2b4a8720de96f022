"""Fast-start prices: an online unit that has `start_minutes` may fall to zero, and offers its average cost."""

import numpy as np

from clearing.arrays import Floats
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries


def with_fast_start_offers(market: Market, series: TimeSeries) -> TimeSeries:
    """Of a committed day that begins where the market does."""
    switching, is_online = market.generators.switching, series.online > 0
    is_fast = is_online & np.isfinite(switching.notice_minutes)
    start_cost = switching.latest_start_cost(is_online, series.hours, market.earlier_start_cost)
    return switching.averaged(series, is_fast, market.generators.no_load_cost(series), start_cost)


def within_reach(market: Market, relaxed: TimeSeries, real: TimeSeries, before: Floats) -> TimeSeries:
    """A day with fast-start offers, in which those units rise no higher from `before` than in the `real` one."""
    generators, mw = market.generators, market.output_mw(before)
    switching, limits = generators.switching, generators.ramps.stated(real)
    reach = np.empty(limits.most.shape)
    for t in range(len(real)):
        mw = reach[t] = np.fmin(np.maximum(mw + limits.rise[t], limits.least[t]), limits.most[t])
    # For a unit with no start or stop limits, a limit on output would also be one on its reserves.
    providers = [name for reserve in market.case.reserves for name in reserve.providers]
    may_be_held = np.isfinite(switching.notice_minutes) & (switching.has_limits | ~np.isin(generators.names, providers))
    return relaxed.changed(
        switch_mw=np.minimum(relaxed.switch_mw, np.where(may_be_held & (reach < limits.most), reach, np.inf)),
        start_mw=np.vstack([real.start_mw[:1], relaxed.start_mw[1:]]),
    )
