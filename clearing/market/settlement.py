"""Section III.C: each clearing is settled as a deviation from the one before."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats, Ints, nonzero, sums
from clearing.market.records import AdvisoryPrices, Trades
from clearing.model.stage import Legs
from clearing.resources.indices import ENERGY, NO_BUS

SMALLEST_TRADE_MW, SMALLEST_PRICE = 1e-7, 1e-9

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
    """The trades that move each (interval, leg) from what is `held` to what `cleared`, and what is held after them.

    Most constraints have no price most of the time, and a trade in one is then not recorded.
    """
    change = cleared - held
    traded = abs(change) > SMALLEST_TRADE_MW
    at, leg = nonzero(traded & ((legs.bus != NO_BUS) | (abs(prices) > SMALLEST_PRICE)))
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
    is_later, products = trades.interval > first, legs.product.max() + 1 - ENERGY
    is_traded = np.zeros(prices.shape, dtype=bool)
    traded_legs = _some_leg(legs, trades.resource[is_later], trades.product[is_later])
    is_traded[trades.interval[is_later] - first, traded_legs] = True
    at, leg = nonzero(is_traded)
    totals = np.array([sums(legs.product - ENERGY, positions, products) for positions in cleared])
    return AdvisoryPrices(
        np.full(len(at), first + 1, dtype=np.int32),
        (at + first).astype(np.int32),
        legs.product[leg],
        legs.bus[leg],
        prices[at, leg],
        totals[at, legs.product[leg] - ENERGY],
    )


def _some_leg(legs: Legs, accounts: Ints, products: Ints) -> Ints:
    """For each trade: the last leg that has its product and its bus, and so its price."""
    is_in_constraint = products >= legs.product[legs.bus == NO_BUS].min(initial=np.iinfo(np.int32).max)
    buses = np.where(is_in_constraint, NO_BUS, legs.bus[legs.first[np.where(is_in_constraint, 0, accounts)]])
    width = legs.bus.max().astype(np.int64) + 2
    keys = legs.product * width + legs.bus
    order = np.argsort(keys, kind="stable")
    return np.asarray(order[np.searchsorted(keys[order], products * width + buses, side="right") - 1])


def ledger(parts: list[Entries]) -> Entries:
    return replace(parts[0], **{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def amounts(trades: Trades, accounts: int, hours: float, before: int) -> Floats:
    """What each account receives for the intervals before `before`."""
    return sums(trades.resource, trades.mw * trades.price * hours * (trades.interval < before), accounts)


def apart_from_energy(
    owner: Ints, product: Ints, amount: Floats, reserves: int, accounts: int
) -> tuple[Floats, Floats]:
    """What each account receives for the first so many products, which are `reserves`, and in constraints."""
    is_reserve = (product != ENERGY) & (product < reserves)
    return sums(owner, amount * is_reserve, accounts), sums(owner, amount * (product >= reserves), accounts)


def delivered_in(entries: Entries, first: int, stop: int | None, origin: int = 0) -> Entries:
    """Those for some intervals, which then count from the `origin`."""
    is_inside = (entries.interval >= first) & (stop is None or entries.interval < stop)
    inside = {name: values[is_inside] for name, values in vars(entries).items()}
    return replace(entries, **inside | {"interval": inside["interval"] - origin})
