"""Reserves: the awards against each product's requirement."""

import numpy as np

from clearing.arrays import Floats
from clearing.resources.reserve import Reserve
from clearing.verify.findings import MW, Findings
from clearing.verify.tables import MarketTables
from clearing.verify.terms import award


def check_reserves(tables: MarketTables, found: Findings) -> None:
    case, names, products = tables.case, tables.names("resources"), tables.names("reserves")
    if not case.reserves:
        return
    awards = [tables.reserve(reserve.name, "mw") for reserve in case.reserves]
    short, counts = tables.reported("reserve_shortage", products), tables.counts_toward
    total = np.column_stack([mw.sum(axis=1) for mw in awards]) @ counts
    # A product that is nested, or in a constraint, may have more than it needs unless a shortage of it has a price.
    is_tied = [bool(reserve.covers) or award(reserve.name) in tables.weights.of for reserve in case.reserves]
    is_free = np.column_stack(
        [shortage_price(reserve, short[:, r] - MW) == 0 for r, reserve in enumerate(case.reserves)]
    )
    may_pass = ((counts.sum(axis=0) + counts.sum(axis=1) > 2) | is_tied) & ((short == 0) | is_free)
    total = np.where(may_pass, np.minimum(total + short, tables.needed_mw), total + short)
    found.equal("reserve awarded plus its shortage", total, tables.needed_mw, products)
    for reserve, mw in zip(case.reserves, awards, strict=True):
        found.at_most(f"{reserve.name}: award below 0", 0, mw, names)
        found.equal(f"{reserve.name}: award to no provider", mw * ~np.isin(names, reserve.providers), 0, names)


def shortage_price(reserve: Reserve, short_mw: Floats) -> Floats:
    """That of the step which each amount lies in."""
    ends, prices = np.array(reserve.shortage_steps).T
    return np.asarray(prices[np.searchsorted(ends[:-1], short_mw)])


def shortage_cost(reserve: Reserve, short_mw: float) -> float:
    """In $/h."""
    ends, prices = np.array(reserve.shortage_steps).T
    return float(np.diff(np.minimum([0, *ends[:-1], np.inf], short_mw)) @ prices)
