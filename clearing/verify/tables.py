"""One market's tables as arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats, Mask
from clearing.case.case import Case
from clearing.case.updates import Update
from clearing.resources.reserve import Reserve
from clearing.resources.time_series import TimeSeries
from clearing.verify.findings import grid
from clearing.verify.fuels import Fuels
from clearing.verify.terms import EITHER_WAY, FUEL, LINE, LINK, MW, STORED, VALUE, Quantity, Weights


@dataclass(frozen=True)
class MarketTables:
    """The forward market's tables, or one real-time result's. Arrays are (intervals, elements)."""

    case: Case
    series: TimeSeries  # at real-time resolution; in the forward market each interval has its period's means
    steps: int  # intervals per step of the ramps
    frames: dict[str, pl.DataFrame]
    format: int  # of the folder; it says by which rules the market was cleared
    prefix: str = ""
    updates: Sequence[Update] = ()
    first: int = 0  # the intervals before this day, in a run of many
    totals: Mapping[str, float] = field(default_factory=dict)  # of the budgets over the case, before this day

    def settled_by(self, format: int) -> "MarketTables":
        return self if format == self.format else replace(self, format=format)

    def column(self, table: str, label: str, names: list[str], value: str, fill: float | None = None) -> Floats:
        return grid(self.frames[table], self.prefix + table, label, names, value, len(self.series), fill)

    def reported(self, kind: str, names: list[str]) -> Floats:
        if kind not in self._kinds_violated:
            return np.zeros((len(self.series), len(names)))
        rows = self.frames["violations"].filter(kind=kind).group_by("interval", "element").agg(pl.col("amount").sum())
        return grid(rows, f"{self.prefix}violations", "element", names, "amount", len(self.series), 0)

    def names(self, table: str) -> list[str]:
        return [element.name for element in getattr(self.case, table)]

    def of(self, table: str, values: Floats) -> Floats:
        """(intervals, resources) → the columns of one table's resources."""
        return values[:, self.case.among_resources(table)]

    def static(self, table: str, field: str, unset: float = np.nan) -> Floats:
        values = (getattr(element, field) for element in getattr(self.case, table))
        return np.array([unset if value is None else value for value in values], dtype=float)

    @cached_property
    def _kinds_violated(self) -> set[str]:
        return set(self.frames["violations"]["kind"].unique())

    @cached_property
    def _reserve_columns(self) -> dict[tuple[str, str], Floats]:
        return {}

    @cached_property
    def mw(self) -> Floats:
        return self.column("dispatch", "resource", self.names("resources"), "mw")

    @cached_property
    def stored_mwh(self) -> Floats:
        return self.of("storage", self.column("dispatch", "resource", self.names("resources"), "stored_mwh"))

    @cached_property
    def lmp(self) -> Floats:
        return self.column("prices", "bus", self.case.bus_names, "lmp")

    @cached_property
    def flows(self) -> tuple[Floats, Floats]:
        """MW (NaN where not listed) and shadow prices of the lines, then the interfaces, then the links."""
        names = self.names("lines") + self.names("interfaces") + self.names("links")
        return self.column("flows", "line", names, "mw", np.nan), self.column("flows", "line", names, "shadow_price", 0)

    @cached_property
    def resource_bus(self) -> list[int]:
        index = {name: position for position, name in enumerate(self.case.bus_names)}
        return [index[resource.bus] for resource in self.case.resources]

    @cached_property
    def charge_and_discharge(self) -> tuple[Floats, Floats]:
        net, both = self.of("storage", self.mw), self.reported("charging_while_discharging", self.names("storage"))
        return np.maximum(-net, 0) + both, np.maximum(net, 0) + both

    def reserve(self, product: str, value: str) -> Floats:
        """(intervals, resources), with 0 for a resource that is no provider."""
        if (product, value) not in self._reserve_columns:
            rows, names = self.frames["reserves"].filter(product=product), self.names("resources")
            column = grid(rows, f"{self.prefix}reserves", "resource", names, value, len(self.series), 0)
            self._reserve_columns[product, value] = column
        return self._reserve_columns[product, value]

    @cached_property
    def counts_toward(self) -> Floats:
        """(products, products): 1 where an award of the first satisfies the second."""
        names = self.names("reserves")
        direct = np.array(
            [np.isin(names, [each.name, *each.counts_toward]) for each in self.case.reserves], dtype=float
        )
        return np.asarray(np.sign(np.linalg.matrix_power(direct.reshape(len(names), len(names)), len(names))))

    def may_be_offline(self, reserve: Reserve) -> Floats:
        """(generators,): 1 for those that may hold this product while they are off."""
        is_in_time = self.static("generators", "start_minutes", np.inf) <= reserve.response_minutes
        return (is_in_time & reserve.offline).astype(float)

    def shared_mw(self, direction: str) -> Floats:
        """The generators' awards that share their ramp."""
        return self._held("generators", direction, lambda reserve: reserve.shares_ramp)

    def held_mw(self, table: str, direction: str, within_minutes: float = np.inf) -> Floats:
        """The awards of a table's units that are due within this time."""
        return self._held(table, direction, lambda reserve: reserve.response_minutes <= within_minutes)

    def held_mwh(self, table: str, direction: str) -> Floats:
        """The energy that it takes to keep their awards up."""
        return self._held(table, direction, self.case.sustain_hours)

    def _held(self, table: str, direction: str, weight: Callable[[Reserve], float]) -> Floats:
        own = (reserve for reserve in self.case.reserves if reserve.direction == direction)
        awards = (self.reserve(reserve.name, "mw") * weight(reserve) for reserve in own)
        return self.of(table, sum(awards, np.zeros_like(self.mw)))

    @cached_property
    def is_needed(self) -> Mask:
        """(intervals, products)"""
        return np.asarray((self.series.requirement_mw > 0) | [bool(reserve.covers) for reserve in self.case.reserves])

    @cached_property
    def needed_mw(self) -> Floats:
        """(intervals, products): the requirement, or the largest risk if that is more."""
        needed, first = self.series.requirement_mw.copy(), len(self.case.constraints)
        for (r, _), mw in zip(self.weights.risks, self.rates_without_lines[:, first:].T, strict=True):
            needed[:, r] = np.maximum(needed[:, r], mw)
        return needed

    # Offers and fuel

    def offer_blocks(self, series: TimeSeries) -> Iterator[tuple[Floats, Floats, Floats]]:
        """In order, where each generator's block starts and ends, and its price with fuel: (intervals, units)."""
        return (block[:3] for block in self.blocks_with_heat(series))

    def blocks_with_heat(self, series: TimeSeries) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """Likewise, with each block's heat rate: (units,)."""
        units, per_mmbtu = series.max_mw.shape[1], self.fuels.price(series)
        start = np.full((len(series), units), -np.inf)
        for first in range(0, series.block_price.shape[1], max(units, 1)):
            end, offer = (values[:, first : first + units] for values in (series.block_up_to_mw, series.block_price))
            for low, high, rate in self.fuels.steps:
                yield np.clip(start, low, high), np.clip(end, low, high), offer + rate * per_mmbtu, rate
            start = end

    def no_load_cost(self, series: TimeSeries) -> Floats:
        """(intervals, generators), with fuel."""
        return np.asarray(self.static("generators", "no_load_cost") + self.fuels.no_load * self.fuels.price(series))

    @cached_property
    def fuels(self) -> Fuels:
        return Fuels(self.case)

    @cached_property
    def burnt(self) -> Floats:
        """(intervals, generators) in MMBtu an hour."""
        return self.fuels.burnt(self.of("generators", self.mw), self.series.online)

    # Constraints

    @cached_property
    def weights(self) -> Weights:
        return Weights(self.case, self.counts_toward)

    @cached_property
    def shadow_prices(self) -> Floats:
        names = self.weights.names
        return self.column("constraints", "constraint", names, "shadow_price") if names else self.mw[:, :0]

    @cached_property
    def variables(self) -> Floats:
        names = self.names("variables")
        return self.column("variables", "variable", names, "value") if names else self.mw[:, :0]

    @property
    def totals_before(self) -> Floats:
        """By budget: what the days before have added to it."""
        return np.array([self.totals.get(each.name, 0) for each in self.case.constraints if each.is_budget])

    def quantity(self, quantity: Quantity) -> Floats:
        """(intervals, accounts or links). A line's flow is not in the tables."""
        if quantity in (LINK, EITHER_WAY):
            mw = self.flows[0][:, len(self.case.lines) + len(self.case.interfaces) :]
            return mw if quantity == LINK else abs(mw)
        if quantity == STORED:
            first, values = len(self.case.generators), self.at_period_end(self.stored_mwh)
        elif quantity == VALUE:
            first, values = len(self.case.resources), self.variables
        else:
            first, values = (
                0,
                self.mw if quantity == MW else self.burnt if quantity == FUEL else self.reserve(quantity[1], "mw"),
            )
        return np.pad(values, ((0, 0), (first, self.weights.width(quantity) - first - values.shape[1])))

    @cached_property
    def rates_without_lines(self) -> Floats:
        """(intervals, constraints): the sum of each one's other terms."""
        parts = (self.quantity(quantity) @ each.T for quantity, each in self.weights.of.items() if quantity != LINE)
        return np.asarray(sum(parts, np.zeros((len(self.series), len(self.weights.names)))))

    def charges(self, quantity: Quantity) -> Floats:
        """(intervals, its elements): what each unit of it pays in constraints. Under TLMP, stored energy does not."""
        if quantity not in self.weights.of or (quantity == STORED and len(self.frames.get("resource_prices", ()))):
            return np.zeros((len(self.series), self.weights.width(quantity)))
        return np.asarray(self.shadow_prices @ self.weights.of[quantity])

    @property
    def variable_charges(self) -> Floats:
        return self.charges(VALUE)[:, len(self.case.resources) :][:, : len(self.case.variables)]

    def net_of_charges(self, price: Floats) -> Floats:
        """(intervals, resources): what is left of a price of energy."""
        return price - self.charges(MW)[:, : price.shape[1]] if MW in self.weights.of else price

    # Time

    def at_period_end(self, values: Floats) -> Floats:
        """In each interval, the value at the end of its period."""
        return values[self.steps - 1 :: self.steps].repeat(self.steps, axis=0)

    def previous(self, table: str, field: str, values: Floats) -> Floats:
        """What each interval started from: the interval before, unless a measurement replaced it."""
        states = np.vstack([self.static(table, "initial_mw" if field == "mw" else "initial_mwh"), values[:-1]])
        names = self.names(table)
        for update in self.updates:
            for name, value in getattr(update.measured, field).items():
                states[update.window - 1 : update.window, names.index(name)] = value
        return states
