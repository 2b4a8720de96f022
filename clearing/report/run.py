"""The report of a run."""

from pathlib import Path

import polars as pl

from clearing.explaining.answering import Answerer
from clearing.explaining.explanation import Question
from clearing.report import markup
from clearing.report.congestion import rent_tables
from clearing.report.constraints import constraint_tables
from clearing.report.day import DayCharts
from clearing.report.days import DaysCharts
from clearing.report.explorer import explorer_data
from clearing.report.money import bill_tables, payment_table, payments
from clearing.report.page import Page, asset
from clearing.report.reserves import reserve_tables
from clearing.report.risk import risk_charts
from clearing.report.study import study_charts
from clearing.report.time_axis import time_axis
from clearing.report.variants import add_differences
from clearing.results.comparison_text import comparison_tables, verdict
from clearing.results.market_view import MarketView
from clearing.results.names import REPORT
from clearing.results.one_day import DayFolder
from clearing.results.paired import of_methods
from clearing.results.paired_text import Paired
from clearing.results.reading import ResultFolder
from clearing.results.risk_text import risk_table
from clearing.results.samples import samples_of
from clearing.results.text import headline

SHOWN_FAILURES = 50
MOST_EXPLAINED_PRICES = 1_000_000  # beyond this, reading the day's tables again would take seconds and gigabytes


def write_report(folder: ResultFolder, name: str = REPORT) -> Path:
    summary, request = folder.summary, folder.request
    page = Page(request.case.name, f"Clearing, run {summary['run']}")
    page.add(markup.facts(headline(summary, request) | verdict(summary["comparison"])))
    if warnings := summary.get("warnings"):
        page.add(markup.prose("Warnings", ["\n".join(f"- {text[0].upper()}{text[1:]}." for text in warnings)]))
    if failures := summary["failures"]:
        items = "\n".join(f"- {failure['error']}" for failure in failures[:SHOWN_FAILURES])
        page.add(markup.prose(f"Failed jobs: {len(failures):,}", [items]))
    if summary["comparison"]:
        _add_scenarios_and_methods(page, folder)
    result = summary["results"][0] if summary["results"] else None
    if request.case.is_chained:
        _add_days(page, folder, MarketView(folder, result))
    elif (result and not request.options.scenarios) or request.options.forward_only:
        _add_day(page, folder, MarketView(folder, result))
    return page.write(folder.path / name)


def _add_scenarios_and_methods(page: Page, folder: ResultFolder) -> None:
    designs = samples_of(folder, with_elements=False)
    if designs and len(designs[0].scenarios) > 1:
        page.add_charts("Risk", risk_charts(folder, designs, page))
        page.add(markup.table(risk_table(designs)))
    page.add_charts("Comparison", study_charts(folder.summary, folder.request.case))
    page.add(*map(markup.table, comparison_tables(folder.summary["comparison"])))
    if len(designs) > 1:
        paired = Paired(of_methods(folder), of_methods=True)
        page.add(markup.heading("Each method against the first"), *map(markup.table, paired.short_table()))
        add_differences(page, paired)


def _add_days(page: Page, folder: ResultFolder, market: MarketView) -> None:
    days, paid = DaysCharts(folder, market.result), payments(market)
    page.add_charts(f"The days {_whose(market)}", days.all())
    page.add(markup.table(days.worst(), "worst-days"))
    tables = [payment_table(market, paid), *bill_tables(market)] if paid else []
    page.add(*map(markup.table, (*tables, *constraint_tables(market))))
    if viewer := days.viewer():
        page.data["days"] = viewer
        page.add(asset("days.html"))


def _add_day(page: Page, folder: ResultFolder, market: MarketView) -> None:
    page.data["clock"] = time_axis(market.case, 0, market.case.intervals)
    page.add_charts(f"The day {_whose(market)}", DayCharts(market).all())
    if paid := payments(market):
        tables = [payment_table(market, paid), *bill_tables(market), *reserve_tables(market)]
        page.add(markup.heading("The money"), markup.grid(map(markup.table, [*tables, *rent_tables(market, paid)])))
        page.add(*map(markup.table, constraint_tables(market)))
    if market.has_detail:
        whole, first = (folder.whole, folder.day.first) if isinstance(folder, DayFolder) else (folder, 0)
        page.data["explorer"] = explorer_data(market, first)
        page.add(markup.heading("A closer look"))
        if market.intervals * len(market.case.bus_names) <= MOST_EXPLAINED_PRICES:
            page.add(_highest_price(market, whole, first))
        page.add(asset("explorer.html"))


def _whose(market: MarketView) -> str:
    if (result := market.result) is None:
        return "in the forward market"
    scenario = f", scenario {result['scenario']}" if market.request.options.scenarios else ""
    return f"under {result['method']}, window {result['window']}{scenario}"


def _highest_price(market: MarketView, whole: ResultFolder, first: int) -> str:
    """Among the buses with load, where there are any. The `market`'s intervals follow `first` others in the `whole`."""
    buses = list({load.bus for load in market.case.loads} or market.case.bus_names)
    prices = market.scan("prices").filter(pl.col("bus").is_in(buses))
    bus, interval = prices.select(pl.col("bus", "interval").get(pl.col("lmp").arg_max())).collect().row(0)
    answer = Answerer(whole).answer(Question(bus, first + interval, forward=market.result is None))
    return markup.prose("Why the highest price was so high", answer.paragraphs)
