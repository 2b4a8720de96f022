"""The rounds of one solve: HiGHS solves the working set, which grows until nothing outside it objects."""

import time
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats
from clearing.errors import InfeasibleError, OutOfTimeError, SolveError
from clearing.lp.agreement import UNBALANCED_MW
from clearing.lp.descent import LossDescent
from clearing.lp.highs import SolverClock, optimise
from clearing.lp.losses import LossIteration
from clearing.lp.parts import optimise_in_parts
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.working_set import WorkingSet

QUICK_DESCENT = 10_000  # carriers times intervals; a larger span is worth a descent only if its supply does not balance


def two_way_optimum(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """An optimum within the span's bounds, in which a link or a storage unit may work both ways at once."""
    if not span.finds_losses:
        return _grown(WorkingSet(span, start), None, clock)
    start = start or _grown(WorkingSet(span, None), None, clock)
    if span.market.grid.loss_prices > span.market.grid.terminals:  # a curve has corners, which tangents cannot find
        return _with_losses(LossDescent, span, start, clock)
    try:
        quick = _with_losses(LossIteration, span, start, clock)
    except (InfeasibleError, OutOfTimeError):
        raise
    except SolveError:  # tangents about flows that have run away can make an LP that HiGHS cannot solve
        return _with_losses(LossDescent, span, start, clock)
    if not _wants_descent(span, quick.duals.unsettled_mw):
        return quick
    try:
        # Half of the time is kept back, so that a descent that is too slow still leaves results to write.
        with clock.at_most_until((time.monotonic() + clock.deadline) / 2):
            sure = _with_losses(LossDescent, span, start, clock)
    except SolveError:
        if clock.is_over:
            raise
        return quick
    return min(sure, quick, key=lambda solution: solution.duals.unsettled_mw[: span.final].max(initial=0))


def _with_losses(way: type[LossIteration | LossDescent], span: Span, start: Solution, clock: SolverClock) -> Solution:
    working = WorkingSet(span, start)
    return _grown(working, way(working, start), clock)


def _wants_descent(span: Span, unsettled_mw: Floats) -> bool:
    grid = span.market.grid
    carriers = grid.lines + grid.terminals - grid.buses
    if carriers * span.has_grid.sum() <= QUICK_DESCENT:
        return bool(unsettled_mw.any())
    return bool((unsettled_mw[: span.final] > UNBALANCED_MW).any())


def _grown(working: WorkingSet, losses: LossIteration | LossDescent | None, clock: SolverClock) -> Solution:
    span = working.span
    while True:
        try:
            slack_cost = losses.step(clock) if losses else _step(working, clock)
        except InfeasibleError:
            # System rows have slacks. So once every column of the working own rows is free, the span is at fault.
            if working.release(working.rows):
                continue
            raise
        if (
            working.grow(losses.near_mw if losses else 0)
            or (losses and not losses.progress.is_over)
            or working.forget_inherited_duals()
        ):
            continue
        stage, duals = span.market.stage, working.all_duals()
        penalty = slack_cost + working.x[:, stage.penalties.column] @ stage.cost.constant[stage.penalties.column]
        duals = replace(duals, unsettled_mw=losses.progress.unsettled_mw) if losses else duals
        return Solution(working.x, duals, working.basic, working.tight, np.asarray(penalty))


def _step(working: WorkingSet, clock: SolverClock) -> Floats:
    restriction = Restriction(working)
    method = optimise if len(restriction.soft) else optimise_in_parts
    return restriction.adopt(method(restriction.program, restriction.basis(), clock))
