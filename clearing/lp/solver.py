"""The span solver."""

from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from clearing.errors import InfeasibleError
from clearing.lp.highs import SolverClock, optimise
from clearing.lp.parts import optimise_in_parts
from clearing.lp.penalties import Gift, IdlePenalties, given_away, idle_penalties, zero_where_nothing_trades
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import keep_prices
from clearing.lp.working_set import WorkingSet


def solve(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """An optimum of the span, with no penalty in a price that does not need it."""
    solution = optimum(span, start, clock)
    if idle := idle_penalties(span, solution):
        repriced = _repriced(span, solution, idle, clock)
        solution = replace(repriced, duals=keep_prices(span, solution, repriced.duals).duals)
    return zero_where_nothing_trades(span, solution)


def _repriced(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    """Towards the last MW's offer; where another penalty lies that way, the next MW's; then a held unit's; then 0."""
    gifts = chain([Gift.FORCED, Gift.FORCED, Gift.RAMPS], repeat(Gift.FREE))
    forced, repriced = idle, solution
    while True:
        gift = next(gifts)
        found = optimum(given_away(span, solution.x, forced if gift is Gift.FORCED else idle, gift), repriced, clock)
        repriced = replace(found, x=solution.x, penalty=solution.penalty)
        left = idle_penalties(span, repriced)
        if not left or (gift is Gift.FREE and len(idle | left) == len(idle)):
            return repriced
        forced, idle = forced.outside(left) | left, idle | left


def optimum(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """Any optimum of the span. `start`, a clearing of similar intervals, affects only the speed and the ties."""
    working = WorkingSet(span, start)
    while True:
        restriction = Restriction(working)
        method = optimise if len(restriction.soft) else optimise_in_parts
        try:
            passing = restriction.adopt(method(restriction.program, restriction.basis(), clock))
        except InfeasibleError:
            # System rows can be passed. So once every column of the working own rows is free, the span is at fault.
            if working.release(working.rows):
                continue
            raise
        if not working.grow() and not (len(restriction.soft) and working.forget_inherited_duals()):
            stage = span.market.stage
            penalised = stage.penalties.column
            penalty = passing + working.x[:, penalised] @ stage.cost.constant[penalised]
            return Solution(working.x, working.duals, working.basic, working.tight, np.asarray(penalty))
