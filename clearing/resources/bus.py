"""Buses: surplus may be spilt, at a penalty, wherever something can force power into the network."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import BeforeValidator, model_validator

from clearing.resources.fields import Element, Name, about, bounded, not_a_flag
from clearing.resources.kind import Kind

if TYPE_CHECKING:
    from clearing.resources.interval import Interval


Longitude = Annotated[float, bounded(ge=-180, le=360), BeforeValidator(not_a_flag)]
Latitude = Annotated[float, bounded(ge=-90, le=90), BeforeValidator(not_a_flag)]


class Bus(Element):
    """A node of the network."""

    longitude: Longitude | None = about(
        "East of Greenwich. It only places the bus on the report's map", None, "degrees"
    )
    latitude: Latitude | None = about("North of the equator", None, "degrees")
    zone: Name | None = about("A label. Each zone gets a price, weighted by forecast load", None)

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> "Bus":
        if (self.longitude is None) != (self.latitude is None):
            raise ValueError("give both longitude and latitude, or neither")
        return self


class Buses(Kind[Bus]):
    table, model, namespace = "buses", Bus, "buses"

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for bus in (name for name in self.case.bus_names if name in interval.source_buses):
            interval.inject(bus, -interval.operator(bus).violation("surplus", self.case.surplus_penalty))
        if self.case.has_flow_losses:
            for bus in self.case.bus_names:  # in no row: the solver fills them in
                interval.operator(bus).variable("losses", 0, np.inf)
