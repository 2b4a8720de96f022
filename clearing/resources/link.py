"""HVDC links. The operator dispatches them, and what they earn is congestion rent."""

from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import BeforeValidator

from clearing.arrays import Floats
from clearing.resources.fields import Amount, Branch, Flag, MayFail, Number, about, bounded, not_a_flag
from clearing.resources.kind import Columns, FieldValues, Kind, States, ValueFault, never_negative, zero_or_one
from clearing.resources.loss_curve import curve_faults
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval


class Link(MayFail, Branch):
    """An HVDC link, dispatched by the operator."""

    min_mw: Number | None = about("Least flow. Unset: minus `max_mw`", None, "MW", True)
    max_mw: Number | None = about("Most flow. Required, here or as a series", None, "MW", True)
    loss_share: Annotated[float, bounded(ge=0, le=0.99), BeforeValidator(not_a_flag)] = about(
        "The share of the flow that does not arrive, with or without `losses`", 0
    )
    price: Amount = about("A hurdle: the cost of its flow, in either direction", 0, "$/MWh", True)
    online: Flag = about("0 while it is out of service", 1, varies=True)


class Links(Kind[Link]):
    table, model, namespace = "links", Link, "branches"
    required = ("max_mw",)
    zero_when_out = ("online",)
    availability = ("link_max_mw",)

    @classmethod
    def faults(cls, element: Link, forecast: Columns, actual: Columns) -> Iterator[str]:
        is_one_way = element.min_mw is not None and element.min_mw >= 0
        yield from element.outage_faults()
        yield from curve_faults(element, not is_one_way or f"{element.name}.min_mw" in forecast.names | actual.names)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from never_negative(of, "price")
        yield zero_or_one(of, "online")
        # In the forecast a minimum must fit. In real time a link may trip below it.
        if is_forecast:
            most = of("max_mw")
            is_outage = (most == 0) & (most.max(axis=0) > 0)
            yield "min_mw", (of("min_mw") > most) & ~is_outage, "is above max_mw"

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        least, most, online = of("min_mw"), of("max_mw"), of("online")
        least = np.minimum(np.where(np.isnan(least), -most, least), most)
        arrays = {"link_min_mw": least * online, "link_max_mw": most * online, "link_price": of("price")}
        return arrays | ({"link_online": online} if self.case.losses else {})

    def source_buses(self) -> Iterable[str]:
        return self.sink_buses()

    def sink_buses(self) -> Iterable[str]:
        return (bus for link in self.elements for bus in (link.from_bus, link.to_bus))

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        return {
            "least_out": np.maximum(series.link_min_mw, 0),
            "most_out": np.maximum(series.link_max_mw, 0),
            "least_back": np.maximum(-series.link_max_mw, 0),
            "most_back": np.maximum(-series.link_min_mw, 0),
            "price": series.link_price,
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for k, link in enumerate(self.elements):
            operator = interval.operator(link.name)
            out = operator.variable("flow_out", given.least_out[k], given.most_out[k], given.price[k])
            back = operator.variable("flow_back", given.least_back[k], given.most_back[k], given.price[k])
            interval.inject(link.from_bus, (1 - link.loss_share) * back - out)
            interval.inject(link.to_bus, (1 - link.loss_share) * out - back)
