"""The charts of one cleared day. Each shows totals or a few leaders, so that its size does not grow with the case."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats, nonzero
from clearing.case.clock import clock_of
from clearing.case.day import forecast_day
from clearing.case.islands import trading_buses
from clearing.case.schema import resource_kinds_of
from clearing.report.charts import COLOURS, GREY, RED, Chart, Trace, axes, line, numbers, ranking, text
from clearing.report.commitment import uplift, who_ran_when
from clearing.resources.day import Day
from clearing.results.names import KEY
from clearing.results.reading import ResultFolder

LEADERS = 10
BALANCING = {"unmet_balance": 1, "unabsorbed_balance": -1, "surplus": -1}  # violations that inject or withdraw


class DayCharts:
    def __init__(self, folder: ResultFolder, result: dict[str, Any] | None) -> None:
        """With no `result`, they show the forward market."""
        self.folder, self.result, self.case = folder, result or {}, folder.request.case
        self.market = "Real time" if result else "The forward market"
        self.hours = self.case.interval_minutes / 60
        clock = clock_of(self.case)
        self.x_title = f"hours from {clock.label(0).replace('T', ' ')}" if clock else "hours from the start"

    def all(self) -> list[Chart]:
        if self.folder.request.options.tables == "summary":
            return [self.locs()] if self.result else []
        dispatch = self._own("dispatch").select("interval", "resource", "mw", "stored_mwh").collect()
        charts = [self.prices(), self.dispatch(dispatch), *self.commitment()]
        if self.result:
            charts += [self.stored_energy(dispatch), self.opportunity_costs()]
        charts.append(self.congestion())
        if self.case.contingencies:
            charts.append(self.contingencies())
        if self.case.has_losses:
            charts.append(self.losses(dispatch))
        if self.case.has_quadratic_losses:
            charts.append(self.loss_prices())
        return (
            [*charts, self.locs(), self.violations(), self.solve_times()]
            if self.result
            else [*charts, self.violations()]
        )

    def commitment(self) -> list[Chart]:
        if not self.case.committable:
            return []
        planned, settled = (self.folder.scan(f"forward_{name}").collect() for name in ("commitment", "settlement"))
        ran, whole_day = (self._own(name).collect() if self.result else None for name in ("commitment", "settlement"))
        pricing = self.folder.request.options.pricing
        return [who_ran_when(self.case, planned, ran, self.x_title), uplift(settled, whole_day, pricing)]

    def prices(self) -> Chart:
        spread = {"mean": pl.mean("energy"), "low": pl.min("lmp"), "high": pl.max("lmp")}
        forward = self._where_trading(self.folder.scan("forward_prices"), forecast_day(self.case), spread)
        realtime = self._where_trading(self._own("prices"), self._actual, spread)
        traces = [*self._band(realtime), self._steps(self._name, realtime["mean"], COLOURS[0])]
        if self.result:
            traces.append(self._steps("forward", forward["mean"], COLOURS[1], "dot"))
        shown = traces if len(self.case.buses) > 1 else traces[2:]
        return Chart("Prices", "The energy price: the mean LMP, weighted by load.", shown, axes(self.x_title, "$/MWh"))

    def dispatch(self, dispatch: pl.DataFrame) -> Chart:
        mw = dispatch["mw"].to_numpy().reshape(-1, len(self.case.resources))
        kinds = [kind for kind in resource_kinds_of(self.case) if kind.elements]
        by_kind: dict[str, Floats] = {}
        for kind in (kind for kind in kinds if kind.party == "producers"):
            labels = np.array(kind.chart_labels())
            for label in dict.fromkeys(labels.tolist()):
                by_kind[label] = by_kind.get(label, 0) + mw[:, kind.among_resources][:, labels == label].sum(axis=1)
        ranked = sorted((kind for kind in by_kind if by_kind[kind].any()), key=lambda kind: -by_kind[kind].sum())
        layers = [(kind, by_kind[kind]) for kind in ranked[: len(COLOURS) - 2]]
        if rest := ranked[len(COLOURS) - 2 :]:
            layers.append(("all other kinds", np.sum([by_kind[kind] for kind in rest], axis=0)))
        traces = [
            self._area(name, values, colour, "up") for (name, values), colour in zip(layers, COLOURS, strict=False)
        ]
        served = np.zeros(len(mw))
        for kind in kinds:
            own = mw[:, kind.among_resources]
            if kind.party == "storage":
                traces.append(self._area(f"{kind.table}, discharging", own.clip(0).sum(axis=1), COLOURS[-1], "up"))
                traces.append(self._area(f"{kind.table}, charging", own.clip(None, 0).sum(axis=1), "#adb5bd", "down"))
            elif kind.party == "consumers":
                served -= own.sum(axis=1)
        traces.append(self._steps("load served", served, "#111111"))
        return Chart("Dispatch by kind", f"{self.market}. Charging is below zero.", traces, axes(self.x_title, "MW"))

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
        layout = axes(self.x_title, "MWh", yaxis={"rangemode": "tozero"})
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
        return Chart(title, note, traces, axes(self.x_title, "$/MWh", showlegend=True))

    def congestion(self) -> Chart:
        rents = self._leaders(self._own("flows"), "line", (pl.col("shadow_price") * pl.col("mw")).abs() * self.hours)
        if rents.is_empty():
            return Chart("Congestion", "No limit in the network has a price.")
        note = f"{self.market}: shadow price × flow over the day. The largest few."
        return ranking("Congestion", note, rents["line"].to_list(), rents["total"], "$")

    def contingencies(self) -> Chart:
        title, keys = "Binding contingencies", ["line", "contingency"]
        rent = (pl.col("shadow_price") * pl.col("mw")).abs() * self.hours
        rents = self._leaders(self._own("contingency_flows"), keys, rent)
        if rents.is_empty():
            return Chart(title, "No limit after a contingency has a price.")
        note = f"The line that would overload, after which contingency. {self.market}: shadow price × flow."
        return ranking(title, note, [f"{line} after {lost}" for line, lost in rents[keys].rows()], rents["total"], "$")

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
        layout = axes(self.x_title, "MW", yaxis={"rangemode": "tozero"})
        return Chart("Losses", "In all lines and links together.", traces, layout)

    def loss_prices(self) -> Chart:
        spread = self._where_trading(self._own("prices"), self._actual, {"low": pl.min("loss"), "high": pl.max("loss")})
        note = "What marginal losses add to the energy price, or take from it."
        return Chart("The loss part of prices", note, self._band(spread), axes(self.x_title, "$/MWh", showlegend=True))

    def locs(self) -> Chart:
        title, locs = (
            "Largest lost opportunity costs",
            self._leaders(self._own("settlement"), "resource", pl.col("loc")),
        )
        if locs.is_empty():
            return Chart(
                title, "Known when the day ends." if self.result["loc"]["total"] is None else "No resource has any."
            )
        note = "What a resource could have gained by ignoring its dispatch."
        return ranking(title, note, locs["resource"].to_list(), locs["total"], "$")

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
        layout = axes(self.x_title, "amount", xaxis=whole_day, barmode="stack", showlegend=True)
        return Chart("Violations", "Added up by kind. The violations table names each.", traces, layout)

    def solve_times(self) -> Chart:
        jobs, deadline = self._own("jobs").sort("interval").collect(), self.folder.request.options.deadline
        sp, pp = jobs.filter(kind="sp"), jobs.filter(kind="pp")
        series = [
            ("SP job", sp, "total_seconds"),
            ("PP job", pp, "total_seconds"),
            ("release to both results", pp, "window_seconds"),
        ]
        traces = [
            line(name, (rows["interval"] - 0.5) * self.hours, rows[column], colour)
            for (name, rows, column), colour in zip(series, COLOURS, strict=False)
        ]
        traces.append(line("deadline", [0, self.case.intervals * self.hours], [deadline] * 2, RED, "dash"))
        layout = axes(self.x_title, "seconds", yaxis={"type": "log", "dtick": 1, "tickformat": "~g"})
        return Chart("Solve times", "Each window against the deadline, on a log scale.", traces, layout)

    @cached_property
    def _actual(self) -> Day:
        return (
            self.folder.request.actual(0).between(0, self.result["intervals"])
            if self.result
            else forecast_day(self.case)
        )

    @property
    def _name(self) -> str:
        return "real time" if self.result else "forward"

    def _where_trading(self, prices: pl.LazyFrame, day: Day, figures: dict[str, pl.Expr]) -> pl.DataFrame:
        """By interval, over the buses whose prices mean something."""
        at, bus = nonzero(~trading_buses(self.case, day))
        idle = pl.LazyFrame({"interval": at + 1, "bus": pl.Series(self.case.bus_names).gather(bus)})
        keys = [pl.col("interval").cast(pl.Int64), pl.col("bus").cast(pl.String)]
        trading = prices.join(idle, on=keys, how="anti") if len(at) else prices
        return trading.group_by("interval").agg(**figures).sort("interval").collect()

    def _band(self, spread: pl.DataFrame) -> list[Trace]:
        band = {"line": {"width": 0, "shape": "hv"}, "fillcolor": "rgba(0,114,178,0.16)"}
        return [
            self._steps("lowest bus", spread["low"], COLOURS[0]) | band | {"showlegend": False},
            self._steps(f"{self._name}, lowest to highest bus", spread["high"], COLOURS[0])
            | band
            | {"fill": "tonexty"},
        ]

    def _own(self, table: str) -> pl.LazyFrame:
        if not self.result:
            return self.folder.scan(f"forward_{table}")
        rows = self.folder.scan(table)
        return (
            rows
            if len(self.folder.summary["results"]) == 1
            else rows.filter(**{part: self.result[part] for part in KEY})
        )

    @staticmethod
    def _leaders(table: pl.LazyFrame, label: str | list[str], size: pl.Expr, count: int = LEADERS) -> pl.DataFrame:
        totals = table.group_by(label).agg(total=size.sum()).filter(pl.col("total") > 1e-4)
        return totals.sort(-pl.col("total"), pl.col(label)).head(count).collect()

    def _steps(self, name: str, values: Floats | pl.Series, colour: str, dash: str = "solid") -> Trace:
        return line(name, np.arange(len(values) + 1) * self.hours, [*values, values[-1]], colour, dash, "hv")

    def _area(self, name: str, values: Floats, colour: str, stack: str) -> Trace:
        return self._steps(name, values, colour) | {
            "stackgroup": stack,
            "fillcolor": colour,
            "line": {"width": 0, "shape": "hv", "color": colour},
        }
