"""Section III.C: each clearing is settled as a deviation from the one before."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats, nonzero, sums
from clearing.market.records import AdvisoryPrices, Trades
from clearing.model.stage import Legs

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
    later = trades.interval > first
    products, buses = int(legs.product.max()) + 2, int(legs.bus.max()) + 1
    point_of_leg = (legs.product + 1) * buses + legs.bus
    point = (trades.product[later] + 1) * buses + legs.bus[legs.first[trades.resource[later]]]
    at, point = np.divmod(
        np.unique((trades.interval[later] - first) * np.int64(products * buses) + point), products * buses
    )
    leg_at = np.zeros(products * buses, dtype=int)
    leg_at[point_of_leg] = np.arange(len(point_of_leg))
    totals = cleared @ (legs.product[:, None] + 1 == np.arange(products))
    product, bus = np.divmod(point, buses)
    numbers = np.full(len(at), first + 1), at + first, product - 1, bus
    return AdvisoryPrices(*np.array(numbers, dtype=np.int32), prices[at, leg_at[point]], totals[at, product])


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
