"""The rounds of one solve: HiGHS solves the working set, which grows until nothing outside it objects."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Floats
from clearing.errors import InfeasibleError
from clearing.lp.descent import LossDescent
from clearing.lp.highs import SolverClock, optimise
from clearing.lp.losses import LossIteration
from clearing.lp.parts import optimise_in_parts
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.working_set import WorkingSet

WAYS = (LossIteration, LossDescent)  # to settle losses: the quick one, and then the sure one


def two_way_optimum(span: Span, start: Solution | None, clock: SolverClock) -> Solution:
    """An optimum within the span's bounds, in which a link or a storage unit may work both ways at once."""
    if not span.finds_losses:
        return _grown(WorkingSet(span, start), None, clock)
    start = start or _grown(WorkingSet(span, None), None, clock)
    for way in WAYS:
        working = WorkingSet(span, start)
        solution = _grown(working, way(working, start), clock)
        if not solution.duals.unsettled_mw.any():
            break
    return solution


def _grown(working: WorkingSet, losses: LossIteration | LossDescent | None, clock: SolverClock) -> Solution:
    span = working.span
    while True:
        try:
            passing = losses.step(clock) if losses else _step(working, clock)
        except InfeasibleError:
            # System rows can be passed. So once every column of the working own rows is free, the span is at fault.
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
        penalty = passing + working.x[:, stage.penalties.column] @ stage.cost.constant[stage.penalties.column]
        duals = replace(duals, unsettled_mw=losses.progress.unsettled_mw) if losses else duals
        return Solution(working.x, duals, working.basic, working.tight, np.asarray(penalty))


def _step(working: WorkingSet, clock: SolverClock) -> Floats:
    restriction = Restriction(working)
    method = optimise if len(restriction.soft) else optimise_in_parts
    return restriction.adopt(method(restriction.program, restriction.basis(), clock))
