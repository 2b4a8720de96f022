"""The report: one HTML file that needs no network."""

from collections.abc import Iterator
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from string import Template
from typing import Any

import polars as pl

from clearing.explaining.answering import Answerer
from clearing.explaining.explanation import Question
from clearing.report import markup
from clearing.report.charts import Chart
from clearing.report.congestion import rent_tables
from clearing.report.constraints import constraint_tables
from clearing.report.day import DayCharts
from clearing.report.days import DaysCharts
from clearing.report.explorer import explorer_data
from clearing.report.money import payment_table, payments
from clearing.report.reserves import reserve_tables
from clearing.report.study import study_charts
from clearing.report.time_axis import time_axis
from clearing.results.comparison_text import comparison_tables, verdict
from clearing.results.market_view import MarketView
from clearing.results.one_day import DayFolder
from clearing.results.reading import ResultFolder
from clearing.results.text import headline

SHOWN_FAILURES = 50
MOST_EXPLAINED_PRICES = 1_000_000  # beyond this, reading the day's tables again would take seconds and gigabytes
SCRIPTS = ("draw.js", "days.js", "map.js", "explorer.js")


def write_report(folder: ResultFolder, name: str = "report.html") -> Path:
    page = _Page(folder)
    body = "\n".join(page.body())
    # Importing plotly would cost more time than the rest of the report; only its JavaScript is needed.
    library = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    text = Template(_asset("page.html")).substitute(
        title=escape(folder.request.case.name),
        run=escape(folder.summary["run"]),
        style=_asset("page.css"),
        body=body,
        data=markup.as_data(page.data),
        plotly=library.read_text(encoding="utf-8"),
        script="\n".join(map(_asset, SCRIPTS)),
    )
    path = folder.path / name
    partial = path.with_name(f".{name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class _Page:
    """Its `data`, which the scripts read, grows as its body is made."""

    def __init__(self, folder: ResultFolder) -> None:
        self.folder, self.summary, self.request = folder, folder.summary, folder.request
        self.data: dict[str, Any] = {"figures": []}

    def body(self) -> Iterator[str]:
        summary, options = self.summary, self.request.options
        yield markup.facts(headline(summary, self.request) | verdict(summary["comparison"]))
        if warnings := summary.get("warnings"):
            yield markup.prose("Warnings", ["\n".join(f"- {text[0].upper()}{text[1:]}." for text in warnings)])
        if failures := summary["failures"]:
            items = "\n".join(f"- {failure['error']}" for failure in failures[:SHOWN_FAILURES])
            yield markup.prose(f"Failed jobs: {len(failures):,}", [items])
        if summary["comparison"]:
            yield from (
                markup.heading("Comparison"),
                markup.grid(self._cards(study_charts(summary, self.request.case))),
            )
            yield from map(markup.table, comparison_tables(summary["comparison"]))
        result = summary["results"][0] if summary["results"] else None
        if self.request.case.is_chained:
            yield from self._days(MarketView(self.folder, result))
        elif (result and not options.scenarios) or options.forward_only:
            yield from self._day(MarketView(self.folder, result))

    def _days(self, market: MarketView) -> Iterator[str]:
        days, paid = DaysCharts(self.folder, market.result), payments(market)
        yield markup.heading(f"The days {self._whose(market)}")
        yield markup.grid(self._cards(days.all()))
        yield markup.table(days.worst(), "worst-days")
        if paid:
            yield markup.table(payment_table(market, paid))
        yield from map(markup.table, constraint_tables(market))
        if viewer := days.viewer():
            self.data["days"] = viewer
            yield _asset("days.html")

    def _day(self, market: MarketView) -> Iterator[str]:
        self.data["clock"] = time_axis(market.case, 0, market.case.intervals)
        yield markup.heading(f"The day {self._whose(market)}")
        yield markup.grid(self._cards(DayCharts(market).all()))
        if paid := payments(market):
            tables = [payment_table(market, paid), *reserve_tables(market), *rent_tables(market, paid)]
            tables += constraint_tables(market)
            yield from (markup.heading("The money"), markup.grid(map(markup.table, tables)))
        if market.has_detail:
            folder = self.folder
            whole, first = (folder.whole, folder.day.first) if isinstance(folder, DayFolder) else (folder, 0)
            self.data["explorer"] = explorer_data(market, first)
            yield markup.heading("A closer look")
            if market.intervals * len(market.case.bus_names) <= MOST_EXPLAINED_PRICES:
                yield _highest_price(market, whole, first)
            yield _asset("explorer.html")

    def _whose(self, market: MarketView) -> str:
        if (result := market.result) is None:
            return "in the forward market"
        scenario = f", scenario {result['scenario']}" if self.request.options.scenarios else ""
        return f"under {result['method']}, window {result['window']}{scenario}"

    def _cards(self, charts: list[Chart]) -> Iterator[str]:
        for chart in charts:
            yield markup.card(chart, len(self.data["figures"]))
            self.data["figures"].append({"data": chart.traces, "layout": chart.layout})


def _highest_price(market: MarketView, whole: ResultFolder, first: int) -> str:
    """Among the buses with load, where there are any. The `market`'s intervals follow `first` others in the `whole`."""
    buses = list({load.bus for load in market.case.loads} or market.case.bus_names)
    prices = market.scan("prices").filter(pl.col("bus").is_in(buses))
    bus, interval = prices.select(pl.col("bus", "interval").get(pl.col("lmp").arg_max())).collect().row(0)
    answer = Answerer(whole).answer(Question(bus, first + interval, forward=market.result is None))
    return markup.prose("Why the highest price was so high", answer.paragraphs)


def _asset(name: str) -> str:
    return (Path(__file__).with_name("assets") / name).read_text(encoding="utf-8")
