"""From forward periods to real-time intervals."""

import numpy as np

from clearing.arrays import Floats

BISECTIONS = 80


def smoothed(means: Floats, steps: int, ceiling: float = np.inf) -> Floats:
    """A continuous curve with these means by period, as its own means by interval.

    Each period is a parabola between the values at its two ends. It keeps the period's sign and stays under the
    `ceiling`. Only a period at 0 beside one at the ceiling leaves a step, since no curve can join those.
    """
    lowest, highest = np.where(means < 0, -np.inf, 0), np.where(means > 0, ceiling, 0)
    ends = _ends(means, lowest, highest, ceiling)
    middles = (np.arange(steps) + 0.5) / steps
    line = ends[:-1, None] * (1 - middles) + ends[1:, None] * middles
    arch = 6 * middles * (1 - middles) - 0.5 / steps**2  # 0 at both ends, and 1 on average
    curve = line + (means - line.mean(axis=1))[:, None] * arch
    clipped = np.clip(curve, lowest[:, None], highest[:, None])
    cut = (means > 0) & (abs(clipped - curve).max(axis=1) > 1e-12 * means)
    if cut.any():
        clipped[cut] = _flattened(line[cut], arch, means[cut], ceiling)
    return np.asarray(clipped.ravel())


def _ends(means: Floats, lowest: Floats, highest: Floats, ceiling: float) -> Floats:
    """The curve where periods meet: halfway between their means, as far as both parabolas then stay in range."""
    # Fritsch and Carlson: a parabola keeps off a bound if its ends are at most three times as far from it as its mean.
    least, most = np.maximum(lowest, 3 * means - 2 * highest), np.minimum(highest, 3 * means - 2 * lowest)
    low, high = np.maximum(least[:-1], least[1:]), np.minimum(most[:-1], most[1:])
    inner = np.clip((means[:-1] + means[1:]) / 2, low, high)

    # A period near 0 beside one near the ceiling: they meet closer to whichever has less room.
    steep = low > high
    below = np.maximum(np.minimum(means[:-1], means[1:])[steep], 0)
    above = ceiling - np.maximum(means[:-1], means[1:])[steep]
    inner[steep] = ceiling * below / np.maximum(below + above, 1e-300)

    if not len(inner):
        return np.repeat(means, 2)
    first, last = np.clip(2 * means[[0, -1]] - inner[[0, -1]], least[[0, -1]], most[[0, -1]])
    return np.concatenate([[first], inner, [last]])


def _flattened(line: Floats, arch: Floats, means: Floats, ceiling: float) -> Floats:
    """Parabolas cut off at 0 and at the ceiling, each arched so that it still has its mean."""
    reach = (min(ceiling, 3 * means.max()) + abs(line).max()) / arch.min()
    low, high = np.full(len(means), -reach), np.full(len(means), reach)
    for _ in range(BISECTIONS):
        height = (low + high) / 2
        curve = np.clip(line + height[:, None] * arch, 0, ceiling)
        is_short = curve.mean(axis=1) < means
        low, high = np.where(is_short, height, low), np.where(is_short, high, height)
    return np.asarray(curve)
