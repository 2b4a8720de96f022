"""A case, compiled."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.case.case import Case
from clearing.case.day import actual_day, forecast_day
from clearing.grid.network import CACHED_FACTORS, Network
from clearing.model.stage import Stage
from clearing.resources.day import Day
from clearing.resources.generator import Generators
from clearing.resources.indices import ENERGY
from clearing.resources.kind import ResourceKind, States
from clearing.resources.kinds import DECLARED_KINDS

IMBALANCE_PENALTY = 100  # times the dearest of the case's penalties: the last resort of an island with no other


class Market:
    """What every problem of a case shares. Without a stored `stage`, it is compiled here."""

    def __init__(self, case: Case, stage: Stage | None = None) -> None:
        self.case = case
        self.forecast = forecast_day(case)
        self.network = Network(case.bus_names, case.lines, case.interfaces)
        self.kinds = [kind(case) for kind in DECLARED_KINDS]
        self.resource_kinds = [kind for kind in self.kinds if isinstance(kind, ResourceKind)]
        self.generator_ramps = Generators(case).ramps
        self.stage = stage = stage or self._compile()
        self.states_of = {kind: np.flatnonzero(np.array(stage.states.kind) == kind) for kind in set(stage.states.kind)}
        self.ramps, self.levels = (self.states_of.get(kind, np.zeros(0, dtype=int)) for kind in ("mw", "stored_mwh"))
        self.injection_by_column = stage.injection.T.tocsr()
        self._column_factors = lru_cache(CACHED_FACTORS // stage.columns)(self._factors_by_column)

        # What each MW past a row's bounds costs. A resource's own rows cannot be passed.
        penalties = [case.value_of_lost_load, case.overload_penalty, case.surplus_penalty, case.target_penalty]
        dearest, self.least_penalty = max(penalties), min([*penalties, *filter(None, stage.shortage_price)])
        self.over_price = np.full(stage.rows + self.network.branches, case.overload_penalty, dtype=float)
        self.over_price[: stage.own_rows] = np.inf
        self.over_price[stage.own_rows : stage.rows] = IMBALANCE_PENALTY * dearest
        self.under_price = self.over_price.copy()
        self.under_price[stage.requirements] = stage.shortage_price

    def inputs(self, day: Day, before: Floats) -> Floats:
        """(inputs, intervals), given the states known to precede the first intervals: (known, states)."""
        known = self.by_kind(before)
        return np.concatenate([part.T for kind in self.kinds for part in kind.inputs(day, known).values()])

    def by_kind(self, states: Floats) -> States:
        return {kind: states[:, own] for kind, own in self.states_of.items()}

    def states(self, x: Floats) -> Floats:
        """The boundary states that a schedule leaves: (intervals, columns) → (intervals, states)."""
        return np.asarray((self.stage.states.matrix @ x.T).T)

    def spare(self, x: Floats) -> Floats:
        """(budgets,): how much of each a schedule could do without."""
        spare = self.stage.states.spare
        used = np.unique(spare.indices)
        return np.asarray(np.maximum(spare[:, used] @ x[:, used].T, 0).min(axis=1) if len(used) else [])

    def positions(self, x: Floats, inputs: Floats) -> Floats:
        """(intervals, legs), in MW."""
        return np.asarray((self.stage.legs.matrix @ x.T).T + self.stage.legs.fixed(inputs))

    def stored_mwh(self, by_state: Floats) -> Floats:
        """(intervals, states or rows) → (intervals, storage units)"""
        return by_state[:, self.levels]

    def branch_rows(self, branches: Ints) -> Floats:
        """G's rows for these branches: (branches, columns)."""
        return np.array([self._column_factors(branch) for branch in branches.tolist()])

    def _factors_by_column(self, branch: int) -> Floats:
        return np.asarray(self.injection_by_column @ self.network.shift_factors(branch))

    def lmp(self, duals: Floats) -> Floats:
        return self.network.prices(duals[:, self.stage.balances], duals[:, self.stage.rows :])

    def link_prices(self, lmp: Floats) -> Floats:
        """(intervals, links): the price where each arrives, less that where it leaves."""
        return np.asarray((self._link_injections @ lmp.T).T)

    @cached_property
    def link_effects(self) -> tuple[Floats, Floats]:
        """What one MW on each link adds to each island, and to each branch's flow: (islands or branches, links)."""
        injections = self._link_injections.toarray()
        shifts = self.network.flows(injections) - self.network.loop_flows
        return self._by_island @ injections.T, np.where(abs(shifts) > 1e-10, shifts, 0).T

    def can_withdraw(self, lower: Floats, upper: Floats) -> Mask:
        """(intervals, islands): whether some column within these bounds takes power, other than as a violation."""
        signs = (self._by_island @ self.stage.injection).tocsc()
        real = np.setdiff1d(np.arange(self.stage.columns), self.stage.penalties.column)
        taken = (signs[:, real] < 0) @ (upper[:, real] > 0).T | (signs[:, real] > 0) @ (lower[:, real] < 0).T
        return np.asarray(taken.T)

    @cached_property
    def _link_injections(self) -> Sparse:
        return self.injection_by_column[self.stage.transfers]

    @cached_property
    def _by_island(self) -> Sparse:
        buses = self.network.buses
        return sparse.csr_array((np.ones(buses), (self.network.island, np.arange(buses))))

    def leg_prices(self, duals: Floats) -> Floats:
        """(intervals, legs): the LMP at a leg's bus, or its reserve's price."""
        legs = self.stage.legs
        prices = np.hstack([self.lmp(duals), duals[:, self.stage.requirements]])
        return prices[:, np.where(legs.product == ENERGY, legs.bus, self.network.buses + legs.product)]

    def _compile(self) -> Stage:
        from clearing.model.compile import compile_stage  # noqa: PLC0415 (Pyomo)
        from clearing.resources.interval import Interval  # noqa: PLC0415 (Pyomo)

        days = self.forecast, actual_day(self.case)
        interval = Interval({bus for kind in self.kinds for bus in kind.source_buses(days)})
        for kind in self.kinds:
            kind.declare(interval, interval.symbols(kind.inputs(self.forecast.between(0, 1), {})))
        return compile_stage(interval, self.case.bus_names, self.network.island, len(self.case.resources))
