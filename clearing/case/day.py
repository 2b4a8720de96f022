"""A case's forecast and its actual values, as days."""

from functools import partial

import numpy as np

from clearing.case.schema import CaseFields, kinds_of
from clearing.case.timeline import Timeline
from clearing.resources.day import Day


def forecast_day(case: CaseFields) -> Day:
    return day_of(Timeline.forecast(case))


def actual_day(case: CaseFields) -> Day:
    return day_of(Timeline.actual(case), forecast_day(case))


def day_of(timeline: Timeline, forecast: Day | None = None) -> Day:
    """Without a `forecast`, the timeline is the forecast."""
    case, kinds = timeline.case, kinds_of(timeline.case)
    arrays = {"ends_day": (np.arange(case.intervals) == case.intervals - 1).astype(float)[:, None]}
    arrays["is_priced"] = np.ones((1, 1))
    for kind in kinds:
        arrays |= kind.series(partial(timeline.values, kind), forecast)
    return Day(
        case.interval_minutes,
        {name: np.broadcast_to(values, (case.intervals, values.shape[1])) for name, values in arrays.items()},
        frozenset(["ends_day", *(name for kind in kinds for name in kind.peaks)]),
    )
