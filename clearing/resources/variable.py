"""Helper variables: decisions of the user's own, which exist for the constraints that name them."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing import limits
from clearing.arrays import Floats
from clearing.files.units import UNSCALED
from clearing.resources.fields import Element, Name, Number, about
from clearing.resources.kind import FieldValues, Kind, States, ValueFault
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

VARIABLE = "variable"  # the family


class Variable(Element):
    """A quantity that the market chooses in each interval."""

    min: Number = about("Least value", 0, UNSCALED, True)
    max: Number | None = about("Most value. Unset: no limit", None, UNSCALED, True)
    price: Number = about("Cost in $ of each unit for an hour", 0, UNSCALED, True)
    owner: Name | None = about("A label. The variable is settled under its own name", None)


class Variables(Kind[Variable]):
    table, model, namespace = "variables", Variable, "resources"

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield "min", of("min") > of("max"), "is above max"

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        if not self.elements:
            return {}
        return {"variable_min": of("min"), "variable_max": of("max", np.inf), "variable_price": of("price")}

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        if not self.elements:
            return {}
        # The solver may try a variable before it has added the constraint that stops it.
        ceiling = np.where(series.variable_price < 0, limits.MAGNITUDE, np.inf)
        most = np.minimum(series.variable_max, ceiling)
        return {"min": series.variable_min, "max": most, "price": series.variable_price}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        first = self.case.among_resources("loads").stop  # their accounts follow the resources'
        for v, variable in enumerate(self.elements):
            own = interval.account(first + v, variable.name)
            own.variable(VARIABLE, given.min[v], given.max[v], given.price[v])
