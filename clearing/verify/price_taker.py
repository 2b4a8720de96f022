"""What a resource faces in its best response (eq. 5-7): one market's prices, period by period.

In the forward market it may miss its target or pass its fuel, at the penalty, so a LOC of 0 shows that its schedule is
optimal. In real time it misses just what its dispatch missed, and meets the same surprises.
"""

from functools import cache, cached_property

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.resources.reserve import Reserve
from clearing.verify.money import energy_prices
from clearing.verify.program import Program, Term
from clearing.verify.tables import MarketTables

Awards = list[tuple[Ints, Reserve]]


class PriceTaker:
    def __init__(self, tables: MarketTables) -> None:
        self.tables, self.case = tables, tables.case
        self.day = tables.day.coarsened(tables.steps) if tables.steps > 1 else tables.day
        self.is_forward = bool(tables.prefix)
        self.price, self.charge_price = (prices[:: tables.steps] for prices in energy_prices(tables))
        self.reserve_prices = [tables.reserve(reserve.name, "price")[:: tables.steps] for reserve in self.case.reserves]
        self.reported, self.jumps = cache(self._reported), cache(self._jumps)

    def awards(self, program: Program, index: int, direction: str) -> Awards:
        name = self.case.resources[index].name
        return [
            (program.variable(0, np.where(self.day.requirement_mw[:, r] > 0, np.inf, 0), prices[:, index]), reserve)
            for r, (reserve, prices) in enumerate(zip(self.case.reserves, self.reserve_prices, strict=True))
            if reserve.direction == direction and name in reserve.providers
        ]

    def sustained(self, awards: Awards, factor: float) -> list[Term]:
        return [(award, factor * self.case.sustain_hours(reserve)) for award, reserve in awards]

    def _reported(self, kind: str) -> Floats:
        """(periods, resources), of a kind of violation that has one row in a period."""
        amounts = self.tables.reported(kind, self.tables.names("resources"))
        return np.asarray(amounts.reshape(len(self.day), self.tables.steps, -1).sum(axis=1))

    @cached_property
    def output_steps(self) -> Floats:
        output = self.tables.of("generators", self.tables.mw)[:: self.tables.steps]
        return output - self.tables.previous("generators", "mw", output)

    def _jumps(self, table: str) -> Floats:
        """The initial state, and after it how far each measurement moved the state from the dispatch."""
        tables = self.tables
        field, values = ("stored_mwh", tables.stored_mwh) if table == "storage" else ("mw", tables.of(table, tables.mw))
        values = values[tables.steps - 1 :: tables.steps]
        jumps = tables.previous(table, field, values)
        jumps[1:] -= values[:-1]
        return jumps
