"""Commitment: what each unit's starts and stops allow and cost."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.resources.generator_fields import Generator
from clearing.resources.time_series import TimeSeries
from clearing.verify.findings import grid

HOURS = 1e-6


class Spell(NamedTuple):
    """A run or a pause. One that began before the case has its earlier hours too."""

    is_online: bool
    first: int
    stop: int
    hours: float

    def hours_before_each_step(self, step_hours: float) -> Floats:
        return self.hours - np.arange(self.stop - self.first, 0, -1) * step_hours


def initial_hours(unit: Generator) -> float:
    return unit.initial_hours or (np.inf if unit.initial_mw else -np.inf)


def spells(unit: Generator, online: Floats, step_hours: float) -> Iterator[Spell]:
    first, earlier = -1, abs(initial_hours(unit)) - step_hours
    for is_online, steps in groupby([initial_hours(unit) > 0, *(online > 0).tolist()]):
        length = len(list(steps))
        yield Spell(is_online, max(first, 0), first + length, earlier + length * step_hours)
        first, earlier = first + length, 0


def cost_of_start(unit: Generator, hours_offline: float) -> float:
    return max(cost for k, (hours, cost) in enumerate(unit.start_steps) if k == 0 or hours <= hours_offline + HOURS)


def switch_limits(unit: Generator, min_mw: Floats, minutes: float) -> tuple[Floats, Floats]:
    """The most output in each step if it is the unit's first online, and if it is its last."""

    def limit(stated_mw: float | None, ramp: float | None) -> Floats:
        by_ramp = np.inf if ramp is None else ramp * minutes
        return np.maximum(by_ramp if stated_mw is None else stated_mw, min_mw)

    return limit(unit.start_mw, unit.ramp_up), limit(unit.stop_mw, unit.ramp_down)


def read_online(case: Case, frames: dict[str, pl.DataFrame], prefix: str, intervals: int) -> Floats:
    """(the case's intervals, committable units). A day that has not ended goes on as it is."""
    if not case.committable:
        return np.zeros((case.intervals, 0))
    names = [unit.name for unit in case.committable]
    online = grid(frames["commitment"], f"{prefix}commitment", "resource", names, "online", intervals)
    return online[np.minimum(np.arange(case.intervals), intervals - 1)]


def as_committed(case: Case, series: TimeSeries, online: Floats, planned: TimeSeries, format: int) -> TimeSeries:
    """The whole day under this commitment. `max_mw` then includes start and stop limits, and `headroom_mw` does not."""
    is_planned = planned.online == 0
    if format > 2:  # an outage that comes later than it was planned to is a trip too
        is_planned[1:] &= planned.online[:-1] > 0
    is_trip = (series.online == 0) & ~is_planned
    is_trip[1:] &= (series.online[:-1] > 0) | (format < 3)
    series = series.changed(headroom_mw=series.max_mw, least_mw=series.min_mw, in_service=series.online)
    series = series.changed(is_trip=np.broadcast_to(0.0, is_trip.shape), planned_out=(planned.online < 1).astype(float))
    fields = ("committable", "start_cost", "stop_cost")
    units = [
        (g, unit)
        for g, unit in enumerate(case.generators)
        if any(getattr(unit, field) for field in fields) or (unit.start_mw, unit.stop_mw) != (None, None)
    ]
    if not units:
        return series
    limits = ("max_mw", "min_mw", "known_max_mw", "known_min_mw", "headroom_mw", "online")
    others = ("start_mw", "stop_mw", "switch_cost", "idle_mw", "timely_max_mw", "timely_min_mw", "is_trip")
    series = series.changed(**{name: series.arrays[name].copy() for name in (*limits, *others)})
    states = iter(online.T)
    for g, unit in units:
        first_mw, last_mw = switch_limits(unit, series.min_mw[:, g], series.minutes)
        if unit.committable:
            is_off = next(states) == 0
            series.idle_mw[:, g], series.is_trip[:, g] = series.max_mw[:, g] * is_off, is_trip[:, g]
            for name in limits:
                series.arrays[name][is_off, g] = 0
        for spell in (spell for spell in spells(unit, series.online[:, g], series.hours) if spell.stop < len(series)):
            t = spell.stop
            series.switch_cost[t, g] = (
                unit.stop_cost if spell.is_online else cost_of_start(unit, spell.hours)
            ) / series.hours
            if not spell.is_online and (unit.committable or unit.start_mw is not None):
                series.start_mw[t, g] = max(series.start_mw[t, g], first_mw[t])
                _cap(series, t, g, first_mw[t])
            elif spell.is_online and (unit.committable or unit.stop_mw is not None):
                series.stop_mw[t, g] = max(
                    series.stop_mw[t, g], last_mw[t - 1] if t else max(unit.stop_mw or 0, unit.min_mw)
                )
                if t and not is_trip[t, g]:
                    _cap(series, t - 1, g, last_mw[t - 1])
        _set_timely(series, g, unit)
    return series


def _cap(series: TimeSeries, t: int, g: int, most_mw: float) -> None:
    for values in (series.max_mw, series.known_max_mw):
        values[t, g] = min(values[t, g], most_mw)


def _set_timely(series: TimeSeries, g: int, unit: Generator) -> None:
    up, down = (np.inf if ramp is None else ramp * series.minutes for ramp in (unit.ramp_up, unit.ramp_down))
    low, high = series.known_min_mw[:, g].tolist(), series.known_max_mw[:, g].tolist()
    rise, fall = np.maximum(up, series.start_mw[:, g]).tolist(), np.maximum(down, series.stop_mw[:, g]).tolist()
    for t in reversed(range(len(series) - 1)):
        low[t], high[t] = (
            min(max(mw, low[t]), high[t]) for mw in (low[t + 1] - rise[t + 1], high[t + 1] + fall[t + 1])
        )
    series.timely_min_mw[:, g], series.timely_max_mw[:, g] = low, high
