"""An optimum in which no link and no storage unit uses both of its ways where it may not.

That rule is not convex. It is kept by closing one way in the span's bounds, so the duals are those of the LP with
these ways closed. Most often it only decides a tie, and then the bounds and the duals stay as they were.
"""

import numpy as np

from clearing.arrays import Floats, Mask, nonzero
from clearing.errors import InfeasibleError
from clearing.lp.highs import SolverClock
from clearing.lp.rounds import two_way_optimum
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE, keep_quantities
from clearing.lp.ways import forbidden_burns

MOST_NODES = 400
SEARCH_WORK = 200_000  # nodes × intervals × columns. It leaves a large span with the dive alone


def optimum(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """Any optimum of the span. `start`, a clearing of similar intervals, affects only the speed and the ties."""
    relaxed = two_way_optimum(span, start, clock)
    if not _burns(span, relaxed).any():
        return relaxed
    opened = span.upper.copy()
    best = _dive(span, relaxed, clock)
    closed, span.upper = span.upper, opened
    tied = keep_quantities(span, relaxed, best.x)
    if not _burns(span, tied).any():
        return Solution(tied.x, tied.duals, tied.basic, tied.tight, span.penalty(tied.x, span.activity(tied.x)))
    best, span.upper = _branched(span, relaxed, (best, closed), clock)
    span.has_closed_ways = True
    return best


def _burns(span: Span, solution: Solution) -> Mask:
    """Those that closing a way can end."""
    can_close = (span.lower[:, span.market.ways.columns] == 0).all(axis=2)
    return np.asarray(forbidden_burns(span, solution.x, solution.duals) & can_close)


def _lesser_first(span: Span, x: Floats, pair: int) -> list[int]:
    """A pair's columns, by how much energy each moves in one interval's `x`."""
    ways = span.market.ways
    columns: list[int] = ways.columns[pair][np.argsort(x[ways.columns[pair]] * ways.weights[pair])].tolist()
    return columns


def _dive(span: Span, solution: Solution, clock: SolverClock) -> Solution:
    """The way against the net flow is closed. If the pair then idles and that way would pay, they swap, once."""
    may_swap: dict[tuple[int, int, int], float] = {}  # interval, closed column, open one → its upper bound
    while True:
        x, reduced = solution.x, span.reduced_cost(solution.duals)
        swaps = [key for key in may_swap if x[key[0], key[2]] < TOLERANCE and reduced[key[:2]] < -TOLERANCE]
        at, pairs = nonzero(_burns(span, solution))
        if not swaps and not len(at):
            return solution
        for t, closed, used in swaps:
            span.upper[t, closed], span.upper[t, used] = may_swap.pop((t, closed, used)), 0
        for t, pair in zip(at.tolist(), pairs.tolist(), strict=True):
            closed, used = _lesser_first(span, x[t], pair)
            may_swap[t, closed, used], span.upper[t, closed] = span.upper[t, closed], 0
        solution = two_way_optimum(span, solution, clock)


def _branched(
    span: Span, relaxed: Solution, known: tuple[Solution, Floats], clock: SolverClock
) -> tuple[Solution, Floats]:
    """Branch and bound, for a cheaper solution than the `known` one. Each comes with its upper bounds."""
    best, least = known, _objective(span, known[0])
    nodes_left = min(SEARCH_WORK // span.cost.size, MOST_NODES)
    nodes = [(relaxed, span.upper)]
    while nodes and nodes_left > 1:
        solution, span.upper = nodes.pop()
        cost, (at, pairs) = _objective(span, solution), nonzero(_burns(span, solution))
        if cost > least - TOLERANCE - 1e-9 * abs(least):
            continue
        if not len(at):
            best, least = (solution, span.upper), cost
            continue
        upper, t = span.upper, int(at[0])
        for column in reversed(_lesser_first(span, solution.x[t], int(pairs[0]))):
            span.upper = upper.copy()
            span.upper[t, column] = 0
            nodes_left -= 1
            try:
                nodes.append((two_way_optimum(span, solution, clock), span.upper))
            except InfeasibleError:
                continue
    return best


def _objective(span: Span, solution: Solution) -> float:
    return float(span.offer_cost(solution.x).sum() + solution.penalty.sum())
