"""Reserves: the awards against each product's requirement."""

import numpy as np

from clearing.verify.findings import Findings
from clearing.verify.tables import MarketTables


def check_reserves(tables: MarketTables, found: Findings) -> None:
    case, series, names, products = tables.case, tables.series, tables.names("resources"), tables.names("reserves")
    if not case.reserves:
        return
    awards = [tables.reserve(reserve.name, "mw") for reserve in case.reserves]
    short, counts = tables.reported("reserve_shortage", products), tables.counts_toward
    total = np.column_stack([award.sum(axis=1) for award in awards]) @ counts
    # Where products are nested, one that is not short may have more than it requires.
    may_pass = (counts.sum(axis=0) + counts.sum(axis=1) > 2) & (short == 0)
    total = np.where(may_pass, np.minimum(total, series.requirement_mw), total)
    found.equal("reserve awarded plus its shortage", total + short, series.requirement_mw, products)
    for reserve, award in zip(case.reserves, awards, strict=True):
        found.at_most(f"{reserve.name}: award below 0", 0, award, names)
        found.equal(f"{reserve.name}: award to no provider", award * ~np.isin(names, reserve.providers), 0, names)
