"""Ramp limits that give way where a unit's availability or commitment leaves it no choice."""

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.case.day import Day

TOLERANCE_MW = 1e-6


def ramp_limits(
    day: Day, ramped: Ints, ramp_down: Floats, ramp_up: Floats, before: Floats | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """Least and most output of every unit, and the largest step down and up of the ramped ones.

    A unit that can meet a limit by ramping ahead of it must do so. One that cannot is pinned to that limit and
    freed from its ramp for the step, so that no penalty reaches the prices.
    """
    least, most = day.min_mw, day.max_mw
    fall = np.maximum(ramp_down[ramped] * day.minutes, day.stop_mw[:, ramped])
    rise = np.maximum(ramp_up[ramped] * day.minutes, day.start_mw[:, ramped])
    if before is None:
        return least, most, fall, rise
    floor, ceiling = least[:, ramped], most[:, ramped]
    may_give_way = (floor != floor[0]).any(axis=0) | (ceiling != ceiling[0]).any(axis=0)
    may_give_way |= ((before < floor[0] - TOLERANCE_MW) | (before > ceiling[0] + TOLERANCE_MW)).any(axis=0)
    if not may_give_way.any():
        return least, most, fall, rise

    low, high = np.full(len(ramped), -np.inf), np.full(len(ramped), np.inf)
    for t in range(len(day)):
        if t < len(before):
            low, high = (np.where(np.isnan(before[t]), bound, before[t]) for bound in (low, high))
        too_high, too_low = low - ceiling[t], floor[t] - high
        falls, rises = too_high > fall[t] + TOLERANCE_MW, too_low > rise[t] + TOLERANCE_MW
        floor[t, falls], ceiling[t, rises] = ceiling[t, falls], floor[t, rises]
        fall[t] = np.where(falls, np.inf, np.maximum(fall[t], too_high))
        rise[t] = np.where(rises, np.inf, np.maximum(rise[t], too_low))
        low, high = np.maximum(low - fall[t], floor[t]), np.minimum(high + rise[t], ceiling[t])
    least, most = least.copy(), most.copy()
    least[:, ramped], most[:, ramped] = floor, ceiling
    return least, most, fall, rise
