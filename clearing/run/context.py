"""What a run's jobs work on: its stored values, and the markets that are built from them.

What it keeps in memory is only a copy of values that never change.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.calendar import MarketDay
from clearing.case.case import Case
from clearing.case.excerpt import Excerpt
from clearing.case.scenario import Scenario
from clearing.case.tail import with_tail, with_tail_of
from clearing.case.time_series import time_series_of
from clearing.case.updates import Update, timelines, updated_days
from clearing.commitment.search import Effort
from clearing.market.forward import Contracts
from clearing.market.guide import Guide
from clearing.market.midnight import LeadIn, followed_by, stacked
from clearing.market.scenarios import CommittedScenarios
from clearing.market.window import LatestSpan
from clearing.model.market import Market
from clearing.model.stage import Stage
from clearing.resources.generator import Generators
from clearing.resources.time_series import TimeSeries
from clearing.run.chain import Chain
from clearing.run.conversion import Conversion
from clearing.run.format_1 import FromFormat1
from clearing.run.memory import release_free_memory
from clearing.run.options import Options, Plan
from clearing.run.request import scenario_actual
from clearing.run.tracks import SHARED
from clearing.run.values import Outdated, Values, as_stored, day_key, stage_key
from clearing.run.widening import Widening

KEPT_HORIZONS = 8


@dataclass(frozen=True, eq=False)
class Horizon:
    """All that a track's windows can see while they follow one day's guide: a lead-in, the day and its look-ahead."""

    day: MarketDay
    first: int  # the case's interval that everything here counts from
    market: Market
    scenarios: CommittedScenarios
    first_guide: Guide
    positions: Floats  # of the forward markets, until the day's end
    promised: Mask | None  # their commitment, and beyond the day their advice


class RunContext:
    def __init__(self, case: Case, options: Options, values: Values) -> None:
        self.case, self.options, self.values, self.plan = case, options, values, Plan(case, options)
        self.effort = Effort(options.gap / 100, options.node_limit)
        self._replanned = lru_cache(min(KEPT_HORIZONS, self.plan.tracks + 1))(self._read_replanned)
        self.contracts = lru_cache(2)(self._read_contracts)
        self._forward_guide = lru_cache(2)(self._read_forward_guide)
        self._horizons: dict[tuple[int, int, int], Horizon] = {}  # by track, day and updates; the latest used is last
        # What begins from the case's own state is alike for every track, so jobs share it.
        self._opening_market = lru_cache(2)(self._build_market)
        self._opening_scenarios = lru_cache(KEPT_HORIZONS)(self._build_scenarios)
        self.latest_span = LatestSpan()
        self._conversion = lru_cache(self._build_conversion)

    def chain(self, interval: int | None = None) -> Chain:
        """With the updates that a window sees, or with all."""
        updates = [update for update in self.values.updates() if interval is None or update.window <= interval]
        return Chain(self.case, self.plan, updates)

    def compile(self) -> None:
        """For the first forward job, which stores the stage."""
        self.first_market = self._first_market(None)

    @cached_property
    def first_market(self) -> Market:
        """With the stage that every day shares. Of a long case, it has only the first period."""
        is_compiled = self.values.has(SHARED, stage_key())
        return self._first_market(self.read(SHARED, [stage_key()])[0] if is_compiled else None)

    def market(self, chain: Chain, number: int, excerpt: Excerpt) -> Market:
        """With a stage that fits the chain's updates, and the forecast that this day's forward market saw."""
        return self._market(chain.updates, chain.seen_by_forward(number), excerpt)

    def forward_market(self, chain: Chain, number: int, excerpt: Excerpt) -> Market:
        seen = chain.seen_by_forward(number)
        return self._market(seen, seen, excerpt)

    def scenarios(self, market: Market, track: int, chain: Chain, excerpt: Excerpt) -> CommittedScenarios:
        build = self._build_scenarios if excerpt.carried else self._opening_scenarios
        return build(market, self.plan.track(track).scenario, len(chain.updates), excerpt)

    def horizon(self, track: int, number: int, chain: Chain) -> Horizon:
        """Once the window that leads into the day has stored its lead-in. Every track begins the first day alike."""
        alike = track if number > 1 else track - track % len(self.plan.variants)
        key = alike, number, len(chain.updates)
        horizon = self._horizons.pop(key, None) or self._build_horizon(alike, number, chain)
        self._horizons[key] = horizon
        if len(self._horizons) > min(KEPT_HORIZONS, 2 * self.plan.tracks):
            del self._horizons[next(iter(self._horizons))]
        return horizon

    def led_in(self, track: int, number: int, chain: Chain, lead_in: LeadIn | None) -> Horizon:
        day, contracts = chain.day(number), self.contracts(number)
        first = day.first - (len(lead_in.positions) if lead_in else 0)
        excerpt = chain.forward_excerpt(number, lead_in.carried if lead_in else None, first)
        market = self._market_across(chain, day, excerpt)
        guide = self.forward_guide(number, market)
        positions, promised = contracts.positions, contracts.online
        if lead_in:
            guide = followed_by(self.widened(lead_in.guide, market), guide)
            positions, promised = np.vstack([lead_in.positions, positions]), stacked(lead_in.promised, promised)
        return Horizon(day, first, market, self.scenarios(market, track, chain, excerpt), guide, positions, promised)

    def make_room(self, track: int) -> None:
        """Before a whole day's LP, which needs the most memory. The shared track's drops what any track has here."""
        self._horizons = {key: kept for key, kept in self._horizons.items() if track not in (key[0], SHARED)}
        opening = self._opening_market, self._opening_scenarios
        for copies in (self._replanned, self._forward_guide, self.contracts, *opening):
            copies.cache_clear()
        self.latest_span = LatestSpan()
        release_free_memory()

    def forward_guide(self, number: int, market: Market) -> Guide:
        guide: Guide = self.widened(self._forward_guide(number), market)
        return guide

    def guide(self, track: int, version: int, horizon: Horizon) -> Guide:
        """A `version` is the window that made it, or 0 for the horizon's first."""
        guide: Guide = self.widened(self._replanned(track, version), horizon.market) if version else horizon.first_guide
        return guide

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        values = self.values.read(track, keys)
        return [self._conversion(each.format)(each.value) if isinstance(each, Outdated) else each for each in values]

    def read_for(self, market: Market, track: int, keys: Sequence[str]) -> list[Any]:
        return [self.widened(value, market) for value in self.read(track, keys)]

    def widened(self, value: Any, market: Market) -> Any:
        return self._widening.widened(value, market)

    @cached_property
    def _widening(self) -> Widening:
        return Widening(self.first_market)

    def _first_market(self, stage: Stage | None) -> Market:
        case, period = self.case, self.case.intervals_per_period
        first_period = Excerpt(0, period, end=period)  # as if it were the last, so that the stage has the targets
        return Market(first_period.of(case), stage, Generators(case).block_counts)

    def _market(self, updates: Sequence[Update], seen: Sequence[Update], excerpt: Excerpt) -> Market:
        compiled = self._widening.market_after(updates)
        if excerpt.carried or seen:
            return self._build_market(compiled, excerpt, seen)
        return self._opening_market(compiled, excerpt)

    def _build_market(self, compiled: Market, excerpt: Excerpt, seen: Sequence[Update] = ()) -> Market:
        return compiled.over(excerpt.of(self.case), self._planned(seen, excerpt), excerpt.carried)

    def _planned(self, updates: Sequence[Update], excerpt: Excerpt) -> TimeSeries:
        return with_tail(time_series_of(timelines(self.case, updates, excerpt)[0]), self.case, updates, excerpt)

    def _build_scenarios(self, market: Market, number: int, updates: int, excerpt: Excerpt) -> CommittedScenarios:
        case, options = self.case, self.options
        if updates:
            forecast, actual = updated_days(case, self.values.updates()[:updates], excerpt)
        else:
            columns = self.values.scenario(number) if options.scenario_files else None
            forecast, actual = market.forecast, scenario_actual(case, options, number, columns, excerpt)
        forecast, actual = (with_tail_of(series, forecast, market.forecast) for series in (forecast, actual))
        return CommittedScenarios(
            market, Scenario(market.case, forecast, actual, options.carry_error, options.foresight)
        )

    def _build_horizon(self, track: int, number: int, chain: Chain) -> Horizon:
        lead_in = self.read(track, [day_key("lead-in", number)])[0] if number > 1 else None
        return self.led_in(track, number, chain, lead_in)

    def _market_across(self, chain: Chain, day: MarketDay, excerpt: Excerpt) -> Market:
        """An outage that only tomorrow's forward market knew of is a trip until the step into tomorrow is taken."""
        seen, earlier = chain.seen_by_forward(day.number), chain.seen_by_forward(max(day.number - 1, 1))
        market = self.market(chain, day.number, excerpt)
        if len(earlier) == len(seen):
            return market
        is_today = np.arange(excerpt.first, excerpt.stop)[:, None] <= day.first
        online = np.where(is_today, self._planned(earlier, excerpt).online, market.forecast.online)
        return market.as_planned(market.forecast.changed(online=online))

    def _read_contracts(self, number: int) -> Contracts:
        contracts: Contracts = self.read(SHARED, [day_key("contracts", number)])[0]
        return contracts

    def _read_forward_guide(self, number: int) -> Guide:
        guide: Guide = self.read(SHARED, [day_key("guide", number)])[0]
        return guide

    def _read_replanned(self, track: int, version: int) -> Guide:
        guide: Guide = self.read(track, [f"guide:{version}"])[0]
        return guide

    def _build_conversion(self, format: int) -> Conversion:
        old = as_stored(self.values.read(SHARED, [stage_key(format)])[0])
        return FromFormat1(old, self.first_market.stage, self.first_market.grid.rows)
