"""The data behind the views of any one bus, resource or line, and behind the map."""

from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.report.packing import packed
from clearing.resources.kinds import RESOURCE_KINDS
from clearing.results.market_view import MarketView

MOST_CELLS = 650_000  # of one series for all buses, resources or lines: 2,000 buses at five minutes fit
MOST_BYTES = 4_000_000
ENDS = ("from_bus", "to_bus")
ACCOUNTS = {
    "amount": "received",
    "forward_amount": "received in the forward market",
    "realtime_amount": "received in real time",
    "cost": "cost, at its offers and bids",
    "profit": "profit",
    "make_whole": "make-whole owed",
    "loc": "lost opportunity cost",
}


def explorer_data(market: MarketView, first: int) -> dict[str, Any]:
    """Of a large case, it has the buses, resources and lines that stand out. Its intervals follow `first` others."""
    most = max(MOST_CELLS // market.case.intervals, 1)
    while True:
        data = _data(market, most)
        size = sum(len(each["data"]) for series in data["markets"].values() for each in series.values())
        if size <= MOST_BYTES or most == 1:
            return data | {"first": first, "hours": market.hours, "intervals": market.intervals}
        most //= 2


def _data(market: MarketView, most: int) -> dict[str, Any]:
    case, settled = market.case, market.scan("settlement").head(len(market.case.resources)).collect()
    money = pl.sum_horizontal(pl.col(column).abs() for column in ACCOUNTS if column in settled)
    resources = _leading(settled.lazy(), "resource", money, [resource.name for resource in case.resources], most)
    homes = {resource.bus for resource in case.resources if resource.name in resources}
    spread = (pl.col("lmp") - pl.col("energy")).abs()
    buses = _leading(market.scan("prices"), "bus", spread, case.bus_names, most) | homes
    limits = {each.name: each.limits().collect() for each in market.markets}
    listed = pl.concat(limits.values())
    lines = _leading(listed.lazy(), "line", pl.col("shadow_price").abs(), listed["line"].unique().to_list(), most)

    places = {name: place for place, name in enumerate(case.bus_names)}
    branches = [*case.lines, *case.links, *case.interfaces]
    bus_rows = _rows([name for name in case.bus_names if name in buses])
    resource_rows = _rows([resource.name for resource in case.resources if resource.name in resources])
    line_rows = _rows([branch.name for branch in branches if branch.name in lines])
    accounts = [column for column in ACCOUNTS if column in settled]
    amounts = settled.select(pl.col(accounts).round(2).fill_nan(None)).rows()
    tables = [kind.table for kind in RESOURCE_KINDS for _ in case.elements(kind.table)]
    left_out = set(listed["line"]) - lines
    return {
        "buses": [[bus.name, bus_rows.get(bus.name), bus.longitude, bus.latitude] for bus in case.buses]
        or [[case.bus_names[0], 0, None, None]],
        "resources": [
            [resource.name, table, places[resource.bus], own]
            for resource, table, own in zip(case.resources, tables, amounts, strict=True)
            if resource.name in resources
        ],
        "all_resources": len(case.resources),
        "accounts": [ACCOUNTS[column] for column in accounts],
        "lines": [
            [branch.name, line_rows.get(branch.name), *(places.get(getattr(branch, end, "")) for end in ENDS)]
            for branch in branches
            if branch.name not in left_out
        ],
        "all_lines": len(branches),
        "markets": {
            each.name: {
                name: packed(values)
                for name, values in (
                    _prices(each, bus_rows)
                    | _dispatch(each, resource_rows)
                    | _flows(each, limits[each.name], line_rows)
                ).items()
            }
            for each in market.markets
        },
    }


def _prices(market: MarketView, rows: dict[str, int]) -> dict[str, Floats]:
    """In parts, which compress better than their sum."""
    table = market.scan("prices")
    names = [name for name in ("lmp", "energy", "loss") if name in table.collect_schema()]
    parts = _whole_table(market, table, "bus", rows, names, len(market.case.bus_names))
    parts = {name: values.round(2) for name, values in parts.items()}
    lmp = parts.pop("lmp")
    return parts | {"congestion": lmp - sum(parts.values())}


def _dispatch(market: MarketView, rows: dict[str, int]) -> dict[str, Floats]:
    columns = ["mw", "stored_mwh"] if market.case.storage else ["mw"]
    return _whole_table(market, market.scan("dispatch"), "resource", rows, columns, len(market.case.resources))


def _flows(market: MarketView, limits: pl.DataFrame, rows: dict[str, int]) -> dict[str, Floats]:
    """A flow is known only where it is listed. `shadow_price` is the sum over a line's limits, without their signs."""
    limits = limits.filter(pl.col("line").is_in(list(rows)))
    at = np.array([rows[line] for line in limits["line"]], dtype=int), limits["interval"].to_numpy() - 1
    flow, shadow_price = np.full((len(rows), market.intervals), np.nan), np.zeros((len(rows), market.intervals))
    np.add.at(shadow_price, at, abs(limits["shadow_price"].to_numpy()))
    after, is_own, mw = flow.copy(), limits["contingency"].is_null().to_numpy(), limits["mw"].to_numpy()
    for series, chosen in ((flow, is_own), (after, ~is_own)):
        series[at[0][chosen], at[1][chosen]] = mw[chosen]
    return {"flow": flow, "flow_after": after, "shadow_price": shadow_price}


def _whole_table(
    market: MarketView, table: pl.LazyFrame, key: str, rows: dict[str, int], columns: list[str], elements: int
) -> dict[str, Floats]:
    """Of a table that has each of its `elements` in each interval."""
    chosen = table.filter(pl.col(key).is_in(list(rows))) if len(rows) < elements else table
    found = chosen.select(columns).collect()
    return {column: found[column].to_numpy().reshape(market.intervals, len(rows)).T for column in columns}


def _leading(table: pl.LazyFrame, key: str, size: pl.Expr, names: list[str], most: int) -> set[str]:
    if len(names) <= most:
        return set(names)
    sizes = table.group_by(key).agg(size=size.max()).sort(-pl.col("size"), key)
    return set(sizes.head(most).collect()[key])


def _rows(names: list[str]) -> dict[str, int]:
    return {name: row for row, name in enumerate(names)}
