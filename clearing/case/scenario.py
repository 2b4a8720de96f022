"""One realisation of a day, and what a window knows of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.case.case import Case
from clearing.case.persistence import persisted
from clearing.resources.day import Day
from clearing.resources.generator import Generators, with_availability

ACTUAL = "actual"  # the foresight of a window that knows all of its intervals


@dataclass(frozen=True)
class Scenario:
    case: Case
    forecast: Day
    actual: Day
    carry_error: float | None  # half-life, in minutes
    foresight: str = ACTUAL

    def known(self, start: int, stop: int) -> Day:
        """What a window knows of its own intervals."""
        if self.foresight == ACTUAL or stop <= start + 1:
            return self.actual.between(start, stop)
        now = self.actual.between(start, start + 1)
        return now.followed_by(persisted(now, self.forecast.between(start, stop), self._ratings))

    def seen(self, start: int, known: int, stop: int) -> Day:
        """Intervals `start` to `stop`: what a window knows before `known`, and the latest forecast from there on."""
        return self.known(start, known).followed_by(self.forecast.between(known, stop))

    def outlook(self, start: int, known: int) -> Day:
        """The rest of the day as a replan sees it, with the latest error dying away beyond the window."""
        day = self.seen(start, known, len(self.forecast))
        if self.carry_error is None or known >= len(self.forecast):
            return day
        ahead = np.arange(start, len(self.forecast))[:, None] - (known - 1)
        decay = np.where(ahead > 0, 0.5 ** (np.maximum(ahead, 0) * day.minutes / self.carry_error), 0)
        load_mw = day.load_mw + decay * (day.load_mw[known - 1 - start] - self.forecast.load_mw[known - 1])
        load_mw = np.where(day.load_mw >= 0, np.maximum(load_mw, 0), load_mw)
        # Only where the forecast has something: an error at dusk puts no sun in the night.
        error = (day.max_mw[known - 1 - start] - self.forecast.max_mw[known - 1]) * self._renewables
        ceiling = np.maximum(self._ratings, day.max_mw)
        max_mw = np.where(day.max_mw > 0, np.clip(day.max_mw + decay * error, 0, ceiling), day.max_mw)
        return with_availability(day.changed(load_mw=load_mw), max_mw)

    def net_load(self, day: Day) -> Floats:
        return np.asarray(day.load_mw.sum(axis=1) - day.max_mw[:, self._renewables].sum(axis=1))

    @cached_property
    def forecast_in_time(self) -> Day:
        return self.forecast.changed(max_mw=self.forecast.timely_max_mw, min_mw=self.forecast.timely_min_mw)

    @cached_property
    def _ratings(self) -> Floats:
        return Generators(self.case).ratings(self.forecast)

    @cached_property
    def _renewables(self) -> Mask:
        """With those that vary only in real time: their error is as real."""
        return Generators(self.case).is_renewable | any_in_row((self.actual.max_mw != self.forecast.max_mw).T)
