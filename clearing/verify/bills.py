"""The bills, against the settlement and, where the run kept them, against the trades."""

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.verify.findings import Findings, UnreadableError, positions
from clearing.verify.money import DOLLARS, by_account
from clearing.verify.tables import MarketTables

PARTS = ("energy", "reserves", "constraints", "uplift")


def check_bills(case: Case, bills: pl.DataFrame, settlement: pl.DataFrame, received: Floats, found: Findings) -> None:
    """Of one market day."""
    names, share = case.accounts, _shares(case, settlement)
    if bills["resource"].to_list() != names:
        raise UnreadableError("bills: resource: does not list the case's resources in order")
    energy, reserves, constraints, uplift = (bills[part].to_numpy() for part in PARTS)
    awarded, owed = received - energy - constraints, settlement["make_whole"].to_numpy()
    found.equal("bills: reserves", reserves, awarded - share * awarded.sum(), names, _slack(awarded, share))
    found.equal("bills: uplift", uplift, owed - share * owed.sum(), names, _slack(owed, share))
    found.equal("bills: total", bills["total"], energy + reserves + constraints + uplift, names, DOLLARS)


def check_traded_parts(tables: MarketTables, received: Floats, found: Findings) -> None:
    """What each received for energy and in constraints. The rest was for reserves."""
    names, hours = tables.case.accounts, tables.series.hours
    if tables.prefix:
        awards = (tables.reserve(name, "mw") * tables.reserve(name, "price") for name in tables.names("reserves"))
        rates = tables.mw * tables.lmp[:, tables.resource_bus], sum(awards, np.zeros(tables.mw.shape))
        energy, reserves = (by_account(tables, each.sum(axis=0) * hours) for each in rates)
    else:
        ledger = tables.frames["ledger"].filter(pl.col("interval") <= len(tables.series))
        accounts, amounts = positions(ledger, "ledger", "resource", names), ledger["amount"].to_numpy()
        energy, reserves = (
            np.bincount(accounts, amounts * ledger["product"].is_in(products).to_numpy(), len(names)).astype(float)
            for products in (["energy"], tables.names("reserves"))
        )
    bills, slack = tables.frames["bills"], DOLLARS + 1e-9 * abs(tables.lmp).max() * len(tables.series) * hours
    found.equal("bills: energy", bills["energy"], energy, names, slack)
    found.equal("bills: constraints", bills["constraints"], received - energy - reserves, names, 2 * slack)


def _shares(case: Case, settlement: pl.DataFrame) -> Floats:
    is_load = np.isin(case.accounts, [load.name for load in case.loads])
    served = np.maximum(-settlement["mwh"].to_numpy().round(6), 0) * is_load
    return np.asarray(served / (served.sum() or 1))


def _slack(amounts: Floats, share: Floats) -> float:
    """A share is worked out from MWh that were rounded."""
    return float(DOLLARS + 1e-7 * abs(amounts.sum()) * share.any())
