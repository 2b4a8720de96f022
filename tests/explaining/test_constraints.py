"""What explanations say of users' constraints."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.cases import across, battery, clear, line, random_case, seeds, spin, two_units
from tests.support.examples import fewer
from tests.support.processes import clearing
from tests.support.rules import with_rules


def words(explanation):
    return " ".join(str(explanation).split())


def capped(**more):
    """A emits 1 t/MWh, and may emit 120 t of the 160 that it would."""
    cap = {"name": "Cap", "terms": {"coal.co2": 1}, "max": 120, "over": "case"} | more
    return two_units(
        [80, 80], a={"fuel": "coal", "heat_rate": 10}, fuels=[{"name": "coal", "co2": 0.1}], constraints=[cap]
    )


@pytest.mark.parametrize("forward", [False, True])
def test_a_cap_is_named_in_a_price_and_as_what_held_a_unit(forward):
    results = clear(capped())
    interval = results.dispatch.filter(pl.col("mw") < 79, pl.col("mw") > 0, resource="A")["interval"][0]
    found = results.explain(interval=interval, forward=forward)
    [unit] = [each for each in found["marginal"] if each["resource"] == "A"]
    assert (unit["offer"], unit["opportunity_cost"], unit["cause"]) == (10, 40, "constraint")
    assert "it pays $40.00 in Cap. Together they make $50.00" in words(found)
    assert "The upper limit of the constraint Cap has a shadow price of $40.00/t." in words(found)
    found = results.explain(resource="A", forward=forward)
    assert [(each["reason"], each["constraints"]) for each in found["reasons"]] == [("constraint", ["Cap"])]
    assert f"it paid ${120 * 40:,}.00 for its part in the constraint Cap" in words(found)


@pytest.mark.parametrize(("owner", "line"), [(None, "The operator received"), ("State", "State, its owner, received")])
def test_what_a_cap_cost_and_who_paid(tmp_path, owner, line):
    clear(capped(owner=owner), forward_only=True).write(tmp_path / "day")
    text = " ".join(clearing("explain", tmp_path / "day", "--constraint", "Cap").stdout.split())
    assert "Its total ended at 120 t" in text and "comes to $4,800.00" in text
    assert "A paid $4,800.00" in text and f"{line} $4,800.00" in text


def test_a_nomogram_is_a_part_of_congestion():
    nomogram = {"name": "Stability", "terms": {"L.mw": 2, "B.mw": -0.5}, "max": 80}
    document = across([90], lines=[line("L")], constraints=[nomogram])
    document["loads"] = [*document["loads"], {"name": "Mill", "bus": "west", "mw": 30}]
    found = clear(document).explain(bus="east")
    # One more unit lets A replace 1 / 2.5 MW of B, and the east has three quarters of the load.
    [part] = found["congestion"]
    assert (part["line"], part["shadow_price"], part["amount"]) == ("Stability", pytest.approx(16), pytest.approx(8))
    assert "it earns $8.00 in Stability" in words(found)


def test_a_passed_constraint_and_a_step_of_a_shortage_are_named_with_their_penalties():
    both = {"name": "Both", "terms": {"A.mw": 1, "B.mw": 1}, "max": 40, "penalty": 70}
    results = clear(two_units([50], constraints=[both]))
    assert "Both is passed by 10 MW. Its penalty of $70.00 a unit adds $70.00 here" in words(results.explain())
    assert "by up to 10 MW, at a penalty of $70.00/MWh" in words(results.explain(constraint="Both"))
    reserve = spin(30, ["B"], response_minutes=60, shortage_price=[[25, 100], [30, 700]])
    [short] = clear(two_units([190], reserves=[reserve])).explain()["shortages"]
    assert (short["mw"], short["penalty"], short["adds"]) == (20, 100, 100)


def test_a_floor_on_stored_energy_is_the_cause_of_its_worth():
    floor = {"name": "Floor", "terms": {"S.stored_mwh": 1}, "min": 4}
    found = clear(two_units([150], storage=[battery(initial_mwh=10)], constraints=[floor])).explain(forward=True)
    assert [each["cause"] for each in found["marginal"] if each["resource"] == "S"] == ["constraint"]


@fewer
@given(seeds, st.sampled_from(["coordinated", "myopic", "tlmp"]))
def test_with_drawn_rules_the_parts_of_prices_earnings_and_loc_add_up(seed, method):
    results = clear(with_rules(random_case(seed, errors=True, rough=True), seed), method=method)
    for forward, prefix in ((False, ""), (True, "forward_")):
        for row in results[f"{prefix}prices"].iter_rows(named=True):
            found = results.explain(bus=row["bus"], interval=row["interval"], forward=forward)
            assert sum(part["amount"] for part in found["congestion"]) == pytest.approx(row["congestion"], abs=1e-4)
            assert not forward or "dispatch" not in [each["cause"] for each in found["marginal"]], row
    for row in results.settlement.head(results.dispatch["resource"].n_unique()).iter_rows(named=True):
        found = results.explain(resource=row["resource"])
        earned = sum(each["amount"] for each in found["earnings"])
        assert earned == pytest.approx(row["forward_amount"] + row["realtime_amount"], abs=1e-3)
        assert sum(each["gain"] for each in found["loc_stretches"]) == pytest.approx(row["loc"], abs=1e-2)
        assert all(each["constraints"] for each in found["reasons"] if each["reason"] == "constraint")
    for name in results.constraints["constraint"].unique() if "constraints" in results else ():
        assert str(results.explain(constraint=name)).startswith(name)
