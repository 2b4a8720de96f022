"""The grid over consecutive intervals, whose lines in service may differ."""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.grid.duals import Duals, Pairs
from clearing.grid.grid import Grid
from clearing.grid.topology import stretches
from clearing.resources.time_series import TimeSeries


class GridSpan:
    """Arrays of rows are (intervals, the grid's rows)."""

    def __init__(self, grid: Grid, series: TimeSeries) -> None:
        self.grid, self.series = grid, series
        self.states = [(at, grid.state(out)) for at, out in stretches(series.line_online)]

    def write_limits(self, lower: Floats, upper: Floats) -> None:
        """But for the interfaces', which the stage has."""
        grid, series = self.grid, self.series
        lower[:, : grid.branches.start] = upper[:, : grid.branches.start] = 0
        lines = slice(grid.branches.start, grid.branches.start + grid.lines)
        lower[:, lines], upper[:, lines] = -series.line_limit_mw, series.line_limit_mw
        if grid.contingencies:
            lower[:, grid.security], upper[:, grid.security] = -np.inf, series.line_emergency_mw
        for at, state in self.states:
            if len(state.out):
                lower[at, lines.start + state.out], upper[at, lines.start + state.out] = -np.inf, np.inf
                if grid.contingencies:
                    upper[at, grid.security.start + state.out] = np.inf
                lower[at, state.balances] = upper[at, state.balances] = 0

    @cached_property
    def balances(self) -> Ints:
        """The rows that are a balance in some interval."""
        return np.unique(np.concatenate([state.balances for _, state in self.states]))

    @cached_property
    def is_balance(self) -> Mask:
        is_balance = np.zeros((len(self.series), self.grid.rows), dtype=bool)
        for at, state in self.states:
            is_balance[at, state.balances] = True
        return is_balance

    def totals(self, by_bus: Floats) -> Floats:
        """(intervals, buses) → (intervals, balances), with 0 where a row is no balance."""
        totals = np.zeros((len(by_bus), len(self.balances)))
        for at, state in self.states:
            totals[at, np.searchsorted(self.balances, state.balances)] = state.totals(by_bus[at])
        return totals

    def flows(self, injection: Floats) -> Floats:
        """(intervals, buses) → (intervals, branches)"""
        parts = [state.network.flows(injection[at]) for at, state in self.states]
        return parts[0] if len(parts) == 1 else np.vstack(parts)

    def write_activity(self, injection: Floats, emergency: Floats, activity: Floats) -> Ints:
        """The rows' values. Returns each line's worst pair. A security row that stays clear of `emergency` is 0."""
        grid = self.grid
        worst = np.empty(emergency.shape, dtype=np.int64)
        for at, state in self.states:
            activity[at, grid.branches] = flows = state.network.flows(injection[at])
            activity[at, state.balances] = state.totals(injection[at])
            if grid.contingencies:
                found = state.security.worst(flows[:, : grid.lines], emergency[at])
                activity[at, grid.security], worst[at] = found
        return worst

    def evaluated(self, at: Ints, keys: Ints, injection: Floats) -> tuple[Floats, Floats, Ints]:
        """Of rows that are each an interval and a key: their values, their distinct factors, and which is each's."""
        values, which = np.empty(len(at)), np.empty(len(at), dtype=int)
        parts: list[Floats] = []
        for stretch, state in self.states:
            own = _within(at, stretch)
            distinct, position = np.unique(keys[own], return_inverse=True)
            rows = state.rows(distinct)
            values[own] = (injection[stretch] @ rows[:, :-1].T + rows[:, -1])[at[own] - stretch.start, position]
            which[own] = position + sum(map(len, parts))
            parts.append(rows[:, :-1])
        return values, parts[0] if len(parts) == 1 else np.vstack(parts), which

    def pair_flows(self, injection: Floats, pairs: Pairs) -> Floats:
        """Each in its own direction."""
        return self.evaluated(pairs.at, self.grid.rows + pairs.key, injection)[0]

    def is_secured(self, pairs: Pairs) -> Mask:
        """Whether each pair's contingency counts in its interval."""
        is_secured = np.empty(len(pairs.at), dtype=bool)
        for at, state in self.states if len(pairs.at) else ():
            own = _within(pairs.at, at)
            is_secured[own] = state.security.is_secured[self.grid.pair_parts(pairs.key[own])[0]]
        return is_secured

    def lossless_prices(self, duals: Duals) -> Floats:
        """(intervals, buses)"""
        parts = [state.prices(duals if len(self.states) == 1 else duals[at]) for at, state in self.states]
        return parts[0] if len(parts) == 1 else np.vstack(parts)

    def prices(self, duals: Duals) -> Floats:
        """(intervals, terminals): each bus's LMP, and then minus the marginal cost of each link's losses."""
        prices = self.lossless_prices(duals)
        if self.grid.losses is None:
            return prices
        total = duals.losses[:, : self.grid.terminals].copy()
        total[:, : self.grid.buses] += prices
        return total

    def marginal_losses(self, flows: Floats, lmp: Floats, stated: Floats) -> Floats:
        """What `Duals.losses` should be, at these prices and these flows of the carriers, and near what is `stated`."""
        losses, of_curves = self.grid.losses, stated[:, self.grid.terminals :]
        assert losses is not None
        return np.vstack([losses.prices(state.network, flows[at], lmp[at], of_curves[at]) for at, state in self.states])

    def lmp(self, duals: Duals) -> Floats:
        return self.prices(duals)[:, : self.grid.buses]


def _within(at: Ints, stretch: slice) -> Mask:
    return np.asarray((at >= stretch.start) & (at < stretch.stop))
