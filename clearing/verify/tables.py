"""One market's tables as arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.updates import Update
from clearing.resources.reserve import Reserve
from clearing.resources.time_series import TimeSeries
from clearing.verify.findings import grid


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
        return np.asarray(np.sign(np.linalg.matrix_power(direct, len(names))))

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

    @staticmethod
    def offer_blocks(series: TimeSeries) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Rank by rank, where each generator's block starts and ends, and its price: each is (intervals, units)."""
        units = series.max_mw.shape[1]
        start = np.full((len(series), units), -np.inf)
        for first in range(0, series.block_price.shape[1], max(units, 1)):
            end = series.block_up_to_mw[:, first : first + units]
            yield start, end, series.block_price[:, first : first + units]
            start = end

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
