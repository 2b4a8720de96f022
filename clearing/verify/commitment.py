"""Commitment: what each unit's starts and stops allow and cost, and the rules that its sequence must keep."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, Mask
from clearing.case.case import Case
from clearing.resources.day import Day
from clearing.resources.generator_fields import Generator
from clearing.verify.findings import Findings, grid
from clearing.verify.tables import MarketTables

HOURS = 1e-6


class Spell(NamedTuple):
    """A run or a pause. One that began before the case has its earlier hours too."""

    is_online: bool
    first: int
    stop: int
    hours: float


def initial_hours(unit: Generator) -> float:
    return unit.initial_hours or (np.inf if unit.initial_mw else -np.inf)


def spells(unit: Generator, online: Floats, step_hours: float) -> Iterator[Spell]:
    first, earlier = -1, abs(initial_hours(unit)) - step_hours
    for is_online, steps in groupby([initial_hours(unit) > 0, *(online > 0).tolist()]):
        length = len(list(steps))
        yield Spell(is_online, max(first, 0), first + length, earlier + length * step_hours)
        first, earlier = first + length, 0


def cost_of_start(unit: Generator, hours_offline: float) -> float:
    return max(cost for k, (hours, cost) in enumerate(unit.start_steps) if k == 0 or hours <= hours_offline + HOURS)


def switch_limits(unit: Generator, min_mw: Floats, minutes: float) -> tuple[Floats, Floats]:
    """The most output in each step if it is the unit's first online, and if it is its last."""
    first, last = (
        np.maximum((np.inf if ramp is None else ramp * minutes) if given is None else given, min_mw)
        for given, ramp in ((unit.start_mw, unit.ramp_up), (unit.stop_mw, unit.ramp_down))
    )
    return first, last


def read_online(case: Case, frames: dict[str, pl.DataFrame], prefix: str, intervals: int) -> Floats:
    """(the case's intervals, committable units). A day that has not ended goes on as it is."""
    if not case.committable:
        return np.zeros((case.intervals, 0))
    names = [unit.name for unit in case.committable]
    online = grid(frames["commitment"], f"{prefix}commitment", "resource", names, "online", intervals)
    return online[np.minimum(np.arange(case.intervals), intervals - 1)]


def as_committed(case: Case, day: Day, online: Floats, planned: Day) -> Day:
    """The whole day under this commitment. `max_mw` then includes start and stop limits, and `headroom_mw` does not."""
    is_trip = (planned.online > 0) & (day.online == 0)
    day = day.changed(headroom_mw=day.max_mw, in_service=day.online, is_trip=np.broadcast_to(0.0, is_trip.shape))
    fields = ("committable", "start_cost", "stop_cost")
    units = [
        (g, unit)
        for g, unit in enumerate(case.generators)
        if any(getattr(unit, field) for field in fields) or (unit.start_mw, unit.stop_mw) != (None, None)
    ]
    if not units:
        return day
    limits = ("max_mw", "min_mw", "known_max_mw", "known_min_mw", "headroom_mw", "online")
    others = ("start_mw", "stop_mw", "switch_cost", "idle_mw", "timely_max_mw", "timely_min_mw", "is_trip")
    day = day.changed(**{name: day.arrays[name].copy() for name in (*limits, *others)})
    states = iter(online.T)
    for g, unit in units:
        first_mw, last_mw = switch_limits(unit, day.min_mw[:, g], day.minutes)
        if unit.committable:
            is_off = next(states) == 0
            day.idle_mw[:, g], day.is_trip[:, g] = day.max_mw[:, g] * is_off, is_trip[:, g]
            for name in limits:
                day.arrays[name][is_off, g] = 0
        for spell in (spell for spell in spells(unit, day.online[:, g], day.hours) if spell.stop < len(day)):
            t = spell.stop
            day.switch_cost[t, g] = (
                unit.stop_cost if spell.is_online else cost_of_start(unit, spell.hours)
            ) / day.hours
            if not spell.is_online and (unit.committable or unit.start_mw is not None):
                day.start_mw[t, g] = max(day.start_mw[t, g], first_mw[t])
                _cap(day, t, g, first_mw[t])
            elif spell.is_online and (unit.committable or unit.stop_mw is not None):
                day.stop_mw[t, g] = max(day.stop_mw[t, g], last_mw[t - 1] if t else max(unit.stop_mw or 0, unit.min_mw))
                if t and not is_trip[t, g]:
                    _cap(day, t - 1, g, last_mw[t - 1])
        _set_timely(day, g, unit)
    return day


def _cap(day: Day, t: int, g: int, most_mw: float) -> None:
    for values in (day.max_mw, day.known_max_mw):
        values[t, g] = min(values[t, g], most_mw)


def _set_timely(day: Day, g: int, unit: Generator) -> None:
    up, down = (np.inf if ramp is None else ramp * day.minutes for ramp in (unit.ramp_up, unit.ramp_down))
    low, high = day.known_min_mw[:, g].tolist(), day.known_max_mw[:, g].tolist()
    rise, fall = np.maximum(up, day.start_mw[:, g]).tolist(), np.maximum(down, day.stop_mw[:, g]).tolist()
    for t in reversed(range(len(day) - 1)):
        low[t], high[t] = (
            min(max(mw, low[t]), high[t]) for mw in (low[t + 1] - rise[t + 1], high[t + 1] + fall[t + 1])
        )
    day.timely_min_mw[:, g], day.timely_max_mw[:, g] = low, high


def check_commitment(tables: MarketTables, forward: MarketTables, found: Findings) -> None:
    """`tables` may be the `forward` market's own."""
    case, day, done = tables.case, tables.day, len(tables.day)
    if not case.committable:
        return
    own, names = np.flatnonzero(tables.static("generators", "committable")), [unit.name for unit in case.committable]
    online = tables.column("commitment", "resource", names, "online")
    in_service, must_run = np.floor(day.in_service[:, own] + 1e-9), np.floor(day.must_run[:, own] + 1e-9)
    found.equal("commitment: online, which is 0 or 1", online, online > 0, names)
    found.equal("commitment: online, against the end of its period", online, tables.at_period_end(online), names)
    found.at_most("commitment: online while out of service", online, in_service, names)

    # From a unit's first outage on, its minimum down time may keep it off.
    has_been_out = np.logical_or.accumulate(in_service == 0) & (tables is not forward)
    may_be_down = has_been_out | _is_down_since_yesterday(tables)
    promised = forward.day.online[:done, own] * ~may_be_down
    found.at_least("commitment: offline though it must run", online, must_run * ~may_be_down, names)
    found.at_least("commitment: offline though the forward market committed it", online, promised, names)
    short, unasked = np.zeros((2, *online.shape))
    for g, unit in enumerate(case.committable):
        for spell in spells(unit, online[:, g], day.hours):
            if spell.stop < done and not (spell.is_online and in_service[spell.stop, g] == 0):
                short[spell.stop, g] = (unit.min_up_hours if spell.is_online else unit.min_down_hours) - spell.hours
            if spell.stop < done and not spell.is_online and unit.start_minutes is None:
                unasked[spell.stop, g] = 1 - promised[spell.stop, g]
    found.at_most("commitment: hours short of the minimum time before this switch", short, 0, names, HOURS)
    is_excused = has_been_out | (day.must_run[:, own] > 0) | (in_service == 0).any(axis=0)
    found.equal("commitment: a start in real time with no start_minutes", unasked * ~is_excused, 0, names)
    if tables.first:
        _check_stops_at_midnight(tables, own, (online[0] == 0) & (in_service[0] == 1), found)


def _is_down_since_yesterday(tables: MarketTables) -> Mask:
    """Within the minimum down time of a stop that was decided before this day's needs were known."""
    hours = np.arange(len(tables.day)) // tables.steps * tables.steps * tables.day.hours
    left = [
        (unit.min_down_hours + initial_hours(unit)) if initial_hours(unit) < 0 else 0
        for unit in tables.case.committable
    ]
    return np.asarray((hours[:, None] < np.array(left) - HOURS) & (tables.first > 0))


def _check_stops_at_midnight(tables: MarketTables, own: Ints, is_off: Mask, found: Findings) -> None:
    """Yesterday's last output, of each unit that is in service but off when the day begins."""
    units, minutes = tables.case.committable, tables.day.minutes * tables.steps
    before = tables.static("generators", "initial_mw")[own]
    measured = [name for update in tables.updates if update.window == 1 for name in update.measured.mw]
    least = tables.day.stop_mw[0, own]
    limits = [switch_limits(unit, least[g], minutes)[1] for g, unit in enumerate(units)]
    names = [unit.name for unit in units]
    found.at_most("output before a stop at midnight", before * (is_off & ~np.isin(names, measured)), limits, names)
