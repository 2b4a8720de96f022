"""HVDC links. The operator dispatches them, and what they earn is congestion rent."""

from collections.abc import Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.resources.day import Day
from clearing.resources.fields import Branch, Number, about
from clearing.resources.kind import (
    FieldValues,
    Kind,
    States,
    ValueFault,
)

if TYPE_CHECKING:
    from clearing.resources.interval import Interval


class Link(Branch):
    """A lossless HVDC link, dispatched by the operator."""

    min_mw: Number | None = about("Least flow. Unset: minus `max_mw`", None, "MW", True)
    max_mw: Number | None = about("Most flow. Required, here or as a series", None, "MW", True)


class Links(Kind[Link]):
    table, model, namespace = "links", Link, "branches"
    required = ("max_mw",)
    zero_when_out = ("min_mw", "max_mw")
    availability = ("link_max_mw",)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        # In the forecast a minimum must fit. In real time a link may trip below it.
        if is_forecast:
            most = of("max_mw")
            is_outage = (most == 0) & (most.max(axis=0) > 0)
            yield "min_mw", (of("min_mw") > most) & ~is_outage, "is above max_mw"

    def series(self, of: FieldValues, forecast: Day | None) -> dict[str, Floats]:
        least, most = of("min_mw"), of("max_mw")
        return {"link_min_mw": np.minimum(np.where(np.isnan(least), -most, least), most), "link_max_mw": most}

    def source_buses(self, days: Sequence[Day]) -> Iterable[str]:
        return self.sink_buses()

    def sink_buses(self) -> Iterable[str]:
        return (bus for link in self.elements for bus in (link.from_bus, link.to_bus))

    def inputs(self, day: Day, before: States) -> dict[str, Floats]:
        return {"min_mw": day.link_min_mw, "max_mw": day.link_max_mw}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for index, link in enumerate(self.elements):
            interval.transfer(link.from_bus, link.to_bus, given.min_mw[index], given.max_mw[index])
