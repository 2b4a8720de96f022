"""Realisations of a day, and what a window knows of one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.case.day import Day, forecast_day
from clearing.case.ramping import Ramps
from clearing.case.schema import Case
from clearing.options import ErrorSpec, Options


def renewables(case: Case) -> Mask:
    """Generators whose `max_mw` varies in the forecast."""
    varying = {name for name, values in case.forecast.items() if min(values) < max(values)}
    return np.array([bool({unit.profile, f"{unit.name}.max_mw"} & varying) for unit in case.generators], dtype=bool)


def ratings(case: Case, forecast: Day) -> Floats:
    """A generator's own `max_mw`, or the most that the forecast gives it if that is more."""
    own = [min(unit.max_mw or 0, unit.offer[-1][0] if unit.offer else np.inf) for unit in case.generators]
    return np.asarray(np.maximum(forecast.max_mw.max(axis=0), own))


def drawn_day(case: Case, options: Options, scenario: int) -> Day:
    """The forecast with this scenario's errors: one series for all fixed loads, and one for each renewable."""
    day = forecast_day(case)
    if options.load_error:
        error = _errors(options.load_error, [options.seed, scenario, 0], (case.intervals, 1))
        is_fixed = np.array([not case.bids(load) for load in case.loads], dtype=bool)
        day = replace(day, load_mw=day.load_mw * np.maximum(1 + error * is_fixed, 0))
    if options.renewable_error:
        varies = renewables(case)
        error = _errors(options.renewable_error, [options.seed, scenario, 1], (case.intervals, int(varies.sum())))
        max_mw = day.max_mw.copy()
        max_mw[:, varies] = np.clip(max_mw[:, varies] * (1 + error), 0, ratings(case, day)[varies])
        day = _with_availability(day, max_mw)
    return day


def _errors(text: str, seed: list[int], shape: tuple[int, int]) -> Floats:
    """From the generator's raw bits, which NumPy keeps the same in every version; its distributions may change."""
    spec = ErrorSpec.parse(text)
    first, second = (np.random.PCG64(seed).random_raw((2, *shape)) >> 11) * 2.0**-53
    if spec.shape == "uniform":
        return np.asarray(spec.first + (spec.second - spec.first) * first)
    errors: Floats = spec.first * np.sqrt(-2 * np.log1p(-first)) * np.cos(2 * np.pi * second)
    for t in range(1, len(errors)):
        errors[t] = spec.second * errors[t - 1] + np.sqrt(1 - spec.second**2) * errors[t]
    return errors


def _with_availability(day: Day, max_mw: Floats) -> Day:
    """A unit that must give all that it has still must, and no minimum exceeds what is there."""
    must_take = (day.min_mw == day.max_mw) & (day.max_mw > 0)
    return replace(day, max_mw=max_mw, min_mw=np.where(must_take, max_mw, np.minimum(day.min_mw, max_mw)))


@dataclass(frozen=True)
class Scenario:
    case: Case
    forecast: Day
    actual: Day
    carry_error: float | None  # half-life, in minutes

    def seen(self, start: int, known: int, stop: int) -> Day:
        """Intervals `start` to `stop`: actual values before `known`, and the latest forecast from there on."""
        return self.actual.between(start, known).followed_by(self.forecast.between(known, stop))

    def outlook(self, start: int, known: int) -> Day:
        """The rest of the day as a replan sees it, with the latest error dying away beyond the window."""
        day = self.seen(start, known, len(self.forecast))
        if self.carry_error is None or known >= len(self.forecast):
            return day
        ahead = np.arange(start, len(self.forecast))[:, None] - (known - 1)
        decay = np.where(ahead > 0, 0.5 ** (np.maximum(ahead, 0) * day.minutes / self.carry_error), 0)
        load_mw = day.load_mw + decay * (self.actual.load_mw[known - 1] - self.forecast.load_mw[known - 1])
        load_mw = np.where(day.load_mw >= 0, np.maximum(load_mw, 0), load_mw)
        # Only where the forecast has something: an error at dusk puts no sun in the night.
        error = (self.actual.max_mw[known - 1] - self.forecast.max_mw[known - 1]) * self._renewables
        ceiling = np.maximum(ratings(self.case, self.forecast), day.max_mw)
        max_mw = np.where(day.max_mw > 0, np.clip(day.max_mw + decay * error, 0, ceiling), day.max_mw)
        return _with_availability(replace(day, load_mw=load_mw), max_mw)

    def net_load(self, day: Day) -> Floats:
        return np.asarray(day.load_mw.sum(axis=1) - day.max_mw[:, self._renewables].sum(axis=1))

    @cached_property
    def forecast_in_time(self) -> Day:
        return Ramps(self.case).in_time(self.forecast)

    @cached_property
    def _renewables(self) -> Mask:
        """With those that vary only in real time: their error is as real."""
        return renewables(self.case) | any_in_row((self.actual.max_mw != self.forecast.max_mw).T)
