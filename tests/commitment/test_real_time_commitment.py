"""What real time may change of a commitment, and how fast-start units set its prices."""

from dataclasses import replace

import pytest

from clearing import load_case
from clearing.api import InMemory, Results
from clearing.market import recommitting
from clearing.run.local import clear_locally
from clearing.run.options import METHOD_NAMES
from clearing.run.preparing import prepare_request
from tests.support.cases import with_peaker
from tests.support.tables import assert_close, assert_verifies, column, mw, online, violations


@pytest.fixture(params=["searched", "moved"], autouse=True)
def either_way(request, monkeypatch):
    """A large case's way must decide these small ones as well."""
    if request.param == "moved":
        monkeypatch.setattr(recommitting, "SEARCHED_UP_TO", 0)


def surprised(actual, peaker, forecast=None, **more):
    case = with_peaker(forecast or [80] * len(actual), peaker, **more)
    return case | {"actual": {"Town.mw": actual} | more.get("actual", {})}


def unserved(results):
    return [interval for interval, kind, *_ in violations(results) if kind == "unserved"]


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_starts_a_unit_and_keeps_its_minimum_time(cleared, method):
    results = cleared(
        surprised([80, 130, 130, 80, 80, 80], {"start_minutes": 0, "min_up_hours": 3}), method=method, window=1
    )
    assert (online(results), violations(results)) == ([0, 1, 1, 1, 0, 0], [])
    assert column(results.settlement, "cost", resource="P") == [500 + 3 * 100 + 80 * 30]


@pytest.mark.slow
@pytest.mark.parametrize(("notice", "shed"), [(None, [4, 5, 6]), (0, []), (120, []), (121, [4, 5, 6])])
@pytest.mark.parametrize("method", ["coordinated", "first-only"])
def test_a_start_needs_its_notice(cleared, method, notice, shed):
    """Each hour of the rise is first seen two hours ahead."""
    results = cleared(surprised([80] * 3 + [130] * 3, {"start_minutes": notice}), method=method, window=3)
    assert unserved(results) == shed


def test_a_longer_window_gives_a_longer_notice(cleared):
    assert unserved(cleared(surprised([80] * 2 + [130] * 4, {"start_minutes": 180}), window=4)) == [3]


@pytest.mark.parametrize("method", ["coordinated", "myopic", "hua"])
def test_a_unit_with_no_notice_is_kept_on(cleared, method):
    results = cleared(surprised([130, 130, 130, 80], {}, forecast=[130, 80, 80, 80]), method=method, window=1)
    assert (online(results), violations(results)) == ([1, 1, 1, 0], [])


@pytest.mark.parametrize(("start_cost", "expected"), [(500, [0, 1, 0]), (5000, [0, 0, 0])])
def test_a_unit_is_started_if_that_saves_money(cleared, start_cost, expected):
    case = surprised([80, 140, 80], {"start_minutes": 0, "start_cost": start_cost})
    case["generators"].append({"name": "Dear", "max_mw": 100, "price": 90})
    assert online(cleared(case, window=2)) == expected


def test_a_ramped_unit_that_is_kept_on_is_not_made_to_ramp_down(cleared):
    peaker = {"start_minutes": 0, "ramp_up": 1, "ramp_down": 0.2, "start_mw": 50}
    results = cleared(surprised([80] + [145] * 5, peaker), method="myopic")
    assert violations(results) == []


def test_real_time_takes_no_forward_commitment_back_but_perfect_information_does(cleared):
    results = cleared(surprised([80, 80], {"start_minutes": 0}, forecast=[130, 130]), yardstick=True)
    assert online(results) == [1, 1]
    assert results.summary["perfect_information"][0]["cost"] == 160 * 10


def test_a_tripped_unit_keeps_its_minimum_down_time_and_pays_to_start_again(cleared):
    case = with_peaker([130] * 6, {"min_down_hours": 3, "min_up_hours": 2}, actual={"P.online": [1, 0, 1, 1, 1, 1]})
    results = cleared(case, window=1)
    assert (online(results), unserved(results)) == ([1, 0, 0, 0, 1, 1], [2, 3, 4])
    assert column(results.settlement, "cost", resource="P") == [2 * 500 + 3 * (100 + 30 * 30)]


def test_the_guide_starts_a_unit_for_a_peak_that_the_hourly_market_does_not_see(cleared):
    case = with_peaker([80, 80, 125, 80] * 2, {"start_minutes": 30}, forward_minutes=60) | {"interval_minutes": 15}
    results = cleared(case, window=1)
    assert (online(results, table="forward_commitment"), violations(results)) == ([0] * 8, [])
    assert results.summary["results"][0]["replans"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["coordinated", "myopic", "hua", "hogan"])
@pytest.mark.parametrize(("rule", "price"), [("restricted", 10), ("relaxed", 37), ("convex-hull", 37)])
def test_a_fast_start_unit_at_its_minimum_sets_the_price(cleared, method, rule, price):
    """Its offer of 30, and (100 + 500 / 2) / 50 besides."""
    case = surprised([80, 110, 110], {"start_minutes": 0, "min_up_hours": 2})
    results = cleared(case, method=method, pricing=rule, window=1)
    assert_close(mw(results, "P"), [0, 20, 20])
    assert_close(results.prices["lmp"], [10, price, price])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["coordinated", "first-only", "hua"])
def test_a_window_with_no_time_to_commit_is_degraded_and_the_next_makes_up(tmp_path, method):
    case = load_case(surprised([80, 130, 140, 80], {"start_minutes": 0}))
    request = prepare_request(case, {"method": method, "window": 1})
    request = replace(request, options=request.options.model_copy(update={"degraded": [2]}))
    results = Results(InMemory(clear_locally(request)))
    assert (online(results), results.summary["results"][0]["degraded"]) == ([0, 0, 1, 0], [2])
    assert_verifies(results, tmp_path / "day")
