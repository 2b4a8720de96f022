"""The rules that a committable unit's sequence of on and off must keep."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.resources.ramping import TOLERANCE_MW
from clearing.resources.switching import Switching, steps_in
from clearing.resources.time_series import TimeSeries


@dataclass(frozen=True)
class Rules:
    """Masks are (steps, committable units). A step is an interval or a forward period."""

    may_run: Mask
    must_run: Mask  # it gives way to an outage and to a minimum down time
    may_start: Mask
    is_trip: Mask  # out of service with no warning, which ends a run whatever its length and its output
    up: Ints  # this and the next: the minimum times, in steps
    down: Ints
    before_hours: Floats  # online (positive) or offline (negative) for so long ahead of the first step

    @classmethod
    def of(cls, units: Switching, series: TimeSeries, before_hours: Floats, before_mw: Floats) -> Self:
        """`units` and `series` have the committable units alone. `before_mw` is NaN where it is unknown."""
        now, was_online = np.arange(len(series))[:, None], before_hours > 0
        left = steps_in(np.where(was_online, units.up_hours, units.down_hours) - abs(before_hours), series.hours)
        in_service = series.online > 1 - 1e-9
        is_bound = was_online & ((now < left) | _is_too_high_to_stop(units, series, before_mw))
        up, down = (
            np.clip(steps_in(hours, series.hours), 1, len(series) + 1).astype(int)
            for hours in (units.up_hours, units.down_hours)
        )
        return cls(
            in_service & (was_online | (now >= left)),
            (series.must_run > 0) | np.logical_and.accumulate(is_bound & in_service),
            np.ones(in_service.shape, dtype=bool),
            np.zeros(in_service.shape, dtype=bool),
            up,
            down,
            before_hours,
        )

    def __len__(self) -> int:
        return len(self.may_run)

    def head(self, steps: int) -> Self:
        masks = {name: getattr(self, name)[:steps] for name in ("may_run", "must_run", "may_start", "is_trip")}
        return replace(self, **masks)

    @property
    def was_online(self) -> Mask:
        return self.before_hours > 0

    @cached_property
    def least(self) -> Mask:
        """A sequence that keeps the rules, and runs no unit without need."""
        return self.kept(self.must_run)

    @cached_property
    def cuts_short(self) -> Mask:
        """The outages that may end a run early: trips, and those that even the least sequence runs into too soon."""
        was_running = np.vstack([self.was_online, self.least[:-1]])
        now = np.arange(len(self))[:, None]
        began = np.maximum.accumulate(np.where(self.least & ~was_running, now, -np.inf), axis=0)
        return np.asarray(self.is_trip | (was_running & ~self.may_run & (now - began < self.up)))

    @property
    def is_open(self) -> Mask:
        """Where a unit may be on though it need not be."""
        is_open, could_be_on = self.may_run & ~(self.must_run & self.least), self.was_online
        for t in range(len(self)):
            could_be_on = self.may_run[t] & (could_be_on | self.may_start[t])
            is_open[t] &= could_be_on
        return is_open

    def kept(self, wanted: Mask) -> Mask:
        """A sequence that keeps the rules, and is on wherever it is `wanted` and can be."""
        wanted = (wanted | self.must_run) & self.may_run
        outage = next_step(~self.may_run)
        now = np.arange(len(self))[:, None]
        # Ahead of a planned outage, a run begins early enough to last its minimum time.
        is_planned = ~np.take_along_axis(self.is_trip, np.minimum(outage, len(self) - 1), axis=0) & (outage < len(self))
        wanted |= is_planned & (next_step(wanted) < outage) & (outage - now == self.up)
        following = next_step(wanted)
        online, is_on, free_from = np.empty(wanted.shape, dtype=bool), self.was_online, np.zeros(len(self.up))
        for t in range(len(self)):
            is_too_soon = t < free_from
            is_needed_soon = (following[t] < t + self.down) & (following[t] < outage[t])
            starts = wanted[t] & self.may_start[t] & ~is_too_soon
            online[t] = np.where(is_on, is_too_soon | is_needed_soon, starts) & self.may_run[t]
            free_from = np.where(online[t] == is_on, free_from, t + np.where(is_on, self.down, self.up))
            is_on = online[t]
        return online


def next_step(mask: Mask) -> Ints:
    """From each step on, the first where `mask` is set, or the number of steps if it never is."""
    steps = np.where(mask, np.arange(len(mask))[:, None], len(mask))
    return np.asarray(np.minimum.accumulate(steps[::-1], axis=0)[::-1])


def _is_too_high_to_stop(units: Switching, series: TimeSeries, before_mw: Floats) -> Mask:
    """Whether a unit that ramps down from the first step on would still be above its stop limit ahead of each."""
    last_mw = units.limits(series)[1]
    fall = np.minimum(units.ramps.down * series.minutes, 1e12)
    lowest = np.nan_to_num(before_mw) - np.arange(len(series))[:, None] * fall
    return np.asarray(lowest > np.vstack([last_mw[:1], last_mw[:-1]]) + TOLERANCE_MW)
