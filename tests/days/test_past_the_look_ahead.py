"""A market does not know the prices past its look-ahead, but it knows each unit's own future."""

import pytest

from clearing import load_case
from clearing.run.chain import Chain
from clearing.run.options import Options, Plan
from tests.support.cases import battery, two_units, with_peaker
from tests.support.chains import chained
from tests.support.tables import assert_close, column, mw, online, violations
from tests.support.updates import live

RAMPED = {"ramp_up": 0.25, "ramp_down": 0.25, "initial_mw": 90}  # 15 MW in each interval


def tails(document):
    case = load_case(document)
    chain = Chain(case, Plan(case, Options()))
    return [chain.forward_excerpt(day.number).tail for day in chain.days()]


def test_a_tail_is_only_as_long_as_some_unit_needs():
    assert tails(chained(two_units([90] * 8, a=RAMPED, storage=[battery(final_mwh=5)]), 2)) == [0, 0, 0, 0]
    derate = {"A.max_mw": [100] * 12 + [30] * 4}
    assert tails(chained(two_units([90] * 16, a=RAMPED, forecast=derate), 4)) == [0, 5, 1, 0]


@pytest.mark.parametrize("method", ["coordinated", "myopic", "hogan"])
def test_a_unit_ramps_for_a_derate_two_days_ahead(cleared, method):
    case = chained(two_units([90] * 6, a=RAMPED, forecast={"A.max_mw": [100] * 4 + [15] * 2}), 2)
    results = cleared(case, method=method, window=1)
    for table in ("forward_dispatch", "dispatch"):
        assert_close(mw(results, "A", table), [75, 60, 45, 30, 15, 15])


def test_a_unit_ramps_for_a_minimum_that_rises_tomorrow(cleared):
    unit = RAMPED | {"price": 70, "initial_mw": 0}
    results = cleared(chained(two_units([90] * 4, a=unit, forecast={"A.min_mw": [0, 0, 45, 45]}), 2), window=1)
    assert_close(mw(results, "A"), [15, 30, 45, 45])


def test_a_unit_does_not_stop_if_it_must_run_within_its_minimum_down_time(cleared):
    case = with_peaker([80] * 4, {"initial_mw": 20, "min_down_hours": 4}, forecast={"P.must_run": [0, 0, 0, 1]})
    results = cleared(chained(case, 2), window=1)
    assert online(results, table="forward_commitment") == online(results) == [1, 1, 1, 1]


def test_fuel_is_kept_for_minimum_outputs_many_days_ahead(cleared):
    case = two_units([90] * 12, a={"energy_limit_mwh": 200}, forecast={"A.min_mw": [0] * 10 + [30] * 2})
    results = cleared(chained(case, 2), window=1)
    assert_close(mw(results, "A")[[0, 1]].sum(), 200 - 2 * 30)
    assert violations(results) == violations(results, "forward_violations") == []


def test_fuel_is_kept_for_ramping_down_after_midnight(cleared):
    results = cleared(chained(two_units([90] * 8, a=RAMPED | {"energy_limit_mwh": 300}), 2), window=1)
    assert mw(results, "A").sum() == pytest.approx(300)
    assert violations(results) == violations(results, "forward_violations") == []


def test_a_target_stays_within_reach_through_an_outage_and_self_discharge(cleared):
    """It cannot charge on the last two days, and loses a tenth in each hour."""
    unit = battery(capacity_mwh=100, initial_mwh=100, discharge_mw=100, final_mwh=40, self_discharge=0.1)
    results = cleared(chained(two_units([90] * 6, storage=[unit], forecast={"S.charge_mw": [10, 10] + [0] * 4}), 2))
    assert_close(column(results.dispatch, "stored_mwh", resource="S")[[1, 5]], [40 / 0.9**4, 40])


def test_a_target_that_is_out_of_reach_is_missed_on_the_last_day_and_by_no_more_than_it_must_be(cleared):
    unit = battery(charge_mw=1, capacity_mwh=100, initial_mwh=20, final_mwh=100)
    results = cleared(chained(two_units([90] * 6, storage=[unit]), 2))
    assert violations(results) == violations(results, "forward_violations") == [(6, "missed_target", "S", 100 - 20 - 6)]


def test_an_outage_that_an_update_brings_is_known_to_the_next_market_past_its_sight(tmp_path):
    case = chained(two_units([90] * 12, a=RAMPED), 4)
    results = live(case, (1, {"outages": [{"name": "A", "from": 10}]}))
    assert_close(mw(results, "A", "forward_dispatch")[4:10], [75, 60, 45, 30, 15, 0])


def test_a_unit_that_tripped_yesterday_bears_its_own_buy_back(cleared):
    """Its minimum down time then keeps it from tomorrow's sale, as a stop by real time would."""
    case = with_peaker([130] * 4, {"min_down_hours": 3}, actual={"P.online": [1, 0, 1, 1]})
    results = cleared(chained(case, 2), window=1)
    assert online(results) == [1, 0, 0, 0]
    tomorrow = results.day_settlement.filter(day=2, resource="P").row(0, named=True)
    assert (tomorrow["profit"], tomorrow["make_whole"]) == (pytest.approx(2 * 30 * (30 - 10_000)), pytest.approx(0))


def test_a_start_at_midnight_may_step_to_its_minimum_after_a_period_that_ran_in_part(cleared):
    unit = {"min_mw": 80, "ramp_up": 0.1}
    case = two_units([90] * 4, a=unit, forward_minutes=120, forecast={"A.online": [1, 0, 1, 1]})
    results = cleared(chained(case, 1), forward_only=True)
    assert violations(results, "forward_violations") == []
