"""Generators: their checks and series. Their fields and their algebra have files of their own."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.files.columns import ColumnPart, product_range, value_range
from clearing.resources.blocks import ENDLESS_MW, Blocks, Curves, Offer, curve_arrays, curves_of
from clearing.resources.fuel import HeatRates
from clearing.resources.generator_algebra import GeneratorAlgebra
from clearing.resources.generator_fields import Generator, generator_faults
from clearing.resources.kind import (
    Columns,
    FieldValues,
    Leeway,
    Reference,
    ResourceKind,
    States,
    ValueFault,
    Violation,
    extremes,
    zero_or_one,
)
from clearing.resources.ramping import FORESEEN, Ramps
from clearing.resources.switching import Switching
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

MOST_CHART_NAMES = 8


class Generators(ResourceKind[Generator]):
    table, model, party, noun = "generators", Generator, "producers", "generator"
    required = availability = ("max_mw",)
    profiled = "max_mw"
    peaks = ("start_mw", "stop_mw", "kept_fuel_mwh")
    zero_when_out = ("online", "max_mw")
    measured = "mw"

    # Checks

    @classmethod
    def faults(cls, element: Generator, forecast: Columns, actual: Columns) -> Iterator[str]:
        return generator_faults(element, forecast, actual)

    @classmethod
    def references(cls, element: Generator) -> Iterator[Reference]:
        if element.burns and element.fuel is not None:
            yield "fuel", element.fuel, "fuel", ("fuels",)

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        online, least, most = of("online"), of("min_mw"), of("max_mw")
        yield zero_or_one(of, "online")
        yield zero_or_one(of, "must_run")
        yield "max_mw", (most < 0) & (least >= 0), "must not be negative"
        # In the forecast a minimum must fit. In real time a unit may trip below it.
        if is_forecast:
            above = (least > most + 1e-9) & (online == 1) & ((most > 0) | (most.max(axis=0) <= 0)) & ~(most < 0)
            yield "min_mw", (above & ~self._is_derated(most)) | ((least > most) & (least < 0)), "is above max_mw"
            offered = self.offered_mw(self._curve_arrays(is_actual=False)["block_up_to_mw"])
            is_withdrawn = ((offered == 0) & (offered.max(axis=0) > 0)) | ((online == 0) & online.any(axis=0))
            yield "min_mw", (least > offered) & ~is_withdrawn, "is above the last offer block"
            yield "must_run", (of("must_run") == 1) & (online == 0), "is 1 while online is 0"
            for field in ("start_mw", "stop_mw"):
                yield "min_mw", least > of(field) + 1e-9, f"is above {field}"
        yield "min_mw", (least < 0) & self.switching.is_committable, "must not be negative for a committable unit"
        yield "min_mw", (least < 0) & self.has_fuel_limit, "must not be negative with an energy_limit_mwh"
        yield "min_mw", (least < 0) & self.heat.burns, "must not be negative with a heat_rate"
        if self.case.elements("fuels"):
            has_fuel = np.array([[unit.fuel is not None for unit in self.elements]], dtype=bool)
            yield "heat_rate", has_fuel & ~self.heat.burns, "is required with a fuel"

    def _is_derated(self, max_mw: Floats) -> Mask:
        """Where a series holds a committable unit below its rating. Below its minimum, it is then out of service."""
        ratings = [np.inf if unit.max_mw is None else unit.max_mw for unit in self.elements]
        return np.asarray(self.switching.is_committable & (max_mw < np.maximum(ratings, max_mw.max(axis=0))))

    def barred_columns(self) -> dict[str, str]:
        return {f"{unit.name}.price": "this unit has an offer; use offer_adder" for unit in self.elements if unit.offer}

    def measured_range(self, forecast: TimeSeries) -> dict[str, tuple[float, float]]:
        """A meter may read somewhat past a unit's rating."""
        ratings = np.maximum(self.ratings(forecast), [unit.max_mw or 0 for unit in self.elements])
        return {
            unit.name: (min(0, least) - 0.1 * abs(most), most + 0.1 * abs(most))
            for unit, least, most in zip(self.elements, forecast.min_mw.min(axis=0), ratings, strict=True)
        }

    # Series

    def rating(self, element: Generator, field: str) -> float | None:
        """Limits are weather, unless a ramp or a steady minimum marks them as ratings."""
        if not field.endswith("mw") or element.between_periods == "hold":
            return None
        lowest, highest = self._range_of_minimum(element)
        is_weather = element.ramp_up is None and element.ramp_down is None and not 0 < lowest == highest
        return (element.max_mw or 0) if is_weather or element.between_periods == "smooth" else None

    def _range_of_minimum(self, unit: Generator) -> tuple[float, float]:
        return value_range(self.case.forecast.get(f"{unit.name}.min_mw", [unit.min_mw]))

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        curves = self._curve_arrays(is_actual=forecast is not None)
        offered_mw = self.offered_mw(curves["block_up_to_mw"])
        available_mw = np.minimum(of("max_mw"), offered_mw)
        online = self._in_service(of, available_mw, forecast)
        max_mw = available_mw * online
        # Availability outranks the minimum, so a unit that trips needs no second series.
        min_mw = _compact(np.minimum(of("min_mw") * online, max_mw))
        start_mw, stop_mw = self._switching(online, min_mw, is_actual=forecast is not None)
        none = np.zeros((1, len(self.elements)))
        limits = {"max_mw": max_mw, "min_mw": min_mw, "start_mw": start_mw, "stop_mw": stop_mw}
        # `committed` fills these in: the limit on a first or last interval online, and what switching costs, in $/h.
        limits |= {"switch_mw": none + np.inf, "switch_cost": none, "kept_fuel_mwh": none}
        is_idle = np.isfinite(self.switching.notice_minutes) & ~self.switching.is_committable
        if is_idle.any():
            is_idle = is_idle & (online == 0) & (forecast is None or forecast.online == 0)
        return limits | {
            **self._foreseen(limits, forecast),
            "idle_mw": np.maximum(available_mw, 0) * is_idle if is_idle.any() else none,  # for offline reserves
            "must_run": of("must_run"),
            # A unit's own price holds only until its first curve.
            "price": of("price", 0) * (offered_mw == ENDLESS_MW) + of("offer_adder"),
            "online": online,
            **curves,
        }

    def _in_service(self, of: FieldValues, available_mw: Floats, forecast: TimeSeries | None) -> Floats:
        """The one meaning of availability: every rule reads this as the day's `online`.

        A committable unit is also out where it has nothing to give, and where a derate that the forecast knew of
        leaves it less than its minimum. A derate that comes as a surprise lowers the minimum instead.
        """
        is_committable = self.switching.is_committable
        if not is_committable.any() or self.case.has_earlier_rules:
            return of("online")
        is_too_low = available_mw < of("min_mw") - 1e-9
        if forecast is not None:
            is_too_low = is_too_low & (forecast.online == 0)
        return _compact(self.switching.in_service(of("online"), available_mw * ~is_too_low))

    def _foreseen(self, limits: dict[str, Floats], forecast: TimeSeries | None) -> dict[str, Floats]:
        if forecast is None:
            shape = (self.case.intervals, len(self.elements))
            arrays = {name: np.broadcast_to(values, shape) for name, values in limits.items()}
            return self.ramps.foreseen(
                TimeSeries(self.case.interval_minutes, arrays | {"ends_day": np.zeros(shape[0])})
            )
        return {name: forecast.arrays[name] for name in FORESEEN}

    def committed(
        self, series: TimeSeries, online: Mask | None, planned: TimeSeries, forecast: TimeSeries | None = None
    ) -> TimeSeries:
        """A whole day with its starts and stops, in which the committable units run when they are `online`.

        Without `online` they are left as they are. `planned` has the outages that were known before the day.
        `forecast`, already committed, is given when the day is the actual one.
        """
        switching = self.switching
        if not switching.matters:
            return series
        series = switching.applied(series, *self._running(series, online), switching.trips(series, planned))
        return series.changed(
            **{name: forecast.arrays[name] for name in FORESEEN} if forecast else self.ramps.foreseen(series)
        )

    def expected_switch_mw(
        self, actual: TimeSeries, forecast: TimeSeries, online: Mask | None, planned: TimeSeries
    ) -> Floats:
        """The actual day's `switch_mw`, as it looks in each interval to one who has only the forecast of the next."""
        switching = self.switching
        is_online, units = self._running(actual, online)
        is_stop = ~self._running(forecast, online)[0] & ~switching.trips(forecast, planned, has_run=is_online)
        return switching.switch_mw(actual, is_online, units, is_stop)

    def _running(self, series: TimeSeries, online: Mask | None) -> tuple[Mask, Mask]:
        """When each unit runs, and the units for which that is decided."""
        is_online, is_committable = series.online > 0, self.switching.is_committable
        if online is not None:
            is_online[:, is_committable] &= online
        return is_online, ~is_committable | (online is not None)

    def _switching(self, online: Floats, min_mw: Floats, is_actual: bool) -> tuple[Floats, Floats]:
        """The steps that a start-up and a shut-down may take, whatever the ramp."""
        shape = (self.case.intervals, len(self.elements))
        online, min_mw = np.broadcast_to(online, shape), np.broadcast_to(abs(min_mw), shape)
        initially = [unit.initial_mw != 0 or (unit.initial_hours or 0) > 0 for unit in self.elements]
        was_online = np.vstack([initially, online[:-1]])
        last_min_mw = np.vstack([[abs(unit.min_mw) for unit in self.elements], min_mw[:-1]])
        starts = online > was_online
        starts[0] |= self._was_offline_at_midnight(is_actual) & (online[0] > 0)
        return _compact(min_mw * starts), _compact(last_min_mw * (online < was_online))

    def _was_offline_at_midnight(self, is_actual: bool) -> Mask:
        """By its series. A forward market hands a unit on as online if it ran for any part of the last period."""
        series = self.case.forecast | self.case.actual if is_actual else self.case.forecast
        parts = [series.get(f"{unit.name}.online") for unit in self.elements]
        was_offline = [isinstance(part, ColumnPart) and part.value_before == 0 for part in parts]
        return np.asarray(np.array(was_offline, dtype=bool) & (not self.case.has_earlier_rules))

    @cached_property
    def _curves(self) -> tuple[Curves, Curves]:
        return curves_of(self.case.offers), curves_of(self.case.actual_offers)

    def _curve_arrays(self, is_actual: bool) -> dict[str, Floats]:
        planned, actual = self._curves
        by_unit = []
        for unit in self.elements:
            own: dict[int, Offer] = {1: unit.offer or [(ENDLESS_MW, 0)]} | planned.get(unit.name, {})
            if is_actual and (later := actual.get(unit.name)):
                own = {first: offer for first, offer in own.items() if first < min(later)} | later
            by_unit.append(own)
        return curve_arrays(by_unit, int(self.block_counts.max(initial=1)), self.case.intervals)

    @cached_property
    def block_counts(self) -> Ints:
        """The blocks in each unit's longest curve."""
        counts = {unit.name: len(unit.offer or [0]) for unit in self.elements}
        for curves in self._curves:
            for name in curves.keys() & counts.keys():
                counts[name] = max(counts[name], *map(len, curves[name].values()))
        return np.array([counts[unit.name] for unit in self.elements], dtype=int)

    def offered_mw(self, block_up_to_mw: Floats) -> Floats:
        """Where each unit's curve ends."""
        return block_up_to_mw[:, block_up_to_mw.shape[1] - len(self.elements) :]

    @cached_property
    def is_renewable(self) -> Mask:
        """Those whose `max_mw` varies in the forecast."""
        varying = {name for name, values in self.case.forecast.items() if len(set(value_range(values))) > 1}
        return np.array([bool({unit.profile, f"{unit.name}.max_mw"} & varying) for unit in self.elements], dtype=bool)

    def ratings(self, forecast: TimeSeries) -> Floats:
        """Each one's own `max_mw`, or the most that the forecast gives it if that is more."""
        offered = self.offered_mw(forecast.block_up_to_mw).max(axis=0)
        own = np.minimum([unit.max_mw or 0 for unit in self.elements], offered)
        ratings = np.maximum(forecast.max_mw.max(axis=0), own)
        series = self.case.forecast
        for g, unit in enumerate(self.elements):  # every excerpt of a long case must find the same
            factors = series.get(f"{unit.name}.max_mw", [unit.max_mw or 0]), series.get(unit.profile or "", [1])
            if any(isinstance(values, ColumnPart) for values in factors):
                ratings[g] = max(unit.max_mw or 0, product_range(*factors)[1])
        return np.asarray(ratings)

    def price_range(self, series: TimeSeries) -> Floats:
        units, prices = len(self.elements), series.block_price
        first, last = (
            self.heat.rate[block] * self.heat.price(series) for block in (self.heat.first[:-1], self.heat.first[1:] - 1)
        )
        return extremes(
            series.price + prices[:, :units] + first, series.price + prices[:, prices.shape[1] - units :] + last
        )

    # Algebra

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.block_counts, self.heat)

    @cached_property
    def heat(self) -> HeatRates:
        return HeatRates(self.case, self.elements)

    def no_load_cost(self, series: TimeSeries) -> Floats:
        """(intervals or 1, units) in $/h, with fuel and carbon."""
        return self._algebra.no_load_cost(series)

    @cached_property
    def switching(self) -> Switching:
        return Switching(self.elements)

    @cached_property
    def ramps(self) -> Ramps:
        return self.switching.ramps

    @cached_property
    def has_fuel_limit(self) -> Mask:
        return np.array([unit.energy_limit_mwh is not None for unit in self.elements], dtype=bool)

    def source_buses(self) -> Iterable[str]:
        return (unit.bus for unit in self.elements)

    def sink_buses(self) -> Iterable[str]:
        return (unit.bus for unit in self.elements if self._range_of_minimum(unit)[0] < 0)

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        return self._algebra.inputs(series, before)

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        self._algebra.declare(interval, given, self.among_resources.start)

    def edge_leeway(self, series: TimeSeries, before: States, planned: States) -> Iterator[Leeway]:
        return self._algebra.edge_leeway(series, planned)

    @cached_property
    def _algebra(self) -> GeneratorAlgebra:
        return GeneratorAlgebra(self.case, self.elements, self.switching, self.blocks, self.heat, self.has_fuel_limit)

    # Results

    def unpriced_violations(
        self, series: TimeSeries, legs_mw: Floats, before: States, after: States
    ) -> Iterator[Violation]:
        if "mw" in after:
            ramped, limits = self.ramps.ramped, self.ramps.stated(series)
            step = np.nan_to_num(after["mw"] - before["mw"])
            beyond = np.maximum(step - limits.rise[:, ramped], -step - limits.fall[:, ramped])
            yield "ramp", [self.elements[g].name for g in ramped], beyond

    def is_held_online(self, series: TimeSeries) -> Mask:
        switching = self.switching
        has_costs = (switching.no_load_cost > 0) | (self.heat.no_load > 0) | switching.has_costs
        return np.asarray(switching.is_committable | (series.min_mw.max(axis=0) > 0) | has_costs)

    def chart_labels(self) -> list[str]:
        is_few = len(self.elements) <= MOST_CHART_NAMES
        return [
            unit.kind or (unit.name if is_few else "variable output" if varies else "other generators")
            for unit, varies in zip(self.elements, self.is_renewable, strict=True)
        ]


def with_availability(series: TimeSeries, max_mw: Floats) -> TimeSeries:
    """A unit that must give all that it has still must, and no minimum exceeds what is there."""
    must_take = (series.min_mw == series.max_mw) & (series.max_mw > 0)
    return series.changed(max_mw=max_mw, min_mw=np.where(must_take, max_mw, np.minimum(series.min_mw, max_mw)))


def _compact(values: Floats) -> Floats:
    return values[:1].copy() if (values == values[0]).all() else values
