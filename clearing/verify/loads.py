"""Loads: what each was served, and its best response."""

import numpy as np

from clearing.arrays import Floats
from clearing.verify.findings import Findings
from clearing.verify.tables import MarketTables


def check_loads(tables: MarketTables, found: Findings) -> None:
    case, names, served = tables.case, tables.names("loads"), -tables.of("loads", tables.mw)
    bids = np.array([case.bids(load) for load in case.loads], dtype=bool)
    due = tables.series.load_mw - tables.reported("unserved", names)
    found.equal("fixed load served", np.where(bids, due, served), due, names)
    found.at_most("load served above its mw", served, tables.series.load_mw, names)
    found.at_most("load served below 0", np.minimum(tables.series.load_mw, 0), served, names)


def loads_loc(tables: MarketTables, price: Floats) -> Floats:
    """`price`: (intervals, loads). A load that bids takes all or nothing, and a fixed one has no choice."""
    margin = tables.series.load_bid - price
    lost = np.maximum(margin, 0) * tables.series.load_mw + margin * tables.of("loads", tables.mw)
    return np.asarray(lost.sum(axis=0) * tables.series.hours * [tables.case.bids(load) for load in tables.case.loads])
