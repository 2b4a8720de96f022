"""What generators burn and emit, from their heat rates."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.resources.time_series import TimeSeries

NO_END = 1e15  # MW


class Fuels:
    """Arrays are by generator."""

    def __init__(self, case: Case) -> None:
        units, self._carbon_price = case.generators, case.carbon_price
        uses = [[unit.burns and unit.fuel == fuel.name for unit in units] for fuel in case.fuels]
        self._uses = np.array(uses, dtype=float).reshape(len(case.fuels), len(units))
        self.co2: Floats = np.array([fuel.co2 for fuel in case.fuels]) @ self._uses  # t/MMBtu
        self.no_load = np.array([unit.no_load_heat for unit in units], dtype=float)
        # Step by step, where each unit's rate begins and ends, and that rate. A unit with fewer steps has empty ones.
        self.steps: list[tuple[Floats, Floats, Floats]] = []
        low = np.full(len(units), -np.inf)
        for step in range(max((len(unit.heat_blocks) for unit in units), default=1)):
            blocks = [unit.heat_blocks[step:] or unit.heat_blocks[-1:] for unit in units]
            high = np.array([own[0][0] if len(own) > 1 else NO_END for own in blocks])
            self.steps.append((low, high, np.array([own[0][1] for own in blocks], dtype=float)))
            low = high

    def price(self, series: TimeSeries) -> Floats:
        """(intervals, generators) in $/MMBtu, with carbon."""
        by_fuel = series.fuel_price if len(self._uses) else np.zeros((len(series), 0))
        return np.asarray(by_fuel @ self._uses + self._carbon_price * self.co2)

    def burnt(self, mw: Floats, online: Floats) -> Floats:
        by_step = (rate * (np.clip(mw, low, high) - np.clip(0, low, high)) for low, high, rate in self.steps)
        return np.asarray(sum(by_step) + self.no_load * online)
