"""The span solver."""

from dataclasses import replace
from itertools import chain, repeat

from clearing.arrays import runs_of, widened
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.penalties import Gift, IdlePenalties, given_away, idle_penalties, zero_where_nothing_trades
from clearing.lp.rounds import two_way_optimum
from clearing.lp.solution import Solution, joined
from clearing.lp.span import Span
from clearing.lp.ties import keep_prices

REPRICED_WHOLE_UP_TO, NEAR = 100, 6  # intervals


def solve(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """An optimum of the span, with no penalty in a price that does not need it."""
    solution = optimum(span, start, clock)
    idle = idle_penalties(span, solution)
    if idle and len(span) > REPRICED_WHOLE_UP_TO and not span.finds_losses:
        solution = _repriced_in_parts(span, solution, idle, clock)
        idle = idle_penalties(span, solution)
        if idle and not (idle.intervals & ~widened(solution.penalty > 0, NEAR)).any():
            idle = None  # a violation that does occur holds those prices where they are
    if idle:
        solution = _with_new_prices(span, solution, idle, clock)
    return zero_where_nothing_trades(span, solution)


def _repriced_in_parts(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    """Each part's edges are priced at the duals that they have, so its new duals are optimal in the whole span."""
    links = span.market.stage.couplings
    for start, stop in runs_of(widened(idle.intervals, NEAR)):
        edge = min(stop + 1, len(span))
        part, own = span.part(start, edge, span.before), solution[start:edge]
        own = replace(own, x=own.x.copy())
        if start:
            part.price_left(solution.duals.rows[start])
        if stop < edge:
            part.price_right(solution.duals.rows[stop])
            own.x[-1] = 0
        own = replace(own, duals=part.applicable(own.duals))
        if is_idle := idle_penalties(part, own):
            found = _with_new_prices(part, own, is_idle, clock)[: stop - start]
            if start:
                found.duals.rows[0, :links] = solution.duals.rows[start, :links]
                found.tight[0, :links] = solution.tight[start, :links]
            solution = joined(solution[:start], found, solution[stop:])
    return solution


def _with_new_prices(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    repriced = _repriced(span, solution, idle, clock)
    return replace(repriced, duals=keep_prices(span, solution, repriced.duals).duals)


def _repriced(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    """Towards the last MW's offer; where another penalty lies that way, the next MW's; then a held unit's; then 0."""
    gifts = chain([Gift.FORCED, Gift.FORCED, Gift.RAMPS], repeat(Gift.FREE))
    forced, repriced = idle, solution
    while True:
        gift = next(gifts)
        found = two_way_optimum(
            given_away(span, solution.x, forced if gift is Gift.FORCED else idle, gift), repriced, clock
        )
        repriced = replace(found, x=solution.x, penalty=solution.penalty)
        left = idle_penalties(span, repriced)
        if not left or (gift is Gift.FREE and len(idle | left) == len(idle)):
            return repriced
        forced, idle = forced.outside(left) | left, idle | left
