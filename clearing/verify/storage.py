"""Storage: each unit against its own limits, and its best response."""

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.verify.findings import Findings
from clearing.verify.price_taker import PriceTaker
from clearing.verify.prices import PRICE
from clearing.verify.program import Program, Term
from clearing.verify.tables import MarketTables


def check_storage(tables: MarketTables, found: Findings) -> None:
    series, names, stored = tables.series, tables.names("storage"), tables.stored_mwh
    charge, discharge = tables.charge_and_discharge
    most, charge_efficiency, discharge_efficiency = (
        tables.static("storage", field) for field in ("capacity_mwh", "charge_efficiency", "discharge_efficiency")
    )
    found.at_most("charging above charge_mw", charge, series.charge_mw, names)
    found.at_most("discharging above discharge_mw", discharge, series.discharge_mw, names)
    share = charge / np.maximum(series.charge_mw, 1e-2) + discharge / np.maximum(series.discharge_mw, 1e-2)
    found.at_most("share of the interval spent charging and discharging", share, 1, names, slack=1e-4)
    if tables.format > 2:
        both = np.minimum(charge, discharge)
        found.at_most("charging while discharging, with no negative price", both * _is_one_way(tables, 0), 0, names)
    found.at_most("stored energy above capacity_mwh", stored, most, names)
    kept, floor = _kept_and_floor(tables)
    level, hours = tables.at_period_end(stored), series.hours * tables.steps
    found.at_least("stored energy below min_mwh", level, floor, names)
    without_inflow = kept + (charge * charge_efficiency - discharge / discharge_efficiency) * hours
    found.equal(
        "stored energy", level, np.clip(level, without_inflow, without_inflow + series.inflow_mw * hours), names
    )
    gains = stored - tables.previous("storage", "stored_mwh", stored)
    found.equal("stored energy's change within a period", gains, tables.at_period_end(gains), names)
    missed = np.maximum(tables.static("storage", "final_mwh", 0) - stored, 0) * series.ends_day
    missed[:-1] = 0
    reported = tables.reported("missed_target", names)
    found.equal("MWh short of final_mwh, against what violations reports", missed, reported, names)

    net = discharge - charge
    for way, headroom, energy in (
        ("up", series.discharge_mw - net, (level - floor) * discharge_efficiency),
        ("down", series.charge_mw + net, (most - level) / charge_efficiency),
    ):
        if tables.case.reserves:
            found.at_most(f"{way} reserve above headroom", tables.held_mw("storage", way), headroom, names)
            found.at_most(f"{way} reserve above stored energy", tables.held_mwh("storage", way), energy, names)


def _is_one_way(tables: MarketTables, least_price: float) -> Mask:
    """(intervals, storage units): where each may not charge and discharge at once."""
    lmp = tables.of("storage", tables.lmp[:, tables.resource_bus])
    return np.asarray((tables.static("storage", "one_way") > 0) | (lmp >= least_price))


def _retention(tables: MarketTables) -> Floats:
    """The share of stored energy that outlasts one period."""
    return np.maximum((1 - tables.static("storage", "self_discharge")) ** (tables.series.hours * tables.steps), 1e-6)


def _kept_and_floor(tables: MarketTables) -> tuple[Floats, Floats]:
    """What each period retains of the energy before it; and `min_mwh`, or as near as the period can come to that."""
    series, ends = tables.series, tables.stored_mwh[tables.steps - 1 :: tables.steps]
    kept = _retention(tables) * tables.previous("storage", "stored_mwh", ends).repeat(tables.steps, axis=0)
    most_mw = series.charge_mw * tables.static("storage", "charge_efficiency") + series.inflow_mw
    return kept, np.minimum(tables.static("storage", "min_mwh"), kept + most_mw * series.hours * tables.steps)


def storage_response(taker: PriceTaker, program: Program, index: int) -> float:
    s = index - taker.case.among_resources("storage").start
    series, unit, hours = taker.series, taker.case.storage[s], taker.series.hours
    most_in, most_out = series.charge_mw[:, s], series.discharge_mw[:, s]
    charge = program.variable(0, most_in, series.bid_price[:, s] - taker.charge_price[:, index])
    discharge = program.variable(0, most_out, taker.price[:, index] - series.offer_price[:, s])
    program.output = [(discharge, 1), (charge, -1)]
    floor = _kept_and_floor(taker.tables)[1][:: taker.tables.steps, s]
    stored = program.variable(
        floor, unit.capacity_mwh, unit.end_value * series.ends_day[:, 0] / hours - taker.stored_charge[:, index]
    )
    shares = [(mw, 1 / np.where(most > 0, most, np.inf)) for mw, most in ((charge, most_in), (discharge, most_out))]
    program.within(0, [*shares], 1)
    if taker.tables.format > 2:
        _add_ways(taker, program, index, (charge, discharge))
    spent: list[Term] = [(charge, -hours * unit.charge_efficiency), (discharge, hours / unit.discharge_efficiency)]
    retention, (earlier, minus_one) = _retention(taker.tables)[s], program.earlier(stored)
    given = retention * taker.jumps("storage")[:, s]
    balance: list[Term] = [(stored, 1), (earlier, np.multiply(retention, minus_one)), *spent]
    program.within(given, balance, given + series.inflow_mw[:, s] * hours)
    taker.hand_on(program, [(stored, 1)], taker.tables.stored_mwh[-1, s])
    if unit.final_mwh is not None:
        missed_mwh = taker.reported("missed_target")[:, index]
        if taker.may_miss:
            missed = program.variable(0, np.inf, -taker.case.target_penalty / hours)
        else:
            missed = program.variable(missed_mwh, missed_mwh)
        program.within(np.where(series.ends_day[:, 0] > 0, unit.final_mwh, 0), [(stored, 1), (missed, 1)], np.inf)
    for way, sign, use in (("up", 1, -1 / unit.discharge_efficiency), ("down", -1, unit.charge_efficiency)):
        if awards := taker.awards(program, index, way):
            net: list[Term] = [(discharge, 1), (charge, -1), *((award, sign) for award, _ in awards)]
            program.within(-most_in, net, most_out)
            energy = [(stored, 1), *taker.sustained(awards, use)]
            program.within(floor, energy, unit.capacity_mwh)
    return 0.0


def _add_ways(taker: PriceTaker, program: Program, index: int, ways: tuple[Ints, Ints]) -> None:
    """A switch between charging and discharging, wherever doing both is forbidden and could pay."""
    tables, series, s = taker.tables, taker.series, index - taker.case.among_resources("storage").start
    unit, (charge, discharge), most_in, most_out = (
        taker.case.storage[s],
        ways,
        series.charge_mw[:, s],
        series.discharge_mw[:, s],
    )
    if index in taker.held:
        for way, used in zip(ways, tables.charge_and_discharge, strict=True):
            program.within(0, [(way, 1)], np.where(used[:: tables.steps, s] > 0, np.inf, 0))
        return
    round_trip = unit.charge_efficiency * unit.discharge_efficiency
    margin = round_trip * (taker.price[:, index] - series.offer_price[:, s]) + series.bid_price[:, s]
    could_pay = margin > taker.charge_price[:, index] + 1e-6
    could_pay |= bool(unit.end_value < 0 or taker.stored_charge[:, index].any())
    for prices in taker.reserve_prices:
        could_pay |= prices[:, index] > 1e-6
    can_burn = (round_trip < 1) | (series.offer_price[:, s] != series.bid_price[:, s])
    is_switched = could_pay & can_burn & _is_one_way(tables, -PRICE)[:: tables.steps, s]
    if is_switched.any():
        charges = program.variable(0, is_switched, is_integer=True)
        program.within(-np.inf, [(charge, 1), (charges, -most_in)], most_in * ~is_switched)
        program.within(-np.inf, [(discharge, 1), (charges, most_out)], most_out)


def may_be_held_to_one_way(tables: MarketTables) -> Mask:
    """By resource: the storage units that a market can have had cause to forbid doing both."""
    series, providers = tables.series, {name for reserve in tables.case.reserves for name in reserve.providers}
    lmp = tables.of("storage", tables.lmp[:, tables.resource_bus])
    is_tempted = ((lmp < PRICE) | (series.bid_price > 0) | (series.offer_price < 0)).any(axis=0)
    is_tempted |= (tables.static("storage", "end_value") < 0) | tables.weights.is_in_any[
        tables.case.among_resources("storage")
    ]
    may_be_held = np.zeros(len(tables.case.accounts), dtype=bool)
    may_be_held[tables.case.among_resources("storage")] = is_tempted | np.isin(tables.names("storage"), list(providers))
    return may_be_held & (tables.format > 2)
