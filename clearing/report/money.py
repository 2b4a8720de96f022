"""Who paid, and who was paid."""

from typing import Any

import polars as pl

from clearing.resources.kinds import RESOURCE_KINDS
from clearing.results.market_view import MarketView
from clearing.results.text import TextTable
from clearing.words import dollars, number

FORWARD, REAL_TIME, TOTAL = "forward", "real time", "both"
RESERVES, LINKS, LOSSES = "Loads, for reserves", "Links, for their hurdle prices", "The operator: loss surplus"
RENT, CONSTRAINT_RENT = "The operator: congestion rent", "The operator: constraints' rent"
VARIABLES, OWNERS = "Variables", "Other owners of constraints"
BILL = {
    "energy": "Energy",
    "reserves": "Reserves",
    "constraints": "Constraints",
    "uplift": "Make-whole",
    "total": "Total",
}

Payments = dict[str, dict[str, float]]  # by market and party: what it receives


def payments(market: MarketView) -> Payments:
    """The markets are told apart only where the folder has what that takes."""
    if not market.has("settlement"):
        return {}
    settled, result = market.scan("settlement").collect(), market.result
    if result is None:
        return {FORWARD: forward} if (forward := _forward(market, settled, "amount")) else {}
    both = _by_party(market, settled, pl.col("forward_amount") + pl.col("realtime_amount"))
    both |= _others(result["reserve_payments"], result | result["surplus"])
    both[CONSTRAINT_RENT] = result["surplus"].get("constraint_rent", 0) - both[OWNERS]
    both[RENT] = result["surplus"]["congestion_rent"]
    forward = _forward(market.forward(), settled, "forward_amount")
    if not forward or market.intervals < market.forward().intervals:
        return {TOTAL: both}
    return {FORWARD: forward, REAL_TIME: {party: both[party] - forward[party] for party in both}, TOTAL: both}


def payment_table(market: MarketView, paid: Payments) -> TextTable:
    parties = [party for party in next(iter(paid.values())) if party == RENT or any(c[party] for c in paid.values())]
    labels = {} if market.case.lines or market.case.links else {RENT: "The operator"}
    rows = [[labels.get(party, party), *(number(column[party], 2) for column in paid.values())] for party in parties]
    rows.append(["Total", *(number(sum(column.values()), 2) for column in paid.values())])
    note = "A minus means that it paid."
    if make_whole := (market.result or market.source.summary["forward"]).get("make_whole"):
        note += f" Make-whole payments of {dollars(make_whole)} are owed besides."
    return TextTable("Who paid, and who was paid", ["", *(f"{name}, $" for name in paid)], rows, note, has_total=True)


def bill_tables(market: MarketView) -> list[TextTable]:
    """What all loads paid together. The first two releases wrote no bills."""
    if not market.has("bills") or not market.case.loads:
        return []
    loads = market.scan("bills").filter(pl.col("resource").is_in([load.name for load in market.case.loads]))
    paid = loads.select(-pl.sum(*BILL)).collect().row(0, named=True)
    mwh = (market.result or market.source.summary["forward"])["load_mwh"]
    rows = [
        [label, number(paid[part], 2), number(paid[part] / mwh, 2) if mwh else "–"]
        for part, label in BILL.items()
        if paid[part] or part in ("energy", "total")
    ]
    note = "Loads carry the cost of reserves and of make-whole payments, by their MWh."
    return [TextTable("The loads' whole bill", ["", "$", "$/MWh"], rows, note, has_total=True)]


def _forward(market: MarketView, settled: pl.DataFrame, column: str) -> dict[str, float] | None:
    case, reserves, rent = market.case, 0.0, 0.0
    if (case.reserves or case.constraints) and (case.is_chained or not market.has_detail):
        return None  # the tables are too long, or are not there
    if case.constraint_names:
        unowned = set(case.constraint_names) - {each.name for each in case.constraints if each.owner}
        rent = -market.trades().filter(pl.col("product").is_in(unowned)).select(pl.sum("amount")).collect().item()
    if case.reserves:
        reserves = market.scan("reserves").select((pl.col("mw") * pl.col("price")).sum()).collect().item()
    paid = _by_party(market, settled, pl.col(column))
    paid |= _others(reserves * market.hours, market.source.summary["forward"]) | {CONSTRAINT_RENT: rent}
    return paid | {RENT: -sum(paid.values())}


def _by_party(market: MarketView, settled: pl.DataFrame, amount: pl.Expr) -> dict[str, float]:
    amounts = settled.select(amount).to_series().to_numpy()
    tables = [kind.table for kind in RESOURCE_KINDS]
    parts = {table.capitalize(): market.case.among_resources(table) for table in tables}
    parts[VARIABLES] = slice(len(market.case.resources), len(market.case.resources) + len(market.case.variables))
    parts[OWNERS] = slice(parts[VARIABLES].stop, None)
    return {party: float(amounts[accounts].sum()) for party, accounts in parts.items()}


def _others(reserve_payments: float, figures: dict[str, Any]) -> dict[str, float]:
    """The first release had neither losses nor hurdle prices."""
    return {RESERVES: -reserve_payments, LINKS: figures.get("link_cost", 0), LOSSES: figures.get("loss_surplus", 0)}
