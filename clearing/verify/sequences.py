"""The rules that a committable unit's sequence of runs and pauses must keep."""

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.verify.commitment import HOURS, spells, switch_limits
from clearing.verify.findings import MW, Findings, grid
from clearing.verify.tables import MarketTables


def check_commitment(tables: MarketTables, forward: MarketTables, found: Findings) -> None:
    """`tables` may be the `forward` market's own."""
    case, series, done = tables.case, tables.series, len(tables.series)
    if not case.committable:
        return
    own, names = np.flatnonzero(tables.static("generators", "committable")), [unit.name for unit in case.committable]
    online = tables.column("commitment", "resource", names, "online")
    in_service, must_run = np.floor(series.in_service[:, own] + 1e-9), np.floor(series.must_run[:, own] + 1e-9)
    found.equal("commitment: online, which is 0 or 1", online, online > 0, names)
    found.equal("commitment: online, against the end of its period", online, tables.at_period_end(online), names)
    found.at_most("commitment: online while out of service", online, in_service, names)

    is_resting, is_kept_down = _minimum_down_times(tables, online, in_service)
    may_run, promised = in_service == 1, forward.series.online[:done, own]
    if tables.format < 3:  # nothing was asked of a unit from its first outage on
        may_run &= ~np.logical_or.accumulate(in_service == 0)
    found.at_least("commitment: offline though it must run", online, must_run * may_run * ~is_resting, names)
    due = promised * may_run * ~is_kept_down
    found.at_least("commitment: offline though the forward market committed it", online, due, names)

    short, starts = np.zeros(online.shape), np.zeros(online.shape, dtype=bool)
    for g, unit in enumerate(case.committable):
        for spell in (spell for spell in spells(unit, online[:, g], series.hours) if spell.stop < done):
            starts[spell.stop, g] = not spell.is_online
            if not (spell.is_online and in_service[spell.stop, g] == 0):
                short[spell.stop, g] = (unit.min_up_hours if spell.is_online else unit.min_down_hours) - spell.hours
    found.at_most("commitment: hours short of the minimum time before this switch", short, 0, names, HOURS)
    if tables is not forward:
        _check_notice(tables, own, starts & (promised == 0) & (series.must_run[:, own] == 0), found)
    _check_chosen_stops(tables, own, (online == 0) & (in_service == 1), found)


def _minimum_down_times(tables: MarketTables, online: Floats, in_service: Floats) -> tuple[Mask, Mask]:
    """Where a unit is within one; and within one that today's market could not have avoided.

    Those follow a stop of yesterday's, or one that an outage came with.
    """
    step_hours = tables.series.hours * tables.steps
    is_resting, is_kept_down = np.zeros((2, *online[:: tables.steps].shape), dtype=bool)
    for g, unit in enumerate(tables.case.committable):
        for number, spell in enumerate(spells(unit, online[:: tables.steps, g], step_hours)):
            if spell.is_online:
                continue
            own = slice(spell.first, spell.stop)
            is_resting[own, g] = spell.hours_before_each_step(step_hours) < unit.min_down_hours - HOURS
            has_been_out = np.logical_or.accumulate(in_service[:: tables.steps, g][own] == 0)
            is_yesterdays = tables.first > 0 and (number == 0 or tables.format < 3)
            is_kept_down[own, g] = is_resting[own, g] & (has_been_out | is_yesterdays)
    return is_resting.repeat(tables.steps, axis=0), is_kept_down.repeat(tables.steps, axis=0)


def _check_notice(tables: MarketTables, own: Ints, starts: Mask, found: Findings) -> None:
    """Of the `starts` that neither the forward market nor `must_run` asked for."""
    series, names = tables.series, [unit.name for unit in tables.case.committable]
    notice = tables.static("generators", "start_minutes", np.inf)[own]
    # The first guide may lengthen a run. That makes a start if an outage or yesterday's real time has ended the run.
    is_refined = tables.case.intervals_per_period > 1
    may_resume = (series.in_service[:, own] < 1).any(axis=0) | (is_refined and tables.first > 0)
    unasked = starts & np.isinf(notice) & ~may_resume
    found.equal("commitment: a start in real time with no start_minutes", unasked, 0, names)
    if "starts" not in tables.frames:
        return
    ordered_at = grid(tables.frames["starts"], "starts", "resource", names, "ordered_at", len(series), np.nan)
    found.equal("starts: a start that has no row", starts & np.isnan(ordered_at), 0, names)
    now = np.arange(len(series))[:, None]
    given = (tables.first + now + 1 - np.nan_to_num(ordered_at)) * series.minutes
    # Before the day, the first guide refines a market of longer periods, and yesterday's look-ahead gives notice.
    is_planned = is_refined | ((tables.first > 0) & np.isfinite(notice) & (now * series.minutes < notice))
    given = np.where(ordered_at == 0, np.where(is_planned, np.inf, -np.inf), given)
    found.at_least(
        "starts: minutes of notice", np.where(starts, given, np.inf).clip(-1, 1e9), notice.clip(0, 1e9), names
    )


def _check_chosen_stops(tables: MarketTables, own: Ints, is_off: Mask, found: Findings) -> None:
    """Only an outage may stop a unit from above its stop limit. `is_off` is where a unit is off but in service."""
    units, minutes = tables.case.committable, tables.series.minutes * tables.steps
    names = [unit.name for unit in units]
    is_measured = np.zeros(is_off.shape, dtype=bool)
    for update in tables.updates:
        is_measured[update.window - 1 :] |= np.isin(names, list(update.measured.mw))
    if tables.format > 2:
        passed = tables.reported("ramp", tables.names("generators"))[:, own] * (is_off & ~is_measured)
        found.at_most("MW past the stop limit, in a stop that no outage forced", passed, 0, names, MW)
    if tables.first:
        before, least = tables.static("generators", "initial_mw")[own], tables.series.stop_mw[0, own]
        limits = [switch_limits(unit, least[g], minutes)[1] for g, unit in enumerate(units)]
        found.at_most("output before a stop at midnight", before * (is_off & ~is_measured)[0], limits, names)
