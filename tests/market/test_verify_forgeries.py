"""Folders whose totals add up, but which break a rule that only `verify`'s own checks can find."""

import json

import polars as pl
import pytest

from clearing.market import recommitting
from clearing.resources.sequences import Rules
from clearing.verify.folder import verify
from tests.support.cases import across, battery, clear, line, spin, two_units, with_peaker
from tests.support.chains import chained
from tests.support.tables import assert_verifies, online
from tests.support.updates import live

LOSSY = {"lines": [line("tie", resistance=0.05)], "losses": True}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "day"


def problems(folder):
    return "\n".join(verify(folder, control_totals=False).problems)


def edit(folder, table, where, **changes):
    """Adds to some columns, in the rows that are picked."""
    rows = pl.read_csv(folder / f"{table}.csv")
    is_picked = pl.all_horizontal(pl.col(name) == value for name, value in where.items())
    assert rows.select(is_picked.any()).item()
    added = {name: pl.col(name) + is_picked * amount for name, amount in changes.items()}
    rows.with_columns(**added).write_csv(folder / f"{table}.csv")


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.fixture
def traded_early(folder):
    """The first window sells 10 MW more of A's for the second interval. The second window then has nothing to trade."""
    case = two_units([50, 50], reserves=[spin(5, ["B"])], actual={"Town.mw": [50, 60]})
    assert_verifies(clear(case, window=2), folder)
    return folder


def test_an_earlier_windows_trades_at_another_price(traded_early):
    for resource, mw in (("A", 10), ("Town", -10)):
        edit(traded_early, "ledger", {"cleared_at": 1, "resource": resource}, price=7, amount=7 * mw)
    assert "price of an earlier window's trade: interval 2, cleared at 1: energy: 17 should be 10" in problems(
        traded_early
    )


def test_an_earlier_windows_trade_on_one_side_only(traded_early):
    edit(traded_early, "ledger", {"cleared_at": 1, "resource": "A"}, cleared_at=1)
    assert problems(traded_early).endswith("added up: interval 2, cleared at 1: energy: -10 should be 0")


@pytest.mark.slow
@pytest.mark.parametrize("table", ["prices", "forward_prices"])
@pytest.mark.parametrize(("source", "sink"), [("energy", "congestion"), ("energy", "loss"), ("loss", "congestion")])
def test_money_moved_between_the_parts_of_a_price(folder, table, source, sink):
    assert_verifies(clear(across([80], **LOSSY)), folder)
    edit(folder, table, {"interval": 1}, **{source: -3, sink: 3})
    assert f"the island's mean of the {sink} part of lmp: interval 1: west: 3" in problems(folder)


def test_a_wrong_loss_part_under_coordinated(folder):
    """No one trades in real time, and the west has no load, so no total moves."""
    assert_verifies(clear(across([80], **LOSSY)), folder)
    edit(folder, "prices", {"bus": "west"}, lmp=-0.5, loss=-0.5)
    assert "coordinated, window 3: the loss part of lmp, against the marginal losses" in problems(folder)


@pytest.mark.parametrize(
    ("price", "complaint"),
    [(50_000, "lmp above its possible range: interval 1: system: 50000"), (9_000, "least net supply at these prices")],
)
def test_a_scarcity_price_with_no_shortage_under_coordinated(folder, price, complaint):
    assert_verifies(clear(two_units([80])), folder)
    edit(folder, "prices", {"interval": 1}, lmp=price - 10, energy=price - 10)
    assert complaint in problems(folder)


def test_shed_load_that_is_not_priced_at_its_value(folder):
    assert_verifies(clear(two_units([80], actual={"Town.mw": [250]})), folder)
    edit(folder, "prices", {"interval": 1}, lmp=-9950, energy=-9950)
    assert "lmp below its possible range: interval 1: system: 50 against 10000" in problems(folder)


def test_load_shed_beside_a_running_unit(folder):
    assert_verifies(clear(two_units([80], actual={"Town.mw": [150], "B.max_mw": [20]})), folder)
    edit_json(folder / "case.json", lambda case: case["actual"].pop("B.max_mw"))
    assert "MW of load shed beside this unit's idle capacity: interval 1: B: 30" in problems(folder)


def test_load_shed_beside_a_unit_that_needs_no_notice(folder, monkeypatch):
    monkeypatch.setattr(recommitting.Recommitment, "improved", lambda self, best, *_: best)
    clear(with_peaker([80], {"start_minutes": 0}, actual={"Town.mw": [115]})).write(folder)
    assert problems(folder).endswith("beside this unit, which could have started: interval 1: P: 15 against 0")


def test_a_forward_commitment_that_stays_dropped_after_its_trip(folder):
    case = with_peaker([130] * 4, {"min_down_hours": 3}, actual={"P.online": [1, 0, 1, 1]})
    results = clear(case, window=1)
    assert online(results) == [1, 0, 0, 0]
    assert_verifies(results, folder)
    edit_json(folder / "case.json", lambda case: case["generators"][1].update(min_down_hours=2))
    assert problems(folder).endswith("offline though the forward market committed it: interval 4: P: 0 against 1")


def test_a_start_without_its_notice(folder):
    results = clear(with_peaker([80] * 4, {"start_minutes": 60}, actual={"Town.mw": [80, 80, 80, 130]}), window=2)
    assert results.starts.select("interval", "resource", "ordered_at").rows() == [(4, "P", 3)]
    assert_verifies(results, folder)
    edit_json(folder / "case.json", lambda case: case["generators"][1].update(start_minutes=120))
    assert problems(folder).endswith("starts: minutes of notice: interval 4: P: 60 against 120")


def test_a_stop_from_above_the_stop_limit(folder, monkeypatch):
    case = with_peaker([80, 80], {"ramp_down": 0.25, "initial_mw": 50})
    rules_of = Rules.of
    monkeypatch.setattr(Rules, "of", lambda units, day, hours, mw: rules_of(units, day, hours, 0 * mw))
    clear(case, forward_only=True).write(folder)
    assert "MW past the stop limit, in a stop that no outage forced: interval 1: P: 30" in problems(folder)


def test_storage_that_burns_energy_where_it_may_not(folder):
    full = battery(initial_mwh=10, charge_efficiency=0.8)
    assert_verifies(clear(two_units([50], a={"price": -15}, storage=[full])), folder)
    edit_json(folder / "case.json", lambda case: case["storage"][0].update(one_way=True))
    assert "forward market: charging while discharging, with no negative price: interval 1: S" in problems(folder)


@pytest.mark.parametrize("bound_too", [False, True])
def test_perfect_information_that_costs_more_than_a_method(folder, bound_too):
    def raised(summary):
        [perfect], [result] = summary["perfect_information"], summary["results"]
        perfect["cost"] = result["perfect_information_cost"] = 1.01 * result["cost"]
        if bound_too:
            perfect["bound"] = perfect["cost"]

    assert_verifies(clear(with_peaker([130, 80]), yardstick=True), folder)
    edit_json(folder / "summary.json", raised)
    assert "cost with penalties, against perfect information's less its gap" in problems(folder)


def test_a_must_run_unit_with_an_outage_that_tomorrows_market_knows_of_passes(folder):
    case = chained(with_peaker([80] * 12, {"must_run": 1, "min_down_hours": 3}), 6)
    results = live(case, (1, {"outages": [{"name": "P", "from": 8, "until": 9}]}))
    assert online(results, table="forward_commitment") == online(results) == [1] * 7 + [0] * 3 + [1] * 2
    assert_verifies(results, folder)
