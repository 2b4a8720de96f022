"""A replan comes only where it can help."""

from unittest import mock

import pytest
from hypothesis import given

from clearing import load_case
from clearing.lp.highs import SolverClock
from clearing.lp.solver import solve
from clearing.market import planning, problems
from clearing.model.market import Market
from tests.support.cases import battery, clear, random_case, seeds, spin, two_units
from tests.support.examples import draws
from tests.support.tables import assert_close, assert_verifies, mw, violations


def replans(results):
    return results.summary["results"][0]["replans"]


@pytest.mark.parametrize("window", [1, 2, 4])
@pytest.mark.parametrize(
    ("changes", "load", "shed"),
    [
        ({}, 230, 30),
        ({"a": {"ramp_up": 0.1, "initial_mw": 100, "max_mw": 300, "price": 50}}, 500, None),
        ({"storage": [battery(charge_mw=0)]}, 230, 30),
    ],
)
def test_a_shortage_that_no_plan_avoids_is_priced_without_a_replan(cleared, changes, load, shed, window):
    results = cleared(two_units([150] * 4, actual={"Town.mw": [load, 150, 150, 150]}, **changes), window=window)
    assert violations(results) == [(1, "unserved", "Town", shed or load - 100 - 106)]
    assert (replans(results), results.prices["lmp"][0]) == (0, 10_000)


def test_a_lasting_reserve_shortage_is_no_reason_to_replan(cleared):
    case = two_units([50] * 6, a={"ramp_up": 1}, reserves=[spin(5, ["A"])], actual={"spin.requirement_mw": [25] * 6})
    results = cleared(case, window=2)
    assert replans(results) == 0
    assert_close(results.reserves["price"], 700)


def test_a_shortage_that_a_new_plan_lessens_still_replans(cleared):
    unit = battery(initial_mwh=10, final_mwh=10, offer_price=1)
    results = cleared(two_units([90] * 3, storage=[unit], actual={"Town.mw": [230, 90, 90]}), window=1)
    assert (replans(results), violations(results)) == (1, [(1, "unserved", "Town", 30 - 10)])


def test_energy_that_a_later_shortage_needs_as_much_is_no_reason_to_replan(cleared):
    unit = battery(initial_mwh=10, capacity_mwh=20, charge_mw=0, discharge_mw=20)
    case = two_units([90, 90, 230], storage=[unit], actual={"Town.mw": [230, 90, 230]})
    results = cleared(case, window=1)
    assert (replans(results), results.summary["results"][0]["unserved_mwh"]) == (0, 30 + 20)


def test_wind_that_stays_below_its_forecast_is_bridged(cleared):
    """The guide has A at 20 MW in every interval, and 60 is four ramps from there."""
    series = {"forecast": {"B.max_mw": [80] * 24}, "actual": {"B.max_mw": [40] * 12 + [80] * 12, "B.price": [0] * 24}}
    case = two_units([100] * 24, a={"ramp_up": 2, "ramp_down": 2}, interval_minutes=5, **series)
    case["generators"][1]["price"] = 0
    results = cleared(case, window=2)
    assert (replans(results), violations(results)) == (0, [])
    assert_close(mw(results, "A"), [60] * 12 + [50, 40, 30] + [20] * 9)


def test_a_unit_that_stays_tripped_is_no_reason_to_replan_every_window(cleared):
    unit = {"ramp_up": 0.1, "ramp_down": 0.1, "initial_mw": 90}
    results = cleared(two_units([90] * 6, a=unit, actual={"A.max_mw": [100] + [0] * 5}), window=1)
    assert (replans(results), violations(results)) == (0, [(2, "ramp", "A", 90 - 6)])


def test_a_replan_in_spans_counts_no_time_that_the_day_does_not_have():
    """The battery would rather charge late, and a replan in mid-period ends with a period that is cut short."""
    case = two_units([150] * 6, storage=[battery(capacity_mwh=30, final_mwh=30)], forward_minutes=60)
    case |= {"interval_minutes": 15, "intervals": 24}
    case["forecast"]["B.offer_adder"] = [5, 4, 3, 2, 1, 0]
    [result] = clear(case, window=1, guide="spans", replan_every=135).summary["results"]
    assert (result["replans"], result["missed_target_mwh"]) == (2, 0)


def test_a_span_that_is_a_rounding_error_short_of_its_energy_is_still_solved_as_a_span(monkeypatch):
    """The battery must charge flat out all day, and the coarse schedule asks for a hair more than that gives."""
    storage = [battery(charge_mw=10, capacity_mwh=100, initial_mwh=0, final_mwh=60)]
    case = two_units([150] * 6, storage=storage, forward_minutes=60) | {"interval_minutes": 15, "intervals": 24}
    market, clock = Market(load_case(case)), SolverClock()
    span = problems.whole_day(market, market.forecast)
    coarse = planning.clear_coarse(span, market.forecast, 4, None, clock)
    coarse.x[:, market.stage.states.matrix[market.levels].indices] += 9e-7
    lengths, start = [], planning.refined(market, coarse, 4, 24)
    monkeypatch.setattr(planning, "solve", lambda span, *rest: lengths.append(len(span)) or solve(span, *rest))
    found = planning.clear_in_spans(span, market.forecast, planning.Coarse(coarse, 4), start, clock)
    assert max(lengths) == 12
    assert market.stored_mwh(market.states(found.x))[-1, 0] == pytest.approx(60)


@pytest.mark.parametrize("minutes", [5, 20, 30])
def test_a_span_prepares_for_a_ramp_that_lies_beyond_its_end(minutes):
    """A needs five hours to rise for the peak in hours 6 to 8. A span that saw only its three would cost far more.

    What is left comes from the hourly schedule, which lets A rise within the peak's first hour.
    """
    slow = {"ramp_up": 1 / 3, "ramp_down": 1 / 3, "price": 20}
    case = two_units([100] * 5 + [200] * 3, a=slow, forward_minutes=60)
    case["generators"][1]["price"] = 500
    case["generators"].append({"name": "Cheap", "max_mw": 100, "price": 10})
    case |= {"interval_minutes": minutes, "intervals": 8 * 60 // minutes}
    exact, spans = (clear(case, window=1, guide=choice).summary["results"][0] for choice in ("exact", "spans"))
    assert spans["cost"] == pytest.approx(exact["cost"], rel=0.15)


@given(seeds)
def test_a_start_from_each_step_alone_changes_no_forward_cost(seed):
    case = random_case(seed, rough=True)
    usual = clear(case, forward_only=True).summary["forward"]
    with mock.patch.object(planning, "LARGE_GRID", 0):
        stepped = clear(case, forward_only=True).summary["forward"]
    assert stepped["cost"] + stepped["penalty_cost"] == pytest.approx(usual["cost"] + usual["penalty_cost"], abs=1e-4)


@draws(10)
@given(seeds)
def test_a_guide_in_spans_by_way_of_longer_steps_verifies(tmp_path_factory, seed):
    case = random_case(seed, rough=True, intervals=30) | {"interval_minutes": 10, "forward_minutes": 60}
    assert_verifies(clear(case, window=2, guide="spans"), tmp_path_factory.mktemp("spans"))
