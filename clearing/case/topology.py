"""The DC power-flow equations of a case's lines."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from clearing.arrays import Ints, Mask, Sparse
from clearing.case.schema import Case

BASE_MVA = 100.0
TIE_REACTANCE = 1e-11  # stands in for zero, so that a loop of such lines shares its flow evenly


@dataclass(frozen=True)
class Topology:
    incidence: Sparse  # (lines, buses): +1 where a line leaves, -1 where it arrives
    island: Ints  # (buses,)
    references: Ints  # (islands,): each island's first bus, whose angle is 0


def topology(case: Case) -> Topology:
    index = {name: position for position, name in enumerate(case.bus_names)}
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in case.lines], dtype=int).reshape(-1, 2)
    entries = (np.tile([1.0, -1.0], len(ends)), (np.arange(len(ends)).repeat(2), ends.ravel()))
    incidence = sparse.csr_array(entries, shape=(len(ends), len(index)))
    _, island = connected_components(abs(incidence).T @ abs(incidence), directed=False)
    return Topology(incidence, island, np.unique(island, return_index=True)[1])


def trading_buses(case: Case) -> Mask:
    """Those in an island where something may take power, or all if there is none. Any other's price is only a 0."""
    island = dict(zip(case.bus_names, topology(case).island.tolist(), strict=True))
    takers = [resource.bus for resource in (*case.storage, *case.loads)]
    takers += [bus for link in case.links for bus in (link.from_bus, link.to_bus)]
    takers += [unit.bus for unit in case.generators if min(case.forecast.get(f"{unit.name}.min_mw", [unit.min_mw])) < 0]
    return np.isin(list(island.values()), [island[bus] for bus in takers or case.bus_names])


def branch_equations(case: Case) -> Sparse:
    """Kirchhoff's two laws, in every line's flow and then every angle but the references'."""
    grid = topology(case)
    free = grid.incidence[:, np.setdiff1d(np.arange(len(grid.island)), grid.references)]
    reactance = sparse.diags_array([line.reactance or TIE_REACTANCE for line in case.lines])
    return sparse.block_array([[-reactance, free], [free.T, None]], format="csc")


def has_unique_flows(case: Case) -> bool:
    equations = branch_equations(case)
    try:
        probe = splu(equations).solve(np.cos(np.arange(equations.shape[0])) * (equations.diagonal() == 0))
    except RuntimeError:
        return False
    return bool(abs(probe[: len(case.lines)]).max() < 1e10)
