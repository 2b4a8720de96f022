"""A case, compiled."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Sparse
from clearing.case.case import Case
from clearing.case.committable import CommittableUnits
from clearing.case.excerpt import Carried
from clearing.case.time_series import forecast_series
from clearing.grid.duals import Duals
from clearing.grid.grid import Grid
from clearing.grid.losses import Losses
from clearing.grid.span import GridSpan
from clearing.model.stage import Stage
from clearing.model.ways import Ways
from clearing.resources.blocks import Blocks
from clearing.resources.generator import Generators
from clearing.resources.generator_algebra import FUEL, OUTPUT_STATES
from clearing.resources.indices import ENERGY, NO_BUS
from clearing.resources.kind import ResourceKind, States, time_inputs
from clearing.resources.kinds import RULES
from clearing.resources.load import Loads
from clearing.resources.loss_curve import IdleLosses
from clearing.resources.reserve import REQUIREMENT, satisfied_by
from clearing.resources.storage import StorageUnits
from clearing.resources.time_series import TimeSeries

IMBALANCE_PENALTY = 100  # times the dearest of the case's penalties: the last resort of an island with no other


class Market:
    """What every problem of a case shares. Without a stored `stage`, it is compiled here.

    `block_counts` gives generators more offer blocks than the case's own curves need. A `grid` may be shared.
    """

    def __init__(
        self, case: Case, stage: Stage | None = None, block_counts: Ints | None = None, grid: Grid | None = None
    ) -> None:
        self.case = case
        self.rules = [rule(case) for rule in RULES]
        self.resource_kinds = [kind for kind in self.rules if isinstance(kind, ResourceKind)]
        self.generators = next(kind for kind in self.rules if isinstance(kind, Generators))
        self.storage = next(kind for kind in self.rules if isinstance(kind, StorageUnits))
        self.loads = next(kind for kind in self.rules if isinstance(kind, Loads))
        self.idle_losses = next(rule for rule in self.rules if isinstance(rule, IdleLosses))
        if block_counts is not None:
            self.generators.blocks = Blocks(block_counts, self.generators.heat)
        self.stage = stage = stage or self._compile()
        self.grid = grid or _grid_of(case, stage)
        self.flow_rows = slice(stage.rows + self.grid.interfaces.start, stage.rows + self.grid.interfaces.stop)
        self.requirements = stage.system_family(REQUIREMENT)
        in_span = np.r_[: stage.rows, self.flow_rows]
        self.constraints = in_span[stage.constraints.row]  # their rows
        self.is_award = (stage.legs.product != ENERGY) & (stage.legs.bus != NO_BUS)  # by leg
        self.rents = slice(len(stage.legs.owner) - len(stage.constraints.owned), None)  # those legs
        self.states_of = {kind: np.flatnonzero(np.array(stage.states.kind) == kind) for kind in set(stage.states.kind)}
        self.ramps = np.flatnonzero(np.isin(stage.states.kind, OUTPUT_STATES))
        self.levels = self.states_of.get("stored_mwh", np.zeros(0, dtype=int))
        self.total_columns = stage.states.matrix.indices[stage.states.matrix.indptr[stage.totals.state]]
        self.has_budgets = bool(len(self.total_columns) or stage.states.is_budget.any())
        self.committable = CommittableUnits(case)
        self.carried: Carried | None = None  # what it begins from, if it is not the case's first day
        self._satisfies = satisfied_by(case.reserves).astype(float)
        self.shedding = stage.penalties.column[np.array(stage.penalties.kind) == "unserved"]  # by fixed load
        self.shedding_bus = stage.legs.bus[stage.legs.first[stage.owner[self.shedding]]]
        self.load_bus = stage.legs.bus[stage.legs.first][case.among_resources("loads")]
        self.ways = Ways.of(case, stage)
        self.loss_share = np.array([link.loss_share for link in case.links], dtype=float)
        self.terminals = self._terminals()  # (terminals, columns)
        self.by_column, self.injection_by_column = self.terminals.T.tocsr(), stage.injection.T.tocsr()

        # What each MW past a row's bounds costs. A resource's own rows cannot be passed.
        penalties = [case.value_of_lost_load, case.overload_penalty, case.surplus_penalty, case.target_penalty]
        self.least_penalty = min([*penalties, *filter(None, stage.under_price), *filter(None, stage.over_price)])
        self.last_resort = IMBALANCE_PENALTY * max(penalties)
        self.over_price = np.full(stage.rows + self.grid.rows, case.overload_penalty, dtype=float)
        self.over_price[: stage.own_rows] = np.inf
        self.over_price[stage.own_rows : stage.rows + self.grid.branches.start] = self.last_resort
        self.under_price = self.over_price.copy()
        for rows, declared in ((stage.system_rows, stage), (self.flow_rows, stage.flow_rows)):
            for prices, own in ((self.under_price, declared.under_price), (self.over_price, declared.over_price)):
                prices[rows] = np.where(np.isfinite(own), own, self.last_resort)
        # It is always a budget's total that passes its limit, and never the row that hands it out.
        dearer = np.maximum(self.last_resort, 2 * stage.cost.constant[stage.totals.passed[:, 0]])
        for prices in (self.under_price, self.over_price):
            prices[self.constraints[stage.totals.constraint]] = dearer

    @cached_property
    def forecast(self) -> TimeSeries:
        """As the forward market saw it."""
        return forecast_series(self.case)

    @property
    def has_terms_beside_flows(self) -> bool:
        return bool(self.stage.flow_rows.matrix.nnz)

    @property
    def block_counts(self) -> Ints:
        return self.generators.blocks.counts

    def over(self, excerpt: Case, forecast: TimeSeries, carried: Carried | None) -> "Market":
        """The same stage and grid for other intervals of a long case, which begin from their own state."""
        states, resources = self.stage.states, excerpt.resources
        by_label, initial = (carried and carried.by_label) or {}, states.initial.tolist()
        for state, field in enumerate(states.initial_field):
            if field:
                initial[state] = getattr(resources[states.owner[state]], field)
            elif carried:
                initial[state] = by_label[self.stage.row_labels[state].key]
        stage = replace(self.stage, states=replace(states, initial=np.array(initial, dtype=float)))
        market = Market(excerpt, stage, self.block_counts, self.grid)
        market.forecast, market.carried = forecast, carried
        return market

    def as_planned(self, forecast: TimeSeries) -> "Market":
        """The same market, with another forecast."""
        market = copy(self)
        market.forecast = forecast
        return market

    @property
    def earlier_start_cost(self) -> Floats | None:
        """By generator: what the start of a run that is under way at the beginning cost, if that is known."""
        return self.carried.start_cost if self.carried else None

    def carried_after(self, series: TimeSeries, x: Floats) -> Carried:
        """The state after a committed `series` that begins where the case does. `x` is its last step's dispatch."""
        is_online = series.online > 0
        mw = self._generation_mw(x) * is_online[-1]
        hours = self.generators.switching.hours_in_state(np.vstack([is_online, is_online[-1:]]), series.hours)[-1]
        states, fuel_mwh = self.states(x[None]), np.full(len(mw), np.nan)
        fuel_mwh[self.generators.has_fuel_limit] = states[0, self.states_of.get(FUEL, [])]
        start_cost = self.generators.switching.latest_start_cost(is_online, series.hours, self.earlier_start_cost)[-1]
        fields, labels = self.stage.states.initial_field, self.stage.row_labels
        by_label = {labels[state].key: float(states[0, state]) for state, field in enumerate(fields) if not field}
        stored_mwh = self.stored_mwh(states)[0]
        return Carried(mw, np.array(series.min_mw[-1]), hours, fuel_mwh, stored_mwh, start_cost, by_label=by_label)

    def inputs(self, series: TimeSeries, before: Floats) -> Floats:
        """(inputs, intervals), given the states known to precede the first intervals: (known, states)."""
        known = self.by_kind(before)
        given = [time_inputs(series), *(rule.inputs(series, known) for rule in self.rules)]
        return np.concatenate([part.T for own in given for part in own.values()])

    def by_kind(self, states: Floats) -> States:
        return {kind: states[:, own] for kind, own in self.states_of.items()}

    def states(self, x: Floats) -> Floats:
        """The boundary states that a schedule leaves: (intervals, columns) → (intervals, states)."""
        return np.asarray((self.stage.states.matrix @ x.T).T)

    def positions(self, x: Floats, inputs: Floats, series: TimeSeries) -> Floats:
        """(intervals, legs), in MW. The owner of a constraint sells its whole value."""
        positions = np.asarray((self.stage.legs.matrix @ x.T).T + self.stage.legs.fixed(inputs))
        if len(owned := self.stage.constraints.owned):
            positions[:, self.rents] = self.constraint_values(x, inputs, series)[:, owned]
        return positions

    def injection(self, x: Floats, fixed: Floats) -> Floats:
        """(intervals, buses), with the `fixed` part, and less the losses drawn there."""
        injection = np.add((self.stage.injection @ x.T).T, fixed, order="C")
        return np.asarray(injection - x[:, self.stage.losses] if len(self.stage.losses) else injection)

    def constraint_values(self, x: Floats, inputs: Floats, series: TimeSeries) -> Floats:
        """(intervals, constraints): the sum of each one's terms. For a budget, that is its rate."""
        stage = self.stage
        # Where it costs nothing, a solution may use both ways of a link. Only their difference is at risk.
        if (both_ways := x[:, stage.transfers].min(axis=2, keepdims=True) * (self.loss_share == 0)[:, None]).any():
            x = x.copy()
            x[:, stage.transfers] -= both_ways
        values = (stage.constraints.terms @ x.T).T + stage.constraints.fixed(inputs)
        if (has_flows := self.constraints >= stage.rows).any():
            flows = GridSpan(self.grid, series).flows(self.injection(x, stage.fixed_injection(inputs)))
            values[:, has_flows] += flows[:, self.constraints[has_flows] - stage.rows - self.grid.branches.start]
        return np.asarray(values)

    def charges(self, leg_prices: Floats) -> Floats:
        """(intervals, columns): what each pays in constraints."""
        legs = self.stage.legs
        return np.asarray(-(legs.matrix.T @ (leg_prices * (legs.bus == NO_BUS)).T).T)

    def stored_mwh(self, by_state: Floats) -> Floats:
        """(intervals, states or rows) → (intervals, storage units)"""
        return by_state[:, self.levels]

    def shed_mw(self, x: Floats) -> Floats:
        """(intervals, fixed loads)"""
        return x[:, self.shedding]

    def terms_beside_flows(self, keys: Ints) -> Sparse:
        """(keys, columns): what rows of the grid have beside their flows. Only a flow row has anything."""
        rows, matrix = self.grid.interfaces, self.stage.flow_rows.matrix
        own = np.flatnonzero((keys >= rows.start) & (keys < rows.stop))
        chosen = sparse.csr_array((np.ones(len(own)), (own, keys[own] - rows.start)), (len(keys), matrix.shape[0]))
        return chosen @ matrix

    def link_flows(self, x: Floats) -> Floats:
        """(intervals, links), as they are sent."""
        out, back = self.stage.transfers.T
        return x[:, out] - x[:, back]

    def leg_prices(self, duals: Duals, grid: GridSpan) -> Floats:
        """(intervals, legs): the LMP at a leg's bus, its reserve's price, or its constraint's."""
        legs = self.stage.legs
        prices = np.hstack([grid.lmp(duals), self.reserve_prices(duals), self.shadow_prices(duals)])
        return prices[:, np.where(legs.product == ENERGY, legs.bus, self.grid.buses + legs.product)]

    def reserve_prices(self, duals: Duals) -> Floats:
        """(intervals, reserves): each one's own dual, and those of the products that it counts toward."""
        return np.asarray(duals.rows[:, self.requirements] @ self._satisfies.T)

    def shadow_prices(self, duals: Duals) -> Floats:
        """(intervals, constraints): what raising both limits by one would save."""
        return -duals.rows[:, self.constraints]

    def output_mw(self, states: Floats) -> Floats:
        """(states,) → (generators,), with NaN for a unit that has no ramp."""
        mw = np.full(len(self.case.generators), np.nan)
        mw[self.generators.ramps.ramped] = states[self.states_of.get("mw", [])]
        return mw

    def last_output_mw(self, states: Floats, x: Floats | None) -> Floats:
        """Likewise, but a unit with no ramp has its output in the dispatch `x` or, without one, its `initial_mw`."""
        of_ramped = self.output_mw(states)
        mw = [unit.initial_mw for unit in self.case.generators] if x is None else self._generation_mw(x)
        return np.where(np.isnan(of_ramped), np.array(mw, dtype=float), of_ramped)

    @cached_property
    def handed_on(self) -> Ints:
        """The columns of a day's last step that tomorrow depends on: all of a generator's, if its output matters."""
        stage, switching = self.stage, self.generators.switching
        units = np.union1d(switching.ramps.ramped, np.flatnonzero(~np.isnan(switching.stop_mw)))
        return np.union1d(stage.states.matrix.indices, np.flatnonzero(np.isin(stage.owner, units))).astype(int)

    def _generation_mw(self, x: Floats) -> Floats:
        """(columns,) → (generators,)"""
        legs = self.stage.legs
        return np.asarray((legs.matrix @ x)[legs.first[: len(self.case.generators)]])

    def _terminals(self) -> Sparse:
        stage = self.stage
        if self.grid.losses is None:
            return stage.injection
        links = len(stage.transfers)
        entries = (np.tile([1.0, -1.0], links), (np.arange(links).repeat(2), stage.transfers.ravel()))
        return sparse.vstack([stage.injection, sparse.csr_array(entries, shape=(links, stage.columns))], format="csr")

    def _compile(self) -> Stage:
        from clearing.model.compile import compile_stage  # noqa: PLC0415 (Pyomo)
        from clearing.resources.interval import Interval  # noqa: PLC0415 (Pyomo)

        interval = Interval({bus for rule in self.rules for bus in rule.source_buses()})
        first = self.forecast.between(0, 1)
        interval.time = interval.symbols(time_inputs(first))
        for rule in self.rules:
            rule.declare(interval, interval.symbols(rule.inputs(first, {})))
        return compile_stage(interval, self.case.bus_names, len(self.case.accounts), len(self.case.reserves))


def _grid_of(case: Case, stage: Stage) -> Grid:
    at_receiving = case.losses_at == "receiving"
    losses = Losses(case.bus_names, case.lines, case.links, at_receiving) if case.has_flow_losses else None
    return Grid(case.bus_names, case.lines, stage.flow_rows.flows, [*case.contingency_lines.values()], losses)
