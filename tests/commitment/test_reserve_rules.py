"""Nested products, offline providers, offers, and a ramp that is shared with energy."""

import pytest

from tests.support.cases import spin, two_units, with_peaker
from tests.support.tables import assert_close, column, mw, online, violations


def held(results, product, name, value="mw"):
    return column(results.reserves, value, product=product, resource=name).tolist()


def test_an_offer_sets_the_price_and_counts_as_cost(cleared):
    results = cleared(two_units([50], reserves=[spin(60, ["A", "B"], offers={"A": 1, "B": 4})]))
    assert (held(results, "spin", "A"), held(results, "spin", "A", "price")) == ([50], [4])
    assert results.summary["results"][0]["cost"] == 50 * 10 + 50 * 1 + 10 * 4


def test_a_nested_award_is_paid_for_every_product_that_it_satisfies(cleared):
    reserves = [
        spin(10, ["A"], offers={"A": 9}, counts_toward=["ten"]),
        spin(0, [], name="ten", counts_toward=["thirty"]),
        spin(30, ["B"], name="thirty", offers={"B": 2}),
    ]
    results = cleared(two_units([50], reserves=reserves))
    assert (held(results, "thirty", "B"), held(results, "thirty", "B", "price")) == ([20], [2])
    assert (held(results, "spin", "A"), held(results, "spin", "A", "price")) == ([10], [9])


def test_a_better_product_stands_in_and_shortages_add_up(cleared):
    reserves = [spin(0, ["A"], counts_toward=["slow"]), spin(30, [], name="slow", shortage_price=300)]
    assert held(cleared(two_units([50], reserves=reserves)), "spin", "A")[0] >= 30
    reserves[0]["requirement_mw"] = 20
    assert held(cleared(two_units([190], reserves=reserves)), "spin", "A", "price") == [700 + 300]


@pytest.mark.parametrize(("notice", "runs"), [(10, [0]), (11, [1]), (None, [1])])
def test_a_unit_that_starts_in_time_holds_offline_reserve(cleared, notice, runs):
    results = cleared(with_peaker([90], {"start_minutes": notice}, reserves=[spin(30, ["P"], offline=True)]))
    assert (online(results), held(results, "spin", "P"), violations(results)) == (runs, [30], [])


def test_a_unit_that_is_off_by_its_series_holds_it_but_one_that_tripped_does_not(cleared):
    series = {"forecast": {"A.online": [0, 1]}, "actual": {"A.online": [0, 0]}}
    results = cleared(two_units([50, 50], a={"start_minutes": 5}, reserves=[spin(30, ["A"], offline=True)], **series))
    assert (held(results, "spin", "A"), violations(results)) == ([30, 0], [(2, "reserve_shortage", "spin", 30)])


@pytest.mark.parametrize(("shares", "expected"), [(False, [80, 100 - 20]), (True, [60, 70])])
def test_an_award_that_shares_the_ramp_slows_the_unit(cleared, shares, expected):
    unit = {"ramp_up": 0.5, "initial_mw": 50}
    reserves = [spin(20, ["A"], response_minutes=60, shares_ramp=shares)]
    assert_close(mw(cleared(two_units([100, 100], a=unit, reserves=reserves), window=1), "A"), expected)
