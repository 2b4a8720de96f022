"""Ramp limits, and how they give way where a unit's availability or commitment leaves it no choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats
from clearing.resources.time_series import TimeSeries, is_constant

TOLERANCE_MW = 1e-6
FORESEEN = ("known_max_mw", "known_min_mw", "timely_max_mw", "timely_min_mw")


@dataclass(frozen=True)
class OutputLimits:
    """Each array is (intervals, units). A step is the one into its interval."""

    least: Floats
    most: Floats
    fall: Floats
    rise: Floats

    def lowest(self, before: Floats) -> Floats:
        """The lowest output that each unit can follow from `before`, which is NaN where it is unknown."""
        path = np.empty(self.least.shape)
        for t in range(len(path)):
            before = path[t] = np.minimum(np.fmax(before - self.fall[t], self.least[t]), self.most[t])
        for t in reversed(range(len(path) - 1)):
            path[t] = np.clip(path[t + 1] - self.rise[t + 1], path[t], self.most[t])
        return path

    def highest(self, before: Floats) -> Floats:
        return -OutputLimits(-self.most, -self.least, self.rise, self.fall).lowest(-before)


class Ramps:
    def __init__(self, up_and_down: Sequence[tuple[float | None, float | None]]) -> None:
        """Each unit's ramps in MW per minute, or None for no limit."""
        rates = np.array(up_and_down, dtype=float).reshape(-1, 2).T
        self.up, self.down = np.where(np.isnan(rates), np.inf, rates)
        self.ramped = np.flatnonzero(np.isfinite(self.up) | np.isfinite(self.down))

    def stated(self, series: TimeSeries) -> OutputLimits:
        fall, rise = (
            np.maximum(self.down * series.minutes, series.stop_mw),
            np.maximum(self.up * series.minutes, series.start_mw),
        )
        return OutputLimits(series.min_mw, _most(series), fall, rise)

    def feasible(self, series: TimeSeries, before: Floats | None) -> OutputLimits:
        """The stated limits, eased so that every unit can keep them. `before`: (known intervals, ramped units).

        A unit that can meet a limit by ramping ahead of it must do so. One that cannot is pinned to that limit, and
        its step is widened by just what it lacks, so that it comes as close as it can and no penalty reaches the
        prices. Where the limit is a surprise, the step may start from any output that the forecast allowed.
        A stop limit is no such limit: it gives way to the ramp, since the stop may yet be called off.
        """
        limits, ramped = self.stated(series), self.ramped
        if before is None:
            return limits
        floor, ceiling = limits.least[:, ramped], limits.most[:, ramped]
        may_give_way = (floor != floor[0]).any(axis=0) | (ceiling != ceiling[0]).any(axis=0)
        may_give_way |= ((before < floor[0] - TOLERANCE_MW) | (before > ceiling[0] + TOLERANCE_MW)).any(axis=0)
        if not may_give_way.any():
            return limits

        fall, rise = limits.fall[:, ramped], limits.rise[:, ramped]
        lost = np.maximum(series.timely_max_mw[:, ramped] - ceiling, 0)
        gained = np.maximum(floor - series.timely_min_mw[:, ramped], 0)
        available = series.max_mw[:, ramped]
        low, high = np.full(len(ramped), -np.inf), np.full(len(ramped), np.inf)
        for t in range(len(series)):
            if t < len(before):
                low, high = (np.where(np.isnan(before[t]), bound, before[t]) for bound in (low, high))
            if limits.most is not series.max_mw:
                ceiling[t] = np.clip(low - fall[t], ceiling[t], available[t])
            too_high, too_low = low - ceiling[t], floor[t] - high
            falls, rises = too_high > fall[t] + TOLERANCE_MW, too_low > rise[t] + TOLERANCE_MW
            floor[t, falls], ceiling[t, rises] = ceiling[t, falls], floor[t, rises]
            fall[t] = np.maximum(fall[t] + falls * lost[t], too_high)
            rise[t] = np.maximum(rise[t] + rises * gained[t], too_low)
            low, high = np.maximum(low - fall[t], floor[t]), np.minimum(high + rise[t], ceiling[t])
        eased = OutputLimits(limits.least.copy(), limits.most.copy(), limits.fall, limits.rise)
        eased.least[:, ramped], eased.most[:, ramped] = floor, ceiling
        eased.fall[:, ramped], eased.rise[:, ramped] = fall, rise
        return eased

    def eased_mw(self, series: TimeSeries, before: Floats | None) -> float:
        """By how much, in all, `feasible` widens the steps."""
        stated, eased = self.stated(series), self.feasible(series, before)
        pairs = ((eased.fall, stated.fall), (eased.rise, stated.rise))
        return float(sum((wide[wide > usual] - usual[wide > usual]).sum() for wide, usual in pairs))

    def in_time(self, series: TimeSeries) -> TimeSeries:
        """The day with each unit's limits narrowed to the outputs from which it best meets all the later ones."""
        if not len(self.ramped) or (is_constant(series.min_mw) and is_constant(series.max_mw)):
            return series
        limits = self.stated(series)
        least, most = limits.least.copy(), limits.most.copy()
        for t in reversed(range(len(series) - 1)):
            least[t] = np.clip(least[t + 1] - limits.rise[t + 1], limits.least[t], limits.most[t])
            most[t] = np.clip(most[t + 1] + limits.fall[t + 1], limits.least[t], limits.most[t])
        return series.changed(min_mw=least, max_mw=most)

    def foreseen(self, forecast: TimeSeries) -> dict[str, Floats]:
        """The known limits, and those narrowed in time. Any other limit comes as a surprise."""
        timely = self.in_time(forecast)
        return dict(zip(FORESEEN, (forecast.max_mw, forecast.min_mw, timely.max_mw, timely.min_mw), strict=True))


def _most(series: TimeSeries) -> Floats:
    if is_constant(series.switch_mw) and np.isinf(series.switch_mw[:1]).all():
        return series.max_mw
    return np.asarray(np.maximum(np.minimum(series.max_mw, series.switch_mw), series.min_mw))
