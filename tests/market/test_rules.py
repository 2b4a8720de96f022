"""Each rule of the market on two units, with the expected value as arithmetic."""

import numpy as np
import polars as pl
import pytest

from clearing import InputError, SolveError, load_case
from clearing.api import clear_day
from clearing.case.scenario import Scenario
from clearing.case.time_series import forecast_series
from clearing.results.comparison import comparison
from clearing.run.draws import drawn_series
from clearing.run.local import clear_locally
from clearing.run.options import Options
from clearing.run.request import RunRequest
from tests.support.cases import across, battery, line, random_case, spin, two_units
from tests.support.tables import assert_close, column, mw, violations


def test_every_clearing_of_a_window_is_settled(cleared):
    results = cleared(two_units([50, 150], actual={"Town.mw": [55, 140]}), window=2)
    assert results.ledger.filter(pl.col("cleared_at") > 0).select(
        "cleared_at", "interval", "resource", "mw", "amount"
    ).rows() == [
        (1, 1, "A", 5, 5 * 10),
        (1, 1, "Town", -5, -5 * 10),
        (1, 2, "B", -10, -10 * 50),
        (1, 2, "Town", 10, 10 * 50),
    ]
    assert column(results.settlement, "profit", resource="A") == 100 * (50 - 10)
    assert results.summary["results"][0]["surplus"]["total"] == 10_000 * (55 + 140) - (155 * 10 + 40 * 50)


def test_other_methods_settle_only_the_dispatched_interval(cleared):
    ledger = cleared(two_units([50, 150], actual={"Town.mw": [55, 140]}), method="first-only", window=2).ledger
    assert ledger.filter(resource="B").select("cleared_at", "interval", "mw").rows() == [(0, 2, 50), (2, 2, -10)]


def test_a_tie_is_kept_where_the_forecast_was_right(cleared):
    case = two_units([120, 120, 120], a={"price": 50}, actual={"Town.mw": [120, 130, 120]})
    assert set(cleared(case, window=3).ledger.filter(pl.col("cleared_at") > 0)["interval"]) == {2}


def test_prices_split_into_energy_and_congestion(cleared):
    results = cleared(across([80], lines=[line("tie", limit_mw=30)]))
    assert results.prices.select("bus", "lmp", "energy", "congestion").rows() == [
        ("west", 10, 50, -40),
        ("east", 50, 50, 0),
    ]
    assert results.flows.select("line", "mw", "shadow_price").rows() == [("tie", 30, 50 - 10)]
    assert results.summary["results"][0]["surplus"]["congestion_rent"] == 30 * (50 - 10)


def test_only_binding_flows_are_listed_unless_asked(cleared):
    case = across([80], lines=[line("first"), line("second", reactance=0.3)])
    assert cleared(case).flows.is_empty()
    assert_close(cleared(case, all_flows=True).flows["mw"], [60, 20])


def test_parallel_lines_of_no_reactance_share_their_flow(cleared):
    results = cleared(
        across([80], lines=[line("first", reactance=0, limit_mw=30), line("second", reactance=0), line("third")])
    )
    assert_close(mw(results, "A"), 2 * 30)


def test_a_link_joins_islands_and_earns_the_rent(cleared):
    results = cleared(
        across([80], links=[{"name": "dc", "from_bus": "west", "to_bus": "east", "min_mw": -25, "max_mw": 25}])
    )
    assert results.flows.select("line", "mw", "shadow_price").rows() == [("dc", 25, 50 - 10)]
    assert results.summary["results"][0]["surplus"]["congestion_rent"] == 25 * (50 - 10)


def test_an_interface_limits_a_weighted_sum(cleared):
    interface = {"name": "cut", "lines": {"first": 1, "second": 0.5}, "max_mw": 45}
    results = cleared(across([80], lines=[line("first"), line("second")], interfaces=[interface]))
    assert_close(mw(results, "A"), 45 / (0.5 + 0.25))


def test_an_overload_is_cheaper_than_shedding(cleared):
    results = cleared(across([150], lines=[line("tie", limit_mw=30)]))
    assert violations(results) == [(1, "overload", "tie", 20)]
    assert_close(results.prices["lmp"], [10, 10 + 5000])


def test_output_that_nothing_absorbs_is_surplus_at_a_negative_price(cleared):
    results = cleared(two_units([20], a={"min_mw": 50}))
    assert violations(results) == [(1, "surplus", "system", 30)]
    assert_close(results.prices["lmp"], -1000)


def test_an_island_with_only_a_forced_export_still_clears(cleared):
    case = across([80], links=[{"name": "dc", "from_bus": "west", "to_bus": "east", "min_mw": 30, "max_mw": 30}])
    case["generators"][0]["max_mw"] = 10
    assert violations(cleared(case)) == [(1, "unmet_balance", "west", 20)]


def test_a_shortage_that_the_guide_expects_causes_no_replan(cleared):
    result = cleared(two_units([230, 230, 230]), window=1).summary["results"][0]
    assert (result["replans"], result["unserved_mwh"], result["penalty_cost"]) == (0, 3 * 30, 3 * 30 * 10_000)


def test_charging_while_discharging_is_limited_and_reported(cleared):
    full = battery(initial_mwh=10, charge_efficiency=0.5, discharge_efficiency=0.5)
    results = cleared(two_units([50], a={"price": -100}, storage=[full]))
    assert violations(results) == [(1, "charging_while_discharging", "S", 2)]  # 8 in and 2 out fill the hour
    assert_close(mw(results, "S"), 2 - 8)


def test_a_missed_target_is_valued_at_the_forward_value_of_stored_energy(cleared):
    case = two_units([150, 150, 150], storage=[battery(capacity_mwh=30, initial_mwh=20, final_mwh=20, offer_price=1)])
    results = cleared(case, method="myopic")
    result = results.summary["results"][0]
    value = results.summary["forward"]["stored_energy_value"]["S"]
    assert violations(results) == [(3, "missed_target", "S", 10)]
    assert 50 - 1 <= value <= 50
    assert result["adjusted_cost"] == pytest.approx(result["cost"] + 10 * value)


def test_fuel_that_the_guide_leaves_over_is_free_to_use(cleared):
    results = cleared(two_units([50, 50], a={"energy_limit_mwh": 130}, actual={"Town.mw": [95, 50]}), window=1)
    assert_close(mw(results, "A"), [130 - 50, 50])
    assert results.summary["results"][0]["replans"] == 0


def test_a_unit_ramps_ahead_of_an_outage_that_it_can_meet(cleared):
    results = cleared(two_units([90] * 3, a={"ramp_down": 0.5}, forecast={"A.max_mw": [100, 100, 0]}))
    assert_close(mw(results, "A"), [60, 30, 0])
    assert violations(results) == []


@pytest.mark.parametrize("window", [1, 2])
def test_a_unit_follows_a_trip_that_it_cannot_meet(cleared, window):
    case = two_units([90, 90], a={"ramp_down": 0.25, "initial_mw": 90, "min_mw": 20}, actual={"A.max_mw": [100, 0]})
    results = cleared(case, window=window)
    assert_close(mw(results, "A"), [90, 0])
    assert violations(results) == [(2, "ramp", "A", 90 - 15)]


def test_a_commitment_starts_and_stops_at_the_minimum(cleared):
    unit = {"min_mw": 40, "ramp_up": 0.1, "ramp_down": 0.1, "initial_mw": 0, "no_load_cost": 100}
    results = cleared(two_units([90] * 5, a=unit, forecast={"A.online": [0, 1, 1, 1, 0]}))
    assert_close(mw(results, "A"), [0, 40, 46, 40, 0])
    assert violations(results) == []
    assert column(results.settlement, "cost", resource="A") == 126 * 10 + 3 * 100


def test_a_unit_held_at_its_minimum_at_a_loss_is_made_whole(cleared):
    case = two_units([60])
    case["generators"][1] |= {"min_mw": 20, "no_load_cost": 30}
    results = cleared(case)
    assert_close(results.settlement["make_whole"], [0, 20 * (50 - 10) + 30, 0])
    assert_close(results.settlement["loc"], 0)


def test_reserve_is_priced_at_the_energy_profit_given_up_and_settled_again(cleared):
    results = cleared(two_units([120], reserves=[spin(30, ["A"])], actual={"spin.requirement_mw": [35]}))
    assert results.reserves.select("product", "resource", "mw", "price").rows() == [("spin", "A", 35, 50 - 10)]
    assert results.ledger.filter(product="spin").select("cleared_at", "mw", "amount").rows() == [
        (0, 30, 30 * 40),
        (1, 5, 5 * 40),
    ]
    assert_close(results.settlement["loc"], 0)


def test_reserves_share_a_ramp_and_run_short_at_their_price(cleared):
    reserves = [spin(15, ["A"]), spin(15, ["A"], name="flex", response_minutes=20, shortage_price=200)]
    results = cleared(two_units([10], a={"ramp_up": 1}, reserves=reserves))
    assert violations(results) == [
        (1, "reserve_shortage", "spin", 15 - 10),
        (1, "reserve_shortage", "flex", 15 - (20 - 10)),
    ]
    assert_close(results.reserves["price"], [700, 200])


def test_down_reserve_keeps_a_dear_unit_running(cleared):
    results = cleared(two_units([60], reserves=[spin(25, ["B"], direction="down")]))
    assert_close(mw(results, "B"), 25)
    assert_close(results.reserves["price"], 50 - 10)


def test_storage_reserve_needs_stored_energy(cleared):
    unit = battery(charge_mw=0, initial_mwh=2)
    results = cleared(two_units([60], storage=[unit], reserves=[spin(10, ["S"], sustain_minutes=30)]))
    assert_close(results.reserves["mw"], 2 / 0.5)


def test_the_forward_market_clears_and_settles_period_means(cleared):
    results = cleared(two_units([60, 120, 150, 170], interval_minutes=30, forward_minutes=60))
    assert_close(mw(results, "Town", "forward_dispatch"), [-90, -90, -160, -160])
    assert_close(results.forward_prices["lmp"], [10, 10, 50, 50])
    assert_close(results.prices["lmp"], [10, 50, 50, 50])
    assert results.summary["forward"]["cost"] == 90 * 10 + 100 * 10 + 60 * 50
    assert column(results.settlement, "realtime_amount", resource="Town") == (30 * 10 - 30 * 50 + 10 * 50 - 10 * 50) / 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_guide_in_spans_is_feasible_and_costs_little_more(cleared, seed):
    case = random_case(seed, intervals=24) | {"interval_minutes": 30, "forward_minutes": 60}
    exact, spans = (
        cleared(case, window=2, guide=choice, replan_every=240).summary["results"][0] for choice in ("exact", "spans")
    )
    best, near = (result["cost"] + result["penalty_cost"] for result in (exact, spans))
    assert spans["replans"] >= 2
    assert best - 1e-3 <= near <= best + 0.05 * abs(best)


def test_replans_on_a_schedule_and_on_an_error(cleared):
    case = two_units([100] * 6, actual={"Town.mw": [100, 100, 100, 110, 100, 100]})

    def replanned(**options):
        return cleared(case, window=1, **options).windows.filter(replanned=1)["interval"].to_list()

    assert replanned() == replanned(replan_above=11) == []
    assert replanned(replan_every=120) == [3, 5]
    assert replanned(replan_above=9) == [4]


def test_a_carried_error_halves_with_its_half_life():
    series = {"A.max_mw": [50, 50, 95, 0]}
    case = load_case(two_units([100] * 4, forecast=series))
    actual = forecast_series(load_case(two_units([140] * 4, forecast={"A.max_mw": [90, 0, 0, 0]})))
    outlook = Scenario(case, forecast_series(case), actual, carry_error=60).outlook(0, 1)
    assert_close(outlook.load_mw.ravel(), [140, 120, 110, 105])
    assert_close(outlook.max_mw[:, 0], [90, 70, 100, 0])  # never above the rating, nor where the forecast has none


def test_draws_depend_on_the_seed_and_the_scenario_alone():
    case = load_case(two_units([100] * 4000, forecast={"A.max_mw": [0, 90] * 2000}))

    def day(scenario, **options):
        return drawn_series(
            case,
            Options(**{"load_error": "uniform:0:0.1", "renewable_error": "normal:2", "seed": 1} | options),
            scenario,
        )

    first = day(3, scenarios=5)
    assert_close(first.load_mw, day(3, scenarios=900, renewable_error=None, method=["all"]).load_mw, 0)
    assert (first.load_mw != day(4).load_mw).all()
    assert (first.load_mw != day(3, seed=2).load_mw).all()
    assert (first.load_mw.min(), first.load_mw.mean(), first.load_mw.max()) == pytest.approx((100, 105, 110), abs=0.2)
    assert (first.max_mw[:, 0].min(), first.max_mw[:, 0].max(), set(first.max_mw[:, 1])) == (0, 100, {100})
    error = day(0, load_error="normal:0.05:0.8").load_mw.ravel() / 100 - 1
    assert (error.std(), np.corrcoef(error[1:], error[:-1])[0, 1]) == pytest.approx((0.05, 0.8), rel=0.1)


def test_a_failed_solve_names_its_job_and_keeps_its_lp():
    with pytest.raises(SolveError, match="the forward job failed: the solve met its time limit") as raised:
        list(clear_locally(RunRequest(load_case("paper-a"), Options(solve_limit=1e-9))).days)
    assert "ENDATA" in raised.value.lp()


def test_a_case_changed_in_python_is_checked_again():
    with pytest.raises(InputError, match="has 2 values, but the case has 8"):
        clear_day(load_case("paper-a").model_copy(update={"actual": {"Load.mw": [1, 2]}}))


def test_a_cases_own_actuals_do_not_change_the_draws():
    case, options = two_units([100] * 3, forecast={"B.max_mw": [10, 20, 30]}), Options(renewable_error="normal:0.2")
    plain, other = (
        drawn_series(load_case(case | more), options, 0) for more in ({}, {"actual": {"A.max_mw": [9, 9, 0]}})
    )
    assert_close(other.max_mw, plain.max_mw, 0)


def test_an_unfinished_day_is_left_out_of_the_comparison():
    case = load_case("paper-a")
    whole, part = clear_day(case, method=["coordinated", "myopic"]).summary["results"]
    assert [row["method"] for row in comparison([whole, part | {"intervals": 2}], case)] == ["coordinated"]
