"""A penalty enters a price only where its violation occurs."""

import logging

import polars as pl
import pytest

from clearing import load_case
from clearing.case.penalties import penalty_warnings
from tests.support.cases import across, battery, line, saved, spin, two_units
from tests.support.processes import clearing
from tests.support.tables import assert_close, column, mw, violations


def link(name, **more):
    return {"name": name, "from_bus": "west", "to_bus": "east", "max_mw": 100} | more


def without_b(case):
    return case | {"generators": case["generators"][:1]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "lmp"),
    [
        (two_units([200]), [50]),
        (without_b(two_units([100], a={"price": -5})), [-5]),
        (without_b(two_units([40], a={"min_mw": 40})), [10]),
        (without_b(two_units([40], a={"min_mw": 40, "max_mw": 40})), [0]),
        (without_b(two_units([50], a={"initial_mw": 20, "ramp_up": 0.5})), [10]),
        (without_b(two_units([50, 80], a={"initial_mw": 20, "ramp_up": 0.5})), [10, 10]),
        (without_b(two_units([70, 40, 10], a={"initial_mw": 100, "ramp_down": 0.5})), [10, 10, 10]),
        (without_b(two_units([70], a={"energy_limit_mwh": 70})), [10]),
        (two_units([0, 200, 230, 200]), [0, 50, 10_000, 50]),
        (two_units([230, 230], actual={"Town.mw": [200, 230]}), [50, 10_000]),
        (without_b(across([30], lines=[line("tie", limit_mw=30)])), [10, 10]),
        (without_b(across([30], links=[link("dc", max_mw=30)])), [10, 10]),
        (across([30], lines=[]), [0, 50]),
        (two_units([190], storage=[battery(final_mwh=10)]), [50]),
    ],
)
def test_at_a_tie_the_price_is_the_last_mws_or_zero(cleared, case, lmp):
    prices = cleared(case, method="all", window=2).prices
    for own in prices.partition_by("method"):
        assert_close(own["lmp"], lmp)


def test_a_bus_that_a_trip_cuts_off_has_no_price(cleared):
    case = two_units([50, 50], buses=[{"name": "system"}, {"name": "east"}], actual={"dc.max_mw": [100, 0]})
    results = cleared(case | {"links": [link("dc", from_bus="system")]})
    assert_close(column(results.prices, "lmp", bus="east"), [10, 0])


def test_a_reserve_that_is_just_met_is_priced_at_what_it_cost(cleared):
    case = two_units([120] * 3, a={"ramp_up": 2}, reserves=[spin(0, ["A"])])
    case["forecast"]["spin.requirement_mw"] = [0, 20, 21]
    for own in cleared(case, method="all").reserves.partition_by("method"):
        assert_close(own["price"], [0, 50 - 10, 700])


@pytest.mark.parametrize("method", ["coordinated", "hua"])
@pytest.mark.parametrize("window", [1, 2])
def test_a_shortage_that_never_comes_leaves_the_value_of_fuel(cleared, method, window):
    """The forward market keeps A's fuel for a shortage in the first hour, so it values it at the lost load's."""
    case = two_units([160, 90, 90, 90], a={"energy_limit_mwh": 50}, actual={"Town.mw": [90, 110, 110, 110]})
    results = cleared(case, method=method, window=window)
    assert results.forward_prices["lmp"][0] == 10_000
    assert violations(results) == []
    assert results.ledger.filter(pl.col("cleared_at") > 0)["price"].max() <= 50


@pytest.mark.parametrize("table", ["forward_flows", "flows"])
def test_no_power_circulates_between_links(cleared, table):
    case = across(
        [60, 20], links=[link("one"), link("two", from_bus="east", to_bus="west")], actual={"Town.mw": [70, 0]}
    )
    flows = cleared(case, method="all")[table]
    carried = flows.group_by(pl.exclude("line", "mw", "shadow_price"), maintain_order=True).agg(
        pl.col("mw").abs().sum()
    )
    assert_close(carried["mw"], [60, 20] if table == "forward_flows" else [70, 0] * 7)


def test_a_link_carries_only_what_the_line_cannot(cleared):
    results = cleared(across([20, 80], lines=[line("tie", limit_mw=30)], links=[link("dc")]))
    assert_close(column(results.flows, "mw", line="dc"), [0, 80 - 30])


def test_a_run_says_when_an_overload_was_only_cheaper(cleared, caplog):
    case = across([80, 80], lines=[line("tie", limit_mw=30)], overload_penalty=20, actual={"Town.mw": [80, 95]})
    with caplog.at_level(logging.WARNING):
        offer, forward, realtime = cleared(case).summary["warnings"]
    assert "'B' offers or bids 50 $/MWh, above overload_penalty (20)" in offer
    assert "the forward market overloaded 'tie' because that was cheaper" in forward
    assert ("50 MW less" in forward, "real time overloaded 'tie'" in realtime, "65 MW" in realtime) == (True,) * 3
    assert caplog.messages == [offer, forward, realtime]


@pytest.mark.parametrize("reserves", [[], [spin(40, ["B"], shortage_price=9000)]])
def test_an_overload_that_keeps_load_or_reserve_served_gets_no_warning(cleared, reserves):
    results = cleared(across([150 - 40 * len(reserves)], lines=[line("tie", limit_mw=30)], reserves=reserves))
    assert (violations(results), results.summary["warnings"]) == ([(1, "overload", "tie", 20)], [])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"a": {"price": 10_000}}, None),
        ({"a": {"price": 10_001}}, "'A' offers or bids 10,001 $/MWh, above value_of_lost_load (10,000)"),
        ({"a": {"price": None, "offer": [[5, -1500], [100, 3]]}}, "-1,500 $/MWh, below minus surplus_penalty (1,000)"),
        ({"actual": {"A.offer_adder": [2e4]}}, "'A' offers or bids 20,010"),
        ({"loads": [{"name": "Town", "bid_price": 12_000}]}, "'Town' offers or bids 12,000"),
        ({"storage": [battery(final_mwh=5, offer_price=1200)]}, "above target_penalty (1,000)"),
    ],
)
def test_an_offer_or_bid_beyond_a_penalty_is_named(changes, words):
    warnings = list(penalty_warnings(load_case(two_units([50], **changes))))
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_check_and_run_print_their_warnings_once(tmp_path):
    case = saved(two_units([50], a={"price": 20_000}), tmp_path / "case.json")
    for command in (["check", case], ["run", case, "--out", tmp_path / "day"]):
        assert clearing(*command).stderr.count("warning: 'A' offers or bids 20,000") == 1
    assert "&#x27;A&#x27; offers or bids 20,000" in (tmp_path / "day" / "report.html").read_text()


@pytest.mark.parametrize("window", [1, 3])
def test_fuel_is_kept_for_the_reserve_that_needs_it(cleared, window):
    case = two_units([80] * 3, a={"energy_limit_mwh": 100}, reserves=[spin(30, ["A"], sustain_minutes=120)])
    results = cleared(case | {"actual": {"Town.mw": [95] * 3}}, window=window)
    assert mw(results, "A").sum() == pytest.approx(100 - 30 * 2)
    assert (violations(results), results.summary["results"][0]["replans"]) == ([], 0)
    assert results.forward_reserves["price"].sum() == pytest.approx(2 * (50 - 10))


def test_fuel_that_a_unit_is_forced_past_backs_no_reserve(cleared):
    unit, reserve = {"min_mw": 20, "energy_limit_mwh": 30}, spin(50, ["A"], shortage_price=1e6)
    results = cleared(two_units([60] * 3, a=unit, reserves=[reserve]))
    assert_close(results.reserves["mw"], [30 - 20, 0, 0])
    assert_close(column(results.violations, "amount", kind="energy_limit"), [10, 20])
