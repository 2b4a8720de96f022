"""From forward periods to real-time intervals."""

import numpy as np

from clearing.arrays import Floats


def interpolate(means: Floats, steps: int) -> Floats:
    """Spread each period's mean over its intervals along a slope, so that the period's energy stays the same.

    The slope is van Leer's monotonised central one: no value leaves the range of its neighbouring periods, so
    none goes below zero or above a rating, and an outage stays a step.
    """
    rise = np.diff(means, prepend=means[0], append=means[-1])
    left, right = rise[:-1], rise[1:]
    steepness = np.minimum(2 * np.minimum(abs(left), abs(right)), abs(left + right) / 2)
    slope = np.where(left * right > 0, np.sign(left) * steepness, 0)
    offsets = (np.arange(steps) + 0.5) / steps - 0.5
    return np.asarray(means[:, None] + slope[:, None] * offsets).ravel()
