"""A dispatch and its prices, read back as quantities, flows and costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, sums
from clearing.case.excerpt import Carried
from clearing.grid.duals import Duals
from clearing.lp.span import Span
from clearing.market.flows import GridFlows
from clearing.market.records import ConstraintResults, MarketResult, Trades, Violations
from clearing.market.violations import violations
from clearing.model.market import Market
from clearing.resources.indices import OPERATOR
from clearing.resources.time_series import TimeSeries
from clearing.resources.variable import VARIABLE


@dataclass(frozen=True)
class Dispatch:
    market: Market
    series: TimeSeries
    befores: Floats  # (intervals, states): where each interval started from
    x: Floats
    duals: Duals

    @cached_property
    def span(self) -> Span:
        return Span.over(self.market, self.series, self.befores)

    def head(self, steps: int) -> "Dispatch":
        if steps == len(self.x):
            return self
        first = slice(steps)
        return Dispatch(
            self.market, self.series.between(0, steps), self.befores[first], self.x[first], self.duals[first]
        )

    def carried(self) -> Carried:
        return self.market.carried_after(self.series, self.x[-1])

    @cached_property
    def flows(self) -> GridFlows:
        return GridFlows(self.span, self.x, self.duals)

    @property
    def activity(self) -> Floats:
        return self.flows.activity

    @cached_property
    def positions(self) -> Floats:
        return self.span.positions(self.x)

    @cached_property
    def mw(self) -> Floats:
        """(intervals, resources): each one's net injection."""
        legs, mw = self.market.stage.legs, self.per_resource(self.positions)
        mw[:, legs.owner[legs.charging]] += self.positions[:, legs.charging]
        return mw

    @cached_property
    def violations(self) -> Violations:
        return violations(self.span, self.series, self.x, self.activity, self.befores)

    def by_account(self, owner: Ints, rates: Floats) -> Floats:
        """(intervals, items) in $/h → (accounts,) in $"""
        owned = owner != OPERATOR
        return sums(owner[owned], rates.sum(axis=0)[owned], len(self.market.case.accounts)) * self.series.hours

    def costs(self) -> Floats:
        """Offers dispatched, no-load costs, starts and stops, less bids served."""
        stage = self.market.stage
        rates = (self.span.cost + self._worth) * self.x
        rates[:, stage.penalties.column] = 0
        fixed = stage.fixed_cost(self.span.inputs).sum(axis=0) * self.series.hours
        return np.asarray(self.by_account(stage.owner, rates) + fixed)

    def end_value(self) -> float:
        """Of what storage holds, if the case ends with these intervals."""
        market, place = self.market, self.market.case.place
        if self.series.goes_on or (place and place.later):
            return 0.0
        return float(market.stored_mwh(market.states(self.x[-1:]))[0] @ market.storage.end_value)

    def quantities(self) -> tuple[Floats, Floats, Floats]:
        """By account: its net injection in MWh, the MMBtu that it burns, and the tonnes of CO2 that it emits."""
        generators, accounts = self.market.generators, len(self.market.case.accounts)
        burnt = generators.heat.burnt(self.mw[:, generators.among_resources], self.series.online)
        totals = (each.sum(axis=0) * self.series.hours for each in (self.mw, burnt, burnt * generators.heat.co2))
        mwh, mmbtu, tonnes = (np.pad(total, (0, accounts - len(total))) for total in totals)
        return mwh, mmbtu, tonnes

    @cached_property
    def _worth(self) -> Floats | float:
        worth = self.market.stage.worth
        return worth(self.span.inputs) if worth.matrix.nnz or worth.constant.any() else 0.0

    def link_cost(self) -> float:
        links = self.market.stage.transfers
        return float((self.span.cost[:, links] * self.x[:, links]).sum() * self.series.hours)

    def total_cost(self) -> float:
        return float(self.costs().sum()) + self.link_cost()

    def penalty_cost(self) -> float:
        return float(self.span.penalty(self.x, self.activity).sum() * self.series.hours)

    def per_resource(self, values: Floats) -> Floats:
        """(intervals, legs) → (intervals, resources), from each resource's first energy leg."""
        return values[:, self.market.stage.legs.first]

    def result(self, leg_prices: Floats, trades: Trades, all_flows: bool) -> MarketResult:
        market, legs = self.market, self.market.stage.legs
        lmp, case = self.flows.lmp, market.case
        energy = self._island_means(lmp)
        islands = np.array([state.topology.island for _, state in self.span.grid.states])
        _, first_bus, island = np.unique(islands, axis=1, return_index=True, return_inverse=True)
        marginal = self.duals.losses[:, : lmp.shape[1]] if self.duals.losses.size else np.zeros(lmp.shape)
        awards = np.flatnonzero(market.is_award)
        awards = awards[np.argsort(legs.product[awards], kind="stable")]
        return MarketResult(
            lmp,
            energy[:, first_bus],
            island.ravel(),
            self.mw,
            market.stored_mwh(market.states(self.x)),
            legs.owner[awards],
            legs.product[awards],
            self.positions[:, awards],
            leg_prices[:, awards],
            self.flows.listed(all_flows),
            self.violations,
            trades,
            marginal - self._island_means(marginal) if case.has_losses else None,
            self.flows.after_contingencies() if case.contingencies else None,
            self.series.online[:, market.committable.index] > 0 if market.committable else None,
            self._constraints() if len(market.constraints) else None,
            self.x[:, market.stage.column_labels.are(VARIABLE)] if case.variables else None,
            self.flows.of_curves if self.flows.of_curves.size else None,
            self.zone_prices if case.zones else None,
        )

    @cached_property
    def zone_prices(self) -> Floats:
        """(intervals, zones): the mean over each one's loads, by their forecast MW, or with none over its buses."""
        market, steps = self.market, round(self.series.minutes / self.market.forecast.minutes)
        prices = np.empty((len(self.x), len(market.case.zones)))
        for z, zone in enumerate(market.case.zones):
            is_in = np.array([bus.zone == zone for bus in market.case.buses])
            loads = np.flatnonzero(is_in[market.load_bus])
            mw = (
                market.forecast.load_mw[: len(prices) * steps, loads]
                .reshape(len(prices), steps, len(loads))
                .mean(axis=1)
            )
            mw, lmp = np.maximum(mw, 0), self.flows.lmp
            prices[:, z], total = lmp[:, is_in].mean(axis=1), mw.sum(axis=1)
            np.divide((mw * lmp[:, market.load_bus[loads]]).sum(axis=1), total, out=prices[:, z], where=total > 0)
        return prices

    def _constraints(self) -> ConstraintResults:
        market, budgets = self.market, self.market.stage.totals.constraint
        values = market.constraint_values(self.x, self.span.inputs, self.series)
        rates = np.zeros(values.shape)
        rates[:, budgets], values[:, budgets] = values[:, budgets], self.x[:, market.total_columns]
        names = [label.element for label in market.stage.constraints.labels]
        return ConstraintResults(names, values, rates, market.shadow_prices(self.duals))

    def _island_means(self, prices: Floats) -> Floats:
        """At each bus, the mean over its island, weighted by the buses' forecast load over the day."""
        market, means = self.market, np.empty(prices.shape)
        load = sums(market.load_bus, np.maximum(market.forecast.load_mw.mean(axis=0), 0), market.grid.buses)
        for at, state in self.span.grid.states:
            island = state.topology.island
            weight = np.where(np.bincount(island, load)[island] == 0, 1, load)
            means[at] = (state.totals(prices[at] * weight) / np.bincount(island, weight))[:, island]
        return means
