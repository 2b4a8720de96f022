"""Section III.C: each clearing is settled as a deviation from the one before."""

from dataclasses import fields

import numpy as np

from clearing.arrays import Floats, nonzero, sums
from clearing.market.records import Trades
from clearing.model.stage import Legs

SMALLEST_TRADE_MW = 1e-7


def netted(legs: Legs, positions: Floats) -> Floats:
    """At one price, a storage unit trades its net injection: its charging leg is added to the one before."""
    net = positions.copy()
    net[:, legs.charging - 1] += net[:, legs.charging]
    net[:, legs.charging] = 0
    return net


def settle(
    legs: Legs, cleared_at: int, first: int, held: Floats, cleared: Floats, prices: Floats
) -> tuple[Trades, Floats]:
    """The trades that move each (interval, leg) from what is `held` to what `cleared`, and what is held after them."""
    change = cleared - held
    traded = abs(change) > SMALLEST_TRADE_MW
    at, leg = nonzero(traded)
    trades = Trades(
        np.full(len(at), cleared_at, dtype=np.int32),
        (at + first).astype(np.int32),
        legs.owner[leg],
        legs.product[leg],
        change[at, leg],
        prices[at, leg],
    )
    return trades, np.where(traded, cleared, held)


def ledger(parts: list[Trades]) -> Trades:
    return Trades(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Trades)))


def amounts(trades: Trades, resources: int, hours: float, before: int) -> Floats:
    """What each resource receives for the intervals before `before`."""
    return sums(trades.resource, trades.mw * trades.price * hours * (trades.interval < before), resources)


def delivered_in(trades: Trades, first: int, stop: int | None) -> Trades:
    """Those for some intervals."""
    is_inside = (trades.interval >= first) & (stop is None or trades.interval < stop)
    return Trades(*(getattr(trades, field.name)[is_inside] for field in fields(Trades)))
