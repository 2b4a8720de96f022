"""The grid's rows, with a column for each line's flow. The solver states the same rows by shift factors, on demand."""

import numpy as np
from scipy import sparse

from clearing.commitment.formulation import Formulation
from clearing.errors import InputError
from clearing.export.named import NamedProgram, Terms, terms_of
from clearing.grid.grid import GridState
from clearing.lp.span import Span
from clearing.resources.label import Label
from clearing.resources.line import FLOW_LIMIT

MOST_SECURITY_ROWS = 2_000_000


def add_grid(program: NamedProgram, formulation: Formulation) -> None:
    span, stage = formulation.fleet.span, formulation.fleet.market.stage
    grid = span.market.grid
    if (count := 2 * grid.lines * len(grid.contingencies) * len(span)) > MOST_SECURITY_ROWS:
        raise InputError(
            f"contingencies: the model would have {count:,} rows for them, over the limit of {MOST_SECURITY_ROWS:,}"
        )
    for stretch, state in span.grid.states:
        for step in (step for step in range(stretch.start, stretch.stop) if span.has_grid[step]):
            columns = formulation.in_span.matrix[step * stage.columns : (step + 1) * stage.columns]
            injections, beside_flows = (
                list(terms_of(sparse.csr_array(rows @ columns))) for rows in (stage.injection, stage.flow_rows.matrix)
            )
            _Period(program, span, state, step).add(injections, beside_flows)


class _Period:
    def __init__(self, program: NamedProgram, span: Span, state: GridState, step: int) -> None:
        self.program, self.state, self.case, self.period = program, state, span.market.case, step + 1
        self.grid, self.last_resort, self.fixed_mw = state.grid, span.market.last_resort, span.fixed_injection[step]
        self.lower, self.upper = (bound[step, span.market.stage.rows :] for bound in (span.row_lower, span.row_upper))
        self.under_price, self.over_price = (
            prices[step, span.market.stage.rows :] for prices in (span.under_price, span.over_price)
        )
        self.labels = span.market.stage.flow_rows.labels
        self.flow = {
            line: program.column("flow", (self.period, self.case.lines[line].name), lower=-np.inf)
            for line in np.flatnonzero(state.topology.is_online).tolist()
        }

    def add(self, injections: list[Terms], beside_flows: list[Terms]) -> None:
        self._add_balances(injections)
        self._add_voltage_law()
        self._add_limits(beside_flows)
        if self.grid.contingencies:
            self._add_security()

    def _flows(self, terms: Terms, sign: float = 1) -> Terms:
        return [(self.flow[line], sign * factor) for line, factor in terms if line in self.flow]

    def _add_balances(self, injections: list[Terms]) -> None:
        """Their duals are the LMPs. An island that cannot balance makes up the difference at its first bus."""
        leaving = terms_of(sparse.csr_array(self.state.topology.incidence.T))
        for bus, (name, injected, out) in enumerate(zip(self.case.bus_names, injections, leaving, strict=True)):
            at, terms = (self.period, name), injected + self._flows(out, -1)
            if bus in self.state.topology.references:
                terms.append((self.program.column("unmet_balance", at, self.last_resort), 1))
                terms.append((self.program.column("unabsorbed_balance", at, self.last_resort), -1))
            self.program.row("balance", at, -self.fixed_mw[bus], terms, -self.fixed_mw[bus])

    def _add_voltage_law(self) -> None:
        if not self.flow:
            return
        law = sparse.csr_array(self.state.voltage_law)
        shifted = law @ self.state.network.loop_flows[: self.grid.lines]
        for loop, terms in enumerate(terms_of(law)):
            self.program.row("voltage_law", (self.period, loop + 1), shifted[loop], self._flows(terms), shifted[loop])

    def _add_limits(self, beside_flows: list[Terms]) -> None:
        """Of each line in service, and of each flow row."""
        weights = list(terms_of(sparse.csr_array(self.grid.wiring.to_branches)))
        for line in self.flow:
            self._add_limit(Label(FLOW_LIMIT, self.case.lines[line].name), line, self._flows(weights[line]))
        for branch, (label, terms) in enumerate(zip(self.labels, beside_flows, strict=True), start=self.grid.lines):
            self._add_limit(label, branch, self._flows(weights[branch]) + terms)

    def _add_limit(self, label: Label, branch: int, terms: Terms) -> None:
        row, at = self.grid.branches.start + branch, (self.period, label.element)
        if np.isfinite([self.lower[row], self.upper[row]]).any():
            under = self.program.column(f"{label.family}_short", at, self.under_price[row])
            over = self.program.column(f"{label.family}_over", at, self.over_price[row])
            self.program.row(label.family, at, self.lower[row], [*terms, (under, 1), (over, -1)], self.upper[row])

    def _add_security(self) -> None:
        """A line pays once, for its worst flow after any contingency."""
        grid, names, emergency = self.grid, list(self.case.contingency_lines), self.upper[self.grid.security]
        over = {
            line: self.program.column(
                "security_over", (self.period, self.case.lines[line].name), self.case.overload_penalty
            )
            for line in np.flatnonzero(np.isfinite(emergency)).tolist()
        }
        keys = np.arange(2 * grid.lines * len(names))
        for key, contingency, line, _ in zip(*(each.tolist() for each in (keys, *grid.pair_parts(keys))), strict=True):
            if (
                line in over
                and self.state.security.is_secured[contingency]
                and line not in grid.contingencies[contingency]
            ):
                lines, weights = self.state.security.weights(key)
                terms = self._flows(list(zip(lines.tolist(), weights.tolist(), strict=True)))
                way = "forward" if dict(terms)[self.flow[line]] > 0 else "back"
                at = (self.period, self.case.lines[line].name, names[contingency], way)
                self.program.row("security", at, -np.inf, [*terms, (over[line], -1)], emergency[line])
