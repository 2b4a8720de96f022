"""Nearly an optimum of a long span, from a solution that is wrong in only a few of its intervals.

The hours around those are solved again between fixed edges, and the rest stays. If an edge is dear to keep, as when it
holds back stored energy that would avoid a penalty, the whole span is solved after all.
"""

import numpy as np

from clearing.arrays import Mask, any_in_row, runs_of, widened
from clearing.errors import InfeasibleError
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution, joined
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE
from clearing.lp.ways import closed_ways, with_closed_ways

MARGIN_MINUTES = 120
MOST_SHARE = 0.6  # of the span; beyond it, mending saves nothing
DEAR_EDGE = 0.1  # of the least penalty


def mended(span: Span, start: Solution, clock: SolverClock, doubted: int = 0) -> Solution:
    """The first `doubted` intervals count as wrong in any case."""
    is_wrong = _is_wrong(span, start) | (np.arange(len(span)) < doubted)
    is_open = widened(is_wrong, max(round(MARGIN_MINUTES / span.grid.series.minutes), 1))
    if is_open.mean() >= MOST_SHARE:
        return solve(span, start, clock)
    solution, closed = start, closed_ways(span)
    for first, stop in runs_of(is_open):
        part = _between_fixed_edges(span, solution, first, stop)
        found = _solved_unless_dear(part, solution[first : first + len(part)], first > 0, stop < len(span), clock)
        if found is None:
            return solve(span, start, clock)
        solution = joined(solution[:first], found[: stop - first], solution[stop:])
        closed[first:stop] = closed_ways(part)[: stop - first]
    with_closed_ways(span, closed)
    return solution


def _is_wrong(span: Span, start: Solution) -> Mask:
    """By interval. The duals of a column that links intervals are not judged, since an earlier edge may lie there."""
    x, stage, activity = start.x, span.market.stage, span.activity(start.x)
    is_wrong = any_in_row((x < span.lower - TOLERANCE) | (x > span.upper + TOLERANCE))
    passed = np.maximum(span.row_lower - activity, activity - span.row_upper)
    is_wrong |= any_in_row(passed[:, : stage.own_rows] > TOLERANCE)
    is_wrong |= ~np.isclose(span.penalty(x, activity), start.penalty)
    reduced = span.reduced_cost(span.applicable(start.duals))
    reduced[:, stage.states.matrix.indices] = 0
    wants_more, wants_less = reduced < -100 * TOLERANCE, reduced > 100 * TOLERANCE
    return is_wrong | any_in_row(
        (wants_more & (x < span.upper - TOLERANCE)) | (wants_less & (x > span.lower + TOLERANCE))
    )


def _between_fixed_edges(span: Span, start: Solution, first: int, stop: int) -> Span:
    edge = min(stop + 1, len(span))
    part = span.part(first, edge, span.market.states(start.x[first - 1 : first])[0] if first else span.before)
    if first:
        part.fix_left()
    if stop < edge:
        part.fix_right(start.x[stop])
    return part.revised_after(0 if first else span.final)


def _solved_unless_dear(
    part: Span, start: Solution, has_left_edge: bool, has_right_edge: bool, clock: SolverClock
) -> Solution | None:
    market = part.market
    try:
        found = solve(part, start, clock)
    except InfeasibleError:
        return None
    edges = []
    if has_left_edge:
        edges.append(0)
    if has_right_edge:
        edges.append(-1)
    change = (found.duals.rows - start.duals.rows)[edges, : market.stage.couplings]
    change[:, np.setdiff1d(np.arange(market.stage.couplings), market.ramps)] *= part.grid.series.hours  # to $/MWh
    return None if abs(change).max(initial=0) > DEAR_EDGE * market.least_penalty else found
