"""Costs, the ledger, the settlement and the summary."""

from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.islands import trading_buses
from clearing.verify.findings import Findings, UnreadableError, positions
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.prices import last_resort
from clearing.verify.reserves import shortage_cost
from clearing.verify.tables import MarketTables
from clearing.verify.terms import OF_BRANCHES
from clearing.words import counted

DOLLARS = 1e-3


def costs(tables: MarketTables) -> Floats:
    """By account: the area under its offers, its fuel, its no-load, start and stop costs, and less the bids served."""
    series = tables.series
    output = tables.of("generators", tables.mw)
    rates = output * series.price + series.online * tables.no_load_cost(series) + series.switch_cost
    for start, end, price in tables.offer_blocks(series):
        rates += price * (np.clip(output, start, end) - np.clip(0, start, end))
    charge, discharge = tables.charge_and_discharge
    loads = tables.of("loads", tables.mw) * series.load_bid + tables.static("loads", "no_load_cost")
    parts = [rates, discharge * series.offer_price - charge * series.bid_price, loads]
    total = np.hstack(parts).sum(axis=0)
    for reserve in (reserve for reserve in tables.case.reserves if reserve.offers):
        total += tables.reserve(reserve.name, "mw").sum(axis=0) * [
            reserve.offers.get(n, 0) for n in tables.names("resources")
        ]
    if tables.case.variables:
        total = np.append(total, (tables.variables * series.variable_price).sum(axis=0))
    return by_account(tables, total * series.hours)


def by_account(tables: MarketTables, values: Floats) -> Floats:
    """With 0 for the accounts after those that have one of these values."""
    return np.pad(values, (0, len(tables.case.accounts) - len(values)))


def revenues(tables: MarketTables) -> Floats:
    """By account: its dispatch and its awards at one market's prices, less what it pays in constraints."""
    price, charge_price = energy_prices(tables)
    rates = tables.mw * price
    tables.of("storage", rates)[:] -= tables.charge_and_discharge[0] * tables.of("storage", charge_price - price)
    for reserve in tables.case.reserves:
        rates += tables.reserve(reserve.name, "mw") * tables.reserve(reserve.name, "price")
    total = by_account(tables, rates.sum(axis=0))
    for quantity in (quantity for quantity in tables.weights.of if quantity not in OF_BRANCHES):
        total -= (tables.charges(quantity) * tables.quantity(quantity)).sum(axis=0)
    return np.asarray(total * tables.series.hours)


def rents(flows: PowerFlows) -> Floats:
    """By account: what the constraints that it owns are worth at one market's prices."""
    tables, total = flows.tables, np.zeros(len(flows.tables.case.accounts))
    for c, constraint in enumerate(tables.case.constraints):
        if constraint.owner:
            total[tables.case.accounts.index(constraint.owner)] += (
                tables.shadow_prices[:, c] @ flows.constraint_rates[:, c]
            )
    return np.asarray(total * tables.series.hours)


def end_values(tables: MarketTables) -> Floats:
    """By storage unit, if their market's sight ends with these tables."""
    return np.asarray(tables.stored_mwh[-1] * tables.static("storage", "end_value") * tables.series.ends_day[-1])


def check_later_figures(
    settlement: pl.DataFrame, tables: MarketTables, stated: dict[str, Any], found: Findings
) -> None:
    """Fuel, CO2 and the end value. The first two releases had none of these."""
    has_later_days = tables.case.place is not None and tables.case.place.later > 0
    left = 0 if has_later_days else end_values(tables).sum()
    found.equal("summary: end_value", stated.get("end_value", 0), left, slack=DOLLARS)
    mmbtu = tables.burnt.sum(axis=0) * tables.series.hours
    tonnes = mmbtu * tables.fuels.co2
    found.equal("summary: co2_t", stated.get("co2_t", 0), tonnes.sum(), slack=DOLLARS)
    for column, due in (("fuel_mmbtu", mmbtu), ("co2_t", tonnes)) if tables.format > 2 else ():
        found.equal(f"settlement: {column}", settlement[column], by_account(tables, due), tables.case.accounts, DOLLARS)


def penalty_cost(tables: MarketTables) -> float:
    case, hours = tables.case, tables.series.hours
    prices = {
        "unserved": case.value_of_lost_load * hours,
        "overload": case.overload_penalty * hours,
        "contingency_overload": case.overload_penalty * hours,
        "surplus": case.surplus_penalty * hours,
        "unmet_balance": last_resort(case) * hours,
        "unabsorbed_balance": last_resort(case) * hours,
        "missed_target": case.target_penalty,
        "energy_limit": 10 * case.value_of_lost_load,
    }
    reserves = {reserve.name: reserve for reserve in case.reserves}
    constraints = {constraint.name: constraint for constraint in case.constraints}

    def cost(kind: str, name: str, amount: float) -> float:
        if kind == "reserve_shortage":
            return shortage_cost(reserves[name], amount) * hours
        if kind == "constraint":
            return (
                amount
                * (constraints[name].penalty or case.overload_penalty)
                * (1 if constraints[name].is_budget else hours)
            )
        return amount * prices.get(kind, 0)

    return sum(cost(*row) for row in tables.frames["violations"].select("kind", "element", "amount").iter_rows())


def energy_prices(market: MarketTables) -> tuple[Floats, Floats]:
    """Each resource's price, and its price for charging: (intervals, resources)."""
    if not len(market.frames.get("resource_prices", ())):
        lmp = market.lmp[:, market.resource_bus]
        return lmp, lmp
    names = market.names("resources")
    price, charge_price = (market.column("resource_prices", "resource", names, c) for c in ("price", "charge_price"))
    return price, charge_price


def check_settlement(settlement: pl.DataFrame, result: dict[str, Any], case: Case, found: Findings) -> None:
    """What the settlement and the summary say of each other."""
    if len(settlement) != len(case.accounts):
        raise UnreadableError(
            f"settlement: has {counted(len(settlement), 'row')} for {counted(len(case.accounts), 'resource')}"
        )
    tables = ("generators", "storage", "loads", "variables")
    ends = np.cumsum([len(case.elements(table)) for table in tables])
    names = settlement["resource"].to_list()
    forward, realtime, cost, profit, loc = (
        settlement[column].to_numpy() for column in ("forward_amount", "realtime_amount", "cost", "profit", "loc")
    )
    found.equal("settlement: profit", profit, forward + realtime - cost, names)
    found.at_most("settlement: loc below 0", 0, np.nan_to_num(loc), names, DOLLARS)
    found.at_most("settlement: make_whole above the loss", settlement["make_whole"], np.maximum(-profit, 0), names)
    profits, locs = ([part.sum() for part in np.split(values, ends)] for values in (profit, loc))
    surplus, link_cost = result["surplus"], result.get("link_cost", 0)
    left_over = result["reserve_payments"] - (forward + realtime)[: ends[-1]].sum() - link_cost
    others = surplus.get("loss_surplus", 0) + surplus.get("constraint_rent", 0)
    due = {
        "cost": (result["cost"], cost.sum() + link_cost),
        "make_whole": (result["make_whole"], settlement["make_whole"].sum()),
        "surplus: producers": (surplus["producers"], profits[0]),
        "surplus: storage": (surplus["storage"], profits[1]),
        "surplus: variables": (surplus.get("variables", 0), profits[3]),
        "surplus: congestion_rent": (surplus["congestion_rent"], left_over - others),
        "surplus: total": (surplus["total"], sum(value for name, value in surplus.items() if name != "total")),
    }
    if not np.isnan(loc).any():
        classes = zip((*tables, "total"), (*locs[:-1], loc.sum()), strict=True)
        due |= {f"loc: {name}": (result["loc"].get(name, 0), value) for name, value in classes}
    for what, (stated, value) in due.items():
        found.equal(f"summary: {what}", stated, value, slack=DOLLARS)


def check_grid_accounts(stated: dict[str, Any], flows: PowerFlows, forward: PowerFlows | None, found: Findings) -> None:
    """Of one result of real time or, with no `forward`, of the forward market. Format 1 had none of these figures."""
    if forward is None:
        stated_surplus, surplus = stated.get("loss_surplus", 0), flows.loss_surplus()
    else:
        done = len(flows.carried)
        stated_surplus = stated["surplus"].get("loss_surplus", 0)
        surplus = forward.loss_surplus()[:done] + flows.loss_surplus(forward.carried[:done])
    found.equal("summary: loss_surplus", stated_surplus, surplus.sum(), slack=DOLLARS + 1e-6 * abs(surplus).sum())
    found.equal("summary: loss_mwh", stated.get("loss_mwh", 0), flows.loss_mwh(), slack=FLOW_MW * len(surplus))
    found.equal("summary: link_cost", stated.get("link_cost", 0), flows.link_cost(), slack=DOLLARS)


def check_accounts(tables: MarketTables, result: dict[str, Any], values: dict[str, float], found: Findings) -> None:
    """The settlement and the summary against the per-interval tables. `values`: of stored energy, by unit."""
    case, series, names, frames = tables.case, tables.series, tables.case.accounts, tables.frames
    settlement, ledger = frames["settlement"], frames["ledger"].filter(pl.col("interval") <= len(series))
    if settlement["resource"].to_list() != names:
        raise UnreadableError("settlement: resource: does not list the case's resources in order")
    for column, rows in zip(
        ("forward_amount", "realtime_amount"),
        (ledger.filter(cleared_at=0), ledger.filter(pl.col("cleared_at") > 0)),
        strict=True,
    ):
        total = np.bincount(positions(rows, "ledger", "resource", names), rows["amount"].to_numpy(), len(names))
        found.equal(f"settlement: {column}", settlement[column], total, names, DOLLARS)
    found.equal("settlement: cost", settlement["cost"], costs(tables), names, DOLLARS)

    unserved = tables.reported("unserved", tables.names("loads")).sum() * series.hours
    missed = tables.reported("missed_target", tables.names("storage")).sum(axis=0)
    is_fixed = np.array([not case.bids(load) for load in case.loads], dtype=bool)
    served = np.maximum(series.load_mw[:, is_fixed], 0).sum() * series.hours - unserved
    reserves = float(ledger.filter(pl.col("product").is_in(tables.names("reserves")))["amount"].sum())
    owned = [constraint.name for constraint in case.constraints if constraint.owner]
    kept = ledger.filter(pl.col("product").is_in(tables.weights.names), ~pl.col("product").is_in(owned))["amount"]
    rent = settlement["profit"].to_numpy()[len(case.resources) + len(case.variables) :].sum() - float(kept.sum())
    found.equal("summary: surplus: constraint_rent", result["surplus"].get("constraint_rent", 0), rent, slack=DOLLARS)
    consumers = (
        tables.of("loads", settlement["profit"].to_numpy()[None]).sum() + case.value_of_lost_load * served - reserves
    )
    stored_value, lmp = np.array([values[name] for name in tables.names("storage")]), tables.lmp
    if tables.format > 1:
        stored_value, lmp = stored_value.clip(0), lmp[trading_buses(case, series)]
    due = {
        "unserved_mwh": unserved,
        "missed_target_mwh": missed.sum(),
        "violations": len(frames["violations"]),
        "replans": frames["windows"]["replanned"].sum(),
        "penalty_cost": penalty_cost(tables),
        "adjusted_cost": result["cost"] + missed @ stored_value,
        "reserve_payments": reserves,
        "lmp_min": lmp.min(),
        "lmp_max": lmp.max(),
    }
    for what, value in due.items():
        found.equal(f"summary: {what}", result[what], value, slack=DOLLARS)
    found.equal("summary: surplus: consumers", result["surplus"]["consumers"], consumers, slack=DOLLARS)
