"""The ledger's trades in constraints. One is recorded only where the constraint has a price."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.verify.findings import MW, Findings, grid
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.terms import MW as OUTPUT
from clearing.verify.terms import OF_BRANCHES, STORED, award

PRICED = 2e-9  # the tables have nine decimals, so a smaller price may or may not have had a trade
IS_FORWARD = pl.col("cleared_at") == 0


def check_forward_constraint_trades(flows: PowerFlows, ledger: pl.DataFrame, found: Findings) -> None:
    for c, trades in _traded(flows, ledger):
        _check_clearing(flows, c, trades, _positions(flows, c).sum(axis=0), found)


def check_constraint_trades(forward: PowerFlows, realtime: PowerFlows, found: Findings) -> None:
    """Those of real time."""
    tables, done = realtime.tables, len(realtime.tables.series)
    is_final = (pl.col("cleared_at") == tables.first + pl.col("interval")) & (pl.col("interval") <= done)
    for c, trades in _traded(realtime, tables.frames["ledger"].filter(~IS_FORWARD)):
        due = None
        if "advisory_prices" in tables.frames:
            _check_against_other_trades(realtime, c, trades, found)
        else:
            change = _positions(realtime, c) - _positions(forward, c)[:, :done]
            due = change[0] if len(tables.frames.get("resource_prices", ())) else change.sum(axis=0)
        _check_clearing(realtime, c, trades.filter(is_final), due, found)


def _traded(flows: PowerFlows, ledger: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each constraint that has a price or a trade, with its trades."""
    names = flows.tables.weights.names
    by_product = ledger.partition_by("product", as_dict=True) if names else {}
    for c, (name, prices) in enumerate(zip(names, flows.tables.shadow_prices.T, strict=True)):
        if (abs(prices) > PRICED).any() or (name,) in by_product:
            yield c, by_product.get((name,), ledger.clear())


def _positions(flows: PowerFlows, c: int) -> Floats:
    """(2, intervals, accounts). The second has stored energy, which under TLMP is not traded in real time."""
    tables = flows.tables
    positions = np.zeros((2, len(tables.series), len(tables.case.accounts)))
    for quantity, weights in tables.weights.of.items():
        if quantity not in OF_BRANCHES:
            positions[int(quantity == STORED)] -= tables.quantity(quantity) * weights[[c]].toarray()
    if c < len(tables.case.constraints) and (owner := tables.case.constraints[c].owner):
        positions[0, :, tables.case.accounts.index(owner)] += flows.constraint_rates[:, c]
    return positions


def _check_clearing(flows: PowerFlows, c: int, trades: pl.DataFrame, due: Floats | None, found: Findings) -> None:
    """The trades of the forward market, or those of each interval's last window."""
    tables = flows.tables
    what, price = f"ledger: {tables.prefix}{tables.weights.names[c]}", tables.shadow_prices[:, [c]]
    published = price[trades["interval"].to_numpy() - 1, 0]
    found.equal(f"{what} price, against the published one", trades["price"], published, trades["resource"].to_list())
    if due is not None:
        totals = trades.group_by("interval", "resource").agg(pl.col("mw").sum())
        traded = grid(totals, "ledger", "resource", tables.case.accounts, "mw", len(price), 0)
        sizes = sum(abs(weights[[c]]).sum() for weights in tables.weights.of.values())
        is_priced = abs(price) > PRICED
        found.equal(f"{what} trades", traded * is_priced, due * is_priced, tables.case.accounts, FLOW_MW + MW * sizes)


def _check_against_other_trades(flows: PowerFlows, c: int, trades: pl.DataFrame, found: Findings) -> None:
    """Each window's, by its trades of energy and reserves. No table has a window's plan for any other quantity."""
    tables, weights = flows.tables, flows.tables.weights
    case, accounts = tables.case, np.array(tables.case.accounts, dtype=object)
    products = {OUTPUT: "energy"} | {award(reserve.name): reserve.name for reserve in case.reserves}
    own = {quantity: each[[c]] for quantity, each in weights.of.items() if quantity not in OF_BRANCHES}
    unknown = [name for quantity, each in own.items() if quantity not in products for name in accounts[each.indices]]
    unknown += [constraint.owner for constraint in case.constraints[c : c + 1] if constraint.owner]
    rows = [
        (products[quantity], name, float(weight))
        for quantity, each in own.items()
        for name, weight in zip(accounts[each.indices], each.data, strict=True)
        if name not in unknown
    ]
    if not rows:
        return
    keys, terms = ["cleared_at", "interval"], pl.DataFrame(rows, ["product", "resource", "weight"], orient="row")
    last = np.flatnonzero(abs(tables.shadow_prices[:, c]) > PRICED) + 1
    priced = pl.concat([trades.select(keys), pl.DataFrame([last + tables.first, last], keys)])
    due = tables.frames["ledger"].join(priced, keys, "semi").join(terms, ["product", "resource"])
    made = trades.join(terms, "resource", "semi").with_columns(weight=1.0)
    gaps = pl.concat([made, due]).group_by(*keys, "resource").agg(gap=(pl.col("mw") * pl.col("weight")).sum())
    what = f"ledger: {weights.names[c]} trades, less what the same window's other trades make them"
    found.equal(what, gaps["gap"], 0, gaps["resource"].to_list(), FLOW_MW + MW * sum(abs(row[2]) for row in rows))
