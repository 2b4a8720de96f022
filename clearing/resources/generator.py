"""Generators: offer blocks, ramps and a fuel budget."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.ramping import OutputLimits, Ramps
from clearing.case.schema import Case, Generator
from clearing.resources.reserve import Award, Awards, energy, total

if TYPE_CHECKING:
    from clearing.model.interval import Expression, Interval, Participant

FUEL_PENALTY = 10  # times the value of lost load, so that load is shed before a fuel limit is passed


class Generators:
    def __init__(self, case: Case) -> None:
        self.case = case
        units = case.generators
        offers = [unit.offer or [(np.inf, 0.0)] for unit in units]
        self.first_block = np.cumsum([0, *map(len, offers)])
        self.unit_of_block = np.repeat(np.arange(len(units)), np.diff(self.first_block))
        up_to, self.block_price = np.array([block for offer in offers for block in offer]).reshape(-1, 2).T
        is_first = np.isin(np.arange(len(up_to)), self.first_block)
        self.block_base = np.where(is_first, 0, np.roll(up_to, 1))
        self.block_floor = np.where(is_first, -np.inf, 0)
        self.block_width = up_to - self.block_base
        self.ramps = Ramps(case)
        self.awards = Awards(case, units, self.ramps.up, self.ramps.down)
        self.fuelled = np.flatnonzero([unit.energy_limit_mwh is not None for unit in units])
        holders = {name for reserve in case.reserves if reserve.direction == "up" for name in reserve.providers}
        self.fuelled_holders = [g for g in self.fuelled.tolist() if units[g].name in holders]

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        limits = self.ramps.feasible(day, before.get("mw"))
        least, most = limits.least, limits.most
        return {
            "hours": np.full((len(day), 1), day.hours),
            "before_last": (np.arange(len(day)) < len(day) - 1)[:, None].astype(float),
            "block_min": self._filled(least[:, self.unit_of_block]),
            "block_max": self._filled(most[:, self.unit_of_block]),
            "price": day.price,
            "online": day.online,
            "fall": limits.fall[:, self.ramps.ramped],
            "rise": limits.rise[:, self.ramps.ramped],
            "least": least,
            "most": most,
            "award_max": self.awards.most(day, most - least),
            "forced_overrun": self._forced_overrun(day, limits, before),
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        ramp_of = {unit: position for position, unit in enumerate(self.ramps.ramped.tolist())}
        cost_at_zero = self.block_price * self._filled(np.zeros(len(self.block_price)))
        for g, unit in enumerate(self.case.generators):
            own = interval.resource(g, unit.name, unit.bus)
            blocks = range(self.first_block[g], self.first_block[g + 1])
            mw = sum(
                own.variable(given.block_min[b], given.block_max[b], float(self.block_price[b]) + given.price[g])
                for b in blocks
            )
            own.trade(mw)
            if unit.no_load_cost or cost_at_zero[blocks].any():
                own.pay(unit.no_load_cost * given.online[g] - float(cost_at_zero[blocks].sum()))
            if g in ramp_of:
                own.link("mw", mw, unit.initial_mw, fall=given.fall[ramp_of[g]], rise=given.rise[ramp_of[g]])
            up, down = self.awards.declare(own, g, given.award_max)
            if up:
                own.limit(-np.inf, mw + total(up), given.most[g])
            if down:
                own.limit(given.least[g], mw - total(down), np.inf)
            self._declare_fuel(own, unit, mw, up, given)

    def _declare_fuel(
        self, own: "Participant", unit: Generator, mw: "Expression", up: list[Award], given: SimpleNamespace
    ) -> None:
        if unit.energy_limit_mwh is None:
            return
        # Only a span's last interval holds this at 0 or more. Were the other bounds to bind too, the value of fuel
        # could differ over the day without cause.
        room = unit.energy_limit_mwh + 1
        left = own.variable(-room * given.before_last[0], 2 * room)
        most_overrun = given.forced_overrun[self.fuelled_holders.index(own.index)] if up else np.inf
        overrun = own.violation("energy_limit", FUEL_PENALTY * self.case.value_of_lost_load, most_overrun)
        burnt, spare = given.hours[0] * (mw - overrun), left - energy(up)
        own.link("energy_left_mwh", left, unit.energy_limit_mwh, change=-burnt, spare=spare)
        if up:
            own.limit(0, spare, np.inf, on_state=True)

    def _forced_overrun(self, day: Day, limits: OutputLimits, before: dict[str, Floats]) -> Floats:
        """The MW that each holder of reserves must burn past its fuel. Any more would back awards with a penalty."""
        holders = self.fuelled_holders
        if not holders or not before:
            return np.zeros((len(day), len(holders)))
        output = np.full(len(self.case.generators), np.nan)
        if "mw" in before:
            output[self.ramps.ramped] = before["mw"][0]
        left = before["energy_left_mwh"][0, np.searchsorted(self.fuelled, holders)]
        beyond = np.maximum(limits.lowest(output)[:, holders].cumsum(axis=0) - left / day.hours, 0)
        return np.asarray(np.diff(beyond, axis=0, prepend=0))

    def _filled(self, mw: Floats) -> Floats:
        """How much of each block an output of `mw` uses."""
        return np.asarray(np.minimum(np.maximum(mw - self.block_base, self.block_floor), self.block_width))
