"""Runs of many days on real clusters."""

import os
import signal
import subprocess

import psutil
import pytest

from clearing import InputError, connect, load_results, sweep
from clearing.run.preparing import prepare_request
from tests.support.cases import battery, clear, random_case, saved, two_units
from tests.support.chains import chained
from tests.support.live import advance, hurry, stream
from tests.support.processes import CLEARING, clearing, patched_worker, until
from tests.support.tables import assert_same_tables, tables_of
from workers.client.feeding import feed
from workers.client.submitting import new_run_id, submit
from workers.store import runs
from workers.store.connection import Address
from workers.store.keys import run_key, values_key
from workers.store.series import block_key
from workers.store.store import Store

DAYS, LENGTH = 30, 6
STALLED_FORWARD = """
import time, clearing.run.day_jobs as jobs
def forward(place, chain, job, clock, usual=jobs.forward):
    time.sleep(1000 * job.interval)
    return usual(place, chain, job, clock)
jobs.forward = forward
"""
DIES_AT_MIDNIGHT = """
import os, signal, clearing.run.window_jobs as jobs
def price(place, chain, job, *more, usual=jobs.price):
    if job.interval == 24:
        os.killpg(0, signal.SIGKILL)
    return usual(place, chain, job, *more)
jobs.price = price
"""
NEW_AT_EVERY_JOB = """
import workers.store.series as series, workers.worker.task as task
series.LEAST_INTERVALS, task.lru_cache = 1, lambda size: lambda load: load
"""


def test_a_killed_run_shows_its_finished_days_and_resumes_after_them(tmp_path):
    case = chained(random_case(11, errors=True, intervals=DAYS * LENGTH), LENGTH, 3)
    arguments = ["run", saved(case, tmp_path / "case.json"), "--out", tmp_path / "out", "--workers", 1]
    with subprocess.Popen(
        [CLEARING, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as command:
        until(lambda: load_results(tmp_path / "out-so-far").summary["days"] >= 5)
        command.send_signal(signal.SIGSTOP)
        [server] = (child for child in psutil.Process(command.pid).children(recursive=True) if "valkey" in child.name())
        store = Store(Address(f"unix://{server.net_connections('unix')[0].laddr}"))
        [run] = (name.decode() for name in store.call("ZRANGE", "clearing:runs", 0, -1))
        assert sum(name.startswith(b"guide") for name in store.call("HKEYS", values_key(run, -1))) <= 3
        assert store.call("HLEN", run_key(run, "outcomes")) <= 12
        command.kill()

    so_far, calm = load_results(tmp_path / "out-so-far"), clear(case)
    done = so_far.summary["days"]
    assert (5 <= done < DAYS, so_far.summary["complete"]) == (True, False)
    assert so_far.days["cost"].to_list() == calm.days["cost"].to_list()[:done]
    clearing("verify", tmp_path / "out-so-far")

    assert int(clearing(*arguments).stderr.partition(" after ")[2].split()[0]) >= done * LENGTH
    assert_same_tables(tables_of(tmp_path / "out"), calm)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.json", "out"]


def test_a_new_worker_finds_all_that_it_reads_after_old_series_are_dropped(cluster, monkeypatch):
    monkeypatch.setattr("workers.store.series.LEAST_INTERVALS", 1)
    patched_worker(cluster, NEW_AT_EVERY_JOB)
    request = prepare_request(chained(two_units([50, 150, 120] * 12, storage=[battery()]), 3, 1), {"window": 2})
    submit(cluster.store, run := new_run_id(), request, None, is_drained=True)

    def has_ended():
        status = runs.status(cluster.store, run)
        feed(cluster.store, run, request, status["days_done"])
        return status["state"] in ("done", "failed")

    until(has_ended)
    assert runs.failure_causes(cluster.store, run) == {}
    assert not cluster.store.call("HEXISTS", values_key(run, -1), block_key("forecast", 2))


def test_a_sweep_of_many_days_takes_turns_and_equals_its_replay(tmp_path):
    case = chained(two_units([50, 150, 120] * 5, storage=[battery()]), 3, 1)
    actuals = [{"Town.mw": [mw + 5 * n for mw in case["forecast"]["Town.mw"]]} for n in range(4)]
    options = {"method": ["coordinated", "myopic"], "foresight": "persistence", "workers": 1, "progress": False}
    results = sweep(case, actuals=actuals, out=tmp_path / "out", **options)
    assert (len(results.days), len(results.settlement), len(results.summary["comparison"])) == (5 * 8, 4 * 8, 2)
    clearing("verify", tmp_path / "out")
    clearing("replay", tmp_path / "out", "--out", tmp_path / "again", "--no-report")
    assert_same_tables(tables_of(tmp_path / "out"), tables_of(tmp_path / "again"))


def test_three_live_days_publish_each_interval_once_through_a_death_at_midnight(cluster, tmp_path):
    case = chained(random_case(11, errors=True, intervals=72) | {"interval_minutes": 60}, 24, 6)
    worker = patched_worker(cluster, DIES_AT_MIDNIGHT)
    run = cluster.detach("run", saved(case, tmp_path / "case.json"), "--live")
    advance(cluster, run, 23)
    early = connect(cluster.url).run(run).results(tmp_path / "early", report=False)
    assert (early.prices["interval"].max(), early.forward_prices["interval"].max()) == (23, 48)
    clearing("verify", tmp_path / "early")

    hurry(cluster, run)
    assert until(worker.poll) == -signal.SIGKILL
    assert cluster.status(run)["windows_done"] == 23
    cluster.start_worker(wait=False)
    assert cluster.end(run) == "done"
    published = stream(cluster, run)
    assert [entry["interval"] for entry in published] == list(range(1, 73))
    assert cluster.metric("clearing_retries_total") >= 1
    results, calm = connect(cluster.url).run(run).results(), clear(case)
    assert_same_tables(results, calm)
    assert [price for entry in published for price in entry["lmp"].values()] == calm.prices["lmp"].to_list()


def test_an_update_adds_a_day_and_a_late_forward_market_shows(cluster, tmp_path):
    stalled = patched_worker(cluster, STALLED_FORWARD)
    run = connect(cluster.url).submit(chained(two_units([50] * 8), 8), live=True, window=1)
    advance(cluster, run.id, 1)
    tomorrow = {"add_days": 1, "forecast": {"Town.mw": [150] * 8}}
    assert (
        "forward markets have it from day 2"
        in cluster.cli("update", run.id, saved(tomorrow, tmp_path / "u.json")).stdout
    )
    assert (run.status()["windows_total"], run.status()["days_total"]) == (16, 2)
    advance(cluster, run.id, 4)

    # The fifth window closes tomorrow's market. Its job then hangs, while the clock runs on.
    hurry(cluster, run.id)
    until(lambda: cluster.metric("clearing_forward_time_used_ratio", queue="live") > 1)
    assert "the next day's forward market, is late" in " ".join(run.status()["held_up"])
    os.killpg(stalled.pid, signal.SIGKILL)

    cluster.start_worker(wait=False)
    assert cluster.end(run.id) == "done"
    assert cluster.metric("clearing_late_forward_markets_total", queue="live") == 1
    assert [entry["lmp"]["system"] for entry in run.stream()] == [10] * 8 + [50] * 8
    run.results(tmp_path / "days", report=False)
    clearing("verify", tmp_path / "days")


def test_days_cannot_be_added_once_the_last_windows_are_near(cluster):
    cluster.start_worker(wait=False)
    run = connect(cluster.url).submit(chained(two_units([50] * 6), 6), live=True, window=1)
    advance(cluster, run.id, 2)
    with pytest.raises(InputError, match="it had to come before interval 2 was published"):
        run.update(add_days=1, forecast={"Town.mw": [50] * 6})


def test_a_drained_run_reads_each_units_future_before_its_days_are_fed(tmp_path):
    """The last days' inflow decides what the first must keep, and A's outage lies just past a block of the series."""
    unit = {"ramp_up": 0.01, "ramp_down": 0.01, "initial_mw": 90}
    store = battery(charge_mw=0, capacity_mwh=900, initial_mwh=900, final_mwh=800)
    forecast = {"A.online": [1] * 300 + [0] * 420, "S.inflow_mw": [0] * 700 + [10] * 20}
    case = saved(chained(two_units([90] * 720, a=unit, storage=[store], forecast=forecast), 24), tmp_path / "case.json")
    clearing("run", case, "--forward-only", "--no-report", "--out", tmp_path / "out")
    results = load_results(tmp_path / "out")
    assert results.forward_violations.is_empty()
    assert results.forward_dispatch.filter(resource="S")["stored_mwh"].min() == pytest.approx(800 - 20 * 10)
