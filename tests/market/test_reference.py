"""Known answers: the paper's Case A, the shared cases, and the TLMP example."""

import json

import numpy as np
import polars as pl
import pytest

from clearing import clear_day, load_case
from clearing.lp import highs
from tests.support.cases import clear
from tests.support.tables import assert_close, assert_verifies, column

CASE_A_PRICES = [10, 63, 63, 100, 100, 63, 63, 100]


def document(shared, name):
    return json.loads((shared / "cases" / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("source", "cost"), [("paper-a-perfect", 19_301), ("paper-a-imperfect", 18_518), ("paper-a", 18_518)]
)
def test_case_a(request, source, cost):
    path = source if source == "paper-a" else request.getfixturevalue("shared") / "cases" / f"{source}.json"
    results = clear_day(load_case(path), window=3)
    assert results.summary["forward"]["cost"] == pytest.approx(19_301)
    assert results.summary["results"][0]["cost"] == pytest.approx(cost)
    assert_close(results.forward_prices["lmp"], CASE_A_PRICES)
    assert_close(results.prices["lmp"], CASE_A_PRICES)
    assert_close(results.settlement["loc"], 0)
    assert_close(column(results.forward_dispatch, "mw", resource="ESR")[[0, 7]], [-6, 12])
    assert_close(
        column(results.opportunity_costs, "opportunity_cost", resource="ESR")[3:7], [100 - 9, 100 - 9, 63 - 5, 63 - 5]
    )


def test_case_a_under_the_rival_methods():
    case = load_case("paper-a").model_copy(update={"actual": {}})
    results = clear_day(case, method=["myopic", "first-only"], window=3).summary["results"]
    assert [(r["window"], r["cost"]) for r in results] == [(1, pytest.approx(20_753)), (3, pytest.approx(19_325))]


@pytest.mark.parametrize("number", range(17))
def test_small_cases(shared, tmp_path, number):
    entries = document(shared, "small")
    assert len(entries) == 17
    results = clear(entries[number]["case"], window=entries[number]["window"])
    summary = results.summary["results"][0]
    for name, expected in entries[number]["expect"].items():
        if isinstance(expected, dict):
            table, label = (results.prices, "bus") if name == "lmp" else (results.dispatch, "resource")
            for element, values in expected.items():
                assert_close(column(table, name, **{label: element}), values)
        else:
            assert_close(summary["loc"]["total"] if name == "loc" else summary[name], expected)
    assert_verifies(results, tmp_path / "day")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["isone-8zone", "rts-gmlc-0715"])
def test_real_cases_match_the_independent_solver(shared, name):
    expected = document(shared, "expected")[name]
    results = clear(document(shared, name), window=1, yardstick=True)
    assert results.summary["forward"]["cost"] == pytest.approx(expected["forward_cost"], rel=1e-6)
    assert results.summary["perfect_information"][0]["cost"] == pytest.approx(
        expected["perfect_information_cost"], rel=1e-6
    )
    for bus, prices in expected["forward_lmp"].items():
        assert_close(column(results.forward_prices, "lmp", bus=bus), prices, 0.001)


@pytest.mark.slow
@pytest.mark.parametrize("window", [1, 3, 12])
@pytest.mark.parametrize("name", ["isone-8zone", "rts-gmlc-0715"])
def test_with_no_actuals_real_time_repeats_the_forward_market(shared, name, window):
    results = clear(document(shared, name) | {"actual": {}}, window=window)
    assert_close(results.dispatch["mw"], results.forward_dispatch["mw"])
    assert_close(results.prices["lmp"], results.forward_prices["lmp"])
    assert_close(results.settlement["loc"], 0, 1e-4)
    assert results.ledger.filter(pl.col("cleared_at") > 0).is_empty()


def test_the_tlmp_example_of_guo_chen_and_tong():
    generators = [
        {"name": "G1", "max_mw": 500, "price": 25, "ramp_up": 500 / 60, "ramp_down": 500 / 60, "initial_mw": 450},
        {"name": "G2", "max_mw": 500, "price": 30, "ramp_up": 50 / 60, "ramp_down": 50 / 60, "initial_mw": 50},
    ]
    # The third load is a hair lower, to make the prices unique; so is MOST's.
    case = {"interval_minutes": 60, "intervals": 3, "generators": generators, "loads": [{"name": "D"}]}
    results = clear(case | {"forecast": {"D.mw": [420, 590, 589.999]}}, method="tlmp", window=3)
    assert_close(column(results.dispatch, "mw", resource="G1"), [380, 500, 500], 0.01)
    assert_close(column(results.dispatch, "mw", resource="G2"), [40, 90, 90], 0.01)
    assert_close(results.forward_prices["lmp"], [25, 35, 30])
    assert_close(results.prices["lmp"], [25, 35, 30])
    assert_close(column(results.resource_prices, "price", resource="G2"), [30, 30, 30])


@pytest.mark.slow
def test_the_synthetic_example_shows_what_it_claims():
    case = load_case("duck-day")
    results = clear_day(case, window=1)
    net_load = sum(
        -column(results.forward_dispatch, "mw", resource=name)
        for name in ("City Load", "Port Load", "Plain Load", "Desert Solar", "Rooftops")
    )
    assert (case.intervals, "synthetic" in case.name) == (288, True)
    assert net_load[144] < net_load[96] < net_load[234]
    assert column(results.forward_dispatch, "mw", resource="High Dam").sum() / 12 == pytest.approx(1100)
    assert np.ptp(column(results.forward_dispatch, "stored_mwh", resource="Desert Battery")) > 400
    assert results.prices["congestion"].abs().max() > 10


def test_a_warm_solve_that_meets_its_iteration_limit_is_solved_afresh(monkeypatch):
    """From a very degenerate basis the simplex can cycle, and only that limit ends it."""
    options, limits = highs._warm_options, []

    def with_no_iterations(program, basis):
        limits.append(options(program, basis)["simplex_iteration_limit"])
        return options(program, basis) | {"simplex_iteration_limit": 0}

    monkeypatch.setattr(highs, "_warm_options", with_no_iterations)
    [result] = clear_day("paper-a", window=3).summary["results"]
    assert 0 < max(limits) < 10_000
    assert result["cost"] == pytest.approx(18_518)
    assert result["loc"]["total"] == pytest.approx(0, abs=0.01)
