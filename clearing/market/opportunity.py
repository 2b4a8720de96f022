"""Section IV: lost opportunity cost, with each unit's commitment as it was dispatched."""

import numpy as np

from clearing.arrays import Floats
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.solver import optimum
from clearing.market import problems
from clearing.market.dispatch import Dispatch


def lost_opportunity_costs(dispatch: Dispatch, leg_prices: Floats, clock: SolverClock) -> Floats:
    """The most that each resource could have earned at these prices, less what following its dispatch earned."""
    x = dispatch.x
    span = problems.best_response(dispatch.market, dispatch.day, dispatch.befores, x, leg_prices)
    inside = (x > span.lower) & (x < span.upper)
    best = optimum(span, Solution(x, dispatch.duals, inside, dispatch.duals.rows != 0, np.zeros(len(x))), clock)
    loc = dispatch.by_resource(dispatch.market.stage.owner, span.cost * (x - best.x))
    return np.where(abs(loc) < 1e-6, 0, loc)
