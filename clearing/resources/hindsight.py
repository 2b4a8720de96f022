"""Generators under perfect information.

A surprise frees real time from some of a unit's rules. A yardstick that had to keep them could be beaten.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.codec import stored
from clearing.resources.switching import Switching, steps_in
from clearing.resources.time_series import TimeSeries


@stored
@dataclass(frozen=True)
class Surprises:
    """Each is (intervals, generators). The last interval of a day crosses midnight, so that the next sees the same."""

    is_surprised: Mask  # from each one's first surprise on
    max_mw: Floats
    min_mw: Floats
    is_called: Mask  # it must run, though not by the forecast
    is_out: Mask
    since_call: Floats  # this and the next: the steps since the latest such stretch began
    since_outage: Floats

    @classmethod
    def of(cls, actual: TimeSeries, forecast: TimeSeries, before: "Surprises | None") -> "Surprises":
        """The first row is that of the interval `before`."""
        if before is None:
            no, never = np.zeros(actual.max_mw[:1].shape, dtype=bool), np.full(actual.max_mw[:1].shape, np.inf)
            before = cls(no, actual.max_mw[:1], actual.min_mw[:1], no, no, never, never)
        differs = [actual.arrays[name] != forecast.arrays[name] for name in ("max_mw", "min_mw", "online", "must_run")]
        is_called = np.vstack([before.is_called, actual.must_run > forecast.must_run])
        is_out = np.vstack([before.is_out, actual.online == 0])
        return cls(
            is_surprised=np.logical_or.accumulate(np.vstack([before.is_surprised, np.any(differs, axis=0)])),
            max_mw=np.vstack([before.max_mw, actual.max_mw]),
            min_mw=np.vstack([before.min_mw, actual.min_mw]),
            is_called=is_called,
            is_out=is_out,
            since_call=_steps_since_it_began(is_called, before.since_call),
            since_outage=_steps_since_it_began(is_out, before.since_outage),
        )

    def after(self, intervals: int) -> "Surprises":
        return Surprises(**{name: rows[[intervals]] for name, rows in vars(self).items()})


def in_hindsight(
    units: Switching, actual: TimeSeries, forecast: TimeSeries, surprises: Surprises
) -> tuple[TimeSeries, TimeSeries]:
    """The actual day, and the forecast whose outages count as planned.

    Once it is surprised, a unit may step as far as its limits do, and any outage is a trip. `must_run` waits for as
    long as real time may be in a minimum down time that began before it was known, or with an outage.
    """
    if not (is_surprised := surprises.is_surprised[1:]).any():
        return actual, forecast
    down_steps = steps_in(units.down_hours, actual.hours)
    may_be_down = (surprises.since_call[1:] < down_steps - 1) | (surprises.since_outage[1:] < down_steps)
    series = actual.changed(
        stop_mw=np.maximum(actual.stop_mw, -np.diff(surprises.max_mw, axis=0) * is_surprised),
        start_mw=np.maximum(actual.start_mw, np.diff(surprises.min_mw, axis=0) * is_surprised),
        must_run=actual.must_run * ~(may_be_down & is_surprised),
    )
    return series, forecast.changed(online=np.maximum(forecast.online, is_surprised))


def _steps_since_it_began(holds: Mask, at_first: Floats) -> Floats:
    """Since the first step of the latest stretch in which something `holds`."""
    now, begins = np.arange(len(holds))[:, None], holds[1:] & ~holds[:-1]
    return np.asarray(now - np.maximum.accumulate(np.vstack([-at_first, np.where(begins, now[1:], -np.inf)]), axis=0))
