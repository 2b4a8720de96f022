"""The commands in the docs run as they are written."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.support.needs import REPO
from tests.support.processes import CLEARING


def run_section(page, heading, folder):
    section = (REPO / page).read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0]
    script = "\n".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(CLEARING).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_from_rts_gmlc_to_a_report(shared, tmp_path):
    (tmp_path / "RTS-GMLC").symlink_to(shared / "data" / "rts-gmlc")
    assert "passed" in run_section("docs/how-to.md", "From RTS-GMLC", tmp_path)
    assert (tmp_path / "july-results" / "report.html").stat().st_size < 10e6


def test_from_spreadsheets_to_a_report(tmp_path):
    assert "passed" in run_section("docs/how-to.md", "From your own spreadsheets", tmp_path)
    assert (tmp_path / "island-results" / "report.html").exists()


def test_the_readmes_python(capsys):
    [code] = re.findall(r"```python\n(.*?)```", (REPO / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "lmp" in capsys.readouterr().out


def test_the_python_pages_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (REPO / "docs" / "python.md").read_text().partition("## Clusters")[0]
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert f"{(50 + 80) * 10 + 70 * 55}.0" in capsys.readouterr().out


def test_the_grid_pages_example(cleared):
    [case] = re.findall(r"```toml\n(.*?)```", (REPO / "docs" / "grid.md").read_text(), re.DOTALL)
    results = cleared(tomllib.loads(case))
    assert results.prices.filter(bus="east")["lmp"].to_list() == [50, 40, 60]
    assert results.contingency_flows.select("contingency", "line", "mw").rows() == [("South", "North", 70)] * 2


def test_the_commitment_pages_example(cleared):
    page = (REPO / "docs" / "commitment.md").read_text()
    [case] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    rows = re.findall(r"^\| `([\w-]+)`.* \$(\d+) \| \$(\d+) \| \$(\d+) \|$", page, re.MULTILINE)
    assert len(rows) == 3
    for rule, *stated in rows:
        results = cleared(tomllib.loads(case), pricing=rule, forward_only=True)
        found = [results.forward_prices["lmp"][0], *(results.summary["forward"][key] for key in ("make_whole", "loc"))]
        assert found == pytest.approx(list(map(float, stated)))


def test_the_days_pages_example(cleared):
    case = tomllib.loads(re.findall(r"```toml\n(.*?)```", (REPO / "docs" / "days.md").read_text(), re.DOTALL)[0])
    for hours, at_midnight in ((12, 120), (0, 0)):
        dispatch = cleared(case | {"look_ahead_hours": hours}, window=1).forward_dispatch
        assert dispatch.filter(resource="Battery", interval=2)["stored_mwh"].item() == at_midnight


def test_links_and_named_code_exist():
    for page in [REPO / "README.md", *(REPO / "docs").glob("*.md")]:
        text = page.read_text()
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
        for path, name in re.findall(r"`((?:clearing|workers|cli)/[\w/]+\.py)(?::(\w+))?`", text):
            assert re.search(rf"(def|class) {name}\b" if name else "", (REPO / path).read_text()), (
                page.name,
                path,
                name,
            )
