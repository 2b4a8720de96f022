"""Generators: offer blocks, ramps and a fuel budget."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case
from clearing.resources.ramping import ramp_limits
from clearing.resources.reserve import Awards, total

if TYPE_CHECKING:
    from clearing.model.interval import Interval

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
        self.ramp_up = np.array([np.inf if unit.ramp_up is None else unit.ramp_up for unit in units])
        self.ramp_down = np.array([np.inf if unit.ramp_down is None else unit.ramp_down for unit in units])
        self.ramped = np.flatnonzero(np.isfinite(self.ramp_up) | np.isfinite(self.ramp_down))
        self.awards = Awards(case, units, self.ramp_up, self.ramp_down)

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        least, most, fall, rise = ramp_limits(day, self.ramped, self.ramp_down, self.ramp_up, before.get("mw"))
        return {
            "hours": np.full((len(day), 1), day.hours),
            "before_last": (np.arange(len(day)) < len(day) - 1)[:, None].astype(float),
            "block_min": self._filled(least[:, self.unit_of_block]),
            "block_max": self._filled(most[:, self.unit_of_block]),
            "price": day.price,
            "online": day.online,
            "fall": fall,
            "rise": rise,
            "least": least,
            "most": most,
            "award_max": self.awards.most(day, most - least),
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        ramp_of = {unit: position for position, unit in enumerate(self.ramped.tolist())}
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
            if unit.energy_limit_mwh is not None:
                # Only a span's last interval holds this at 0 or more. Were the other bounds to bind too, the
                # value of fuel could differ over the day without cause.
                room = unit.energy_limit_mwh + 1
                left = own.variable(-room * given.before_last[0], 2 * room)
                overrun = own.violation("energy_limit", FUEL_PENALTY * self.case.value_of_lost_load)
                burnt = given.hours[0] * (mw - overrun)
                own.link("energy_left_mwh", left, unit.energy_limit_mwh, change=-burnt, is_budget=True)
            up, down = self.awards.declare(own, g, given.award_max)
            if up:
                own.limit(-np.inf, mw + total(up), given.most[g])
            if down:
                own.limit(given.least[g], mw - total(down), np.inf)

    def _filled(self, mw: Floats) -> Floats:
        """How much of each block an output of `mw` uses."""
        return np.asarray(np.minimum(np.maximum(mw - self.block_base, self.block_floor), self.block_width))
