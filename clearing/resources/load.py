"""Loads: fixed ones, which are shed only at the value of lost load, and ones that bid."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.files.columns import product_range, value_range
from clearing.resources.fields import Name, Number, Resource, about
from clearing.resources.kind import (
    CaseView,
    Columns,
    FieldValues,
    ResourceKind,
    States,
    ValueFault,
    extremes,
)
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval


class Load(Resource):
    """Demand, fixed or bidding."""

    mw: Number | None = about("Required, here or as a series. A fixed load may be negative", None, "MW", True)
    bid_price: Number | None = about("Unset: must be served", None, "$/MWh", True)
    profile: Name | None = about("A series that multiplies `mw`", None)
    no_load_cost: Number = about("A cost in every hour, whatever is served", 0, "$/hour")


class Loads(ResourceKind[Load]):
    table, model, party, noun = "loads", Load, "consumers", "load"
    required = ("mw",)
    profiled = "mw"

    @cached_property
    def is_fixed(self) -> Mask:
        return np.array([not bids(self.case, load) for load in self.elements], dtype=bool)

    @classmethod
    def faults(cls, element: Load, forecast: Columns, actual: Columns) -> Iterator[str]:
        column = f"{element.name}.bid_price"
        if element.bid_price is None and column in actual.names and column not in forecast.names:
            yield "bid_price: is set in actual only, but a load bids in both markets or in neither"

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield "mw", (of("mw") < 0) & ~self.is_fixed, "must not be negative for a load that bids"

    def barred_columns(self) -> dict[str, str]:
        fixed = (load for load in self.elements if not bids(self.case, load))
        return {f"{load.name}.bid_price": "a fixed load cannot start to bid" for load in fixed}

    def rating(self, element: Load, field: str) -> float | None:
        return np.inf if field == "mw" else None

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        return {"load_mw": of("mw"), "load_bid": of("bid_price", 0)}

    def price_range(self, series: TimeSeries) -> Floats:
        return extremes(series.load_bid)

    def source_buses(self) -> Iterable[str]:
        for series in (self.case.forecast, self.case.forecast | self.case.actual):
            ranges = {name: value_range(values) for name, values in series.items()}
            for load in self.elements:
                factors = ranges.get(f"{load.name}.mw", [load.mw or 0]), ranges.get(load.profile or "", [1])
                if product_range(*factors)[0] < 0:
                    yield load.bus

    def sink_buses(self) -> Iterable[str]:
        return (load.bus for load in self.elements)

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        return {
            "mw": series.load_mw,
            "demand_mw": np.maximum(series.load_mw, 0),
            "bid": series.load_bid,
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        first = self.among_resources.start
        for d, load in enumerate(self.elements):
            own = interval.resource(first + d, load.name, load.bus)
            if load.no_load_cost:
                own.pay(load.no_load_cost * interval.time.is_priced[0])
            if self.is_fixed[d]:
                own.trade(own.violation("unserved", self.case.value_of_lost_load, given.demand_mw[d]) - given.mw[d])
            else:
                own.trade(-own.variable("served", 0, given.demand_mw[d], -given.bid[d]))


def bids(case: CaseView, load: Load) -> bool:
    return load.bid_price is not None or f"{load.name}.bid_price" in case.forecast
