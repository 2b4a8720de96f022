"""One window of real time: what it knows, and where it starts from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.scenario import Scenario
from clearing.grid.duals import Duals
from clearing.grid.span import GridSpan
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.market.fast_start import within_reach
from clearing.market.scenarios import CommittedScenarios
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries


class LatestSpan:
    """A window's SP and PP differ only at their edges, so a process that does both builds their span once."""

    def __init__(self) -> None:
        self._kept: tuple[Scenario, tuple[int, int, bytes], Span] | None = None

    def find(self, window: "Window") -> Span | None:
        if self._kept and self._kept[0] is window.scenario and self._kept[1] == self._key(window):
            return self._kept[2]
        return None

    def keep(self, window: "Window", span: Span) -> Span:
        self._kept = window.scenario, self._key(window), span
        return span

    @staticmethod
    def _key(window: "Window") -> tuple[int, int, bytes]:
        return window.start, window.stop, window.before.tobytes()


@dataclass(frozen=True)
class Window:
    market: Market
    scenarios: CommittedScenarios
    start: int  # from 0; this interval is dispatched
    length: int  # as asked for; the day's end may cut it short
    before: Floats  # the realised state
    clock: SolverClock
    online: Mask | None = None  # the commitment over the whole day, in a case with committable units
    for_fast_start_prices: bool = False
    latest: LatestSpan = field(default_factory=LatestSpan)

    @cached_property
    def scenario(self) -> Scenario:
        return self.scenarios.under(self.online, self.for_fast_start_prices)

    @property
    def stop(self) -> int:
        return min(self.start + self.length, self.market.case.intervals)

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def ends_day(self) -> bool:
        return self.stop == self.market.case.intervals

    @cached_property
    def outlook(self) -> TimeSeries:
        return self.scenario.outlook(self.start, self.stop)

    @cached_property
    def known(self) -> TimeSeries:
        return self.scenario.known(self.start, self.stop)

    @cached_property
    def seen(self) -> TimeSeries:
        """The window's intervals and its right edge: the interval after them, if there is one."""
        return self.known.followed_by(self.scenario.forecast.between(self.stop, self.stop + 1))

    def over(self, series: TimeSeries) -> Span:
        """Intervals from the window's first on."""
        return Span.over(self.market, self.within_ramps(series), self.before).revised_after(1)

    def within_ramps(self, series: TimeSeries) -> TimeSeries:
        """Fast-start prices let a unit fall to zero and come back, but never above what it could really reach."""
        if not self.for_fast_start_prices or not len(self.market.ramps):
            return series
        real = self.scenarios.under(self.online).seen(self.start, self.stop, self.start + len(series))
        return within_reach(self.market, series, real, self.before)

    def span(self) -> Span:
        return (self.latest.find(self) or self.latest.keep(self, self.over(self.seen))).copy()

    def span_in_time(self, ends_sight: bool = False) -> Span:
        """With an edge whose limits stand for all the later ones that the forecast has.

        If nothing values what is stored after the window, it `ends_sight`, and storage has its end value there.
        """
        known, ahead = self.known, self.scenario.forecast_in_time.between(self.stop, self.stop + 1)
        if ends_sight:
            known = known.changed(ends_sight=np.eye(self.size, 1, 1 - self.size))
        return self.over(known.followed_by(ahead))

    def positions(self, x: Floats) -> Floats:
        """The legs' MW under a schedule for the window's first intervals."""
        series, span = self.known.between(0, len(x)), self.latest.find(self)
        inputs = span.inputs[:, : len(x)] if span else self.market.inputs(series, self.before[None])
        return self.market.positions(x, inputs, series)

    def leg_prices(self, duals: Duals) -> Floats:
        """In the window's first intervals."""
        return self.market.leg_prices(duals, GridSpan(self.market.grid, self.known.between(0, len(duals))))

    def rest_of_day(self) -> Span:
        return self.over(self.outlook)

    def shifted(self, previous: Solution, edge: bool = False) -> Solution:
        """A warm start from the window before. Its last interval stands in for the new one: it has the latest error."""
        last = min(self.length, self.market.case.intervals - self.start + 1) - 1
        steps = np.minimum(np.arange(1, self.size + 1), last)
        return previous[np.append(steps, len(previous) - 1) if edge and not self.ends_day else steps]
