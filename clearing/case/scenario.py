"""One realisation of a day, and what a window knows of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.budgets import in_time
from clearing.case.case import Case
from clearing.case.persistence import persisted
from clearing.resources.generator import Generators, with_availability
from clearing.resources.time_series import TimeSeries

ACTUAL = "actual"  # the foresight of a window that knows all of its intervals


@dataclass(frozen=True)
class Scenario:
    case: Case
    forecast: TimeSeries
    actual: TimeSeries
    carry_error: float | None  # half-life, in minutes
    foresight: str = ACTUAL
    expected_switch_mw: Floats | None = None  # the actual day's `switch_mw`, where the next interval is not yet seen

    def known(self, start: int, stop: int) -> TimeSeries:
        """What a window knows of its own intervals."""
        if self.foresight == ACTUAL or stop <= start + 1:
            return self._actual(start, stop)
        now = self._actual(start, start + 1)
        return now.followed_by(persisted(now, self.forecast.between(start, stop), self._ratings))

    def _actual(self, start: int, stop: int) -> TimeSeries:
        """Whether the last of these intervals ends a run is for the forecast to say."""
        series = self.actual.between(start, stop)
        if self.expected_switch_mw is None:
            return series
        return series.changed(switch_mw=np.vstack([series.switch_mw[:-1], self.expected_switch_mw[stop - 1]]))

    def seen(self, start: int, known: int, stop: int) -> TimeSeries:
        """Intervals `start` to `stop`: what a window knows before `known`, and the latest forecast from there on."""
        return self.known(start, known).followed_by(self.forecast.between(known, stop))

    def outlook(self, start: int, known: int) -> TimeSeries:
        """The rest of the day as a replan sees it, with the latest error dying away beyond the window."""
        series = self.seen(start, known, len(self.forecast))
        if self.carry_error is None or known >= len(self.forecast):
            return series
        ahead = np.arange(start, len(self.forecast))[:, None] - (known - 1)
        decay = np.where(ahead > 0, 0.5 ** (np.maximum(ahead, 0) * series.minutes / self.carry_error), 0)
        load_mw = series.load_mw + decay * (series.load_mw[known - 1 - start] - self.forecast.load_mw[known - 1])
        load_mw = np.where(series.load_mw >= 0, np.maximum(load_mw, 0), load_mw)
        # Only where the forecast has something: an error at dusk puts no sun in the night.
        error = series.max_mw[known - 1 - start] - self.forecast.max_mw[known - 1]
        ceiling = np.maximum(self._ratings, series.max_mw)
        max_mw = np.where(series.max_mw > 0, np.clip(series.max_mw + decay * error, 0, ceiling), series.max_mw)
        return with_availability(series.changed(load_mw=load_mw), max_mw)

    def net_load(self, series: TimeSeries, first: int) -> Floats:
        """Load less renewables, from interval `first` on. What any other unit lacks of its forecast counts as load."""
        expected = self.forecast.max_mw[first : first + len(series)] * ~self._renewables
        return np.asarray(series.load_mw.sum(axis=1) - (series.max_mw - expected).sum(axis=1))

    @cached_property
    def forecast_in_time(self) -> TimeSeries:
        forecast = in_time(self.case, self.forecast)
        return forecast.changed(max_mw=forecast.timely_max_mw, min_mw=forecast.timely_min_mw)

    @cached_property
    def _ratings(self) -> Floats:
        return Generators(self.case).ratings(self.forecast)

    @cached_property
    def _renewables(self) -> Mask:
        return Generators(self.case).is_renewable
