"""An explanation names only a cause that binds. A offers at $10 and B at $50, so what holds A back is worth $40."""

import json

import pytest

from tests.support.cases import battery, clear, spin, two_units, with_peaker
from tests.support.chains import chained
from tests.support.tables import mw

AMPLE = {"energy_limit_mwh": 10_000}


def margin(results, name, interval, forward=True):
    found = results.explain(interval=interval, forward=forward)
    [each] = [each for each in found["marginal"] if each["resource"] == name]
    assert f"- {name} " in str(found)
    return each["cause"], round(each["opportunity_cost"], 6)


def reasons(results, name, forward=True, **question):
    """By interval."""
    found = results.explain(resource=name, forward=forward, **question)
    assert str(found).startswith(name)
    spells = [(spell, each["reason"]) for each in found["reasons"] for spell in each["stretches"]]
    return {t: reason for spell, reason in spells for t in range(spell["first"], spell["last"] + 1)}


def test_the_sample_of_a_start_cost_beside_ample_fuel(shared):
    entries = json.loads((shared / "cases" / "combined.json").read_text())
    [entry] = [entry for entry in entries if entry["name"] == "explain-names-wrong-cause"]
    assert margin(clear(entry["case"], **entry["options"]), "P", 1) == ("commitment", 500 / 50)


@pytest.mark.parametrize("forward", [False, True])
def test_ample_fuel_spare_headroom_and_a_start_do_not_hide_the_start_cost(forward):
    """P starts at its minimum, which is also one hour of its ramp, and holds 5 MW of its 30 MW of headroom."""
    peaker = AMPLE | {"start_minutes": 0, "ramp_up": 1 / 3, "start_mw": 50}
    reserve = spin(5, ["P"], response_minutes=60, offers={"P": 2})
    results = clear(with_peaker([110], peaker, reserves=[reserve]), pricing="relaxed")
    assert margin(results, "P", 1, forward) == ("commitment", (500 + 100) / 50)
    assert reasons(results, "P", forward) == {1: "commitment"}


def test_a_unit_with_no_commitment_costs_is_not_said_to_have_any():
    """Beside P's minimum there is room only for Q's. In the relaxation Q runs fully, and P's costs set $42."""
    case = with_peaker([125])
    case["generators"] += [{"name": "Q", "committable": True, "min_mw": 5, "max_mw": 10, "price": 25}]
    results = clear(case, pricing="relaxed")
    assert margin(results, "P", 1) == ("commitment", (500 + 100) / 50)
    assert margin(results, "Q", 1) == ("dispatch", 42 - 25)


@pytest.mark.parametrize(("limit", "load"), [("start_mw", [130]), ("stop_mw", [130, 50])])
def test_a_start_or_stop_limit_is_no_ramp(limit, load):
    """P can give only 25 MW, so load is shed at $1,000. Its step of 25 MW is also just what its ramp allows."""
    peaker = {"start_mw": 50, "ramp_up": 25 / 60, "ramp_down": 25 / 60, limit: 25}
    case = with_peaker(load, peaker, value_of_lost_load=1000, forecast={"P.online": [1, 0][: len(load)]})
    for days in (case, chained(case, 1, 1)):
        results = clear(days)
        assert margin(results, "P", 1) == ("commitment", 1000 - 30)
        assert "as it starts or stops" in " ".join(str(results.explain(interval=1, forward=True)).split())
        assert reasons(results, "P", day=1)[1] == "start or stop"


@pytest.mark.parametrize("forward", [False, True])
def test_a_ramp_binds_across_midnight(forward):
    """A can rise by 30 MW an hour, so one more MW before midnight would replace one of B's after it."""
    results = clear(chained(two_units([40, 150], a=AMPLE | {"ramp_up": 0.5}), 1, 1), window=2)
    assert [margin(results, "A", t, forward) for t in (1, 2)] == [("ramp", -40), ("ramp", 40)]
    assert [reasons(results, "A", forward, day=day) for day in (1, 2)] == [{1: "ramp"}, {2: "ramp"}]


def test_a_ramp_that_binds_the_other_way_is_not_the_cause():
    """A falls as fast as it can, which could only keep it from less. Its 70 MWh of fuel keep it from more."""
    unit = {"ramp_down": 0.5, "initial_mw": 100, "energy_limit_mwh": 70}
    assert margin(clear(two_units([150], a=unit)), "A", 1) == ("fuel", 40)


def test_a_trip_is_no_ramp():
    """The guide saves A's fuel for the second hour, but A then trips, and its fuel is never used up."""
    unit = {"ramp_down": 0.5, "energy_limit_mwh": 150}
    case = two_units([150, 170], a=unit, actual={"A.online": [1, 0]})
    results = clear(case, window=1)
    assert margin(results, "A", 1) == ("fuel", 40)
    assert margin(results, "A", 1, forward=False) == ("expectation", 40)
    assert reasons(results, "A", forward=False) == {1: "expectation", 2: "off"}


@pytest.mark.parametrize("forward", [False, True])
def test_fuel_that_runs_out_only_tomorrow(forward):
    results = clear(chained(two_units([150, 150], a={"energy_limit_mwh": 160}, forecast={"B.price": [50, 60]}), 1, 1))
    assert margin(results, "A", 1, forward) == ("fuel", 40)
    assert reasons(results, "A", forward, day=1) == {1: "fuel"}


def test_fuel_that_runs_out_only_in_the_look_ahead():
    """The first market saves 100 MWh for the second hour. The next starts Big, so they are never burnt."""
    case = two_units([150, 150, 300], a={"energy_limit_mwh": 160}, forecast={"B.price": [50, 60, 60]})
    case["generators"] += [{"name": "Big", "committable": True, "max_mw": 400, "price": 5, "start_cost": 100_000}]
    results = clear(chained(case, 1, 1), forward_only=True)
    assert mw(results, "A", "forward_dispatch").tolist() == [60, 0, 0]
    assert margin(results, "A", 1) == ("fuel", 40)


def test_fuel_that_runs_out_beyond_the_markets_sight_is_not_the_cause():
    """P's 70 MWh last for the 20 of the first hour and the 50 of the next two, which the first market does not see."""
    case = with_peaker([110, 125, 125], {"energy_limit_mwh": 70})
    results = clear(chained(case, 1), pricing="relaxed", forward_only=True)
    assert results.forward_dispatch.filter(resource="P")["mw"].sum() == pytest.approx(70)
    assert margin(results, "P", 1) == ("commitment", (500 + 100) / 50)


def test_a_start_after_yesterdays_trip_is_a_start():
    case = two_units([50, 150], a={"start_mw": 60, "initial_mw": 50}, actual={"A.online": [0, 1]})
    assert reasons(clear(chained(case, 1), method="myopic"), "A", forward=False, day=2) == {2: "start or stop"}


def test_reserves_that_share_a_ramp():
    """A may rise by 30 MW from 50, and 10 MW of that are held in reserve."""
    reserve = spin(10, ["A"], response_minutes=60, shares_ramp=True)
    results = clear(two_units([150], a={"ramp_up": 0.5, "initial_mw": 50}, reserves=[reserve]))
    assert (margin(results, "A", 1), reasons(results, "A")) == (("reserves", 40), {1: "reserves"})


def test_a_store_is_held_by_reserves_only_if_they_use_up_its_power():
    """It discharges 6 MW either way: for want of more energy, or since 4 of its 10 MW are held in reserve."""
    for initial_mwh, reserve_mw, cause in ((7, 1, "stored energy"), (50, 4, "reserves")):
        store = battery(capacity_mwh=100, initial_mwh=initial_mwh)
        results = clear(two_units([150], storage=[store], reserves=[spin(reserve_mw, ["S"])]))
        assert margin(results, "S", 1) == (cause, 50)


def test_stored_energy_is_worth_what_a_later_day_needs_or_what_was_expected():
    """S keeps 10 of its 15 MWh for the dearer second hour. In real time it cannot discharge then, and keeps them."""
    store = battery(capacity_mwh=100, initial_mwh=15)
    case = two_units([150, 150], storage=[store], forecast={"B.price": [50, 60]}, actual={"S.discharge_mw": [10, 0]})
    results = clear(chained(case, 1, 1), window=1)
    assert margin(results, "S", 1) == ("stored energy", 50)
    assert margin(results, "S", 1, forward=False) == ("expectation", 50)


def test_an_idle_store_with_room_to_spare_is_not_held_for_its_reserves():
    store = battery(initial_mwh=5, offer_price=90)
    results = clear(two_units([150], storage=[store], reserves=[spin(1, ["S"], offers={"S": 2})]))
    assert reasons(results, "S") == {1: "waited"}
