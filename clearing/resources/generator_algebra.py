"""What generators add to an interval's LP: offer blocks, ramps, reserve awards and a fuel budget."""

from collections.abc import Iterator
from functools import cached_property, partial
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.resources.blocks import Blocks
from clearing.resources.fuel import HeatRates
from clearing.resources.generator_fields import Generator
from clearing.resources.kind import CaseView, Leeway, States
from clearing.resources.ramping import OutputLimits
from clearing.resources.reserve import Award, Awards, energy, shared, spinning
from clearing.resources.switching import Switching
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.declared import Expression
    from clearing.resources.interval import Interval, Participant

FUEL_PENALTY = 10  # times the value of lost load, so that load is shed before a fuel limit is passed
SHARED_RAMPS = {"up": "mw_ahead_of_up", "down": "mw_ahead_of_down"}  # output again, for the ramp that awards share
OUTPUT_STATES = ("mw", *SHARED_RAMPS.values())
# The families that other layers ask for. Shared headroom has output, and only the awards that share its ramp.
OFFER_BLOCK, HEADROOM, SHARED_HEADROOM, FUEL = "offer_block", "headroom", "shared_headroom", "energy_left_mwh"
RUNNING = "running"  # a column that is fixed at whether its unit is online, for constraints on no-load fuel
IN_ORDER_PRICE = 5e-7  # $/MWh, and in no one's cost. Where fuel is free, it makes a unit use its better heat rate first


class GeneratorAlgebra:
    def __init__(
        self,
        case: CaseView,
        units: list[Generator],
        switching: Switching,
        blocks: Blocks,
        heat: HeatRates,
        has_fuel_limit: Mask,
    ) -> None:
        self.case, self.units, self.blocks, self.has_fuel_limit = case, units, blocks, has_fuel_limit
        self.switching, self.ramps, self.heat = switching, switching.ramps, heat
        self.awards = Awards(case, units, self.ramps.up, self.ramps.down, switching.notice_minutes)

    @cached_property
    def _limited(self) -> Ints:
        """The units with start or stop limits that may hold a reserve."""
        return np.intersect1d(np.flatnonzero(self.switching.has_limits), self.awards.unit)

    @cached_property
    def _sharing(self) -> dict[str, Ints]:
        """By direction: the units whose awards share a ramp that has a limit."""
        return {way: np.intersect1d(self.awards.sharing(way), self.ramps.ramped) for way in SHARED_RAMPS}

    @cached_property
    def _fuelled_holders(self) -> list[int]:
        """The units with a fuel limit that may hold an up reserve."""
        holders = {name for reserve in self.awards.reserves if reserve.direction == "up" for name in reserve.providers}
        return [g for g, unit in enumerate(self.units) if self.has_fuel_limit[g] and unit.name in holders]

    @cached_property
    def _running(self) -> list[int]:
        """The units whose no-load fuel may be in a constraint."""
        return np.flatnonzero(self.heat.no_load).tolist() if self.case.elements("constraints") else []

    def no_load_cost(self, series: TimeSeries) -> Floats:
        return np.asarray(self.switching.no_load_cost + self.heat.no_load * self.heat.price(series))

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        limits = self.ramps.feasible(series, before.get("mw"))
        least, most = limits.least, limits.most
        blocks, block_price = self.blocks, self.blocks.price(series)
        block_min, block_max, at_zero = blocks.filled(series, least, most, np.zeros_like(least[:1]))
        fixed_cost = self.no_load_cost(series) * series.online + series.switch_cost
        # Cost is the area under the curve from 0 MW, though a block may end below that.
        fixed_cost = fixed_cost - np.add.reduceat(block_price * at_zero, blocks.first[:-1], 1)
        limited, block_price = self._limited, block_price + series.price[:, blocks.unit]
        in_order_price = np.zeros((len(series), 0))
        if self.heat.burns.any():
            per_mmbtu = self.heat.price(series)[:, blocks.unit]
            block_price += blocks.heat_rate * per_mmbtu
            in_order_price = (IN_ORDER_PRICE * blocks.heat_step * (per_mmbtu < 1e-3))[:, blocks.heat_step > 0]
        return {
            "in_order_price": in_order_price,
            "running": series.online[:, self._running],
            "block_min": block_min,
            "block_max": block_max,
            "block_price": block_price,
            "fixed_cost": fixed_cost * series.is_priced,
            "fall": limits.fall[:, self.ramps.ramped],
            "rise": limits.rise[:, self.ramps.ramped],
            "least": least,
            "most": most,
            # A start or stop limit binds output, and of the awards only those that share the ramp.
            "headroom": series.max_mw[:, limited],
            "award_max": self.awards.most(series, self._award_range(series, limits)),
            "offline_max": self.awards.most_offline(series),
            "kept_fuel_mwh": series.kept_fuel_mwh[:, self.has_fuel_limit],
            "forced_overrun": self._forced_overrun(series, limits, before),
        }

    def _award_range(self, series: TimeSeries, limits: OutputLimits) -> Floats:
        range_mw = limits.most - limits.least
        if len(self._limited):
            range_mw[:, self._limited] = (series.max_mw - limits.least)[:, self._limited]
        return range_mw

    def declare(self, interval: "Interval", given: SimpleNamespace, first: int) -> None:
        """`first` is the first unit's place among all resources."""
        ramp_of = {unit: position for position, unit in enumerate(self.ramps.ramped.tolist())}
        headroom = dict(zip(self._limited.tolist(), given.headroom, strict=True))
        running = dict(zip(self._running, given.running, strict=True))
        later_rates = np.flatnonzero(self.blocks.heat_step).tolist()
        worth = {b: -price for b, price in zip(later_rates, given.in_order_price, strict=True)}
        for g, unit in enumerate(self.units):
            own = interval.resource(first + g, unit.name, unit.bus)
            blocks = {
                b: own.variable(
                    OFFER_BLOCK,
                    given.block_min[b],
                    given.block_max[b],
                    given.block_price[b],
                    str(number),
                    worth.get(b, 0),
                )
                for number, b in enumerate(range(self.blocks.first[g], self.blocks.first[g + 1]), 1)
            }
            mw = sum(blocks.values())
            own.trade(mw)
            if unit.burns:
                interval.burnt[unit.name] = sum(float(self.blocks.heat_rate[b]) * block for b, block in blocks.items())
            if g in running:
                interval.burnt[unit.name] += unit.no_load_heat * own.variable(RUNNING, running[g], running[g])
            own.pay(given.fixed_cost[g])
            up, down = self.awards.declare(own, g, given.award_max, given.offline_max)
            if g in ramp_of:
                self._declare_ramps(own, unit, mw, (up, down), given.fall[ramp_of[g]], given.rise[ramp_of[g]])
            sharing = [award for award in up if award.shares_ramp]
            if sharing and (g in headroom or len(sharing) == len(up)):
                own.limit(SHARED_HEADROOM, -np.inf, mw + spinning(sharing), given.most[g])
            if len(sharing) < len(up):
                own.limit(HEADROOM, -np.inf, mw + spinning(up), headroom.get(g, given.most[g]))
            if down:
                own.limit("footroom", given.least[g], mw - spinning(down), np.inf)
            self._declare_fuel(own, g, mw, up, given)

    @staticmethod
    def _declare_ramps(
        own: "Participant",
        unit: Generator,
        mw: "Expression",
        awards: tuple[list[Award], list[Award]],
        fall: "Expression",
        rise: "Expression",
    ) -> None:
        up, down = awards
        couple = partial(own.couple, value=mw, initial=unit.initial_mw, initial_field="initial_mw")
        couple("mw", fall=fall, rise=rise)
        if any(award.shares_ramp for award in up):
            couple(SHARED_RAMPS["up"], change=-shared(up), fall=np.inf, rise=rise)
        if any(award.shares_ramp for award in down):
            couple(SHARED_RAMPS["down"], change=shared(down), fall=fall, rise=np.inf)

    def _declare_fuel(
        self, own: "Participant", g: int, mw: "Expression", up: list[Award], given: SimpleNamespace
    ) -> None:
        unit = self.units[g]
        if unit.energy_limit_mwh is None:
            return
        left = own.left_of(FUEL, unit.energy_limit_mwh, kept=given.kept_fuel_mwh[int(self.has_fuel_limit[:g].sum())])
        most_overrun = given.forced_overrun[self._fuelled_holders.index(g)] if up else np.inf
        overrun = own.violation("energy_limit", FUEL_PENALTY * self.case.value_of_lost_load, most_overrun)
        own.budget(FUEL, left, unit.energy_limit_mwh, mw - overrun, held=energy(up), initial_field="energy_limit_mwh")
        if up:
            own.limit("fuel_for_awards", 0, left - energy(up), np.inf, on_state=True)

    def _forced_overrun(self, series: TimeSeries, limits: OutputLimits, before: States) -> Floats:
        """The MW that each holder of reserves must burn past its fuel. Any more would back awards with a penalty."""
        holders = self._fuelled_holders
        if not holders or not before:
            return np.zeros((len(series), len(holders)))
        output = np.full(len(self.units), np.nan)
        if "mw" in before:
            output[self.ramps.ramped] = before["mw"][0]
        left = before[FUEL][0, self.has_fuel_limit.cumsum()[holders] - 1]
        usable = (left - series.kept_fuel_mwh[:, holders]) / series.hours
        beyond = np.maximum(limits.lowest(output)[:, holders].cumsum(axis=0) - usable, 0)
        return np.asarray(np.diff(beyond, axis=0, prepend=0))

    def edge_leeway(self, series: TimeSeries, planned: States) -> Iterator[Leeway]:
        """The guide takes a tripped unit to be back as forecast, so the unit need not ramp to it."""
        for state, units in zip(OUTPUT_STATES, (self.ramps.ramped, *self._sharing.values()), strict=True):
            if state in planned:
                last = (-2, units)
                lost, gained = (
                    series.known_max_mw[last] - series.max_mw[last],
                    series.min_mw[last] - series.known_min_mw[last],
                )
                yield state, np.maximum(lost, 0), np.maximum(gained, 0)
