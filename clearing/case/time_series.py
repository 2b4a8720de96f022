"""A case's forecast and its actual values, as arrays."""

from functools import partial

import numpy as np

from clearing.case.schema import CaseFields, kinds_of
from clearing.case.timeline import Timeline
from clearing.resources.time_series import TimeSeries


def forecast_series(case: CaseFields) -> TimeSeries:
    return time_series_of(Timeline.forecast(case))


def actual_series(case: CaseFields) -> TimeSeries:
    return time_series_of(Timeline.actual(case), forecast_series(case))


def time_series_of(timeline: Timeline, forecast: TimeSeries | None = None) -> TimeSeries:
    """Without a `forecast`, the timeline is the forecast."""
    case, kinds = timeline.case, kinds_of(timeline.case)
    arrays = {"ends_day": (np.arange(case.intervals) == case.intervals - 1).astype(float)[:, None]}
    arrays["is_priced"] = np.ones((1, 1))
    for kind in kinds:
        arrays |= kind.series(partial(timeline.values, kind), forecast)
    return TimeSeries(
        case.interval_minutes,
        {name: np.broadcast_to(values, (case.intervals, values.shape[1])) for name, values in arrays.items()},
        frozenset(["ends_day", *(name for kind in kinds for name in kind.peaks)]),
    )
