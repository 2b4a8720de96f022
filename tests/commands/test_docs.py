"""The commands in the docs run as they are written."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import polars as pl
import pytest

from clearing import load_case, load_results
from tests.support.cases import saved, spin, two_units
from tests.support.needs import REPO
from tests.support.processes import CLEARING


def run_section(page, heading, folder):
    return run_commands((REPO / page).read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0], folder)


def run_commands(section, folder):
    script = "\n".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(CLEARING).parent}:{os.environ['PATH']}", "COLUMNS": "80"}
    done = subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_from_rts_gmlc_to_a_report(shared, tmp_path):
    (tmp_path / "RTS-GMLC").symlink_to(shared / "data" / "rts-gmlc")
    assert "passed" in run_section("docs/how-to.md", "From RTS-GMLC", tmp_path)
    assert (tmp_path / "july-results" / "report.html").stat().st_size < 10e6


@pytest.mark.slow
def test_from_spreadsheets_to_a_report(tmp_path):
    assert "passed" in run_section("docs/how-to.md", "From your own spreadsheets", tmp_path)
    assert (tmp_path / "island-results" / "report.html").exists()


@pytest.mark.slow
def test_the_what_if_pages_commands_on_a_small_case(tmp_path):
    page = (REPO / "docs" / "what-if.md").read_text().partition("## A battery in three sizes")[2]
    retired = tomllib.loads(re.search(r"remove = .*", page)[0])["remove"]
    units = [{"name": name, "max_mw": 20, "fuel": "Coal", "heat_rate": 10} for name in retired]
    units += [
        {"name": "Gas", "max_mw": 600, "fuel": "NG", "heat_rate": 8, "forced_outage_rate": 0.2, "repair_hours": 1}
    ]
    fuels = [{"name": "Coal", "price": 2, "co2": 0.1}, {"name": "NG", "price": 4, "co2": 0.05}]
    reserves = [spin(5, ["Gas"], name="Reg_Up"), spin(5, ["Gas"], name="Reg_Down", direction="down")]
    case = two_units([10, 10, 300, 300], generators=[unit | {"bus": "303"} for unit in units], fuels=fuels)
    case |= {"buses": [{"name": "303"}], "loads": [{"name": "Town", "bus": "303"}], "reserves": reserves}
    for name in ("spring", "peak"):
        (tmp_path / name).mkdir()
        saved(case, tmp_path / name / "case.json")
    assert "profit of New" in run_commands(page, tmp_path)

    def differences(study, **where):
        return pl.read_csv(tmp_path / study / "comparison.csv").filter(**where)["difference"].to_list()

    _, small, medium, large = differences("sizes", measure="profit", element="New")
    assert 0 < small < medium <= large
    assert [tonnes < -1 for tonnes in differences("fuels", measure="co2_t")] == [False, False, False, True, False]
    assert differences("risk", measure="unserved_mwh")[1] > 0
    assert (tmp_path / "sizes" / "report.xlsx").exists()


def test_the_cases_pages_variant():
    text = re.search(r"```toml\n(base = .*?)```", (REPO / "docs" / "cases.md").read_text(), re.DOTALL)[1]
    assert [unit.max_mw for unit in load_case(tomllib.loads(text)).generators[3:]] == [450, 350, 260, 300, 400]


def test_the_readmes_python(capsys):
    [code] = re.findall(r"```python\n(.*?)```", (REPO / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "lmp" in capsys.readouterr().out


def test_the_python_pages_examples(cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CLEARING_REDIS_URL", cluster.url)
    cluster.start_worker()
    page = (REPO / "docs" / "python.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert all(text in printed for text in (f"{(50 + 80) * 10 + 70 * 55}.0", "55.0 ['B']", "8 {'system': 10000.0}"))
    assert (tmp_path / "live-day" / "report.html").exists()


def test_the_grid_pages_example(cleared):
    [case] = re.findall(r"```toml\n(.*?)```", (REPO / "docs" / "grid.md").read_text(), re.DOTALL)
    results = cleared(tomllib.loads(case))
    assert results.prices.filter(bus="east")["lmp"].to_list() == [50, 40, 60]
    assert results.contingency_flows.select("contingency", "line", "mw").rows() == [("South", "North", 70)] * 2


def test_each_recipe_binds(cleared):
    base, *recipes = re.findall(r"```toml\n(.*?)```", (REPO / "docs" / "own-rules.md").read_text(), re.DOTALL)
    dearest = [max(cleared(tomllib.loads(base + recipe)).constraints["shadow_price"], key=abs) for recipe in recipes]
    # Diesel at $120 replaces coal at $20 and 1 t, or Gas 2 at $50 and 10 MMBtu. Gas 2 replaces the battery, or coal.
    assert dearest == pytest.approx([(120 - 20) / 1, (120 - 50) / 10, 50, 120 - 20, -20, 30])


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
    for page in [*REPO.glob("*.md"), *(REPO / "docs").glob("*.md")]:
        text = page.read_text()
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", text):
            headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}, anchor
        for path, name in re.findall(r"`((?:clearing|workers|cli)/[\w/]+\.py)(?::(\w+))?`", text):
            assert re.search(rf"(def|class) {name}\b" if name else "", (REPO / path).read_text()), (
                page.name,
                path,
                name,
            )


@pytest.mark.slow
def test_the_explaining_pages_examples(tmp_path):
    assert "The limit of Plain-City adds" in run_section("docs/explaining.md", "Examples", tmp_path)


@pytest.mark.slow
def test_the_tutorials_commands_output_and_tables(tmp_path):
    page = (REPO / "docs" / "tutorial.md").read_text()
    printed = run_commands(page, tmp_path)
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in printed
    assert all(text in printed for text in ("$19,301.00", "$18,518.00", "$1,584.00", "It has no lost opportunity cost"))
    rows = re.findall(r"^\| ([^|]+) ((?:\| [-\d,.]+ )+)\|$", page, re.MULTILINE)
    stated = {label: [float(cell.replace(",", "")) for cell in cells.split("|")[1:]] for label, cells in rows}
    results, case = load_results(tmp_path / "results"), load_case("paper-a")

    def of(table, resource="ESR", column="mw"):
        return results[table].filter(resource=resource)[column]

    found = {
        "Hour": range(1, 9),
        **{unit.name: [unit.max_mw, unit.price] for unit in case.generators},
        "Forecast load, MW": -of("forward_dispatch", "Load"),
        "Forward price, $/MWh": results.forward_prices["lmp"],
        "Battery's forward schedule, MW": of("forward_dispatch"),
        "Guide's stored energy at the hour's end, MWh": of("guide_storage", column="stored_mwh"),
        "Battery's opportunity cost, $/MWh": of("opportunity_costs", column="opportunity_cost"),
        "Actual load, MW": -of("dispatch", "Load"),
        "Battery's dispatch, MW": of("dispatch"),
        "Real-time price, $/MWh": results.prices["lmp"],
    }
    for result in load_results(tmp_path / "compared").summary["results"]:
        found[result["method"]] = [result["cost"], result["loc"]["total"], result["unserved_mwh"]]
    assert stated == {label: pytest.approx(list(values), abs=1e-6) for label, values in found.items()}
