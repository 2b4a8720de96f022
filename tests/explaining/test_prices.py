"""The explanation of a price."""

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from clearing import InputError, load_case, load_results
from tests.support.cases import across, clear, line, seeds, spin, two_units, with_peaker
from tests.support.chains import committed_chain, rough_chain
from tests.support.degenerate import degenerate_case
from tests.support.examples import draws
from tests.support.fleets import is_valid
from tests.support.grids import grid_cases
from tests.support.needs import REPO


def assert_every_price_adds_up(results, forward=False):
    for row in results["forward_prices" if forward else "prices"].iter_rows(named=True):
        found = results.explain(bus=row["bus"], interval=row["interval"], forward=forward)
        congestion = sum(part["amount"] for part in found["congestion"])
        assert congestion == pytest.approx(row["congestion"], abs=1e-4), row
        assert found["energy"] + found["loss"] + congestion == pytest.approx(row["lmp"], abs=1e-4), row
        assert str(found).startswith("The price ")


@given(grid_cases(surprises=True), st.booleans())
def test_the_parts_add_up_with_losses_contingencies_reserves_and_outages(document, forward):
    assert_every_price_adds_up(clear(document, window=2, forward_only=forward), forward)


@pytest.mark.slow
@draws(10)
@given(seeds, st.sampled_from([rough_chain, committed_chain, degenerate_case]))
def test_the_parts_add_up_over_many_days_and_with_zeros_and_ties(seed, make):
    document = make(seed)
    assume(is_valid(document))
    results = clear(document, window=2)
    assert_every_price_adds_up(results)
    assert_every_price_adds_up(results, forward=True)


def test_a_folder_of_the_first_release():
    assert_every_price_adds_up(load_results(REPO / "tests" / "formats" / "results-1"))


@pytest.mark.parametrize("forward", [False, True])
def test_case_a_has_the_papers_opportunity_costs(forward):
    """The battery bids $5 and offers $9."""
    results = clear("paper-a", window=3)
    for interval, parts in {1: (5, 5), 5: (9, 91), 6: (5, 58)}.items():
        found = results.explain(interval=interval, forward=forward)
        [battery] = [each for each in found["marginal"] if each["resource"] == "ESR"]
        assert (battery["offer"], battery["opportunity_cost"]) == pytest.approx(parts)
        assert found["lmp"] == sum(parts)


def test_a_contingency_is_named_with_what_it_adds():
    lines = [line("North", limit_mw=60), line("South", limit_mw=100)]
    document = across([90], lines=lines, contingencies="lines")
    document["loads"] = [*document["loads"], {"name": "Mill", "bus": "west", "mw": 30}]
    found = clear(document).explain(bus="east")
    [part] = found["congestion"]
    assert (found["lmp"], found["energy"]) == (50, 40)
    assert (part["line"], part["contingency"], part["amount"]) == ("North", "South", pytest.approx(10))
    assert [(each["resource"], each["offer"]) for each in found["marginal"]] == [("B", 50), ("A", 10)]
    assert "The limit of North after the loss of South adds $10.00" in str(found)


@pytest.mark.parametrize(
    ("document", "cause", "cost"),
    [
        (two_units([150, 40], a={"energy_limit_mwh": 120}), "fuel", 40),
        (two_units([120, 120], reserves=[spin(20, ["A"], response_minutes=60)]), "reserves", 40),
        (two_units([40, 150], a={"ramp_up": 0.5}), "ramp", -40),
    ],
)
def test_an_opportunity_cost_has_its_cause(document, cause, cost):
    [unit] = [each for each in clear(document).explain(interval=1)["marginal"] if each["resource"] == "A"]
    assert (unit["cause"], unit["offer"], unit["opportunity_cost"]) == (cause, 10, pytest.approx(cost))


def test_a_shortage_is_named_with_what_it_adds():
    shed = clear(two_units([230], value_of_lost_load=1000)).explain(interval=1)
    assert shed["shortages"] == [{"kind": "unserved", "element": "Town", "mw": 30, "penalty": 1000, "adds": 950}]
    short = clear(two_units([190], reserves=[spin(30, ["B"], response_minutes=60)])).explain(interval=1)
    assert (short["lmp"], short["shortages"][0]["adds"]) == (750, 700)
    assert "The reserve spin is 20 MW short" in str(short)


def test_an_interval_is_a_number_a_clock_time_or_the_dearest():
    results = clear(two_units([50, 150, 50], start="2024-03-10T01:00", timezone="America/New_York"))
    for when in (2, "2", "03:00", "03:59", "2024-03-10 03:00", None):
        assert results.explain(bus="system", interval=when)["time"] == "2024-03-10T03:00:00-04:00"


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "give one of --bus, --resource, --line and --constraint"),
        ({"bus": "east", "line": "L"}, "give one of"),
        ({"bus": "eastt"}, "bus: the case has no 'eastt'.*east"),
        ({"resource": "C"}, "resource: the case has no 'C'"),
        ({"constraint": "L"}, "constraint: the case has no 'L'"),
        ({"line": "M"}, "line: the case has no 'M'"),
        ({"bus": "east", "interval": 0}, r"interval: the results have 1 to 2 \(got 0\)"),
        ({"bus": "east", "interval": "14:00"}, "the case has no start"),
        ({"line": "L", "interval": 1}, "interval: goes only with --bus"),
        ({"bus": "east", "method": "hua"}, "method: the results have coordinated"),
        ({"resource": "A", "day": 2}, "day: the results have days 1 to 1"),
    ],
)
def test_a_bad_question(question, message):
    with pytest.raises(InputError, match=message):
        clear(across([50, 90], lines=[line("L")])).explain(**question)


def test_one_result_among_many():
    results = clear(load_case("paper-a"), method=["coordinated", "myopic"])
    prices = results.prices.filter(pl.col("interval") == 5)
    found = {method: results.explain(interval=5, method=method)["lmp"] for method in prices["method"]}
    assert found == dict(prices["method", "lmp"].rows())


def words(explanation):
    return " ".join(str(explanation).split())


def test_a_limit_is_named_even_at_the_bus_that_has_all_the_load():
    found = clear(across([90], lines=[line("L", limit_mw=60)])).explain(bus="east")
    assert (found["congestion"], [each["line"] for each in found["other_limits"]]) == ([], ["L"])
    assert "The limit of L binds, at a shadow price of $40.00/MWh" in words(found)


@pytest.mark.parametrize("forward", [False, True])
def test_relaxed_prices_name_the_unit_whose_start_they_hold(forward):
    results = clear(with_peaker([110], {"start_minutes": 0}), pricing="convex-hull")
    first = results.explain(forward=forward)["marginal"][0]
    assert (first["resource"], first["cause"], first["opportunity_cost"]) == ("P", "commitment", pytest.approx(12))


def test_a_links_costs_an_outage_and_an_empty_island_are_named():
    link = {"name": "DC", "from_bus": "west", "to_bus": "east", "max_mw": 200, "loss_share": 0.05, "price": 2}
    buses = [{"name": name} for name in ("west", "east", "dead")]
    results = clear(across([50, 50], buses=buses, links=[link], actual={"A.online": [1, 0]}), window=1)
    assert "loses 5% of that and charges $2.00/MWh" in words(results.explain(bus="east", interval=1))
    assert [results.explain(bus="east", interval=interval)["outages"] for interval in (1, 2)] == [[], ["A"]]
    assert "No resource is connected" in words(results.explain(bus="dead"))


def test_a_bid_that_is_not_served_is_no_offer_that_runs():
    loads = [{"name": "Town"}, {"name": "Flex", "mw": 10, "bid_price": 200}]
    assert clear(two_units([230], loads=loads)).explain()["shortages"][0]["adds"] == 9950
