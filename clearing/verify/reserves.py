"""Reserves: the awards against each product's requirement."""

import numpy as np

from clearing.verify.findings import Findings
from clearing.verify.tables import MarketTables


def check_reserves(tables: MarketTables, found: Findings) -> None:
    case, day, names = tables.case, tables.day, tables.names("resources")
    if not case.reserves:
        return
    awards = [tables.reserve(reserve.name, "mw") for reserve in case.reserves]
    short = tables.reported("reserve_shortage", tables.names("reserves"))
    total = np.column_stack([award.sum(axis=1) for award in awards])
    found.equal("reserve awarded plus its shortage", total + short, day.requirement_mw, tables.names("reserves"))
    for reserve, award in zip(case.reserves, awards, strict=True):
        found.at_most(f"{reserve.name}: award below 0", 0, award, names)
        found.equal(f"{reserve.name}: award to no provider", award * ~np.isin(names, reserve.providers), 0, names)
