"""Clearing a long span: the forward market, the guide, a replan, perfect information."""

from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.scenario import Scenario
from clearing.errors import InfeasibleError
from clearing.lp.agreement import LARGE_GRID
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.solution import Solution, joined
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.lp.span_program import SMALLEST_VIOLATION
from clearing.lp.ways import closed_ways, with_closed_ways
from clearing.lp.working_set import LONG
from clearing.market.guide import Guide
from clearing.model.market import Market
from clearing.model.spare import spare_of
from clearing.resources.time_series import TimeSeries

KEPT_PERIODS, OVERLAP_PERIODS = 2, 1  # of each span of a refinement; in longer steps, it has as many steps
ROUNDING_MWH = 1e-6
EXACT_UP_TO = 500_000  # intervals × decisions; the time of an exact guide grows faster than this size does
EXACT_WITH_LOSSES_UP_TO = 50_000
MENDED_ABOVE = 100_000  # with committable units, whose replans are many


class Coarse(NamedTuple):
    solution: Solution
    steps: int  # of the day that it guides, in each of its own


class Approach(Enum):
    """How a guide is solved. Only a guide may be approximate, and only where it is not the forward market itself."""

    EXACT = "one LP"
    MENDED = "one LP at first; a replan or another commitment solves only the hours that it upsets"
    IN_SPANS = "a few forward periods at a time"

    @classmethod
    def of(cls, market: Market, choice: str) -> "Approach":
        case, stage = market.case, market.stage
        if case.intervals_per_period == 1 or choice != "auto":
            return cls.IN_SPANS if case.intervals_per_period > 1 and choice == "spans" else cls.EXACT
        decisions = stage.columns - len(stage.penalties.column) - len(stage.losses)
        if case.has_flow_losses:
            is_large = case.intervals * decisions > EXACT_WITH_LOSSES_UP_TO or market.grid.buses > LARGE_GRID
            return cls.IN_SPANS if is_large else cls.EXACT
        if case.intervals * decisions > EXACT_UP_TO:
            return cls.IN_SPANS
        return cls.MENDED if market.committable and case.intervals * decisions > MENDED_ABOVE else cls.EXACT


def clear_long(span: Span, series: TimeSeries, clock: SolverClock, similar: Solution | None = None) -> Solution:
    """An optimum of a span with a fixed left edge.

    The same day cleared by the hour gives the start. A day that is no finer than that starts from a `similar` clearing.
    """
    steps = round(60 / series.minutes)
    if steps <= 1 or len(series) <= LONG:
        return solve(span, similar or _step_by_step(span, clock), clock)
    return clear_from_coarse(span, series, clear_coarse(span, series, steps, None, clock), steps, clock)


def clear_from_coarse(span: Span, series: TimeSeries, coarse: Solution, steps: int, clock: SolverClock) -> Solution:
    """An optimum, from one in periods of `steps` intervals."""
    finer = closer(span, series, Coarse(coarse, steps), clock)
    return solve(span, refined(span.market, *finer, len(series)), clock)


def closer(span: Span, series: TimeSeries, coarse: Coarse, clock: SolverClock, in_spans: bool = False) -> Coarse:
    """A clearing in steps of a third of the length. That stop on the way to single intervals saves most of the time."""
    middle = next((size for size in range(coarse.steps // 3, 1, -1) if coarse.steps % size == 0), None)
    if not middle:
        return coarse
    market, finer = span.market, series.coarsened(middle)
    whole = _advisory(market, finer, span.before)
    coarse = Coarse(coarse.solution, coarse.steps // middle)
    start = refined(market, *coarse, len(finer))
    solution = clear_in_spans(whole, finer, coarse, start, clock) if in_spans else optimum(whole, start, clock)
    return Coarse(solution, middle)


def _advisory(market: Market, series: TimeSeries, before: Floats) -> Span:
    """From a fixed left edge. A later clearing revises all of it."""
    return Span.over(market, series, before).fix_left().revised_after(0)


def _step_by_step(span: Span, clock: SolverClock) -> Solution | None:
    """A start for a large grid: each step alone. That finds the lines that bind while the LPs are still small."""
    if span.market.grid.buses <= LARGE_GRID or span.finds_losses or len(span) == 1:
        return None
    steps, unpriced = list[Solution](), np.zeros(span.market.stage.couplings)
    for step in range(len(span)):
        alone = span.part(step, step + 1, span.before).price_left(unpriced).revised_after(0)
        steps.append(optimum(alone, steps[-1] if steps else None, clock))
    return joined(*steps)


def clear_in_spans(
    span: Span, series: TimeSeries, coarse: Coarse, start: Solution | None, clock: SolverClock
) -> Solution:
    """Nearly an optimum: a few forward periods at a time, each ending on the `coarse` schedule's energy and duals.

    With no `start`, each span is first cleared in the coarse steps, from where the span before really ended.
    """
    market, steps = span.market, span.market.case.intervals_per_period
    parts: list[Solution] = []
    in_time = market.generators.ramps.in_time(series)

    def over(seen: TimeSeries, before: Floats, stop: int) -> Span:
        piece = _advisory(market, seen, before)
        if stop >= len(series):
            return piece
        after = stop // coarse.steps
        piece.value_output(coarse.solution.duals.rows[after] * coarse.steps * series.minutes / seen.minutes)
        x = coarse.solution.x[after - 1 :]
        if len(market.total_columns):
            rest = series.between(stop - coarse.steps, len(series)).coarsened(coarse.steps)
            piece.end_with_totals(x[0], spare_of(market, x, rest))
        return piece.end_with_energy(x[0])

    with suppress(InfeasibleError):
        before, ahead, closed = span.before, coarse.solution[:0], closed_ways(span)
        for first in range(0, len(series), KEPT_PERIODS * steps):
            stop = first + (KEPT_PERIODS + OVERLAP_PERIODS) * steps
            seen = series.between(first, stop - 1).followed_by(in_time.between(stop - 1, stop))
            if start is not None:
                near = joined(ahead, start[first + len(ahead) : stop])
            else:
                rough = coarse.solution[first // coarse.steps : stop // coarse.steps]
                with suppress(InfeasibleError):  # in longer steps, it may not reach what the span itself can
                    rough = optimum(over(seen.coarsened(coarse.steps), before, stop), rough, clock)
                near = refined(market, rough, coarse.steps, len(seen))
            piece = over(seen, before, stop).revised_after(0 if first else span.final)
            solution = _within_reach(piece, near, clock)
            closed[first:stop] = closed_ways(piece)
            if stop >= len(series):
                start, allowed = joined(*parts, solution), coarse.steps * _overrun(market, coarse.solution)
                # A span cannot see that a unit will ramp down too slowly for the fuel that is left.
                if _overrun(market, start) <= allowed + SMALLEST_VIOLATION:
                    with_closed_ways(span, closed)
                    return start
                break
            parts.append(solution[: KEPT_PERIODS * steps])
            before, ahead = market.states(parts[-1].x[-1:])[0], solution[KEPT_PERIODS * steps :]
    return solve(span, start or refined(market, *coarse, len(series)), clock)


def _within_reach(piece: Span, start: Solution, clock: SolverClock) -> Solution:
    """Where storage must run flat out to its end, the span before may have left it a rounding error short."""
    try:
        return solve(piece, start, clock)
    except InfeasibleError:
        stored = piece.market.stage.states.matrix[piece.market.levels].indices
        piece.lower[-1, stored] -= ROUNDING_MWH
        piece.upper[-1, stored] += ROUNDING_MWH
        return solve(piece, start, clock)


def _overrun(market: Market, solution: Solution) -> float:
    """Of fuel and of the system's budgets, in MW added up over its steps."""
    penalties = market.stage.penalties
    of_fuel = penalties.column[np.array(penalties.kind) == "energy_limit"]
    return float(solution.x[:, np.append(of_fuel, market.stage.totals.passed)].sum())


def clear_coarse(span: Span, series: TimeSeries, steps: int, fine: Solution | None, clock: SolverClock) -> Solution:
    """The same span in periods of `steps` intervals. `fine`, a clearing by interval, gives a start."""
    middles = np.minimum(np.arange(0, len(series), steps) + steps // 2, len(series) - 1)
    start = None if fine is None else _rescaled(span.market, fine[middles], 1 / steps)
    coarse = series.coarsened(steps)
    if short := len(series) % steps:
        # The last period is cut short, so storage must not count on a whole one to reach its target.
        share = np.append(np.ones(len(coarse) - 1), short / steps)[:, None]
        coarse = coarse.changed(charge_mw=coarse.charge_mw * share, inflow_mw=coarse.inflow_mw * share)
    whole = _advisory(span.market, coarse, span.before)
    return optimum(whole, start or _step_by_step(whole, clock), clock)


def refined(market: Market, coarse: Solution, steps: int, intervals: int) -> Solution:
    return _rescaled(market, coarse[np.arange(intervals) // steps], steps)


def _rescaled(market: Market, start: Solution, ratio: float) -> Solution:
    """A start for intervals `ratio` times as many. Energy keeps its value; a ramp's dual does not carry over."""
    start.duals.rows[:, : market.stage.couplings] *= ratio
    start.duals.rows[:, market.ramps], start.tight[:, market.ramps] = 0, False
    return start


def as_guide(
    span: Span, solution: Solution, first: int, scenario: Scenario, series: TimeSeries, online: Mask | None
) -> Guide:
    return Guide(first, solution, span.opportunity_costs(solution.duals), scenario.net_load(series, first), online)
