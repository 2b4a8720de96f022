"""The market designs: how each schedules a window, and how each prices it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats
from clearing.codec import stored
from clearing.errors import InfeasibleError, OutOfTimeError
from clearing.lp.highs import SolverClock
from clearing.lp.solution import Solution, joined
from clearing.lp.solver import solve
from clearing.lp.span import Span
from clearing.lp.ties import keep_prices, keep_quantities
from clearing.market import problems
from clearing.market.guide import Guide
from clearing.market.planning import as_guide, clear_coarse, clear_in_spans
from clearing.market.window import Window

PENALTY_TOLERANCE = 1e-2  # $/h over the window; a millionth of a MW at the default value of lost load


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


def coordinated_schedule(task: Scheduling) -> Scheduled:
    """SP or, where the guide would cost a penalty that it did not expect, a replan."""
    window, guide = task.window, task.guide
    if not task.wants_replan:
        span = problems.scheduling(window, guide)
        try:
            solution = solve(span, task.start(edge=True), window.clock)
        except InfeasibleError:
            pass
        else:
            expected = guide.between(window.start, window.stop).penalty.sum()
            if solution.penalty[: window.size].sum() <= expected * (1 + 1e-9) + PENALTY_TOLERANCE:
                return Scheduled(span, _without_churn(task, span, solution), guide)
    try:
        return replace(_replan(task), is_replan=True)
    except OutOfTimeError:
        if task.replan_deadline is None:
            raise
    span = problems.fallback(window, guide)
    return Scheduled(span, solve(span, task.start(edge=True), window.clock), guide, is_degraded=True)


def rest_of_day_schedule(task: Scheduling) -> Scheduled:
    return _replan(replace(task, replan_deadline=None, replans_in_spans=False))


def look_ahead_schedule(task: Scheduling) -> Scheduled:
    span = problems.look_ahead(task.window)
    solution = solve(span, task.start(edge=False), task.window.clock)
    return Scheduled(span, _without_churn(task, span, solution), task.guide)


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
    return keep_quantities(span, solution, task.earlier_quantities(len(span))) if task.tie_rule else solution


@stored
@dataclass(frozen=True)
class Schedule:
    """What an SP job leaves for its PP job and for the next SP job."""

    solution: Solution  # the window and, unless the right edge is open, the interval after it
    before: Floats
    guide_version: int  # the window that made the guide in force, counted from 1; 0 is the forward job
    guide_duals: Floats  # of the guide in force, for the window and the interval after it
    previous_duals: Floats  # of the guide before that, for the first interval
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
        solution = keep_prices(span, solution, schedule.guide_duals)
    return Priced(solution.duals, solution)


def schedule_prices(task: Pricing) -> Priced:
    """The schedule's own duals: there is nothing to solve."""
    return Priced(task.schedule.solution.duals, None)


def hua_prices(task: Pricing) -> Priced:
    span = problems.hua_pricing(task.window, task.schedule.previous_duals)
    solution = solve(span, task.previous[1:] if task.previous else task.forward_guide.solution, task.window.clock)
    return Priced(solution.duals, solution)


def hogan_prices(task: Pricing) -> Priced:
    """The solution handed on holds the settled duals of the past, though its rows are gone."""
    window, start = task.window, task.previous or task.forward_guide.solution
    settled, system = start.duals[: window.start], slice(window.market.stage.own_rows, None)
    solution = solve(problems.hogan_pricing(window, settled), start, window.clock)
    duals = np.array(solution.duals)
    duals[: window.start, system] = settled[:, system]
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
