"""Buses: surplus may be spilt, at a penalty, wherever something can force power into the network."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.resources.fields import Element
from clearing.resources.kind import Kind

if TYPE_CHECKING:
    from clearing.resources.interval import Interval


class Bus(Element):
    """A node of the network."""


class Buses(Kind[Bus]):
    table, model, namespace = "buses", Bus, "buses"

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for bus in (name for name in self.case.bus_names if name in interval.source_buses):
            interval.inject(bus, -interval.variable(0, np.inf, self.case.surplus_penalty, violation=("surplus", bus)))
        if self.case.has_quadratic_losses:
            for _ in self.case.bus_names:
                interval.keep_losses()
