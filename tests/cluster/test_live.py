import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.cases import battery, saved, two_units
from tests.support.live import hurry, stream
from tests.support.processes import clearing, logged, until
from tests.support.tables import assert_close, assert_same_tables, column, tables_of
from workers.store.keys import queue_key


def test_a_live_day_takes_updates_publishes_once_and_replays(cluster, tmp_path):
    unit = {"ramp_up": 0.25, "ramp_down": 0.25, "initial_mw": 50}
    case = saved(two_units([60] * 4, a=unit, storage=[battery(initial_mwh=10, offer_price=60)]), tmp_path / "case.json")
    cluster.start_worker(wait=False)
    run = cluster.detach("run", case, "--live", "--window", 1)
    [first] = until(lambda: stream(cluster, run))
    assert (first["mw"]["A"], first["lmp"], first["degraded"]) == (60, {"system": 10}, False)

    cluster.cli("results", run, "--out", tmp_path / "early")
    assert tables_of(tmp_path / "early")["prices"]["interval"].to_list() == [1]
    clearing("verify", tmp_path / "early")

    def update(document, code=0, target=run):
        return cluster.cli("update", target, saved(document, tmp_path / "update.json"), code=code).stderr

    assert "changes interval 1, but 1 to 1 are already published" in update({"forecast": {"Town.mw": [61, 70]}}, 2)
    assert "interval: 0 is already built on" in update({"measured": {"interval": 0, "mw": {"A": 1}}}, 2)
    assert "S: 11 is outside 0 to 10" in update({"measured": {"stored_mwh": {"S": 11}}}, 2)
    assert "did you mean 'Town.mw'" in update({"first_interval": 2, "forecast": {"Twon.mw": [1]}}, 2)
    assert "run past the last" in update({"first_interval": 4, "forecast": {"Town.mw": [1, 2]}}, 2)
    assert "no run 'nope'" in update({"measured": {"mw": {"A": 1}}}, 2, "nope")
    assert cluster.store.call("LLEN", f"clearing:run:{run}:updates") == 0
    update(
        {"forecast": {"Town.mw": [60, 70, 80]}, "measured": {"interval": 1, "mw": {"A": 20}, "stored_mwh": {"S": 4}}}
    )
    assert cluster.status(run)["windows_done"] == 1  # the clock holds the second window back

    hurry(cluster, run)
    assert cluster.end(run) == "done"
    published = stream(cluster, run)
    assert (published[0], [entry["interval"] for entry in published]) == (first, [1, 2, 3, 4])
    assert "already published" in update({"measured": {"mw": {"A": 1}}}, 2)
    cluster.cli("results", run, "--out", tmp_path / "day")
    tables = tables_of(tmp_path / "day")
    assert_close(column(tables["dispatch"], "mw", resource="A"), [60, 20 + 15, 20 + 30, 60])
    assert_close(column(tables["dispatch"], "mw", resource="Town"), [-60, -70, -80, -60])
    assert_close(column(tables["dispatch"], "stored_mwh", resource="S"), [10, 4, 4, 4])
    assert_close(tables["prices"]["lmp"], [entry["lmp"]["system"] for entry in published])
    assert tables["windows"]["updates_seen"].to_list() == [0, 1, 1, 1]
    clearing("verify", tmp_path / "day")
    clearing("replay", tmp_path / "day", "--out", tmp_path / "again")
    assert_same_tables(tables_of(tmp_path / "again"), tables)


def test_an_operator_hears_of_warnings_while_the_day_runs_and_takes_a_unit_out(cluster, tmp_path):
    case = two_units([60] * 4, start="2020-01-01T00:00", value_of_lost_load=40)
    cluster.start_worker(wait=False)
    run = cluster.detach("run", saved(case, tmp_path / "case.json"), "--live", "--window", 1)
    until(lambda: stream(cluster, run))
    assert "warning: 'B' offers or bids 50" in cluster.cli("status", run).stderr
    (path := tmp_path / "update.toml").write_text(
        'outages = [{ name = "A", until = "03:00" }]\nfirst_interval = 4\nactual = { "B.max_mw" = [0] }'
    )
    done = cluster.cli("update", run, path)
    assert "A is out from interval 2 until interval 4 begins" in done.stdout
    assert "actual: lowers 'B' from interval 4, but replans see only the forecast" in done.stderr
    hurry(cluster, run)
    assert cluster.end(run) == "done"
    assert [entry["mw"]["A"] for entry in stream(cluster, run)] == [60, 0, 0, 60]


def test_windows_are_released_by_the_clock(cluster, tmp_path):
    cluster.start_worker(wait=False)
    run = cluster.detach("run", "paper-a", "--live", "--speed", 4 * 3600)
    assert cluster.end(run) == "done"
    times = cluster.store.call("HMGET", f"clearing:run:{run}", "begun", "finished")
    assert float(times[1]) - float(times[0]) >= 7 / 4

    # Today's day follows the wall clock: two hours have begun, and the third has not.
    start = (datetime.now(UTC) - timedelta(minutes=90)).replace(microsecond=0).isoformat()
    today = cluster.detach("run", saved(two_units([50] * 4, start=start), tmp_path / "today.json"), "--live")
    until(lambda: cluster.status(today)["windows_done"] == 2)
    [(job, record)] = cluster.store.call("HGETALL", f"clearing:run:{today}:open").items()
    assert (job, json.loads(record)["ready"]) == (
        b"sp:0:3",
        pytest.approx(datetime.fromisoformat(start).timestamp() + 7200, abs=1e-3),
    )
    assert cluster.status(today)["deadline_misses"] == 0


def test_a_replan_out_of_time_falls_back_and_says_so(cluster, tmp_path):
    case = two_units(
        [90] * 3,
        actual={"Town.mw": [230, 90, 90]},
        storage=[battery(charge_mw=50, discharge_mw=50, capacity_mwh=50, initial_mwh=50, final_mwh=50, offer_price=1)],
    )
    cluster.start_worker(wait=False)
    out = tmp_path / "day"
    done = cluster.cli(
        "run",
        saved(case, tmp_path / "case.json"),
        "--live",
        "--speed",
        1e6,
        "--window",
        1,
        "--deadline",
        1e-6,
        "--out",
        out,
        "--json",
    )
    summary = json.loads(done.stdout)
    result = summary["results"][0]
    assert (result["degraded"][0], result["unserved_mwh"], result["replans"]) == (1, 0, 0)
    assert stream(cluster, summary["run"])[0]["degraded"] is True
    assert cluster.metric("clearing_deadline_misses_total", queue="live") == result["timing"]["deadline_misses"] == 3
    assert cluster.metric("clearing_degraded_total") == len(result["degraded"])
    clearing("verify", out)
    clearing("replay", out, "--out", tmp_path / "again")
    assert_same_tables(tables_of(tmp_path / "again"), tables_of(out))


def test_live_jobs_go_first_and_a_worker_can_be_reserved_for_them(cluster):
    batch = cluster.detach("run", "paper-a")
    reserved = cluster.start_worker("--concurrency", 1, "--live-only", wait=False)
    assert cluster.end(cluster.detach("run", "paper-a", "--live", "--speed", 1e6)) == "done"
    assert (cluster.status(batch)["state"], cluster.store.call("LLEN", queue_key("batch"))) == ("queued", 1)
    assert [cluster.metric("clearing_queue_workers", queue=queue) for queue in ("live", "batch")] == [1, 0]
    reserved.terminate()
    reserved.wait(60)

    live = cluster.detach("run", "paper-a", "--live", "--speed", 1e9)
    worker = cluster.start_worker()
    assert cluster.end(batch) == "done"
    order = [entry["run"] for entry in logged(worker) if entry["message"] == "job done"]
    # Both forward jobs were queued, the batch one first. Later, a batch job may run while a window awaits the clock.
    assert order[0] == live
