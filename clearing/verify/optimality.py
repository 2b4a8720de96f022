"""LOC, worked out again. In the forward market it must be 0, which with the checks of prices proves an optimum."""

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.verify.findings import Findings
from clearing.verify.generators import generator_response
from clearing.verify.loads import loads_loc
from clearing.verify.money import costs, energy_prices
from clearing.verify.price_taker import PriceTaker
from clearing.verify.program import Program
from clearing.verify.sample import Sample
from clearing.verify.storage import storage_response
from clearing.verify.tables import MarketTables

ROUNDING = 1e-8  # MW or MWh; the tables have nine decimals
OVERHEAD_INTERVALS = 100  # setting an LP up takes as long as solving this many intervals


def check_loc(tables: MarketTables, stated: Floats, sample: Sample, found: Findings) -> None:
    """`stated`: each resource's LOC. A sample takes the largest first, and draws the rest."""
    taker, case = PriceTaker(tables), tables.case
    linked = _needs_program(taker)
    ranked = linked[np.lexsort((sample.draws.random(len(linked)), -stated[linked].round(2)))]
    chosen = sample.drawn(ranked, len(taker.day) + OVERHEAD_INTERVALS)
    simple = np.setdiff1d(np.arange(len(case.generators)), linked)
    loc = _loc(taker, np.append(simple, chosen))

    checked = np.flatnonzero(~np.isnan(loc))
    names = np.array(tables.names("resources"), dtype=object)[checked].tolist()
    what = "loc, which an optimum does not leave" if taker.is_forward else "settlement: loc"
    value, due = (loc, stated) if taker.is_forward else (stated, loc)
    found.equal(what, value[checked], due[checked], names, _tolerance(taker)[checked])
    found.responses += len(checked)
    found.responses_skipped += len(loc) - len(checked)


def _needs_program(taker: PriceTaker) -> Ints:
    """The resources whose intervals or products depend on each other. The rest take a line of arithmetic."""
    providers = {name for reserve in taker.case.reserves for name in reserve.providers}
    is_linked = [
        unit.name in providers or (unit.ramp_up, unit.ramp_down, unit.energy_limit_mwh) != (None, None, None)
        for unit in taker.case.generators
    ]
    return np.flatnonzero(is_linked + [True] * len(taker.case.storage))


def _loc(taker: PriceTaker, resources: Ints) -> Floats:
    """Per resource of the case; NaN for a generator or a storage unit that is not among `resources`."""
    generators, best = len(taker.case.generators), np.full(len(taker.case.resources), np.nan)
    for index in resources.tolist():
        program = Program(len(taker.day))
        fixed = (generator_response if index < generators else storage_response)(taker, program, index)
        # The dispatch is one of the choices, unless another check fails too.
        best[index] = np.nan_to_num(program.most_profit() + fixed, nan=-np.inf, neginf=-np.inf) * taker.day.hours
    loc = best - _earned(taker)
    loads = taker.case.among_resources("loads")
    loc[loads] = loads_loc(taker.tables, energy_prices(taker.tables)[0][:, loads])
    return np.asarray(loc)


def _tolerance(taker: PriceTaker) -> Floats:
    """Per resource, in $: what prices that are off by the solver's tolerance could earn it."""
    day = taker.day
    size = np.hstack([abs(day.max_mw) + abs(day.min_mw), day.charge_mw + day.discharge_mw, abs(day.load_mw)])
    prices = abs(taker.price) + sum(map(abs, taker.reserve_prices))
    penalties = 10 * taker.case.value_of_lost_load + taker.case.target_penalty
    return np.asarray(1e-3 + penalties * ROUNDING + day.hours * (2e-6 * size + 1e-6 * prices).sum(axis=0))


def _earned(taker: PriceTaker) -> Floats:
    tables, case = taker.tables, taker.case
    price, charge_price = energy_prices(tables)
    rates = tables.mw * price
    tables.of("storage", rates)[:] -= tables.charge_and_discharge[0] * tables.of("storage", charge_price - price)
    for reserve in case.reserves:
        rates += tables.reserve(reserve.name, "mw") * tables.reserve(reserve.name, "price")
    earned = rates.sum(axis=0) * tables.day.hours - costs(tables)
    if taker.is_forward:
        paid = taker.reported("energy_limit") * 10 * case.value_of_lost_load
        earned -= (paid + taker.reported("missed_target") * case.target_penalty).sum(axis=0)
    return np.asarray(earned)
