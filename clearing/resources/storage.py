"""Storage: charging, discharging, inflow, self-discharge, stored energy and an end-of-day target."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import BeforeValidator

from clearing.arrays import Floats, Mask
from clearing.resources.fields import Amount, Number, Provider, Share, Switch, about, bounded, not_a_flag
from clearing.resources.kind import (
    Columns,
    FieldValues,
    Leeway,
    ResourceKind,
    States,
    ValueFault,
    Violation,
    extremes,
    never_negative,
)
from clearing.resources.reserve import Awards, energy, total
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

SPILL_PRICE = 5e-7  # $/MWh, and in no one's cost. Just above the solver's tolerance, it makes a tie keep the inflow
LEAST_TARGET_SHARE = 1e-3  # if less of today's energy lasts to the case's end, it is no help with the target
LEAST_RETENTION = 1e-6  # the LP divides by what an interval retains


class Storage(Provider):
    """A battery, a pumped-storage plant, or a reservoir of water or heat."""

    charge_mw: Amount | None = about("Most charging. Required, here or as a series", None, "MW", True)
    discharge_mw: Amount | None = about("Most discharging. Required, here or as a series", None, "MW", True)
    capacity_mwh: Amount = about("Most stored energy", unit="MWh")
    min_mwh: Amount = about("Least stored energy", 0, "MWh")
    initial_mwh: Amount = about("Stored before the case", unit="MWh")
    final_mwh: Amount | None = about("Target for the case's end: at least this much", None, "MWh")
    charge_efficiency: Share = about("Stored per MWh drawn", 1)
    discharge_efficiency: Share = about("Delivered per MWh stored", 1)
    offer_price: Number = about("Asked for discharging", 0, "$/MWh", True)
    bid_price: Number = about("Bid for charging", 0, "$/MWh", True)
    inflow_mw: Amount = about("Energy that is stored without charging. It may be spilt at no cost", 0, "MW", True)
    self_discharge: Annotated[float, bounded(ge=0, le=0.99), BeforeValidator(not_a_flag)] = about(
        "Share of the stored energy that is lost, compounded", 0, "per hour"
    )
    one_way: Switch = about("Whether it never charges and discharges in one interval, even at a negative price", False)
    end_value: Number = about("Worth of what it holds where a market's sight ends. It is in no one's cost", 0, "$/MWh")


class StorageUnits(ResourceKind[Storage]):
    table, model, party, noun = "storage", Storage, "storage", "storage unit"
    required = zero_when_out = availability = ("charge_mw", "discharge_mw")
    measured = "stored_mwh"

    @classmethod
    def faults(cls, element: Storage, forecast: Columns, actual: Columns) -> Iterator[str]:
        least, most = element.min_mwh, element.capacity_mwh
        if least > most:
            yield f"min_mwh: {least:g} is above capacity_mwh ({most:g})"
        elif not least <= element.initial_mwh <= most:
            yield f"initial_mwh: {element.initial_mwh:g} is outside min_mwh and capacity_mwh ({least:g} to {most:g})"
        if element.final_mwh is not None and element.final_mwh > most:
            yield f"final_mwh: {element.final_mwh:g} is above capacity_mwh ({most:g})"

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from never_negative(of, "charge_mw", "discharge_mw", "inflow_mw")

    def measured_range(self, forecast: TimeSeries) -> dict[str, tuple[float, float]]:
        return {unit.name: (unit.min_mwh, unit.capacity_mwh) for unit in self.elements}

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        arrays = {name: of(name) for name in ("charge_mw", "discharge_mw", "offer_price", "bid_price", "inflow_mw")}
        # The target of the day's last interval, and the share of a MWh missed there that is missed at the case's end.
        return arrays | {"target_mwh": of("final_mwh", -np.inf), "target_share": np.ones((1, len(self.elements)))}

    def price_range(self, series: TimeSeries) -> Floats:
        return extremes(series.offer_price, series.bid_price)

    def sink_buses(self) -> Iterable[str]:
        return (unit.bus for unit in self.elements)

    @cached_property
    def awards(self) -> Awards:
        unlimited = np.full(len(self.elements), np.inf)
        return Awards(self.case, self.elements, unlimited, unlimited, unlimited)

    @cached_property
    def end_value(self) -> Floats:
        return self._static("end_value")

    def own_value(self, hours_left: float) -> Floats:
        """(units, 2): the end value that a MWh discharged gives up and that one charged gains, so long before."""
        kept = self.end_value * (1 - self._static("self_discharge")) ** hours_left
        return np.column_stack([kept / self._static("discharge_efficiency"), kept * self._static("charge_efficiency")])

    def needed_mwh(self, of: FieldValues, hours: float) -> tuple[Floats, Floats]:
        """The least initial energy that keeps each target within reach, and the share of it that lasts to the end."""
        shape = self.case.intervals, len(self.elements)
        gains = hours * np.broadcast_to(self._static("charge_efficiency") * of("charge_mw") + of("inflow_mw"), shape)
        lasting = self._retention(hours) ** np.arange(self.case.intervals, -1, -1)[:, None]
        lacking = of("final_mwh", 0)[0] - (gains * lasting[1:]).sum(axis=0)
        share = np.maximum(lasting[0], LEAST_TARGET_SHARE)
        is_needed = (lasting[0] > LEAST_TARGET_SHARE) & (lacking / share > self._static("min_mwh"))
        return np.where(is_needed, np.minimum(lacking / share, self._static("capacity_mwh")), -np.inf), share

    def _retention(self, hours: float) -> Floats:
        """The share of its energy that each unit still has after this long."""
        return np.maximum((1 - self._static("self_discharge")) ** hours, LEAST_RETENTION)

    def _fullest(self, series: TimeSeries, before: Floats) -> Floats:
        """The most that each unit can have stored after each interval. `before`: (known intervals, units)."""
        gains = series.hours * (self._static("charge_efficiency") * series.charge_mw + series.inflow_mw)
        retention, capacity, fullest = (
            self._retention(series.hours),
            self._static("capacity_mwh"),
            np.empty(gains.shape),
        )
        for t in range(len(series)):
            fullest[t] = np.minimum(retention * (before[t] if t < len(before) else fullest[t - 1]) + gains[t], capacity)
        return fullest

    def _least_mwh(self, series: TimeSeries, before: States) -> Floats:
        """`min_mwh` gives way where self-discharge takes more than the unit can put back."""
        least = self._static("min_mwh")
        if "stored_mwh" in before and (least * self._static("self_discharge")).any():
            return np.minimum(least, self._fullest(series, before["stored_mwh"]))
        return np.broadcast_to(least, series.charge_mw.shape)

    def _static(self, field: str) -> Floats:
        return np.array([getattr(unit, field) for unit in self.elements], dtype=float)

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        # charge/charge_mw + discharge/discharge_mw <= 1, scaled to MW so that a limit of 0 divides nothing.
        larger = np.maximum(np.maximum(series.charge_mw, series.discharge_mw), 1e-9)
        # A link takes the state before at a factor of 1, so the rest of the energy balance is divided by the retention.
        per_retained = np.broadcast_to(1 / self._retention(series.hours), series.charge_mw.shape)
        return {
            "lost_per_stored": per_retained - 1,
            "hours_per_retained": series.hours * per_retained,
            "inflow_mwh_per_retained": series.hours * per_retained * series.inflow_mw,
            "inflow_mw": series.inflow_mw,
            "least_mwh": self._least_mwh(series, before),
            "charge_mw": series.charge_mw,
            "discharge_mw": series.discharge_mw,
            "charge_weight": series.discharge_mw / larger,
            "discharge_weight": series.charge_mw / larger,
            "shared_mw": np.minimum(series.charge_mw, series.discharge_mw),
            "offer_price": series.offer_price,
            "bid_price": series.bid_price,
            "target_mwh": np.where(series.ends_day > 0, series.target_mwh, -np.inf),
            "missable_mw": np.where(series.ends_day > 0, np.maximum(series.target_mwh, 0) / series.hours + 1, 0),
            "mwh_per_missed_mw": series.hours / series.target_share,
            "end_value": series.ends_sight * self.end_value / series.hours,
            "award_max": self.awards.most(series, series.charge_mw + series.discharge_mw),
        }

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        for s, unit in enumerate(self.elements):
            own = interval.resource(self.among_resources.start + s, unit.name, unit.bus)
            discharge = own.variable("discharge", 0, given.discharge_mw[s], given.offer_price[s])
            charge = own.variable("charge", 0, given.charge_mw[s], -given.bid_price[s])
            stored = own.variable("stored_mwh", given.least_mwh[s], unit.capacity_mwh, worth=given.end_value[s])
            spilt = interval.operator(unit.name).variable("spilt", 0, given.inflow_mw[s], SPILL_PRICE)
            own.trade(discharge)
            own.trade(-charge)
            gained_mw = unit.charge_efficiency * charge - discharge / unit.discharge_efficiency - spilt
            change = given.hours_per_retained[s] * gained_mw - given.lost_per_stored[s] * stored
            inflow = given.inflow_mwh_per_retained[s]
            own.couple(
                "stored_mwh",
                stored,
                unit.initial_mwh,
                change=change,
                fall=-inflow,
                rise=inflow,
                initial_field="initial_mwh",
            )
            shared = given.charge_weight[s] * charge + given.discharge_weight[s] * discharge
            own.limit("shared_power", -np.inf, shared, given.shared_mw[s])
            if unit.final_mwh is not None:
                missed = own.violation("missed_target", self.case.target_penalty, given.missable_mw[s])
                reached = stored + given.mwh_per_missed_mw[s] * missed
                own.limit("target", given.target_mwh[s], reached, np.inf, on_state=True)
            up, down = self.awards.declare(own, s, given.award_max)
            if up:
                own.limit("headroom", -np.inf, discharge - charge + total(up), given.discharge_mw[s])
                if_called = stored - energy(up) / unit.discharge_efficiency
                own.limit("energy_for_awards", given.least_mwh[s], if_called, np.inf, on_state=True)
            if down:
                own.limit("footroom", -np.inf, charge - discharge + total(down), given.charge_mw[s])
                if_called = stored + energy(down) * unit.charge_efficiency
                own.limit("room_for_awards", -np.inf, if_called, unit.capacity_mwh, on_state=True)

    def edge_leeway(self, series: TimeSeries, before: States, planned: States) -> Iterator[Leeway]:
        """A unit whose inflow fell short of the guide's ends as full as it can. Replanning would not fill it."""
        if (has_inflow := series.inflow_mw.any(axis=0)).any():
            missing = planned["stored_mwh"][0] - self._fullest(series, before["stored_mwh"])[-2]
            yield "stored_mwh", np.maximum(missing, 0) * has_inflow, np.zeros(len(missing))

    def can_burn(self, series: TimeSeries) -> Mask:
        """(intervals, units). With no losses and no spread, using both ways is the same as doing the difference."""
        is_lossy = self._static("charge_efficiency") * self._static("discharge_efficiency") < 1
        return np.asarray(is_lossy | (series.offer_price != series.bid_price))

    def unpriced_violations(
        self, series: TimeSeries, legs_mw: Floats, before: States, after: States
    ) -> Iterator[Violation]:
        both = np.minimum(legs_mw[:, 0::2], -legs_mw[:, 1::2])
        yield "charging_while_discharging", self.names, both * self.can_burn(series)
