"""AC lines, and interfaces over them. The lines' algebra is the power flow, in `clearing.grid`."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from clearing.arrays import Floats
from clearing.resources.fields import Amount, Branch, Element, Flag, Name, Number, about
from clearing.resources.kind import (
    Columns,
    FieldValues,
    Kind,
    Reference,
    States,
    ValueFault,
    never_negative,
    zero_or_one,
)
from clearing.resources.loss_curve import curve_faults
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

FLOW_LIMIT = "flow_limit"  # the family of lines' and interfaces' rows


class Line(Branch):
    """An AC line or transformer."""

    reactance: Number = about("On 100 MVA. May be zero or negative", unit="per unit")
    limit_mw: Amount | None = about("In either direction. Unset: no limit", None, "MW", True)
    shift_degrees: Number = about("Phase shift; a positive one lowers the flow", 0, "degrees")
    emergency_mw: Amount | None = about("The limit after a contingency. Unset: `limit_mw`", None, "MW", True)
    online: Flag = about("0 while it is out of service", 1, varies=True)


class Interface(Element):
    """A limit on a weighted sum of line flows."""

    lines: Annotated[dict[Name, Number], Field(min_length=1)] = about("Line name → weight")
    min_mw: Number | None = about("Unset: no limit", None, "MW", True)
    max_mw: Number | None = about("Unset: no limit", None, "MW", True)


class Lines(Kind[Line]):
    table, model, namespace = "lines", Line, "branches"
    zero_when_out = ("online",)
    availability = ("line_online",)

    @classmethod
    def faults(cls, element: Line, forecast: Columns, actual: Columns) -> Iterator[str]:
        return curve_faults(element, may_flow_back=True)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from never_negative(of, "limit_mw", "emergency_mw")
        yield zero_or_one(of, "online")
        yield "emergency_mw", (of("emergency_mw") >= 0) & (of("emergency_mw") < of("limit_mw")), "is below limit_mw"

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        limit, emergency = of("limit_mw", np.inf), of("emergency_mw")
        return {
            "line_limit_mw": limit,
            "line_emergency_mw": np.where(np.isnan(emergency), limit, emergency),
            "line_online": of("online"),
        }


class Interfaces(Kind[Interface]):
    table, model, namespace = "interfaces", Interface, "branches"

    @classmethod
    def references(cls, element: Interface) -> Iterator[Reference]:
        return (("lines", name, "line", ("lines",)) for name in element.lines)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield "min_mw", of("min_mw") > of("max_mw"), "is above max_mw"

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        most = of("max_mw", np.inf)
        return {"interface_min_mw": np.minimum(of("min_mw", -np.inf), most), "interface_max_mw": most}

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        return {"min_mw": series.interface_min_mw, "max_mw": series.interface_max_mw}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        penalty = self.case.overload_penalty
        for interface, least, most in zip(self.elements, given.min_mw, given.max_mw, strict=True):
            interval.system_row(
                FLOW_LIMIT,
                interface.name,
                least,
                0,
                most,
                flows=interface.lines,
                under_price=penalty,
                over_price=penalty,
            )
