"""The span solver."""

import numpy as np

from clearing.errors import InfeasibleError
from clearing.lp.highs import SolverClock, optimise
from clearing.lp.parts import optimise_in_parts
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.working_set import WorkingSet


def solve(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """An optimum of the span. `start`, a clearing of similar intervals, affects only the speed and the ties."""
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
        if not working.grow():
            stage = span.market.stage
            penalised = stage.penalties.column
            penalty = passing + working.x[:, penalised] @ stage.cost.constant[penalised]
            return Solution(working.x, working.duals, working.basic, working.tight, np.asarray(penalty))
