"""The hour that the clocks repeat: which of two rows with the same time is the later one."""

from collections.abc import Callable
from datetime import datetime, tzinfo

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.files.moments import Moments
from clearing.files.time_labels import Repeat


def marked_later(
    moments: Moments, wall: Floats, zone: tzinfo, stamp_of: Callable[[float], datetime]
) -> tuple[Mask, dict[int, str]]:
    """The rows that their marks put after the clocks have gone back, and the fault of a mark that fits no time."""

    def is_plain(row: int) -> bool:
        """Whether the clocks show its time exactly once."""
        stamp = stamp_of(wall[row])
        return zone.utcoffset(stamp) == zone.utcoffset(stamp.replace(fold=1))

    repeat = np.where(np.isnan(moments.offset), moments.repeat, Repeat.NONE)
    if not repeat.any():
        return repeat > 0, {}
    # Markets number hours in many ways, so `3X` beside `3` may be an hour off the one that the clocks repeat.
    times, counts = np.unique(wall, return_counts=True)
    is_twin = np.isin(wall, times[counts > 1]) & (repeat != Repeat.DST)
    stray = next(filter(is_plain, np.flatnonzero((repeat > 0) & ~is_twin).tolist()), None)
    if stray is None:
        return repeat >= Repeat.SECOND, {}
    is_summer = np.array([bool(zone.dst(stamp_of(minutes))) for minutes in wall])
    differing = np.flatnonzero((is_summer != (repeat == Repeat.DST)) & ~is_twin).tolist()
    if repeat[stray] == Repeat.DST and not any(map(is_plain, differing)):
        return repeat != Repeat.DST, {}
    return repeat >= Repeat.SECOND, {stray: f"is marked as a repeated hour, but the clocks of {zone} do not repeat it"}


def seen_before(wall: Floats, runs_backwards: bool) -> Mask:
    """For rows with no marks: whether an earlier one has the same time."""
    step = -1 if runs_backwards else 1
    is_seen = np.ones(len(wall), dtype=bool)
    is_seen[np.unique(wall[::step], return_index=True)[1]] = False
    return is_seen[::step]


def in_order(wall: Floats, is_later: Mask) -> Ints:
    """The rows of one day. Where none repeats a time, a 25th hour stays where the file has put it."""
    if is_later.any():
        return np.lexsort((wall, is_later | (wall > wall[is_later].max())))
    return np.arange(len(wall)) if (np.diff(wall) < 0).sum() <= 1 else np.argsort(wall, kind="stable")
