"""What a dispatch missed, passed or could not help."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from clearing.arrays import Floats, nonzero
from clearing.lp.span import Span
from clearing.lp.span_program import SMALLEST_VIOLATION
from clearing.market.records import Violations
from clearing.market.units import IN_MWH
from clearing.model.market import Market
from clearing.resources.indices import ENERGY
from clearing.resources.line import FLOW_LIMIT
from clearing.resources.reserve import REQUIREMENT
from clearing.resources.time_series import TimeSeries

KINDS = {REQUIREMENT: "reserve_shortage"}  # by family, where the two differ

Finding = tuple[Sequence[str] | str, Sequence[str], Floats]  # kinds, elements, amounts: (intervals, elements)


def violations(span: Span, series: TimeSeries, x: Floats, activity: Floats, befores: Floats) -> Violations:
    """One row for each interval, kind and element, so the steps of a penalty are added up."""
    totals = defaultdict[tuple[int, str, str], float](float)
    for kinds, elements, amounts in _findings(span, series, x, activity, befores):
        for t, index in zip(*nonzero(amounts > SMALLEST_VIOLATION), strict=True):
            kind = kinds if isinstance(kinds, str) else kinds[index]
            place = KINDS.get(kind, kind), elements[index]
            totals[int(t), *place] += float(amounts[t, index]) * (series.hours if is_amount(span.market, *place) else 1)
    rows = sorted(((*place, amount) for place, amount in totals.items()), key=lambda row: row[:2])
    return Violations(
        [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows], [row[3] for row in rows]
    )


def is_amount(market: Market, kind: str, element: str) -> bool:
    """Whether a violation is a sum over time, and not a rate."""
    labels, budgets = market.stage.constraints.labels, market.stage.totals.constraint
    return kind in IN_MWH or any(labels[budget][:2] == (kind, element) for budget in budgets.tolist())


def _findings(span: Span, series: TimeSeries, x: Floats, activity: Floats, befores: Floats) -> Iterator[Finding]:
    market = span.market
    case, stage = market.case, market.stage
    yield stage.penalties.kind, stage.penalties.element, x[:, stage.penalties.column]

    short, over = span.row_lower - activity, activity - span.row_upper
    grid, first = market.grid, stage.rows
    buses = case.bus_names
    references = sorted({bus for _, state in span.grid.states for bus in state.topology.references.tolist()})
    unmet = np.zeros((len(x), len(references)))
    for at, state in span.grid.states:
        unmet[at, np.searchsorted(references, state.topology.references)] = short[at, first + state.balances]
    unmet[~span.has_grid] = 0
    yield "unmet_balance", [buses[bus] for bus in references], unmet
    yield "unabsorbed_balance", [buses[bus] for bus in references], -unmet
    yield REQUIREMENT, [reserve.name for reserve in case.reserves], short[:, market.requirements]
    labels, passed = list(stage.constraints.labels), np.maximum(short, over)
    yield [label.family for label in labels], [label.element for label in labels], passed[:, market.constraints]
    interfaces = [interface.name for interface in case.interfaces]
    lines = [line.name for line in case.lines]
    passed = passed[:, first:]
    passed[span.grid.is_balance] = 0
    yield "overload", lines, passed[:, grid.branches.start : grid.interfaces.start]
    yield "overload", interfaces, passed[:, grid.interfaces][:, stage.flow_rows.labels.are(FLOW_LIMIT)]
    yield "contingency_overload", lines, passed[:, grid.security]

    positions, legs = span.positions(x), stage.legs
    before, after = market.by_kind(befores), market.by_kind(market.states(x))
    for kind in market.resource_kinds:
        own = kind.among_resources
        is_own = (legs.product == ENERGY) & (legs.owner >= own.start) & (legs.owner < own.stop)
        yield from kind.unpriced_violations(series, positions[:, is_own], before, after)
