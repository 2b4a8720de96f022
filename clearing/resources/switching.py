"""Generators' starts and stops: what they allow and what they cost, once it is known when each unit runs."""

from collections.abc import Sequence

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.resources.generator_fields import Generator
from clearing.resources.ramping import Ramps
from clearing.resources.time_series import TimeSeries

ROUNDING = 1e-9  # of an hour, or of a number of intervals
MINIMUMS = ("min_mw", "known_min_mw", "timely_min_mw")


class Switching:
    """Arrays are (units,) or (intervals, units)."""

    def __init__(self, units: Sequence[Generator]) -> None:
        def static(field: str) -> Floats:
            return np.array([getattr(unit, field) for unit in units], dtype=float)

        self.units, self.ramps = units, Ramps([(unit.ramp_up, unit.ramp_down) for unit in units])
        self.is_committable: Mask = static("committable") > 0
        self.start_mw, self.stop_mw = static("start_mw"), static("stop_mw")  # NaN where unset
        self.stop_cost, self.no_load_cost = static("stop_cost"), static("no_load_cost")
        self.up_hours, self.down_hours = static("min_up_hours"), static("min_down_hours")
        self.notice_minutes = np.nan_to_num(static("start_minutes"), nan=np.inf)
        hours, was_running = static("initial_hours"), np.nan_to_num(static("initial_mw")) != 0
        self.initial_hours = np.where(np.isnan(hours), np.where(was_running, np.inf, -np.inf), hours)

        most = max((len(unit.start_steps) for unit in units), default=1)
        steps = [unit.start_steps + unit.start_steps[-1:] * (most - len(unit.start_steps)) for unit in units]
        self._step_hours, self._step_cost = np.array(steps, dtype=float).reshape(-1, most, 2).T
        self._holds_first = self.is_committable | ~np.isnan(self.start_mw)
        self._holds_last = self.is_committable | ~np.isnan(self.stop_mw)
        self.has_limits: Mask = self._holds_first | self._holds_last
        self.has_costs: Mask = (self._step_cost[-1] > 0) | (self.stop_cost > 0)

    @property
    def matters(self) -> bool:
        return bool(self.has_limits.any() or self.has_costs.any())

    def start_cost(self, hours_offline: Floats | float) -> Floats:
        """The first step also covers any shorter time."""
        cost = self._step_cost[0] + np.zeros_like(hours_offline, dtype=float)
        for hours, step_cost in zip(self._step_hours[1:], self._step_cost[1:], strict=True):
            cost = np.where(hours_offline >= hours - ROUNDING, step_cost, cost)
        return np.asarray(cost)

    def hours_in_state(self, online: Mask, hours: float) -> Floats:
        """Ahead of each interval, as `initial_hours` is ahead of the first."""
        states = np.vstack([self.initial_hours > 0, online[:-1]])
        now = np.arange(len(online))[:, None] * hours
        has_switched = np.diff(states, axis=0, prepend=states[:1])
        since = np.maximum.accumulate(np.where(has_switched, now - hours, -abs(self.initial_hours)), axis=0)
        return np.asarray(np.where(states, now - since, since - now))

    def limits(self, series: TimeSeries) -> tuple[Floats, Floats]:
        """The most output in each interval if it is a unit's first online, and if it is its last."""
        first, last = (
            np.maximum(np.where(np.isnan(given), ramp * series.minutes, given), series.min_mw)
            for given, ramp in ((self.start_mw, self.ramps.up), (self.stop_mw, self.ramps.down))
        )
        return first, last

    def in_service(self, online: Floats, available_mw: Floats) -> Floats:
        """A committable unit that has nothing to give is out, whatever its `online` says."""
        return np.asarray(online * ~(self.is_committable & (available_mw <= 0)))

    def trips(self, series: TimeSeries, planned: TimeSeries, has_run: Mask | None = None) -> Mask:
        """The outages that begin at another time than the `planned` day has one begin. No unit slows down for those.

        An outage begins after a step in service or, if that is given, after one in which the unit `has_run`.
        """
        least = np.where(self.is_committable, 1 - ROUNDING, 0)  # a committable unit needs the whole of a period
        is_in, was_to_be_in = series.online > least, planned.online > least
        begins = ~is_in & _earlier(is_in if has_run is None else has_run, True)
        return np.asarray(begins & ~(~was_to_be_in & _earlier(was_to_be_in, True)))

    def switch_mw(self, series: TimeSeries, online: Mask, units: Mask, is_stop: Mask) -> Floats:
        """The limit on each first interval online, and on each one that comes just ahead of one that `is_stop`."""
        is_first = online & ~_earlier(online, self.initial_hours > 0)
        is_last = online & np.vstack([is_stop[1:], np.zeros_like(is_stop[:1])])
        first_mw, last_mw = self.limits(series)
        return np.asarray(
            np.minimum(
                np.where(units & is_first & self._holds_first, first_mw, np.inf),
                np.where(units & is_last & self._holds_last, last_mw, np.inf),
            )
        )

    def applied(self, series: TimeSeries, online: Mask, units: Mask, is_trip: Mask) -> TimeSeries:
        """A whole day in which these `units` run when they are `online`."""
        before = self.hours_in_state(online, series.hours)
        starts, stops = units & online & (before < 0), units & ~online & (before > 0)
        first_mw, last_mw = self.limits(series)
        fall = np.vstack([np.fmax(self.stop_mw, [unit.min_mw for unit in self.units]), last_mw[:-1]])
        costs = starts * self.start_cost(-before) + stops * self.stop_cost
        return self.switched_off(series, units & ~online).changed(
            switch_mw=self.switch_mw(series, online, units, stops & ~is_trip),
            start_mw=np.maximum(series.start_mw, np.where(starts & self._holds_first, first_mw, 0)),
            stop_mw=np.maximum(series.stop_mw, np.where(stops & self._holds_last, fall, 0)),
            switch_cost=costs / series.hours,
        )

    def switched_off(self, series: TimeSeries, is_off: Mask) -> TimeSeries:
        """Committable units that are off keep their capacity for offline reserves."""
        is_off = is_off & self.is_committable
        zeroed = {name: np.where(is_off, 0, series.arrays[name]) for name in ("max_mw", "min_mw", "online")}
        return series.changed(idle_mw=np.where(is_off, series.max_mw, series.idle_mw), **zeroed)

    def averaged(self, series: TimeSeries, units: Mask, no_load_cost: Floats, start_cost: Floats) -> TimeSeries:
        """These `units` may fall to zero, and add their no-load and start costs to their offers, per MW of capacity."""
        rate = no_load_cost + start_cost / np.maximum(self.up_hours, series.hours)
        adder = np.divide(rate, series.max_mw, out=np.zeros(series.max_mw.shape), where=units & (series.max_mw > 0))
        rise = np.maximum(series.start_mw, self.ramps.up * series.minutes + series.min_mw)
        lowered = {name: np.where(units, np.minimum(series.arrays[name], 0), series.arrays[name]) for name in MINIMUMS}
        return series.changed(
            price=series.price + adder,
            start_mw=np.where(units, rise, series.start_mw),
            stop_mw=np.where(units, np.inf, series.stop_mw),
            **lowered,
        )

    def has_failed(self, online: Mask, is_trip: Mask, earlier: Mask | None) -> Mask:
        """Where a unit is off since a trip ended its run. `earlier` says so of the time before the first step."""
        stops = ~online & _earlier(online, self.initial_hours > 0)
        latest = np.maximum.accumulate(np.arange(len(online))[:, None] * stops, axis=0)
        by_trip = np.take_along_axis(is_trip, latest, axis=0)
        return ~online & np.where(np.logical_or.accumulate(stops), by_trip, False if earlier is None else earlier)

    def latest_start_cost(self, online: Mask, hours: float, earlier: Floats | None = None) -> Floats:
        """What each run's start cost. One from before the first step cost the `earlier` amount, or else the least."""
        before = self.hours_in_state(online, hours)
        starts = online & (before < 0)
        began = np.maximum.accumulate(np.arange(len(online))[:, None] * starts, axis=0)
        costs = self.start_cost(-np.take_along_axis(before, began, axis=0))
        return costs if earlier is None else np.where(np.logical_or.accumulate(starts), costs, earlier)


def _earlier(states: Mask, first: Mask | bool) -> Mask:
    """In each step, the state of the step before."""
    return np.vstack([np.broadcast_to(first, states[:1].shape), states[:-1]])


def steps_in(hours: Floats, step_hours: float) -> Floats:
    """How many whole steps it takes to cover a time."""
    return np.asarray(np.ceil(hours / step_hours - ROUNDING))
