"""How each method schedules a window: SP, and the replans that it may need."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.errors import InfeasibleError, OutOfTimeError
from clearing.lp.agreement import Tolerance
from clearing.lp.mending import mended
from clearing.lp.one_way import optimum
from clearing.lp.solution import Solution, joined
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.lp.ties import keep_quantities
from clearing.lp.ways import may_burn, uses_both
from clearing.market import problems
from clearing.market.committing import Committed
from clearing.market.planning import Approach, Coarse, as_guide, clear_coarse, clear_in_spans
from clearing.market.sp_values import SpInput, SpResult

PENALTY_TOLERANCE = 1e-2  # $/h over the window; a millionth of a MW at the default value of lost load
BRIDGE_MINUTES = 30  # how long after the window's end a bridge joins the guide


class Candidate(NamedTuple):
    """A schedule that returns to the guide, either at the window's end or over a bridge."""

    scheduled: SpResult
    is_bridge: bool
    unavoidable: float = -np.inf  # the penalty that the window pays under any plan, once that has been worked out


def coordinated_schedule(given: SpInput) -> SpResult:
    """SP or, where the guide would cost a penalty or a commitment that another plan avoids, a replan."""
    window, guide = given.window, given.guide
    scheduled = None if given.wants_replan or _has_left_the_guides_commitment(given) else _by_the_guide(given)
    if scheduled and (_outlives_a_penalty(given, scheduled) or _may_pay_to_recommit(given, scheduled)):
        scheduled = None
    if scheduled and not _may_serve_shed_load(given, scheduled):
        return scheduled
    try:
        replanned = _replan(given, always_recommits=True)
        is_in_vain = np.all(replanned.online == window.online)
        return scheduled if scheduled and is_in_vain else replace(replanned, is_replan=True)
    except OutOfTimeError:
        if given.replan_deadline is None:
            raise
    span = problems.fallback(window, guide)
    return SpResult(span, solve(span, given.start(edge=True), window.clock), guide, is_degraded=True)


def rest_of_day_schedule(given: SpInput) -> SpResult:
    is_news = given.wants_replan or _has_left_the_guides_commitment(given)
    scheduled = _replan(replace(given, approach=Approach.EXACT), always_recommits=is_news, must_clear=True)
    expected = given.guide.between(given.window.start).penalty
    return replace(scheduled, distrusts_duals=bool((pays(expected) & ~pays(scheduled.solution.penalty)).any()))


def look_ahead_schedule(given: SpInput) -> SpResult:
    def clear(given: SpInput) -> SpResult:
        span = problems.look_ahead(given.window)
        solution = solve(span, given.start(edge=True), given.window.clock)
        return SpResult(span, _without_churn(given, span, solution), given.guide)

    return _recommitted(given, clear(given), clear, given.window.size)


def _recommitted(given: SpInput, scheduled: SpResult, clear: Callable[[SpInput], SpResult], steps: int) -> SpResult:
    """With a commitment that is cheaper over these steps, if one is found before the deadline."""
    window = given.window
    if given.choices is None or window.online is None:
        return scheduled
    results = {window.online.tobytes(): scheduled}

    def committed(online: Mask) -> Committed:
        if online.tobytes() not in results:
            results[online.tobytes()] = clear(given.under(online))
        return Committed(online, results[online.tobytes()].span, results[online.tobytes()].solution)

    try:
        with window.clock.at_most_until(given.replan_deadline):
            best = given.choices.improved(committed(window.online), committed, steps, given.effort, window.clock)
    except OutOfTimeError:
        if given.replan_deadline is None:
            raise
        return replace(scheduled, is_degraded=True)
    return replace(results[best.online.tobytes()], online=best.online)


def _has_left_the_guides_commitment(given: SpInput) -> bool:
    online, planned, start = given.window.online, given.guide.online, given.window.start
    return online is not None and planned is not None and bool((online[start:] != planned[start:]).any())


def _may_pay_to_recommit(given: SpInput, scheduled: SpResult) -> bool:
    """Whether the window's prices offer the units more for another commitment than the guide's did, by over the gap."""
    window, solution = given.window, scheduled.solution[: given.window.size]
    if given.choices is None or window.online is None:
        return False
    planned = given.guide.between(window.start, window.stop)
    if np.allclose(solution.x, planned.x, rtol=0, atol=1e-6) and np.allclose(solution.penalty, planned.penalty):
        return False
    if not given.choices.is_time_to_look and not pays(solution.penalty).any():
        return False
    now = Committed(window.online, scheduled.span, scheduled.solution)
    seen = scheduled.span.head(window.size)
    return given.choices.may_pay(now, seen.leg_prices(seen.applicable(planned.duals)), given.effort.gap)


def _may_serve_shed_load(given: SpInput, scheduled: SpResult) -> bool:
    """Whether a unit could run where the window sheds load, even if the guide expected that."""
    window = given.window
    if given.choices is None or window.online is None or not pays(scheduled.solution.penalty[: window.size]).any():
        return False
    return given.choices.may_serve(Committed(window.online, scheduled.span, scheduled.solution), window.size)


def _by_the_guide(given: SpInput) -> SpResult | None:
    """A schedule that returns to the guide at no penalty that a new plan could avoid, if there is one.

    Within the window it may pay what the guide expected there, or what no plan can avoid if that is more. Over a
    bridge it may also pay what the guide expected on the bridge. The day's last window has no edge for a new plan to
    move, so its SP always stands.
    """
    window, guide = given.window, given.guide
    expected = guide.between(window.start, window.stop).penalty.sum()
    for scheduled, is_bridge, unavoidable in _candidates(given):
        allowed = max(expected, unavoidable)
        if is_bridge:
            allowed += guide.between(window.stop, _bridge_stop(given)).penalty.sum()
            if _is_within(scheduled, len(scheduled.span) - 1, allowed):
                return scheduled
        elif window.ends_day or _is_within(scheduled, window.size, allowed):
            return scheduled
    return None


def _candidates(given: SpInput) -> Iterator[Candidate]:
    """The schedules for `_by_the_guide` to judge, in the order that usually takes the fewest solves.

    SP comes first. If that is refused, there are two more problems to solve: a bridge, and the window with a free end,
    which shows what penalty is unavoidable. The first candidate to pass is taken, so where both SP and a bridge would
    pass, this order chooses between them.
    """
    window = given.window
    held = _held(given, problems.scheduling(window, given.guide), given.start(edge=True))
    if held:
        yield Candidate(held, is_bridge=False)

    # Losses settle sooner from a solution of the same window, so with them each solve starts from the one before.
    has_losses = window.market.grid.losses is not None
    # A penalty that the window before paid too is more likely one that no plan can avoid.
    was_paying = given.previous is not None and pays(given.previous.penalty[1:]).any()
    is_bridge_first = not has_losses and (held is None or not was_paying)
    bridged = None
    if is_bridge_first:
        bridged = _bridged(given, given.start(edge=False))
        if bridged:
            yield Candidate(bridged, is_bridge=True)
        elif not held:
            return

    start = held.solution if held and has_losses else given.start(edge=True)
    free = optimum(problems.fallback(window, given.guide).revised_after(0), start, window.clock)
    unavoidable = free.penalty[: window.size].sum()
    if held:
        yield Candidate(held, is_bridge=False, unavoidable=unavoidable)
    if not is_bridge_first:
        bridged = _bridged(given, free[: window.size] if has_losses else given.start(edge=False))
    if bridged:
        yield Candidate(bridged, is_bridge=True, unavoidable=unavoidable)


def _bridged(given: SpInput, start: Solution) -> SpResult | None:
    """A schedule that joins the guide a little after the window's end, unless there is none.

    The guide is often only a few ramps away, as when the wind is below its forecast up to the window's end.
    """
    window, guide, stop = given.window, given.guide, _bridge_stop(given)
    if not window.stop < stop < window.market.case.intervals:
        return None
    return _held(given, problems.bridging(window, guide, stop), joined(start, guide.between(window.stop, stop + 1)))


def _bridge_stop(given: SpInput) -> int:
    return given.window.stop + int(BRIDGE_MINUTES / given.window.market.case.interval_minutes)


def _held(given: SpInput, span: Span, start: Solution) -> SpResult | None:
    """The solution of a span that ends on the guide, unless it has none."""
    window = given.window
    try:
        solution = _without_churn(given, span, _unless_it_burns_for_the_edge(given, span, start))
    except InfeasibleError:
        return None
    paid, expected = solution.penalty[: window.size], given.guide.between(window.start, window.stop).penalty
    is_as_expected = np.allclose(paid, expected, rtol=1e-9, atol=PENALTY_TOLERANCE)
    return SpResult(span, solution, given.guide, distrusts_duals=not is_as_expected)


def _unless_it_burns_for_the_edge(given: SpInput, span: Span, start: Solution) -> Solution:
    """A fixed edge can make a price negative. Storage may burn energy only where the window has such a price anyway."""
    window, market, size = given.window, span.market, given.window.size
    solution = solve(span, start, window.clock)
    burns = uses_both(market, window.known, solution.x[:size])
    if window.ends_day or not burns.any():
        return solution
    if not (burns & ~uses_both(market, window.known, given.guide.between(window.start, window.stop).x)).any():
        return solution
    free = problems.fallback(window, given.guide).revised_after(0)
    lmp = free.grid.lmp(optimum(free, given.start(edge=True), window.clock).duals)
    span.may_burn = np.ones((len(span), burns.shape[1]), dtype=bool)
    span.may_burn[:size] = may_burn(market, lmp[:size])
    return solve(span, solution, window.clock) if (burns & ~span.may_burn[:size]).any() else solution


def _outlives_a_penalty(given: SpInput, scheduled: SpResult) -> bool:
    """Whether violations that the guide expected are now past without having come, yet may still be in its duals."""
    expected = given.guide.between(given.window.start, given.window.start + 2)
    if given.window.ends_day or pays(scheduled.solution.penalty[0]) or pays(expected.penalty).tolist() != [True, False]:
        return False
    return bool(expected.duals.rows[1, : given.window.market.stage.couplings].any())


def _is_within(scheduled: SpResult, intervals: int, allowed: float) -> bool:
    """Two clearings of one violation may differ by as much as their losses do."""
    market, tolerance = scheduled.span.market, PENALTY_TOLERANCE
    if market.grid.losses and allowed > tolerance:
        tolerance += Tolerance.of(scheduled.span).mw.max() * market.case.value_of_lost_load
    return bool(scheduled.solution.penalty[:intervals].sum() <= allowed * (1 + 1e-9) + tolerance)


def pays(penalty: Floats) -> Mask:
    return penalty > PENALTY_TOLERANCE


def _replan(given: SpInput, always_recommits: bool, must_clear: bool = False) -> SpResult:
    """If it `must_clear`, only the search for another commitment has a deadline."""
    window = given.window
    with window.clock.at_most_until(None if must_clear else given.replan_deadline):
        first = _planned(given, joined(given.start(edge=False), given.guide.between(window.stop)), given.wants_replan)
    if not (always_recommits or _may_pay_to_recommit(given, first) or _may_serve_shed_load(given, first)):
        return first
    best = _recommitted(given, first, lambda under: _planned(under, first.solution), len(first.span))
    if best.is_degraded and not must_clear:
        raise OutOfTimeError("the commitment met its time limit")
    return best


def _planned(given: SpInput, start: Solution, must_solve_all: bool = False) -> SpResult:
    """Plan the rest of the day. If it `must_solve_all`, the start is not just mended."""
    window, clock = given.window, given.window.clock
    span = problems.replanning(window)
    if given.approach is Approach.IN_SPANS:
        steps = window.market.case.intervals_per_period
        coarse = Coarse(clear_coarse(span, window.outlook, steps, start, clock), steps)
        solution = clear_in_spans(span, window.outlook, coarse, start, clock)
    elif given.approach is Approach.MENDED and not must_solve_all:
        solution = mended(span, start, clock, window.size)
    else:
        solution = _without_churn(given, span, solve(span, start, clock))
    guide = as_guide(span, solution, window.start, window.scenario, window.outlook, window.online)
    return SpResult(span, solution, guide)


def _without_churn(given: SpInput, span: Span, solution: Solution) -> Solution:
    if not given.tie_rule:
        return solution
    kept = keep_quantities(span, solution, given.earlier_quantities(len(span)))
    # A tie can move a violation to another interval, or trade it for an offer at the penalty's price.
    may_have_moved = solution.penalty.any() or given.guide.between(given.window.start, given.window.stop).penalty.any()
    return replace(kept, penalty=span.penalty(kept.x, span.activity(kept.x))) if may_have_moved else kept
