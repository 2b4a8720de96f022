"""What the second release left unfinished goes on where it was, and keeps the rules that it began under."""

import json
import os
import signal
import subprocess
import sys

import polars as pl
from polars.testing import assert_frame_equal

from clearing import connect, load_results
from clearing.verify.folder import verify
from tests.support.cases import battery, saved, spin, with_peaker
from tests.support.chains import chained
from tests.support.live import advance, hurry, stream
from tests.support.processes import CLEARING, clearing, until
from tests.support.tables import assert_same_tables, tables_of
from workers.store.store import STORE_FORMAT
from workers.store.upgrade import upgrade
from workers.worker.broker import send_once

LOAD = [70, 90, 130, 140, 120, 80]

# The second release's worker. It drops the tenth window of a batch run's last track as if it had died there, or fails
# it. It holds the commit of the run `late` back until it is told. Files named after the runs say how far it is.
OLD_WORKER = """
import pathlib, sys, time, clearing.run.window_jobs as jobs, workers.worker.main as main
from workers.worker.task import Runner
import workers.worker.lease as leases

leases.LONGEST_RENEWAL_SECONDS = 600  # a renewal would tell it of the upgrade before it tries to commit

def price(place, chain, job, *more, usual=jobs.price):
    is_last = place.plan.track(job.track).scenario == place.plan.scenarios - 1
    if job.interval == 10 and is_last and not place.options.live:
        raise RuntimeError(place.case.name)
    return usual(place, chain, job, *more)

def fail(self, lease, error, stint, usual=Runner._fail):
    messages = usual(self, lease, error, stint) if str(error) == "failed" else []
    pathlib.Path(f"{error}.left").touch()
    return messages

def commit(self, stint, done, *more, usual=Runner._commit):
    if stint.spec["case"] != "late" or done[0].jobs[0].job.kind != "sp":
        return usual(self, stint, done, *more)
    pathlib.Path("late.left").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.01)
    reply = usual(self, stint, done, *more)
    pathlib.Path("committed").touch()
    return reply

jobs.price, Runner._fail, Runner._commit = price, fail, commit
sys.exit(main.main())
"""
SUBMIT = """
import json, sys, clearing
url, asked = json.load(sys.stdin)
runs = {case["name"]: clearing.connect(url).submit(case, **options).id for case, options in asked}
json.dump(runs, open("runs.json", "w"))
"""
DELIVER = """
import json, sys, clearing
url, runs = json.load(sys.stdin)
for name, run in runs.items():
    clearing.connect(url).run(run).results(f"{name}-early", report=False)
"""


def market(name, days=2):
    """It has a start, a ramp, fuel, storage, a reserve and forecast errors, so that every kind of value is stored."""
    unit = {"energy_limit_mwh": 560 * days, "ramp_up": 0.5, "ramp_down": 0.5, "initial_mw": 60}
    more = {"storage": [battery(offer_price=1)], "reserves": [spin(5, ["A", "S"])]}
    case = with_peaker(LOAD * days, {"start_minutes": 0, "min_up_hours": 2}, a=unit, **more)
    return case | {"name": name, "actual": {"Town.mw": [mw + 3 for mw in LOAD * days]}}


def in_days(name, days):
    return chained(market(name, days), len(LOAD), 2)


def assert_goes_on_from(early, folder):
    """Its earlier dispatch and prices stand, and an old worker did those windows."""
    results = load_results(folder)
    assert (results.summary["format"], results.summary["complete"], verify(folder).problems) == (2, True, [])
    for name in ("dispatch", "prices", "forward_prices"):
        keys = [key for key in ("scenario", "method", "interval") if key in early[name]]
        kept = results[name].join(early[name], on=keys, how="semi")
        assert_frame_equal(kept, early[name], check_row_order=False)
    jobs = results.jobs.filter(pl.col("kind") == "pp")
    assert 0 < len(jobs.filter(pl.col("worker").is_in(early["jobs"]["worker"].implode()))) < len(jobs)


def test_its_runs_on_a_lasting_cluster(cluster, second_release, tmp_path):
    """No lease runs out during the test, so it is the upgrade that frees the old worker's jobs."""
    env = cluster.env | second_release.env | {"CLEARING_LEASE_SECONDS": "600"}
    old = cluster.spawn(sys.executable, "-c", OLD_WORKER, 1, "live,batch", "info", 0, env=env, cwd=tmp_path)

    def in_old_python(code, given):
        second_release.python(code, env=env, cwd=tmp_path, input=json.dumps([cluster.url, given]))

    def submitted(*asked):
        in_old_python(SUBMIT, asked)
        return json.loads((tmp_path / "runs.json").read_text())

    def wait_for(*names):
        until(lambda: all((tmp_path / name).exists() for name in names))

    drain = ["run", saved(in_days("drained", 8), tmp_path / "case.json"), "--drain", "--out", tmp_path / "drained"]
    command = cluster.spawn(CLEARING, *drain, "--window", 2, env=env)
    runs = submitted(
        (market("finished", 1), {}),
        (market("day"), {"method": ["coordinated", "hogan"], "window": 3}),
        (market("failed"), {"window": 2}),
        (market("sweep"), {"scenarios": 2, "load_error": "normal:0.05", "window": 2, "tables": "all"}),
        (in_days("days", 3), {"window": 2, "pricing": "relaxed"}),
        (market("live", 1), {"live": True, "window": 2}),
        (in_days("midnight", 3), {"live": True, "window": 2}),
    )
    advance(cluster, runs["live"], 3)
    advance(cluster, runs["midnight"], 5)
    wait_for("day.left", "failed.left", "sweep.left", "days.left", "drained.left")
    assert [cluster.end(runs[name]) for name in ("finished", "failed")] == ["done", "failed"]
    until(lambda: load_results(tmp_path / "drained-so-far").summary["days"] == 1)
    command.send_signal(signal.SIGINT)
    command.wait()
    early = {"drained": tables_of(tmp_path / "drained-so-far")}

    late = submitted((market("late", 1), {"window": 2}))["late"]
    wait_for("late.left")
    in_old_python(DELIVER, runs)
    early |= {name: tables_of(tmp_path / f"{name}-early") for name in runs}
    messages = upgrade(cluster.store, late)
    (tmp_path / "go").touch()
    wait_for("committed")
    assert cluster.status(late)["windows_done"] == 0
    os.killpg(old.pid, signal.SIGKILL)
    old.wait()
    send_once(cluster.store.address, messages)

    cluster.start_worker(wait=False)
    connect(cluster.url).run(runs["failed"]).resume()
    for name in ("live", "midnight"):
        until(lambda name=name: int(cluster.fields(runs[name])["format"]) == STORE_FORMAT)
        hurry(cluster, runs[name])
    assert "resuming run" in cluster.cli(*drain, "--window", 2, "--no-report").stderr
    for name, run in (runs | {"late": late}).items():
        assert (name, cluster.end(run)) == (name, "done")
        assert cluster.status(run)["windows_done"] == cluster.status(run)["windows_total"]
        connect(cluster.url).run(run).results(tmp_path / name, report=False)
    assert_same_tables(tables_of(tmp_path / "finished"), early.pop("finished"))
    assert verify(tmp_path / "late").problems == []
    for name, tables in early.items():
        assert_goes_on_from(tables, tmp_path / name)
    assert [entry["interval"] for entry in stream(cluster, runs["midnight"])] == list(range(1, 19))


def test_its_interrupted_command_of_many_days_resumes(second_release, tmp_path):
    case = saved(in_days("days", 15), tmp_path / "case.json")
    arguments = ["run", case, "--out", tmp_path / "out", "--window", 2, "--workers", 1, "--no-report"]
    with subprocess.Popen(
        [CLEARING, *map(str, arguments)], env=os.environ | second_release.env, stderr=subprocess.DEVNULL
    ) as old:
        until(lambda: load_results(tmp_path / "out-so-far").summary["days"] >= 1)
        old.send_signal(signal.SIGINT)
    early = tables_of(tmp_path / "out-so-far")
    assert verify(tmp_path / "out-so-far").problems == []
    assert "resuming run" in clearing(*arguments).stderr
    assert_goes_on_from(early, tmp_path / "out")
