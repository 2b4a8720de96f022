"""One scenario under each commitment that its windows plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from clearing.arrays import Mask
from clearing.case.scenario import Scenario
from clearing.market.fast_start import with_fast_start_offers
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries


class CommittedScenarios:
    """In the `given` scenario, committable units are online wherever they are in service."""

    def __init__(self, market: Market, given: Scenario) -> None:
        self.market, self.given = market, given
        # A cache that referred back to this object would keep a day's arrays long after the day.
        self._committed = lru_cache(3)(partial(_committed, market, given))
        self._averaged = lru_cache(2)(partial(_for_fast_start_prices, market, self._committed))

    @cached_property
    def undecided(self) -> Scenario:
        """With the starts and stops of the other units alone."""
        return _committed(self.market, self.given, None)

    def under(self, online: Mask | None, for_fast_start_prices: bool = False) -> Scenario:
        """`online` is None in a case with no committable unit."""
        if online is None and not for_fast_start_prices:
            return self.undecided
        build = self._averaged if for_fast_start_prices else self._committed
        return build(None if online is None else online.tobytes())

    def outlook(self, start: int, known: int) -> TimeSeries:
        """For deciding the commitment. A unit that has tripped is not counted on until it is seen to be back."""
        scenario = self.undecided
        series = scenario.outlook(start, known)
        is_down = series.online[known - 1 - start] < scenario.forecast.online[known - 1]
        is_down &= self.market.generators.switching.is_committable
        if not is_down.any():
            return series
        is_out = is_down & (np.arange(start, start + len(series)) >= known)[:, None]
        return series.changed(
            **{name: np.where(is_out, 0, series.arrays[name]) for name in ("online", "max_mw", "min_mw")}
        )


def _committed(market: Market, given: Scenario, states: bytes | None) -> Scenario:
    online = None if states is None else np.frombuffer(states, dtype=bool).reshape(len(given.actual), -1)
    generators, planned = market.generators, market.forecast
    forecast = generators.committed(given.forecast, online, planned)
    scenario = replace(given, forecast=forecast, actual=generators.committed(given.actual, online, planned, forecast))
    if not generators.switching.has_limits.any():
        return scenario
    expected = generators.expected_switch_mw(given.actual, given.forecast, online, planned)
    return replace(scenario, expected_switch_mw=expected)


def _for_fast_start_prices(
    market: Market, committed: Callable[[bytes | None], Scenario], states: bytes | None
) -> Scenario:
    scenario = committed(states)
    forecast, actual = (with_fast_start_offers(market, series) for series in (scenario.forecast, scenario.actual))
    return replace(scenario, forecast=forecast, actual=actual)
