"""Why a resource is not dispatched as its offer alone would have it. A limit is named only where it binds."""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.explaining.day_view import DayView
from clearing.explaining.energy_limits import EnergyLimits
from clearing.explaining.margins import PRICE
from clearing.explaining.output_limits import Holds, UsedLimits
from clearing.verify.commitment import spells

COUPLING_FIELDS = ("ramp_up", "ramp_down", "stop_mw", "energy_limit_mwh")  # they tie a generator to later intervals
# What can hold a resource, and the cause that each is reported as.
CAUSE_OF = {
    "reserves": "reserves",
    "ramp": "ramp",
    "start or stop": "commitment",
    "fuel": "fuel",
    "commitment": "commitment",
    "stored energy": "stored energy",
    "constraint": "constraint",
    "expectation": "expectation",
    "dispatch": "dispatch",
}


class Causes:
    def __init__(self, view: DayView) -> None:
        self._view, self._tables, self._case = view, view.tables, view.tables.case
        self._output = UsedLimits(view.tables, view.tomorrow.tables if view.tomorrow else None)
        self.energy = EnergyLimits(view)

    def holding(self, index: int, wants_more: Mask, wants_less: Mask) -> dict[str, Mask]:
        """By interval, what keeps a resource from the way that it wants to move. The plainest come first."""
        case = self._case
        if index >= case.among_resources("loads").start:
            return {}
        own = index if index < len(case.generators) else index - len(case.generators)
        limits = self._of_generators if index < len(case.generators) else self._of_storage
        return {
            name: (holds.more[:, own] & wants_more) | (holds.less[:, own] & wants_less)
            for name, holds in limits.items()
        }

    def of(self, index: int, t: int, opportunity_cost: float) -> str:
        """What holds a resource in one interval, as a key of `CAUSE_OF`."""
        holding = self.holding(index, np.array(opportunity_cost > 0), np.array(opportunity_cost < 0))
        holding["expectation"] = self.is_expected(index, np.array(opportunity_cost))
        return next((name for name, holds in holding.items() if holds[t]), "dispatch")

    def is_expected(self, index: int, opportunity_cost: Floats) -> Mask:
        """By interval: whether a cost that no visible limit explains comes from the market's plan for later ones."""
        view, case, mw = self._view, self._case, self._tables.mw[:, index]
        is_store = len(case.generators) <= index < case.among_resources("loads").start
        if not is_store and all(getattr(case.resources[index], field, None) is None for field in COUPLING_FIELDS):
            return np.zeros(len(mw), dtype=bool)
        if view.has_dispatch_prices:
            # A forward market's plan for its own day is what its tables show.
            last_shown = view.day.first + np.arange(len(mw)) if view.market.result else view.day.stop - 1
            return np.full(len(mw), last_shown < view.market.request.chain.end - 1)
        planned = view.guide_costs[:, index]
        if is_store:  # the guide's figure is that of discharging
            store = case.storage[index - len(case.generators)]
            planned = np.where(mw < 0, planned * store.charge_efficiency * store.discharge_efficiency, planned)
        return np.asarray(view.is_guided & (abs(opportunity_cost - planned) < PRICE))

    @cached_property
    def _of_generators(self) -> dict[str, Holds]:
        never = np.zeros(self._tables.series.max_mw.shape, dtype=bool)
        return {
            "reserves": self._output.generator_reserves,
            "ramp": self._output.ramp,
            "start or stop": Holds(self._output.start_or_stop, never),
            "fuel": Holds(self.energy.fuel, never),
            "commitment": Holds(self._has_counted_costs(), never),
        }

    @cached_property
    def _of_storage(self) -> dict[str, Holds]:
        return {
            "reserves": self._output.storage_reserves,
            "constraint": self.energy.constrained,
            "stored energy": self.energy.stored,
        }

    def _has_counted_costs(self) -> Mask:
        """(intervals, generators): whether the pricing rule counts a no-load or a start cost of the unit's run.

        Real time spreads a start over the whole run. A forward market counts neither a start of an earlier day, nor
        the costs of a unit that must run.
        """
        view, series, steps = self._view, self._tables.series, self._tables.steps
        counted = np.zeros(series.max_mw.shape, dtype=bool)
        for g in np.flatnonzero(view.is_relaxed).tolist():
            unit = self._case.generators[g]
            for number, run in enumerate(spells(unit, series.online[:, g], series.hours)):
                if run.is_online and run.first < run.stop:
                    earlier_start_cost = unit.start_steps[0][1] if view.market.result else 0
                    start_cost = series.switch_cost[run.first, g] if number else earlier_start_cost
                    counted[run.first : run.stop, g] = unit.no_load_cost > 0 or start_cost > 0
        return counted if view.market.result else counted & (series.must_run[::steps] == 0).repeat(steps, axis=0)
