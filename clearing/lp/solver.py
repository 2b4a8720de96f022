"""The span solver."""

from dataclasses import replace

from clearing.arrays import runs_of, widened
from clearing.lp.highs import SolverClock
from clearing.lp.one_way import optimum
from clearing.lp.penalties import IdlePenalties, Perturbation, idle_penalties, perturbed, zero_where_nothing_trades
from clearing.lp.rounds import two_way_optimum
from clearing.lp.solution import Solution, joined
from clearing.lp.span import Span
from clearing.lp.ties import keep_prices

REPRICED_WHOLE_UP_TO = 100  # intervals; a longer span is first repriced in parts
NEAR = 6  # intervals on each side of an idle penalty that are repriced with it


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
    couplings = span.market.stage.couplings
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
        if own_idle := idle_penalties(part, own):
            found = _with_new_prices(part, own, own_idle, clock)[: stop - start]
            if start:
                found.duals.rows[0, :couplings] = solution.duals.rows[start, :couplings]
                found.tight[0, :couplings] = solution.tight[start, :couplings]
            solution = joined(solution[:start], found, solution[stop:])
    return solution


def _with_new_prices(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    repriced = _repriced(span, solution, idle, clock)
    return replace(repriced, duals=keep_prices(span, solution, repriced.duals).duals)


def _repriced(span: Span, solution: Solution, idle: IdlePenalties, clock: SolverClock) -> Solution:
    """The same dispatch, with optimal duals that avoid the idle penalties.

    Each stage solves a perturbed span (see `penalties.py`). That moves a price off its penalty, but may move it onto
    another: with no offer below it, a price falls from the value of lost load to the penalty for surplus. The stages
    end as soon as no idle penalty is left. In turn, they make the price:

    1. the last MW's offer, by forcing a little of each idle violation;
    2. the next MW's offer, by forcing the violations that stage 1 ran into instead, in their intervals;
    3. the offer of a unit that ramps hold from both sides, by easing the ramps;
    4. zero, by waiving every penalty met so far. This is repeated for as long as it meets new ones.
    """

    def stage(perturbation: Perturbation, of: IdlePenalties, start: Solution) -> tuple[Solution, IdlePenalties | None]:
        found = two_way_optimum(perturbed(span, solution.x, of, perturbation), start, clock)
        repriced = replace(found, x=solution.x, penalty=solution.penalty)
        return repriced, idle_penalties(span, repriced)

    met = idle
    repriced, left = stage(Perturbation.FORCE_VIOLATIONS, idle, solution)
    if left:
        met |= left
        repriced, left = stage(Perturbation.FORCE_VIOLATIONS, idle.replaced_by(left), repriced)
    if left:
        met |= left
        repriced, left = stage(Perturbation.EASE_RAMPS, met, repriced)
    while left:
        met |= left
        repriced, left = stage(Perturbation.WAIVE_PENALTIES, met, repriced)
        if left and met.includes(left):
            break
    return repriced
