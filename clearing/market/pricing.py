"""How each method prices a window."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats
from clearing.codec import stored
from clearing.grid.duals import Duals
from clearing.lp.penalties import zero_where_nothing_trades
from clearing.lp.solution import Solution
from clearing.lp.solver import solve
from clearing.lp.ties import keep_prices
from clearing.market import problems
from clearing.market.guide import Guide
from clearing.market.scheduling import SpHandover, pays
from clearing.market.window import Window


@dataclass(frozen=True)
class PpInput:
    """What a PP job starts from."""

    window: Window
    schedule: SpHandover
    forward_guide: Guide
    previous: Solution | None  # the window before's
    tie_rule: bool = True


@dataclass(frozen=True)
class PpResult:
    """What a method made of its `PpInput`."""

    duals: Duals  # from the window's first interval on
    solution: Solution | None  # for the next window to start from


@stored
@dataclass(frozen=True)
class PpHandover:
    """What a PP job leaves for the next."""

    solution: Solution | None
    held: Floats  # (later intervals of the window, legs): what has been traded so far


def coordinated_prices(given: PpInput) -> PpResult:
    window, schedule = given.window, given.schedule
    span = problems.pricing(window, schedule.guide_duals)
    solution = solve(span, _start(given), window.clock)
    if given.tie_rule:
        solution = zero_where_nothing_trades(span, keep_prices(span, solution, schedule.guide_duals))
    is_new = solution.duals.differ(schedule.guide_duals, slice(window.market.stage.own_rows, None))[: window.size]
    return PpResult(_unless_false_scarcity(given, solution.duals, solution.penalty[: window.size] * is_new), solution)


def _start(given: PpInput) -> Solution:
    """Losses settle only to a tolerance, so PP repeats the guide's prices exactly only if it starts from them."""
    window, own, planned = given.window, given.schedule.solution, given.schedule.guide_duals
    if window.market.grid.losses and np.allclose(own.duals.losses[0], planned.losses[0], rtol=1e-3, atol=1e-3):
        return replace(own, duals=planned)
    return own if given.schedule.is_replan or given.previous is None else window.shifted(given.previous, edge=True)


def _unless_false_scarcity(given: PpInput, duals: Duals, penalty: Floats) -> Duals:
    """A pricing problem's duals or, if it pays a `penalty` where the schedule pays none, the schedule's."""
    own = given.schedule.solution
    return own.duals if (pays(penalty) & ~pays(own.penalty[: len(penalty)])).any() else duals


def schedule_prices(given: PpInput) -> PpResult:
    """The schedule's own duals: there is nothing to solve."""
    return PpResult(given.schedule.solution.duals, None)


def look_ahead_prices(given: PpInput) -> PpResult:
    """The schedule's own duals or, where fast-start units set prices, those of its problem with their offers."""
    if not given.window.for_fast_start_prices:
        return schedule_prices(given)
    solution = solve(problems.look_ahead(given.window), given.schedule.solution, given.window.clock)
    return PpResult(_unless_false_scarcity(given, solution.duals, solution.penalty[:1]), None)


def hua_prices(given: PpInput) -> PpResult:
    span = problems.hua_pricing(given.window, given.schedule.previous_duals)
    solution = solve(span, given.previous[1:] if given.previous else given.forward_guide.solution, given.window.clock)
    return PpResult(_unless_false_scarcity(given, solution.duals, solution.penalty[:1]), solution)


def hogan_prices(given: PpInput) -> PpResult:
    """The solution handed on holds the settled duals of the past, though its rows are gone."""
    window, start = given.window, given.previous or given.forward_guide.solution
    solution = solve(problems.hogan_pricing(window, start.duals), start, window.clock)
    now, own = slice(window.start, window.start + 1), slice(window.market.stage.own_rows)
    published = _unless_false_scarcity(given, solution.duals[now], solution.penalty[now])[:1]
    duals = Duals.joined([start.duals[: now.start], published, solution.duals[now.stop :]])
    duals.rows[:, own] = solution.duals.rows[:, own]
    return PpResult(duals[window.start :], replace(solution, duals=duals))
