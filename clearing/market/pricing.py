"""How each method prices a window."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats
from clearing.codec import stored
from clearing.grid.duals import Duals
from clearing.grid.span import GridSpan
from clearing.lp.penalties import zero_where_nothing_trades
from clearing.lp.solution import Solution
from clearing.lp.solver import solve
from clearing.lp.ties import TOLERANCE, keep_prices
from clearing.lp.ways import may_burn, uses_both, with_closed_ways
from clearing.market import problems
from clearing.market.guide import Guide
from clearing.market.scheduling import pays
from clearing.market.sp_values import SpHandover
from clearing.market.window import Window

PRICE_TOLERANCE = 5e-5  # $/MWh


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

    published: Solution  # the one whose duals are the prices, from the window's first interval on
    solution: Solution | None  # for the next window to start from


@stored
@dataclass(frozen=True)
class PpHandover:
    """What a PP job leaves for the next."""

    solution: Solution | None
    held: Floats  # (later intervals of the window, legs): what has been traded so far


def coordinated_prices(given: PpInput) -> PpResult:
    window, schedule = given.window, given.schedule
    span = with_closed_ways(problems.pricing(window, schedule.guide_duals), schedule.closed_ways)
    solution = solve(span, _start(given), window.clock)
    if given.tie_rule:
        solution = zero_where_nothing_trades(span, keep_prices(span, solution, schedule.guide_duals))
    is_new = solution.duals.differ(schedule.guide_duals, slice(window.market.stage.own_rows, None))[: window.size]
    return PpResult(_published(given, solution, solution.penalty[: window.size] * is_new), solution)


def _start(given: PpInput) -> Solution:
    """Losses settle only to a tolerance, so PP repeats the guide's prices exactly only if it starts from them."""
    window, own, planned = given.window, given.schedule.solution, given.schedule.guide_duals
    if window.market.grid.losses and np.allclose(own.duals.losses[0], planned.losses[0], rtol=1e-3, atol=1e-3):
        return replace(own, duals=planned)
    return own if given.schedule.is_replan or given.previous is None else window.shifted(given.previous, edge=True)


def _published(given: PpInput, priced: Solution, penalty: Floats) -> Solution:
    """A pricing problem's solution, from the window's first interval on, unless its prices belie the schedule.

    They do if it pays a `penalty` where the schedule pays none. They also do unless the dispatched interval's shed
    load is priced at its value, its served load at no more, and any energy that storage burns below 0.
    """
    window, own = given.window, given.schedule.solution
    if (pays(penalty) & ~pays(own.penalty[: len(penalty)])).any():
        return own
    market, series, x = window.market, window.known, own.x[:1]
    burns = uses_both(market, series, x)
    if not (own.penalty[0] or priced.penalty[0] or burns.any()):
        return priced
    lmp = GridSpan(market.grid, series.between(0, 1)).lmp(priced.duals[:1])
    charges = market.charges(window.leg_prices(priced.duals[:1]))[0, market.shedding]
    excess = lmp[0, market.shedding_bus] - charges - market.case.value_of_lost_load
    shed_mw = market.shed_mw(x)[0]
    is_served = series.load_mw[0, market.loads.is_fixed] - shed_mw > TOLERANCE
    is_mispriced = ((shed_mw > TOLERANCE) & (excess < -PRICE_TOLERANCE)) | (is_served & (excess > PRICE_TOLERANCE))
    return own if is_mispriced.any() or (burns & ~may_burn(market, lmp)).any() else priced


def schedule_prices(given: PpInput) -> PpResult:
    """The schedule's own duals: there is nothing to solve."""
    return PpResult(given.schedule.solution, None)


def look_ahead_prices(given: PpInput) -> PpResult:
    """The schedule's own duals or, where fast-start units set prices, those of its problem with their offers."""
    if not given.window.for_fast_start_prices:
        return schedule_prices(given)
    span = with_closed_ways(problems.look_ahead(given.window), given.schedule.closed_ways)
    solution = solve(span, given.schedule.solution, given.window.clock)
    return PpResult(_published(given, solution, solution.penalty[:1]), None)


def hua_prices(given: PpInput) -> PpResult:
    span = with_closed_ways(
        problems.hua_pricing(given.window, given.schedule.previous_duals), given.schedule.closed_ways
    )
    solution = solve(span, given.previous[1:] if given.previous else given.forward_guide.solution, given.window.clock)
    return PpResult(_published(given, solution, solution.penalty[:1]), solution)


def hogan_prices(given: PpInput) -> PpResult:
    """The solution handed on holds the settled duals of the past, though its rows are gone."""
    window, start = given.window, given.previous or given.forward_guide.solution
    span = with_closed_ways(problems.hogan_pricing(window, start.duals), given.schedule.closed_ways, window.start)
    solution = solve(span, start, window.clock)
    now, own = slice(window.start, window.start + 1), slice(window.market.stage.own_rows)
    published = _published(given, solution[now], solution.penalty[now])[:1]
    duals = Duals.joined([start.duals[: now.start], published.duals, solution.duals[now.stop :]])
    duals.rows[:, own] = solution.duals.rows[:, own]
    return PpResult(replace(published, duals=duals[now]), replace(solution, duals=duals))
