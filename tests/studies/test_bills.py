"""Zones, bills, and the figures of a result's summary."""

import polars as pl
import pytest

from clearing.verify.folder import verify
from tests.support.cases import across, line, spin, two_units, with_peaker
from tests.support.chains import chained
from tests.support.tables import assert_close, change

PARTS = ("energy", "reserves", "constraints", "uplift", "total")


def zoned():
    """The line is full, so the west pays $10 and the east $50."""
    case = across([90, 90], lines=[line("Tie", limit_mw=30)], actual={"Town.mw": [40, 40]})
    case["buses"] = [{"name": "west", "zone": "1"}, {"name": "east", "zone": "1"}, {"name": "end", "zone": "bare"}]
    case["lines"].append(line("Spur", from_bus="east", to_bus="end"))
    return case | {"loads": [*case["loads"], {"name": "Farm", "bus": "west", "mw": 10}]}


def test_a_zones_price_is_weighted_by_forecast_load_or_else_evenly(cleared):
    results = cleared(zoned())
    for table in (results.zone_prices, results.forward_zone_prices):
        assert table.select("interval", "zone").rows() == [(1, "1"), (1, "bare"), (2, "1"), (2, "bare")]
        assert_close(table["lmp"], [0.1 * 10 + 0.9 * 50, 50] * 2)


@pytest.mark.parametrize("days", [1, 2])
def test_loads_carry_reserves_and_make_whole_by_their_energy(cleared, days):
    """P runs at its 20 MW for $600, $100 and a start, and gets $10 a MWh. A holds 5 MW of reserve for $2 each."""
    loads = [{"name": "Town"}, {"name": "Farm", "mw": 22}]
    case = with_peaker([88] * days, loads=loads, reserves=[spin(5, ["A"], offers={"A": 2})])
    results = cleared(chained(case, 1, 1) if days > 1 else case)
    owed, reserves = 500 + (700 - 200) * days, 10 * days
    assert results.bills["resource"].to_list() == ["A", "P", "Town", "Farm"]
    assert_close(results.bills["energy"], [900 * days, 200 * days, -880 * days, -220 * days])
    assert_close(results.bills["reserves"], [reserves, 0, -0.8 * reserves, -0.2 * reserves])
    assert_close(results.bills["uplift"], [0, owed, -0.8 * owed, -0.2 * owed])
    assert_close(results.bills["total"].sum(), 0)


def test_with_no_load_served_nobody_is_charged(cleared):
    results = cleared(two_units([0], reserves=[spin(5, ["A"], offers={"A": 2})]))
    assert_close(results.bills["total"], [10, 0, 0])


def test_one_days_summary_has_what_a_long_runs_has(cleared):
    case = two_units([20, 260], forecast={"A.max_mw": [90, 100]}, a={"price": 0})
    [day], [days] = (cleared(each).summary["results"] for each in (case, chained(case, 1, 0)))
    expected = {"shed_hours": 1, "load_payments": 200 * 10_000, "curtailed_mwh": 70}
    assert {name: day[name] for name in expected} == pytest.approx(expected)
    assert {name: days[name] for name in (*expected, "mean_price")} == pytest.approx(
        {name: day[name] for name in (*expected, "mean_price")}
    )


@pytest.mark.parametrize(("table", "column"), [("zone_prices", "lmp"), *(("bills", part) for part in PARTS)])
def test_verify_finds_a_changed_bill_or_zone_price(cleared, tmp_path, table, column):
    cleared(zoned())
    change(tmp_path / "day" / f"{table}.csv", column, 1)
    assert any(f"{table}: {column}" in problem for problem in verify(tmp_path / "day").problems)


def test_a_forward_market_alone_has_its_ledger_and_bills(cleared):
    results = cleared(zoned(), forward_only=True)
    paid = results.ledger.group_by("resource", maintain_order=True).agg(pl.sum("amount"))
    assert dict(paid.rows()) == pytest.approx(dict(results.forward_bills["resource", "total"].rows()))
    assert dict(paid.rows())["Town"] == pytest.approx(-2 * 90 * 50)
