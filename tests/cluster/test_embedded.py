"""`clearing run` with no Redis of the user's."""

import json
import resource
import signal
import subprocess

import psutil
import pytest

from tests.support.processes import CLEARING, clearing, is_gone, until
from tests.support.tables import assert_same_tables, tables_of
from workers.store import runs
from workers.store.connection import Address
from workers.store.store import Store


def launch(*arguments):
    return subprocess.Popen([CLEARING, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def private_store(command):
    def find():
        keepers = psutil.Process(command.pid).children()
        return keepers and keepers[0].environ().get("CLEARING_REDIS_URL")

    return Store(Address(until(find)))


def windows_done(store):
    return sum(runs.status(store, run)["windows_done"] for run in runs.run_ids(store))


def test_two_runs_at_once_with_one_and_two_workers_equal_clear_day(day, tmp_path):
    commands = [launch("run", day.path, "--out", tmp_path / str(n), "--workers", n) for n in (1, 2)]
    for n, command in enumerate(commands, 1):
        printed = command.communicate(timeout=200)[0]
        assert command.returncode == 0
        assert all(
            word in printed
            for word in ("cost", "Prices", "LOC", "Violations", "300 s deadline", str(tmp_path / str(n)))
        )
        tables = tables_of(tmp_path / str(n))
        assert_same_tables(tables, day.calm)
        assert (len(tables["jobs"]), tables["jobs"]["worker"].n_unique()) == (day.jobs, n)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1", "2"]


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_an_ended_command_leaves_nothing_running_and_the_same_one_resumes(day, tmp_path, how, code):
    arguments = ("run", day.path, "--out", tmp_path / "out", "--no-report")
    command = launch(*arguments)
    store = private_store(command)
    until(lambda: windows_done(store) >= 10)
    family = psutil.Process(command.pid).children(recursive=True)
    command.send_signal(how)
    assert "Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode == code
    until(lambda: all(map(is_gone, family)))
    assert not (tmp_path / "out").exists()

    resumed = clearing(*arguments).stderr
    assert int(resumed.partition(" after ")[2].split()[0]) >= 10
    assert_same_tables(tables_of(tmp_path / "out"), day.calm)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_other_options_drop_an_unfinished_run_only_with_overwrite(day, tmp_path):
    command = launch("run", day.path, "--out", tmp_path / "out")
    store = private_store(command)
    until(lambda: windows_done(store))
    command.send_signal(signal.SIGSTOP)
    assert "in use by another command" in clearing("run", "paper-a", "--out", tmp_path / "out", code=2).stderr
    command.kill()
    command.communicate()
    assert (
        "add --overwrite to drop its work"
        in clearing("run", day.path, "--window", 2, "--out", tmp_path / "out", code=2).stderr
    )
    assert (tmp_path / ".out.partial" / "cluster" / "appendonlydir").exists()
    assert "dropping the unfinished run" in clearing("run", "paper-a", "--out", tmp_path / "out", "--overwrite").stderr
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["case"] == "paper-a"


def test_a_sweep_rides_out_the_death_of_its_own_server_and_keeps_little_in_it(tmp_path):
    sweep = ("sweep", "paper-a", "--scenarios", 30, "--load-error", "normal:0.05", "--no-report")
    command = launch(*sweep, "--out", tmp_path / "out")
    store = private_store(command)
    until(lambda: windows_done(store) >= 80)
    [run] = runs.run_ids(store)
    assert store.call("HLEN", f"clearing:run:{run}:open") <= 2 + 2 * sum(store.workers().values())
    psutil.Process(store.call("INFO", "server")["process_id"]).kill()
    command.communicate(timeout=200)
    assert command.returncode == 0
    clearing("replay", tmp_path / "out", "--out", tmp_path / "again", "--no-report")
    assert_same_tables(tables_of(tmp_path / "out"), tables_of(tmp_path / "again"))


@pytest.mark.parametrize("most_bytes", [300_000, 4_000_000], ids=["under the server", "under the report"])
def test_a_full_disk_is_a_clear_error_and_the_run_resumes(day, tmp_path, most_bytes):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    case = day.path if most_bytes < 1e6 else "paper-a"
    failed = clearing("run", case, "--out", tmp_path / "out", code=1, preexec_fn=limit_files).stderr
    assert "disk" in failed or "File too large" in failed
    assert "the same command resumes it" in failed
    assert not (tmp_path / "out").exists()
    assert "resuming run" in clearing("run", case, "--out", tmp_path / "out").stderr
    clearing("verify", tmp_path / "out")


def test_a_password_that_is_meant_for_another_cluster_is_not_used(tmp_path):
    clearing("run", "paper-a", "--out", tmp_path / "out", "--no-report", env={"CLEARING_REDIS_PASSWORD": "other"})
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["complete"]


def test_a_failed_solve_saves_its_lp_and_names_its_job(tmp_path):
    failed = clearing("run", "paper-a", "--out", tmp_path / "out", "--solve-limit", 1e-9, code=1).stderr
    [lp] = (tmp_path / "out-failed").iterdir()
    assert "the forward job failed: the solve met its time limit" in failed
    assert str(lp) in failed
    assert "ENDATA" in lp.read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["out-failed"]  # nothing was done that is worth resuming
