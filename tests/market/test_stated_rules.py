"""Users' own rules in real time, over many days and in a live market, with numbers worked by hand."""

import polars as pl
import pytest

from clearing import InputError, load_results
from clearing.run.options import METHOD_NAMES
from clearing.verify.folder import verify
from tests.support.cases import across, battery, line, spin, two_units
from tests.support.tables import assert_close, assert_verifies, change, column, mw, violations
from tests.support.updates import live


def capped(load, cap=None, **more):
    """A emits 1 t/MWh, so each tonne of the cap saves the $40 between the two offers."""
    cap = {"name": "Cap", "terms": {"coal.co2": 1}, "max": 150, "over": "case"} | (cap or {})
    fuels = [{"name": "coal", "co2": 0.1}]
    return two_units(load, a={"fuel": "coal", "heat_rate": 10}, fuels=fuels, constraints=[cap], **more)


def test_pp_carries_a_budgets_opportunity_cost_into_each_window(cleared):
    results = cleared(capped([90] * 4, actual={"Town.mw": [95, 80, 99, 85]}), window=1)
    assert_close(results.prices["lmp"], [50] * 4)
    assert_close(results.constraints["shadow_price"], [40] * 4)
    [result] = results.summary["results"]
    assert (result["co2_t"], result["loc"]["total"], result["violations"]) == pytest.approx((150, 0, 0))
    assert result["surplus"]["constraint_rent"] == pytest.approx(150 * 40)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_keeps_a_cap_and_fills_a_quota(cleared, method):
    quota = {"name": "Quota", "terms": {"B.mw": 1}, "min": 250, "over": "case"}
    document = capped([90] * 4, actual={"Town.mw": [95, 90, 99, 90]})
    results = cleared(document | {"constraints": [*document["constraints"], quota]}, method=method, window=2)
    assert "constraint" not in results.violations["kind"]
    assert mw(results, "A").sum() <= 150 + 1e-6
    assert mw(results, "B").sum() == pytest.approx(250)


@pytest.mark.parametrize(("over", "tonnes"), [("day", 2 * 150), ("case", 150)])
def test_a_budget_closes_with_each_day_or_with_the_case(cleared, over, tonnes):
    results = cleared(capped([90] * 4, {"over": over}, forward_hours=2, look_ahead_hours=1), window=2)
    assert (results.days["co2_t"].sum(), results.days["forward_co2_t"].sum()) == pytest.approx((tonnes, tonnes))
    assert results.constraints["value"][-1] == pytest.approx(150)


def test_a_cap_that_cannot_be_met_is_passed_at_its_penalty(cleared):
    results = cleared(capped([180, 180], {"penalty": 300}))
    assert violations(results) == violations(results, "forward_violations") == [(2, "constraint", "Cap", 10)]
    assert (results.violations["unit"][0], results.summary["forward"]["penalty_cost"]) == ("t", pytest.approx(3000))
    assert_close(results.prices["lmp"], [10 + 300] * 2)


def test_a_live_update_changes_a_limit_by_interval(tmp_path):
    limit = {"name": "K", "terms": {"A.mw": 1}, "max": 80}
    results = live(two_units([90] * 4, constraints=[limit]), (2, {"first_interval": 3, "forecast": {"K.max": [30]}}))
    assert_close(mw(results, "A"), [80, 80, 30, 80])
    assert_verifies(results, tmp_path / "day")


@pytest.mark.parametrize("days", [{}, {"forward_hours": 2, "look_ahead_hours": 2}])
@pytest.mark.parametrize("tonnes", [120, 300])
def test_a_live_update_changes_a_budget(tmp_path, tonnes, days):
    results = live(capped([90] * 4, **days), (1, {"first_interval": 2, "forecast": {"Cap.max": [tonnes]}}))
    assert results.summary["results"][0]["co2_t"] == pytest.approx(min(tonnes, mw(results, "A")[0] + 3 * 90))
    assert violations(results) == []
    assert_verifies(results, tmp_path / "day")


@pytest.mark.parametrize(
    ("series", "message"),
    [({"Cap.max": [1, 2]}, "is the limit of a budget, so it takes one value"), ({"Cap.min": [1]}, "gives .* no min")],
)
def test_an_update_that_a_constraint_cannot_take(series, message):
    with pytest.raises(InputError, match=message):
        live(capped([90] * 4), (1, {"first_interval": 2, "forecast": series}))


def test_a_hybrid_sells_no_reserve_through_a_full_connection(cleared):
    connection = {"name": "Connection", "terms": {"A.mw": 1, "S.mw": 1, "S.spin": 1}, "max": 80}
    storage, reserves = [battery(initial_mwh=10, offer_price=60)], [spin(10, ["S"], response_minutes=60)]
    results = cleared(two_units([150], storage=storage, reserves=reserves, constraints=[connection]))
    assert_close(mw(results, "A"), [70])
    assert_close(results.reserves["price"], [40])
    assert_close(results.settlement.filter(resource="S")["profit"], [0])


def test_an_end_value_keeps_energy_and_is_in_no_cost(cleared):
    results = cleared(two_units([50, 150], storage=[battery(end_value=70)]))
    assert_close(column(results.dispatch, "stored_mwh", resource="S"), [10, 10])
    [result] = results.summary["results"]
    assert (result["cost"], result["end_value"], result["loc"]["total"]) == pytest.approx((1600 + 2500, 700, 0))


@pytest.mark.parametrize(("losses_at", "sent"), [("receiving", 50 / 0.95), ("both", 50 * 1.025 / 0.975)])
def test_where_a_curves_loss_is_drawn(cleared, losses_at, sent):
    lines = [line("L", loss_curve=[[-100, 5], [0, 0], [100, 5]])]
    results = cleared(across([50], lines=lines, losses=True, losses_at=losses_at))
    assert_close(mw(results, "A"), [sent])
    assert_close(column(results.prices, "lmp", bus="east"), [10 * sent / 50])


@pytest.mark.parametrize("days", [{}, {"forward_hours": 1}])
def test_forward_only_has_a_ledger_and_verify_checks_it(cleared, tmp_path, days):
    ledger = cleared(capped([90, 90], reserves=[spin(5, ["B"])], **days), forward_only=True).ledger
    assert set(ledger["product"]) == {"energy", "spin", "Cap"}
    received = ledger.group_by("resource").agg(pl.sum("amount"))
    settled = load_results(tmp_path / "day").forward_settlement.join(received, on="resource")
    assert_close(settled["amount"], settled["amount_right"])
    change(tmp_path / "day" / "ledger.csv", "mw", 1)
    assert any("ledger" in problem for problem in verify(tmp_path / "day", control_totals=False).problems)


@pytest.mark.parametrize(
    ("table", "name", "complaint"),
    [
        ("constraints", "value", "constraints: value"),
        ("forward_constraints", "shadow_price", "a budget's shadow price"),
        ("settlement", "co2_t", "settlement: co2_t"),
        ("forward_settlement", "fuel_mmbtu", "settlement: fuel_mmbtu"),
    ],
)
def test_verify_notices_a_changed_figure(cleared, tmp_path, table, name, complaint):
    cleared(capped([90, 90]))
    change(tmp_path / "day" / f"{table}.csv", name, 1)
    assert any(complaint in problem for problem in verify(tmp_path / "day", control_totals=False).problems)
