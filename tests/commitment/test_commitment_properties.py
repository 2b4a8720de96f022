"""Commitment and its prices, on drawn markets."""

import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from clearing import load_case
from clearing.market import committing
from clearing.run.options import METHOD_NAMES
from tests.support.cases import clear, seeds, windows
from tests.support.examples import fewer
from tests.support.fleets import one_bus_fleet, one_bus_fleets, rough_fleet, rough_fleets
from tests.support.grids import grid_case
from tests.support.oracle import Oracle
from tests.support.sequences import EverySequence
from tests.support.tables import assert_close, assert_verifies, column

RULES = ("restricted", "relaxed", "convex-hull")
rules = st.sampled_from(RULES)


def objective(totals):
    return totals["cost"] + totals["penalty_cost"]


def prices_of(results, case):
    prices = {"energy": results.forward_prices["lmp"].to_numpy()}
    for reserve in (reserve for reserve in case["reserves"] if reserve["providers"]):
        where = {"product": reserve["name"], "resource": reserve["providers"][0]}
        prices[reserve["name"]] = column(results.forward_reserves, "price", **where)
    return prices


@given(one_bus_fleets, rules)
@example(case=one_bus_fleet(5237), rule="restricted")  # SciPy's presolve finds no response for a unit of this one
@example(case=one_bus_fleet(747), rule="restricted")  # and without presolve, it misses the best one here
def test_the_cost_and_the_loc_equal_those_of_a_solver_that_lists_every_sequence(tmp_path, case, rule):
    results = clear(case, gap=0, pricing=rule, forward_only=True)
    forward = results.summary["forward"]
    assert objective(forward) == pytest.approx(EverySequence(case).least_cost(), abs=1e-3)
    assert forward["bound"] == pytest.approx(objective(forward), abs=1e-2)
    most_profit = -EverySequence(case, prices_of(results, case)).least_cost()
    profit = results.forward_settlement.filter(pl.col("resource") != "Town")["profit"].sum()
    assert forward["loc"] == pytest.approx(most_profit - profit, abs=1e-3)
    assert_verifies(results, tmp_path / "day")


@given(one_bus_fleets)
def test_the_convex_hull_leaves_the_duality_gap_as_loc_and_no_rule_leaves_less(case):
    """Violations and awards beyond a requirement would take a share of that gap."""
    case = case | {"reserves": []}
    case["generators"][-1]["max_mw"] = 200
    totals = {rule: clear(case, gap=0, pricing=rule, forward_only=True) for rule in RULES}
    assume(all(each.summary["forward"]["penalty_cost"] == 0 for each in totals.values()))
    assume(all(each.forward_prices["lmp"].min() > -500 for each in totals.values()))
    loc, listed = {rule: each.summary["forward"]["loc"] for rule, each in totals.items()}, EverySequence(case)
    assert loc["convex-hull"] == pytest.approx(listed.least_cost() - listed.least_cost(is_integer=False), abs=1e-3)
    assert loc["convex-hull"] <= min(loc.values()) + 1e-3


@given(one_bus_fleets, st.sampled_from([0, 2, 20]))
def test_the_bound_holds_when_most_units_are_held(monkeypatch, case, gap):
    monkeypatch.setattr(committing, "ALL_FREE_UP_TO", 0)
    forward, least = clear(case, gap=gap, forward_only=True).summary["forward"], EverySequence(case).least_cost()
    assert forward["bound"] - 1e-3 <= least <= objective(forward) + 1e-3
    assert forward["gap_percent"] <= gap + 1e-3


@fewer
@given(seeds, st.booleans())
def test_on_a_real_grid_the_commitment_is_the_best_of_all(seed, losses):
    case = grid_case(seed, losses)
    assume(case["intervals"] == 2)
    case["offers"], units = [], [unit for unit in case["generators"] if unit["name"] in ("g0", "g1")]
    for unit in units:
        unit |= {"min_mw": unit["max_mw"] / 2, "no_load_cost": 900}
        for field in ("ramp_up", "ramp_down", "initial_mw", "energy_limit_mwh"):
            unit.pop(field, None)
    costs = []
    for states in itertools.product(itertools.product([0, 1], repeat=2), repeat=len(units)):
        online = {f"{unit['name']}.online": list(own) for unit, own in zip(units, states, strict=True)}
        oracle = Oracle(load_case(case | {"forecast": case["forecast"] | online}))
        costs.append((oracle.optimum() + 900 * np.sum(states) * case["interval_minutes"] / 60, oracle.burns))
    least, burns = min(costs)
    assume(not burns)
    for unit in units:
        unit["committable"] = True
    forward = clear(case, gap=0, forward_only=True).summary["forward"]
    assert objective(forward) == pytest.approx(least, rel=1e-5, abs=1e-2)


@given(one_bus_fleets, windows)
@example(one_bus_fleet(120185), 1)  # two offers could set the price, and the relaxation picks one
def test_a_perfect_forecast_repeats_the_forward_market(case, window):
    results = clear(case, gap=0, window=window)
    assert results.commitment["online"].to_list() == results.forward_commitment["online"].to_list()
    assert_close(results.dispatch["mw"], results.forward_dispatch["mw"], 1e-5)
    assert_close(results.prices["lmp"], results.forward_prices["lmp"], 1e-5)


@pytest.mark.slow
@fewer
@given(rough_fleets, windows, rules, st.lists(st.sampled_from(METHOD_NAMES), min_size=2, max_size=2, unique=True))
@example(case=rough_fleet(43771), window=1, rule="restricted", methods=["tlmp"])  # a stop is called off
@example(case=rough_fleet(900082), window=1, rule="restricted", methods=["myopic"])  # so is an outage
def test_any_valid_case_clears_and_verifies_and_tlmp_leaves_no_loc(tmp_path, case, window, rule, methods):
    results = clear(case, method=methods, window=window, pricing=rule, yardstick=True, gap=0)
    assert_verifies(results, tmp_path / "day")
    assert_close(results.settlement.filter(pl.col("method").str.ends_with("tlmp"))["loc"], 0, 1e-2)
    if "forward_minutes" not in case and not case.get("losses"):
        for result in results.summary["results"]:
            assert objective(result) >= objective(results.summary["perfect_information"][0]) - 1e-2
