import gc
import os
import subprocess
import sys

import nbformat
import pandas as pd
import psutil
import pytest
from nbclient import NotebookClient

import clearing
from tests.support.cases import two_units
from tests.support.live import hurry
from tests.support.processes import clearing as command
from tests.support.tables import assert_same_tables

DRAWS = {"scenarios": 3, "seed": 4, "load_error": "normal:0.05"}


@pytest.mark.slow
def test_a_sweep_equals_the_commands_and_leaves_nothing_behind(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("tempfile.tempdir", str(scratch := tmp_path / "t"))
    monkeypatch.setenv("CELERY_BROKER_URL", "memory://")  # of the user's own application
    scratch.mkdir()
    before = set(psutil.Process().children(recursive=True))
    results = clearing.sweep(
        clearing.load_case("paper-a"), **DRAWS, method=["coordinated", "myopic"], window=2, workers=1
    )
    assert set(psutil.Process().children(recursive=True)) <= before
    assert "done: 48 of 48 windows" in capfd.readouterr().err
    assert os.environ["CELERY_BROKER_URL"] == "memory://"

    flags = [
        "--scenarios",
        3,
        "--seed",
        4,
        "--load-error",
        "normal:0.05",
        "--method",
        "coordinated",
        "--method",
        "myopic",
    ]
    command("sweep", "paper-a", *flags, "--window", 2, "--out", tmp_path / "out", "--no-report")
    assert_same_tables(results, clearing.load_results(tmp_path / "out"))
    del results
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_sweep_of_frames_on_a_given_cluster(cluster, tmp_path):
    cluster.start_worker(wait=False)
    actuals = {"calm": pd.DataFrame({"Town.mw": [40, 90]}), "storm": {"Town.mw": [60, 160]}}
    results = clearing.sweep(two_units([50, 150]), actuals=actuals, redis=cluster.url, out=tmp_path / "out")
    assert [(each["scenario"], each["cost"]) for each in results.summary["results"]] == [
        ("calm", 1300),
        ("storm", 4600),
    ]
    assert (tmp_path / "out" / "report.html").exists()
    command("verify", tmp_path / "out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "a sweep needs --load-error"),
        (DRAWS | {"windw": 2}, "windw: unknown option; did you mean 'window'"),
        (DRAWS | {"workers": 0}, "workers: must be a whole number"),
        (DRAWS | {"format": "xlsx"}, "format: must be csv or parquet"),
        ({"actuals": {"../up": {"Load.mw": [1] * 8}}}, "a scenario's name must suit a file"),
        ({"actuals": [{"Load.mw": [1]}]}, "actuals: 1: Load.mw: has 1 value,"),
    ],
)
def test_a_bad_sweep_queues_nothing(cluster, options, message):
    with pytest.raises(clearing.InputError, match=message):
        clearing.sweep("paper-a", redis=cluster.url, **options)
    assert cluster.store.call("DBSIZE") == 0


def test_a_submitted_run_from_queued_to_deleted(cluster):
    connected = clearing.connect(cluster.url)
    run = connected.submit("paper-a", window=2)
    with pytest.raises(TimeoutError):
        run.wait(0.1)
    run.cancel()
    assert connected.run(run.id).status()["state"] == "cancelled"
    cluster.start_worker(wait=False)
    run.resume()
    assert run.wait(60)["state"] == "done"
    assert_same_tables(run.results(), clearing.clear_day("paper-a", window=2))
    with pytest.raises(clearing.InputError, match="not a live day"):
        run.stream()
    assert [each.id for each in connected.runs()] == [run.id]
    run.delete()
    with pytest.raises(clearing.InputError, match="no run"):
        connected.run(run.id)


def test_a_live_day_is_updated_and_streamed(cluster):
    cluster.start_worker(wait=False)
    run = clearing.connect(cluster.url).submit(two_units([60] * 3), live=True, window=1)
    entries = run.stream()
    assert next(entries)["lmp"] == {"system": 10}
    assert run.update(outages=[{"name": "A", "until": 3}])["outages"][0]["from"] == 2
    run.update({"first_interval": 3, "forecast": pd.DataFrame({"A.price": [12]})})
    hurry(cluster, run.id)
    assert [(entry["interval"], entry["lmp"]["system"]) for entry in entries] == [(2, 50), (3, 12)]


@pytest.mark.slow
def test_a_users_own_workers_file_is_named(tmp_path):
    (tmp_path / "workers.py").write_text("")
    (tmp_path / "study.py").write_text("from clearing import *\nprint(clear_day('paper-a'))\nsweep('paper-a')")
    done = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)
    assert f"{tmp_path}/workers.py hides Clearing's own package `workers`, which sweep needs" in done.stderr
    assert "<Results of" in done.stdout


@pytest.mark.slow
def test_a_sweep_in_a_notebook_shows_its_progress(tmp_path):
    cells = [
        "import clearing\nresults = clearing.sweep('paper-a', scenarios=2, load_error='normal:0.05', workers=1)",
        "import psutil\nlen(psutil.Process().children(recursive=True)), results.prices.height",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    assert "16/16" in "".join(output["text"] for output in notebook.cells[0].outputs)
    assert notebook.cells[1].outputs[0]["data"]["text/plain"] == "(0, 16)"
