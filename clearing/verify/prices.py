"""Each price against the range that the penalties leave it, and against the limits that bind."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from clearing.arrays import Floats, Mask
from clearing.case.case import Case
from clearing.verify.findings import MW, Findings
from clearing.verify.grid import FLOW_MW, LOSS_PRICE, PowerFlows
from clearing.verify.reserves import shortage_price
from clearing.verify.tables import MarketTables
from clearing.verify.terms import MW as OUTPUT

PRICE = 1e-4  # $/MWh


def last_resort(case: Case) -> float:
    return 100 * max(case.value_of_lost_load, case.overload_penalty, case.surplus_penalty, case.target_penalty)


def check_prices(flows: PowerFlows, are_duals: bool, found: Findings) -> None:
    """Prices that `are_duals` come from the problem that made the dispatch, so the two must agree.

    A pricing problem of its own has other edges. It may price a limit that the dispatch does not reach, but in
    real time it must agree with the dispatch on which load is shed.
    """
    tables = flows.tables
    _buses(flows, are_duals, found)
    _branches(tables, are_duals, found)
    _reserves(tables, are_duals, found)
    if are_duals:
        _links(flows, found)


def _between(what: str, price: Floats, low: ArrayLike, high: ArrayLike, names: list[str], found: Findings) -> None:
    found.at_most(f"{what} above its possible range", price, high, names, PRICE)
    found.at_least(f"{what} below its possible range", price, low, names, PRICE)


def _buses(flows: PowerFlows, are_duals: bool, found: Findings) -> None:
    grid, tables = flows.grid, flows.tables
    case, buses = tables.case, tables.case.bus_names
    low, high = np.full(tables.lmp.shape, -np.inf), np.full(tables.lmp.shape, np.inf)
    is_reference, limit = flows.reference == np.arange(len(buses)), last_resort(case)
    inexact = LOSS_PRICE * limit * grid.losses.is_lossy.any()
    low[is_reference], high[is_reference] = -limit - inexact, limit + inexact
    sources = [unit.bus for unit in case.generators] + [bus for k in case.links for bus in (k.from_bus, k.to_bus)]
    low[:, [grid.bus[bus] for bus in sources]] = -case.surplus_penalty
    if are_duals:
        low[tables.reported("unmet_balance", buses) > MW] = limit - inexact
        high[tables.reported("unabsorbed_balance", buses) > MW] = -limit + inexact
        high[tables.reported("surplus", buses) > MW] = -case.surplus_penalty
    if are_duals or (tables.format > 2 and not tables.prefix):
        # Shedding all of a load leaves its price free to pass the value of lost load.
        shed = tables.reported("unserved", tables.names("loads"))
        values = case.value_of_lost_load + tables.of("loads", tables.charges(OUTPUT))
        for d, load in enumerate(case.loads):
            if not case.bids(load):
                bus, is_served = grid.bus[load.bus], tables.series.load_mw[:, d] - shed[:, d] > MW
                low[:, bus] = np.maximum(low[:, bus], np.where(shed[:, d] > MW, values[:, d], -np.inf))
                high[:, bus] = np.minimum(high[:, bus], np.where(is_served, values[:, d], np.inf))
    _between("lmp", tables.lmp, low, high, buses, found)


def _branches(tables: MarketTables, are_duals: bool, found: Findings) -> None:
    series, penalty = tables.series, tables.case.overload_penalty
    names = tables.names("lines") + tables.names("interfaces")
    listed, shadow = (values[:, : len(names)] for values in tables.flows)
    least = np.hstack([-series.line_limit_mw, series.interface_min_mw])
    most = np.hstack([series.line_limit_mw, series.interface_max_mw])
    _between("shadow price", shadow, -penalty * np.isfinite(least), penalty * np.isfinite(most), names, found)
    if are_duals:
        is_slack = np.where(shadow > 0, listed < most - FLOW_MW, listed > least + FLOW_MW)
        found.equal("shadow price of a limit that does not bind", shadow * is_slack, 0, names, PRICE)
        side = 1.0 * (listed > most + FLOW_MW) - (listed < least - FLOW_MW)
        found.equal("shadow price of an overload", shadow * abs(side), penalty * side, names, PRICE)


def _links(flows: PowerFlows, found: Findings) -> None:
    tables = flows.tables
    series, names = tables.series, tables.names("links")
    mw, shadow = (values[:, values.shape[1] - len(names) :] for values in tables.flows)
    is_slack: Mask = np.where(shadow > 0, mw < series.link_max_mw - MW, mw > series.link_min_mw + MW)
    # At a negative price both ways would pay, by burning energy. The market closes one, so an idle link may show it.
    is_negative = (tables.lmp[:, flows.grid.ends[flows.grid.lines :]] < 0).any(axis=2)
    is_slack &= ~(is_negative & (abs(mw) < MW) & (tables.static("links", "loss_share") > 0))
    found.equal("price difference across a link that is not full", shadow * is_slack, 0, names, PRICE)


def _reserves(tables: MarketTables, are_duals: bool, found: Findings) -> None:
    short = tables.reported("reserve_shortage", tables.names("reserves"))
    if not tables.case.reserves:
        return
    last_mw, next_mw = (
        np.column_stack([shortage_price(reserve, short[:, r] + mw) for r, reserve in enumerate(tables.case.reserves)])
        for mw in (-MW, MW)
    )
    dearest = np.array([reserve.shortage_steps[-1][1] for reserve in tables.case.reserves])
    # Under TLMP, a unit whose award ties up energy or a ramp is paid the price less its own opportunity cost.
    has_own_price = np.zeros(len(tables.case.resources), dtype=bool)
    if len(tables.frames.get("resource_prices", ())):
        has_own_price[:] = True
        has_own_price[: len(tables.case.generators)] = ~np.isnan(tables.static("generators", "energy_limit_mwh"))
        has_own_price |= any(reserve.shares_ramp for reserve in tables.case.reserves)
    for r, reserve in enumerate(tables.case.reserves):
        names, what = tables.names("resources"), f"{reserve.name}: price"
        providers = np.flatnonzero(np.isin(names, reserve.providers) & ~has_own_price)
        price, names = tables.reserve(reserve.name, "price")[:, providers], [names[index] for index in providers]
        # Format 1 left the price of a reserve that was not required to chance, so there only the range is checked.
        counts, is_required = tables.counts_toward[r][:, None], tables.is_needed | (tables.format == 1)
        most = is_required * (next_mw if are_duals else dearest)
        _between(what, price, ((short > MW) * last_mw) @ counts * are_duals, most @ counts, names, found)
        for other in reserve.counts_toward if len(providers) and not has_own_price.any() else ():
            theirs = tables.reserve(other, "price").max(axis=1, keepdims=True)
            found.at_least(f"{what}, against that of {other}", price, theirs, names, PRICE)
        found.equal(f"{what}, against the other providers'", price, price[:, :1], names, PRICE)
        if "ledger" in tables.frames:
            traded = tables.frames["ledger"].filter(pl.col("product") == reserve.name, pl.col("resource").is_in(names))
            prices, names = traded["price"].to_numpy(), traded["resource"].to_list()
            _between(f"ledger: {what}", prices, 0, dearest @ counts, names, found)
