"""LOC, worked out again. In the forward market it must be 0, which with the checks of prices proves an optimum."""

from collections.abc import Collection
from contextlib import nullcontext

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.resources.time_series import TimeSeries
from clearing.verify.constraints import variables_loc
from clearing.verify.findings import Findings
from clearing.verify.generators import generator_response
from clearing.verify.loads import loads_loc
from clearing.verify.money import by_account, costs, end_values, energy_prices, revenues
from clearing.verify.price_taker import PriceTaker
from clearing.verify.program import Program
from clearing.verify.quiet import without_native_output
from clearing.verify.sample import Sample
from clearing.verify.self_commitment import has_no_conflict, self_committed_response
from clearing.verify.storage import storage_response
from clearing.verify.tables import MarketTables
from clearing.words import counted

ROUNDING = 1e-8  # MW or MWh; the tables have nine decimals
OVERHEAD_INTERVALS = 100  # setting an LP up takes as long as solving this many intervals
MILP_WORK = 4  # times an LP's


def check_loc(
    tables: MarketTables, stated: Floats | None, sample: Sample, found: Findings, held: Collection[int] = ()
) -> None:
    """With each unit's commitment as it is. `stated`: each account's LOC, with NaN for those to leave out.

    Without it, the prices are the forward dispatch's own duals, with the `held` storage units' ways as they are.
    """
    taker, case = PriceTaker(tables, may_miss=stated is None, held=held), tables.case
    stated = np.zeros(len(case.accounts)) if stated is None else stated
    linked, wanted = _needs_program(taker), np.flatnonzero(~np.isnan(stated))
    chosen = _sampled(np.intersect1d(linked, wanted), stated, sample, len(taker.series) + OVERHEAD_INTERVALS)
    simple = np.setdiff1d(wanted[wanted < len(case.generators)], linked)
    loc = _loc(taker, np.append(simple, chosen))

    checked = np.flatnonzero(~np.isnan(loc + stated))
    names = np.array(case.accounts, dtype=object)[checked].tolist()
    what = "loc, which an optimum does not leave" if taker.may_miss else f"{tables.prefix}settlement: loc"
    value, due = (loc, stated) if taker.may_miss else (stated, loc)
    found.equal(what, value[checked], due[checked], names, _tolerance(taker)[checked])
    found.responses += len(checked)
    found.responses_skipped += len(wanted) - len(checked)


def check_self_commitment(
    tables: MarketTables, stated: Floats, forecast: TimeSeries, sample: Sample, found: Findings
) -> None:
    """The committable units' LOC in the forward market. `forecast` is by period, with no unit committed."""
    taker, units = PriceTaker(tables, may_miss=True), np.flatnonzero(tables.static("generators", "committable"))
    plain = units[[has_no_conflict(taker, g) for g in units.tolist()]]
    chosen = _sampled(plain, stated, sample, MILP_WORK * (len(taker.series) + OVERHEAD_INTERVALS))
    best = np.empty(len(chosen))
    for place, g in enumerate(chosen.tolist()):
        program = Program(len(taker.series))
        self_committed_response(taker, program, g, (forecast.min_mw[:, g], forecast.max_mw[:, g]))
        with without_native_output():
            best[place] = program.most_profit() * taker.series.hours
    names = [tables.case.generators[g].name for g in chosen]
    slack = _tolerance(taker)[chosen] + 1e-6 * abs(best)
    found.equal("forward_settlement: loc", stated[chosen], best - _earned(taker)[chosen], names, slack)
    found.responses += len(chosen)
    found.responses_skipped += len(plain) - len(chosen)
    if len(plain) < len(units):
        found.unchecked.append(
            f"the forward LOC of {counted(len(units) - len(plain), 'unit')} whose rules may give way to an outage or a "
            "limit"
        )


def _sampled(resources: Ints, stated: Floats, sample: Sample, work_each: float) -> Ints:
    """The largest first, and the rest drawn."""
    return sample.drawn(
        resources[np.lexsort((sample.draws.random(len(resources)), -stated[resources].round(2)))], work_each
    )


def _needs_program(taker: PriceTaker) -> Ints:
    """The resources whose intervals or products depend on each other. The rest take a line of arithmetic."""
    providers = {name for reserve in taker.case.reserves for name in reserve.providers}
    is_linked = [
        unit.name in providers or (unit.ramp_up, unit.ramp_down, unit.energy_limit_mwh) != (None, None, None)
        for unit in taker.case.generators
    ]
    return np.flatnonzero(is_linked + [True] * len(taker.case.storage))


def _loc(taker: PriceTaker, resources: Ints) -> Floats:
    """By account; NaN for a generator or a storage unit that is not among `resources`."""
    generators, best = len(taker.case.generators), np.full(len(taker.case.accounts), np.nan)
    for index in resources.tolist():
        program = Program(len(taker.series))
        fixed = (generator_response if index < generators else storage_response)(taker, program, index)
        # The dispatch is one of the choices, unless another check fails too.
        with without_native_output() if program.has_integers else nullcontext():
            profit = program.most_profit()
        best[index] = np.nan_to_num(profit + fixed, nan=-np.inf, neginf=-np.inf) * taker.series.hours
    loc = best - _earned(taker)
    loads = taker.case.among_resources("loads")
    loc[loads] = loads_loc(taker.tables, taker.tables.net_of_charges(energy_prices(taker.tables)[0])[:, loads])
    loc[loads.stop :] = np.pad(variables_loc(taker.tables), (0, len(loc) - loads.stop - len(taker.case.variables)))
    return np.asarray(loc)


def _tolerance(taker: PriceTaker) -> Floats:
    """By account, in $: what prices that are off by the solver's tolerance could earn it."""
    series = taker.series
    size = np.hstack(
        [abs(series.max_mw) + abs(series.min_mw), series.charge_mw + series.discharge_mw, abs(series.load_mw)]
    )
    prices = abs(taker.price) + sum(map(abs, taker.reserve_prices))
    penalties = 10 * taker.case.value_of_lost_load + taker.case.target_penalty
    by_resource = (2e-6 * size + 1e-6 * prices).sum(axis=0)
    if taker.case.variables:
        widths = np.where(np.isfinite(series.variable_max), series.variable_max, 0) - series.variable_min
        by_resource = np.append(
            by_resource, 2e-6 * (abs(widths) + taker.tables.variables[:: taker.tables.steps]).sum(axis=0)
        )
    return np.asarray(1e-3 + penalties * ROUNDING + series.hours * by_account(taker.tables, by_resource))


def _earned(taker: PriceTaker) -> Floats:
    earned, case = revenues(taker.tables) - costs(taker.tables), taker.case
    earned[case.among_resources("storage")] += end_values(taker.tables)
    if taker.may_miss:
        paid = taker.reported("energy_limit") * 10 * case.value_of_lost_load
        earned -= by_account(taker.tables, (paid + taker.reported("missed_target") * case.target_penalty).sum(axis=0))
    return earned
