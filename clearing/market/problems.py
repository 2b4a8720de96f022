"""Each problem is a span and two edges."""

from clearing.arrays import Floats
from clearing.grid.duals import Duals
from clearing.lp.span import Span
from clearing.market.guide import Guide
from clearing.market.window import Window
from clearing.model.market import Market
from clearing.model.spare import spare_of
from clearing.resources.time_series import TimeSeries


def whole_day(market: Market, series: TimeSeries) -> Span:
    """Eq. 1-4: the forward market or, on the actual values, perfect information."""
    return Span.over(market, series, market.stage.states.initial).fix_left()


def scheduling(window: Window, guide: Guide) -> Span:
    """Eq. 11, SP: from the realised state to the guide's schedule."""
    span = window.span().fix_left()
    return span if window.ends_day else _joined_to(guide, window, span, window.seen)


def bridging(window: Window, guide: Guide, stop: int) -> Span:
    """SP with more time to reach the guide: it runs on through the forecast, and joins the guide at `stop`."""
    series = window.outlook.between(0, stop + 1 - window.start)
    return _joined_to(guide, window, window.over(series).fix_left(), series)


def _joined_to(guide: Guide, window: Window, span: Span, series: TimeSeries) -> Span:
    market, edge, forecast = span.market, window.start + len(series) - 1, window.scenario.forecast
    x = guide.between(edge - 1).x
    spare = spare_of(market, x[1:], forecast.between(edge, len(forecast))) if market.has_budgets else None
    return span.fix_right(x[1], spare).ease_right(series, market.states(x[:1])[0])


def pricing(window: Window, guide_duals: Duals) -> Span:
    """Eq. 12, PP: both edges priced at the guide's duals, which are given from the window's first interval on."""
    span = window.span().price_left(guide_duals.rows[0])
    return span if window.ends_day else span.price_right(guide_duals.rows[window.size])


def replanning(window: Window) -> Span:
    """Section III.B.3: from the realised state to the end of the day. Also Hua's and Hogan's schedule."""
    return window.rest_of_day().fix_left()


def fallback(window: Window, guide: Guide) -> Span:
    """SP with its right edge priced, not fixed, so that it is always feasible."""
    span = window.span_in_time().fix_left()
    # A hair above the guide's duals, so that at a tie it leaves the future as it is.
    return span if window.ends_day else span.open_right(1.00001 * guide.between(window.stop).duals.rows[0])


def look_ahead(window: Window) -> Span:
    """The window alone, with an open right edge: myopic, first-only and TLMP."""
    span = window.span_in_time(ends_sight=True).fix_left()
    return span if window.ends_day else span.open_right()


def hua_pricing(window: Window, previous_duals: Floats) -> Span:
    """The rest of the day. The couplings into it are kept, and also charged the previous schedule's duals."""
    return window.rest_of_day().fix_left(also_priced_at=previous_duals)


def hogan_pricing(window: Window, settled_duals: Duals) -> Span:
    """The whole day. The past has no system rows; its legs trade at the prices that they were settled at.

    What it has used of the system's budgets is gone.
    """
    market = window.market
    series = window.scenario.actual.between(0, window.start).followed_by(window.within_ramps(window.outlook))
    span = whole_day(market, series)
    span.price_system(span.leg_prices(span.applicable(settled_duals))[: window.start])
    return span.totals_reach(window.start - 1, window.before) if window.start else span


def best_response(market: Market, series: TimeSeries, befores: Floats, x: Floats, leg_prices: Floats) -> Span:
    """Eq. 5-7 for every resource at once, for LOC.

    A resource may miss what its dispatch `x` missed, and meets the same surprises: `befores` are the states that
    each interval really started from. So the dispatch is one of its choices, and LOC is never negative.
    Where the market goes on, it must leave tomorrow the same state.
    """
    stage = market.stage
    span = Span.over(market, series, befores).fix_left().price_system(leg_prices)
    jumps = befores[1:] - market.states(x[:-1])
    span.row_lower[1:, : stage.couplings] += jumps
    span.row_upper[1:, : stage.couplings] += jumps
    for columns in (stage.penalties.column, stage.transfers):
        span.lower[:, columns] = span.upper[:, columns] = x[:, columns]
    # Fuel that was passed may be passed at any time of the day.
    budgets = stage.states.matrix[stage.states.is_budget].indices
    passed = x[:, stage.penalties.column].sum() * series.hours
    span.lower[:-1, budgets] -= passed
    span.upper[:, budgets] += passed
    if series.goes_on:
        span.lower[-1, market.handed_on] = span.upper[-1, market.handed_on] = x[-1, market.handed_on]
    return span.widened_to(x)
