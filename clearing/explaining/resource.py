"""What one resource earned, why it did what it did, and where its lost opportunity cost (LOC) arose."""

from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats, Mask, runs_of
from clearing.errors import InputError
from clearing.explaining.causes import Causes
from clearing.explaining.charges import Charges
from clearing.explaining.day_view import DayView
from clearing.explaining.margins import MW, PRICE, Margins, margins
from clearing.results.market_view import MarketView
from clearing.verify.generators import generator_response
from clearing.verify.money import end_values, energy_prices
from clearing.verify.price_taker import PriceTaker
from clearing.verify.program import Program
from clearing.verify.storage import storage_response

Facts = dict[str, Any]
CENT = 0.005
OWN_VIOLATIONS = ("unserved", "missed_target", "energy_limit", "ramp", "charging_while_discharging")


def resource_facts(market: MarketView, name: str, day: int | None) -> Facts:
    """The money is the whole run's. In a run of many days, the rest is of one: by default that of its largest LOC."""
    case, chain = market.case, market.request.chain
    index = [resource.name for resource in case.resources].index(name)
    table = next(each for each in ("generators", "storage", "loads") if index < case.among_resources(each).stop)
    if day is None and chain.count > 1:
        by_day = market.scan("day_settlement").filter(resource=name).collect()
        day = by_day["day"][by_day["loc"].fill_null(0).arg_max() or 0]
    if not 1 <= (day := 1 if day is None else day) <= (days := chain.day_at(market.intervals - 1).number):
        raise InputError(f"day: the results have days 1 to {days} (got {day})")
    view = DayView(market, chain.day(day))
    taker = PriceTaker(view.tables, may_miss=False)
    accounts = _accounts(market, name)
    is_located = bool(accounts["loc"]) and len(view.tables.series) == view.day.intervals
    is_committable = getattr(case.resources[index], "committable", False)
    is_located &= bool(market.result) or not is_committable
    return {
        **{"resource": name, "table": table, "bus": case.resources[index].bus, **market.about},
        **{"earnings": _earnings(market, name), **accounts, "day": day if case.is_chained else None},
        **{"committable": is_committable, "has_own_prices": market.has_own_prices},
        "violations": _violations(market, name),
        "reasons": _reasons(view, taker, table, index),
        "opportunity_costs": _guide_costs(view, index),
        "loc_stretches": _loc_stretches(view, taker, table, index) if is_located else [],
    }


def _accounts(market: MarketView, name: str) -> Facts:
    """The first release did not settle the forward market alone."""
    keys = ("cost", "profit", "make_whole", "loc")
    if not market.has("settlement"):
        return dict.fromkeys(keys)
    return market.scan("settlement").filter(resource=name).select(keys).collect().row(0, named=True)


def _violations(market: MarketView, name: str) -> list[Facts]:
    rows = market.scan("violations").filter(pl.col("kind").is_in(OWN_VIOLATIONS), element=name)
    return (
        rows.group_by("kind", "unit").agg(intervals=pl.len(), most=pl.max("amount")).sort("kind").collect().to_dicts()
    )


def _earnings(market: MarketView, name: str) -> list[Facts]:
    """By market and product. `mwh` is what it sold, less what it bought."""
    if market.has_ledger:
        trades = pl.concat(each.trades() for each in market.markets)
        trades = trades.filter(pl.col("interval") <= market.intervals, resource=name)
        trades = trades.with_columns(is_realtime=pl.col("cleared_at") > 0)
    else:
        bus = next(resource.bus for resource in market.case.resources if resource.name == name)
        prices = market.scan("prices").filter(bus=bus).select("interval", price="lmp")
        energy = market.scan("dispatch").filter(resource=name).join(prices, on="interval")
        parts = [energy.with_columns(product=pl.lit("energy")), market.scan("reserves").filter(resource=name)]
        trades = pl.concat(part.select("product", "mw", "price") for part in parts).with_columns(is_realtime=False)
    sums = {"mwh": pl.sum("mw") * market.hours, "amount": (pl.col("mw") * pl.col("price")).sum() * market.hours}
    totals = trades.filter(pl.col("mw") != 0).group_by("is_realtime", "product").agg(**sums)
    rows = totals.sort("is_realtime", pl.col("product") != "energy", "product").collect()
    rows = rows.with_columns(is_constraint=pl.col("product").is_in(market.case.constraint_names))
    return [
        {"market": "real time" if row.pop("is_realtime") else "forward", **row} for row in rows.iter_rows(named=True)
    ]


def _reasons(view: DayView, taker: PriceTaker, table: str, index: int) -> list[Facts]:
    """Each interval has the first reason that fits it."""
    tables, found = view.tables, list[Facts]()
    price, mw, asked = energy_prices(tables)[0][:, index], tables.mw[:, index], margins(tables)
    last, following = asked.last[:, index], asked.next[:, index]
    offer = np.where(np.isfinite(last), last, np.where(np.isfinite(following), following, np.nan))
    offer = np.where(np.isfinite(following) & ((price > following) | (abs(mw) < MW)), following, offer)
    is_left = np.ones(len(mw), dtype=bool)
    for reason, fits in _conditions(view, table, index, price, asked).items():
        if (own := is_left & fits).any():
            is_left &= ~own
            offers = offer[own & ~np.isnan(offer)]
            found.append(
                {"reason": reason, "hours": float(own.sum() * tables.series.hours), "mean_mw": float(mw[own].mean())}
                | {"mean_price": float(price[own].mean()), "mean_offer": float(offers.mean()) if len(offers) else None}
                | {"lowest_price": float(price[own].min()), "highest_price": float(price[own].max())}
                | {"stretches": view.market.stretches(own, view.day.first)}
            )
            if reason == "constraint":
                found[-1]["constraints"] = Charges(tables).priced_on(index, own | (table == "storage"))
    return sorted(found, key=lambda each: each["stretches"][0]["first"])


def _conditions(view: DayView, table: str, index: int, price: Floats, asked: Margins) -> dict[str, Mask]:
    tables = view.tables
    series, mw, last, following = tables.series, tables.mw[:, index], asked.last[:, index], asked.next[:, index]
    own, always = index - tables.case.among_resources(table).start, np.ones(len(mw), dtype=bool)
    is_content = (price <= following + PRICE) & (price >= last - PRICE)
    # What it wants once it has paid for its part in constraints.
    charged_last, charged_next = (side[:, index] for side in asked.charged(tables)[:2])
    wants_more, wants_less = price > charged_next + PRICE, price < charged_last - PRICE
    is_constrained = ~is_content & ~wants_more & ~wants_less
    if table == "loads":
        if not tables.case.bids(tables.case.loads[own]):
            return {"shed": series.load_mw[:, own] + mw > MW, "injected": mw > MW, "fixed": always}
        return {
            "constraint": is_constrained,
            "against its bid": ~is_content,
            "marginal": last == following,
            "served": mw < -MW,
            "priced out": always,
        }
    causes = Causes(view)
    holding = causes.holding(index, wants_more, wants_less)
    if table == "storage":
        unit, stored = tables.case.storage[own], tables.at_period_end(tables.stored_mwh)[:, own]
        is_empty, is_full = stored < unit.min_mwh + MW, stored > unit.capacity_mwh - MW
        cannot_charge, cannot_discharge = series.charge_mw[:, own] == 0, series.discharge_mw[:, own] == 0
        backs_up, backs_down = (each[:, own] for each in causes.energy.backs_reserves)
        is_charged = ((price > following) & (charged_next > following + PRICE) & (mw >= 0)) | (
            (price < last) & (charged_last < last - PRICE) & (mw <= 0)
        )
        return {
            "constraint": is_constrained | is_charged | (holding["constraint"] & (abs(mw) < MW)),
            "discharged": mw > MW,
            "charged": mw < -MW,
            "reserves": holding["reserves"] | (backs_up & wants_more) | (backs_down & wants_less),
            "unavailable": (cannot_charge & (cannot_discharge | is_empty)) | (cannot_discharge & is_full),
            "empty": is_empty,
            "full": is_full,
            "waited": always,
        }
    return {
        "off": series.online[:, own] == 0,
        "unavailable": (series.max_mw[:, own] == 0) & (series.min_mw[:, own] == 0),
        "marginal": is_content & (last == following),
        "maximum": is_content & np.isinf(following),
        "too dear": is_content & np.isinf(last) & (abs(mw) < MW),
        "minimum": is_content & np.isinf(last),
        "between blocks": is_content,
        "constraint": is_constrained,
        **holding,
        "expectation": causes.is_expected(index, price - np.where(wants_more, charged_next, charged_last)),
        "followed": always,
    }


def _guide_costs(view: DayView, index: int) -> list[Facts]:
    """For each stretch in which it is the same to the cent, and not 0."""
    costs, first = view.guide_costs[:, index].round(6), view.day.first
    starts = np.flatnonzero(np.diff(costs.round(2), prepend=np.nan) != 0).tolist()
    return [
        view.market.stretch(first + start + 1, first + stop) | {"opportunity_cost": float(costs[start])}
        for start, stop in zip(starts, [*starts[1:], len(costs)], strict=True)
        if abs(costs[start]) > CENT
    ]


def _loc_stretches(view: DayView, taker: PriceTaker, table: str, index: int) -> list[Facts]:
    """Where its best response earns more or less than its dispatch. The gains add up to the day's LOC."""
    steps, first = view.tables.steps, view.day.first
    mw, (best_mw, best) = view.tables.mw[::steps, index], _best_response(taker, table, index)
    gain = (best - _earned(taker, table, index)) * taker.series.hours
    stretches = [
        view.market.stretch(first + start * steps + 1, first + stop * steps)
        | {"gain": float(gain[start:stop].sum()), "mean_price": float(taker.price[start:stop, index].mean())}
        | {"mean_mw": float(mw[start:stop].mean()), "best_mw": float(best_mw[start:stop].mean())}
        for way in (best_mw > mw + MW, best_mw < mw - MW, abs(best_mw - mw) <= MW)
        for start, stop in runs_of(way)
    ]
    return sorted((each for each in stretches if abs(each["gain"]) > CENT / 100), key=lambda each: -each["gain"])


def _best_response(taker: PriceTaker, table: str, index: int) -> tuple[Floats, Floats]:
    """Its MW, and what it would earn in $/h."""
    if table == "loads":
        own = index - taker.case.among_resources(table).start
        margin = taker.series.load_bid[:, own] - taker.price[:, index]
        mw = -taker.series.load_mw[:, own] * (margin > 0)
        return mw, -mw * margin
    program = Program(len(taker.series))
    (generator_response if table == "generators" else storage_response)(taker, program, index)
    return program.best_by_interval()


def _earned(taker: PriceTaker, table: str, index: int) -> Floats:
    """By its dispatch, in $/h, and without the costs that no response could change."""
    tables, series, price = taker.tables, taker.series, taker.price[:, index]
    own, mw = index - taker.case.among_resources(table).start, tables.mw[:: tables.steps, index]
    if table == "loads":
        return np.asarray(mw * (price - series.load_bid[:, own]))
    if table == "storage":
        charge, discharge = (each[:: tables.steps, own] for each in tables.charge_and_discharge)
        earned = discharge * (price - series.offer_price[:, own])
        earned += charge * (series.bid_price[:, own] - taker.charge_price[:, index])
        stored_mwh = tables.at_period_end(tables.stored_mwh)[:: tables.steps, own]
        earned -= stored_mwh * taker.stored_charge[:, index]
        earned[-1] += end_values(tables)[own] / series.hours
    else:
        earned = mw * (price - series.price[:, own])
        for rank, (start, end, offer, _) in enumerate(taker.blocks(own)):
            earned -= offer * (np.clip(mw, start, end) - (start if rank else 0))
    for reserve, prices in zip(taker.case.reserves, taker.reserve_prices, strict=True):
        offered = reserve.offers.get(taker.case.resources[index].name, 0)
        earned += tables.reserve(reserve.name, "mw")[:: tables.steps, index] * (prices[:, index] - offered)
    return np.asarray(earned)
