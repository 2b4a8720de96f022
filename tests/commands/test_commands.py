import csv
import json
import subprocess
import sys

import pytest

import clearing as package
from clearing.verify.folder import verify
from tests.support.cases import clear, saved, two_units
from tests.support.foreign import MATPOWER, write_files
from tests.support.processes import CLEARING, clearing


def test_the_public_python_surface():
    assert set(package.__all__) == {
        *("Case", "ClearingError", "InputError", "Results", "SolveError", "clear_day", "load_case"),
        *("Cluster", "SubmittedRun", "connect", "load_results", "sweep", "Explanation"),
        *("import_case", "replay", "Comparison", "compare", "study"),
    }
    assert all(getattr(package, name) for name in package.__all__)


def test_an_interrupt_inside_a_finaliser_still_ends_the_command():
    script = """
import signal, time, cli.main

class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

cli.main.app = lambda arguments, prog_name: (bool(Interrupted()), time.sleep(30))
cli.main.main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


def test_version_check_and_example(tmp_path):
    assert clearing("--version").stdout.startswith("clearing 0.")
    assert [entry["name"] for entry in json.loads(clearing("example", "--json").stdout)] == [
        "carbon-cap",
        "duck-day",
        "duck-day-commit",
        "paper-a",
    ]
    clearing("example", "duck-day", "--out", tmp_path / "mine")
    assert "not empty" in clearing("example", "duck-day", "--out", tmp_path / "mine", code=2).stderr
    facts = json.loads(clearing("check", tmp_path / "mine", "--json").stdout)
    assert (facts["buses"], facts["storage"], facts["intervals"]) == (6, 2, 288)


def test_help_and_status_load_no_solver(cluster):
    for words in (["--help"], ["status", cluster.detach("run", "paper-a"), "--redis", cluster.url]):
        imports = subprocess.run(
            [sys.executable, "-X", "importtime", CLEARING, *words], capture_output=True, text=True, check=True
        ).stderr
        loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
        assert "typer" in loaded
        assert not loaded & {"pyomo", "scipy", "highspy"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run bad.json", "bad.json: generators row 1 ('A'): bus: unknown bus"),
        (
            "run paper-a --method best",
            "--method: 'best' is none of coordinated, myopic, first-only, hua, hogan, tlmp, coordinated-tlmp or all",
        ),
        ("run paper-a --window 0", "--window: must be greater than or equal to 1"),
        ("run paper-a --live --method all", "a live day has one method"),
        ("sweep paper-a --load-error gauss:1", "--load-error: must be uniform:LOW:HIGH or normal:SD[:AUTOCORRELATION]"),
        (
            "sweep paper-a --load-error normal:0.1 --scenarios 1000000",
            "1,000,000 scenarios and 8,000,000 windows; the limits are",
        ),
        ("sweep paper-a --actuals draws", "short.csv: Load.mw: has 1 value, but the case has 8 intervals"),
        ("sweep paper-a --actuals draws", "wrong.csv: Lode.mw: is neither"),
    ],
)
def test_bad_input_is_exit_2_and_queues_nothing(cluster, tmp_path, words, message):
    saved(two_units([1], a={"bus": "north"}), tmp_path / "bad.json")
    write_files(tmp_path / "draws", {"short.csv": "Load.mw\n1\n", "wrong.csv": "Lode.mw\n" + "1\n" * 8})
    assert message in cluster.cli(*words.split(), "--out", "out", code=2, cwd=tmp_path).stderr
    assert cluster.store.call("DBSIZE") == 0
    assert not list(tmp_path.glob("*out*"))


def test_bad_input_on_the_embedded_cluster_leaves_nothing(tmp_path):
    clearing("run", "no-such-case", "--out", tmp_path / "out", code=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_results_replace_others_only_with_overwrite_and_never_a_users_files(tmp_path):
    out = tmp_path / "out"
    clear(two_units([1])).write(out, format="parquet")
    (out / "notes.txt").write_text("mine")
    before = (out / "summary.json").read_text()
    assert "add --overwrite" in clearing("run", "paper-a", "--out", out, code=2).stderr
    assert (out / "summary.json").read_text() == before
    clearing("run", "paper-a", "--out", out, "--overwrite")
    assert ((out / "notes.txt").read_text(), list(out.glob("*.parquet"))) == ("mine", [])
    assert "passed" in clearing("verify", out).stdout
    (out / "prices.csv").write_text((out / "prices.csv").read_text().replace(",63.0,", ",64.0,", 1))
    assert "lmp, against energy plus congestion" in clearing("verify", out, code=1).stdout

    case = write_files(tmp_path / "case", {"case.json": json.dumps(two_units([1]))})
    assert "not ours to replace" in clearing("run", case, "--out", case, "--overwrite", code=2).stderr


@pytest.mark.parametrize("name", ["=1+1", "+A", "-A", "@A", "'=A"])
def test_a_name_that_looks_like_a_formula_stays_text(tmp_path, name):
    results = clear(two_units([150], a={"name": name}))
    results.write(tmp_path / "out")
    with (tmp_path / "out" / "dispatch.csv").open() as file:
        assert next(csv.DictReader(file))["resource"] == f"'{name}"
    assert results.dispatch["resource"][0] == name
    assert verify(tmp_path / "out").problems == []


@pytest.mark.slow
def test_a_sweep_of_users_files_with_summary_tables(tmp_path):
    files = {"wet 10.csv": "Town.mw\n60\n160\n", "wet 9.csv": "interval;town.mw\n1;40,5\n2;90\n"}
    case = saved(two_units([50, 150]), tmp_path / "case.json")
    options = ("--method", "coordinated", "--method", "myopic", "--tables", "summary", "--out", tmp_path / "out")
    draws = write_files(tmp_path / "draws", files)
    printed = clearing("sweep", case, "--actuals", draws, *options, "--details").stdout
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    costs = [("wet 9", 130.5 * 10)] * 2 + [("wet 10", 160 * 10 + 60 * 50)] * 2
    assert [(result["scenario"], result["cost"]) for result in summary["results"]] == costs
    assert [(result["scenario"], result["perfect_information_cost"]) for result in summary["results"]] == costs
    assert summary["comparison"][0]["cost"]["mean"] == (1305 + 4600) / 2
    assert "vs myopic" in printed
    assert "Cheapest       all tie" in printed
    assert {path.stem for path in (tmp_path / "out").glob("*.parquet")} == {"settlement", "bills"}
    clearing("verify", tmp_path / "out")


@pytest.mark.slow
def test_the_case_b_study_on_new_england(shared, tmp_path):
    study = (
        "--scenarios",
        25,
        "--seed",
        1,
        "--load-error",
        "uniform:0:0.10",
        "--method",
        "coordinated",
        "--method",
        "myopic",
        "--window",
        2,
    )
    summary = json.loads(
        clearing("sweep", shared / "cases" / "isone-8zone.json", *study, "--out", tmp_path / "out", "--json").stdout
    )
    coordinated, myopic = summary["comparison"]
    assert (coordinated["scenarios"], coordinated["scenarios_with_violations"], myopic["scenarios_missing_target"]) == (
        25,
        0,
        25,
    )
    assert coordinated["loc_total"]["percent_from_myopic"] <= -85


def test_import_says_what_it_left_out(tmp_path):
    source = write_files(tmp_path, {"tiny.m": MATPOWER}) / "tiny.m"
    printed = clearing("import", "matpower", source, "--blocks", 3, "--out", tmp_path / "case").stdout
    assert "Isolated buses are left out" in printed
    assert "Isolated buses are left out" in (tmp_path / "case" / "case.toml").read_text()
    assert len(package.load_case(tmp_path / "case").generators[0].offer) == 3
