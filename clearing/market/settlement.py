"""Section III.C: each clearing is settled as a deviation from the one before."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats, nonzero, sums
from clearing.market.records import AdvisoryPrices, Trades
from clearing.model.stage import Legs
from clearing.resources.indices import ENERGY

SMALLEST_TRADE_MW = 1e-7

Entries = TypeVar("Entries", Trades, AdvisoryPrices)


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


def advisory_prices(legs: Legs, trades: Trades, first: int, cleared: Floats, prices: Floats) -> AdvisoryPrices:
    """Of a window that begins in interval `first`, for the later intervals in which it made these `trades`."""
    is_later, products = trades.interval > first, np.arange(ENERGY, legs.product.max() + 1)
    leg_at = np.zeros((len(products), legs.bus.max() + 1), dtype=int)  # some leg of each product at each bus
    leg_at[legs.product - ENERGY, legs.bus] = np.arange(len(legs.bus))
    is_traded = np.zeros(prices.shape, dtype=bool)
    traded_legs = leg_at[trades.product - ENERGY, legs.bus[legs.first[trades.resource]]]
    is_traded[trades.interval[is_later] - first, traded_legs[is_later]] = True
    at, leg = nonzero(is_traded)
    totals = cleared @ (legs.product[:, None] == products)
    return AdvisoryPrices(
        np.full(len(at), first + 1, dtype=np.int32),
        (at + first).astype(np.int32),
        legs.product[leg],
        legs.bus[leg],
        prices[at, leg],
        totals[at, legs.product[leg] - ENERGY],
    )


def ledger(parts: list[Entries]) -> Entries:
    return replace(parts[0], **{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def amounts(trades: Trades, resources: int, hours: float, before: int) -> Floats:
    """What each resource receives for the intervals before `before`."""
    return sums(trades.resource, trades.mw * trades.price * hours * (trades.interval < before), resources)


def delivered_in(entries: Entries, first: int, stop: int | None, origin: int = 0) -> Entries:
    """Those for some intervals, which then count from the `origin`."""
    is_inside = (entries.interval >= first) & (stop is None or entries.interval < stop)
    inside = {name: values[is_inside] for name, values in vars(entries).items()}
    return replace(entries, **inside | {"interval": inside["interval"] - origin})
