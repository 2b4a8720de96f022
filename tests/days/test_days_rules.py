"""Small cases of several days whose answers can be worked out by hand."""

import gc
import re

import polars as pl
import pytest

from clearing import InputError, load_case, load_results
from clearing.model.market import Market
from clearing.run import day_jobs
from clearing.run.context import Horizon
from clearing.run.local import LocalRun
from clearing.run.options import Options
from clearing.run.request import RunRequest
from clearing.verify.folder import verify
from tests.support.cases import battery, clear, two_units, with_peaker
from tests.support.chains import chained
from tests.support.tables import assert_close, assert_verifies, column, mw, online
from tests.support.updates import live

STORED = two_units([50, 50, 150, 100], storage=[battery()])


@pytest.mark.parametrize(("ahead", "stored", "saved"), [(0, 0, 0), (1, 10, 400)])
def test_only_a_look_ahead_stores_energy_for_tomorrow(cleared, ahead, stored, saved):
    results = cleared(chained(STORED, 2, ahead), window=1)
    assert column(results.forward_dispatch, "stored_mwh", resource="S")[1] == stored
    assert results.days["forward_cost"].to_list() == [1000 + 10 * stored, 4500 - 50 * stored]
    assert results.summary["forward"]["cost"] == 5500 - saved
    assert results.forward_prices["interval"].to_list() == [1, 2, 3, 4]  # the advice is not settled
    assert results.days["loc"].to_list() == [0, 0]


def test_a_window_before_midnight_looks_into_tomorrow_and_trades_there(cleared):
    results = cleared(chained(STORED, 2), window=2)
    assert_close(column(results.dispatch, "stored_mwh", resource="S")[1], 10)
    assert results.windows["replanned"].to_list() == [1, 0, 0, 0]
    assert column(results.ledger, "mw", cleared_at=2, interval=3, resource="S") == 10
    assert results.summary["results"][0]["cost"] == pytest.approx(5100)


def test_real_time_carries_its_own_state_and_opens_the_day_with_a_replan(cleared):
    case = two_units([50] * 6, storage=[battery(initial_mwh=10, offer_price=60)], actual={"Town.mw": [210] + [50] * 5})
    results = cleared(chained(case, 3, 3), window=1)
    assert_close(column(results.forward_dispatch, "stored_mwh", resource="S"), [10] * 6)
    assert_close(column(results.dispatch, "stored_mwh", resource="S"), [0] * 6)
    assert results.windows["replanned"].to_list() == [1, 0, 1, 0, 0, 0]


def test_fuel_lasts_the_whole_case_and_the_target_applies_at_its_end(cleared):
    case = two_units(
        [80] * 4, a={"energy_limit_mwh": 200}, storage=[battery(initial_mwh=10, final_mwh=10, offer_price=1)]
    )
    results = cleared(chained(case, 1), window=1, method="myopic")
    for table in ("forward_dispatch", "dispatch"):
        assert mw(results, "A", table).sum() == pytest.approx(200)
        assert_close(column(results[table], "stored_mwh", resource="S"), [0, 0, 0, 10])


def test_a_start_is_paid_once_and_its_minimum_run_crosses_midnight(cleared):
    results = cleared(chained(with_peaker([50, 130, 50, 50, 50, 50], {"min_up_hours": 3}), 2), window=1)
    assert online(results) == online(results, table="forward_commitment") == [0, 1, 1, 1, 0, 0]
    assert results.days["starts"].to_list() == [1, 0, 0]
    assert results.days["make_whole"].to_list() == [600, 2 * (100 + 20 * 20), 0]  # each day stands alone
    assert column(results.settlement, "cost", resource="P") == 500 + 3 * 100 + 70 * 30


def test_time_offline_counts_across_days_for_the_cost_of_a_start(cleared):
    peaker = {"start_cost": [[0, 500], [4, 900]], "initial_hours": -1}
    results = cleared(chained(with_peaker([50, 50, 50, 130], peaker), 1), forward_only=True)
    assert results.days["forward_cost"].to_list() == [500, 500, 500, 1000 + 900 + 100 + 30 * 30]
    assert results.summary["complete"]


@pytest.mark.slow
@pytest.mark.parametrize(("first", "hours"), [("2024-03-09", [24, 23, 24]), ("2024-11-02", [24, 25, 24])])
def test_days_follow_the_calendar_when_the_clocks_change(cleared, first, hours):
    times = {"start": first, "timezone": "America/New_York", "forward_hours": 24, "look_ahead_hours": 2}
    results = cleared(two_units([50] * sum(hours), **times))
    assert results.days["intervals"].to_list() == hours
    assert [time[11:16] for time in results.days["time"]] == ["00:00"] * 3
    assert results.days["cost"].to_list() == [500 * length for length in hours]


def test_persistence_expects_the_latest_error_to_last(cleared):
    slow = {"ramp_up": 10 / 60, "ramp_down": 10 / 60, "initial_mw": 100}
    case = two_units([100, 100, 100], a=slow, actual={"Town.mw": [100, 100, 70]})
    seen, blind = (cleared(case, window=3, foresight=foresight) for foresight in ("actual", "persistence"))
    assert_close(mw(seen, "A"), [90, 80, 70])
    assert_close(mw(blind, "A"), [100, 100, 90])
    lasting = case | {"actual": {"Town.mw": [95, 95, 95]}}
    traded = cleared(lasting, window=3, foresight="persistence").ledger.filter(resource="Town", cleared_at=1)
    assert traded["mw"].to_list() == [5, 5, 5]


@pytest.mark.slow
def test_a_run_keeps_only_a_few_days_values():
    case = load_case(chained(two_units([50, 150] * 20, storage=[battery()]), 2, 2))
    local = LocalRun(RunRequest(case, Options(method=["coordinated", "myopic"], window=[1], yardstick=True)))
    kept = [len(local._values) for _ in local.days()]
    assert len(kept) == 20
    assert max(kept[10:]) <= max(kept[:10]) < 60


def test_a_forward_market_sees_the_updates_that_came_before_it_closed(tmp_path):
    case = chained(two_units([50] * 12), 6)
    early = {
        "first_interval": 7,
        "forecast": {"Town.mw": [60] * 6},
        "offers": [{"name": "A", "up_to_mw": mw, "price": price} for mw, price in ((55, 11), (100, 12))],
    }
    late = {"first_interval": 7, "forecast": {"Town.mw": [70] * 6}, "outages": [{"name": "B", "from": 6, "until": 9}]}
    results = live(case, (3, early), (4, late))
    assert_close(mw(results, "Town", "forward_dispatch"), [-50] * 6 + [-60] * 6)
    assert_close(results.forward_prices["lmp"], [10] * 6 + [12] * 6)
    assert_close(mw(results, "Town"), [-50] * 6 + [-70] * 6)
    assert_verifies(results, tmp_path / "days")
    assert_close(mw(live(case, (3, early), forward_lead=4), "Town", "forward_dispatch"), [-50] * 12)


def test_an_update_adds_days_and_the_target_moves_to_the_new_end(tmp_path):
    case = two_units([50] * 8, storage=[battery(initial_mwh=10, final_mwh=10)], actual={"Town.mw": [55] * 8})
    more = {"add_days": 2, "forecast": {"Town.mw": [150] * 8 + [60] * 8}}
    results = live(chained(case, 8, 2), (1, {"outages": [{"name": "B", "until": 9}]}), (2, more))
    assert_close(mw(results, "Town"), [-55] * 8 + [-150] * 8 + [-60] * 8)
    assert_close(column(results.dispatch, "stored_mwh", resource="S")[[15, 23]], [0, 10])
    assert (results.summary["days"], results.summary["complete"], len(results.violations)) == (3, True, 0)
    assert_verifies(results, tmp_path / "days")


@pytest.mark.parametrize(
    ("case", "update", "message"),
    [
        (two_units([1] * 4), {"add_days": 1}, "add_days: the case has no forward_hours"),
        (chained(two_units([1] * 5), 4), {"add_days": 1}, "add_days: the case ends within a market day"),
        (
            chained(two_units([1] * 4), 4),
            {"add_days": 1},
            "Town.mw: needs a value for each of the added intervals, 5 to 8",
        ),
        (
            chained(two_units([1] * 4), 4),
            {"add_days": 1, "forecast": {"Town.mw": [1] * 5}},
            "run past the last interval, 8",
        ),
        (chained(two_units([1] * 4), 4), {"add_days": "two"}, "add_days: must be a valid integer"),
        (
            chained(two_units([1] * 8), 4),
            {"first_interval": 7, "forecast": {"A.max_mw": [-1]}},
            "interval 7: must not be",
        ),
    ],
)
def test_a_bad_update_to_a_long_run_is_named(case, update, message):
    with pytest.raises(InputError, match=message):
        live(case, (1, update))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    peaker = {"min_up_hours": 3, "min_down_hours": 3, "ramp_up": 0.5, "ramp_down": 0.5}
    case = with_peaker([50, 130, 50, 50, 50, 50], peaker, storage=[battery(initial_mwh=5, offer_price=90)])
    clear(chained(case, 2), window=1).write(folder := tmp_path_factory.mktemp("days") / "days")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "where", "values", "message"),
    [
        ("commitment", {"interval": 3}, {"online": 0}, "day 2, scenario actual.*hours short of the minimum time"),
        ("forward_commitment", {"interval": 3}, {"online": 0}, "day 2, forward market.*hours short of the minimum"),
        ("dispatch", {"interval": 2, "resource": "S"}, {"stored_mwh": 9.0}, "day 2.*stored energy: interval 3"),
        ("dispatch", {"interval": 2, "resource": "P"}, {"mw": 60.0}, "day 2.*MW beyond the ramp.*interval 3"),
        ("days", {"day": 2}, {"starts": 1}, "day 2.*days: starts"),
        ("days", {"day": 3}, {"cost": 1.0}, "summary.*cost, against its days"),
        ("settlement", {"resource": "A"}, {"loc": 1.0}, "settlement: loc, against its days"),
        ("prices", {"interval": 6}, {"interval": 7}, "has 0 rows"),
    ],
)
def test_verify_checks_across_midnight(written, tmp_path, table, where, values, message):
    load_results(written).write(folder := tmp_path / "days")
    is_row = pl.all_horizontal(pl.col(name) == value for name, value in where.items())
    changed = (pl.when(is_row).then(value).otherwise(name).alias(name) for name, value in values.items())
    pl.read_csv(folder / f"{table}.csv").with_columns(changed).write_csv(folder / f"{table}.csv")
    assert any(re.search(message, problem) for problem in verify(folder, control_totals=False).problems)


@pytest.mark.slow
def test_a_past_days_arrays_go_without_waiting_for_the_garbage_collector():
    def markets_left(days):
        gc.collect()
        before = sum(isinstance(each, Market) for each in gc.get_objects())
        clear(chained(with_peaker([50, 110] * days), 2, 1), window=2, pricing="relaxed", yardstick=True)
        return sum(isinstance(each, Market) for each in gc.get_objects()) - before

    gc.disable()
    try:
        assert markets_left(8) == markets_left(4)
    finally:
        gc.enable()


@pytest.mark.slow
def test_no_earlier_day_is_held_while_a_later_one_clears_its_forward_market(monkeypatch):
    def horizons():
        return sum(isinstance(each, Horizon) for each in gc.get_objects())

    def counting(*arguments, usual=day_jobs.clear_forward):
        held.append(horizons())
        return usual(*arguments)

    gc.collect()
    held, before = [], horizons()
    monkeypatch.setattr(day_jobs, "clear_forward", counting)
    clear(chained(two_units([50, 110] * 6), 2, 1), window=2)
    assert held == [before] * 6


@pytest.mark.parametrize(
    ("peaker", "forecast", "actual"),
    [
        ({"min_down_hours": 4, "min_mw": 40}, {"P.must_run": [0, 0, 0, 1]}, {"P.online": [0, 1, 1, 1]}),
        ({"ramp_down": 0.1, "initial_mw": 50, "initial_hours": 1}, {}, {"P.max_mw": [70, 45, 45, 45]}),
    ],
    ids=["an outage on the day before must_run", "a derate at midnight"],
)
def test_perfect_information_remembers_surprises_across_midnight(peaker, forecast, actual):
    case = with_peaker([150, 90, 90, 90], peaker, forecast=forecast, actual=actual)
    long, days = (clear(each, yardstick=True, gap=0) for each in (case, chained(case, 1, 4)))
    [best], [by_day] = (run.summary["perfect_information"] for run in (long, days))
    assert by_day["cost"] + by_day["penalty_cost"] <= best["cost"] + best["penalty_cost"] + 1e-6
