"""Clearing a long span: the forward market, the guide, a replan, perfect information."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.scenarios import Scenario
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.lp.working_set import LONG
from clearing.market.guide import Guide
from clearing.model.market import Market


def clear_long(span: Span, day: Day, clock: SolverClock, start: Solution | None = None) -> Solution:
    """An optimum of a span with a fixed left edge. With no start, the same day cleared by the hour gives one."""
    steps = round(60 / day.minutes)
    if start is None and steps > 1 and len(day) > LONG:
        hourly = Span.over(span.market, day.coarsened(steps), span.before).fix_left()
        start = refined(span.market, solve(hourly, None, clock), steps, len(day))
    return solve(span, start, clock)


def refined(market: Market, coarse: Solution, steps: int, intervals: int) -> Solution:
    """A warm start at `steps` times the resolution. Energy keeps its value; a ramp's dual does not carry over."""
    start = coarse[np.arange(intervals) // steps]
    start.duals[:, market.stage.carried] *= steps
    ramps = market.states_of.get("mw", [])
    start.duals[:, ramps], start.tight[:, ramps] = 0, False
    return start


def as_guide(span: Span, solution: Solution, first: int, scenario: Scenario, day: Day) -> Guide:
    final_states: Floats = span.market.states(solution.x[-1:])[0]
    return Guide(first, solution, span.opportunity_costs(solution.duals), scenario.net_load(day), final_states)
