"""Balance, flows and the make-up of prices, by Kirchhoff's laws."""

import numpy as np
from scipy.sparse.linalg import splu

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.grid.topology import BASE_MVA, branch_equations, topology
from clearing.verify.findings import MW, Findings
from clearing.verify.tables import MarketTables

FLOW_MW = 10 * MW  # a flow adds up the rounding of every injection


class Grid:
    def __init__(self, case: Case) -> None:
        self.case, self.topology = case, topology(case.bus_names, case.lines)
        self.free = np.setdiff1d(np.arange(len(case.bus_names)), self.topology.references)
        self.equations = splu(branch_equations(case.bus_names, case.lines)) if case.lines else None
        self.weights = np.array([[each.lines.get(line.name, 0) for line in case.lines] for each in case.interfaces])
        self.weights = self.weights.reshape(len(case.interfaces), len(case.lines))
        self.bus = {name: index for index, name in enumerate(case.bus_names)}

    def check(self, tables: MarketTables, found: Findings) -> None:
        case, day = self.case, tables.day
        branches, links = tables.names("lines") + tables.names("interfaces"), tables.names("links")
        listed, shadow = tables.flows
        transfers = listed[:, len(branches) :]
        found.at_most("link flow above max_mw", transfers, day.link_max_mw, links)
        found.at_most("link flow below min_mw", day.link_min_mw, transfers, links)

        unmet, *spilt = (
            tables.reported(kind, case.bus_names) for kind in ("unmet_balance", "unabsorbed_balance", "surplus")
        )
        injection = unmet - sum(spilt)
        np.add.at(injection.T, tables.resource_bus, tables.mw.T)
        sources, sinks = ([self.bus[getattr(link, end)] for link in case.links] for end in ("from_bus", "to_bus"))
        np.add.at(injection.T, sources, -transfers.T)
        np.add.at(injection.T, sinks, transfers.T)
        islands = [f"the island of {case.bus_names[bus]}" for bus in self.topology.references]
        imbalance = np.array([np.bincount(self.topology.island, mw) for mw in injection])
        found.equal("supply less demand", imbalance, 0, islands, FLOW_MW)

        flows = self._flows(injection)
        least = np.hstack([-day.line_limit_mw, day.interface_min_mw])
        most = np.hstack([day.line_limit_mw, day.interface_max_mw])
        over = np.maximum(flows - most, least - flows)
        reported = tables.reported("overload", branches)
        found.equal(
            "MW past the limit, against what violations reports", np.maximum(over, 0), reported, branches, FLOW_MW
        )
        shown = listed[:, : len(branches)]
        found.equal("flow", np.where(np.isnan(shown) & (over < 1e-7), flows, shown), flows, branches, FLOW_MW)

        lmp = tables.lmp
        energy, congestion = (tables.column("prices", "bus", case.bus_names, part) for part in ("energy", "congestion"))
        reference = self.topology.references[self.topology.island]
        found.equal("lmp, against energy plus congestion", lmp, energy + congestion, case.bus_names)
        found.equal("energy price, against the rest of its island", energy, energy[:, reference], case.bus_names)
        due = lmp[:, reference] + self._congestion(shadow[:, : len(branches)])
        found.equal(
            "lmp, against the shadow prices", lmp, due, case.bus_names, FLOW_MW + 1e-9 * abs(shadow).max(initial=0)
        )
        found.equal("a link's shadow price", shadow[:, len(branches) :], lmp[:, sinks] - lmp[:, sources], links)

    def _flows(self, injection: Floats) -> Floats:
        if self.equations is None:
            return np.zeros((len(injection), 0))
        shift = np.radians([line.shift_degrees for line in self.case.lines]) * BASE_MVA
        given = np.hstack([np.tile(shift, (len(injection), 1)), injection[:, self.free]])
        flows = self.equations.solve(given.T).T[:, : len(shift)]
        return np.hstack([flows, flows @ self.weights.T])

    def _congestion(self, shadow: Floats) -> Floats:
        """Each bus's price less that of its island's first bus."""
        lines = len(self.case.lines)
        prices = np.zeros((len(shadow), len(self.bus)))
        if self.equations is not None:
            given = np.hstack([shadow[:, :lines] + shadow[:, lines:] @ self.weights, prices[:, self.free]])
            prices[:, self.free] = -self.equations.solve(given.T, trans="T").T[:, lines:]
        return prices
