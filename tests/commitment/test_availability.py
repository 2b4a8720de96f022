"""Availability has one meaning, however a case states it."""

import pytest

from clearing import InputError, load_case
from clearing.market import recommitting
from clearing.run.draws import drawn_series
from clearing.run.options import Options
from tests.support.cases import two_units, with_peaker
from tests.support.tables import assert_close, assert_same_tables, mw, online, violations


@pytest.mark.parametrize("series", ["forecast", "actual"])
def test_a_max_mw_of_0_is_an_outage(cleared, series):
    ways = ({"P.online": [1, 0, 1, 1]}, {"P.max_mw": [50, 0, 50, 50]})
    cases = [with_peaker([130] * 4, {"min_down_hours": 2}, **{series: way}) for way in ways]
    assert_same_tables(*(cleared(case, window=2) for case in cases))


def test_a_forecast_derate_below_the_minimum_means_off_and_a_surprise_lowers_the_minimum(cleared):
    results = cleared(with_peaker([130] * 3, forecast={"P.max_mw": [50, 10, 50]}, actual={"P.max_mw": [50, 10, 10]}))
    assert (online(results, table="forward_commitment"), online(results)) == ([1, 0, 1], [1, 0, 1])
    assert_close(mw(results, "P"), [30, 0, 10])


def test_a_derate_overrules_must_run(cleared):
    unit = {"must_run": 1, "min_down_hours": 2}
    assert online(cleared(with_peaker([80] * 4, unit, forecast={"P.max_mw": [50, 0, 50, 50]}))) == [1, 0, 0, 1]


def test_a_minimum_above_the_rating_is_still_refused():
    with pytest.raises(InputError, match="min_mw: is above max_mw"):
        load_case(with_peaker([80], {"max_mw": 10}))


def test_a_unit_that_begins_further_above_its_rating_than_it_can_ramp_meets_it_at_once(cleared):
    results = cleared(two_units([150, 150], a={"initial_mw": 130, "ramp_down": 0.25}))
    assert_close(mw(results, "A"), [100, 100])
    assert violations(results) == [(1, "ramp", "A", 130 - 15 - 100)]


@pytest.mark.parametrize(
    ("actual", "output", "passed"), [([1, 0], [35, 0], [(2, "ramp", "P", 15)]), ([1, 1], [35, 20], [])]
)
def test_a_stop_limit_gives_way_to_the_ramp(cleared, actual, output, passed):
    """P cannot be down to 20 MW ahead of its planned outage. It passes no ramp unless that outage comes."""
    unit = {"initial_mw": 50, "ramp_down": 0.25}
    results = cleared(with_peaker([80, 80], unit, forecast={"P.online": [1, 0]}, actual={"P.online": actual}), window=1)
    assert_close(mw(results, "P"), output)
    assert violations(results) == passed


def test_a_large_case_starts_a_unit_for_just_as_long_as_its_fuel_lasts(cleared, monkeypatch):
    """At these prices P would like to run all day."""
    monkeypatch.setattr(recommitting, "SEARCHED_UP_TO", 0)
    unit = {"start_minutes": 0, "price": 0, "no_load_cost": 0, "start_cost": 5000, "energy_limit_mwh": 25}
    results = cleared(with_peaker([80] * 6, unit, actual={"Town.mw": [80, 120, 80, 80, 80, 80]}), window=1)
    assert (online(results), violations(results)) == ([0, 1, 0, 0, 0, 0], [])


@pytest.mark.parametrize("method", ["coordinated", "first-only", "hua", "hogan"])
def test_fast_start_prices_respect_ramps_short_of_scarcity_too(cleared, method):
    case = with_peaker(
        [120, 120], {"start_minutes": 0, "ramp_up": 0.25, "initial_mw": 20}, actual={"Town.mw": [120, 170]}
    )
    case["generators"].append({"name": "Dear", "max_mw": 100, "price": 400})
    case["generators"][1]["max_mw"] = 100
    assert cleared(case, method=method, window=2, pricing="relaxed").prices["lmp"][1] == pytest.approx(400)


def test_a_drawn_max_mw_of_0_is_a_trip_too():
    case = load_case(with_peaker([130] * 2, forecast={"P.max_mw": [50, 40]}))
    assert drawn_series(case, Options(renewable_error="uniform:-1:-1"), 0).online.tolist() == [[1, 0], [1, 0]]


def test_a_unit_with_no_ramp_keeps_its_stop_limit_when_its_outage_is_called_off(cleared):
    unit = {"initial_mw": 50, "stop_mw": 20}
    results = cleared(with_peaker([80] * 2, unit, forecast={"P.online": [0, 0]}, actual={"P.online": [1, 1]}), window=1)
    assert_close(mw(results, "P"), [20, 0])
