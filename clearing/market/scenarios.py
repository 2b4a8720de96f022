"""One scenario under each commitment that its windows plan."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from clearing.arrays import Mask
from clearing.case.scenario import Scenario
from clearing.model.market import Market
from clearing.resources.day import Day


class CommittedScenarios:
    """In the `given` scenario, committable units are online wherever they are in service."""

    def __init__(self, market: Market, given: Scenario) -> None:
        self.market, self.given = market, given
        self._built = lru_cache(4)(self._build)

    @cached_property
    def undecided(self) -> Scenario:
        """With the starts and stops of the other units alone."""
        return self._committed(None)

    def under(self, online: Mask | None, for_fast_start_prices: bool = False) -> Scenario:
        """`online` is None in a case with no committable unit."""
        if online is None and not for_fast_start_prices:
            return self.undecided
        return self._built(None if online is None else online.tobytes(), for_fast_start_prices)

    def outlook(self, start: int, known: int) -> Day:
        """For deciding the commitment. A unit that has tripped is not counted on until it is seen to be back."""
        scenario = self.undecided
        day = scenario.outlook(start, known)
        is_down = day.online[known - 1 - start] < scenario.forecast.online[known - 1]
        is_down &= self.market.generators.switching.is_committable
        if not is_down.any():
            return day
        is_out = is_down & (np.arange(start, start + len(day)) >= known)[:, None]
        return day.changed(**{name: np.where(is_out, 0, day.arrays[name]) for name in ("online", "max_mw", "min_mw")})

    def _build(self, states: bytes | None, for_fast_start_prices: bool) -> Scenario:
        online = None if states is None else np.frombuffer(states, dtype=bool).reshape(len(self.given.actual), -1)
        if not for_fast_start_prices:
            return self._committed(online)
        scenario = self.under(online)
        return replace(scenario, forecast=self._averaged(scenario.forecast), actual=self._averaged(scenario.actual))

    def _committed(self, online: Mask | None) -> Scenario:
        generators, given, planned = self.market.generators, self.given, self.market.forecast
        forecast = generators.committed(given.forecast, online, planned)
        return replace(given, forecast=forecast, actual=generators.committed(given.actual, online, planned, forecast))

    def _averaged(self, day: Day) -> Day:
        switching, is_online = self.market.generators.switching, day.online > 0
        is_fast = is_online & np.isfinite(switching.notice_minutes)
        return switching.averaged(day, is_fast, switching.latest_start_cost(is_online, day.hours))
