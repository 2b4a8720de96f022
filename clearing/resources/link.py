"""HVDC links. The operator dispatches them, and what they earn is congestion rent."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case

if TYPE_CHECKING:
    from clearing.model.interval import Interval


class Links:
    def __init__(self, case: Case) -> None:
        self.links = case.links

    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        return {"min_mw": day.link_min_mw, "max_mw": day.link_max_mw}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for index, link in enumerate(self.links):
            interval.transfer(link.from_bus, link.to_bus, given.min_mw[index], given.max_mw[index])
