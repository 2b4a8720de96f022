"""A run whose losses leave its supply out of balance writes its results, and exits 1."""

import json
import os

import pytest

from clearing.market.warnings import UNBALANCED, is_unbalanced
from clearing.results.adding import SHOWN_WARNINGS, added_warnings
from tests.support.cases import across, line, saved
from tests.support.processes import clearing

ONE_STEP = "from clearing.lp import descent, losses\ndescent.MOST_STEPS = losses.MOST_STEPS = 1\n"
NEVER_PRICED = "from clearing.lp import agreement\nagreement.Progress.judge_prices = lambda *_: None\n"
ERROR = "error: supply does not balance"


def patched(folder, patch):
    """The environment in which every Python process, a worker's too, begins with this patch."""
    (folder / "patch").mkdir()
    (folder / "patch" / "sitecustomize.py").write_text(patch)
    paths = [str(folder / "patch"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}


def steep(folder, load_mw=90, **more):
    return saved(across([load_mw], losses=True, lines=[line("L", resistance=0.3)], **more), folder / "case.json")


def warnings_in(folder):
    assert (folder / "report.html").exists()
    return json.loads((folder / "summary.json").read_text())["warnings"]


@pytest.mark.slow
def test_run_and_replay_of_an_unbalanced_forward_market(tmp_path):
    env, out, again = patched(tmp_path, ONE_STEP), tmp_path / "out", tmp_path / "again"
    assert (
        ERROR
        in clearing("run", steep(tmp_path), "--forward-only", "--workers", 1, "--out", out, env=env, code=1).stderr
    )
    assert ERROR in clearing("replay", out, "--out", again, env=env, code=1).stderr
    for [warning] in map(warnings_in, (out, again)):
        assert "the forward market did not settle in interval 1" in warning
    clearing("replay", out, "--out", tmp_path / "settled")
    assert warnings_in(tmp_path / "settled") == []


@pytest.mark.parametrize("command", ["sweep", "results"])
def test_an_unbalanced_real_time(tmp_path, cluster, command):
    cluster.env |= patched(tmp_path, ONE_STEP)
    cluster.start_worker()
    case, out = steep(tmp_path, 0, actual={"Town.mw": [90]}), tmp_path / "out"
    if command == "sweep":
        (tmp_path / "actuals").mkdir()
        (tmp_path / "actuals" / "high.csv").write_text("interval,Town.mw\n1,90\n")
        arguments = case, "--actuals", tmp_path / "actuals", "--method", "myopic"
    else:
        arguments = (cluster.detach("run", case, "--method", "myopic"),)
        assert cluster.end(arguments[0]) == "done"
    done = cluster.cli(command, *arguments, "--out", out, "--json", code=1)
    assert ERROR in done.stderr
    assert json.loads(done.stdout)["results"][0]["unsettled_loss_mw"]["1"] > 0.001
    [warning] = warnings_in(out)
    assert "real time did not settle" in warning


@pytest.mark.slow
def test_prices_that_are_only_approximate_do_not_fail_the_run(tmp_path):
    clearing("run", steep(tmp_path), "--workers", 1, "--out", tmp_path / "out", env=patched(tmp_path, NEVER_PRICED))
    assert ["prices there are approximate" in warning for warning in warnings_in(tmp_path / "out")] == [True, True]


def test_a_long_run_with_many_warnings_still_says_that_it_does_not_balance():
    warnings = []
    for day in range(1, 30):
        warnings = added_warnings(warnings, day, [f"{day} MW, {UNBALANCED}" if day == 20 else f"warning {day}"])
    assert is_unbalanced({"results": [], "warnings": warnings})
    assert len(warnings) == SHOWN_WARNINGS + 2
