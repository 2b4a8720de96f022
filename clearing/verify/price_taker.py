"""What a resource faces in its best response (eq. 5-7): one market's prices, less what constraints charge it.

At the duals of the forward dispatch it `may_miss` its target or pass its fuel, at the penalty, so a LOC of 0 shows that
its schedule is optimal. At any other prices it misses just what its dispatch missed, and meets the same surprises.
Where the market goes on, it must leave tomorrow the state that its dispatch left.
"""

from collections.abc import Collection, Iterator
from functools import cache, cached_property

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.resources.reserve import Reserve
from clearing.verify.money import energy_prices
from clearing.verify.program import Program, Term
from clearing.verify.tables import MarketTables
from clearing.verify.terms import FUEL, STORED, Quantity, award

Awards = list[tuple[Ints, Reserve]]


class PriceTaker:
    def __init__(self, tables: MarketTables, may_miss: bool, held: Collection[int] = ()) -> None:
        """A storage unit among the `held` resources has only the way that its dispatch took in each period."""
        self.held = held
        self.tables, self.case = tables, tables.case
        self.series = tables.series.coarsened(tables.steps) if tables.steps > 1 else tables.series
        self.may_miss = may_miss
        self.price, self.charge_price = (
            tables.net_of_charges(prices)[:: tables.steps] for prices in energy_prices(tables)
        )
        self.reserve_prices = [
            tables.reserve(reserve.name, "price")[:: tables.steps] - self._charges(award(reserve.name))
            for reserve in self.case.reserves
        ]
        self.fuel_charge, self.stored_charge = self._charges(FUEL), self._charges(STORED)
        self.no_load_cost = (
            tables.no_load_cost(self.series) + tables.of("generators", self.fuel_charge) * tables.fuels.no_load
        )
        self.reported, self.jumps = cache(self._reported), cache(self._jumps)

    def _charges(self, quantity: Quantity) -> Floats:
        return self.tables.charges(quantity)[:: self.tables.steps, : len(self.case.resources)]

    def blocks(self, g: int) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """A generator's: where each starts and ends, its offer, and what it earns for each MWh."""
        for start, end, offer, rate in self._blocks:
            price = offer[:, g] + rate[g] * self.fuel_charge[:, g]
            yield start[:, g], end[:, g], price, self.price[:, g] - self.series.price[:, g] - price

    @cached_property
    def _blocks(self) -> list[tuple[Floats, Floats, Floats, Floats]]:
        return list(self.tables.blocks_with_heat(self.series))

    def awards(self, program: Program, index: int, direction: str, are_offline: bool = False) -> Awards:
        name, tables = self.case.resources[index].name, self.tables
        found = []
        for r, (reserve, prices) in enumerate(zip(self.case.reserves, self.reserve_prices, strict=True)):
            if reserve.direction == direction and name in reserve.providers:
                is_required = tables.is_needed[:: tables.steps] @ tables.counts_toward[r] > 0
                if not are_offline or tables.may_be_offline(reserve)[index]:
                    profit = prices[:, index] - reserve.offers.get(name, 0)
                    most = self._share_of_ramp(index, reserve, are_offline)
                    found.append((program.variable(0, np.where(is_required, most, 0), profit), reserve))
        return found

    def _share_of_ramp(self, index: int, reserve: Reserve, is_offline: bool) -> Floats | float:
        """A unit that runs for a part of a period holds an award online for that part, and offline for the rest."""
        if index >= len(self.case.generators) or self.tables.format < 3:
            return np.inf
        unit, online = self.case.generators[index], self.series.online[:, index]
        if unit.committable or unit.ramp_up is None or not self.tables.may_be_offline(reserve)[index]:
            return np.inf
        return unit.ramp_up * reserve.response_minutes * (1 - online if is_offline else online)

    def hand_on(self, program: Program, terms: list[Term], value: float) -> None:
        """Hold these terms to a value in the day's last step, if another day follows."""
        if self.tables.series.goes_on:
            is_last = np.arange(len(self.series)) == len(self.series) - 1
            program.within(np.where(is_last, value, -np.inf), terms, np.where(is_last, value, np.inf))

    def hand_on_output(self, program: Program, g: int, mw: list[Term], awards: Awards) -> None:
        """A ramp or a stop limit makes tomorrow depend on the last output, and on the awards beside it."""
        unit = self.case.generators[g]
        if (unit.ramp_up, unit.ramp_down, unit.stop_mw) != (None, None, None):
            self.hand_on(program, mw, self.tables.mw[-1, g])
            for name in {reserve.name for _, reserve in awards}:
                own: list[Term] = [(held, 1) for held, reserve in awards if reserve.name == name]
                self.hand_on(program, own, self.tables.reserve(name, "mw")[-1, g])

    def sustained(self, awards: Awards, factor: float) -> list[Term]:
        return [(held, factor * self.case.sustain_hours(reserve)) for held, reserve in awards]

    def _reported(self, kind: str) -> Floats:
        """(periods, resources), of a kind of violation that has one row in a period."""
        amounts = self.tables.reported(kind, self.tables.names("resources"))
        return np.asarray(amounts.reshape(len(self.series), self.tables.steps, -1).sum(axis=1))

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
