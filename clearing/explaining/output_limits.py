"""Which limits on a unit's output are used up: its ramps, its start and stop limits, and its room for reserves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.explaining.margins import MW, PRICE
from clearing.verify.commitment import initial_hours, switch_limits
from clearing.verify.generators import ramp_steps
from clearing.verify.tables import MarketTables
from clearing.verify.terms import award


class Holds(NamedTuple):
    """Where a limit keeps a unit from injecting more, and where from injecting less. Each is (intervals, units)."""

    more: Mask
    less: Mask


class Steps(NamedTuple):
    """The generators' steps into each interval, or into its forward period. Each is (intervals, generators)."""

    before_mw: Floats  # NaN where it is unknown
    rises: Mask  # as far as it may
    falls: Mask
    shares_rise: Mask  # the step and the priced awards that share the ramp use all of it
    shares_fall: Mask
    is_start: Mask  # a start limit stands in for the ramp
    is_stop: Mask
    is_sudden: Mask  # a trip or a derate forced it, so no output before was chosen for it


class UsedLimits:
    def __init__(self, tables: MarketTables, tomorrow: MarketTables | None) -> None:
        """Without `tomorrow`'s tables, nothing is known of the step out of the day."""
        self._tables, self._mw = tables, tables.of("generators", tables.mw)
        self._into = _steps_into(tables)
        self._out = _steps_out(self._into, _steps_into(tomorrow) if tomorrow else None, tables.steps)
        # A measurement may have replaced the output that the next step began from.
        self._leads_on = (abs(self._out.before_mw - self._mw) < MW) & ~self._out.is_sudden

    @cached_property
    def ramp(self) -> Holds:
        into, out = self._into, self._out
        return Holds(
            more=(into.rises & ~into.is_start) | (self._leads_on & out.falls & ~out.is_stop),
            less=(into.falls & ~into.is_stop) | (self._leads_on & out.rises & ~out.is_start),
        )

    @cached_property
    def start_or_stop(self) -> Mask:
        """Whether the limit on a run's first or last output keeps it from more."""
        into, out = self._into, self._out
        is_capped = (self._most_mw < self._tables.series.headroom_mw - MW) & (self._mw > self._most_mw - MW)
        return np.asarray(is_capped | (into.rises & into.is_start) | (self._leads_on & out.falls & out.is_stop))

    @cached_property
    def generator_reserves(self) -> Holds:
        tables, mw, into, out = self._tables, self._mw, self._into, self._out
        up, down = (has_priced_award(tables, "generators", way) for way in ("up", "down"))
        lacks_headroom = up & (mw + tables.held_mw("generators", "up") > tables.series.headroom_mw - MW)
        lacks_footroom = down & (mw - tables.held_mw("generators", "down") < tables.series.min_mw + MW)
        shares_up = has_priced_award(tables, "generators", "up", shares_ramp=True)
        lacks_headroom |= shares_up & (mw + tables.shared_mw("up") > self._most_mw - MW)
        return Holds(
            more=lacks_headroom | into.shares_rise | (self._leads_on & out.shares_fall),
            less=lacks_footroom | into.shares_fall | (self._leads_on & out.shares_rise),
        )

    @cached_property
    def storage_reserves(self) -> Holds:
        tables, series = self._tables, self._tables.series
        mw = tables.of("storage", tables.mw)
        up, down = (has_priced_award(tables, "storage", way) for way in ("up", "down"))
        return Holds(
            more=up & (mw + tables.held_mw("storage", "up") > series.discharge_mw - MW),
            less=down & (tables.held_mw("storage", "down") - mw > series.charge_mw - MW),
        )

    @cached_property
    def _most_mw(self) -> Floats:
        """The day's own tables have every start and stop limit, except that ahead of a stop at midnight."""
        tables, series = self._tables, self._tables.series
        most_mw, last = series.max_mw.copy(), slice(-tables.steps, None)
        for g in np.flatnonzero(self._out.is_stop[-1] & self._leads_on[-1]).tolist():
            unit = tables.case.generators[g]
            if unit.committable:
                stop_mw = switch_limits(unit, series.min_mw[last, g], series.minutes * tables.steps)[1]
                most_mw[last, g] = np.minimum(most_mw[last, g], stop_mw)
        return most_mw


def has_priced_award(tables: MarketTables, table: str, direction: str, shares_ramp: bool = False) -> Mask:
    """(intervals, the table's units). A limit that only awards with no price use up costs a unit nothing."""
    found = np.zeros(tables.mw.shape, dtype=bool)
    for reserve in tables.case.reserves:
        if reserve.direction == direction and (reserve.shares_ramp or not shares_ramp):
            charge = tables.charges(award(reserve.name))[:, : len(tables.case.resources)]
            found |= (tables.reserve(reserve.name, "mw") > MW) & (
                tables.reserve(reserve.name, "price") > charge + PRICE
            )
    return found[:, tables.case.among_resources(table)]


def _steps_into(tables: MarketTables) -> Steps:
    series, steps, units = tables.series, tables.steps, tables.case.generators
    mw, is_on = tables.of("generators", tables.mw), series.online > 0
    before_mw = tables.previous("generators", "mw", mw[::steps]).repeat(steps, axis=0)
    was_on = np.vstack([[initial_hours(unit) > 0 for unit in units], is_on[::steps][:-1]]).repeat(steps, axis=0) > 0
    step, (fall, rise) = mw - before_mw, ramp_steps(tables, series, steps)

    def replaces(ramp: str, limit: str, switches: Mask, allowed_mw: Floats) -> Mask:
        """A unit with no such limit keeps to its ramp, unless that is too slow for its minimum.

        Its step is then wider than the ramp, also where it switches within a forward period.
        """
        has_limit = np.array([unit.committable or getattr(unit, limit) is not None for unit in units], dtype=bool)
        is_wider = allowed_mw > tables.static("generators", ramp) * series.minutes * steps + MW
        return np.asarray((switches & has_limit) | is_wider)

    up, down = (has_priced_award(tables, "generators", way, shares_ramp=True) for way in ("up", "down"))
    is_derated = (series.max_mw < series.known_max_mw - MW) & (-step > fall + MW)
    is_lifted = (series.min_mw > series.known_min_mw + MW) & (step > rise + MW)
    return Steps(
        before_mw=before_mw,
        rises=step > rise - MW,
        falls=-step > fall - MW,
        shares_rise=up & (step + tables.shared_mw("up") > rise - MW),
        shares_fall=down & (tables.shared_mw("down") - step > fall - MW),
        is_start=replaces("ramp_up", "start_mw", is_on & ~was_on, rise),
        is_stop=replaces("ramp_down", "stop_mw", was_on & ~is_on, fall),
        is_sudden=(series.is_trip > 0) | is_derated | is_lifted,
    )


def _steps_out(today: Steps, tomorrow: Steps | None, steps: int) -> Steps:
    """Each interval's next step. With no `tomorrow`, the last one meets no limit."""
    following = tomorrow or [np.zeros_like(values) for values in today]
    return Steps._make(np.vstack([own[steps:], later[:steps]]) for own, later in zip(today, following, strict=True))
