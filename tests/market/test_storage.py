"""Inflow and self-discharge."""

import pytest

from clearing import InputError, load_case
from tests.support.cases import battery, two_units
from tests.support.tables import assert_close, column, mw, violations


def stored(results, table="dispatch"):
    return column(results[table], "stored_mwh", resource="S")


def test_inflow_is_kept_for_the_peak_and_the_rest_is_spilt_at_no_cost(cleared):
    unit = battery(charge_mw=0, discharge_mw=30, capacity_mwh=25, offer_price=20)
    results = cleared(two_units([50, 50, 150], storage=[unit], forecast={"S.inflow_mw": [15, 15, 0]}), method="all")
    for own in results.dispatch.partition_by("method"):
        assert_close(column(own, "stored_mwh", resource="S")[1:], [25, 0])
    assert results.summary["forward"]["cost"] == pytest.approx(200 * 10 + 25 * 20 + 25 * 50, abs=1e-9)


def test_self_discharge_compounds_whatever_the_intervals_length(cleared):
    unit = battery(charge_mw=0, discharge_mw=0, initial_mwh=8, self_discharge=0.75)
    results = cleared(two_units([50] * 4, storage=[unit], interval_minutes=30, forward_minutes=60))
    assert_close(stored(results), [4, 2, 1, 0.5])
    assert_close(stored(results, "forward_dispatch")[1::2], [2, 0.5])


@pytest.mark.parametrize("window", [1, 3])
def test_a_leaking_unit_prices_what_it_loses(cleared, window):
    unit = battery(charge_mw=100, discharge_mw=100, capacity_mwh=100, self_discharge=0.5)
    results = cleared(two_units([20, 130], storage=[unit]), window=window)
    assert_close(mw(results, "S"), [-60, 30])
    assert_close(results.prices["lmp"], [10, 10 / 0.5])


def test_the_value_of_stored_energy_is_that_at_the_days_end(cleared):
    unit = battery(charge_mw=50, capacity_mwh=50, final_mwh=5, self_discharge=0.5)
    assert cleared(two_units([20], storage=[unit])).summary["forward"]["stored_energy_value"]["S"] == pytest.approx(10)


def test_the_minimum_is_held_by_charging_and_gives_way_where_it_cannot_be(cleared):
    unit = battery(initial_mwh=8, min_mwh=8, capacity_mwh=8, self_discharge=0.5)
    results = cleared(two_units([50] * 3, storage=[unit], actual={"S.charge_mw": [10, 0, 10]}), method="all", window=1)
    for own in results.dispatch.partition_by("method"):
        assert_close(column(own, "stored_mwh", resource="S"), [8, 4, 8])
    assert violations(results) == []


def test_an_inflow_below_its_forecast_is_no_reason_to_replan_every_window(cleared):
    unit = battery(charge_mw=0, discharge_mw=100, capacity_mwh=100, inflow_mw=10)
    results = cleared(two_units([50] * 5 + [180], storage=[unit], actual={"S.inflow_mw": [4] * 6}), window=2)
    assert_close(mw(results, "S"), [0] * 5 + [6 * 4])
    assert results.summary["results"][0]["replans"] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"storage": [battery(self_discharge=5)]}, "self_discharge: must be less than or equal to 0.99"),
        ({"storage": [battery()], "actual": {"S.inflow_mw": [-1]}}, "S.inflow_mw: interval 1: must not be negative"),
    ],
)
def test_bad_values_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_case(two_units([1], **changes))
