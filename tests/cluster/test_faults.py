"""Real processes die in the middle of a run. Its tables must equal a calm run's, and each job must count once."""

import json
import os
import signal
import sys

import psutil
import pytest

from tests.support.processes import CLEARING, Cluster, clearing, is_gone, logged, until
from tests.support.tables import assert_same_tables, tables_of
from workers.settings import MOST_TRIES
from workers.store.connection import Address
from workers.store.keys import queue_key
from workers.store.store import Message, Store
from workers.worker.broker import Sender, make_app

both_servers = pytest.mark.parametrize("cluster", ["valkey", "redis"], indirect=True)
BATCH = queue_key("batch")


def started(cluster, day, *workers):
    processes = [cluster.start_worker("--concurrency", slots, wait=False) for slots in workers]
    run = cluster.detach("run", day.path)
    until(lambda: len(cluster.store.workers()) == len(workers))
    cluster.reach(run, 5)
    return run, processes


@both_servers
def test_a_pool_process_is_killed(cluster, day):
    run, _ = started(cluster, day, 2)
    cluster.freeze_in_a_job(run).kill()
    day.assert_unharmed(cluster, run)
    assert tables_of(cluster.folder / "out")["jobs"]["attempts"].max() == 2


def test_a_whole_worker_is_killed_and_another_leaves_in_peace(cluster, day):
    run, workers = started(cluster, day, 1, 1, 1)
    pool_process = cluster.freeze_in_a_job(run)
    victim = pool_process.parent()
    victim.kill()
    until(lambda: is_gone(pool_process))
    leaver = next(worker for worker in workers if worker.pid != victim.pid)
    leaver.terminate()
    assert leaver.wait(60) == 0
    day.assert_unharmed(cluster, run)
    assert cluster.metric("clearing_retries_total") >= 1


@both_servers
def test_all_workers_are_killed(cluster, day):
    run, [worker] = started(cluster, day, 2)
    cluster.freeze_in_a_job(run)
    os.killpg(worker.pid, signal.SIGKILL)
    until(lambda: cluster.metric("clearing_oldest_open_window_age_seconds") > 1)
    cluster.start_worker()
    day.assert_unharmed(cluster, run)


@both_servers
def test_redis_is_killed_under_a_running_job_and_a_waiting_command(cluster, day):
    worker = cluster.start_worker("--concurrency", 2, wait=False)
    waiting = cluster.spawn(CLEARING, "run", day.path, "--out", cluster.folder / "waited", "--no-report")
    run = until(lambda: cluster.store.call("ZRANGE", "clearing:runs", 0, -1))[0].decode()
    cluster.reach(run, 5)
    in_a_job = cluster.freeze_in_a_job(run)
    cluster.server.kill()
    cluster.server.wait()
    in_a_job.resume()
    until(lambda: "trying again" in waiting.log.read_text() and "waiting for Redis" in worker.log.read_text())
    cluster.start_server()
    day.assert_unharmed(cluster, run)
    assert waiting.wait(60) == 0
    assert worker.poll() is None  # Celery 5.7.0 exits here
    assert_same_tables(tables_of(cluster.folder / "waited"), day.calm)


def test_the_waiting_command_is_killed(cluster, day):
    cluster.start_worker(wait=False)
    waiting = cluster.spawn(CLEARING, "run", day.path, "--out", cluster.folder / "waited")
    run = until(lambda: cluster.store.call("ZRANGE", "clearing:runs", 0, -1))[0].decode()
    cluster.reach(run, 5)
    waiting.kill()
    day.assert_unharmed(cluster, run)
    assert not (cluster.folder / "waited").exists()


@both_servers
def test_a_worker_freezes_past_its_lease_and_wakes(cluster, day):
    run, workers = started(cluster, day, 1, 1)
    frozen = cluster.freeze_in_a_job(run)
    frozen.parent().suspend()
    cluster.reach(run, cluster.status(run)["windows_done"] + 10)
    for worker in workers:
        os.killpg(worker.pid, signal.SIGCONT)
    day.assert_unharmed(cluster, run)
    assert cluster.metric("clearing_retries_total") >= 1


def test_every_message_is_delivered_twice(cluster, day):
    twice = (
        "import workers.worker.broker as b, workers.worker.main as w, sys; s = b.Sender.send; "
        "b.Sender.send = lambda self, m: s(self, m * 2) or print(*m, flush=True); sys.exit(w.main())"
    )
    run = cluster.detach("run", day.path)
    cluster.store.call("LPUSH", BATCH, cluster.store.call("LINDEX", BATCH, 0))
    worker = cluster.spawn(sys.executable, "-c", twice, 2, "live,batch", "warning", 0)
    day.assert_unharmed(cluster, run)
    sent = worker.log.read_text().count("Message(")
    assert cluster.store.call("INFO", "commandstats")["cmdstat_lpush"]["calls"] >= 2 * sent > 0


@both_servers
def test_the_queue_is_purged(cluster, day):
    run = cluster.detach("run", day.path)
    assert cluster.store.call("DEL", BATCH) == 1
    worker = cluster.start_worker(wait=False)
    cluster.reach(run, 5)
    in_a_job = cluster.freeze_in_a_job(run)
    worker.send_signal(signal.SIGSTOP)  # so that the next message stays in the queue
    in_a_job.resume()
    until(lambda: cluster.store.call("DEL", BATCH))
    worker.send_signal(signal.SIGCONT)
    day.assert_unharmed(cluster, run)
    assert cluster.metric("clearing_retries_total") >= 2


def test_a_solve_longer_than_its_lease_is_left_alone(cluster, shared):
    cluster.env["CLEARING_LEASE_SECONDS"] = "2"
    cluster.start_worker("--concurrency", 2)
    run = cluster.detach("run", shared / "cases" / "goc-2000.json")
    until(lambda: cluster.metric("clearing_jobs_total", kind="forward"), 280)
    forward = json.loads(cluster.store.call("LINDEX", f"clearing:run:{run}:log:-1", 0))
    assert (forward[3], cluster.metric("clearing_retries_total")) == (1, 0)


def test_a_job_that_kills_its_worker_fails_only_its_scenario_and_can_be_resumed(cluster):
    deadly = (
        "import os, sys, clearing.run.work as r, workers.worker.main as w; p = r.JobWork.perform; "
        "r.JobWork.perform = lambda s, job, *a: os.kill(os.getpid(), 9) if job == ('sp', 3, 4) else p(s, job, *a); "
        "sys.exit(w.main())"
    )
    cluster.env["CLEARING_LEASE_SECONDS"] = "1"
    worker = cluster.spawn(sys.executable, "-c", deadly, 2, "live,batch", "warning", 0)
    out = cluster.folder / "out"
    failed = cluster.cli("sweep", "paper-a", "--scenarios", 3, "--load-error", "normal:0.02", "--out", out, code=1)
    assert (
        f"sp job for interval 4 (scenario 2, coordinated, window 3) failed: "
        f"its worker died or froze in each of {MOST_TRIES}" in failed.stderr
    )
    summary = json.loads((out / "summary.json").read_text())
    assert ([result["scenario"] for result in summary["results"]], summary["complete"]) == (["1", "3"], False)
    assert cluster.metric("clearing_failures_total") == 1
    clearing("verify", out)

    os.killpg(worker.pid, signal.SIGKILL)
    cluster.start_worker(wait=False)
    cluster.cli("resume", summary["run"])
    assert cluster.end(summary["run"]) == "done"


def test_malformed_messages_are_dropped_and_logged(cluster):
    sender = Sender(make_app(cluster.store.address))
    sender.send([Message("no-such-run", "sp:0:1", "batch"), Message("x", "junk", "batch")])
    good = json.loads(cluster.store.call("LINDEX", BATCH, 0))
    bad = [
        good | {"content-type": "application/x-python-serialize"},
        good | {"body": "!!"},
        good | {"body": "e30="},
        good | {"headers": {}},
        good | {"headers": good["headers"] | {"task": "other"}},
        good | {"headers": good["headers"] | {"eta": "soon"}},
        good | {"properties": {}},
    ]
    cluster.store.call("LPUSH", BATCH, b"\xff\xfe", b"not json", b"[]", b"null", b"{}", *map(json.dumps, bad))
    worker = cluster.start_worker()
    assert cluster.end(cluster.detach("run", "paper-a")) == "done"
    assert until(lambda: sum(entry["level"] != "info" for entry in logged(worker)) >= 5 + len(bad))
    assert until(lambda: any({"run", "scenario", "interval"} <= entry.keys() for entry in logged(worker)))
    assert worker.poll() is None


def test_a_full_redis_is_a_clear_error_and_the_run_goes_on_later(cluster, day):
    worker = cluster.start_worker(wait=False)
    waiting = cluster.spawn(CLEARING, "run", day.path, "--out", cluster.folder / "waited")
    run = until(lambda: cluster.store.call("ZRANGE", "clearing:runs", 0, -1))[0].decode()
    cluster.reach(run, 5)
    cluster.store.call("CONFIG SET", "maxmemory", 1)
    assert waiting.wait(90) == 1
    assert "is out of memory" in waiting.log.read_text()
    assert "is out of memory" in cluster.cli("run", "paper-a", "--detach", code=1).stderr
    cluster.store.call("CONFIG SET", "maxmemory", 0)
    day.assert_unharmed(cluster, run)
    assert worker.poll() is None


def test_a_worker_warns_of_a_risky_redis_and_refuses_a_newer_store(tmp_path):
    with Cluster(tmp_path / "cluster", "redis", ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru"]) as cluster:
        log = cluster.start_worker().log.read_text()
        assert "evicts keys" in log
        assert "does not persist" in log
        cluster.store.call("SET", "clearing:format", 99)
        assert "has format 99, newer" in cluster.cli("worker", code=1).stderr


def test_up_restarts_what_dies_and_keeps_runs_across_its_own_restart(cluster, day):
    def up():
        process = cluster.spawn(CLEARING, "up", "--data", cluster.folder / "data", "--port", 0, "--workers", 1)
        return process, until(lambda: process.log.read_text().partition("\n")[0])

    process, url = up()
    assert clearing("url", "--data", cluster.folder / "data").stdout.strip() == url
    run = clearing("run", day.path, "--detach", "--redis", url, env=cluster.env).stdout.strip()
    keeper = psutil.Process(process.pid).children()[0]
    first = keeper.children()
    assert len(first) == 3
    for child in first:
        child.kill()
    until(lambda: len(set(keeper.children()) - set(first)) == 3)
    until(lambda: Store(Address(url)).call("PING"))
    assert (
        json.loads(clearing("status", run, "--watch", "--json", "--redis", url).stdout.splitlines()[-1])["state"]
        == "done"
    )
    everyone = [keeper, *keeper.children(recursive=True)]
    process.terminate()
    process.wait(60)
    until(lambda: all(map(is_gone, everyone)))
    assert "starting it again" in (cluster.folder / "data" / "cluster.log").read_text()
    assert len(process.log.read_text().splitlines()) == 5
    assert up()[1] == url
    clearing("results", run, "--out", cluster.folder / "out", "--redis", url)
    assert_same_tables(tables_of(cluster.folder / "out"), day.calm)
