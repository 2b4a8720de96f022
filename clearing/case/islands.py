"""Which islands of a case have a market, and which contingencies would split one."""

import numpy as np

from clearing.arrays import Mask
from clearing.case.case import Case
from clearing.case.schema import kinds_of
from clearing.grid.topology import Out, stretches, topology
from clearing.resources.time_series import TimeSeries


def trading_buses(case: Case, series: TimeSeries) -> Mask:
    """(intervals, buses): those in an island where something may take power, or all if there is none.

    Any other's price is only a 0.
    """
    sinks = {bus for kind in kinds_of(case) for bus in kind.sink_buses()}
    is_sink = np.array([bus in sinks or not sinks for bus in case.bus_names])
    whole, trades = topology(case.bus_names, case.lines), np.empty((len(series), len(is_sink)), dtype=bool)
    for at, out in stretches(series.line_online):
        island = (whole.without(out) if out else whole).island
        trades[at] = np.isin(island, island[is_sink])
    return trades


def splitting_contingencies(case: Case, *days: TimeSeries) -> dict[str, list[int]]:
    """Those that would split an island, each with the intervals in which it would on any of these days, from 1."""
    contingencies, whole = case.contingency_lines, topology(case.bus_names, case.lines)
    when: dict[Out, set[int]] = {}
    for series in days if contingencies else ():
        for at, out in stretches(series.line_online):
            when.setdefault(out, set()).update(range(at.start + 1, at.stop + 1))
    found: dict[str, set[int]] = {name: set() for name in contingencies}
    for out, intervals in when.items():
        grid = whole.without(out)
        for name in (name for name, lines in contingencies.items() if grid.is_split_by(lines)):
            found[name] |= intervals
    return {name: sorted(intervals) for name, intervals in found.items() if intervals}
