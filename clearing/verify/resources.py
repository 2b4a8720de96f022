"""Each resource against its own limits."""

from collections.abc import Sequence

import numpy as np

from clearing.arrays import Floats
from clearing.case.updates import Update
from clearing.resources.day import Day
from clearing.verify.findings import MW, Findings
from clearing.verify.tables import MarketTables


def check_resources(tables: MarketTables, updates: Sequence[Update], found: Findings) -> None:
    _generators(tables, updates, found)
    _storage(tables, updates, found)
    _loads(tables, found)
    _reserves(tables, found)


def previous(tables: MarketTables, table: str, field: str, values: Floats, updates: Sequence[Update]) -> Floats:
    """What each interval started from: the interval before, unless a measurement replaced it."""
    states = np.vstack([tables.static(table, "initial_mw" if field == "mw" else "initial_mwh"), values[:-1]])
    names = tables.names(table)
    for update in updates:
        for name, value in getattr(update.measured, field).items():
            states[update.window - 1 : update.window, names.index(name)] = value
    return states


def ramp_steps(tables: MarketTables, day: Day, intervals: int) -> tuple[Floats, Floats]:
    """The largest step down and up into each interval, for ramps over this many `intervals`."""
    down, up = (tables.static("generators", f"ramp_{way}", np.inf) * day.minutes * intervals for way in ("down", "up"))
    return np.maximum(down, day.stop_mw), np.maximum(up, day.start_mw)


def _generators(tables: MarketTables, updates: Sequence[Update], found: Findings) -> None:
    day, names, mw = tables.day, tables.names("generators"), tables.of("generators", tables.mw)
    found.at_most("output above max_mw", mw, day.max_mw, names)
    found.at_most("output below min_mw", day.min_mw, mw, names)

    step = np.nan_to_num(mw - previous(tables, "generators", "mw", mw, updates))
    fall, rise = ramp_steps(tables, day, tables.steps)
    beyond = np.maximum(step - rise, -step - fall)
    forced = tables.reported("ramp", names)
    found.equal("MW beyond the ramp, against what violations reports", np.maximum(beyond, 0), forced, names)
    off_limit = np.where(step < 0, day.max_mw - mw, mw - day.min_mw)
    found.equal("MW from the limit that would excuse a passed ramp", off_limit * (forced > MW), 0, names)
    if tables.format > 1 or tables.prefix:
        _came_as_close_as_they_could(tables, updates, forced, found)

    allowed = tables.static("generators", "energy_limit_mwh", np.inf) + tables.reported("energy_limit", names).sum(
        axis=0
    )
    if day.ends_day[-1, 0]:
        found.at_most("energy above energy_limit_mwh", mw.sum(axis=0) * day.hours, allowed, names, slack=10 * MW)


def _came_as_close_as_they_could(
    tables: MarketTables, updates: Sequence[Update], forced: Floats, found: Findings
) -> None:
    """Until its first surprise, a unit passes its ramp by no more than the best placed output would have had to."""
    if not forced.any():
        return
    day, names = tables.day, tables.names("generators")
    fall, rise = ramp_steps(tables, day, tables.steps)
    low, high = (tables.static("generators", "initial_mw", unset) for unset in (-np.inf, np.inf))
    unavoidable = np.zeros(forced.shape)
    for t in range(0, len(day), tables.steps):
        low, high = low - fall[t], high + rise[t]
        unavoidable[t] = np.maximum(np.maximum(low - day.max_mw[t], day.min_mw[t] - high), 0)
        low, high = (np.clip(mw, day.min_mw[t], day.max_mw[t]) for mw in (low, high))
    is_surprise = (day.max_mw != day.known_max_mw) | (day.min_mw != day.known_min_mw)
    for update in updates:
        # An update's limits came later than the day's start, and a measurement moves the unit.
        is_surprise[update.window - 1 :] |= update.changes_forecast | np.isin(names, list(update.measured.mw))
    unavoidable[np.logical_or.accumulate(is_surprise)] = np.inf
    found.at_most("MW beyond the ramp, against the least that the known limits force", forced, unavoidable, names)


def _storage(tables: MarketTables, updates: Sequence[Update], found: Findings) -> None:
    day, names, stored = tables.day, tables.names("storage"), tables.stored_mwh
    charge, discharge = tables.charge_and_discharge
    found.at_most("charging above charge_mw", charge, day.charge_mw, names)
    found.at_most("discharging above discharge_mw", discharge, day.discharge_mw, names)
    share = charge / np.maximum(day.charge_mw, 1e-2) + discharge / np.maximum(day.discharge_mw, 1e-2)
    found.at_most("share of the interval spent charging and discharging", share, 1, names, slack=1e-4)
    found.at_most("stored energy above capacity_mwh", stored, tables.static("storage", "capacity_mwh"), names)
    found.at_most("stored energy below min_mwh", tables.static("storage", "min_mwh"), stored, names)
    gain = charge * tables.static("storage", "charge_efficiency") - discharge / tables.static(
        "storage", "discharge_efficiency"
    )
    found.equal(
        "stored energy", stored, previous(tables, "storage", "stored_mwh", stored, updates) + gain * day.hours, names
    )
    missed = np.maximum(tables.static("storage", "final_mwh", 0) - stored, 0) * day.ends_day
    missed[:-1] = 0
    found.equal(
        "MWh short of final_mwh, against what violations reports",
        missed,
        tables.reported("missed_target", names),
        names,
    )


def _loads(tables: MarketTables, found: Findings) -> None:
    case, names, served = tables.case, tables.names("loads"), -tables.of("loads", tables.mw)
    bids = np.array([case.bids(load) for load in case.loads], dtype=bool)
    due = tables.day.load_mw - tables.reported("unserved", names)
    found.equal("fixed load served", np.where(bids, due, served), due, names)
    found.at_most("load served above its mw", served, tables.day.load_mw, names)
    found.at_most("load served below 0", np.minimum(tables.day.load_mw, 0), served, names)


def _reserves(tables: MarketTables, found: Findings) -> None:
    case, day, names = tables.case, tables.day, tables.names("resources")
    if not case.reserves:
        return
    awards = [tables.reserve(reserve.name, "mw") for reserve in case.reserves]
    short = tables.reported("reserve_shortage", tables.names("reserves"))
    total = np.column_stack([award.sum(axis=1) for award in awards])
    found.equal("reserve awarded plus its shortage", total + short, day.requirement_mw, tables.names("reserves"))
    for reserve, award in zip(case.reserves, awards, strict=True):
        found.at_most(f"{reserve.name}: award below 0", 0, award, names)
        found.equal(f"{reserve.name}: award to no provider", award * ~np.isin(names, reserve.providers), 0, names)

    generators, storage = tables.names("generators"), tables.names("storage")
    output, net, stored = tables.of("generators", tables.mw), tables.of("storage", tables.mw), tables.stored_mwh
    stored = stored[tables.steps - 1 :: tables.steps].repeat(tables.steps, axis=0)  # at the end of each period
    headroom = {"up": (day.max_mw - output, day.discharge_mw - net), "down": (output - day.min_mw, day.charge_mw + net)}
    deliverable = {
        "up": (stored - tables.static("storage", "min_mwh")) * tables.static("storage", "discharge_efficiency"),
        "down": (tables.static("storage", "capacity_mwh") - stored) / tables.static("storage", "charge_efficiency"),
    }
    for way in ("up", "down"):
        own = [
            (reserve, award) for reserve, award in zip(case.reserves, awards, strict=True) if reserve.direction == way
        ]
        nothing = np.zeros_like(tables.mw)
        held = sum((award for _, award in own), nothing)
        found.at_most(f"{way} reserve above headroom", tables.of("generators", held), headroom[way][0], generators)
        found.at_most(f"{way} reserve above headroom", tables.of("storage", held), headroom[way][1], storage)
        energy = sum((award * case.sustain_hours(reserve) for reserve, award in own), nothing)
        found.at_most(f"{way} reserve above stored energy", tables.of("storage", energy), deliverable[way], storage)
        if way == "up" and tables.format > 1:
            found.at_most(
                "up reserve above the fuel left",
                tables.of("generators", energy),
                _fuel_left(tables),
                generators,
                10 * MW,
            )
        for reserve, _ in own:
            due = sum((award for other, award in own if other.response_minutes <= reserve.response_minutes), nothing)
            reach = tables.static("generators", f"ramp_{way}", np.inf) * reserve.response_minutes
            found.at_most(f"{way} reserve above the ramp", tables.of("generators", due), reach, generators)


def _fuel_left(tables: MarketTables) -> Floats:
    """At the end of each interval or, in the forward market, of its period."""
    burnt = (tables.of("generators", tables.mw) * tables.day.hours).cumsum(axis=0)
    left = np.maximum(tables.static("generators", "energy_limit_mwh", np.inf) - burnt, 0)
    return np.asarray(left[tables.steps - 1 :: tables.steps].repeat(tables.steps, axis=0))
