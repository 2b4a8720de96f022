"""Losses, contingencies and outages on cases that can be worked by hand, and on the shared ones."""

import json
import math

import numpy as np
import polars as pl
import pytest

from clearing.lp import agreement
from clearing.verify import sample
from clearing.verify.folder import verify
from tests.support.cases import across, clear, line, two_units
from tests.support.grids import grid_case
from tests.support.tables import assert_close, assert_verifies, change, column, mw, violations

PARALLEL = [line("one", limit_mw=60, emergency_mw=70), line("two", limit_mw=60, emergency_mw=80)]
LINK = {"name": "dc", "from_bus": "west", "to_bus": "east", "max_mw": 80}


def lmp(results, bus, table="prices"):
    return column(results[table], "lmp", bus=bus)


@pytest.mark.parametrize("network", [{"lines": [line("L", resistance=0.05)]}, {"links": [LINK | {"resistance": 0.05}]}])
def test_a_loss_is_drawn_half_at_each_end_and_priced_at_the_margin(cleared, network):
    results, factor = cleared(across([50], losses=True, **network)), 0.05 / 100
    flow = (1 - math.sqrt(1 - 2 * factor * 50)) / factor
    lost, east = factor * flow**2, 10 * (1 + factor * flow) / (1 - factor * flow)
    assert_close(mw(results, "A"), 50 + lost, 1e-5)
    assert_close(results.prices["lmp"], [10, east], 5e-4)
    assert results.prices.columns[-4:] == ["lmp", "energy", "congestion", "loss"]
    assert_close(results.prices["loss"], [10 - east, 0] if "lines" in network else 0, 5e-4)
    [result] = results.summary["results"]
    assert [result["loss_mwh"], results.summary["forward"]["loss_mwh"]] == pytest.approx([lost, lost])
    assert result["surplus"]["loss_surplus"] == pytest.approx(lost * (10 + east) / 2, rel=1e-4)
    assert result["surplus"]["congestion_rent"] == pytest.approx(0, abs=0.02)


def test_resistance_counts_only_with_losses(cleared):
    results = cleared(across([50], lines=[line("L", resistance=0.05)]))
    assert (mw(results, "A").tolist(), results.summary["forward"]["loss_mwh"]) == ([50], 0)
    assert "loss" not in results.prices.columns


def test_losses_share_a_load_between_two_marginal_units(cleared):
    """Loss factors that were simply iterated would swing between them."""
    case = across([90], losses=True, lines=[line("L", resistance=0.1)])
    case["generators"][1]["price"] = 11
    results, flow = cleared(case), (11 - 10) / (11 + 10) / 0.001
    assert_close(mw(results, "A"), flow + 0.001 * flow**2 / 2, 0.01)
    assert_close(results.prices["lmp"], [10, 11])


@pytest.mark.parametrize(
    "network",
    [
        {"lines": [line("L", resistance=0.05), line("M", resistance=0.05)], "losses": True},
        {"links": [LINK | {"loss_share": 0.025}]},
    ],
)
def test_no_energy_is_burnt_at_a_negative_price(cleared, network):
    case = across([40], **network)
    case["generators"][0]["price"] = -100
    results = cleared(case)
    assert 40 < mw(results, "A")[0] < 41.1
    assert lmp(results, "east")[0] < -100


@pytest.mark.parametrize("way", [1, -1])
def test_a_links_loss_share_and_price_apply_in_both_directions(cleared, way):
    ends = dict(zip(("from_bus", "to_bus"), ["west", "east"][::way], strict=True))
    results = cleared(across([45, 100], links=[LINK | ends | {"loss_share": 0.1, "price": 2}]))
    assert_close(results.flows["mw"], [50 * way, 80 * way])
    assert_close(lmp(results, "east"), [12 / 0.9, 50])
    [result] = results.summary["results"]
    assert [result["cost"], result["link_cost"], result["loss_mwh"]] == pytest.approx([130 * 12 + 28 * 50, 260, 13])
    assert result["surplus"]["congestion_rent"] == pytest.approx(80 * (0.9 * 50 - 12))


def test_the_tolerances_of_a_large_grid_still_verify(monkeypatch, tmp_path):
    document = grid_case(8, losses=True, surprises=True)
    exact = clear(document, method=["coordinated", "tlmp"], window=3)
    monkeypatch.setattr(agreement, "LARGE_GRID", 0)
    rough = clear(document, method=["coordinated", "tlmp"], window=3)
    assert_verifies(rough, tmp_path / "day")
    costs = [[result["cost"] for result in each.summary["results"]] for each in (exact, rough)]
    assert exact.summary["forward"]["loss_mwh"] > 0
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_the_flow_that_survives_a_contingency_sets_the_price(cleared):
    results = cleared(across([60, 100], lines=PARALLEL, contingencies="lines"))
    assert_close(mw(results, "A"), [60, 70])
    assert_close(lmp(results, "east"), [10, 50])
    for table in ("contingency_flows", "forward_contingency_flows"):
        pairs = results[table].select("interval", "contingency", "line", "mw", "shadow_price")
        assert pairs.rows() == [(2, "two", "one", 70, 40)]


def test_a_contingency_may_take_out_several_lines_but_not_split_an_island(cleared):
    lost = [{"name": "tower", "lines": ["one", "two"]}, {"name": "all", "lines": ["one", "two", "three"]}]
    results = cleared(across([100], lines=[*PARALLEL, line("three", limit_mw=35)], contingencies=lost))
    assert results.contingency_flows.select("contingency", "line", "mw").rows() == [("tower", "three", 35)]


def test_a_contingency_overload_is_paid_once_for_each_line(cleared):
    lines = [line("weak", limit_mw=40), line("one"), line("two", reactance=0.2)]
    case = across([90], lines=lines, contingencies="lines")
    case["generators"].pop()
    results = cleared(case)
    # It carries 45 MW without "two", and 60 MW without "one".
    assert violations(results) == [(1, "contingency_overload", "weak", 20)]
    assert results.summary["forward"]["penalty_cost"] == pytest.approx(20 * 5000)


def test_a_contingency_that_leaves_the_flows_undefined_is_named(cleared):
    lines = [line("coil", limit_mw=500), line("capacitor", reactance=-0.1), line("third")]
    [warning] = cleared(across([50], lines=lines, contingencies="lines")).summary["warnings"]
    assert "'coil', 'third'" in warning


@pytest.mark.parametrize("when", ["forecast", "actual"])
def test_an_outage_splits_an_island_and_a_return_joins_it(cleared, when):
    results = cleared(across([50] * 3, lines=[line("L")], **{when: {"L.online": [1, 0, 1]}}), window=2)
    assert_close(lmp(results, "east"), [10, 50, 10])
    assert_close(column(results.prices, "energy", bus="east"), [10, 50, 10])
    assert_close(lmp(results, "east", "forward_prices"), [10, 50 if when == "forecast" else 10, 10])


def test_a_line_that_is_left_alone_is_no_longer_a_contingency(cleared):
    results = cleared(across([100] * 2, lines=PARALLEL, contingencies="lines", forecast={"two.online": [1, 0]}))
    assert_close(mw(results, "A"), [70, 60])


def test_a_curve_holds_until_the_next_and_real_time_may_have_its_own(cleared):
    def curve(interval, *blocks):
        return [{"name": "A", "interval": interval, "up_to_mw": end, "price": price} for end, price in blocks]

    offers = [*curve(2, (40, 20), (100, 30)), *curve(4, (50, 5))]
    results = cleared(two_units([60] * 4, offers=offers, actual_offers=curve(3, (10, 1), (20, 2), (100, 45))), window=2)
    assert_close(results.forward_prices["lmp"], [10, 30, 30, 50])
    assert_close(results.prices["lmp"], [10, 30, 45, 45])
    assert results.summary["forward"]["cost"] == pytest.approx(600 + 2 * (800 + 600) + 250 + 500)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_the_shared_grids(shared, cleared, number):
    entries = json.loads((shared / "cases" / "grid.json").read_text())
    assert len(entries) == 6
    entry, results = entries[number], cleared(entries[number]["case"])
    forward, has_losses = results.summary["forward"], bool(entry["loss_mw"])
    assert forward["cost"] + forward["penalty_cost"] == pytest.approx(entry["cost"], rel=2e-4 if has_losses else 1e-6)
    assert forward["loss_mwh"] == pytest.approx(entry["loss_mw"], rel=0.01)
    prices = dict(results.forward_prices.select("bus", "lmp").rows())
    gaps = {bus: abs(prices[bus] - price) for bus, price in entry["lmp"].items()}
    if has_losses:
        assert np.mean([gap <= 0.005 * abs(entry["lmp"][bus]) for bus, gap in gaps.items()]) >= 0.95
        return
    for bus in (bus for bus, gap in gaps.items() if gap > 0.001):
        # The price is not unique: both lie between what a MW less saves and what a MW more costs.
        less, more = (marginal_cost(entry["case"], bus, step, forward) for step in (-0.01, 0.01))
        assert (
            less - 0.001 <= min(prices[bus], entry["lmp"][bus]) <= max(prices[bus], entry["lmp"][bus]) <= more + 0.001
        )


def marginal_cost(case, bus, step, before):
    after = clear(case | {"loads": [*case["loads"], {"name": "step", "bus": bus, "mw": step}]}).summary["forward"]
    return sum(after[part] - before[part] for part in ("cost", "penalty_cost")) / step


@pytest.fixture
def secure_and_lossy(tmp_path):
    lines = [each | {"resistance": 0.02} for each in PARALLEL]
    link = LINK | {"max_mw": 10, "loss_share": 0.1, "price": 1}
    case = across(
        [60, 100], lines=lines, links=[link], contingencies="lines", losses=True, actual={"Town.mw": [50, 99]}
    )
    clear(case, method="first-only").write(tmp_path / "day")
    return tmp_path / "day"


@pytest.mark.slow
@pytest.mark.parametrize("market", ["", "forward_"])
@pytest.mark.parametrize(
    ("table", "name", "complaint"),
    [
        ("contingency_flows", "mw", "flow after a contingency: interval 2: one after two: 70.5 should be 70"),
        ("contingency_flows", "shadow_price", "lmp, against the shadow prices: interval 2: east: 50 should be 50.5"),
        ("prices", "loss", "the loss part of lmp, against the marginal losses: interval 2: east: 0.5"),
        ("flows", "shadow_price", "a link's shadow price: interval 2: dc: 34.5 should be 34"),
    ],
)
def test_verify_catches_one_changed_number(secure_and_lossy, market, table, name, complaint):
    assert verify(secure_and_lossy).problems == []
    change(secure_and_lossy / f"{market}{table}.csv", name, 0.5)
    where = "forward market" if market else "first-only, window 3"
    assert f"{where}: {complaint}" in "\n".join(verify(secure_and_lossy, control_totals=False).problems)


def test_verify_catches_a_loss_part_that_was_moved_into_congestion(secure_and_lossy):
    change(secure_and_lossy / "prices.csv", "loss", 0.5)
    change(secure_and_lossy / "prices.csv", "congestion", -0.5)
    assert any("marginal losses" in problem for problem in verify(secure_and_lossy, control_totals=False).problems)


@pytest.mark.parametrize(
    ("was", "now", "problem"),
    [('"resistance":0.02', '"resistance":0.021', "supply less demand and losses"), (":80", ":65", "emergency rating")],
)
def test_verify_catches_a_dispatch_for_another_grid(secure_and_lossy, was, now, problem):
    path = secure_and_lossy / "case.json"
    path.write_text(path.read_text().replace(was, now))
    assert any(problem in found for found in verify(secure_and_lossy).problems)


@pytest.mark.parametrize("key", ["loss_mwh", "loss_surplus", "link_cost"])
def test_verify_catches_a_changed_total(secure_and_lossy, key):
    summary = json.loads((secure_and_lossy / "summary.json").read_text())
    summary["forward"][key] += 0.1
    (secure_and_lossy / "summary.json").write_text(json.dumps(summary))
    assert [key in problem for problem in verify(secure_and_lossy).problems] == [True]


def test_verify_samples_the_contingencies_that_do_not_bind(secure_and_lossy, monkeypatch):
    monkeypatch.setattr(sample, "CONTINGENCY_WORK", 1)
    sampled, whole = (verify(secure_and_lossy, all_responses=every) for every in (False, True))
    assert pl.read_csv(secure_and_lossy / "contingency_flows.csv")["contingency"].to_list() == ["two"]
    assert (sampled.problems, sampled.contingencies, sampled.contingencies_skipped) == ([], 2, 2)
    assert (whole.problems, whole.contingencies, whole.contingencies_skipped) == ([], 4, 0)
