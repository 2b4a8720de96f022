"""Generators under perfect information.

A surprise frees real time from some of a unit's rules. A yardstick that had to keep them could be beaten.
"""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.resources.switching import Switching, steps_in
from clearing.resources.time_series import TimeSeries


def surprised(actual: TimeSeries, forecast: TimeSeries, earlier: Mask | None) -> Mask:
    """(intervals, generators): from each one's first surprise on. `earlier` has those of the days before."""
    differs = [actual.arrays[name] != forecast.arrays[name] for name in ("max_mw", "min_mw", "online", "must_run")]
    return np.asarray(np.logical_or.accumulate(np.any(differs, axis=0)) | (False if earlier is None else earlier))


def in_hindsight(
    units: Switching, actual: TimeSeries, forecast: TimeSeries, is_surprised: Mask
) -> tuple[TimeSeries, TimeSeries]:
    """The actual day, and the forecast whose outages count as planned.

    Once it `is_surprised`, a unit may step as far as its limits do, and any outage is a trip. `must_run` waits for as
    long as real time may be in a minimum down time that began before it was known, or with an outage.
    """
    if not is_surprised.any():
        return actual, forecast
    dropped = -np.diff(actual.max_mw, axis=0, prepend=actual.max_mw[:1]) * is_surprised
    lifted = np.diff(actual.min_mw, axis=0, prepend=actual.min_mw[:1]) * is_surprised
    down_steps = steps_in(units.down_hours, actual.hours)
    may_be_down = _steps_since_it_began(actual.must_run > forecast.must_run) < down_steps - 1
    may_be_down |= _steps_since_it_began(actual.online == 0) < down_steps
    series = actual.changed(
        stop_mw=np.maximum(actual.stop_mw, dropped),
        start_mw=np.maximum(actual.start_mw, lifted),
        must_run=actual.must_run * ~(may_be_down & is_surprised),
    )
    return series, forecast.changed(online=np.maximum(forecast.online, is_surprised))


def _steps_since_it_began(holds: Mask) -> Floats:
    """Since the first step of the latest stretch in which something `holds`."""
    now, begins = np.arange(len(holds))[:, None], holds & np.diff(holds, axis=0, prepend=False)
    return np.asarray(now - np.maximum.accumulate(np.where(begins, now, -np.inf), axis=0))
