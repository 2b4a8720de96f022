"""What a RAW file holds that bears on flows, and that the case lacks."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.importers.psse_sections import DC_GRIDS, FACTS, GNE_DEVICES, GROUPINGS, MOTORS, Line, Sections
from clearing.importers.remarks import Remarks


def note_left_out(sections: Sections, remarks: Remarks) -> None:
    for line in sections.first_lines(DC_GRIDS):
        remarks.note("Multi-terminal DC lines are left out", line.text(0))
    for line in sections.first_lines(FACTS):
        remarks.note("FACTS devices are left out", line.text(0))
    for line in sections.first_lines(GNE_DEVICES):
        if line.shape.startswith("tt"):  # a device's first line has its name and its model
            remarks.note("GNE devices are left out", line.text(0))
    for line in sections.first_lines(MOTORS):
        remarks.note("Induction machines are left out, with the power that they draw", f"{line.text(0)}_{line.text(1)}")
    for line in sections.first_lines(GROUPINGS):
        remarks.note("Multi-section lines are only their separate sections", "-".join(map(line.text, range(3))))
    for substation, nodes, switches, terminals in _substations(sections.substations):
        remarks.note("Substations are left out, with their coordinates and switches", substation.text(1))
        for what, bus in _changed_buses(nodes, switches, terminals):
            remarks.note(what, bus)


def _substations(lines: list[Line]) -> Iterator[tuple[Line, list[Line], list[Line], list[Line]]]:
    """Each with its nodes, its switches and its terminals."""
    rest = iter(lines)
    for substation in (line for line in rest if not line.is_end):
        nodes, switches, terminals = (list(takewhile(lambda line: not line.is_end, rest)) for _ in range(3))
        yield substation, nodes, switches, terminals


def _changed_buses(nodes: list[Line], switches: list[Line], terminals: list[Line]) -> Iterator[tuple[str, str]]:
    """Those that a substation's switches make other than the bus data say."""
    live = {node.value(0): place for place, node in enumerate(nodes) if node.value(3, 1)}
    closed = [[live.get(switch.value(end), -1) for end in (0, 1)] for switch in switches if switch.value(5, 1) == 1]
    ends = np.array([pair for pair in closed if min(pair) >= 0], dtype=int).reshape(-1, 2)
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(nodes) + 1,) * 2)
    group = connected_components(graph, directed=False)[1]
    groups_of, buses_of = defaultdict[str, set[int]](set), defaultdict[int, set[str]](set)
    for terminal in terminals:
        if terminal.value(1) not in live:
            yield "Equipment on a node that is out of service stays connected, at the bus", terminal.text(0)
        else:
            groups_of[terminal.text(0)].add(own := group[live[terminal.value(1)]])
            buses_of[own].add(terminal.text(0))
    for bus, groups in groups_of.items():
        if len(groups) > 1:
            yield "Open breakers split these buses in their substations, but the case does not split them", bus
        if any(len(buses_of[each]) > 1 for each in groups):
            yield "Closed breakers join these buses in their substations, but the case does not join them", bus
