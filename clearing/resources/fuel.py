"""Fuels, and how much of them each generator burns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.resources.fields import Element, Number, about
from clearing.resources.generator_fields import Generator
from clearing.resources.kind import CaseView, FieldValues, Kind, ValueFault
from clearing.resources.time_series import TimeSeries


class Fuel(Element):
    """What generators burn."""

    price: Number = about("Adds to the offers of the units that burn it", 0, "$/MMBtu", True)
    co2: Number = about("What burning it emits", 0, "t/MMBtu")


class Fuels(Kind[Fuel]):
    table, model, namespace = "fuels", Fuel, "fuels"

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        in_blocks = {unit.fuel for unit in self.case.elements("generators") if len(unit.heat_blocks) > 1}
        pays_to_burn = of("price") + self.case.carbon_price * of("co2") < 0
        message = "is below 0 with its carbon, so the cost of a unit with heat_rate blocks would not be convex"
        yield "price", pays_to_burn & np.isin(self.names, list(in_blocks - {None})), message

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        return {"fuel_price": of("price")} if self.elements else {}


class HeatRates:
    """Arrays are by generator. A unit that burns no fuel has one rate, of 0."""

    def __init__(self, case: CaseView, units: Sequence[Generator]) -> None:
        fuels: list[Any] = case.elements("fuels")
        place = {fuel.name: index for index, fuel in enumerate(fuels)}
        self.burns = np.array([unit.burns for unit in units], dtype=bool)
        self._fuel = np.array([place.get(unit.fuel, 0) for unit in units], dtype=int)
        self.co2: Floats = np.array([fuel.co2 for fuel in fuels] or [0.0])[self._fuel] * self.burns  # t/MMBtu
        self._carbon_price = case.carbon_price
        self.no_load = np.array([unit.no_load_heat for unit in units], dtype=float)

        # The blocks of all units, end to end. A unit's first has no start, and its last has no end.
        self.counts = np.array([len(unit.heat_blocks) for unit in units], dtype=int)
        self.first = np.cumsum([0, *self.counts])
        self.up_to_mw, self.rate = np.array([block for unit in units for block in unit.heat_blocks]).reshape(-1, 2).T
        self.up_to_mw[self.first[1:] - 1] = np.inf
        self.from_mw = np.roll(self.up_to_mw, 1)
        self.from_mw[self.first[:-1]] = -np.inf

    def price(self, series: TimeSeries) -> Floats:
        """(intervals or 1, units) in $/MMBtu, with carbon."""
        if not self.burns.any():
            return np.zeros((1, len(self.burns)))
        return np.asarray(series.fuel_price[:, self._fuel] * self.burns + self._carbon_price * self.co2)

    def burnt(self, mw: Floats, online: Floats) -> Floats:
        """(intervals, units) in MMBtu an hour."""
        if not self.burns.any():
            return np.zeros(mw.shape)
        start = np.maximum(self.from_mw, 0)
        by_block = self.rate * (np.clip(mw.repeat(self.counts, axis=1), start, self.up_to_mw) - start)
        return np.asarray(np.add.reduceat(by_block, self.first[:-1], axis=1) + self.no_load * online)
