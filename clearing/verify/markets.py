"""The checks of one day's forward market, and of one result of its real time."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.calendar import MarketDay
from clearing.case.clock import interval_labels
from clearing.case.excerpt import Excerpt
from clearing.resources.time_series import TimeSeries
from clearing.results.names import CLEARING_TABLES, KEY
from clearing.results.reading import ResultFolder
from clearing.verify.bills import check_bills, check_traded_parts
from clearing.verify.commitment import as_committed, read_online
from clearing.verify.constraints import check_constraints
from clearing.verify.contingencies import check_contingencies
from clearing.verify.figures import Zones, check_figures, check_payments
from clearing.verify.findings import Findings
from clearing.verify.forward_settlement import check_forward_settlement
from clearing.verify.generators import check_generators
from clearing.verify.grid import Grid, PowerFlows, check_flows, check_price_means, check_price_parts, pricing_flows
from clearing.verify.ledger import check_forward_trades, check_ledger
from clearing.verify.loads import check_loads
from clearing.verify.make_whole import check_make_whole, could_have_run
from clearing.verify.markets_read import Frames, forward_tables, has_dispatch_prices, planned_series, realtime_tables
from clearing.verify.money import (
    DOLLARS,
    by_account,
    check_accounts,
    check_grid_accounts,
    check_later_figures,
    check_settlement,
    costs,
    penalty_cost,
)
from clearing.verify.optimality import check_loc, check_self_commitment
from clearing.verify.prices import check_prices
from clearing.verify.reserves import check_reserves
from clearing.verify.sample import Samples
from clearing.verify.scarcity import check_idle_units, check_support
from clearing.verify.sequences import check_commitment
from clearing.verify.storage import check_storage, may_be_held_to_one_way
from clearing.verify.tables import MarketTables


class Checked(NamedTuple):
    tables: MarketTables
    flows: PowerFlows


class Markets:
    def __init__(self, folder: ResultFolder, all_responses: bool, found: Findings) -> None:
        self.request, self.summary, self.found = folder.request, folder.summary, found
        self.case = case = self.request.cleared_case
        self.has_detail = self.request.options.tables == "all"
        clearing = list(CLEARING_TABLES)
        if case.contingencies:
            clearing.append("contingency_flows")
        if case.committable:
            clearing.append("commitment")
        if case.constraint_names:
            clearing.append("constraints")
        if case.variables:
            clearing.append("variables")
        if case.curved:
            clearing.append("marginal_losses")
        if case.zones:
            clearing.append("zone_prices")
        self.account_tables = ["settlement", "bills"] if self.request.format > 2 else ["settlement"]
        self._stated_in = "days" if case.is_chained else "summary"
        self._has_figures, self.zones = case.is_chained or self.request.format > 2, Zones(case)
        self.forward_tables = {name: f"forward_{name}" for name in clearing if self.has_detail}  # with their files
        if self.request.options.forward_only and folder.file("ledger"):
            self.forward_tables["ledger"] = "ledger"
        others = ["ledger", "windows", *filter(folder.file, ("resource_prices", "advisory_prices"))]
        is_current = self.request.format > 2 and self.summary["results"]
        if is_current and case.committable:
            others.append("starts")
        if is_current and case.has_flow_losses:
            others.append("pricing_flows")
        self.realtime_tables = [*clearing, *others] if self.has_detail else []

        days, results = self.summary.get("days", 1), self.summary["results"]
        self._grid = Grid(case)
        self._forward_samples = Samples.over(2 * days if case.committable else days, all_responses)
        self._samples = Samples.over(days * len(results), all_responses)

    def check_forward(self, day: MarketDay, excerpt: Excerpt, frames: Frames, stated: dict[str, Any]) -> Checked | None:
        """The first release wrote no `settlement`."""
        self._begin(day, "forward market")
        settlement = frames.get("settlement")
        if settlement is not None and "bills" in frames:
            check_bills(self.case, frames["bills"], settlement, settlement["amount"].to_numpy(), self.found)
            check_payments(self.case, settlement["amount"].to_numpy(), stated, self._stated_in, self.found)
        if not self.has_detail:
            return None
        forecast, found, samples = planned_series(self.request, day, excerpt), self.found, self._forward_samples
        tables = forward_tables(self.request, day, excerpt, frames, forecast)
        case, steps = tables.case, tables.steps

        are_duals = self.request.options.pricing == "restricted" or not case.committable
        check_commitment(tables, tables, found)
        flows = self._check_market(tables, are_duals, samples)
        check_price_means(flows, self._seen_by_forward(day).load_mw.mean(axis=0), found)
        check_grid_accounts(stated, flows, None, found)
        if "ledger" in frames:
            check_forward_trades(flows, frames["ledger"], found)
        found.equal("summary: cost", stated["cost"], costs(tables).sum() + flows.link_cost(), slack=DOLLARS)
        found.equal("summary: penalty_cost", stated["penalty_cost"], penalty_cost(tables), slack=DOLLARS)
        found.equal("summary: violations", stated["violations"], len(tables.frames["violations"]))
        loc = np.zeros(len(case.accounts)) if settlement is None else settlement["loc"].to_numpy()
        is_held = may_be_held_to_one_way(tables) & (loc > 0)
        if are_duals:
            check_loc(tables, None, samples.responses, found, np.flatnonzero(is_held).tolist())
        if settlement is None:
            return Checked(tables, flows)

        check_forward_settlement(settlement, flows, found)
        self._check_figures(None, tables, stated, settlement["amount"].to_numpy(), tables.series)
        others = np.where(by_account(tables, tables.static("generators", "committable")) > 0, np.nan, loc)
        if are_duals:
            found.equal("forward_settlement: loc", np.nan_to_num(others) * ~is_held, 0, case.accounts)
            others = np.where(is_held, loc, np.nan)
        if not np.isnan(others).all():
            check_loc(tables, others, samples.responses, found)
        if case.committable:
            means = forecast.coarsened(steps).between(0, day.intervals // steps)
            check_self_commitment(tables, loc, means, samples.responses, found)
        return Checked(tables, flows)

    def check_realtime(
        self, day: MarketDay, excerpt: Excerpt, forward: Checked | None, frames: Frames, result: dict[str, Any]
    ) -> MarketTables | None:
        self._begin(day, f"scenario {result['scenario']}, {result['method']}, window {result['window']}")
        case, request, found, done = excerpt.of(self.case), self.request, self.found, result["intervals"]
        settlement = frames["settlement"]
        check_settlement(settlement, result, case, found)
        received = (settlement["forward_amount"] + settlement["realtime_amount"]).to_numpy()
        if self._has_figures:
            check_payments(case, received, result, self._stated_in, found)
        if "bills" in frames:
            check_bills(case, frames["bills"], settlement, received, found)
        if forward is None:
            return None
        forecast = planned_series(request, day, excerpt)
        promised = read_online(case, forward.tables.frames, "forward_", day.intervals)
        planned = as_committed(case, forecast, promised, forecast, request.format)
        tables, actual = realtime_tables(request, day, excerpt, frames, forecast, result)
        check_commitment(tables, forward.tables, found)
        flows = self._check_market(
            tables, has_dispatch_prices(case, result["method"], request.options.pricing), self._samples
        )
        check_price_means(flows, forecast.load_mw.mean(axis=0), found)
        if request.format > 2:
            check_idle_units(flows, found)
        check_grid_accounts(result, flows, forward.flows, found)
        check_ledger(forward.flows, flows, result["window"], found)
        self._check_figures(tuple(result[part] for part in KEY), tables, result, received, forecast)
        # An earlier release's run may have gone on under a later one, which then settled it.
        tables = tables.settled_by(result.get("format", request.format))
        check_accounts(tables, result, self.summary["forward"]["stored_energy_value"], found)
        if tables.format > 2 and case.committable:
            given = request.actual(request.scenario_numbers[result["scenario"]], excerpt)
            online = could_have_run(tables, promised, excerpt.carried.has_failed if excerpt.carried else None)
            actual = as_committed(case, given, online, forecast, tables.format)
        check_make_whole(forward.tables, tables, (planned, actual), found)
        if done == day.intervals:
            check_loc(tables, frames["settlement"]["loc"].to_numpy(), self._samples.responses, found)
        return tables

    def _check_figures(
        self, key: object, tables: MarketTables, stated: dict[str, Any], received: Floats, forecast: TimeSeries
    ) -> None:
        check_later_figures(tables.frames["settlement"], tables, stated, self.found)
        if self._has_figures:
            check_figures(tables, stated, self._stated_in, self.found)
        if "bills" in tables.frames:
            check_traded_parts(tables, received, self.found)
        self.zones.check_day(key, tables, forecast.load_mw, self.found)

    def _seen_by_forward(self, day: MarketDay) -> TimeSeries:
        """The day's forecast, with all of its look-ahead."""
        chain = self.request.chain
        return planned_series(self.request, day, Excerpt(day.first, chain.sight(day.number), chain.end))

    def _begin(self, day: MarketDay, market: str) -> None:
        self.found.where = f"day {day.number}, {market}: " if self.case.is_chained else f"{market}: "
        self.found.first = day.first

    def _check_market(self, tables: MarketTables, are_duals: bool, samples: Samples) -> PowerFlows:
        """Its physics and its prices."""
        found = self.found
        for check in (check_generators, check_storage, check_loads, check_reserves):
            check(tables, found)
        flows = PowerFlows(self._grid, tables)
        check_flows(flows, found)
        priced = pricing_flows(flows, are_duals, found)
        check_price_parts(flows, check_contingencies(flows, are_duals, samples.contingencies, found), priced, found)
        check_prices(flows, are_duals, found)
        check_constraints(flows, are_duals, found)
        if not are_duals and not tables.prefix and tables.format > 2 and priced is not None:
            check_support(flows, (self._grid.losses.of(priced) + flows.idle_mw).sum(axis=1), found)
        if labels := interval_labels(tables.case):
            for name, frame in tables.frames.items():
                if "time" in frame.columns and (frame["time"] != pl.Series(labels).gather(frame["interval"] - 1)).any():
                    found.note(f"{tables.prefix}{name}: time: does not match interval")
        return flows
