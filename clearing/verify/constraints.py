"""Constraints: each one's value, its limits and its shadow price; and the variables."""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.resources.indices import CASE, DAY
from clearing.verify.findings import MW, Findings
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.prices import PRICE
from clearing.verify.tables import MarketTables


def check_constraints(flows: PowerFlows, are_duals: bool, found: Findings) -> None:
    tables = flows.tables
    if tables.case.variables:
        names = tables.names("variables")
        found.at_most("variable above its max", tables.variables, tables.series.variable_max, names)
        found.at_least("variable below its min", tables.variables, tables.series.variable_min, names)
    if not tables.weights.names:
        return
    names, own = tables.weights.names, len(tables.case.constraints)
    values, slack = flows.constraint_rates.copy(), _rounding(tables)
    is_budget = np.pad(
        np.array([each.is_budget for each in tables.case.constraints], dtype=bool), (0, len(names) - own)
    )
    values[:, is_budget] = tables.totals_before + values[:, is_budget].cumsum(axis=0) * tables.series.hours
    slack[is_budget] *= 1 + len(values) * tables.series.hours
    found.equal("constraints: value", tables.column("constraints", "constraint", names, "value"), values, names, slack)
    if own:
        _check_limits(tables, values[:, :own], slack[:own], are_duals, found)
    if own < len(names):
        _check_risks(tables, values[:, own:], are_duals, found)


def variables_loc(tables: MarketTables) -> Floats:
    """Each is best at its min or at its max. One with no max may not gain by rising."""
    if not tables.case.variables:
        return np.zeros(0)
    series, margin = tables.series, -tables.series.variable_price - tables.variable_charges
    is_endless = np.isinf(series.variable_max) & (margin < PRICE)
    best = np.where(margin > 0, np.where(is_endless, tables.variables, series.variable_max), series.variable_min)
    return np.asarray((margin * (best - tables.variables)).sum(axis=0) * series.hours)


def _rounding(tables: MarketTables) -> Floats:
    """By constraint."""
    return np.asarray(
        FLOW_MW
        + sum(MW * abs(weights).sum(axis=1) for weights in tables.weights.of.values())
        + np.zeros(len(tables.weights.names))
    )


def _is_limited(tables: MarketTables) -> Mask:
    """(intervals, constraints): where its limits apply. A budget's do where it closes."""
    closes = tables.series.closes > 0
    closes[np.arange(len(closes)) % tables.steps < tables.steps - 1] = False
    when = {"interval": np.ones(len(closes), dtype=bool), "day": closes[:, DAY], "case": closes[:, CASE]}
    return np.column_stack([when[constraint.over] for constraint in tables.case.constraints])


def _check_limits(tables: MarketTables, values: Floats, slack: Floats, are_duals: bool, found: Findings) -> None:
    series, names, is_limited = tables.series, tables.names("constraints"), _is_limited(tables)
    over, under = (
        np.where(is_limited, gap, -np.inf) for gap in (values - series.constraint_max, series.constraint_min - values)
    )
    past, reported = np.maximum(np.maximum(over, under), 0), tables.reported("constraint", names)
    found.equal("amount past a constraint's limit, against what violations reports", past, reported, names, slack)

    # In real time, a budget's price comes from the window's edge, and not from its own limits.
    is_budget = np.array([constraint.is_budget for constraint in tables.case.constraints], dtype=bool)
    price = np.where(is_budget & (not tables.prefix), np.nan, tables.shadow_prices[:, : len(names)])
    penalty = tables.static("constraints", "penalty", tables.case.overload_penalty)
    low, high = -penalty * np.isfinite(series.constraint_min), penalty * np.isfinite(series.constraint_max)
    if are_duals:
        low = np.where(over > slack, penalty, np.where(is_limited & (under < -slack), 0, low))
        high = np.where(under > slack, -penalty, np.where(is_limited & (over < -slack), 0, high))
        found.equal(
            "a budget's shadow price, against its first",
            price * is_budget,
            price[:1] * is_budget,
            names,
            PRICE + 1e-7 * penalty,
        )
    what = "a constraint's shadow price, against the range that its limits allow"
    found.equal(what, price, np.clip(price, low, high), names, PRICE + 1e-7 * penalty)


def _check_risks(tables: MarketTables, risk_mw: Floats, are_duals: bool, found: Findings) -> None:
    """Those that set a product's need pay its price between them."""
    case, first = tables.case, len(tables.case.constraints)
    names, prices = tables.weights.names[first:], tables.shadow_prices[:, first:]
    product = np.array([r for r, _ in tables.weights.risks])
    found.at_least("a risk's shadow price", prices, 0, names, PRICE)
    is_spared = risk_mw < tables.needed_mw[:, product] - FLOW_MW
    found.equal("shadow price of a risk that does not set the need", prices * is_spared * are_duals, 0, names, PRICE)
    for r in np.unique(product).tolist() if not len(tables.frames.get("resource_prices", ())) else ():
        reserve, paid = case.reserves[r], prices[:, product == r].sum(axis=1, keepdims=True)
        if reserve.providers:
            price = tables.reserve(reserve.name, "price")[:, [tables.names("resources").index(reserve.providers[0])]]
            is_above_floor = (tables.needed_mw > tables.series.requirement_mw + FLOW_MW)[:, [r]]
            least = price * (is_above_floor & are_duals & (not reserve.counts_toward))
            found.equal(
                f"{reserve.name}: what its risks pay, against its price", paid, np.clip(paid, least, price), slack=PRICE
            )
