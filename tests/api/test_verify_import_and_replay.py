import json
import logging
import shutil
from datetime import date

import polars as pl
import pytest
import typer.main

import clearing
from clearing import InputError, clear_day, import_case, load_case, load_results, replay
from clearing.importers.formats import FORMATS
from cli.main import app, execute
from tests.support.cases import two_units
from tests.support.chains import chained
from tests.support.needs import REPO
from tests.support.tables import assert_same_tables

ONE_DAY = two_units([50, 150], actual={"Town.mw": [60, 140]})
THREE_DAYS = chained(two_units([50, 150] * 3), 2, 1)
TWO_BUSES = """
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 80 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 2 0.01 0.1 0 100 100 100 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0.01 20 0];
"""


@pytest.fixture
def folder(tmp_path):
    clear_day(ONE_DAY).write(tmp_path / "day")
    return tmp_path / "day"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "two.m").write_text(TWO_BUSES)
    return tmp_path / "two.m"


@pytest.mark.parametrize("case", [ONE_DAY, THREE_DAYS])
def test_results_in_memory_verify_and_leave_nothing_behind(case, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    results = clear_day(case)
    assert results.verify() == results.verify(all=True) == []
    assert not list(tmp_path.iterdir())


def test_verify_finds_a_false_cost_in_memory():
    results = clear_day(ONE_DAY)
    results.summary["results"][0]["cost"] += 100
    assert any("cost" in problem for problem in results.verify())


def test_verify_lists_the_problems_that_the_command_does(folder, capsys):
    pl.read_csv(folder / "prices.csv").with_columns(pl.col("lmp") + 1).write_csv(folder / "prices.csv")
    problems = load_results(folder).verify()
    assert execute(["verify", str(folder), "--json"]) == 1
    assert problems == json.loads(capsys.readouterr().out)["problems"]
    assert any("lmp" in problem for problem in problems)


def test_a_missing_table_is_a_problem_and_a_replaced_folder_is_an_error(folder):
    results = load_results(folder)
    (folder / "forward_prices.csv").unlink()
    assert any("forward_prices" in problem for problem in results.verify())
    clear_day(THREE_DAYS).write(folder, overwrite=True)
    with pytest.raises(InputError, match="has been replaced"):
        results.verify()


def test_verify_logs_that_it_took_a_sample(monkeypatch, caplog):
    monkeypatch.setattr("clearing.verify.sample.RESPONSE_WORK", 1)
    results = clear_day("paper-a")
    assert results.verify(all=True) == []
    assert "a sample" not in caplog.text
    assert results.verify() == []
    assert "a sample" in caplog.text


@pytest.mark.parametrize("case", [ONE_DAY, THREE_DAYS])
def test_a_replay_gives_the_same_tables_in_memory_and_in_a_folder(case, tmp_path):
    first = clear_day(case, ["coordinated", "myopic"])
    first.write(tmp_path / "day")
    assert_same_tables(replay(tmp_path / "day"), first)
    written = replay(str(tmp_path / "day"), out=tmp_path / "again", format="parquet", report=False)
    assert_same_tables(written, first)
    assert written.verify() == []
    assert (tmp_path / "again" / "prices.parquet").exists()


def test_a_replay_of_an_earlier_release_warns(caplog):
    assert replay(REPO / "tests" / "formats" / "results-1").verify() == []
    assert "earlier release" in caplog.text


def test_bad_replays(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "damaged")
    summary = json.loads((folder / "summary.json").read_text())
    (tmp_path / "damaged" / "summary.json").write_text(json.dumps(summary | {"results": None}))
    for given, options, message in (
        (None, {}, "folder: must be a path"),
        (tmp_path / "nowhere", {}, "nowhere"),
        (tmp_path / "damaged", {}, "results: is missing or damaged"),
        (folder, {"format": "xlsx"}, "format: must be csv or parquet"),
        (folder, {"out": folder}, "--overwrite"),
    ):
        with pytest.raises(InputError, match=message):
            replay(given, **options)


def test_import_case_makes_the_commands_case_and_logs_its_notes(source, tmp_path, caplog, capsys):
    (profile := tmp_path / "shape.csv").write_text("load,remark\n50,low\n100,high\n")
    options = {"blocks": 4, "losses": True, "profile": str(profile), "profile_unit": "percent", "skip_column": "remark"}
    case = import_case("matpower", str(source), **options, out=tmp_path / "python")
    assert (len(case.generators[0].offer), case.losses, case.intervals) == (4, True, 2)
    assert ("clearing.importing", logging.WARNING, "Resistance causes losses.") in caplog.record_tuples
    assert capsys.readouterr().out == ""
    flags = ["--blocks=4", "--losses", f"--profile={profile}", "--profile-unit=percent", "--skip-column=remark"]
    assert execute(["import", "matpower", str(source), "--out", str(tmp_path / "command"), *flags]) == 0
    assert load_case(tmp_path / "command") == load_case(tmp_path / "python")
    assert_same_tables(clear_day(case), clear_day(tmp_path / "command"))


def test_a_day_is_a_date_or_its_text(shared):
    source = shared / "data" / "prescient-5bus"
    assert import_case("rts-gmlc", source, day="2020-07-10") == import_case("rts-gmlc", source, day=date(2020, 7, 10))


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("excel", {}, "format: must be one of matpower, "),
        (["matpower"], {}, "format: must be one of matpower, "),
        ("matpower", {"block": 4}, "block: is no option of matpower; did you mean 'blocks'"),
        ("matpower", {"blocks": 0}, "blocks: must be greater than or equal to 1"),
        ("matpower", {"blocks": True}, "blocks: must be a number"),
        ("matpower", {"losses": "no"}, "losses: must be a valid boolean"),
        ("matpower", {"profile": 3}, "profile: must be a path"),
        ("matpower", {"profile": "nowhere.csv"}, "nowhere.csv"),
        ("matpower", {"interval_minutes": float("nan")}, "interval_minutes: must be"),
        ("matpower", {"decimal": ";"}, "decimal: must be"),
        ("matpower", {"out": 3}, "out: must be a path"),
        ("rts-gmlc", {"day": "July"}, "day: must be a date"),
        ("rts-gmlc", {"look_ahead_hours": 6}, "needs --days"),
        ("pglib-uc", {}, "two.m"),
        ("psse", {}, "offers: is required"),
        ("psse", {"offers": "a.csv", "subsystems": "a.sub"}, "needs --contingencies"),
    ],
)
def test_bad_imports(source, format, options, message):
    with pytest.raises(InputError, match=message) as caught:
        import_case(format, source, **options)
    assert len(caught.value.problems) == 1


def test_each_import_command_has_its_formats_options_and_defaults():
    commands = typer.main.get_command(app).commands["import"].commands
    assert commands.keys() == FORMATS.keys()
    for format, command in commands.items():
        fields = FORMATS[format].model_fields
        options = {each.name: each for each in command.params if each.name not in ("source", "out", "overwrite")}
        assert options.keys() == fields.keys()
        for name, option in options.items():
            assert option.opts == [f"--{name.replace('_', '-')}"]
            assert option.required == fields[name].is_required()
            assert option.required or (option.default or None) == (fields[name].default or None)


def test_the_functions_stay_functions_once_their_modules_are_loaded():
    assert (clearing.replay, clearing.import_case) == (replay, import_case)
