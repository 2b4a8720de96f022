"""A case's forecast and its actual values, as arrays."""

from functools import partial

import numpy as np

from clearing.case.budgets import budget_series
from clearing.case.marks import PEAKS, marks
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
    arrays = marks(case.intervals, case.place) | budget_series(timeline)
    for kind in kinds:
        arrays |= kind.series(partial(timeline.values, kind), forecast)
    return TimeSeries(
        case.interval_minutes,
        {name: np.broadcast_to(values, (case.intervals, values.shape[1])) for name, values in arrays.items()},
        frozenset([*PEAKS, *(name for kind in kinds for name in kind.peaks)]),
    )
