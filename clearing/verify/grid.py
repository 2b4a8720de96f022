"""Balance, losses, flows and the make-up of prices. A carrier is a line or, after the lines, a link."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.case.case import Case
from clearing.grid.topology import BASE_MVA, Out, ends_of, stretches, topology
from clearing.verify.findings import MW, Findings
from clearing.verify.losses import Losses
from clearing.verify.network import Kirchhoff
from clearing.verify.tables import MarketTables
from clearing.verify.terms import EITHER_WAY, LINE, LINK

FLOW_MW = 10 * MW  # a flow adds up the rounding of every injection
LOSS_PRICE = 2e-3  # of the mean price: twice what the market allows itself at one bus
MOST_PASSES = 500


class Grid:
    """What is the same in all of a case's markets."""

    def __init__(self, case: Case) -> None:
        buses, carriers = case.bus_names, [*case.lines, *case.links]
        self.bus = {name: index for index, name in enumerate(buses)}
        self.topology, self.lines = topology(buses, case.lines), len(case.lines)
        self._reactance = np.array([line.reactance for line in case.lines], dtype=float)
        self._shift = np.radians([line.shift_degrees for line in case.lines]) * BASE_MVA
        self.weights = np.array([[each.lines.get(line.name, 0) for line in case.lines] for each in case.interfaces])
        self.weights = self.weights.reshape(len(case.interfaces), len(case.lines))
        self.ends = ends_of(buses, carriers)
        self.losses = Losses(case, self.ends)
        self.without = lru_cache(64)(self.factorised_without)

    def factorised_without(self, out: Out) -> Kirchhoff:
        return Kirchhoff(self.topology.without(out), self._reactance, self._shift)


class PowerFlows:
    """One market's dispatch in the grid."""

    def __init__(self, grid: Grid, tables: MarketTables) -> None:
        self.grid, self.tables = grid, tables
        self.stretches = stretches(tables.series.line_online)
        self.branches = tables.names("lines") + tables.names("interfaces")
        self.transfers = tables.flows[0][:, len(self.branches) :]
        self.shared_loss = tables.static("links", "loss_share") * abs(self.transfers)
        # Each is by interval. `injection` is after the losses, and `reference` is each bus's island's first bus.
        self.injection = self._supply() - grid.losses.drawn(self.idle_mw, 0)
        self.carried = np.hstack([np.zeros((len(tables.series), grid.lines)), self.transfers])
        self.reference: Ints = np.empty(self.injection.shape, dtype=int)
        for at, out in self.stretches:
            network = grid.without(out)
            self.reference[at] = network.topology.references[network.topology.island]
            self._add_flows(at, network)

    def _supply(self) -> Floats:
        tables, (sources, sinks) = self.tables, self.grid.ends[self.grid.lines :].T
        unmet, *spilt = (
            tables.reported(kind, tables.case.bus_names) for kind in ("unmet_balance", "unabsorbed_balance", "surplus")
        )
        injection = unmet - sum(spilt)
        np.add.at(injection.T, tables.resource_bus, tables.mw.T)
        np.add.at(injection.T, sources, (-self.transfers - self.shared_loss * (self.transfers < 0)).T)
        np.add.at(injection.T, sinks, (self.transfers - self.shared_loss * (self.transfers > 0)).T)
        return np.asarray(injection)

    def _add_flows(self, at: slice, network: Kirchhoff) -> None:
        """Losses move the flows that cause them, so the two are worked out in turn until neither changes."""
        grid, supply = self.grid, self.injection[at].copy()
        lines = self.carried[at, : grid.lines]
        for _ in range(MOST_PASSES):
            self.injection[at] = supply - grid.losses.drawn(grid.losses.of(self.carried[at]), self.carried[at])
            flows = network.flows(self.injection[at])
            change, lines[:] = abs(flows - lines).max(initial=0), flows
            if not grid.losses.is_lossy[: grid.lines].any() or not MW / 1000 < change < 1e9:
                return

    @cached_property
    def idle_mw(self) -> Floats:
        """(intervals, carriers): what each loses for being in service."""
        series, mw = self.tables.series, self.grid.losses.idle_mw
        return (
            np.hstack([series.line_online, series.link_online]) * mw if mw.any() else np.zeros((len(series), len(mw)))
        )

    def marginal_costs(self, carried: Floats) -> Floats:
        """By carrier, at these flows. A curve's are as the tables state them."""
        tables, losses = self.tables, self.grid.losses
        costs = losses.marginal_costs(carried, tables.lmp)[0]
        if losses.curved:
            names = [carrier.name for carrier in tables.case.curved]
            costs[:, losses.curved] = tables.column("marginal_losses", "line", names, "cost")
        return costs

    @cached_property
    def constraint_rates(self) -> Floats:
        """(intervals, constraints): the sum of each one's terms."""
        rates, on_lines = self.tables.rates_without_lines, self.tables.weights.of.get(LINE)
        return rates if on_lines is None else np.asarray(rates + self.carried[:, : self.grid.lines] @ on_lines.T)

    def loss_mwh(self) -> float:
        lost = self.grid.losses.of(self.carried) + self.idle_mw
        return float((lost.sum() + self.shared_loss.sum()) * self.tables.series.hours)

    def loss_surplus(self, settled: Floats | None = None) -> Floats:
        """(intervals,) in $, on the change from the `settled` flows."""
        losses, flows, moved = self.grid.losses, self.carried, self.carried
        if not losses.is_lossy.any():
            return np.zeros(len(flows))
        more = losses.drawn(losses.of(flows), flows)
        if settled is None:
            more += losses.drawn(self.idle_mw, 0)
        else:
            more, moved = more - losses.drawn(losses.of(settled), settled), flows - settled
        rates = (self.marginal_costs(flows) * moved).sum(axis=1) - (self.tables.lmp * more).sum(axis=1)
        return np.asarray(rates * self.tables.series.hours)

    def link_cost(self) -> float:
        return float((abs(self.transfers) * self.tables.series.link_price).sum() * self.tables.series.hours)

    def from_reference(self, by_bus: Floats) -> Floats:
        return np.asarray(by_bus - np.take_along_axis(by_bus, self.reference, axis=1))

    def prices(self, per_mw: Floats) -> Floats:
        return np.vstack([self.grid.without(out).prices(per_mw[at]) for at, out in self.stretches])


def check_flows(flows: PowerFlows, found: Findings) -> None:
    tables, series, branches = flows.tables, flows.tables.series, flows.branches
    found.at_most("link flow above max_mw", flows.transfers, series.link_max_mw, tables.names("links"))
    found.at_most("link flow below min_mw", series.link_min_mw, flows.transfers, tables.names("links"))

    references, buses = np.unique(flows.reference), tables.case.bus_names
    imbalance = [
        np.bincount(*each, len(buses))[references] for each in zip(flows.reference, flows.injection, strict=True)
    ]
    islands = [f"the island of {buses[bus]}" for bus in references]
    what = "supply less demand and losses" if tables.case.has_losses else "supply less demand"
    found.equal(what, imbalance, 0, islands, FLOW_MW)

    lines = flows.carried[:, : flows.grid.lines]
    mw = np.hstack([lines, lines @ flows.grid.weights.T])
    least = np.hstack([-series.line_limit_mw, series.interface_min_mw])
    most = np.hstack([series.line_limit_mw, series.interface_max_mw])
    over = np.maximum(mw - most, least - mw)
    reported = tables.reported("overload", branches)
    found.equal("MW past the limit, against what violations reports", np.maximum(over, 0), reported, branches, FLOW_MW)
    shown = tables.flows[0][:, : len(branches)]
    found.equal("flow", np.where(np.isnan(shown) & (over < FLOW_MW), mw, shown), mw, branches, FLOW_MW)


def pricing_flows(flows: PowerFlows, are_duals: bool, found: Findings) -> Floats | None:
    """The carriers' flows whose losses are in the prices, if they are known. A pricing problem has flows of its own."""
    tables, grid = flows.tables, flows.grid
    if are_duals or not grid.losses.is_lossy.any():
        return flows.carried
    if "pricing_flows" not in tables.frames or (tables.format < 3 and tables.frames["pricing_flows"].is_empty()):
        return None
    names = tables.names("lines") + tables.names("links")
    carried = tables.column("pricing_flows", "line", names, "mw")
    for at, out in flows.stretches:
        network, lines = grid.without(out), carried[at, : grid.lines]
        due = network.flows(np.asarray(lines @ network.topology.incidence))
        found.equal("pricing_flows, against Kirchhoff's laws", lines, due, tables.names("lines"), FLOW_MW)
    return carried


def check_price_means(flows: PowerFlows, load_mw: Floats, found: Findings) -> None:
    """`energy` is an island's mean price, so the other parts have a mean of 0. `load_mw` weighs each load's bus."""
    tables, buses = flows.tables, flows.tables.case.bus_names
    at_bus = np.array(tables.resource_bus, dtype=int)[tables.case.among_resources("loads")]
    load = np.bincount(at_bus, np.maximum(load_mw, 0), len(buses))
    for part in ("congestion", "loss") if tables.case.has_losses else ("congestion",):
        values, means = tables.column("prices", "bus", buses, part), np.empty(tables.lmp.shape)
        for at, _ in flows.stretches:
            island = flows.reference[at.start]
            weights = np.where(np.bincount(island, load)[island] == 0, 1.0, load)
            shares = sparse.csr_array((weights / np.bincount(island, weights)[island], (np.arange(len(buses)), island)))
            means[at] = (values[at] @ shares)[:, island]
        found.equal(f"the island's mean of the {part} part of lmp", means, 0, buses, MW + 1e-12 * abs(values).max())


def check_price_parts(flows: PowerFlows, by_contingencies: Floats, priced: Floats | None, found: Findings) -> None:
    """`priced` is what `pricing_flows` gives."""
    tables, grid, buses = flows.tables, flows.grid, flows.tables.case.bus_names
    lmp, shadow = tables.lmp, tables.flows[1][:, : len(flows.branches)]
    energy, congestion = (tables.column("prices", "bus", buses, part) for part in ("energy", "congestion"))
    loss = tables.column("prices", "bus", buses, "loss") if tables.case.has_losses else np.zeros(lmp.shape)
    found.equal(
        f"lmp, against energy plus congestion{' and loss' if tables.case.has_losses else ''}",
        lmp,
        energy + congestion + loss,
        buses,
    )
    found.equal("energy price, against the rest of its island", energy, energy - flows.from_reference(energy), buses)

    by_line = shadow[:, : grid.lines] + shadow[:, grid.lines :] @ grid.weights + tables.charges(LINE)
    by_limits = flows.prices(by_line) + by_contingencies
    due = lmp - flows.from_reference(lmp - loss) + by_limits
    rounding = FLOW_MW + 1e-9 * max(
        abs(shadow).max(initial=0), abs(by_line).max(initial=0), abs(by_contingencies).max()
    )
    found.equal("lmp, against the shadow prices", lmp, due, buses, rounding)

    marginal = flows.marginal_costs(flows.carried if priced is None else priced)
    slack = MW + LOSS_PRICE * np.maximum(abs(lmp).mean(axis=1, keepdims=True), 1) * grid.losses.is_lossy.any()
    if grid.losses.curved and priced is not None:
        carriers, what = (
            tables.names("lines") + tables.names("links"),
            "marginal_losses: cost, against the curve's slopes",
        )
        found.equal(what, marginal, np.clip(marginal, *grid.losses.marginal_costs(priced, lmp)), carriers, slack)
    if tables.case.has_losses and priced is not None:
        due = loss - flows.from_reference(loss) + flows.prices(marginal[:, : grid.lines])
        found.equal("the loss part of lmp, against the marginal losses", loss, due, buses, slack)
    _check_link_prices(flows, marginal[:, grid.lines :], slack, priced is flows.carried, found)


def _check_link_prices(flows: PowerFlows, marginal: Floats, slack: Floats, are_duals: bool, found: Findings) -> None:
    """What one more MW earns, in the way that it flows. An idle link shows a way that would pay, or 0."""
    tables, grid, mw = flows.tables, flows.grid, flows.transfers
    source, sink = (tables.lmp[:, end] for end in grid.ends[grid.lines :].T)
    arriving, price = 1 - tables.static("links", "loss_share"), tables.series.link_price + tables.charges(EITHER_WAY)
    marginal = marginal + tables.charges(LINK)
    out, back = arriving * sink - source - price - marginal, arriving * source - sink - price + marginal
    shadow = tables.flows[1][:, len(flows.branches) :]
    is_idle = abs(mw) < MW
    is_out = np.where(is_idle, shadow > 0, mw > 0)
    due = np.where(is_idle & (shadow == 0), np.maximum(np.maximum(out, back), 0), np.where(is_out, out, -back))
    due = np.where(are_duals or ~grid.losses.is_lossy[grid.lines :], due, shadow)
    found.equal("a link's shadow price", shadow, due, tables.names("links"), slack)
