"""How prices and unserved energy are spread over a sweep's scenarios, and how sure each mean is."""

import numpy as np
import polars as pl

from clearing.report.charts import COLOURS, Chart, axes, line, over_time, steps
from clearing.report.page import Page
from clearing.report.time_axis import time_axis
from clearing.results.measures import MEASURES
from clearing.results.reading import ResultFolder
from clearing.results.samples import Samples

MOST_POINTS, MOST_PRICES = 200, 20_000_000


def risk_charts(folder: ResultFolder, designs: list[Samples], page: Page) -> list[Chart]:
    charts = [_exceeded(designs, "mean_price", "Mean price"), _exceeded(designs, "unserved_mwh", "Unserved energy")]
    request = folder.request
    if request.options.tables == "all" and not request.case.is_chained:
        page.data["clock"] = time_axis(request.case, 0, request.case.intervals)
        charts.insert(0, _prices_over_time(folder, designs[0]))
    return charts


def _exceeded(designs: list[Samples], name: str, title: str) -> Chart:
    traces = []
    for own, colour in zip(designs, COLOURS, strict=False):
        values = np.sort(own.of(name))[::-1]
        at = np.unique(np.linspace(0, len(values) - 1, MOST_POINTS).astype(int))
        traces.append(line(own.label, [*100 * at / len(values), 100], values[[*at, -1]], colour, shape="hv"))
    if not any(np.nan_to_num(own.of(name)).any() for own in designs):
        return Chart(title, "There is none in any scenario.")
    layout = axes("% of the scenarios", MEASURES[name].unit, showlegend=True, meta={"keeps_spikes": True})
    return Chart(title, "Of each scenario, from the highest to the lowest.", traces, layout)


def _prices_over_time(folder: ResultFolder, own: Samples) -> Chart:
    case = folder.request.case
    buses = list({load.bus for load in case.loads} or case.bus_names)
    scenarios = own.scenarios[: max(MOST_PRICES // (case.intervals * len(case.bus_names)), 2)]
    rows = folder.scan("prices").filter(pl.col("scenario").is_in(scenarios), method=own.method, window=own.window)
    means = rows.filter(pl.col("bus").is_in(buses)).group_by("interval", "scenario").agg(pl.mean("energy"))
    prices = means.sort("interval").collect(engine="streaming")["energy"].to_numpy().reshape(case.intervals, -1)
    low, median, high = np.percentile(prices, [5, 50, 95], axis=1)
    hours, band = case.interval_minutes / 60, {"line": {"width": 0, "shape": "hv"}, "fillcolor": "rgba(0,114,178,0.16)"}
    traces = [
        steps("5%", low, hours, COLOURS[0]) | band | {"showlegend": False},
        steps("5% to 95%", high, hours, COLOURS[0]) | band | {"fill": "tonexty"},
        steps("median", median, hours, COLOURS[0]),
    ]
    which = "the" if len(scenarios) == len(own.scenarios) else f"the first {len(scenarios):,}"
    note = f"Real time's energy price under {own.method}, over {which} scenarios."
    return Chart("Prices through the day", note, traces, over_time("$/MWh", showlegend=True))
