"""Buses: surplus may be spilt, at a penalty, wherever something can force power into the network."""

import math
from types import SimpleNamespace
from typing import TYPE_CHECKING

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case
from clearing.case.timeline import Timeline

if TYPE_CHECKING:
    from clearing.model.interval import Interval


class Buses:
    def __init__(self, case: Case) -> None:
        self.case = case

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        return {}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        case = self.case
        sources = {unit.bus for unit in case.generators}
        sources |= {bus for link in case.links for bus in (link.from_bus, link.to_bus)}
        for timeline in (Timeline.forecast(case), Timeline.actual(case)):
            least_mw = timeline.values("loads", "mw").min(axis=0)
            sources |= {load.bus for load, mw in zip(case.loads, least_mw, strict=True) if mw < 0}
        for bus in (name for name in case.bus_names if name in sources):
            interval.inject(bus, -interval.variable(0, math.inf, case.surplus_penalty, violation=("surplus", bus)))
