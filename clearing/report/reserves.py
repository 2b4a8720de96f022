"""What reserves were priced at, and what they cost."""

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.report.charts import COLOURS, Chart, over_time, steps
from clearing.results.market_view import MarketView
from clearing.results.text import TextTable
from clearing.words import number, short


def reserve_charts(market: MarketView) -> list[Chart]:
    if not market.case.reserves:
        return []
    traces, by_market = [], [_prices(each) for each in market.markets]
    dearest = sorted(by_market[0], key=lambda name: -sum(prices[name].mean() for prices in by_market))
    priced = [name for name in dearest if any(prices[name].any() for prices in by_market)]
    for name, colour in zip(priced, COLOURS, strict=False):
        traces.append(steps(name, by_market[0][name], market.hours, colour) | {"legendgroup": colour})
        if market.result:
            forward = steps(f"{name}, forward", by_market[1][name], market.hours, colour, "dot")
            traces.append(forward | {"legendgroup": colour, "showlegend": False})
    if not traces:
        return [Chart("Reserve prices", "Every reserve was free: there was room to spare.")]
    note = "For holding one MW ready for an hour."
    if market.result:
        note += " Dotted lines are the forward market's."
    return [Chart("Reserve prices", note, traces, over_time("$/MWh", showlegend=True))]


def reserve_tables(market: MarketView) -> list[TextTable]:
    if not market.case.reserves or not market.has_detail:
        return []
    names, columns = [reserve.name for reserve in market.case.reserves], dict[str, list[str]]()
    prices = {each.name: _prices(each).values() for each in reversed(market.markets)}
    if not any(series.any() for own in prices.values() for series in own):
        return []
    for name, own in prices.items():
        columns[f"{name}, mean $/MWh"] = [*(number(series.mean(), 2) for series in own), ""]
    for label, cost in _costs(market).items():
        columns[label] = [number(amount, 2) for amount in (*(cost.get(name, 0) for name in names), sum(cost.values()))]
    shortages = market.scan("violations").filter(kind="reserve_shortage")
    if short_mwh := _sums(shortages, "element", pl.col("amount") * market.hours):
        columns["short, MWh"] = [*(short(short_mwh.get(name, 0)) for name in names), ""]
    rows = [list(row) for row in zip([*names, "Total"], *columns.values(), strict=True)]
    return [TextTable("What reserves cost", ["reserve", *columns], rows, "Loads pay for them.", has_total=True)]


def _prices(market: MarketView) -> dict[str, Floats]:
    """By reserve. Where providers have prices of their own, it is the highest."""
    prices = {reserve.name: np.zeros(market.intervals) for reserve in market.case.reserves}
    rows = market.scan("reserves").group_by("product", "interval").agg(pl.max("price")).collect()
    for (name,), own in rows.group_by("product"):
        prices[str(name)][own["interval"].to_numpy() - 1] = own["price"].to_numpy()
    return prices


def _costs(market: MarketView) -> dict[str, dict[str, float]]:
    is_done, amount = pl.col("interval") <= market.intervals, pl.col("mw") * pl.col("price") * market.hours
    costs = {"forward, $": _sums(market.forward().scan("reserves").filter(is_done), "product", amount)}
    if market.result:
        names = [reserve.name for reserve in market.case.reserves]
        costs["real time, $"] = _sums(market.trades().filter(pl.col("product").is_in(names)), "product", amount)
        costs["both, $"] = {name: sum(cost.get(name, 0) for cost in costs.values()) for name in names}
    return costs


def _sums(rows: pl.LazyFrame, key: str, amount: pl.Expr) -> dict[str, float]:
    return dict(rows.group_by(key).agg(total=amount.sum()).collect().rows())
