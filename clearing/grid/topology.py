"""How a case's lines join its buses, and which losses of lines would split an island."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.resources.fields import Branch
from clearing.resources.line import Line
from clearing.resources.time_series import is_constant

BASE_MVA = 100.0
TIE_REACTANCE = 1e-11  # stands in for zero, so that a loop of such lines shares its flow evenly

Out = tuple[int, ...]  # the lines that are out of service


@dataclass(frozen=True)
class Topology:
    ends: Ints  # (lines, 2): the bus where each leaves, and where it arrives
    is_online: Mask  # (lines,)
    incidence: Sparse  # (lines, buses): +1 where a line in service leaves, -1 where it arrives
    island: Ints  # (buses,)
    references: Ints  # (islands,): each island's first bus, whose angle is 0

    @classmethod
    def of(cls, ends: Ints, buses: int, out: Out = ()) -> "Topology":
        is_online = ~np.isin(np.arange(len(ends)), out)
        online = np.flatnonzero(is_online)
        entries = (np.tile([1.0, -1.0], len(online)), (online.repeat(2), ends[online].ravel()))
        incidence = sparse.csr_array(entries, shape=(len(ends), buses))
        _, island = connected_components(abs(incidence).T @ abs(incidence), directed=False)
        return cls(ends, is_online, incidence, island, np.unique(island, return_index=True)[1])

    def without(self, out: Out) -> "Topology":
        """With just these lines out."""
        return Topology.of(self.ends, len(self.island), out)

    def is_split_by(self, lines: Iterable[int]) -> bool:
        """Some of the lines form a cut, which every loop crosses an even number of times: their marks cancel."""
        independent: list[int] = []
        for line in (line for line in lines if self.is_online[line]):
            mark = self._loop_marks[line]
            for other in independent:
                mark = min(mark, mark ^ other)
            if not mark:
                return True
            independent.append(mark)
        return False

    @cached_property
    def _loop_marks(self) -> list[int]:
        """Each line outside a spanning tree closes a loop, and marks all of that loop with 128 random bits."""
        root, ends, online = len(self.island), self.ends.tolist(), np.flatnonzero(self.is_online)
        joins = np.vstack([self.ends[online], np.column_stack([self.references, np.full(len(self.references), root)])])
        graph = sparse.csr_array((np.ones(len(joins)), tuple(joins.T)), shape=(root + 1, root + 1))
        order, parent = (part.tolist() for part in breadth_first_order(graph, root, directed=False))
        draws, marks, below = random.Random(0), [0] * len(ends), [0] * (root + 1)
        to_parent: dict[int, int] = {}
        for line in online.tolist():
            first, second = ends[line]
            child = None
            if parent[first] == second:
                child = first
            elif parent[second] == first:
                child = second
            if child is None or to_parent.setdefault(child, line) != line:
                marks[line] = draws.getrandbits(128)
                below[first] ^= marks[line]
                below[second] ^= marks[line]
        for bus in (bus for bus in reversed(order) if bus in to_parent):
            marks[to_parent[bus]] = below[bus]
            below[parent[bus]] ^= below[bus]
        return marks


def ends_of(buses: Sequence[str], branches: Sequence[Branch]) -> Ints:
    index = {name: position for position, name in enumerate(buses)}
    return np.array([(index[each.from_bus], index[each.to_bus]) for each in branches], dtype=int).reshape(-1, 2)


def topology(buses: Sequence[str], lines: Sequence[Line], out: Out = ()) -> Topology:
    return Topology.of(ends_of(buses, lines), len(buses), out)


def stretches(line_online: Floats) -> list[tuple[slice, Out]]:
    """The runs of intervals with the same lines out. A line that is out for a part of a period is out."""
    is_out = (line_online[:1] if is_constant(line_online) else line_online) < 1
    firsts = [0, *(1 + np.flatnonzero((is_out[1:] != is_out[:-1]).any(axis=1))).tolist()]
    return [
        (slice(first, stop), tuple(np.flatnonzero(is_out[first]).tolist()))
        for first, stop in zip(firsts, [*firsts[1:], len(line_online)], strict=True)
    ]


def branch_equations(grid: Topology, reactance: Floats) -> Sparse:
    """Kirchhoff's two laws, in every line's flow and then every angle but the references'."""
    free = grid.incidence[:, np.setdiff1d(np.arange(len(grid.island)), grid.references)]
    drop = np.where(grid.is_online, np.where(reactance == 0, TIE_REACTANCE, reactance), 1)
    return sparse.block_array([[sparse.diags_array(-drop), free], [free.T, None]], format="csc")


def has_unique_flows(grid: Topology, reactance: Floats) -> bool:
    equations = branch_equations(grid, reactance)
    try:
        probe = splu(equations).solve(np.cos(np.arange(equations.shape[0])) * (equations.diagonal() == 0))
    except RuntimeError:
        return False
    return bool(abs(probe[: len(reactance)]).max() < 1e10)
