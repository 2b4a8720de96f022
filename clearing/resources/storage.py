"""Storage: charging, discharging, stored energy and an end-of-day target."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case
from clearing.resources.reserve import Awards, energy, total

if TYPE_CHECKING:
    from clearing.model.interval import Interval


class StorageUnits:
    def __init__(self, case: Case) -> None:
        self.case = case
        unlimited = np.full(len(case.storage), np.inf)
        self.awards = Awards(case, case.storage, unlimited, unlimited)
        self.final_mwh = np.array([-np.inf if unit.final_mwh is None else unit.final_mwh for unit in case.storage])

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        # charge/charge_mw + discharge/discharge_mw <= 1, scaled to MW so that a limit of 0 divides nothing.
        larger = np.maximum(np.maximum(day.charge_mw, day.discharge_mw), 1e-9)
        return {
            "hours": np.full((len(day), 1), day.hours),
            "charge_mw": day.charge_mw,
            "discharge_mw": day.discharge_mw,
            "charge_weight": day.discharge_mw / larger,
            "discharge_weight": day.charge_mw / larger,
            "shared_mw": np.minimum(day.charge_mw, day.discharge_mw),
            "offer_price": day.offer_price,
            "bid_price": day.bid_price,
            "target_mwh": np.where(day.ends_day > 0, self.final_mwh, -np.inf),
            "missable_mw": np.where(day.ends_day > 0, np.maximum(self.final_mwh, 0) / day.hours + 1, 0),
            "award_max": self.awards.most(day, day.charge_mw + day.discharge_mw),
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        hours = given.hours[0]
        for s, unit in enumerate(self.case.storage):
            own = interval.resource(len(self.case.generators) + s, unit.name, unit.bus)
            discharge = own.variable(0, given.discharge_mw[s], given.offer_price[s])
            charge = own.variable(0, given.charge_mw[s], -given.bid_price[s])
            stored = own.variable(unit.min_mwh, unit.capacity_mwh)
            own.trade(discharge)
            own.trade(-charge)
            gained = hours * (unit.charge_efficiency * charge - discharge / unit.discharge_efficiency)
            own.link("stored_mwh", stored, unit.initial_mwh, change=gained)
            shared = given.charge_weight[s] * charge + given.discharge_weight[s] * discharge
            own.limit(-np.inf, shared, given.shared_mw[s])
            if unit.final_mwh is not None:
                missed = own.violation("missed_target", self.case.target_penalty, given.missable_mw[s])
                own.limit(given.target_mwh[s], stored + hours * missed, np.inf, on_state=True)
            up, down = self.awards.declare(own, s, given.award_max)
            if up:
                own.limit(-np.inf, discharge - charge + total(up), given.discharge_mw[s])
                own.limit(unit.min_mwh, stored - energy(up) / unit.discharge_efficiency, np.inf, on_state=True)
            if down:
                own.limit(-np.inf, charge - discharge + total(down), given.charge_mw[s])
                own.limit(-np.inf, stored + energy(down) * unit.charge_efficiency, unit.capacity_mwh, on_state=True)
