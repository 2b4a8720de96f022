"""The DC power-flow equations of a case's lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from clearing.arrays import Ints, Sparse
from clearing.resources.line import Line

BASE_MVA = 100.0
TIE_REACTANCE = 1e-11  # stands in for zero, so that a loop of such lines shares its flow evenly


@dataclass(frozen=True)
class Topology:
    incidence: Sparse  # (lines, buses): +1 where a line leaves, -1 where it arrives
    island: Ints  # (buses,)
    references: Ints  # (islands,): each island's first bus, whose angle is 0


def topology(buses: Sequence[str], lines: Sequence[Line]) -> Topology:
    index = {name: position for position, name in enumerate(buses)}
    ends = np.array([(index[line.from_bus], index[line.to_bus]) for line in lines], dtype=int).reshape(-1, 2)
    entries = (np.tile([1.0, -1.0], len(ends)), (np.arange(len(ends)).repeat(2), ends.ravel()))
    incidence = sparse.csr_array(entries, shape=(len(ends), len(index)))
    _, island = connected_components(abs(incidence).T @ abs(incidence), directed=False)
    return Topology(incidence, island, np.unique(island, return_index=True)[1])


def branch_equations(buses: Sequence[str], lines: Sequence[Line]) -> Sparse:
    """Kirchhoff's two laws, in every line's flow and then every angle but the references'."""
    grid = topology(buses, lines)
    free = grid.incidence[:, np.setdiff1d(np.arange(len(grid.island)), grid.references)]
    reactance = sparse.diags_array([line.reactance or TIE_REACTANCE for line in lines])
    return sparse.block_array([[-reactance, free], [free.T, None]], format="csc")


def has_unique_flows(buses: Sequence[str], lines: Sequence[Line]) -> bool:
    equations = branch_equations(buses, lines)
    try:
        probe = splu(equations).solve(np.cos(np.arange(equations.shape[0])) * (equations.diagonal() == 0))
    except RuntimeError:
        return False
    return bool(abs(probe[: len(lines)]).max() < 1e10)
