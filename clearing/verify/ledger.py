"""The ledger: each trade against the prices and the quantities of the clearing that made it."""

from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.verify.constraint_trades import check_constraint_trades, check_forward_constraint_trades
from clearing.verify.findings import Findings, grid, positions
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.money import energy_prices
from clearing.verify.tables import MarketTables

CLEARING = ["cleared_at", "interval", "product"]


def check_forward_trades(flows: PowerFlows, trades: pl.DataFrame, found: Findings) -> None:
    found.equal("ledger: cleared_at of a forward trade", trades["cleared_at"], 0)
    _check_amounts(flows.tables, trades, found)
    _check_positions(flows.tables, trades, trades, found)
    check_forward_constraint_trades(flows, trades, found)


def check_ledger(of_forward: PowerFlows, flows: PowerFlows, window: int, found: Findings) -> None:
    realtime = flows.tables
    case, ledger, names = realtime.case, realtime.frames["ledger"], realtime.names("resources")
    forward, later = ledger.filter(pl.col("cleared_at") == 0), ledger.filter(pl.col("cleared_at") != 0)
    check_forward_trades(of_forward, forward, found)
    _check_amounts(realtime, later, found)
    ahead = (realtime.first + later["interval"] - later["cleared_at"]).to_numpy()
    found.at_most("ledger: intervals between a trade and its delivery", abs(2 * ahead - (window - 1)), window - 1)
    check_constraint_trades(of_forward, flows, found)
    delivered = ledger.filter(pl.col("interval") <= len(realtime.series))
    final = delivered.filter(pl.col("cleared_at") == realtime.first + pl.col("interval"))
    _check_positions(realtime, delivered, final, found)
    buses = pl.Series([resource.bus for resource in case.resources]).extend_constant(
        "", len(case.accounts) - len(names)
    )
    buses = buses.gather(positions(ledger, "ledger", "resource", case.accounts))
    ledger = ledger.with_columns(
        bus=pl.when(pl.col("product").is_in(realtime.weights.names)).then(pl.lit("")).otherwise(buses)
    )
    if not len(realtime.frames.get("resource_prices", ())):
        spread = ledger.group_by(*CLEARING, "bus").agg(gap=pl.max("price") - pl.min("price"))
        found.equal("ledger: gap between prices of one clearing at one bus", spread["gap"], 0)
    if realtime.format > 2:
        _check_earlier_windows(realtime, ledger, found)


def _check_amounts(tables: MarketTables, trades: pl.DataFrame, found: Findings) -> None:
    mw, price, hours = trades["mw"].to_numpy(), trades["price"].to_numpy(), tables.series.hours
    rounding = 1e-9 * float((abs(mw) + abs(price)).max(initial=0)) * hours + 1e-6
    found.equal("ledger: amount, against price × MW × hours", trades["amount"], mw * price * hours, slack=rounding)
    positions(trades, "ledger", "product", ["energy", *tables.names("reserves"), *tables.weights.names])


def _check_positions(market: MarketTables, trades: pl.DataFrame, final: pl.DataFrame, found: Findings) -> None:
    """Its `trades` of energy and reserves add up to what it cleared, and the `final` ones have its prices."""
    names = market.names("resources")
    for product in ("energy", *market.names("reserves")):
        what = f"ledger: {'forward ' if market.prefix else ''}{product}"
        totals = trades.filter(product=product).group_by("interval", "resource").agg(pl.col("mw").sum())
        cleared = market.mw if product == "energy" else market.reserve(product, "mw")
        traded = grid(totals, "ledger", "resource", names, "mw", len(cleared), 0)
        found.equal(f"{what} trades, added up", traded, cleared, names)
        rows = final.filter(product=product)
        at = rows["interval"].to_numpy() - 1, positions(rows, "ledger", "resource", names)
        gaps = [abs(rows["price"].to_numpy() - prices[at]) for prices in _prices(market, product)]
        found.equal(f"{what} price, less the published one", np.fmin.reduce(gaps), 0, rows["resource"].to_list())


def _check_earlier_windows(tables: MarketTables, ledger: pl.DataFrame, found: Findings) -> None:
    """The trades that a window made for its later intervals, against what `advisory_prices` says that it cleared."""
    is_early = pl.col("cleared_at").is_between(1, tables.first + pl.col("interval") - 1)
    trades, advisory = ledger.filter(is_early), tables.frames.get("advisory_prices")
    if advisory is None:
        found.equal("ledger: trades of earlier windows, under a method that makes none", len(trades), 0)
        return
    both = trades.join(
        advisory.with_columns(pl.col("bus").fill_null("")), on=[*CLEARING, "bus"], how="left", suffix="_cleared"
    )
    what, names = "ledger: price of an earlier window's trade", _labels(tables, both)
    found.equal(what, both["price"], both["price_cleared"], names)
    advisory = advisory.drop_nulls("bus")  # a constraint's positions are in the ledger only where it has a price
    traded = ledger.group_by(CLEARING).agg(pl.sum("mw"))
    clearings = advisory.select(*CLEARING, "total_mw").unique().join(traded, on=CLEARING, how="full", coalesce=True)
    held = pl.col("mw").fill_null(0).cum_sum().over("interval", "product")
    clearings = clearings.sort(CLEARING).with_columns(held=held).drop_nulls("total_mw")
    what, names = "ledger: the positions after an earlier window, added up", _labels(tables, clearings)
    found.equal(what, clearings["held"], clearings["total_mw"], names, FLOW_MW + 1e-7 * len(tables.case.resources))


def _labels(tables: MarketTables, rows: pl.DataFrame) -> Any:
    label = pl.format("interval {}, cleared at {}: {}", pl.col("interval") + tables.first, "cleared_at", "product")
    return rows.select(label).to_series()


def _prices(market: MarketTables, product: str) -> tuple[Floats, ...]:
    """Each price that a resource may have traded at: (intervals, resources)."""
    return energy_prices(market) if product == "energy" else (market.reserve(product, "price"),)
