"""A dispatch and its prices, read back as quantities, flows and costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, nonzero, sums
from clearing.lp.span import SMALLEST_VIOLATION, Span
from clearing.market.records import Flows, MarketResult, Trades, Violations
from clearing.market.violations import violations
from clearing.model.market import Market
from clearing.resources.day import Day
from clearing.resources.indices import ENERGY, OPERATOR


@dataclass(frozen=True)
class Dispatch:
    market: Market
    day: Day
    befores: Floats  # (intervals, states): where each interval started from
    x: Floats
    duals: Floats

    @cached_property
    def span(self) -> Span:
        return Span.over(self.market, self.day, self.befores)

    @cached_property
    def activity(self) -> Floats:
        return self.span.activity(self.x)

    @cached_property
    def positions(self) -> Floats:
        return self.market.positions(self.x, self.span.inputs)

    @cached_property
    def violations(self) -> Violations:
        return violations(self.span, self.day, self.x, self.activity, self.befores)

    def by_resource(self, owner: Ints, rates: Floats) -> Floats:
        """(intervals, items) in $/h → (resources,) in $"""
        owned = owner != OPERATOR
        return sums(owner[owned], rates.sum(axis=0)[owned], len(self.market.case.resources)) * self.day.hours

    def costs(self) -> Floats:
        """Offers dispatched and no-load costs, less bids served."""
        stage = self.market.stage
        rates = self.span.cost * self.x
        rates[:, stage.penalties.column] = 0
        fixed = stage.fixed_cost(self.span.inputs).sum(axis=0) * self.day.hours
        return np.asarray(self.by_resource(stage.owner, rates) + fixed)

    def penalty_cost(self) -> float:
        return float(self.span.penalty(self.x, self.activity).sum() * self.day.hours)

    def per_resource(self, values: Floats) -> Floats:
        """(intervals, legs) → (intervals, resources), from each resource's first energy leg."""
        return values[:, self.market.stage.legs.first]

    def result(self, leg_prices: Floats, trades: Trades, all_flows: bool) -> MarketResult:
        market, legs = self.market, self.market.stage.legs
        lmp = market.lmp(self.duals)
        mw = self.per_resource(self.positions)
        mw[:, legs.owner[legs.charging]] += self.positions[:, legs.charging]
        awards = np.flatnonzero(legs.product != ENERGY)
        awards = awards[np.argsort(legs.product[awards], kind="stable")]
        return MarketResult(
            lmp,
            self._energy_price(lmp),
            market.network.island,
            mw,
            market.stored_mwh(market.states(self.x)),
            legs.owner[awards],
            legs.product[awards],
            self.positions[:, awards],
            leg_prices[:, awards],
            self._flows(lmp, all_flows),
            self.violations,
            trades,
        )

    def _energy_price(self, lmp: Floats) -> Floats:
        """Each island's mean LMP, weighted by its buses' forecast load over the day."""
        market, legs = self.market, self.market.stage.legs
        island = market.network.island
        load_bus = legs.bus[legs.first][market.case.among_resources("loads")]
        weight = sums(load_bus, np.maximum(market.forecast.load_mw.mean(axis=0), 0), len(island))
        weight[np.bincount(island, weight)[island] == 0] = 1
        weight /= np.bincount(island, weight)[island]
        return np.array([np.bincount(island, prices * weight) for prices in lmp])

    def _flows(self, lmp: Floats, all_flows: bool) -> Flows:
        market, span = self.market, self.span
        branches, transfers = slice(market.stage.rows, None), market.stage.transfers
        mw = self.activity[:, branches]
        room = np.minimum(mw - span.row_lower[:, branches], span.row_upper[:, branches] - mw)
        shown = (room < SMALLEST_VIOLATION) | (abs(self.duals[:, branches]) > 1e-7) | all_flows
        shown = np.hstack([shown, np.ones((len(mw), len(transfers)), dtype=bool)])
        at, branch = nonzero(shown)
        # Signed so that shadow price times flow is the branch's rent.
        prices = np.hstack([-self.duals[:, branches], market.link_prices(lmp)])
        mw = np.hstack([mw, self.x[:, transfers]])
        return Flows(at.astype(np.int32), branch.astype(np.int32), mw[at, branch], prices[at, branch])
