"""A day's figures beyond its costs: what loads took and paid, what was curtailed or shed, and the zones."""

from collections import defaultdict
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.files.columns import value_range
from clearing.results.days import PAYMENTS
from clearing.verify.commitment import spells
from clearing.verify.findings import Findings
from clearing.verify.money import DOLLARS, by_account
from clearing.verify.tables import MarketTables

PRICE, NO_LOAD_MWH = 1e-5, 1e-6


def check_figures(tables: MarketTables, stated: dict[str, Any], stated_in: str, found: Findings) -> None:
    """They are `stated_in` the summary, or in a day's row."""
    case, series, mw = tables.case, tables.series, tables.of("generators", tables.mw)
    served, value = _served(tables)
    varying = {name for name, values in case.forecast.items() if np.ptp(value_range(values))}
    is_weather = [
        bool({unit.profile, f"{unit.name}.max_mw"} & varying)
        and (unit.committable, unit.ramp_up, unit.ramp_down) == (False, None, None)
        for unit in case.generators
    ]
    runs = (
        spells(unit, series.online[:, g], series.hours) for g, unit in enumerate(case.generators) if unit.committable
    )
    due = {
        "load_mwh": served.sum(),
        "curtailed_mwh": ((series.headroom_mw - mw) * is_weather).sum() * series.hours,
        "starts": sum(spell.is_online for own in runs for spell in list(own)[1:]),
    }
    if tables.format > 2:
        shed = tables.reported("unserved", tables.names("loads"))
        due |= {"unserved_mwh": shed.sum() * series.hours, "shed_hours": shed.any(axis=1).sum() * series.hours}
    for name, amount in due.items():
        found.equal(f"{stated_in}: {name}", stated[name], amount, slack=DOLLARS)
    slack = DOLLARS + 1e-8 * abs(tables.lmp).max() * served.size
    found.equal(
        f"{stated_in}: mean_price times load_mwh", stated["mean_price"] * served.sum(), value.sum(), slack=slack
    )
    mwh = by_account(tables, tables.mw.sum(axis=0) * series.hours)
    found.equal("settlement: mwh", tables.frames["settlement"]["mwh"], mwh, case.accounts)


def check_payments(case: Case, received: Floats, stated: dict[str, Any], stated_in: str, found: Findings) -> None:
    for table, name in PAYMENTS.items():
        due = received[case.among_resources(table)].sum() * (-1 if table == "loads" else 1)
        found.equal(f"{stated_in}: {name}", stated[name], due, slack=DOLLARS)


class Zones:
    """It checks each day's prices of the zones, and adds up the days for the summary's figures."""

    def __init__(self, case: Case) -> None:
        self._names = case.zones
        self._is_in = np.array([[bus.zone == zone for zone in self._names] for bus in case.buses], dtype=float)
        self._sums = defaultdict[object, Floats](lambda: np.zeros((4, len(self._names))))

    def check_day(self, key: object, tables: MarketTables, forecast_mw: Floats, found: Findings) -> None:
        """`key` says whose market it is. `forecast_mw` is by interval and load."""
        if not self._names:
            return
        buses = tables.resource_bus[tables.case.among_resources("loads")]
        of_loads, weights = self._is_in[buses], np.maximum(forecast_mw[: len(tables.series)], 0)
        load, plain = weights @ of_loads, tables.lmp @ self._is_in / self._is_in.sum(axis=0)
        due = np.divide((weights * tables.lmp[:, buses]) @ of_loads, load, out=plain, where=load > 0)
        stated = tables.column("zone_prices", "zone", self._names, "lmp")
        found.equal("zone_prices: lmp", stated, due, self._names, PRICE)
        served, value = (each.sum(axis=0) @ of_loads for each in _served(tables))
        hours = np.full(len(self._names), len(due) * tables.series.hours)
        self._sums[key] += [served, value, hours, due.sum(axis=0) * tables.series.hours]

    def check_summary(self, key: object, stated: dict[str, Any], found: Findings) -> None:
        if key not in self._sums:
            return
        served, value, hours, over_time = self._sums[key]
        price = np.divide(value, served, out=over_time / hours, where=served > NO_LOAD_MWH)
        for name, due in (("mean_price", price), ("load_mwh", served), ("hours", hours)):
            own = np.array([stated["zones"][zone][name] for zone in self._names])
            found.equal(f"summary: zones: {name}", own, due, self._names, 1e-3)


def _served(tables: MarketTables) -> tuple[Floats, Floats]:
    """(intervals, loads): the MWh, and their worth at each load's bus."""
    served = np.maximum(-tables.of("loads", tables.mw), 0) * tables.series.hours
    return served, served * tables.of("loads", tables.lmp[:, tables.resource_bus])
