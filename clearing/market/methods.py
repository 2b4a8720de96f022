"""The market designs: how each schedules a window, and how each prices it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.codec import stored
from clearing.errors import InfeasibleError, OutOfTimeError
from clearing.lp.highs import SolverClock
from clearing.lp.penalties import zero_where_nothing_trades
from clearing.lp.solution import Solution, joined
from clearing.lp.solver import optimum, solve
from clearing.lp.span import Span
from clearing.lp.ties import keep_prices, keep_quantities
from clearing.market import problems
from clearing.market.guide import Guide
from clearing.market.planning import as_guide, clear_coarse, clear_in_spans
from clearing.market.window import Window

PENALTY_TOLERANCE = 1e-2  # $/h over the window; a millionth of a MW at the default value of lost load
BRIDGE_MINUTES = 30


@dataclass(frozen=True)
class Scheduling:
    """What an SP job starts from."""

    window: Window
    guide: Guide
    previous: Solution | None  # the window before's
    wants_replan: bool = False
    replan_deadline: float | None = None  # on the monotonic clock; set only where a fallback is allowed
    replans_in_spans: bool = False
    tie_rule: bool = True

    def start(self, edge: bool) -> Solution:
        window = self.window
        if self.previous is None:
            return self.guide.between(window.start, window.stop + edge)
        return window.shifted(self.previous, edge)

    def earlier_quantities(self, intervals: int) -> Floats:
        """The latest clearing of each interval: the window before's where it reached, else the guide's."""
        x = self.guide.between(self.window.start, self.window.start + intervals).x.copy()
        if self.previous is not None:
            overlap = min(self.window.length - 1, self.window.size)
            x[:overlap] = self.previous.x[1 : 1 + overlap]
        return x


@dataclass(frozen=True)
class Scheduled:
    span: Span
    solution: Solution
    guide: Guide  # in force from here on
    is_replan: bool = False
    is_degraded: bool = False
    distrusts_duals: bool = False  # the old guide's hold a penalty that is not paid, or lack one that is


def coordinated_schedule(task: Scheduling) -> Scheduled:
    """SP or, where the guide would cost a penalty that another plan avoids, a replan."""
    window, guide = task.window, task.guide
    if not task.wants_replan and (scheduled := _by_the_guide(task)) and not _outlives_a_penalty(task, scheduled):
        return scheduled
    try:
        return replace(_replan(task), is_replan=True)
    except OutOfTimeError:
        if task.replan_deadline is None:
            raise
    span = problems.fallback(window, guide)
    return Scheduled(span, solve(span, task.start(edge=True), window.clock), guide, is_degraded=True)


def rest_of_day_schedule(task: Scheduling) -> Scheduled:
    scheduled = _replan(replace(task, replan_deadline=None, replans_in_spans=False))
    expected = task.guide.between(task.window.start).penalty
    return replace(scheduled, distrusts_duals=bool((_pays(expected) & ~_pays(scheduled.solution.penalty)).any()))


def look_ahead_schedule(task: Scheduling) -> Scheduled:
    span = problems.look_ahead(task.window)
    solution = solve(span, task.start(edge=True), task.window.clock)
    return Scheduled(span, _without_churn(task, span, solution), task.guide)


def _by_the_guide(task: Scheduling) -> Scheduled | None:
    """A schedule that returns to the guide at no penalty that a new plan could avoid, if there is one."""
    window, guide, size = task.window, task.guide, task.window.size
    allowed = guide.between(window.start, window.stop).penalty.sum()
    held = _held(task, problems.scheduling(window, guide), task.start(edge=True))
    if held and (window.ends_day or _is_within(held.solution.penalty[:size], allowed)):
        return held

    # What the window pays with its end left free, no plan can avoid.
    free = optimum(problems.fallback(window, guide), task.start(edge=True), window.clock)
    allowed = max(allowed, free.penalty[:size].sum())
    if held and _is_within(held.solution.penalty[:size], allowed):
        return held

    # The guide is often only a few ramps away, as when the wind is below its forecast up to the window's end.
    stop = window.stop + int(BRIDGE_MINUTES / window.market.case.interval_minutes)
    if not window.stop < stop < window.market.case.intervals:
        return None
    start = joined(task.start(edge=False), guide.between(window.stop, stop + 1))
    bridged = _held(task, problems.bridging(window, guide, stop), start)
    allowed += guide.between(window.stop, stop).penalty.sum()
    return bridged if bridged and _is_within(bridged.solution.penalty[:-1], allowed) else None


def _held(task: Scheduling, span: Span, start: Solution) -> Scheduled | None:
    """The solution of a span that ends on the guide, unless it has none."""
    window = task.window
    try:
        solution = _without_churn(task, span, solve(span, start, window.clock))
    except InfeasibleError:
        return None
    paid, expected = solution.penalty[: window.size], task.guide.between(window.start, window.stop).penalty
    is_as_expected = np.allclose(paid, expected, rtol=1e-9, atol=PENALTY_TOLERANCE)
    return Scheduled(span, solution, task.guide, distrusts_duals=not is_as_expected)


def _outlives_a_penalty(task: Scheduling, scheduled: Scheduled) -> bool:
    """Whether violations that the guide expected are now past without having come, yet may still be in its duals."""
    expected = task.guide.between(task.window.start, task.window.start + 2)
    if (
        task.window.ends_day
        or _pays(scheduled.solution.penalty[0])
        or _pays(expected.penalty).tolist() != [True, False]
    ):
        return False
    return bool(expected.duals[1, : task.window.market.stage.links].any())


def _is_within(paid: Floats, allowed: float) -> bool:
    return bool(paid.sum() <= allowed * (1 + 1e-9) + PENALTY_TOLERANCE)


def _pays(penalty: Floats) -> Mask:
    return penalty > PENALTY_TOLERANCE


def _replan(task: Scheduling) -> Scheduled:
    window = task.window
    span = problems.replanning(window)
    start = joined(task.start(edge=False), task.guide.between(window.stop))
    clock = SolverClock(min(window.clock.deadline, math.inf if task.replan_deadline is None else task.replan_deadline))
    try:
        if task.replans_in_spans:
            coarse = clear_coarse(span, window.outlook, window.market.case.intervals_per_period, start, clock)
            solution = clear_in_spans(span, window.outlook, coarse, start, clock)
        else:
            solution = _without_churn(task, span, solve(span, start, clock))
    finally:
        window.clock.seconds += clock.seconds
    return Scheduled(span, solution, as_guide(span, solution, window.start, window.scenario, window.outlook))


def _without_churn(task: Scheduling, span: Span, solution: Solution) -> Solution:
    if not task.tie_rule:
        return solution
    kept = keep_quantities(span, solution, task.earlier_quantities(len(span)))
    # A tie can move a violation to another interval, or trade it for an offer at the penalty's price.
    may_have_moved = solution.penalty.any() or task.guide.between(task.window.start, task.window.stop).penalty.any()
    return replace(kept, penalty=span.penalty(kept.x, span.activity(kept.x))) if may_have_moved else kept


@stored
@dataclass(frozen=True)
class Schedule:
    """What an SP job leaves for its PP job and for the next SP job."""

    solution: Solution  # the window and the interval after it
    before: Floats
    guide_version: int  # the window that made the guide in force, counted from 1; 0 is the forward job
    guide_duals: Floats  # for those intervals: of the guide in force or, where it is distrusted, the schedule's own
    previous_duals: Floats  # for the first interval: of the guide before that, or none where it is distrusted
    guide_opportunity_costs: Floats  # (legs,) in the first interval
    guide_states: Floats  # after the first interval
    own_opportunity_costs: Floats | None  # (legs,) in this schedule, for resource-specific prices
    is_replan: bool
    is_degraded: bool


@dataclass(frozen=True)
class Pricing:
    """What a PP job starts from."""

    window: Window
    schedule: Schedule
    forward_guide: Guide
    previous: Solution | None  # the window before's
    tie_rule: bool = True


@dataclass(frozen=True)
class Priced:
    duals: Floats  # from the window's first interval on
    solution: Solution | None  # for the next window to start from


def coordinated_prices(task: Pricing) -> Priced:
    window, schedule = task.window, task.schedule
    span = problems.pricing(window, schedule.guide_duals)
    start = (
        schedule.solution if schedule.is_replan or task.previous is None else window.shifted(task.previous, edge=True)
    )
    solution = solve(span, start, window.clock)
    if task.tie_rule:
        solution = zero_where_nothing_trades(span, keep_prices(span, solution, schedule.guide_duals))
    is_new = (solution.duals != schedule.guide_duals)[: window.size, window.market.stage.own_rows :].any(axis=1)
    return Priced(_unless_false_scarcity(task, solution.duals, solution.penalty[: window.size] * is_new), solution)


def _unless_false_scarcity(task: Pricing, duals: Floats, penalty: Floats) -> Floats:
    """A pricing problem's duals or, if it pays a `penalty` where the schedule pays none, the schedule's."""
    own = task.schedule.solution
    return own.duals if (_pays(penalty) & ~_pays(own.penalty[: len(penalty)])).any() else duals


def schedule_prices(task: Pricing) -> Priced:
    """The schedule's own duals: there is nothing to solve."""
    return Priced(task.schedule.solution.duals, None)


def hua_prices(task: Pricing) -> Priced:
    span = problems.hua_pricing(task.window, task.schedule.previous_duals)
    solution = solve(span, task.previous[1:] if task.previous else task.forward_guide.solution, task.window.clock)
    return Priced(_unless_false_scarcity(task, solution.duals, solution.penalty[:1]), solution)


def hogan_prices(task: Pricing) -> Priced:
    """The solution handed on holds the settled duals of the past, though its rows are gone."""
    window, start = task.window, task.previous or task.forward_guide.solution
    settled, system = start.duals[: window.start], slice(window.market.stage.own_rows, None)
    solution = solve(problems.hogan_pricing(window, settled), start, window.clock)
    duals = np.array(solution.duals)
    duals[: window.start, system] = settled[:, system]
    now = slice(window.start, window.start + 1)
    duals[now, system] = _unless_false_scarcity(task, duals[now], solution.penalty[now])[:1, system]
    return Priced(duals[window.start :], replace(solution, duals=duals))


@dataclass(frozen=True)
class Method:
    schedule: Callable[[Scheduling], Scheduled]
    prices: Callable[[Pricing], Priced]
    settles_window: bool = False  # otherwise only the dispatched interval is settled
    resource_prices: bool = False  # each resource is paid the LMP less its own opportunity cost


METHODS = {
    "coordinated": Method(coordinated_schedule, coordinated_prices, settles_window=True),
    "myopic": Method(look_ahead_schedule, schedule_prices),
    "first-only": Method(look_ahead_schedule, schedule_prices),
    "hua": Method(rest_of_day_schedule, hua_prices),
    "hogan": Method(rest_of_day_schedule, hogan_prices),
    "tlmp": Method(look_ahead_schedule, schedule_prices, resource_prices=True),
    "coordinated-tlmp": Method(coordinated_schedule, schedule_prices, resource_prices=True),
}
