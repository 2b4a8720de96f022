"""Kirchhoff's voltage law, loop by loop."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from clearing.arrays import Floats, Ints, Sparse
from clearing.grid.topology import TIE_REACTANCE, Topology


def voltage_law(topology: Topology, reactance: Floats) -> Sparse:
    """(loops, lines): a change in the flows obeys the law if this matrix takes it to 0.

    Each row is divided by its loop's largest reactance, so a loop of bus ties is stated as exactly as any other.
    """
    reactance = np.where(reactance == 0, TIE_REACTANCE, reactance)
    closing, signs = loops(topology, np.flatnonzero(topology.is_online), abs(reactance))
    return sparse.csr_array(signs.multiply(reactance).multiply(1 / reactance[closing, None]))


def loops(topology: Topology, among: Ints, weight: Floats) -> tuple[Ints, Sparse]:
    """Each line that a lightest spanning tree of these lines leaves out, and the loop that it closes as the heaviest.

    The loops are (loops, lines), with 1 where a line points along the loop and -1 where it points against it.
    """
    tree, closing = _spanning_tree(topology, among[np.argsort(weight[among], kind="stable")])
    ends, (parent, rank) = topology.ends.tolist(), _rooted(topology, tree)
    to_parent = {max(ends[line], key=rank.__getitem__): line for line in tree}
    entries: list[tuple[int, int, int]] = []
    for loop, line in enumerate(closing):
        entries.append((loop, line, 1))
        behind, ahead = ends[line]
        while ahead != behind:
            if rank[ahead] > rank[behind]:
                entries.append((loop, to_parent[ahead], 1 if ends[to_parent[ahead]][0] == ahead else -1))
                ahead = parent[ahead]
            else:
                entries.append((loop, to_parent[behind], 1 if ends[to_parent[behind]][1] == behind else -1))
                behind = parent[behind]
    rows, lines, signs = np.array(entries, dtype=int).reshape(-1, 3).T
    return np.array(closing, dtype=int), sparse.csr_array((1.0 * signs, (rows, lines)), (len(closing), len(ends)))


def _spanning_tree(topology: Topology, lines: Ints) -> tuple[list[int], list[int]]:
    """The lines that Kruskal's method takes in this order, and those that it leaves."""
    leader, ends = list(range(len(topology.island))), topology.ends.tolist()

    def leader_of(bus: int) -> int:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    taken, left = list[int](), list[int]()
    for line in lines.tolist():
        first, second = map(leader_of, ends[line])
        (left if first == second else taken).append(line)
        leader[first] = second
    return taken, left


def _rooted(topology: Topology, tree: list[int]) -> tuple[list[int], list[int]]:
    """Each bus's parent in the tree, and its rank, which is higher than its parent's."""
    root, ends = len(topology.island), topology.ends[tree]
    forest = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(root, root))
    firsts = np.unique(connected_components(forest, directed=False)[1], return_index=True)[1]
    joins = np.vstack([ends, np.column_stack([firsts, np.full(len(firsts), root)])])
    graph = sparse.csr_array((np.ones(len(joins)), tuple(joins.T)), shape=(root + 1, root + 1))
    order, parent = breadth_first_order(graph, root, directed=False)
    return parent.tolist(), np.argsort(order).tolist()
