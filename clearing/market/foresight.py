"""Days that are known in full when they are cleared: the forecast for the first guide, and perfect information."""

from typing import NamedTuple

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
from clearing.resources.hindsight import Surprises, in_hindsight
from clearing.resources.time_series import TimeSeries

SEARCHED_UP_TO = 60_000  # intervals × the stage's columns. On a larger day, even the MILP's relaxation takes minutes


def refined_forecast(
    market: Market, forward: Committed, approach: Approach, effort: Effort, clock: SolverClock
) -> Committed:
    """The forward market at real time's resolution. Before the day, any notice is enough."""
    notice = np.where(np.isfinite(market.committable.notice_minutes), 0, np.inf)
    return _by_interval(market, market.forecast, forward, notice, approach, 0, effort, clock)


class Yardstick(NamedTuple):
    dispatch: Dispatch
    gap: float | None  # in $: the most that another commitment, or choice of ways, could save, if that is known
    surprises: Surprises


def perfect_information(
    market: Market, actual: TimeSeries, guide: Guide, effort: Effort, clock: SolverClock
) -> Yardstick:
    """It has every freedom that real time may have, so that no method can beat it."""
    generators = market.generators
    surprises = Surprises.of(actual, market.forecast, market.carried.surprises if market.carried else None)
    series, planned = in_hindsight(generators.switching, actual, market.forecast, surprises)
    if market.committable:
        best, bound = _committed_by_interval(market.as_planned(planned), series, effort, clock)
        span, solution = best.span, best.solution
        gap = None if bound is None else best.objective() * series.hours - bound
    else:
        series = generators.committed(series, None, planned)
        span = problems.whole_day(market, series)
        solution = clear_long(span, series, clock, guide.solution if len(guide.solution) == len(series) else None)
        gap = None if span.has_closed_ways else 0.0
    dispatch = Dispatch(market, span.grid.series, span.befores(solution.x), solution.x, solution.duals)
    return Yardstick(dispatch, gap, surprises)


def _committed_by_interval(
    market: Market, series: TimeSeries, effort: Effort, clock: SolverClock
) -> tuple[Committed, float | None]:
    """And a bound on its cost. Real time can switch a unit in any interval, so forward periods only give a start."""
    steps, known = market.case.intervals_per_period, None
    if steps > 1:
        coarse = commit(market, series.coarsened(steps), market.forecast.coarsened(steps), effort, clock).best
        no_notice = np.zeros(len(market.committable))
        known = _by_interval(market, series, coarse, no_notice, Approach.EXACT, None, effort, clock)
        if len(series) * market.stage.columns > SEARCHED_UP_TO:
            return known, None
    decision = commit(market, series, market.forecast, effort, clock, known)
    return decision.best, decision.bound


def _by_interval(
    market: Market,
    series: TimeSeries,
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
        committed = generators.committed(series, online, market.forecast)
        span = problems.whole_day(market, committed).revised_after(final)
        if approach is Approach.IN_SPANS:
            ends = Coarse(coarse.solution, steps)
            if start is None and span.finds_losses:  # there, no LP is cheap enough to be worth a stop on the way
                start = refined(market, *ends, len(series))
            elif start is None:
                ends = closer(span, committed, ends, clock, in_spans=True)
            return Committed(online, span, clear_in_spans(span, committed, ends, start, clock))
        if start is None:
            return Committed(online, span, clear_from_coarse(span, committed, coarse.solution, steps, clock))
        return Committed(online, span, (mended if approach is Approach.MENDED else solve)(span, start, clock))

    if not market.committable:
        return clear(floor)
    undecided, initial = generators.committed(series, None, market.forecast), market.stage.states.initial
    choices = Recommitment(market, undecided, initial, floor, floor, notice_minutes, is_due=False)
    first = clear(choices.online)
    return choices.improved(first, lambda online: clear(online, first.solution), len(series), effort, clock)
