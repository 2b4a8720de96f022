"""A case's committable units, apart from its other generators."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.schema import CaseFields
from clearing.case.time_series import forecast_series
from clearing.case.timeline import Timeline
from clearing.resources.generator import Generators
from clearing.resources.ramping import FORESEEN
from clearing.resources.sequences import Rules
from clearing.resources.switching import Switching
from clearing.resources.time_series import TimeSeries
from clearing.words import counted

LIMITS = ("max_mw", "min_mw", "start_mw", "stop_mw", "switch_mw", *FORESEEN)
ARRAYS = (*LIMITS, "online", "must_run", "idle_mw", "switch_cost")


class CommittableUnits(Switching):
    def __init__(self, case: CaseFields) -> None:
        super().__init__(case.committable)
        self.index = np.flatnonzero([unit.committable for unit in case.generators])  # among the generators
        self.initial_mw = np.array([unit.initial_mw for unit in self.units], dtype=float)

    def __len__(self) -> int:
        return len(self.index)

    def own(self, series: TimeSeries) -> TimeSeries:
        """Their columns of a day's limits."""
        limits = {name: series.arrays[name].take(self.index, axis=1) for name in ARRAYS}
        return TimeSeries(series.minutes, limits | {"ends_day": series.ends_day})

    def after(self, past: Mask, hours: float, output_mw: Floats) -> "CommittableUnits":
        """As if the case began after this `past` of their states. `output_mw` has every generator's last output."""
        later = copy.copy(self)
        later.initial_hours = self.hours_in_state(np.vstack([past, np.zeros((1, len(self)), dtype=bool)]), hours)[-1]
        later.initial_mw = output_mw[self.index]
        return later

    def rules(self, series: TimeSeries, planned: TimeSeries | None = None) -> Rules:
        """`planned` covers the same steps, with the outages that were known before the day."""
        own = self.own(series)
        rules = Rules.of(self, own, self.initial_hours, self.initial_mw)
        return rules if planned is None else replace(rules, is_trip=self.trips(own, self.own(planned)))


def must_run_problems(case: CaseFields, places: list[str]) -> Iterator[str]:
    """In real time's intervals, and in the forward market's periods."""
    if not case.committable:
        return
    # A derate that takes a unit out of service overrules `must_run`, as a trip does. Only `online` can contradict it.
    units, forecast = CommittableUnits(case), forecast_series(case)
    stated = Timeline.forecast(case).values(Generators(case), "online")
    forecast = forecast.changed(online=np.broadcast_to(stated, forecast.online.shape))
    is_named = np.zeros(len(units), dtype=bool)
    for steps in sorted({1, case.intervals_per_period}):
        series = forecast.coarsened(steps)
        missed = (units.own(series).must_run == 1) & ~units.rules(series).least & ~is_named
        for g in np.flatnonzero(missed.any(axis=0)):
            is_named[g] = True
            yield (
                f"{places[units.index[g]]}: must_run: interval {missed[:, g].argmax() * steps + 1}: lies inside the "
                f"minimum down time ({counted(units.down_hours[g], 'hour')}) that follows its last stop"
            )
