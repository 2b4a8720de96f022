"""Generators: each against its own limits, and its best response."""

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.resources.generator_fields import Generator
from clearing.resources.time_series import TimeSeries
from clearing.verify.commitment import switch_limits
from clearing.verify.findings import MW, Findings
from clearing.verify.price_taker import Awards, PriceTaker
from clearing.verify.program import Program, Term
from clearing.verify.tables import MarketTables


def check_generators(tables: MarketTables, found: Findings) -> None:
    series, names, mw = tables.series, tables.names("generators"), tables.of("generators", tables.mw)
    found.at_most("output above max_mw", mw, series.max_mw, names)
    found.at_most("output below min_mw", series.min_mw, mw, names)

    step = np.nan_to_num(mw - tables.previous("generators", "mw", mw))
    fall, rise = ramp_steps(tables, series, tables.steps)
    beyond = np.maximum(step - rise, -step - fall)
    forced = tables.reported("ramp", names)
    found.equal("MW beyond the ramp, against what violations reports", np.maximum(beyond, 0), forced, names)
    off_limit = np.where(step < 0, series.max_mw - mw, mw - series.min_mw)
    if tables.format < 3:
        off_limit[_overruled_by_a_stop_limit(tables, forced)] = 0
    found.equal("MW from the limit that would excuse a passed ramp", off_limit * (forced > MW), 0, names)
    if tables.format > 1 or tables.prefix:
        _came_as_close_as_they_could(tables, forced, found)

    allowed = tables.static("generators", "energy_limit_mwh", np.inf) + tables.reported("energy_limit", names).sum(
        axis=0
    )
    if series.ends_day[-1, 0]:
        found.at_most("energy above energy_limit_mwh", mw.sum(axis=0) * series.hours, allowed, names, slack=10 * MW)
    if tables.case.reserves:
        _check_awards(tables, found)


def _overruled_by_a_stop_limit(tables: MarketTables, forced: Floats) -> Mask:
    """Before format 3, a unit passed its ramp to be at its stop limit ahead of an outage that then did not come."""
    series, mw = tables.series, tables.of("generators", tables.mw)
    slowed = np.zeros(mw.shape, dtype=bool)
    slowed[:-1] = (forced[:-1] > MW) & (series.known_max_mw[1:] == 0) & (series.max_mw[1:] > 0)
    for g in np.flatnonzero(slowed.any(axis=0)).tolist():
        last_mw = switch_limits(tables.case.generators[g], series.min_mw[:, g], series.minutes)[1]
        slowed[:, g] &= abs(mw[:, g] - last_mw) < MW
    return slowed


def _came_as_close_as_they_could(tables: MarketTables, forced: Floats, found: Findings) -> None:
    """Until its first surprise, a unit passes its ramp by no more than the best placed output would have had to."""
    if not forced.any():
        return
    series, names = tables.series, tables.names("generators")
    fall, rise = ramp_steps(tables, series, tables.steps)
    low, high = (tables.static("generators", "initial_mw", unset) for unset in (-np.inf, np.inf))
    unavoidable = np.zeros(forced.shape)
    for t in range(0, len(series), tables.steps):
        low, high = low - fall[t], high + rise[t]
        unavoidable[t] = np.maximum(np.maximum(low - series.max_mw[t], series.min_mw[t] - high), 0)
        low, high = (np.clip(mw, series.min_mw[t], series.max_mw[t]) for mw in (low, high))
    is_surprise = (series.max_mw != series.known_max_mw) | (series.min_mw != series.known_min_mw) | (series.is_trip > 0)
    for update in tables.updates:
        # An update's limits came later than the day's start, and a measurement moves the unit.
        is_surprise[update.window - 1 :] |= update.changes_forecast | np.isin(names, list(update.measured.mw))
    is_surprise[-1] |= tables.series.goes_on  # tomorrow's first limits may have come too late
    unavoidable[np.logical_or.accumulate(is_surprise)] = np.inf
    found.at_most("MW beyond the ramp, against the least that the known limits force", forced, unavoidable, names)


def _check_awards(tables: MarketTables, found: Findings) -> None:
    series, names, mw = tables.series, tables.names("generators"), tables.of("generators", tables.mw)
    eligible = sum(
        tables.of("generators", tables.reserve(r.name, "mw")) * tables.may_be_offline(r) for r in tables.case.reserves
    )
    offline = np.minimum(eligible, series.idle_mw)
    _check_shared_ramps(tables, offline, found)
    for way, headroom in (("up", series.headroom_mw - mw + offline), ("down", mw - series.min_mw)):
        found.at_most(f"{way} reserve above headroom", tables.held_mw("generators", way), headroom, names)
        for minutes in {reserve.response_minutes for reserve in tables.case.reserves if reserve.direction == way}:
            reach = tables.static("generators", f"ramp_{way}", np.inf) * minutes
            found.at_most(f"{way} reserve above the ramp", tables.held_mw("generators", way, minutes), reach, names)
    if tables.format > 1:
        left = np.maximum(
            tables.static("generators", "energy_limit_mwh", np.inf) - (mw * series.hours).cumsum(axis=0), 0
        )
        held = tables.held_mwh("generators", "up")
        found.at_most("up reserve above the fuel left", held, tables.at_period_end(left), names, 10 * MW)


def _check_shared_ramps(tables: MarketTables, offline_mw: Floats, found: Findings) -> None:
    if not any(reserve.shares_ramp for reserve in tables.case.reserves):
        return
    series, names, mw = tables.series, tables.names("generators"), tables.of("generators", tables.mw)
    up, down = np.maximum(tables.shared_mw("up") - offline_mw, 0), tables.shared_mw("down")
    found.at_most("output and the awards that share its ramp, above its limit", mw + up, series.max_mw, names)
    fall, rise = ramp_steps(tables, series, tables.steps)
    step = mw - tables.previous("generators", "mw", mw)
    counts = (
        (np.arange(len(series)) % tables.steps == 0)[:, None] & ~np.isnan(step) & (tables.reported("ramp", names) == 0)
    )
    for way, moved, most in (("up", step + up, rise), ("down", down - step, fall)):
        found.at_most(f"the step and the awards that share the ramp {way}", np.where(counts, moved, 0), most, names)


def ramp_steps(tables: MarketTables, series: TimeSeries, intervals: int) -> tuple[Floats, Floats]:
    """The largest step down and up into each interval, for ramps over this many `intervals`."""
    down, up = (
        tables.static("generators", f"ramp_{way}", np.inf) * series.minutes * intervals for way in ("down", "up")
    )
    return np.maximum(down, series.stop_mw), np.maximum(up, series.start_mw)


def generator_response(taker: PriceTaker, program: Program, g: int) -> float:
    """Returns the part of the profit that no decision moves, in $/h over all intervals."""
    series, unit = taker.series, taker.case.generators[g]
    least, most, fall, rise = _limits(taker, g)
    blocks, fixed = [], -taker.no_load_cost[:, g] @ series.online[:, g] - series.switch_cost[:, g].sum()
    for rank, (start, end, price, profit) in enumerate(taker.blocks(g)):
        if (start == end).all():
            continue
        # Output is the first block's own MW, plus what each later block adds to its start.
        base = start if rank else 0
        lower, upper = (np.clip(mw, start, end) - base for mw in (least, most))
        blocks.append(program.variable(lower, upper, profit))
        fixed += (price * (np.clip(0, start, end) - base)).sum()
    mw: list[Term] = [(block, 1) for block in blocks]
    program.output = mw
    low, high = np.full(len(series), -np.inf), np.full(len(series), np.inf)
    if np.isfinite(fall).any() or np.isfinite(rise).any():
        jump = taker.jumps("generators")[:, g]
        low, high = np.nan_to_num(jump - fall, nan=-np.inf), np.nan_to_num(jump + rise, nan=np.inf)
        program.within(low, [*mw, *map(program.earlier, blocks)], high)

    up, down = (taker.awards(program, g, way) for way in ("up", "down"))
    offline = taker.awards(program, g, "up", are_offline=True)
    has_switch_limits = unit.committable or (unit.start_mw, unit.stop_mw) != (None, None)
    for awards, sign, highest in ((up, 1, series.headroom_mw[:, g] if has_switch_limits else most), (down, -1, most)):
        if awards:
            program.within(least, [*mw, *((award, sign) for award, _ in awards)], highest)
        if shared := [(award, sign) for award, reserve in awards if reserve.shares_ramp]:
            program.within(least, [*mw, *shared], most)
            program.within(low, [*mw, *map(program.earlier, blocks), *shared], high)
    if offline:
        program.within(0, [(award, 1) for award, _ in offline], series.idle_mw[:, g])
    add_response_times(program, unit, [*up, *offline], down)
    taker.hand_on_output(program, g, mw, [*up, *offline, *down])
    if unit.energy_limit_mwh is not None:
        held = [*up, *offline] if taker.tables.format > 1 else []
        add_fuel(taker, program, g, mw, held, may_pass=taker.may_miss and not held)
    return float(fixed)


def add_response_times(program: Program, unit: Generator, up: Awards, down: Awards) -> None:
    for awards, ramp in ((up, unit.ramp_up), (down, unit.ramp_down)):
        for minutes in {reserve.response_minutes for _, reserve in awards if ramp is not None}:
            due: list[Term] = [(award, 1) for award, reserve in awards if reserve.response_minutes <= minutes]
            program.within(0, due, (ramp or 0) * minutes)


def _limits(taker: PriceTaker, g: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Where the dispatch passed its ramp to follow a limit, the response sits on that limit and may pass it too."""
    series, unit = taker.series, taker.case.generators[g]
    up, down = (np.inf if ramp is None else ramp * series.minutes for ramp in (unit.ramp_up, unit.ramp_down))
    least, most, passed = series.min_mw[:, g], series.max_mw[:, g], taker.reported("ramp")[:, g]
    falls, rises = (passed > 0) & (taker.output_steps[:, g] < 0), (passed > 0) & (taker.output_steps[:, g] > 0)
    lost, gained = np.maximum(series.timely_max_mw[:, g] - most, 0), np.maximum(least - series.timely_min_mw[:, g], 0)
    if taker.tables.format == 1:
        lost = gained = np.full(len(series), np.inf)
    fall = np.maximum(down, series.stop_mw[:, g]) + np.where(falls, np.maximum(passed, lost), 0)
    rise = np.maximum(up, series.start_mw[:, g]) + np.where(rises, np.maximum(passed, gained), 0)
    return np.where(falls, most, least), np.where(rises, least, most), fall, rise


def add_fuel(taker: PriceTaker, program: Program, g: int, mw: list[Term], up: Awards, may_pass: bool) -> None:
    limit_mwh = taker.case.generators[g].energy_limit_mwh or 0
    hours, overrun_mw = taker.series.hours, taker.reported("energy_limit")[:, g] / taker.series.hours
    penalty = 10 * taker.case.value_of_lost_load
    if may_pass:
        overrun = program.variable(0, np.inf, -penalty)
    else:
        overrun = program.variable(overrun_mw, overrun_mw, -penalty if taker.may_miss else 0.0)
    left = program.variable(np.where(taker.series.ends_day[:, 0] > 0, 0, -np.inf), np.inf)
    first = limit_mwh * (np.arange(len(taker.series)) == 0)
    burnt: list[Term] = [*((block, hours) for block, _ in mw), (overrun, -hours)]
    program.within(first, [(left, 1), program.earlier(left), *burnt], first)
    burnt_mwh = (taker.tables.mw[:: taker.tables.steps, g] - overrun_mw).sum() * hours
    taker.hand_on(program, [(left, 1)], limit_mwh - burnt_mwh)
    if up:
        program.within(0, [(left, 1), *taker.sustained(up, -1)], np.inf)
