"""One market day of one market, as arrays, with the values that it was cleared on."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, Mask
from clearing.case.calendar import MarketDay
from clearing.case.excerpt import Carried, Excerpt
from clearing.resources.time_series import TimeSeries
from clearing.results.market_view import MarketView
from clearing.verify.markets_read import forward_tables, has_dispatch_prices, planned_series, realtime_tables
from clearing.verify.tables import MarketTables

LONG_HOURS = 1e6
UNGUIDED_METHODS = ("myopic", "first-only", "tlmp")  # they look no further than their window


class DayView:
    def __init__(self, market: MarketView, day: MarketDay) -> None:
        self.market, self.day, self._request = market, day, market.request

    @cached_property
    def tables(self) -> MarketTables:
        market, day, request = self.market, self.day, self._request
        names: tuple[str, ...] = (
            "prices",
            "dispatch",
            "flows",
            "contingency_flows",
            "reserves",
            "violations",
            "commitment",
        )
        names += ("constraints", "variables")
        more = ("resource_prices", "opportunity_costs") if market.result else ()
        frames = {name: self._rows(name) for name in (*names, *more) if market.has(name)}
        if not market.result:
            stop = min(day.stop + market.case.intervals_per_period, self._excerpt.stop)
            excerpt = replace(self._excerpt, stop=stop)
            return forward_tables(request, day, excerpt, frames, planned_series(request, day, excerpt))
        result = market.result | {"intervals": min(market.intervals, day.stop) - day.first}
        return realtime_tables(request, day, self._excerpt, frames, self._planned, result)[0]

    @cached_property
    def bus_load_mw(self) -> Floats:
        """The forecast's mean, which weighs each bus in the energy price."""
        case, tables = self.market.case, self.tables
        load_mw = self._planned.load_mw[: len(self._planned) - self._excerpt.tail].mean(axis=0)
        buses = np.array(tables.resource_bus[case.among_resources("loads")], dtype=int)
        return np.asarray(np.bincount(buses, np.maximum(load_mw, 0), len(case.bus_names)), dtype=float)

    @cached_property
    def guide_costs(self) -> Floats:
        """(intervals, resources): the guide's opportunity costs. The forward market lists none."""
        tables = self.tables
        if "opportunity_costs" not in tables.frames:
            return np.zeros(tables.mw.shape)
        return tables.column("opportunity_costs", "resource", tables.names("resources"), "opportunity_cost", 0)

    @cached_property
    def is_relaxed(self) -> Mask:
        """By resource: whether the prices let it be partly on, so that they may hold its no-load and start costs."""
        case, result = self.market.case, self.market.result
        is_relaxed = np.zeros(len(case.resources), dtype=bool)
        if self._request.options.pricing != "restricted" and not (result and self.market.has_own_prices):
            units = [unit.start_minutes is not None if result else unit.committable for unit in case.generators]
            is_relaxed[: len(units)] = units
        return is_relaxed

    @cached_property
    def tomorrow(self) -> "DayView | None":
        """None if the results end here."""
        has_more = self.market.intervals > self.day.stop
        return DayView(self.market, self._request.chain.day(self.day.number + 1)) if has_more else None

    @property
    def is_guided(self) -> bool:
        return bool(self.market.result) and self.market.about["method"] not in UNGUIDED_METHODS

    @property
    def has_dispatch_prices(self) -> bool:
        """Whether the prices are the duals of the problem that made the dispatch, and not of a pricing problem."""
        if not self.market.result:
            return not self.is_relaxed.any()
        return has_dispatch_prices(self.market.case, self.market.about["method"], self._request.options.pricing)

    @cached_property
    def sees_until(self) -> Ints:
        """For each interval: the first of the case's intervals that the market did not see when it cleared that one."""
        chain, intervals = self._request.chain, self.day.first + np.arange(len(self.tables.series))
        if not self.market.result:
            return np.full(len(intervals), chain.forward_excerpt(self.day.number).stop)
        window = self.market.about["window"]
        if not self.is_guided:
            return np.asarray(np.minimum(intervals + window, chain.end))
        guiding = [chain.guiding(t, window).number for t in intervals.tolist()]
        stops = {number: chain.forward_excerpt(number).stop for number in set(guiding)}
        return np.array([stops[number] for number in guiding])

    @property
    def relaxed_pricing(self) -> str | None:
        return self._request.options.pricing if self.is_relaxed.any() else None

    def surprises(self, t: int) -> list[str]:
        """The generators and lines that are out in one interval, though the forward market counted on them."""
        if not self.market.result:
            return []
        was_in, is_in = (
            np.hstack([series.online[t], series.line_online[t]]) > 0 for series in (self._planned, self._actual)
        )
        names = [element.name for element in (*self.market.case.generators, *self.market.case.lines)]
        return [names[index] for index in np.flatnonzero(was_in & ~is_in)]

    @cached_property
    def _planned(self) -> TimeSeries:
        return planned_series(self._request, self.day, self._excerpt)

    @cached_property
    def _actual(self) -> TimeSeries:
        return self._actual_in(self._excerpt)

    def _actual_in(self, excerpt: Excerpt) -> TimeSeries:
        return self._request.actual(self._request.scenario_numbers[self.market.about["scenario"]], excerpt)

    def _rows(self, table: str) -> pl.DataFrame:
        rows = self.market.scan(table).filter(pl.col("interval").is_between(self.day.first + 1, self.day.stop))
        return rows.with_columns(pl.col("interval") - self.day.first).collect()

    @cached_property
    def _excerpt(self) -> Excerpt:
        chain = self._request.chain
        make = chain.settled_excerpt if self.market.result else chain.forward_excerpt
        return make(self.day.number, self._carried() if self.day.first else None)

    def _carried(self) -> Carried:
        """From the tables of the days before. Of a unit's time online or offline, only the sign is kept."""
        market, case, first = self.market, self.market.case, self.day.first
        units, earlier = len(case.generators), market.scan("dispatch").filter(pl.col("interval") <= first)
        last = earlier.filter(interval=first).collect()
        before = self._request.chain.day(self.day.number - 1)
        excerpt = self._request.chain.settled_excerpt(before.number, None)
        series = self._actual_in(excerpt) if market.result else planned_series(self._request, before, excerpt)
        series = series.between(before.intervals - 1, before.intervals)
        mw, is_online = last["mw"].to_numpy()[:units], series.online[0] > 0
        if case.committable:
            online = market.scan("commitment").filter(interval=first).collect()["online"].to_numpy()
            is_online[[unit.committable for unit in case.generators]] = online > 0
        fuel_mwh = np.array([unit.energy_limit_mwh for unit in case.generators], dtype=float)
        if not np.isnan(fuel_mwh).all():
            burnt = earlier.group_by("resource", maintain_order=True).agg(pl.sum("mw")).collect()["mw"].to_numpy()
            fuel_mwh = np.maximum(fuel_mwh - burnt[:units] * market.hours, 0)
        stored_mwh = last["stored_mwh"].to_numpy()[case.among_resources("storage")]
        return Carried(
            mw, series.min_mw[0] * is_online, np.where(is_online, LONG_HOURS, -LONG_HOURS), fuel_mwh, stored_mwh
        )
