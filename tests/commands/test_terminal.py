"""What commands print, at 80 columns."""

import re
import shlex

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from clearing.results.comparison_text import comparison_tables
from cli.main import app
from tests.support.cases import battery, clear, two_units
from tests.support.foreign import MATPOWER


@pytest.fixture
def printed(monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)

    def run(*words):
        done = CliRunner().invoke(app, list(map(str, words)), prog_name="clearing", catch_exceptions=False)
        assert done.exit_code == 0, done.output
        assert max(map(len, done.stdout.splitlines())) <= 80, done.stdout
        assert not re.search(r"(?<![\d,.])1 (interval|scenario|window|minute|hour|value)s|\(s\)|Table \d", done.stdout)
        return done.stdout

    return run


def test_every_commands_help(printed):
    commands = get_command(app).commands
    for words in ([], *([name] for name in commands), *(["import", name] for name in commands["import"].commands)):
        assert not re.search("<(bool|str|path|int|float)", printed(*words, "--help"), re.IGNORECASE), words


@pytest.mark.slow
def test_a_comparison_is_one_table_unless_details_are_asked_for(printed):
    clear(two_units([150], storage=[battery()]), method="all").write("study")
    short, long = (printed("replay", "study", "--out", f"again{len(more)}", *more) for more in ([], ["--details"]))
    assert (short.count("method "), "1 interval of 60 minutes" in short, "Cheapest" in short) == (1, True, True)
    assert all(label in long for label in ("penalties", "consumers", "PP max"))
    for words in (
        ["example"],
        ["check", "duck-day-commit"],
        ["verify", "study"],
        ["explain", "study", "--resource", "S"],
    ):
        printed(*words)


def test_a_huge_change_is_a_multiple():
    rows = clear("paper-a", method=["myopic", "coordinated"]).summary["comparison"]
    for row, mean, percent in zip(rows, (2, 486), (0, 24_200), strict=True):
        row["loc_total"] |= {"mean": mean, "percent_from_myopic": percent}
    assert "243 times" in comparison_tables(rows)[2].rows[1]


def test_a_suggested_command_can_be_pasted(printed, tmp_path):
    (tmp_path / "grid.m").write_text(MATPOWER)
    last = printed("import", "matpower", "grid.m", "--out", "Bob's $grid").splitlines()[-1]
    assert shlex.split(last) == ["clearing", "run", "Bob's $grid", "--out", "RESULTS"]
