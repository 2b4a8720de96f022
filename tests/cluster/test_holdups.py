"""A run never stalls in silence: it goes on, or it fails, or `status`, the waiting command and a metric say why not."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from clearing import clear_day, connect
from tests.support.cases import saved, two_units
from tests.support.needs import REPO
from tests.support.processes import CLEARING, Cluster, clearing, free_port, patched_worker, until
from tests.support.proxy import Proxy
from tests.support.tables import assert_same_tables, tables_of
from workers.settings import MOST_TRIES
from workers.store.keys import run_key


def held_up(cluster, run):
    return " ".join(connect(cluster.url).run(run).status()["held_up"])


def wide_case(loads, intervals):
    """Its values pass 1 MB."""
    town = [{"name": f"d{n}", "mw": 0.01 + n / 1e5, "profile": "shape"} for n in range(loads)]
    shape = [1 + t / 1000 for t in range(intervals)]
    return two_units([0] * intervals) | {"loads": town, "forecast": {"shape": shape}}


def test_jobs_run_where_billiard_would_spawn_its_pool(cluster):
    patched_worker(cluster, "import billiard.context as c; c._default_context._default_context = c.SpawnContext()")
    assert cluster.end(cluster.detach("run", "paper-a")) == "done"


def test_an_error_before_the_claim_fails_the_run(cluster):
    patched_worker(cluster, "import workers.worker.lease as lease; lease.Heartbeat.__init__ = lambda *_: 1 / 0")
    failed = cluster.cli("run", "paper-a", "--out", cluster.folder / "out", code=1).stderr
    assert re.search("the forward job failed: worker .* could not begin it: ZeroDivisionError", failed)


def test_a_job_that_workers_take_and_never_begin_shows_and_then_fails(cluster):
    cluster.env["CLEARING_LEASE_SECONDS"] = "1"
    patched_worker(cluster, "import workers.worker.task as task; task.Runner.handle = lambda *_: None")
    run = cluster.detach("run", "paper-a")
    until(lambda: "left the queue but no worker began it" in held_up(cluster, run))
    assert cluster.end(run) == "failed"
    assert "no worker began it" in cluster.cli("status", run).stdout


def test_a_run_with_no_worker_says_so_everywhere(cluster):
    waiting = cluster.spawn(CLEARING, "run", "paper-a", "--out", cluster.folder / "out")
    until(lambda: "warning: no worker takes this run's jobs" in waiting.log.read_text())
    [run] = connect(cluster.url).runs()
    assert "no worker takes" in cluster.cli("status", run.id).stdout
    assert cluster.metric("clearing_held_up_runs", queue="batch") == 1


def test_values_above_the_bulk_limit_are_stored_in_parts(tmp_path):
    case = wide_case(1500, 100)
    with Cluster(tmp_path / "cluster", "redis", ["--proto-max-bulk-len", "1mb"]) as cluster:
        cluster.start_worker(wait=False)
        run = connect(cluster.url).submit(case | {"actual": {f"d{n}.mw": [0.123456789] * 100 for n in range(900)}})
        assert run.wait(100, progress=False)["state"] == "done"
        names = {name.decode().split(":")[-3] for name in cluster.store.call("HKEYS", run_key(run.id, "parts"))}
        assert {"case", "forward", "result"} <= names <= {"case", "forward", "contracts", "guide", "result"}
        results = run.results(tmp_path / "out", format="parquet", report=False)
        assert results.dispatch.height == 1502 * 100
        clearing("verify", tmp_path / "out")
        run.delete()
        assert not cluster.store.call("KEYS", "clearing:run*")


@pytest.mark.parametrize("ending", ["cancel", "room"])
def test_a_commit_that_a_nearly_full_redis_refuses_shows_and_is_not_held_for_ever(cluster, ending):
    case = saved(wide_case(1000, 100), cluster.folder / "case.json")
    run = cluster.detach("run", case)
    # Room for the probe and for connections, but not for a megabyte.
    cluster.store.call("CONFIG SET", "maxmemory", cluster.store.call("INFO", "memory")["used_memory"] + 900_000)
    worker = cluster.start_worker()
    until(lambda: re.search("cannot finish job forward.* is out of memory", held_up(cluster, run)))
    until(lambda: cluster.store.require_room() is None)
    assert cluster.metric("clearing_held_up_runs") == 1
    if ending == "room":
        assert "is out of memory" in cluster.cli("status", run, "--watch", code=1).stderr
    else:
        cluster.cli("cancel", run)
        until(lambda: "job let go" in worker.log.read_text())
        cluster.cli("delete", run)
        run = cluster.detach("run", "paper-a")
    cluster.store.call("CONFIG SET", "maxmemory", 0)
    assert cluster.end(run) == "done"


@pytest.mark.parametrize("cause", ["a full Redis", "an earlier release's worker"])
def test_messages_that_are_lost_through_no_fault_of_the_job_do_not_fail_it(cluster, release, cause):
    cluster.env["CLEARING_LEASE_SECONDS"] = "0.3"
    if cause == "a full Redis":
        run = cluster.detach("run", "paper-a")
        cluster.store.call("DEL", "clearing:queue:batch")
        cluster.store.call("CONFIG SET", "maxmemory", 1)
    else:
        old = cluster.spawn(CLEARING, "worker", "--concurrency", 1, env=release.env)
        until(cluster.store.workers)
        run = cluster.detach("run", "paper-a")
        assert "is of an earlier release" in held_up(cluster, run)
    cluster.start_worker("--concurrency", 1, "--live-only", wait=False)  # it reaps, and takes no batch job
    until(lambda: cluster.metric("clearing_retries_total") > 2 * MOST_TRIES)
    assert cluster.status(run)["state"] == "queued"
    if cause == "a full Redis":
        cluster.store.call("CONFIG SET", "maxmemory", 0)
    else:
        old.terminate()
    cluster.start_worker(wait=False)
    assert cluster.end(run) == "done"


def test_a_worker_stops_solving_for_a_deleted_run(cluster):
    endless = """
import numpy as np, scipy.sparse, clearing.run.day_jobs as jobs
from clearing.lp.highs import Program, optimise
def forward(place, chain, job, clock, usual=jobs.forward):
    if place.case.name == "two-units":
        size = 60_000
        matrix = scipy.sparse.random_array((size, size), density=8 / size, format="csr", rng=1)
        ones = np.ones(size)
        rows = matrix.indptr, matrix.indices, matrix.data
        optimise(Program(-ones, 0 * ones, 9 * ones, -ones, ones, *rows), None, clock)
    return usual(place, chain, job, clock)
jobs.forward = forward
"""
    worker = patched_worker(cluster, endless)
    run = connect(cluster.url).submit(two_units([1]))
    until(lambda: cluster.running_pids(run.id))
    until(
        lambda: cluster.store.now() - json.loads(cluster.store.call("HVALS", run_key(run.id, "open"))[0])["started"] > 2
    )
    run.delete(force=True)
    assert cluster.end(cluster.detach("run", "paper-a")) == "done"
    assert until(lambda: "job let go" in worker.log.read_text())
    assert not cluster.store.call("KEYS", f"clearing:run:{run.id}*")


def test_workers_follow_a_failover_that_keeps_their_connections_open(tmp_path, day):
    def server(name, port, *more):
        tcp = ["--bind", "127.0.0.1", "--port", port, "--repl-diskless-sync-delay", 0, *more]
        return Cluster(tmp_path / name, "redis", tcp)

    first, second = free_port(), free_port()
    with (
        server("old", first) as old,
        server("new", second, "--replicaof", "127.0.0.1", first) as new,
        Proxy(first) as proxy,
    ):
        until(lambda: new.store.call("INFO", "replication")["master_link_status"] == "up")
        old.env["CLEARING_REDIS_URL"] = proxy.url
        old.start_worker(wait=False)
        waiting = old.spawn(CLEARING, "run", day.path, "--out", tmp_path / "waited", "--no-report")
        [run] = until(lambda: connect(old.url).runs())
        old.reach(run.id, 5)
        old.store.call("FAILOVER")
        until(lambda: new.store.call("INFO", "replication")["role"] == "master")
        proxy.primary_port = second
        assert new.status(run.id)["state"] == "running"
        day.assert_unharmed(new, run.id)
        assert waiting.wait(60) == 0


@pytest.mark.parametrize("cluster", ["valkey", "redis"], indirect=True)
def test_a_backup_restores_by_the_manuals_steps(cluster, tmp_path):
    cluster.start_worker(wait=False)
    run = cluster.detach("run", "paper-a")
    assert cluster.end(run) == "done"
    cluster.store.call("BGSAVE")
    until((cluster.folder / "dump.rdb").exists)
    shutil.copy(cluster.folder / "dump.rdb", tmp_path / "backup.rdb")

    section = (REPO / "docs" / "operations.md").read_text().partition("## Backup and restore\n")[2]
    steps = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[0]
    server = "redis" if "redis-server" in cluster.command[0] else "valkey"
    restored = Cluster(tmp_path / "data", server)
    subprocess.run(["bash", "-euc", steps], cwd=tmp_path, check=True)
    with restored:
        assert_same_tables(connect(restored.url).run(run).results(), clear_day("paper-a"))


def test_a_closed_pipe_does_not_stop_a_sweep(tmp_path):
    case = saved(two_units([50, 150], value_of_lost_load=40), tmp_path / "case.json")  # it warns at once
    sweep = f"{CLEARING} sweep {case} --scenarios 8 --load-error normal:0.05 --method all --out {tmp_path}/out"
    done = subprocess.run(["bash", "-o", "pipefail", "-c", f"{sweep} 2>&1 | head -1"], capture_output=True, text=True)
    assert (done.returncode, done.stdout[:8]) == (0, "warning:")
    assert tables_of(tmp_path / "out")["settlement"]["scenario"].n_unique() == 8


@pytest.mark.parametrize("theirs_first", [True, False])
def test_clear_day_and_a_users_own_threaded_solves_do_not_disturb_each_other(theirs_first):
    theirs = "h = highspy.Highs(); h.setOptionValue('threads', 4); h.addVar(0, 1); assert h.run().name == 'kOk'"
    ours = "assert round(clearing.clear_day('paper-a').summary['results'][0]['cost']) == 18518"
    steps = [theirs, ours, theirs] if theirs_first else [ours, theirs, ours]
    subprocess.run(
        [sys.executable, "-c", "\n".join(["import clearing, highspy", *steps])], check=True, capture_output=True
    )
