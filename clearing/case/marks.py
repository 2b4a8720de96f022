"""The times that a market's rules turn on, as arrays with a 1 in each interval that they mark."""

from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats

PEAKS = ("ends_day", "ends_sight", "opens_day", "closes")  # a period has each mark that one of its intervals has


class Place(NamedTuple):
    """Where an excerpt lies in its case. Intervals count from the excerpt's first."""

    midnights: tuple[int, ...]  # where a market day begins or ends
    later: int = 0  # how many of the case's intervals follow it


def marks(intervals: int, place: Place | None) -> dict[str, Floats]:
    """`ends_day` and `ends_sight` differ only once an excerpt has its tail.

    `closes` has a column for budgets over a day, and one for those over the case. The latter close where an excerpt
    ends, with limits that allow for the rest of the case.
    """
    now, midnights = np.arange(intervals)[:, None], place.midnights if place else (0, intervals)
    is_last = (now == intervals - 1).astype(float)
    return {
        "ends_day": is_last,
        "ends_sight": is_last,
        "is_priced": np.ones((1, 1)),
        "opens_day": np.isin(now, midnights).astype(float),
        "closes": np.hstack([np.isin(now + 1, midnights), is_last]),
    }
