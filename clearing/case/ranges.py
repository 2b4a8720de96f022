"""Times that are ranges: a row is placed by its start, and its end must agree with that."""

from datetime import UTC, timedelta

import numpy as np

from clearing.arrays import Ints
from clearing.case.clock import clock_of
from clearing.case.schema import Settings
from clearing.errors import InputError
from clearing.files.moments import Moments
from clearing.files.time_cells import DAY_MINUTES
from clearing.words import counted


def require_lengths(case: Settings, moments: Moments, rows: Ints, intervals: Ints, step: int) -> None:
    """Of a series: each of these rows begins in its interval, from 0, and lasts for `step` of them."""
    minutes = step * case.interval_minutes
    if (row := _first_misfit(case, moments, rows, intervals, intervals + step)) is not None:
        raise InputError(
            f"{moments.where(row)}: its range lasts {counted(moments.length[row], 'minute')}, but a row stands for "
            f"{minutes:g}"
        )


def require_no_gaps(case: Settings, moments: Moments, intervals: Ints) -> None:
    """Of offers, which hold until the next one begins."""
    ends = intervals + moments.length / case.interval_minutes
    rows, starts = np.flatnonzero(ends < case.intervals), np.append(np.unique(intervals), case.intervals)
    # The nearest start, since a change of the clocks moves an end either way.
    nearest = starts[np.searchsorted((starts[1:] + starts[:-1]) / 2, ends[rows])]
    due = np.where(nearest > intervals[rows], nearest, starts[np.searchsorted(starts, intervals[rows], "right")])
    if (row := _first_misfit(case, moments, rows, intervals[rows], due)) is not None:
        raise InputError(f"{moments.where(row)}: an offer holds until the next, and none begins where its range ends")


def _first_misfit(case: Settings, moments: Moments, rows: Ints, begins: Ints, ends: Ints) -> int | None:
    """A range may end up to a minute early, as `13:00-13:59` does."""
    excess = moments.length[rows] - (ends - begins) * case.interval_minutes
    clock = clock_of(case)
    for at in np.flatnonzero((excess < -1) | (excess > 0)).tolist():
        change = 0.0
        if clock and (zone := moments.zone or clock.zone):
            instants = (clock.first + timedelta(minutes=int(n[at]) * case.interval_minutes) for n in (begins, ends))
            before, after = (each.astimezone(zone).replace(tzinfo=UTC) - each for each in instants)
            change = (after - before) / timedelta(minutes=1)
        if not change or (change - excess[at]) % DAY_MINUTES > 1:
            return int(rows[at])
    return None
