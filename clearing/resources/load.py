"""Loads: fixed ones, which are shed only at the value of lost load, and ones that bid."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case

if TYPE_CHECKING:
    from clearing.model.interval import Interval


class Loads:
    def __init__(self, case: Case) -> None:
        self.case = case

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        return {"mw": day.load_mw, "demand_mw": np.maximum(day.load_mw, 0), "bid": day.load_bid}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        first = len(self.case.generators) + len(self.case.storage)
        for d, load in enumerate(self.case.loads):
            own = interval.resource(first + d, load.name, load.bus)
            if load.no_load_cost:
                own.pay(load.no_load_cost)
            if self.case.bids(load):
                own.trade(-own.variable(0, given.demand_mw[d], -given.bid[d]))
            else:
                own.trade(own.violation("unserved", self.case.value_of_lost_load, given.demand_mw[d]) - given.mw[d])
