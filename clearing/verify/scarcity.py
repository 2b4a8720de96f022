"""Scarcity is real: no load is shed beside a unit that could serve it, and no price is one that nobody supports."""

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row
from clearing.verify.commitment import HOURS, cost_of_start, spells, switch_limits
from clearing.verify.findings import MW, Findings
from clearing.verify.generators import ramp_steps
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.prices import PRICE
from clearing.verify.tables import MarketTables
from clearing.verify.terms import EITHER_WAY, LINE, LINK

SHED_MW = 1e-3  # less than this may be a rounding error of the losses
LOSS_MARGIN = 2  # with losses, serving one MW is taken to need up to this many


def check_idle_units(flows: PowerFlows, found: Findings) -> None:
    """Of real time. A unit counts only if serving the load could not have cost anything of a penalty's size later."""
    tables = flows.tables
    shed = tables.reported("unserved", tables.names("loads"))
    shed = shed * ~tables.weights.is_in_any[tables.case.among_resources("loads")]
    if not (shed > SHED_MW).any():
        return
    within_reach, names = _shed_within_reach(flows, shed), tables.names("generators")
    is_free = np.isnan(tables.static("generators", "energy_limit_mwh")) & (within_reach > SHED_MW)
    is_free &= ~tables.weights.is_in_any[: len(names)]
    room = np.minimum(_room_mw(tables), within_reach) * is_free
    found.at_most("MW of load shed beside this unit's idle capacity", room, 0, names, SHED_MW)
    had_time = tables.frames["windows"]["degraded"].to_numpy()[:, None] == 0  # to search for another commitment
    start = _startable_mw(tables, within_reach) * (is_free & had_time)
    found.at_most("MW of load shed beside this unit, which could have started", start, 0, names, SHED_MW)


def _shed_within_reach(flows: PowerFlows, shed: Floats) -> Floats:
    """(intervals, generators): at its own bus or, if no limit of the grid binds, anywhere on its island."""
    tables, buses = flows.tables, np.array(flows.tables.resource_bus)
    loads, units = (buses[tables.case.among_resources(table)] for table in ("loads", "generators"))
    is_congested = any_in_row(~np.isnan(tables.flows[0][:, : len(flows.branches)]))
    is_congested |= bool(tables.weights.of.keys() & {LINE, LINK, EITHER_WAY})
    if "contingency_flows" in tables.frames:
        is_congested[tables.frames["contingency_flows"]["interval"].to_numpy() - 1] = True
    within_reach = np.zeros((len(shed), len(units)))
    for t in np.flatnonzero(shed.any(axis=1)).tolist():
        place = np.arange(len(tables.case.bus_names)) if is_congested[t] else flows.reference[t]
        within_reach[t] = np.bincount(place[loads], shed[t], len(place))[place[units]]
    return within_reach


def _worst_cost(tables: MarketTables) -> Floats:
    """(generators,) in $/MWh: its dearest offer, and the penalties if its output is of no use."""
    series, case = tables.series, tables.case
    offers = np.max([price for _, _, price in tables.offer_blocks(series)], axis=(0, 1)) + series.price.max(axis=0)
    return np.asarray((np.maximum(offers, 0) + case.surplus_penalty) * (LOSS_MARGIN if case.has_losses else 1))


def _room_mw(tables: MarketTables) -> Floats:
    """What each running unit had left within its limits and its ramp, beyond its awards."""
    series, mw = tables.series, tables.of("generators", tables.mw)
    fall, rise = ramp_steps(tables, series, 1)
    reach = np.fmin(np.minimum(series.max_mw, series.timely_max_mw), tables.previous("generators", "mw", mw) + rise)
    ahead = np.where(series.goes_on & np.isfinite(fall[-1]), 0, series.max_mw[-1])  # it ramps for what its window shows
    for t in reversed(range(len(series))):
        reach[t] = np.minimum(reach[t], ahead)
        ahead = np.minimum(ahead, series.max_mw[t]) + fall[t]
    # A unit with a stop limit may be held down for a stop that the window expected, though it did not come.
    has_limits = [unit.committable or unit.stop_mw is not None for unit in tables.case.generators]
    steps_down = np.ceil((reach - series.min_mw) / np.maximum(fall, 1e-9))
    is_cheap = np.maximum(steps_down, 1) * _worst_cost(tables) < tables.case.value_of_lost_load
    may_stop = (steps_down > 1) | np.vstack([series.planned_out[1:] > 0, np.full(len(has_limits), series.goes_on)])
    is_free = is_cheap & ~(may_stop & has_limits)
    return np.asarray(np.maximum(reach - mw - tables.held_mw("generators", "up"), 0) * is_free)


def _startable_mw(tables: MarketTables, shed_mw: Floats) -> Floats:
    """What each unit that needs no notice could have served, where that is worth more than a useless run costs."""
    series, worst_cost = tables.series, _worst_cost(tables)
    no_load_cost = abs(tables.no_load_cost(series)).max(axis=0)
    startable, holds_reserves = np.zeros(shed_mw.shape), tables.held_mw("generators", "up") > MW
    hours_known = np.arange(len(series), 0, -1) * series.hours if series.goes_on else np.inf
    for g, unit in enumerate(tables.case.generators):
        is_ever_out = (series.planned_out[:, g] > 0).any() or (series.in_service[:, g] < 1).any()
        if not unit.committable or unit.start_minutes != 0 or is_ever_out:
            continue
        first_mw, last_mw = switch_limits(unit, series.least_mw[:, g], series.minutes)
        served = np.min([first_mw, series.idle_mw[:, g], shed_mw[:, g]], axis=0)
        # It may have to come down to its stop limit, and then stay on until its next run.
        mw_an_hour = np.inf if unit.ramp_down is None else max(60 * unit.ramp_down, 1e-9)
        hours = (
            max(unit.min_up_hours, series.hours) + np.maximum(served - last_mw, 0) / mw_an_hour + unit.min_down_hours
        )
        hours = np.ceil(hours / series.hours) * series.hours
        hourly = np.maximum(served, series.least_mw[:, g].max()) * worst_cost[g] + no_load_cost[g]
        outlay = cost_of_start(unit, np.inf) + unit.stop_cost + hours * hourly
        is_useful = served * series.hours * tables.case.value_of_lost_load > outlay
        is_free = _has_rested(tables, g) & ~holds_reserves[:, g] & (hours <= hours_known)
        startable[:, g] = served * (is_useful & is_free)
    return startable


def _has_rested(tables: MarketTables, g: int) -> Mask:
    """By interval: whether the unit has been off for its minimum down time, and for one interval at least."""
    series, unit = tables.series, tables.case.generators[g]
    has_rested = np.zeros(len(series), dtype=bool)
    for spell in (spell for spell in spells(unit, series.online[:, g], series.hours) if not spell.is_online):
        hours_off = spell.hours_before_each_step(series.hours)
        has_rested[spell.first : spell.stop] = hours_off > max(unit.min_down_hours, series.hours) - HOURS
    return has_rested


def check_support(flows: PowerFlows, lost_mw: Floats, found: Findings) -> None:
    """At a pricing problem's prices, some choice of each resource's must balance. It loses `lost_mw` in resistance.

    A unit that nothing ties to other intervals or products follows its offers. Any other may be anywhere in its limits.
    """
    tables = flows.tables
    case, series, price = tables.case, tables.series, tables.net_of_charges(tables.lmp[:, tables.resource_bus])
    providers = {name for reserve in case.reserves for name in reserve.providers}
    fields = ("ramp_up", "ramp_down", "energy_limit_mwh", "start_minutes", "stop_mw")
    has_ties = [
        unit.name in providers or any(getattr(unit, key) is not None for key in fields) for unit in case.generators
    ]
    is_tied = has_ties | tables.weights.is_in_any[: len(case.generators)]
    bid = np.where([case.bids(load) for load in case.loads], series.load_bid, case.value_of_lost_load)
    ends = []
    for sign, tied_mw, storage_mw in (
        (-1, np.minimum(series.min_mw, 0), -series.charge_mw),
        (1, series.headroom_mw, series.discharge_mw),
    ):
        offered = series.min_mw
        for _, end, offer in tables.offer_blocks(series):
            is_taken = offer + series.price < tables.of("generators", price) + sign * PRICE
            offered = np.where(is_taken, np.clip(end, series.min_mw, series.max_mw), offered)
        served = np.where(bid > tables.of("loads", price) + sign * PRICE, series.load_mw, np.minimum(series.load_mw, 0))
        ends.append(np.hstack([np.where(is_tied, tied_mw, offered), storage_mw, -served]).sum(axis=1, keepdims=True))
    in_links = np.maximum(abs(series.link_min_mw), abs(series.link_max_mw)) @ tables.static("links", "loss_share")
    is_spilling = (tables.lmp < PRICE - case.surplus_penalty).any(axis=1)
    most_lost = np.where(is_spilling, np.inf, lost_mw + in_links)[:, None]
    found.at_most("the least net supply at these prices, against the losses", ends[0], most_lost, slack=FLOW_MW)
    is_forced = (abs(series.link_min_mw + series.link_max_mw) > series.link_max_mw - series.link_min_mw).any(
        axis=1, keepdims=True
    )
    found.at_least("the most net supply at these prices", np.where(is_forced, 0, ends[1]), 0, slack=FLOW_MW)
