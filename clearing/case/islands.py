"""Which islands of a case have a market."""

import numpy as np

from clearing.arrays import Mask
from clearing.case.case import Case
from clearing.case.schema import kinds_of
from clearing.grid.topology import topology


def trading_buses(case: Case) -> Mask:
    """Those in an island where something may take power, or all if there is none. Any other's price is only a 0."""
    island = dict(zip(case.bus_names, topology(case.bus_names, case.lines).island.tolist(), strict=True))
    sinks = [bus for kind in kinds_of(case) for bus in kind.sink_buses()]
    return np.isin(list(island.values()), [island[bus] for bus in sinks or case.bus_names])
