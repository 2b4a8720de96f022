"""What a release stored must open in every later one. The samples here are never made again; new ones are added."""

import base64
import json
import shutil
from pathlib import Path

import pytest

from clearing import clear_day, load_case
from tests.support.processes import clearing
from tests.support.tables import assert_close, tables_of

HERE = Path(__file__).parent
COST = 7250.0


def test_a_case_of_format_1():
    assert clear_day(load_case(HERE / "case-1"), window=2).summary["results"][0]["cost"] == pytest.approx(COST)


def test_a_result_folder_of_format_1(tmp_path):
    folder = shutil.copytree(HERE / "results-1", tmp_path / "day")
    clearing("verify", folder)
    clearing("report", folder)
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"format": 99}))
    assert "format: 99 is not one that this Clearing reads" in clearing("verify", folder, code=2).stderr


def test_a_store_of_format_1_with_a_finished_and_a_half_done_run(cluster, tmp_path):
    for command in json.loads((HERE / "store-1.json").read_text()):
        cluster.store.call(*(base64.b64decode(word["base64"]) if isinstance(word, dict) else word for word in command))
    assert [run["state"] for run in json.loads(cluster.cli("list", "--json").stdout)] == ["done", "cancelled"]
    cluster.start_worker(wait=False)
    cluster.cli("resume", "half")
    assert cluster.end("half") == "done"
    for run in ("whole", "half"):
        cluster.cli("results", run, "--out", tmp_path / run, "--no-report")
        assert_close(tables_of(tmp_path / run)["settlement"]["cost"].sum(), COST)
