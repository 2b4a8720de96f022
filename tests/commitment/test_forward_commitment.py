"""The forward market's commitment and its prices, by arithmetic and against published examples."""

import json

import pytest

from clearing import InputError
from clearing.commitment import search
from clearing.errors import OutOfTimeError
from clearing.importers.pglib_uc import import_pglib_uc
from tests.support.cases import clear, two_units, with_peaker
from tests.support.tables import assert_close, assert_verifies, column, mw, online, violations


def planned(results, name="P"):
    return online(results, name, "forward_commitment")


@pytest.mark.slow
@pytest.mark.parametrize("number", range(10))
def test_the_reference_cases(shared, cleared, number):
    row = json.loads((shared / "cases" / "commitment.json").read_text())[number]
    for rule in ("restricted", "convex-hull"):
        results = cleared(row["case"], pricing=rule, gap=0, forward_only=True)
        forward = results.summary["forward"]
        assert (forward["cost"], forward["loc"]) == pytest.approx((row["cost"], row[rule]["loc"]), abs=1e-3)
        assert_close(results.forward_prices["lmp"], row[rule]["lmp"], 1e-3)


@pytest.mark.parametrize(
    ("rule", "price", "make_whole", "loc"),
    [("restricted", 30, 600, 600), ("relaxed", 30 + 600 / 50, 240, 240), ("convex-hull", 30 + 600 / 50, 240, 240)],
)
def test_each_rule_prices_a_unit_that_is_partly_loaded(cleared, rule, price, make_whole, loc):
    results = cleared(with_peaker([130]), pricing=rule, forward_only=True)
    [row] = results.forward_settlement.filter(resource="P").drop("resource").rows()
    assert row == pytest.approx((30 * price, 30 * 30 + 600, -make_whole, loc, make_whole, 0, 0, 30))
    assert (results.summary["results"], results.summary["complete"], "prices" in results) == ([], True, False)


def test_the_convex_hull_is_tighter_than_the_relaxation_where_ramps_bind(cleared):
    peaker = {"min_mw": 10, "max_mw": 100, "ramp_up": 0.25, "ramp_down": 0.25, "no_load_cost": 900, "start_cost": 0}
    case = with_peaker([100, 110, 120, 135, 120, 100], peaker)
    case["generators"].append({"name": "Dear", "max_mw": 100, "price": 120})
    relaxed, hull = (cleared(case, pricing=rule, gap=0, forward_only=True) for rule in ("relaxed", "convex-hull"))
    assert hull.summary["forward"]["loc"] < relaxed.summary["forward"]["loc"] - 1


@pytest.mark.parametrize("rule", ["restricted", "relaxed", "convex-hull"])
@pytest.mark.parametrize("load", [0, 150])
def test_no_rule_has_a_penalty_in_a_price_without_its_violation(cleared, rule, load):
    [price] = cleared(with_peaker([load]), pricing=rule, forward_only=True).forward_prices["lmp"]
    # With the unit full, the other rules may give any of its average costs, from that at 50 MW to that at 20 MW.
    assert price == 0 if not load else price == 30 if rule == "restricted" else 42 - 1e-6 <= price <= 60 + 1e-6


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [0, 1, 0, 0, 1, 0]),
        ({"min_up_hours": 1.5, "start_cost": 0, "initial_hours": -1, "min_down_hours": 2}, [0, 1, 1, 1, 1, 0]),
        ({"min_down_hours": 3}, [0, 1, 1, 1, 1, 0]),
        ({"stop_cost": 600}, [0, 1, 1, 1, 1, 1]),
        ({"start_cost": [[0, 100], [2, 900]]}, None),
        ({"initial_hours": 1, "min_up_hours": 4}, [1, 1, 1, 1, 1, 0]),
    ],
)
def test_minimum_times_and_switching_costs(cleared, fields, expected):
    """An hour online that is not needed costs 100 + 20 × (30 − 10)."""
    results = cleared(with_peaker([50, 130, 50, 50, 130, 50], fields), gap=0)
    if expected:
        assert planned(results) == online(results) == expected
    else:  # one more hour online makes the second start a hot one
        assert results.summary["forward"]["cost"] == 4 * 500 + 2 * (1000 + 1000) + 500 + 900 + 100


def test_start_and_stop_limits_replace_the_ramp(cleared):
    peaker = {"ramp_up": 0.05, "ramp_down": 0.05, "start_mw": 40, "stop_mw": 25, "max_mw": 40, "price": 5}
    case = with_peaker([100] * 8, peaker | {"start_cost": 0, "no_load_cost": 0}, forecast={"P.online": [1] * 7 + [0]})
    assert_close(mw(cleared(case, gap=0), "P"), [40, 40, 37, 34, 31, 28, 25, 0])


def test_a_unit_stays_on_until_it_can_stop_unless_an_outage_ends_that(cleared):
    peaker = {"initial_mw": 50, "ramp_down": 0.2, "ramp_up": 1}
    assert_close(mw(cleared(with_peaker([60] * 4, peaker), gap=0), "P"), [38, 26, 20, 0])
    results = cleared(
        with_peaker([60] * 4, peaker | {"initial_hours": 1, "min_up_hours": 9}, forecast={"P.online": [1, 0, 1, 1]})
    )
    assert (planned(results), violations(results)) == ([1, 0, 0, 0], [(2, "ramp", "P", 50 - 12 - 20)])


def test_no_run_begins_that_a_planned_outage_would_cut_short(cleared):
    case = with_peaker([50, 110, 50, 50], {"min_up_hours": 3}, forecast={"P.online": [1, 1, 0, 1]})
    assert planned(cleared(case, gap=0)) == [0, 0, 0, 0]


def test_a_given_commitment_pays_for_its_starts_and_keeps_its_limits(cleared):
    unit = {"start_cost": [[0, 70], [2, 300]], "stop_cost": 5, "start_mw": 60, "initial_hours": -1}
    results = cleared(two_units([100] * 5, a=unit, forecast={"A.online": [1, 1, 0, 0, 1]}))
    assert_close(mw(results, "A"), [60, 100, 0, 0, 60])
    assert column(results.settlement, "cost", resource="A") == [220 * 10 + 70 + 5 + 300]
    assert "commitment" not in results


def test_a_case_with_no_committable_unit_has_a_forward_settlement_and_no_gap(cleared):
    results = cleared(two_units([150]), pricing="convex-hull", forward_only=True)
    assert results.forward_settlement["amount"].to_list() == [5000, 2500, -7500]
    assert [results.summary["forward"][key] for key in ("bound", "gap_percent", "loc")] == [3500, 0, 0]


@pytest.fixture
def pglib(shared):
    return import_pglib_uc(shared / "data" / "pglib-uc" / "rts_gmlc-2020-07-06.json", commit=True).case


@pytest.mark.slow
def test_a_pglib_instance_lies_in_its_bracket_and_repeats(pglib, tmp_path):
    first, second = (clear(pglib, forward_only=True, pricing=rule) for rule in ("restricted", "convex-hull"))
    forward = first.summary["forward"]
    assert (forward["penalty_cost"], first.summary["warnings"]) == (0, [])
    assert 3_722_378.32 <= forward["cost"] <= forward["bound"] / 0.995
    assert forward["bound"] <= 3_742_191.06
    assert first.forward_commitment.equals(second.forward_commitment)
    assert second.summary["forward"]["loc"] < forward["loc"] / 10
    assert_verifies(second, tmp_path / "day")


def knapsack():
    sizes = [31, 37, 41, 43, 47, 53, 59, 61]
    units = [{"name": f"G{mw}", "committable": True, "min_mw": mw, "max_mw": mw, "price": 10} for mw in sizes]
    return two_units([151.5]) | {"generators": [*units, {"name": "Dear", "max_mw": 200, "price": 900}]}


def test_a_search_that_meets_its_node_limit_clears_and_says_so(cleared):
    summary = cleared(knapsack(), gap=0, node_limit=1).summary
    [warning] = summary["warnings"]
    assert "met --node-limit at a gap of" in warning
    assert summary["forward"]["bound"] == pytest.approx(1515)
    assert cleared(knapsack(), gap=0).summary["forward"]["cost"] == pytest.approx(1510 + 450)


def test_a_search_that_runs_out_of_time_with_no_answer_still_clears(cleared, monkeypatch):
    def late(*_):
        raise OutOfTimeError("the solve met its time limit")

    monkeypatch.setattr(search.Search, "run", late)
    results = cleared(with_peaker([50, 130]))
    assert (planned(results), results.summary["forward"]["gap_percent"]) == ([0, 1], None)
    assert "met --solve-limit with no bound" in results.summary["warnings"][0]


@pytest.mark.parametrize(
    ("option", "value"), [("gap", -1), ("gap", float("nan")), ("pricing", "hull"), ("node_limit", 0)]
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}: "):
        clear(with_peaker([50]), **{option: value})
