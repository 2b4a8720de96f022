"""Which constraints had a price, and what they were worth."""

import numpy as np
import polars as pl

from clearing.explaining.constraint import described, priced_constraints
from clearing.explaining.phrases import per_unit
from clearing.report.charts import COLOURS, Chart, over_time, steps
from clearing.results.market_view import MarketView
from clearing.results.text import TextTable
from clearing.words import counted, number, short

LEADERS = 10


def constraint_charts(market: MarketView) -> list[Chart]:
    if not market.case.constraint_names:
        return []
    title, rows = "Constraints' shadow prices", [priced_constraints(each).collect() for each in market.markets]
    if not (names := _dearest_first(rows)):
        return [Chart(title, "No constraint has a price.")]
    traces = []
    for name, colour in zip(names, COLOURS, strict=False):
        for each, own, dash in zip(market.markets, rows, ("solid", "dot"), strict=False):
            prices, priced = np.zeros(each.intervals), own.filter(constraint=name)
            prices[priced["interval"].to_numpy() - 1] = priced["shadow_price"].to_numpy()
            trace = steps(name if each is market else f"{name}, forward", prices, market.hours, colour, dash)
            traces.append(trace | {"legendgroup": colour, "showlegend": each is market})
    note = "Above zero at a max, and below it at a min."
    if market.result:
        note += " Dotted lines are the forward market's."
    if len(names) > len(COLOURS):
        note += f" These are the dearest {len(COLOURS)} of {len(names):,}."
    return [Chart(title, note, traces, over_time("$ for each unit", showlegend=True))]


def constraint_tables(market: MarketView) -> list[TextTable]:
    if not market.case.constraint_names or not market.has_detail:
        return []
    by_market = {each.name: priced_constraints(each).collect() for each in reversed(market.markets)}
    names, own = _dearest_first(list(by_market.values())), {each.name: each for each in market.case.constraints}
    rows = []
    for name in names[:LEADERS]:
        cells, about = [name], described(own.get(name))
        for table in by_market.values():
            priced = table.filter(constraint=name)
            highest = max(priced["shadow_price"], key=abs, default=0)
            cells += [
                short(len(priced) * market.hours),
                per_unit(highest, **about),
                number(float(priced["worth"].sum()), 2),
            ]
        rows.append(cells)
    header = ["constraint", *(f"{name}, {part}" for name in by_market for part in ("hours", "highest price", "$"))]
    note = "For how long each had a price, and its shadow price × its whole value."
    if len(names) > LEADERS:
        note += f" {counted(len(names) - LEADERS, 'smaller one')} had a price too."
    return [TextTable("What constraints cost", header, rows, note)] if rows else []


def _dearest_first(tables: list[pl.DataFrame]) -> list[str]:
    """By their worth or, as for a limit of 0, by their prices."""
    both = pl.concat(table.select("constraint", "worth", "shadow_price") for table in tables)
    sizes = both.group_by("constraint").agg(pl.col("worth", "shadow_price").abs().sum())
    return sizes.sort(-pl.col("worth"), -pl.col("shadow_price"), "constraint")["constraint"].to_list()
