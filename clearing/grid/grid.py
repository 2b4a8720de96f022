"""A case's grid, as rows of the LP.

The grid's rows are one balance for each island, one limit for each branch and, with contingencies, one security row
for each line: its largest flow after any contingency. An outage that cuts an island in two needs one more balance.
That takes the row of a line that is out, so a case has the same rows whatever is in service.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Sparse
from clearing.grid.contingencies import Security, pair_parts
from clearing.grid.duals import Duals
from clearing.grid.loops import voltage_law
from clearing.grid.losses import Losses
from clearing.grid.network import Network, Wiring, diagonal
from clearing.grid.topology import BASE_MVA, Out, Topology, topology
from clearing.resources.line import Line

CACHED_FACTORS = 20_000_000
CACHED_STATES = 48
MOST_SUMMED_ROWS = 8  # per interval; with more, one solve gives the prices sooner


class Grid:
    """Each of the `interfaces` gives some lines a weight. Together with the lines, they are the branches.

    The terminals are the buses and, with `losses`, the links' flows.
    """

    def __init__(
        self,
        buses: Sequence[str],
        lines: Sequence[Line],
        interfaces: Sequence[Mapping[str, float]],
        contingencies: Sequence[Sequence[int]],
        losses: Losses | None,
    ) -> None:
        self.buses, self.lines, self.contingencies = len(buses), len(lines), contingencies
        self.topology = topology(buses, lines)
        self.wiring = _wiring(lines, interfaces)
        self.losses = losses
        self.terminals = len(buses) + (len(losses.ends) - len(lines) if losses else 0)
        self.loss_prices = self.terminals + len(losses.curved) if losses else 0  # the width of `Duals.losses`

        islands = len(self.topology.references)
        self.branches = slice(islands, islands + len(lines) + len(interfaces))
        self.interfaces = slice(islands + len(lines), self.branches.stop)
        secured_lines = len(lines) if contingencies else 0
        self.security = slice(self.branches.stop, self.branches.stop + secured_lines)
        self.rows = self.security.stop

        self.state: Callable[[Out], GridState] = lru_cache(CACHED_STATES)(partial(GridState, self))
        # Each row is worked out alone, since a solve for several rounds differently.
        self.factors = lru_cache(CACHED_FACTORS // self.buses)(GridState.lossless_factors)
        self.circulation = lru_cache(CACHED_FACTORS // max(self.lines, 1))(GridState.lone_circulation)
        self.sensitivity = lru_cache(CACHED_FACTORS // (self.lines + self.terminals))(GridState.sensitivity)
        self.pair_weights = lru_cache(100_000)(GridState.lone_pair_weights)

    def pair_parts(self, keys: Ints) -> tuple[Ints, Ints, Ints]:
        return pair_parts(keys, self.lines)


class GridState:
    """The grid with some lines out. A key names one of its balances or branches, or is `grid.rows` plus a pair's."""

    def __init__(self, grid: Grid, out: Out) -> None:
        self.grid, self.out = grid, np.array(out, dtype=int)
        self.topology: Topology = grid.topology.without(out) if out else grid.topology
        self.network = Network(grid.wiring, self.topology)

        references = self.topology.references
        is_cut_off = ~np.isin(references, grid.topology.references)
        self.balances = grid.topology.island[references]  # by island: its row
        self.balances[is_cut_off] = grid.branches.start + self.out[: is_cut_off.sum()]
        self.balance_of: Ints = self.balances[self.topology.island]  # by bus
        self.by_island = sparse.csr_array((np.ones(grid.buses), (self.topology.island, np.arange(grid.buses))))

    @cached_property
    def security(self) -> Security:
        return Security(self.network, self.grid.contingencies, partial(self.grid.circulation, self))

    @cached_property
    def voltage_law(self) -> Sparse:
        return voltage_law(self.topology, self.grid.wiring.reactance)

    def totals(self, by_bus: Floats) -> Floats:
        """(intervals, buses) → (intervals, islands)"""
        if len(self.balances) == 1:
            return np.asarray(by_bus.sum(axis=1, keepdims=True))
        return np.asarray((self.by_island @ by_bus.T).T)

    def weights(self, keys: Ints) -> tuple[Floats, Floats]:
        """Each row as a weighted sum of the injections, and one of the flows: (keys, buses) and (keys, branches)."""
        grid = self.grid
        by_bus = (keys[:, None] == self.balance_of).astype(float)
        by_branch = np.zeros((len(keys), self.network.branches))
        for row, key in enumerate(keys.tolist()):
            if key >= grid.rows:
                np.add.at(by_branch[row], *grid.pair_weights(self, key - grid.rows))
            elif key not in self.balances:
                by_branch[row, key - grid.branches.start] = 1
        return by_bus, by_branch

    def rows(self, keys: Ints) -> Floats:
        """(keys, buses + 1): what one MW at each bus adds to each row, and then the row's value with none."""
        return np.array([self.grid.factors(self, key) for key in keys.tolist()]).reshape(-1, self.grid.buses + 1)

    def prices(self, duals: Duals) -> Floats:
        """Eq. 13, LMP = Gᵀλ, before losses: (intervals, buses)."""
        by_bus, by_branch = self.weighed(duals)
        priced = np.flatnonzero((by_branch != 0).any(axis=0))
        if len(priced) > MOST_SUMMED_ROWS * len(duals):
            return by_bus + self.network.lossless.shift_factors(by_branch)
        by_bus += by_branch[:, priced] @ self.rows(self.grid.branches.start + priced)[:, :-1]
        return by_bus

    def weighed(self, duals: Duals) -> tuple[Floats, Floats]:
        """As `weights`, for each interval's rows and pairs added up by their duals."""
        grid, pairs = self.grid, duals.pairs
        rows = duals.rows[:, -grid.rows :]
        by_branch = rows[:, grid.branches]
        if len(self.out) or len(pairs.at):
            by_branch = by_branch.copy()
            by_branch[:, self.out] = 0
        if len(pairs.at):
            lines, weights = zip(*(grid.pair_weights(self, key) for key in pairs.key.tolist()), strict=True)
            counts = list(map(len, lines))
            entries = pairs.at.repeat(counts), np.concatenate(lines)
            np.add.at(by_branch, entries, pairs.dual.repeat(counts) * np.concatenate(weights))
        return rows[:, self.balances].take(self.topology.island, axis=1), by_branch

    def sensitivity(self, terminal: int) -> Floats:
        """What one MW at a terminal adds to each carrier's flow, before losses."""
        unit = np.eye(1, self.grid.terminals, terminal)
        flows = self.network.lossless.flows(unit[:, : self.grid.buses], np.zeros(self.network.branches))
        return np.append(flows[0, : self.grid.lines], unit[0, self.grid.buses :])

    def lossless_factors(self, key: int) -> Floats:
        by_bus, by_branch = self.weights(np.array([key]))
        factors = (by_bus + self.network.lossless.shift_factors(by_branch))[0]
        factors[abs(factors) < 1e-12] = 0
        return np.append(factors, by_branch @ self.network.loop_flows)

    def lone_circulation(self, line: int) -> Floats:
        return self.network.circulation(np.array([line]))[:, 0]

    def lone_pair_weights(self, pair: int) -> tuple[Ints, Floats]:
        return self.security.weights(pair)


def _wiring(lines: Sequence[Line], interfaces: Sequence[Mapping[str, float]]) -> Wiring:
    index = {line.name: position for position, line in enumerate(lines)}
    weights = sparse.lil_array((len(interfaces), len(index)))
    for row, interface in enumerate(interfaces):
        weights[row, [index[name] for name in interface]] = list(interface.values())
    return Wiring(
        np.array([line.reactance for line in lines], dtype=float),
        np.radians([line.shift_degrees for line in lines]) * BASE_MVA,
        sparse.vstack([diagonal(np.ones(len(lines))), weights], format="csr"),
    )
