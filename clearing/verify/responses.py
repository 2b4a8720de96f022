"""Eq. 5-7, stated a second time: the most that one resource could have earned at a market's prices."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.case.updates import Update
from clearing.resources.reserve import Reserve
from clearing.verify.money import costs, energy_prices
from clearing.verify.program import Program, Term
from clearing.verify.resources import previous
from clearing.verify.tables import MarketTables

ROUNDING = 1e-8  # MW or MWh; the tables have nine decimals

Awards = list[tuple[Ints, Reserve]]


class Responses:
    """In the forward market a resource may miss its target or pass its fuel, at the penalty: a LOC of 0 then shows
    that its schedule is optimal. In real time it misses just what its dispatch missed, and meets the same surprises.
    """

    def __init__(self, tables: MarketTables, updates: Sequence[Update]) -> None:
        self.tables, self.case, self.updates = tables, tables.case, updates
        self.day = tables.day.coarsened(tables.steps) if tables.steps > 1 else tables.day
        self.is_forward = bool(tables.prefix)
        self.price, self.charge_price = (prices[:: tables.steps] for prices in energy_prices(tables))
        self.reserve_prices = [tables.reserve(reserve.name, "price")[:: tables.steps] for reserve in self.case.reserves]

    def needs_program(self) -> Ints:
        """The resources whose intervals or products depend on each other. The rest take a line of arithmetic."""
        providers = {name for reserve in self.case.reserves for name in reserve.providers}
        is_linked = [
            unit.name in providers or (unit.ramp_up, unit.ramp_down, unit.energy_limit_mwh) != (None, None, None)
            for unit in self.case.generators
        ]
        return np.flatnonzero(is_linked + [True] * len(self.case.storage))

    def loc(self, resources: Ints) -> Floats:
        """Per resource of the case; NaN for a generator or a storage unit that is not among `resources`."""
        generators, best = len(self.case.generators), np.full(len(self.case.resources), np.nan)
        for index in resources.tolist():
            program = Program(len(self.day))
            fixed = self._generator(program, index) if index < generators else self._storage(program, index)
            # The dispatch is one of the choices, unless another check fails too.
            best[index] = np.nan_to_num(program.most_profit() + fixed, nan=-np.inf, neginf=-np.inf) * self.day.hours
        loc = best - self._earned()
        loc[len(loc) - len(self.case.loads) :] = self._loads_loc()
        return np.asarray(loc)

    def tolerance(self) -> Floats:
        """Per resource, in $: what prices that are off by the solver's tolerance could earn it."""
        day = self.day
        size = np.hstack([abs(day.max_mw) + abs(day.min_mw), day.charge_mw + day.discharge_mw, abs(day.load_mw)])
        prices = abs(self.price) + sum(map(abs, self.reserve_prices))
        penalties = 10 * self.case.value_of_lost_load + self.case.target_penalty
        return np.asarray(1e-3 + penalties * ROUNDING + day.hours * (2e-6 * size + 1e-6 * prices).sum(axis=0))

    def _earned(self) -> Floats:
        tables, case = self.tables, self.case
        price, charge_price = energy_prices(tables)
        rates = tables.mw * price
        tables.of("storage", rates)[:] -= tables.charge_and_discharge[0] * tables.of("storage", charge_price - price)
        for reserve in case.reserves:
            rates += tables.reserve(reserve.name, "mw") * tables.reserve(reserve.name, "price")
        earned = rates.sum(axis=0) * tables.day.hours - costs(tables)
        if self.is_forward:
            paid = self._reported("energy_limit") * 10 * case.value_of_lost_load
            earned -= (paid + self._reported("missed_target") * case.target_penalty).sum(axis=0)
        return np.asarray(earned)

    def _loads_loc(self) -> Floats:
        tables = self.tables
        margin = tables.day.load_bid - tables.of("loads", energy_prices(tables)[0])
        lost = np.maximum(margin, 0) * tables.day.load_mw + margin * tables.of("loads", tables.mw)
        return np.asarray(lost.sum(axis=0) * tables.day.hours * [self.case.bids(load) for load in self.case.loads])

    def _generator(self, program: Program, g: int) -> float:
        """Returns the part of the profit that no decision moves, in $/h over all intervals."""
        day, unit = self.day, self.case.generators[g]
        least, most, fall, rise = self._limits(g)
        blocks, fixed = [], -unit.no_load_cost * day.online[:, g].sum()
        start = -np.inf
        for end, price in unit.offer or [(np.inf, 0)]:
            # Output is the first block's own MW, plus what each later block adds to its start.
            base = 0 if start == -np.inf else start
            lower, upper = (np.clip(mw, start, end) - base for mw in (least, most))
            blocks.append(program.variable(lower, upper, self.price[:, g] - day.price[:, g] - price))
            fixed += price * (np.clip(0, start, end) - base) * len(day)
            start = end
        mw: list[Term] = [(block, 1) for block in blocks]
        if np.isfinite(fall).any() or np.isfinite(rise).any():
            jump = self._output_jumps[:, g]
            low, high = np.nan_to_num(jump - fall, nan=-np.inf), np.nan_to_num(jump + rise, nan=np.inf)
            program.within(low, [*mw, *map(program.earlier, blocks)], high)

        up, down = (self._awards(program, g, way) for way in ("up", "down"))
        for awards, sign, ramp in ((up, 1, unit.ramp_up), (down, -1, unit.ramp_down)):
            if awards:
                program.within(least, [*mw, *((award, sign) for award, _ in awards)], most)
            for minutes in {reserve.response_minutes for _, reserve in awards if ramp is not None}:
                due: list[Term] = [(award, 1) for award, reserve in awards if reserve.response_minutes <= minutes]
                program.within(0, due, (ramp or 0) * minutes)
        if unit.energy_limit_mwh is not None:
            self._fuel(program, g, unit.energy_limit_mwh, mw, up if self.tables.format > 1 else [])
        return float(fixed)

    def _limits(self, g: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Where the dispatch passed its ramp to follow a limit, the response sits on that limit and may pass it too."""
        day, unit = self.day, self.case.generators[g]
        up, down = (np.inf if ramp is None else ramp * day.minutes for ramp in (unit.ramp_up, unit.ramp_down))
        least, most, passed = day.min_mw[:, g], day.max_mw[:, g], self._ramps_passed[:, g]
        falls, rises = (passed > 0) & (self._steps[:, g] < 0), (passed > 0) & (self._steps[:, g] > 0)
        lost, gained = np.maximum(day.known_max_mw[:, g] - most, 0), np.maximum(least - day.known_min_mw[:, g], 0)
        if self.tables.format == 1:
            lost = gained = np.full(len(day), np.inf)
        fall = np.maximum(down, day.stop_mw[:, g]) + np.where(falls, passed + lost, 0)
        rise = np.maximum(up, day.start_mw[:, g]) + np.where(rises, passed + gained, 0)
        return np.where(falls, most, least), np.where(rises, least, most), fall, rise

    def _fuel(self, program: Program, g: int, limit_mwh: float, mw: list[Term], up: Awards) -> None:
        hours, overrun_mw = self.day.hours, self._reported("energy_limit")[:, g] / self.day.hours
        if self.is_forward and not up:
            overrun = program.variable(0, np.inf, -10 * self.case.value_of_lost_load)
        else:
            overrun = program.variable(overrun_mw, overrun_mw, -10 * self.case.value_of_lost_load * self.is_forward)
        left = program.variable(np.where(self.day.ends_day[:, 0] > 0, 0, -np.inf), np.inf)
        first = limit_mwh * (np.arange(len(self.day)) == 0)
        burnt: list[Term] = [*((block, hours) for block, _ in mw), (overrun, -hours)]
        program.within(first, [(left, 1), program.earlier(left), *burnt], first)
        if up:
            program.within(0, [(left, 1), *self._sustained(up, -1)], np.inf)

    def _storage(self, program: Program, index: int) -> float:
        s = index - len(self.case.generators)
        day, unit, hours = self.day, self.case.storage[s], self.day.hours
        most_in, most_out = day.charge_mw[:, s], day.discharge_mw[:, s]
        charge = program.variable(0, most_in, day.bid_price[:, s] - self.charge_price[:, index])
        discharge = program.variable(0, most_out, self.price[:, index] - day.offer_price[:, s])
        stored = program.variable(unit.min_mwh, unit.capacity_mwh)
        shares = [(mw, 1 / np.where(most > 0, most, np.inf)) for mw, most in ((charge, most_in), (discharge, most_out))]
        program.within(0, [*shares], 1)
        spent: list[Term] = [(charge, -hours * unit.charge_efficiency), (discharge, hours / unit.discharge_efficiency)]
        program.within(
            self._energy_jumps[:, s], [(stored, 1), program.earlier(stored), *spent], self._energy_jumps[:, s]
        )
        if unit.final_mwh is not None:
            missed_mwh = self._reported("missed_target")[:, index]
            if self.is_forward:
                missed = program.variable(0, np.inf, -self.case.target_penalty / hours)
            else:
                missed = program.variable(missed_mwh, missed_mwh)
            program.within(np.where(day.ends_day[:, 0] > 0, unit.final_mwh, 0), [(stored, 1), (missed, 1)], np.inf)
        for way, sign, use in (("up", 1, -1 / unit.discharge_efficiency), ("down", -1, unit.charge_efficiency)):
            if awards := self._awards(program, index, way):
                net: list[Term] = [(discharge, 1), (charge, -1), *((award, sign) for award, _ in awards)]
                program.within(-most_in, net, most_out)
                energy = [(stored, 1), *self._sustained(awards, use)]
                program.within(unit.min_mwh, energy, unit.capacity_mwh)
        return 0.0

    def _awards(self, program: Program, index: int, direction: str) -> Awards:
        name = self.tables.names("resources")[index]
        return [
            (program.variable(0, np.where(self.day.requirement_mw[:, r] > 0, np.inf, 0), prices[:, index]), reserve)
            for r, (reserve, prices) in enumerate(zip(self.case.reserves, self.reserve_prices, strict=True))
            if reserve.direction == direction and name in reserve.providers
        ]

    def _sustained(self, awards: Awards, factor: float) -> list[Term]:
        return [(award, factor * self.case.sustain_hours(reserve)) for award, reserve in awards]

    def _reported(self, kind: str) -> Floats:
        """(periods, resources), of a kind of violation that has one row in a period."""
        amounts = self.tables.reported(kind, self.tables.names("resources"))
        return np.asarray(amounts.reshape(len(self.day), self.tables.steps, -1).sum(axis=1))

    @cached_property
    def _ramps_passed(self) -> Floats:
        return self._reported("ramp")

    @cached_property
    def _steps(self) -> Floats:
        output = self.tables.of("generators", self.tables.mw)[:: self.tables.steps]
        return output - previous(self.tables, "generators", "mw", output, self.updates)

    @cached_property
    def _output_jumps(self) -> Floats:
        return self._jumps("generators", "mw", self.tables.of("generators", self.tables.mw))

    @cached_property
    def _energy_jumps(self) -> Floats:
        return self._jumps("storage", "stored_mwh", self.tables.stored_mwh)

    def _jumps(self, table: str, field: str, values: Floats) -> Floats:
        """The initial state, and after it how far each measurement moved the state from the dispatch."""
        values = values[self.tables.steps - 1 :: self.tables.steps]
        jumps = previous(self.tables, table, field, values, self.updates)
        jumps[1:] -= values[:-1]
        return jumps
