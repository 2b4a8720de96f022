"""Whether a unit's fuel or stored energy reaches a limit, soon enough for the market to have seen that coming."""

from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats, Mask
from clearing.explaining.day_view import DayView
from clearing.explaining.margins import PRICE
from clearing.explaining.output_limits import Holds, has_priced_award
from clearing.verify.tables import MarketTables
from clearing.verify.terms import STORED

MWH = 1e-4  # what counts as equal
LATER_DAYS = 7  # how many are searched for a limit that the market saw past midnight


class EnergyLimits:
    """Energy is worth something in an interval only if a limit on it binds then or later.

    One that the market saw past midnight shows on a later day, unless that day's market planned otherwise. But the
    duals of a forward dispatch leave no other cause for an opportunity cost, once all that are visible are ruled out.
    """

    def __init__(self, view: DayView) -> None:
        self._view, self._tables, self._day = view, view.tables, view.day
        self._hours_seen_past_midnight = (view.sees_until - view.day.stop)[:, None] * view.tables.series.hours
        self._sees_midnight = (self._hours_seen_past_midnight >= 0) & (view.day.stop < view.market.request.chain.end)
        self._is_exact = not view.market.result and view.has_dispatch_prices

    @cached_property
    def fuel(self) -> Mask:
        """(intervals, generators). Fuel that backs a reserve award counts as used."""
        tables = self._tables
        burnt_mwh = tables.of("generators", tables.mw).cumsum(axis=0) * tables.series.hours
        left = tables.at_period_end(tables.static("generators", "energy_limit_mwh", np.inf) - burnt_mwh)
        binds = self._is_in_sight(left - tables.held_mwh("generators", "up") < MWH)
        could_run_out = self._sees_midnight & (left[-1] < self._most_burnt_past_midnight_mwh() + MWH)
        if not could_run_out.any():
            return binds
        later = self._later("generators", could_run_out.any(axis=0), "mw")
        needed_mwh = (later.values.cumsum(axis=0) * tables.series.hours + later.up_mwh).max(axis=0, initial=0)
        # In the day's last step, a ramp into the look-ahead could be the cause instead.
        is_tied_to_tomorrow = np.isfinite(tables.static("generators", "ramp_down", np.inf))
        is_tied_to_tomorrow |= np.isfinite(tables.static("generators", "stop_mw", np.inf))
        is_last = (np.arange(len(left)) >= len(left) - tables.steps)[:, None]
        is_only_cause = self._is_exact & ~(is_last & is_tied_to_tomorrow)
        return np.asarray(binds | (could_run_out & ((needed_mwh > left[-1] - MWH) | is_only_cause)))

    @cached_property
    def stored(self) -> Holds:
        """A store that runs empty, or only just meets its target, holds energy back. One that fills up takes less.

        An end value does the same by its sign, since every market's sight has an end.
        """
        tables = self._tables
        targets = np.array([unit.final_mwh for unit in self._view.market.case.storage], dtype=float)
        is_empty, is_full = self._at_limits_today
        is_empty = is_empty | ((tables.series.ends_day > 0) & (tables.stored_mwh < targets + MWH))
        end_value = tables.static("storage", "end_value")
        more, less = self._is_in_sight(is_empty) | (end_value > 0), self._is_in_sight(is_full) | (end_value < 0)
        looks_ahead = self._sees_midnight & (self._hours_seen_past_midnight > 0)
        could_empty = looks_ahead | (self._sees_midnight & ~np.isnan(targets))
        if not could_empty.any():
            return Holds(more, less)
        later = self._later("storage", could_empty.any(axis=0), "stored_mwh")
        at_limits = _at_limits(tables, later.values, later.up_mwh, later.down_mwh)
        empties, fills = (each[tables.steps - 1 :: tables.steps].any(axis=0) for each in at_limits)
        if later.ends_case:
            empties |= later.values[-1] < targets + MWH
        return Holds(more | (could_empty & (empties | self._is_exact)), less | (looks_ahead & (fills | self._is_exact)))

    @cached_property
    def constrained(self) -> Holds:
        """Where a constraint on what a store holds has a price, then or later. One at its min holds energy back."""
        tables = self._tables
        if STORED not in tables.weights.of:
            return Holds(*np.zeros((2, *tables.stored_mwh.shape), dtype=bool))
        charge = tables.of("storage", tables.shadow_prices @ tables.weights.of[STORED])
        return Holds(self._is_in_sight(charge < -PRICE), self._is_in_sight(charge > PRICE))

    @cached_property
    def backs_reserves(self) -> Holds:
        """Where priced awards take all of a store's energy, or all of its room."""
        up, down = (has_priced_award(self._tables, "storage", way) for way in ("up", "down"))
        is_empty, is_full = self._at_limits_today
        return Holds(up & is_empty, down & is_full)

    @cached_property
    def _at_limits_today(self) -> tuple[Mask, Mask]:
        tables = self._tables
        up_mwh, down_mwh = (tables.held_mwh("storage", way) for way in ("up", "down"))
        return _at_limits(tables, tables.at_period_end(tables.stored_mwh), up_mwh, down_mwh)

    def _is_in_sight(self, is_at_limit: Mask) -> Mask:
        """For each interval: whether the limit is met then, or later in the part of the day that the market saw."""
        intervals = self._day.first + np.arange(len(is_at_limit))[:, None]
        next_met = np.minimum.accumulate(np.where(is_at_limit, intervals, np.inf)[::-1], axis=0)[::-1]
        return np.asarray(next_met < self._view.sees_until[:, None])

    def _most_burnt_past_midnight_mwh(self) -> Floats:
        """It covers the hours that the market saw, a minimum run, a ramp down, an award and a lasting minimum."""
        tables, series, view = self._tables, self._tables.series, self._view
        most_mw = np.fmax(tables.static("generators", "max_mw"), (series.headroom_mw + series.idle_mw).max(axis=0))
        ramp_hours = most_mw / np.maximum(60 * tables.static("generators", "ramp_down", np.inf), 1e-9)
        hours = self._hours_seen_past_midnight + tables.static("generators", "min_up_hours") + ramp_hours
        hours += max(map(tables.case.sustain_hours, tables.case.reserves), default=0)
        must_stay_on = (tables.static("generators", "committable") == 0) | (series.must_run > 0).any(axis=0)
        hours_left = (view.market.request.chain.end - self._day.stop) * series.hours
        return np.asarray(most_mw * hours + must_stay_on * series.min_mw.max(axis=0) * hours_left)

    def _later(self, table: str, is_wanted: Mask, column: str) -> "LaterDays":
        return LaterDays(self._view, self._tables.names(table), is_wanted, column)


class LaterDays:
    """A `column` of the dispatch after midnight, and the energy behind the awards. Each is (intervals, units)."""

    def __init__(self, view: DayView, names: list[str], is_wanted: Mask, column: str) -> None:
        """Only the units that are wanted are read. The others have zeros."""
        market, chain = view.market, view.market.request.chain
        self._market, self._units, self._first = market, len(names), view.day.stop
        self._stop = max(
            min(chain.day(min(view.day.number + LATER_DAYS, chain.count)).stop, market.intervals), self._first
        )
        self._places = {names[place]: place for place in np.flatnonzero(is_wanted).tolist()}
        self.ends_case = self._stop == chain.end
        self.values = self._summed("dispatch", pl.col(column))
        self.up_mwh, self.down_mwh = self._held_mwh("up"), self._held_mwh("down")

    def _held_mwh(self, direction: str) -> Floats:
        case = self._market.case
        hours = {each.name: case.sustain_hours(each) if each.direction == direction else 0.0 for each in case.reserves}
        if not hours:
            return np.zeros(self.values.shape)
        return self._summed("reserves", pl.col("mw") * pl.col("product").replace_strict(hours, return_dtype=pl.Float64))

    def _summed(self, table: str, value: pl.Expr) -> Floats:
        is_later = pl.col("interval").is_between(self._first + 1, self._stop)
        rows = self._market.scan(table).filter(is_later, pl.col("resource").is_in(list(self._places)))
        place = pl.col("resource").replace_strict(self._places, return_dtype=pl.Int64)
        found = rows.select(pl.col("interval") - self._first - 1, place, value.alias("value")).collect()
        values = np.zeros((self._stop - self._first, self._units))
        np.add.at(values, (found["interval"].to_numpy(), found["resource"].to_numpy()), found["value"].to_numpy())
        return values


def _at_limits(tables: MarketTables, stored_mwh: Floats, up_mwh: Floats, down_mwh: Floats) -> tuple[Mask, Mask]:
    """Where each store is empty, and where it is full, but for the energy and the room that back its awards."""
    lowest = stored_mwh - up_mwh / tables.static("storage", "discharge_efficiency")
    highest = stored_mwh + down_mwh * tables.static("storage", "charge_efficiency")
    return lowest < tables.static("storage", "min_mwh") + MWH, highest > tables.static("storage", "capacity_mwh") - MWH
