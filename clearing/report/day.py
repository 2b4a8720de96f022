"""The charts of one cleared day. Each shows totals or a few leaders, so that its size does not grow with the case."""

from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats, nonzero
from clearing.case.islands import trading_buses
from clearing.case.schema import resource_kinds_of
from clearing.case.time_series import forecast_series
from clearing.report.charts import COLOURS, GREY, RED, Chart, Trace, line, numbers, over_time, ranking, steps, text
from clearing.report.commitment import uplift, who_ran_when
from clearing.report.congestion import congestion_charts
from clearing.report.constraints import constraint_charts
from clearing.report.fuels import CHARGING_COLOUR, LOAD_COLOUR, STORAGE_COLOUR, colours_of, fuel_of, stacked
from clearing.report.reserves import reserve_charts
from clearing.resources.time_series import TimeSeries
from clearing.results.market_view import MarketView

LEADERS = 10
BALANCING = {"unmet_balance": 1, "unabsorbed_balance": -1, "surplus": -1}  # violations that inject or withdraw


class DayCharts:
    def __init__(self, market: MarketView) -> None:
        self.view, self.folder, self.result = market, market.source, market.result or {}
        self.case, self.hours, self._own = market.case, market.hours, market.scan
        self.market = "Real time" if market.result else "The forward market"

    def all(self) -> list[Chart]:
        if not self.view.has_detail:
            return [self.locs()] if self.result else []
        dispatch = self._own("dispatch").select("interval", "resource", "mw", "stored_mwh").collect()
        charts = [self.prices(), *self.zone_prices(), self.dispatch(dispatch), *self.commitment()]
        if self.result:
            charts += [self.stored_energy(dispatch), self.opportunity_costs()]
        charts += [*congestion_charts(self.view), *reserve_charts(self.view), *constraint_charts(self.view)]
        if self.case.has_losses:
            charts.append(self.losses(dispatch))
        if self.case.has_flow_losses:
            charts.append(self.loss_prices())
        if not self.result:
            return [*charts, self.violations()]
        return [*charts, self.locs(), self.violations(), self.solve_times()]

    def commitment(self) -> list[Chart]:
        if not self.case.committable:
            return []
        planned, settled = (self.folder.scan(f"forward_{name}").collect() for name in ("commitment", "settlement"))
        ran, whole_day = (self._own(name).collect() if self.result else None for name in ("commitment", "settlement"))
        pricing = self.folder.request.options.pricing
        return [who_ran_when(self.case, planned, ran), uplift(settled, whole_day, pricing)]

    def prices(self) -> Chart:
        spread = {"mean": pl.mean("energy"), "low": pl.min("lmp"), "high": pl.max("lmp")}
        forward = self._where_trading(self.folder.scan("forward_prices"), forecast_series(self.case), spread)
        realtime = self._where_trading(self._own("prices"), self._actual, spread)
        traces = [*self._band(realtime), self._steps(self.view.name, realtime["mean"], COLOURS[0])]
        if self.result:
            traces.append(self._steps("forward", forward["mean"], COLOURS[1], "dot"))
        shown = traces if len(self.case.buses) > 1 else traces[2:]
        return Chart("Prices", "The mean of the buses' prices, weighted by load.", shown, over_time("$/MWh"))

    def zone_prices(self) -> list[Chart]:
        if not self.view.has("zone_prices"):
            return []
        prices, zones = self._own("zone_prices").collect(), self.case.zones
        traces = [
            self._steps(zone, prices.filter(zone=zone)["lmp"], colour)
            for zone, colour in zip(zones, COLOURS, strict=False)
        ]
        note = f"{self.market}, weighted by forecast load."
        if len(zones) > len(COLOURS):
            note += f" These are the first {len(COLOURS)} of {len(zones):,}."
        return [Chart("Prices by zone", note, traces, over_time("$/MWh", showlegend=True))]

    def dispatch(self, dispatch: pl.DataFrame) -> Chart:
        mw = dispatch["mw"].to_numpy().reshape(-1, len(self.case.resources))
        kinds = [kind for kind in resource_kinds_of(self.case) if kind.elements]
        by_kind: dict[str, Floats] = {}
        for kind in (kind for kind in kinds if kind.party == "producers"):
            labels = np.array([fuel_of(label) for label in kind.chart_labels()])
            for label in dict.fromkeys(labels.tolist()):
                by_kind[label] = by_kind.get(label, 0) + mw[:, kind.among_resources][:, labels == label].sum(axis=1)
        layers = stacked(by_kind)
        traces = [
            self._area(name, layers[name], colour, "up")
            for name, colour in zip(layers, colours_of(layers), strict=True)
        ]
        served = np.zeros(len(mw))
        for kind in kinds:
            own = mw[:, kind.among_resources]
            if kind.party == "storage":
                traces.append(self._area(f"{kind.table}, discharging", own.clip(0).sum(axis=1), STORAGE_COLOUR, "up"))
                traces.append(
                    self._area(f"{kind.table}, charging", own.clip(None, 0).sum(axis=1), CHARGING_COLOUR, "down")
                )
            elif kind.party == "consumers":
                served -= own.sum(axis=1)
        traces.append(self._steps("load served", served, LOAD_COLOUR))
        return Chart("Dispatch by kind", f"{self.market}. Charging is below zero.", traces, over_time("MW"))

    def stored_energy(self, dispatch: pl.DataFrame) -> Chart:
        if not self.case.storage:
            return Chart("Stored energy", "The case has no storage.")
        initial = sum(unit.initial_mwh for unit in self.case.storage)
        tables = [
            ("real time", dispatch.lazy(), COLOURS[0], "solid"),
            ("guide in force", self._own("guide_storage"), COLOURS[1], "dash"),
        ]
        if self.result["replans"] or self.case.intervals_per_period > 1:
            tables.append(("forward", self.folder.scan("forward_dispatch"), GREY, "dot"))
        traces = []
        for name, table, colour, dash in tables:
            totals = table.group_by("interval").agg(pl.sum("stored_mwh")).sort("interval").collect()["stored_mwh"]
            traces.append(line(name, np.arange(len(totals) + 1) * self.hours, [initial, *totals], colour, dash))
        layout = over_time("MWh", yaxis={"rangemode": "tozero"})
        return Chart("Stored energy", "All storage together, against the guide.", traces, layout)

    def opportunity_costs(self) -> Chart:
        title, costs = "Opportunity costs", self._own("opportunity_costs").collect()
        leaders = self._leaders(costs.lazy(), "resource", pl.col("opportunity_cost").abs(), 6)["resource"]
        if leaders.is_empty():
            return Chart(title, "No ramp, stored energy or fuel has a value in the guide.")
        traces = [
            self._steps(name, costs.filter(resource=name)["opportunity_cost"], colour)
            for name, colour in zip(leaders, COLOURS, strict=False)
        ]
        note = "What one more MWh costs a resource at other times, by the guide. The largest few."
        return Chart(title, note, traces, over_time("$/MWh", showlegend=True))

    def losses(self, dispatch: pl.DataFrame) -> Chart:
        scan = self.folder.scan
        markets = [
            ("real time", dispatch.lazy(), self._own("violations"), COLOURS[0], "solid"),
            ("forward", scan("forward_dispatch"), scan("forward_violations"), COLOURS[1], "dot"),
        ]
        sign = pl.col("kind").replace_strict(BALANCING, default=0)
        traces = []
        for name, injections, violations, colour, dash in markets if self.result else markets[1:]:
            parts = [injections.select("interval", "mw"), violations.select("interval", mw=pl.col("amount") * sign)]
            lost = pl.concat(parts, how="vertical_relaxed").group_by("interval").agg(pl.sum("mw")).sort("interval")
            traces.append(self._steps(name, lost.collect()["mw"].round(6), colour, dash))
        layout = over_time("MW", yaxis={"rangemode": "tozero"})
        return Chart("Losses", "In all lines and links together.", traces, layout)

    def loss_prices(self) -> Chart:
        spread = self._where_trading(self._own("prices"), self._actual, {"low": pl.min("loss"), "high": pl.max("loss")})
        note = "What marginal losses add to the energy price, or take from it."
        return Chart("The loss part of prices", note, self._band(spread), over_time("$/MWh", showlegend=True))

    def locs(self) -> Chart:
        title = "Largest lost opportunity costs"
        locs = self._leaders(self._own("settlement"), "resource", pl.col("loc"))
        if locs.is_empty():
            return Chart(
                title, "Known when the day ends." if self.result["loc"]["total"] is None else "No resource has any."
            )
        note = "What a resource could have gained by ignoring its dispatch."
        return ranking(title, note, locs["resource"].to_list(), locs["total"])

    def violations(self) -> Chart:
        totals = (
            self._own("violations").group_by("kind", "unit", "interval").agg(pl.sum("amount")).sort("kind", "interval")
        )
        traces = [
            {
                "type": "bar",
                "name": f"{text(str(kind).replace('_', ' '))}, {text(str(unit))}",
                "x": numbers((rows["interval"] - 0.5) * self.hours),
                "y": numbers(rows["amount"]),
                "width": self.hours,
                "marker": {"color": colour},
            }
            for ((kind, unit), rows), colour in zip(
                totals.collect().group_by("kind", "unit", maintain_order=True), (RED, *COLOURS), strict=False
            )
        ]
        if not traces:
            return Chart("Violations", "None: all load was served, and every limit and target was met.")
        whole_day = {"range": [0, self.case.intervals * self.hours]}
        layout = over_time("amount", xaxis=whole_day, barmode="stack", showlegend=True)
        return Chart("Violations", "Added up by kind. The violations table names each.", traces, layout)

    def solve_times(self) -> Chart:
        jobs, deadline = self._own("jobs").sort("interval").collect(), self.folder.request.options.deadline
        sp, pp = jobs.filter(kind="sp"), jobs.filter(kind="pp")
        series = [
            ("scheduling (SP)", sp, "total_seconds"),
            ("pricing (PP)", pp, "total_seconds"),
            ("release to both results", pp, "window_seconds"),
        ]
        traces = [
            line(name, (rows["interval"] - 0.5) * self.hours, rows[column], colour)
            for (name, rows, column), colour in zip(series, COLOURS, strict=False)
        ]
        traces.append(line("deadline", [0, self.case.intervals * self.hours], [deadline] * 2, RED, "dash"))
        layout = over_time("seconds", yaxis={"type": "log", "dtick": 1, "tickformat": "~g"})
        return Chart("Solve times", "Each window against the deadline, on a log scale.", traces, layout)

    @cached_property
    def _actual(self) -> TimeSeries:
        return (
            self.folder.request.actual(0).between(0, self.result["intervals"])
            if self.result
            else forecast_series(self.case)
        )

    def _where_trading(self, prices: pl.LazyFrame, series: TimeSeries, figures: dict[str, pl.Expr]) -> pl.DataFrame:
        """By interval, over the buses whose prices mean something."""
        at, bus = nonzero(~trading_buses(self.case, series))
        idle = pl.LazyFrame({"interval": at + 1, "bus": pl.Series(self.case.bus_names).gather(bus)})
        keys = [pl.col("interval").cast(pl.Int64), pl.col("bus").cast(pl.String)]
        trading = prices.join(idle, on=keys, how="anti") if len(at) else prices
        return trading.group_by("interval").agg(**figures).sort("interval").collect()

    def _band(self, spread: pl.DataFrame) -> list[Trace]:
        band = {"line": {"width": 0, "shape": "hv"}, "fillcolor": "rgba(0,114,178,0.16)"}
        return [
            self._steps("lowest bus", spread["low"], COLOURS[0]) | band | {"showlegend": False},
            self._steps(f"{self.view.name}, lowest to highest bus", spread["high"], COLOURS[0])
            | band
            | {"fill": "tonexty"},
        ]

    @staticmethod
    def _leaders(table: pl.LazyFrame, label: str, size: pl.Expr, count: int = LEADERS) -> pl.DataFrame:
        totals = table.group_by(label).agg(total=size.sum()).filter(pl.col("total") > 1e-4)
        return totals.sort(-pl.col("total"), pl.col(label)).head(count).collect()

    def _steps(self, name: str, values: Floats | pl.Series, colour: str, dash: str = "solid") -> Trace:
        return steps(name, values, self.hours, colour, dash)

    def _area(self, name: str, values: Floats, colour: str, stack: str) -> Trace:
        return self._steps(name, values, colour) | {
            "stackgroup": stack,
            "fillcolor": colour,
            "line": {"width": 0, "shape": "hv", "color": colour},
        }
