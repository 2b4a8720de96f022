"""The explanations of a resource and of a line, and the command."""

import json

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from clearing import load_case
from tests.support.cases import across, battery, clear, line, random_case, seeds, two_units
from tests.support.chains import rough_chain
from tests.support.examples import draws, fewer
from tests.support.fleets import rough_fleets
from tests.support.processes import clearing


@fewer
@given(
    rough_fleets | st.builds(random_case, seeds, errors=st.just(True), rough=st.just(True)),
    st.sampled_from(["coordinated", "myopic", "tlmp"]),
)
def test_earnings_equal_the_settlement_and_the_stretches_add_up_to_the_loc(document, method):
    results, case = clear(document, method=method), load_case(document)
    for row in results.settlement.iter_rows(named=True):
        found = results.explain(resource=row["resource"])
        for market, column in (("forward", "forward_amount"), ("real time", "realtime_amount")):
            earned = sum(each["amount"] for each in found["earnings"] if each["market"] == market)
            assert earned == pytest.approx(row[column], abs=1e-3)
        assert sum(each["gain"] for each in found["loc_stretches"]) == pytest.approx(row["loc"], abs=1e-2)
        assert sum(each["hours"] for each in found["reasons"]) == case.intervals * case.interval_minutes / 60
    for row in results.forward_settlement.iter_rows(named=True):
        found = results.explain(resource=row["resource"], forward=True)
        assert sum(each["amount"] for each in found["earnings"]) == pytest.approx(row["amount"], abs=1e-3)


@draws(8)
@given(seeds)
def test_in_a_long_run_each_days_stretches_add_up_to_its_loc(seed):
    results = clear(rough_chain(seed), method="myopic")
    with_loc = results.day_settlement.filter(results.day_settlement["loc"] > 0)
    assume(not with_loc.is_empty())
    for row in with_loc.iter_rows(named=True):
        found = results.explain(resource=row["resource"], day=row["day"])
        assert sum(each["gain"] for each in found["loc_stretches"]) == pytest.approx(row["loc"], abs=1e-2)


def test_why_a_unit_ran_as_it_did():
    found = clear(two_units([50, 150, 0, 200])).explain(resource="B")
    reasons = {each["reason"]: [(s["first"], s["last"]) for s in each["stretches"]] for each in found["reasons"]}
    assert reasons == {"too dear": [(1, 1), (3, 3)], "marginal": [(2, 2)], "maximum": [(4, 4)]}


def test_when_a_line_bound_and_what_it_cost():
    results = clear(across([50, 90, 80], lines=[line("L", limit_mw=60)], actual={"Town.mw": [50, 90, 40]}))
    found = results.explain(line="L")
    assert (found["hours"], found["rent"], found["forward_rent"], found["value_per_mw"]) == (1, 2400, 4800, 40)
    assert "a line from west to east" in str(found)
    assert results.explain(line="L", forward=True)["stretches"] == [{"first": 2, "last": 3, "from": None, "to": None}]


def test_the_command_prints_sentences_or_json(tmp_path):
    clear(across([90], lines=[line("L", limit_mw=60)])).write(tmp_path / "day")
    found = json.loads(clearing("explain", tmp_path / "day", "--bus", "west", "--interval", 1, "--json").stdout)
    assert (found["lmp"], found["energy"], found["loss"]) == (10, 50, 0)
    assert [(part["line"], part["contingency"], part["amount"]) for part in found["congestion"]] == [("L", None, -40)]
    text = clearing("explain", tmp_path / "day", "--resource", "A", "--forward").stdout
    assert "it sold a net 60 MWh, and received $600.00" in text
    assert "the case has no 'M'" in clearing("explain", tmp_path / "day", "--line", "M", code=2).stderr


def test_a_battery_that_a_myopic_market_empties():
    found = clear("paper-a", method="myopic").explain(resource="ESR")
    worst = found["loc_stretches"][0]
    assert (worst["first"], worst["gain"]) == (8, pytest.approx(12 * (10_000 - 9)))
    assert "It stood empty, while the price was" in " ".join(str(found).split())


def test_a_missed_target_and_a_load_that_injects():
    loads = [{"name": "Town"}, {"name": "PV", "mw": -5}]
    results = clear(two_units([50, 50], loads=loads, storage=[battery(capacity_mwh=30, final_mwh=30)]))
    assert results.explain(resource="S")["violations"] == [
        {"kind": "missed_target", "unit": "MWh", "intervals": 1, "most": 10}
    ]
    assert "It gave the network a fixed 5 MW" in str(results.explain(resource="PV"))
