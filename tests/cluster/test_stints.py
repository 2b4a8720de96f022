"""A worker commits many jobs at once. No result may depend on how they were grouped."""

import json
import os
import signal

import pytest
from polars.testing import assert_frame_equal

from clearing import connect
from tests.support.cases import clear, random_case, saved, two_units, with_peaker
from tests.support.chains import chained
from tests.support.processes import CLEARING, clearing, patched_worker, until
from tests.support.tables import assert_same_tables, tables_of
from workers.settings import MOST_UNCOLLECTED
from workers.store.keys import run_key

DRAWS = {"load_error": "normal:0.1", "method": ["coordinated", "tlmp"], "window": 2}
CASES = {
    "short tracks": (random_case(11, errors=True, intervals=5), 24),
    "long tracks": (random_case(11, errors=True, intervals=30), 2),
    "committed days": (chained(with_peaker([50, 110, 70] * 4), 4, 2), 2),
}
# Each job's work seems to take a random time, so that stints end anywhere: after an SP, a PP or a rider.
CUT_ANYWHERE = """
import random, workers.worker.track_work as work
work.TrackWork.seconds = property(lambda self: random.choice([0, 0, 0, 0, 0.3, 9]))
"""
FAILS = """
import clearing.run.window_jobs as jobs
def schedule(place, chain, job, *more, usual=jobs.schedule):
    if (job.track, job.interval) in [(61, 1), (83, 3)]:
        print("tried", job, flush=True)
        raise ValueError("no")
    return usual(place, chain, job, *more)
jobs.schedule = schedule
"""
SWEEP = ("sweep", "paper-a", "--load-error", "normal:0.05", "--method", "myopic", "--no-yardstick", "--no-report")


def commits(cluster):
    """Each worker logs one line for each track of a commit."""
    lines = (line for log in cluster.folder.glob("*.log") for line in log.read_text().splitlines())
    return [json.loads(line)["jobs"] for line in lines if '"job done"' in line]


@pytest.mark.parametrize("patch", ["", CUT_ANYWHERE], ids=["whole stints", "cut anywhere"])
def test_tables_and_counts_are_exactly_those_of_one_job_at_a_time(cluster, patch):
    for _ in range(1 + bool(patch)):
        patched_worker(cluster, patch)
    jobs = 0
    for case, scenarios in CASES.values():
        run = connect(cluster.url).submit(case, scenarios=scenarios, **DRAWS)
        calm = clear(case, scenarios=scenarios, **DRAWS)
        assert cluster.end(run.id) == "done"
        results, jobs = run.results(), jobs + len(calm.jobs)
        for name in set(calm) - {"jobs"}:
            assert_frame_equal(results[name], calm[name], check_exact=True)
        key = ["scenario", "method", "kind", "interval"]
        assert_frame_equal(results.jobs.select(key).sort(key), calm.jobs.select(key).sort(key))
        assert (results.jobs["window_seconds"].is_not_null() == (results.jobs["kind"] == "pp")).all()
        assert not [name for name in cluster.store.call("HKEYS", run_key(run.id, "waiting")) if b"awaited" in name]
    assert cluster.metric("clearing_jobs_total") == cluster.metric("clearing_queue_wait_seconds_count") == jobs
    assert cluster.metric("clearing_window_latency_seconds_count", kind="sp") == 24 * 2 * 5 + 4 * 30 + 4 * 12
    assert until(lambda: sum(commits(cluster)) == jobs)
    assert max(commits(cluster)) > 1


def test_an_error_within_a_stint_fails_only_its_job_and_is_not_repeated(cluster):
    cluster.env["CLEARING_LEASE_SECONDS"] = "10"
    worker = patched_worker(cluster, FAILS)
    run = cluster.detach(*SWEEP, "--scenarios", 120)
    assert cluster.end(run) == "failed"
    assert [failure["job"] for failure in connect(cluster.url).run(run).status()["failures"]] == ["sp:61:1", "sp:83:3"]
    assert cluster.status(run)["windows_done"] == 118 * 8 + 2
    assert worker.log.read_text().count("tried sp:") == 2
    assert cluster.store.call("INFO", "commandstats")["cmdstat_lpush"]["calls"] < 120  # some tracks rode along


def test_riders_that_a_stint_did_not_reach_go_on_together(cluster):
    ends_early = """
import workers.worker.stint as stint
def work_on(self, first, claim, lease, done, usual=stint.Stint._work_on):
    usual(self, first, claim, lease, done)
    if len(done) == 5:
        self._ends = 0
stint.Stint._work_on = work_on
"""
    cluster.env["CLEARING_LEASE_SECONDS"] = "10"
    patched_worker(cluster, ends_early)
    case = saved(two_units([50]), cluster.folder / "case.json")
    run = cluster.detach(SWEEP[0], case, *SWEEP[2:], "--scenarios", 200)
    assert cluster.end(run) == "done"
    assert cluster.metric("clearing_jobs_total") == 200 * 3 + 1
    assert 200 / 5 < cluster.store.call("INFO", "commandstats")["cmdstat_lpush"]["calls"] < 200 / 2


def test_a_stint_that_wakes_after_its_riders_have_left_commits_nothing(cluster):
    sleeps = """
import os, signal, workers.worker.stint as stint
def perform(self, claim, lease, usual=stint.Stint.perform):
    done = usual(self, claim, lease)
    if len(done) > 1 and not hasattr(stint, "has_slept"):
        stint.has_slept = print("asleep in", claim.name, flush=True)
        os.killpg(0, signal.SIGSTOP)
    return done
stint.Stint.perform = perform
"""
    cluster.env["CLEARING_LEASE_SECONDS"] = "10"
    sleeper = patched_worker(cluster, sleeps)
    run = cluster.detach(*SWEEP, "--scenarios", 80)
    job = until(lambda: sleeper.log.read_text().partition("asleep in ")[2].partition("\n")[0])
    # As the reaper finds it after a second loss.
    record = json.loads(cluster.store.call("HGET", run_key(run, "open"), job))
    cluster.store.call("HSET", run_key(run, "open"), job, json.dumps(record | {"tries": 2}))
    cluster.store.call("ZADD", run_key(run, "due"), 0, job)
    cluster.start_worker("--concurrency", 1, "--live-only", wait=False)
    until(lambda: b"riders" not in cluster.store.call("HGET", run_key(run, "open"), job))
    os.killpg(sleeper.pid, signal.SIGCONT)
    assert cluster.end(run) == "done"
    assert (cluster.status(run)["windows_done"], cluster.metric("clearing_jobs_total")) == (80 * 8, 80 * 17 + 1)


def test_a_drained_sweep_waits_for_its_command_resumes_and_leaves_nothing(cluster):
    sweep = (*SWEEP, "--scenarios", 200, "--tables", "summary", "--method", "first-only", "--drain")
    sweep = (*sweep[:1], saved(with_peaker([50]), cluster.folder / "case.json"), *sweep[2:])
    command = cluster.spawn(CLEARING, *sweep, "--out", cluster.folder / "out")
    [run] = until(connect(cluster.url).runs)
    command.kill()
    cluster.start_worker(wait=False)
    until(lambda: "waits for its command" in " ".join(run.status()["held_up"]))
    assert 4 * MOST_UNCOLLECTED <= cluster.store.call("HLEN", run_key(run.id, "outcomes")) < 400
    assert "is drained" in cluster.cli("results", run.id, "--out", cluster.folder / "other", code=1).stderr

    assert f"resuming run {run.id}" in cluster.cli(*sweep, "--out", cluster.folder / "out").stderr
    assert len(tables_of(cluster.folder / "out")["settlement"].unique(["scenario", "method"])) == 400
    assert not cluster.store.call("KEYS", "clearing:run*")
    assert not (cluster.folder / ".out.partial").exists()


def test_days_in_a_row_are_drained_from_a_given_cluster_too(cluster, tmp_path):
    case = saved(chained(with_peaker([50, 110] * 9), 2, 1), tmp_path / "case.json")
    cluster.start_worker(wait=False)
    for name, flags in (("kept", []), ("drained", ["--drain"])):
        cluster.cli("run", case, "--out", tmp_path / name, "--no-report", *flags)
    assert_same_tables(tables_of(tmp_path / "drained"), tables_of(tmp_path / "kept"))
    assert len(connect(cluster.url).runs()) == 1
    assert "leave out --detach" in cluster.cli("run", case, "--drain", "--detach", code=2).stderr
    assert "stays in Redis" in cluster.cli("run", case, "--drain", "--live", "--out", tmp_path / "x", code=2).stderr
    clearing("verify", tmp_path / "drained")
