"""Which limits had a price, and how their rents lead to the congestion rent of the summary."""

import polars as pl

from clearing.case.case import Case
from clearing.report.charts import Chart, ranking
from clearing.report.money import FORWARD, REAL_TIME, RENT, TOTAL, Payments
from clearing.results.market_view import MarketView
from clearing.results.text import TextTable
from clearing.words import counted, number, short

LEADERS = 10
CENT = 0.005


def congestion_charts(market: MarketView) -> list[Chart]:
    ends, where = _ends(market.case), "in real time" if market.result else "in the forward market"
    rents = _rents(market, "line").filter(pl.col("rent").abs() > CENT).head(LEADERS)
    lines, note = rents["line"].to_list(), f"Shadow price × flow {where}, contingencies included. The largest few."
    charts = [
        ranking("Congestion", note, lines, rents["rent"], [ends.get(line, "") for line in lines])
        if lines
        else Chart("Congestion", "No limit in the network has a price.")
    ]
    if not market.case.contingencies:
        return charts
    title = "Binding contingencies"
    rents = _rents(market, "line", "contingency").drop_nulls().filter(pl.col("rent").abs() > CENT).head(LEADERS)
    if rents.is_empty():
        return [*charts, Chart(title, "No limit after a contingency has a price.")]
    names = [f"{line} after {lost}" for line, lost in rents["line", "contingency"].rows()]
    note = f"The line that would overload, after which contingency. Shadow price × flow {where}."
    return [*charts, ranking(title, note, names, rents["rent"], [ends.get(line, "") for line in rents["line"]])]


def rent_tables(market: MarketView, paid: Payments) -> list[TextTable]:
    """None unless both markets cover the same intervals, and there is a rent."""
    if FORWARD not in paid or not market.has_detail or not (market.case.lines or market.case.links):
        return []
    rents = {each.name: _rents(each, "line") for each in reversed(market.markets)}
    totals = {name: float(table["rent"].sum()) for name, table in rents.items()}
    if all(abs(amount) < CENT for amount in (*totals.values(), *(column[RENT] for column in paid.values()))):
        return []
    return [_by_line(market.case, rents), _reconciled(totals, paid)]


def _by_line(case: Case, rents: dict[str, pl.DataFrame]) -> TextTable:
    sizes = pl.concat(rents.values()).group_by("line").agg(pl.col("rent").abs().sum())
    lines, ends = sizes.sort(-pl.col("rent"), "line")["line"].to_list(), _ends(case)
    groups = [([line, ends.get(line, "")], [line]) for line in lines[:LEADERS]]
    if len(lines) > LEADERS:
        groups.append(([counted(len(lines) - LEADERS, "other"), ""], lines[LEADERS:]))
    rows = []
    for labels, members in (*groups, (["Total", ""], lines)):
        cells = list(labels)
        for table in rents.values():
            own = table.filter(pl.col("line").is_in(members))
            cells += [short(own["hours"].item() if len(own) else 0) if members == labels[:1] else ""]
            cells += [number(float(own["rent"].sum()), 2)]
        rows.append(cells)
    header = ["limit", "from → to", *(f"{name}, {unit}" for name in rents for unit in ("hours", "$"))]
    note = "For how long each limit had a price, and its shadow price × its whole flow."
    return TextTable("Congestion by line", header, rows, note, text_columns=2, has_total=True)


def _reconciled(limits: dict[str, float], paid: Payments) -> TextTable:
    forward = paid[FORWARD][RENT]
    rows = {"Forward: shadow price × flow": limits["forward"]}
    if abs(other := forward - limits["forward"]) > CENT:
        rows["Forward: all else, such as phase shifters, violations and constraints on flows"] = other
    if REAL_TIME not in paid:
        rows["Congestion rent"] = forward
    else:
        rows["Real time: shadow price × the whole flow"] = limits["real time"]
        rows["Real time: less the flow that earlier trades had sold"] = paid[REAL_TIME][RENT] - limits["real time"]
        rows["Congestion rent, as in the summary"] = paid[TOTAL][RENT]
    note = "Real time settles only changes in flow. What was already sold is worked out as the remainder."
    cells = [[label, number(amount, 2)] for label, amount in rows.items()]
    return TextTable(
        "From the lines to the congestion rent", ["", "$"], cells, note if REAL_TIME in paid else "", has_total=True
    )


def _rents(market: MarketView, *keys: str) -> pl.DataFrame:
    """The largest first."""
    priced = market.limits().filter(pl.col("shadow_price").abs() > 1e-7)
    rent = (pl.col("shadow_price") * pl.col("mw")).sum() * market.hours
    totals = priced.group_by(keys).agg(rent=rent, hours=pl.n_unique("interval") * market.hours)
    return totals.sort(-pl.col("rent").abs(), *keys).collect()


def _ends(case: Case) -> dict[str, str]:
    return {branch.name: f"{branch.from_bus} → {branch.to_bus}" for branch in (*case.lines, *case.links)}
