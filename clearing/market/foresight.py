"""Days that are known in full when they are cleared: the forecast for the first guide, and perfect information."""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.commitment.search import Effort
from clearing.lp.highs import SolverClock
from clearing.lp.mending import mended
from clearing.lp.solution import Solution
from clearing.lp.solver import solve
from clearing.market import problems
from clearing.market.committing import Committed, commit
from clearing.market.dispatch import Dispatch
from clearing.market.guide import Guide
from clearing.market.planning import Approach, Coarse, clear_from_coarse, clear_in_spans, clear_long, closer, refined
from clearing.market.recommitting import Recommitment
from clearing.model.market import Market
from clearing.resources.day import Day


def refined_forecast(
    market: Market, forward: Committed, approach: Approach, effort: Effort, clock: SolverClock
) -> Committed:
    """The forward market at real time's resolution. Before the day, any notice is enough."""
    notice = np.where(np.isfinite(market.committable.notice_minutes), 0, np.inf)
    return _by_interval(market, market.forecast, forward, notice, approach, 0, effort, clock)


def perfect_information(
    market: Market, actual: Day, guide: Guide, effort: Effort, clock: SolverClock
) -> tuple[Dispatch, float | None]:
    """The dispatch, and the most in $ that another commitment could save, if that is known.

    Real time can start a unit in any interval, so the yardstick must be free to. Its commitment by forward period only
    gives the search by interval a start.
    """
    day, steps = market.generators.ramps.in_hindsight(actual), market.case.intervals_per_period
    gap: float | None = 0.0
    if market.committable:
        known = None
        if steps > 1:
            coarse = commit(market, day.coarsened(steps), market.forecast.coarsened(steps), effort, clock).best
            known = _by_interval(
                market, day, coarse, np.zeros(len(market.committable)), Approach.EXACT, None, effort, clock
            )
        decision = commit(market, day, market.forecast, effort, clock, known)
        span, solution = decision.best.span, decision.best.solution
        gap = None if decision.bound is None else decision.best.objective() * day.hours - decision.bound
    else:
        day = market.generators.committed(day, None, market.forecast)
        span = problems.whole_day(market, day)
        solution = clear_long(span, day, clock, guide.solution if len(guide.solution) == len(day) else None)
    return Dispatch(market, span.grid.day, span.befores(solution.x), solution.x, solution.duals), gap


def _by_interval(
    market: Market,
    day: Day,
    coarse: Committed,
    notice_minutes: Floats,
    approach: Approach,
    final: int | None,
    effort: Effort,
    clock: SolverClock,
) -> Committed:
    steps, generators = market.case.intervals_per_period, market.generators
    floor = coarse.online.repeat(steps, axis=0)

    def clear(online: Mask, start: Solution | None = None) -> Committed:
        committed = generators.committed(day, online, market.forecast)
        span = problems.whole_day(market, committed).revised_after(final)
        if approach is Approach.IN_SPANS:
            ends = Coarse(coarse.solution, steps)
            if start is None and span.finds_losses:  # there, no LP is cheap enough to be worth a stop on the way
                start = refined(market, *ends, len(day))
            elif start is None:
                ends = closer(span, committed, ends, clock, in_spans=True)
            return Committed(online, span, clear_in_spans(span, committed, ends, start, clock))
        if start is None:
            return Committed(online, span, clear_from_coarse(span, committed, coarse.solution, steps, clock))
        return Committed(online, span, (mended if approach is Approach.MENDED else solve)(span, start, clock))

    if not market.committable:
        return clear(floor)
    undecided, initial = generators.committed(day, None, market.forecast), market.stage.states.initial
    choices = Recommitment(market, undecided, initial, floor, floor, notice_minutes, is_due=False)
    first = clear(choices.online)
    return choices.improved(first, lambda online: clear(online, first.solution), len(day), effort, clock)
