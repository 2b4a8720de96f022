"""What a dispatch missed, passed or could not help."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from clearing.arrays import Floats, nonzero
from clearing.lp.span import Span
from clearing.lp.span_program import SMALLEST_VIOLATION
from clearing.market.records import IN_MWH, Violations
from clearing.resources.indices import ENERGY
from clearing.resources.line import FLOW_LIMIT
from clearing.resources.time_series import TimeSeries

Finding = tuple[Sequence[str] | str, Sequence[str], Floats]  # kinds, elements, amounts: (intervals, elements)


def violations(span: Span, series: TimeSeries, x: Floats, activity: Floats, befores: Floats) -> Violations:
    """One row for each interval, kind and element, so the steps of a penalty are added up."""
    totals = defaultdict[tuple[int, str, str], float](float)
    for kinds, elements, amounts in _findings(span, series, x, activity, befores):
        for t, index in zip(*nonzero(amounts > SMALLEST_VIOLATION), strict=True):
            kind = kinds if isinstance(kinds, str) else kinds[index]
            totals[int(t), kind, elements[index]] += float(amounts[t, index]) * (series.hours if kind in IN_MWH else 1)
    rows = sorted(((*place, amount) for place, amount in totals.items()), key=lambda row: row[:2])
    return Violations(
        [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows], [row[3] for row in rows]
    )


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
    yield "reserve_shortage", [reserve.name for reserve in case.reserves], short[:, market.requirements]
    labels, passed = [stage.row_labels[row] for row in market.constraints.tolist()], np.maximum(short, over)
    yield [label.family for label in labels], [label.element for label in labels], passed[:, market.constraints]
    labels = list(stage.flow_rows.labels)
    kinds = ["overload" if label.family == FLOW_LIMIT else label.family for label in labels]
    lines = [line.name for line in case.lines]
    passed = passed[:, first:]
    passed[span.grid.is_balance] = 0
    yield "overload", lines, passed[:, grid.branches.start : grid.interfaces.start]
    yield kinds, [label.element for label in labels], passed[:, grid.interfaces]
    yield "contingency_overload", lines, passed[:, grid.security]

    positions, legs = market.positions(x, span.inputs), stage.legs
    before, after = market.by_kind(befores), market.by_kind(market.states(x))
    for kind in market.resource_kinds:
        own = kind.among_resources
        is_own = (legs.product == ENERGY) & (legs.owner >= own.start) & (legs.owner < own.stop)
        yield from kind.unpriced_violations(series, positions[:, is_own], before, after)
