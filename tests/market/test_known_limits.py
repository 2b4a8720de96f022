"""Ramps beside shut-downs, derates and trips, and what a unit is owed for them."""

import pytest

from tests.support.cases import battery, spin, two_units
from tests.support.tables import assert_close, column, mw, violations

SLOW = {"ramp_up": 0.25, "ramp_down": 0.25}  # 15 MW an hour


def by_method(results, name):
    return [own.filter(resource=name)["mw"] for own in results.dispatch.partition_by("method")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "series", "output", "passed"),
    [
        ({"initial_mw": 70}, {"A.max_mw": [100, 100, 100, 30]}, [75, 60, 45, 30], []),
        ({"initial_mw": 70, "min_mw": 20}, {"A.online": [1, 1, 1, 0]}, [55, 40, 25, 0], [25 - 20]),
        ({"initial_mw": 95}, {"A.max_mw": [100, 100, 40, 40]}, [80, 65, 40, 40], [65 - 40 - 15]),
        ({"initial_mw": 10, "price": 60}, {"A.min_mw": [0, 0, 0, 50]}, [5, 20, 35, 50], []),
        ({"initial_mw": 10, "price": 60}, {"A.min_mw": [0, 0, 70, 0]}, [25, 40, 70, 55], [70 - 40 - 15]),
    ],
)
def test_every_method_ramps_in_time_or_comes_as_close_as_it_can(cleared, unit, series, output, passed):
    results = cleared(two_units([95] * 4, a=SLOW | unit, forecast=series), method="all", window=1, yardstick=True)
    for own in by_method(results, "A"):
        assert_close(own, output)
    assert [row[3] for row in violations(results)] == passed * 7
    for result in results.summary["results"]:
        assert result["cost"] == pytest.approx(result["perfect_information_cost"])


@pytest.mark.parametrize(
    ("surprise", "left"), [({"A.max_mw": [100, 100, 29, 100]}, 29), ({"A.online": [1, 1, 0, 0]}, 0)]
)
def test_a_surprise_does_not_excuse_a_unit_from_ramping_for_a_known_shut_down(cleared, surprise, left):
    unit = {"min_mw": 20, "initial_mw": 90, "ramp_up": 0.5, "ramp_down": 0.5}
    case = two_units([100] * 4, a=unit, forecast={"A.online": [1, 1, 1, 0]}, actual=surprise)
    for own in by_method(cleared(case, method="all", window=2), "A"):
        assert_close(own, [90, 60, left, 0])


def test_a_guide_in_spans_ramps_for_a_shut_down_beyond_a_span(cleared):
    hourly = {"interval_minutes": 30, "forward_minutes": 60, "intervals": 16}
    case = two_units([95] * 8, a=SLOW | {"initial_mw": 90}, forecast={"A.online": [1] * 7 + [0]}, **hourly)
    results = cleared(case, guide="spans", window=1)
    assert (violations(results), results.summary["warnings"], results.summary["results"][0]["replans"]) == ([], [], 0)
    assert_close(mw(results, "A")[-5:], [22.5, 15, 7.5, 0, 0])


def test_tlmp_pays_for_ramping_towards_a_derate_that_never_comes(cleared):
    series = {"forecast": {"A.max_mw": [100, 100, 30]}, "actual": {"A.max_mw": [100] * 3}}
    results = cleared(two_units([95] * 3, a=SLOW, **series), method="tlmp", window=1)
    assert_close(mw(results, "A"), [60, 45, 60])
    assert_close(results.settlement["loc"], 0)


def test_perfect_information_need_not_ramp_for_a_trip_that_real_time_just_follows(cleared):
    case = two_units([90] * 4, a={"ramp_down": 0.5}, actual={"A.max_mw": [100, 100, 100, 0]})
    [result] = cleared(case, method="myopic", yardstick=True).summary["results"]
    assert result["cost"] == result["perfect_information_cost"] == 90 * (3 * 10 + 50)


def test_a_missed_target_earns_no_credit(cleared):
    unit = battery(charge_mw=20, final_mwh=10, discharge_efficiency=0.01)
    results = cleared(two_units([50], a={"price": -30}, storage=[unit], actual={"S.charge_mw": [0]}))
    [result] = results.summary["results"]
    assert results.summary["forward"]["stored_energy_value"]["S"] < 0
    assert (result["missed_target_mwh"], result["adjusted_cost"]) == (10, result["cost"])


def test_units_that_hand_over_on_the_hour_are_named_in_a_warning(cleared):
    hourly = {"interval_minutes": 5, "forward_minutes": 60, "intervals": 24, "start": "2030-01-01"}
    case = two_units([80, 80], a={"ramp_down": 2}, forecast={"A.online": [1, 0], "B.online": [0, 1]}, **hourly)
    results = cleared(case)
    [warning] = results.summary["warnings"]
    assert violations(results, "forward_violations") == []
    assert "unserved at 'Town', by up to 70 MW, in interval 6 (2030-01-01T00:25:00) and 6 more" in warning


def held_at_a_loss(load, unit, **more):
    """A must run 20 MW at $30 while W, at $10, has room. B covers for it at $50."""
    case = two_units(load, a={"min_mw": 20, "price": 30} | unit, **more)
    return case | {"generators": [*case["generators"], {"name": "W", "max_mw": 60, "price": 10}]}


@pytest.mark.parametrize("method", ["coordinated", "myopic", "tlmp"])
@pytest.mark.parametrize(
    ("unit", "left", "bought_back"),
    [({}, [100, 0, 100], 40), ({}, [100, 25, 100], 15), ({"ramp_up": 1 / 3}, [100, 0, 100], 40 + 20)],
)
def test_make_whole_covers_the_dispatch_but_not_the_buy_back(cleared, method, unit, left, bought_back):
    case = held_at_a_loss([50, 100, 100], unit, actual={"A.max_mw": left})
    [row] = cleared(case, method=method, window=2).settlement.filter(resource="A").rows(named=True)
    assert row["make_whole"] == pytest.approx(20 * (30 - 10))
    if method != "tlmp" and not unit:
        assert row["profit"] == pytest.approx(-20 * (30 - 10) - bought_back * (50 - 30))


def test_make_whole_leaves_out_reserve_that_a_trip_took_away(cleared):
    case = held_at_a_loss([50, 50], {}, reserves=[spin(30, ["A"])], actual={"A.max_mw": [100, 0]})
    settlement = cleared(case).settlement
    assert column(settlement, "profit", resource="A") == -20 * (30 - 10) - 30 * 700
    assert column(settlement, "make_whole", resource="A") == 20 * (30 - 10)
