"""The two ways of a lossy link or a storage unit. An LP may use both at once, to burn energy in the losses.

A link never may. A storage unit may only where its bus's price is negative, and never if it is `one_way`.
"""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.grid.duals import Duals
from clearing.lp.span import Span
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries

USED_MW = 1e-7
NEGATIVE_PRICE = -1e-4  # $/MWh; anything closer to 0 is a tie


def uses_both(market: Market, series: TimeSeries, x: Floats) -> Mask:
    """(intervals, pairs of ways): where `x` burns energy."""
    ways = market.ways
    both = np.asarray((x[:, ways.columns] > USED_MW).all(axis=2))
    if both.any():
        both[:, ways.storage] &= market.storage.can_burn(series)[: len(x)]
    return both


def may_burn(market: Market, lmp: Floats) -> Mask:
    """(intervals, pairs of ways), at these prices."""
    return np.asarray((lmp[:, market.ways.bus] < NEGATIVE_PRICE) & ~market.ways.is_one_way)


def forbidden_burns(span: Span, x: Floats, duals: Duals) -> Mask:
    """(intervals, pairs of ways): where `x` burns energy though it may not. Without the grid's rows it may."""
    burns = uses_both(span.market, span.grid.series, x)
    if burns.any():
        is_allowed = may_burn(span.market, span.grid.lmp(duals)) & span.may_burn
        burns &= ~is_allowed & span.has_grid[:, None]
    return burns


def closed_ways(span: Span) -> Mask:
    """(intervals, pairs of ways, 2): the ways that a solve has closed in the span's bounds."""
    if not span.has_closed_ways:
        return np.zeros((len(span), *span.market.ways.columns.shape), dtype=bool)
    stage, columns = span.market.stage, span.market.ways.columns
    is_lowered = span.upper[:, columns] < stage.upper(span.inputs)[:, columns]
    return np.asarray(is_lowered & span.has_grid[:, None, None])


def with_closed_ways(span: Span, closed: Mask | None, first: int = 0) -> Span:
    """With the ways that another span had `closed`, from the `first` interval on."""
    if closed is not None:
        at, pair, way = np.nonzero(closed)
        span.upper[first + at, span.market.ways.columns[pair, way]] = 0
        span.has_closed_ways |= bool(len(at))
    return span
