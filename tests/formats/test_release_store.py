"""What the first release stores opens here, and what it left unfinished goes on to its end."""

import json
import os
import signal
import subprocess

import pytest

from clearing import clear_day, connect, load_case, load_results
from clearing.verify.folder import verify
from tests.cluster.test_embedded import private_store, windows_done
from tests.support.cases import battery, random_case, saved, spin, two_units
from tests.support.foreign import MATPOWER, write_files
from tests.support.live import advance, hurry
from tests.support.processes import CLEARING, clearing, until
from tests.support.tables import assert_close, assert_same_tables, column, tables_of
from workers.store.store import STORE_FORMAT


def old_run(cluster, release, *arguments):
    return release.cli(*arguments, "--detach", env=cluster.env).stdout.strip()


def goes_on_in(cluster, run, format):
    found = cluster.fields(run)
    return int(found["format"]) == format and "admits" in found


def test_its_cases_folders_and_finished_runs(cluster, release, tmp_path):
    source = write_files(tmp_path, {"tiny.m": MATPOWER}) / "tiny.m"
    release.cli("import", "matpower", source, "--out", tmp_path / "imported")
    hourly = two_units([60, 130, 170], interval_minutes=15, forward_minutes=60, intervals=12, storage=[battery()])
    worker = release.worker(cluster)
    for number, case in enumerate([tmp_path / "imported", saved(hourly, tmp_path / "hourly.json")]):
        out = tmp_path / f"old-{number}"
        summary = json.loads(release.cli("run", case, "--out", out, "--json", "--no-report", env=cluster.env).stdout)
        assert clear_day(load_case(case)).summary["forward"]["cost"] == pytest.approx(summary["forward"]["cost"])
        again = connect(cluster.url).run(summary["run"]).results(tmp_path / f"new-{number}", report=False)
        assert_same_tables(again, load_results(out))
        assert (again.summary["format"], verify(tmp_path / f"new-{number}").problems) == (1, [])
    assert worker.poll() is None


def test_its_unfinished_sweep_keeps_its_finished_scenarios(cluster, release, tmp_path):
    case = random_case(11, intervals=24) | {"interval_minutes": 30, "forward_minutes": 60}
    case["forecast"]["d0.mw"] = case["forecast"]["d0.mw"][::2]
    worker = release.worker(cluster)
    options = ("--scenarios", 6, "--load-error", "normal:0.05", "--method", "coordinated", "--method", "hogan")
    run = old_run(cluster, release, "sweep", saved(case, tmp_path / "case.json"), *options)
    until(lambda: cluster.store.call("LLEN", f"clearing:run:{run}:finished") >= 4)
    cluster.freeze_in_a_job(run)
    os.killpg(worker.pid, signal.SIGKILL)
    early = connect(cluster.url).run(run).results().settlement
    assert cluster.status(run)["state"] == "running"

    cluster.start_worker("--concurrency", 2, wait=False)
    assert cluster.end(run) == "done"
    assert cluster.status(run)["windows_done"] == 6 * 2 * 24
    results = connect(cluster.url).run(run).results(tmp_path / "out", report=False)
    assert (results.summary["complete"], verify(tmp_path / "out").problems) == (True, [])
    assert len(early) == len(early.join(results.settlement, on=early.columns)) > 0


@pytest.mark.parametrize(("method", "is_upgraded_twice"), [("coordinated", True), ("hogan", False)])
def test_its_live_day_keeps_what_it_published(cluster, release, second_release, tmp_path, method, is_upgraded_twice):
    """A's fuel and reserve columns, and the rows of both, stand elsewhere in the release's stage than in today's."""
    unit = {"energy_limit_mwh": 900, "ramp_up": 0.5, "ramp_down": 0.5, "initial_mw": 60}
    load = [70, 90, 130, 150, 120, 80, 60, 140]
    case = two_units(load, a=unit, storage=[battery(offer_price=1)], reserves=[spin(5, ["A", "S"])])
    path = saved(case | {"actual": {"Town.mw": [mw + 3 for mw in load]}}, tmp_path / "case.json")
    worker = release.worker(cluster)
    run = connect(cluster.url).run(old_run(cluster, release, "run", path, "--live", "--window", 3, "--method", method))
    advance(cluster, run.id, 5)
    update = saved({"first_interval": 8, "forecast": {"B.price": [77]}}, tmp_path / "update.json")
    release.cli("update", run.id, update, env=cluster.env)
    release.cli("results", run.id, "--out", tmp_path / "early", "--no-report", env=cluster.env)
    os.killpg(worker.pid, signal.SIGKILL)
    early = tables_of(tmp_path / "early")
    assert_same_tables(run.results(), early)

    if is_upgraded_twice:  # it then holds values of both earlier formats
        worker = second_release.worker(cluster)
        until(lambda: goes_on_in(cluster, run.id, format=2))
        advance(cluster, run.id, 6)
        os.killpg(worker.pid, signal.SIGKILL)
    cluster.start_worker(wait=False)
    until(lambda: goes_on_in(cluster, run.id, STORE_FORMAT))
    hurry(cluster, run.id)
    entries = list(run.stream())
    results = run.results(tmp_path / "day", report=False)
    assert [entry["interval"] for entry in entries] == list(range(1, 9))
    assert_close(results.prices["lmp"], [entry["lmp"]["system"] for entry in entries])
    assert_close(column(results.dispatch, "mw", resource="A")[:5], column(early["dispatch"], "mw", resource="A"))
    assert (results.prices["lmp"][7], verify(tmp_path / "day").problems) == (77, [])
    assert results.summary["format"] == 1


def test_its_interrupted_command_resumes(release, tmp_path):
    """The release spread a scenario's hourly values over the intervals before it stored them."""
    case = saved(two_units([60] * 30, interval_minutes=15, forward_minutes=60, intervals=120), tmp_path / "case.json")
    actuals = write_files(tmp_path / "draws", {"rising.csv": "Town.mw\n" + "10\n50\n90\n" * 10})
    arguments = ["sweep", case, "--actuals", actuals, "--out", tmp_path / "out", "--no-report"]
    with subprocess.Popen(
        [CLEARING, *map(str, arguments)], env=os.environ | release.env, stderr=subprocess.DEVNULL
    ) as old:
        store = private_store(old)
        until(lambda: windows_done(store) >= 5)
        old.send_signal(signal.SIGINT)
    assert "resuming run" in clearing(*arguments).stderr
    assert verify(tmp_path / "out").problems == []
